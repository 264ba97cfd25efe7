"""From the master's shares to whole duties: fix the most used, price for the rest, and repeat."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from podline.methods.timetable.columns import add_usage, drop_those_on, row_vector
from podline.methods.timetable.master import Master
from podline.methods.timetable.problem import Problem
from podline.model.arrays import Flags, Floats, Ints
from podline.problem.duties import NetworkDuty, units_starting
from podline.problem.graph import RUN
from podline.problem.replay import PLACE, START

_NO_SHARE = 1e-3
_ROUNDING = 1e-6  # of a post, in sums of single-precision nights
_IMPATIENCE = 2.0  # while no duty can be fixed, the duals of what lacks grow by this factor, up to the penalty


class Dive:
    """The master for what these duties leave of the timetable. Its generators yield after each pricing."""

    def __init__(
        self, problem: Problem, master: Master, fixed: Sequence[NetworkDuty], random: np.random.Generator
    ) -> None:
        self._problem, self._master, self._rows, self._random = problem, master, problem.rows, random
        self._params, self._usage = problem.params.search, problem.rows.usage(fixed)
        self._starting = units_starting(problem.network, fixed)
        self._is_hard = np.ones(len(self._rows), dtype=bool)
        self._is_hard[[*self._rows.ending, self._rows.fleet]] = False
        self.duties: list[NetworkDuty] = []
        """Those fixed since, without amounts to charge."""
        self.fewest_units = problem.network.fewest_units
        self._tolls = row_vector(len(self._rows))
        """Forbidding, on the rows that are full."""
        self.refresh()

    def refresh(self, rebuild: bool = True) -> None:
        """Call this after changing the limits on posts or `fewest_units`."""
        master, rows, state, network = self._master, self._rows, self._master.state, self._problem.network
        state.lower[:], state.upper[:] = rows.lower - self._usage, rows.upper - self._usage
        state.lower[rows.fleet] = self.fewest_units - self._usage[rows.fleet]
        self._room = rows.upper - self._usage
        self._room[np.column_stack([rows.posts, rows.nights])] += master.posts["upper"][:, None]
        self._room[rows.balance] = np.inf
        is_full = self._room < 1 - _ROUNDING
        is_full[rows.nights] = False
        self._tolls[:], state.dual[is_full] = 2 * master.penalty * is_full, 0
        drop_those_on(master.pool, master.duties(), self._tolls)
        wanted = self._starting < network.required.units
        wanted[rows.kept] |= self._lacking()[rows.runs + 1]
        master.wanted_runs = int(np.count_nonzero(wanted & ~rows.continuing))
        if rebuild or master.wanted_runs <= self._params.rebuild_share * self._wanted_in_events:
            is_open = np.zeros(len(network.hubs), dtype=bool)
            is_open[rows.chargers] = ~is_full[rows.posts].all(axis=1)
            charge_steps = master.charge_steps(is_open, self._params.post_nodes)
            master.pricer.use(master.builder.build(wanted, self._problem.runs_with_room(self._starting), charge_steps))
            self._wanted_in_events: int = master.wanted_runs

    def _lacking(self) -> Flags:
        return np.asarray(self._is_hard & (self._rows.lower - self._usage > _ROUNDING))

    def generate(self, rounds: int) -> Iterator[None]:
        for _ in range(rounds):
            is_solved = self._master.generate(self._tolls)
            yield
            if is_solved:
                return

    def finish(self, steps: int, rounds: int, left: Callable[[], float] = lambda: math.inf) -> Iterator[None]:
        """Fix duties until nothing lacks, in about so many steps; or until no duty can be found for what does.

        left: how much of some budget remains. The steps grow longer if it would not last.
        """
        master, stalled = self._master, 0
        while self._lacking().any() and stalled <= self._params.patience:
            fixed, before = len(self.duties), left()
            self.refresh(rebuild=self._fix_some(max(steps, 1)))
            stalled = 0 if len(self.duties) > fixed else stalled + 1
            steps -= not stalled
            if stalled:  # what is left may be worth a unit of its own, which small steps would take long to find out
                raise_by = master.penalty * _IMPATIENCE ** (stalled - self._params.patience)
                master.start_from(master.state.dual + raise_by * self._lacking())
            yield from self.generate(rounds * bool(self._lacking().any()))
            if left() < before:
                steps = min(steps, math.floor(left() / (before - left())))

    def _with_through_trips(self, starting: Ints, usage: Floats) -> Ints:
        """By [leg, start]: these units, and those that must still come to run on from a leg, or into it."""
        rows, leaving, arriving = self._rows, 0 * starting, 0 * starting
        leaving[rows.kept] = np.maximum(rows.lower - usage, 0)[rows.runs + 1] * self._is_hard[rows.runs + 1]
        leg, start = leaving.nonzero()
        np.add.at(arriving, (leg + 1, self._problem.network.arrival[leg, start]), leaving[leg, start])
        return np.asarray(starting + np.maximum(leaving, arriving))

    def _fix_some(self, steps_left: int) -> bool:
        """Says whether the events are out of date, since an extra run was taken or found to be full."""
        master, params, network = self._master, self._params, self._problem.network
        slots = master.duties()[master.columns["share"][master.duties()] > _NO_SHARE]
        shares, outdated = master.columns["share"][slots], False
        quota = len(self.duties) + max(1, round(shares.sum() / steps_left))
        for slot in slots[np.argsort(-shares * self._random.uniform(1 - params.noise, 1, len(slots)), kind="stable")]:
            if len(self.duties) >= quota and master.columns["share"][slot] < params.sure_share:
                break
            usage = np.zeros(len(self._usage))
            add_usage(master.pool, slot, 1.0, usage)
            if (usage > self._room + _ROUNDING).any() or not (usage[self._lacking()] > 0).any():
                continue
            duty = master.duty(slot)
            runs, starting = duty.of_kind(RUN), self._starting + units_starting(network, [duty])
            outdated |= not self._rows.kept[runs[:, PLACE], runs[:, START]].all()
            if self._problem.has_room_for(self._with_through_trips(starting, self._usage + usage)):
                self.duties.append(duty)
                self._usage, self._room, self._starting = self._usage + usage, self._room - usage, starting
                master.columns["share"][slot] = max(0.0, master.columns["share"][slot] - 1)
            else:
                master.columns["entries"][slot], outdated = 0, True
        return outdated
