"""Plans for a kept timetable: dives from the relaxation, then large neighbourhood search by smaller dives."""

import math
from collections.abc import Callable, Generator, Iterator
from itertools import takewhile

import numpy as np
from scipy import sparse

from podline.methods.timetable.columns import add_usage
from podline.methods.timetable.dive import Dive
from podline.methods.timetable.incumbent import Attempt, Incumbent
from podline.methods.timetable.master import Master
from podline.methods.timetable.problem import Problem
from podline.model.arrays import Floats
from podline.pricing.grid import Rounding
from podline.problem.duties import NetworkDuty, posts_in_use
from podline.problem.graph import RUN
from podline.problem.replay import PLACE, START

_LEAST_AFFINITY = 1e-9
_WHOLE = 0.05  # a fleet or posts this close to a whole number are taken for it


class Search:
    """Its generators yield after each pricing."""

    def __init__(self, problem: Problem, incumbent: Incumbent, duals: Floats, seed: list[int]) -> None:
        self._problem, self._incumbent, self._rows = problem, incumbent, problem.rows
        self._params, self._random = problem.params.search, np.random.default_rng(seed)
        self._master = Master(problem, Rounding.AGAINST, duals)
        self._effort = min(max(1, self._params.many_runs / self._master.wanted_runs), self._params.most_effort)
        self._duals = duals
        """Of the whole timetable's relaxation."""
        self._mixed = sparse.csr_array((len(self._rows.runs), 0))
        """By [kept run, duty of that relaxation]: the root of the duty's share."""

    def _restart(self, fixed: list[NetworkDuty]) -> Dive:
        self._master.columns["entries"][self._master.first_duty :] = 0
        self._master.start_from(self._duals)
        return Dive(self._problem, self._master, fixed, self._random)

    def first_plan(self) -> Iterator[None]:
        dive = self._restart([])
        yield from dive.generate(1)
        yield from dive.finish(self._params.first_steps, 1)
        self._incumbent.propose(dive.duties)

    def steps(self, spent: Callable[[], float]) -> Iterator[None]:
        """spent: from 0 to 1, how much of the time or the iterations is gone."""
        starts = 0
        while starts <= self._params.restarts:
            before, stale = self._incumbent.best, 0
            yield from self._plan_all(spent, noise=float(starts > 0))
            while stale <= len(self._incumbent.best.duties):
                stale = 0 if (yield from self._improve(self._incumbent.best)) else stale + 1
            starts = 1 if self._incumbent.best.beats(before) else starts + 1

    def _plan_all(self, spent: Callable[[], float], noise: float) -> Iterator[None]:
        master, params, first = self._master, self._params, spent()
        relaxed_by, chosen_by, dived_by = (first + phase * (1 - first) for phase in params.phases)
        master.limit_posts(0 * master.most_built, master.most_built)
        dive, rounds = self._restart([]), round(self._effort * params.root_rounds)
        yield from takewhile(lambda _: spent() < relaxed_by, dive.generate(rounds))
        yield from self._choose_posts(dive, lambda: spent() >= chosen_by, noise)
        yield from takewhile(lambda _: spent() < chosen_by, dive.generate(rounds))
        # A fraction of a unit has to be bought whole, and the rest of it may then save deadheads and charges.
        fleet = math.ceil(master.state.activity[self._rows.fleet] - _WHOLE)
        dive.fewest_units = min(max(fleet, dive.fewest_units), self._problem.network.most_units)
        dive.refresh(rebuild=False)
        yield from takewhile(lambda _: spent() < chosen_by, dive.generate(params.trial_rounds))
        self._note_relaxation()
        yield from dive.finish(params.dive_steps, params.dive_rounds, lambda: dived_by - spent())
        self._incumbent.propose(dive.duties)

    def _value(self) -> float:
        site_cost = self._problem.network.hubs.site_cost[self._rows.chargers]
        return self._master.value() + float(site_cost @ (self._master.posts["lower"] > 0))

    def _unit_unpaid(self) -> float:
        """What rounding the fleet up would cost at most."""
        fleet = float(self._master.state.activity[self._rows.fleet])
        return self._problem.network.unit_cost * (math.ceil(fleet - _WHOLE) - fleet)

    def _trial(self, dive: Dive, limits: Floats) -> Generator[None, None, float]:
        """The relaxation's value with the fewest and the most posts of `limits`."""
        self._master.limit_posts(*limits)
        dive.refresh()
        yield from dive.generate(round(self._effort * self._params.trial_rounds))
        return self._value()

    def _choose_posts(self, dive: Dive, is_late: Callable[[], bool], noise: float) -> Iterator[None]:
        """Round the hubs one at a time, the busiest first. Posts for the night follow from the duties.

        noise: 0 at the first start. At 1, chance has a say, and a fraction of a unit counts as a whole one.
        """
        params, posts, hubs = self._params, self._master.posts, self._rows.charger_hubs
        while (undecided := (hubs.night_kwh == 0) & (posts["lower"] < posts["upper"])).any():
            shares, (down, up) = posts["share"].copy(), np.array([[posts["lower"], posts["upper"]]] * 2)
            if is_late():
                up[:, undecided] = np.ceil(shares - params.negligible_posts).clip(0)[undecided]
                yield from self._trial(dive, up)
                return
            hub = int(np.where(undecided, shares, -1).argmax())
            count = min(math.floor(shares[hub] + _WHOLE), posts["upper"][hub])
            down[:, hub], up[:, hub] = count, count + 1
            down[1, undecided & (shares <= params.negligible_posts) & (count == 0)] = 0
            outlay = hubs.post_cost[hub] * (count + 1 - shares[hub]) + hubs.site_cost[hub] * (count == 0)
            before, may_go_up = self._value(), count < posts["upper"][hub]
            fewer = yield from self._trial(dive, down)
            fewer += noise * (outlay * self._random.uniform(-1, 1) + self._unit_unpaid())
            if may_go_up and fewer - before > params.worth_a_trial * outlay:
                more = (yield from self._trial(dive, up)) + noise * self._unit_unpaid()
                if fewer < more:
                    yield from self._trial(dive, down)

    def _note_relaxation(self) -> None:
        master, columns = self._master, []
        for slot in master.duties()[master.columns["share"][master.duties()] > 0]:
            add_usage(master.pool, slot, math.sqrt(master.columns["share"][slot]), usage := np.zeros(len(self._rows)))
            columns.append(usage[self._rows.runs])
        self._mixed = sparse.csr_array(np.reshape(columns, (-1, len(self._rows.runs))).T)
        self._duals = master.state.dual.astype(float)

    def _related(self, duties: list[NetworkDuty], first: list[int]) -> list[int]:
        """These duties, or a random one, and others that the relaxation mixes with them."""
        rows, random, count = self._rows, self._random, len(duties)
        covers = np.zeros((count, len(rows.runs) + 1))  # the last column takes the extra runs
        for number, duty in enumerate(duties):
            runs = duty.of_kind(RUN)
            covers[number, rows.run[runs[:, PLACE], runs[:, START]] // 2] = 1
        overlap = np.asarray(covers[:, :-1] @ self._mixed)
        affinity, chosen = overlap @ overlap.T + _LEAST_AFFINITY, first or random.permutation(count)[:1].tolist()
        for _ in range(min(count, int(random.integers(*self._params.released, endpoint=True))) - len(chosen)):
            weights = affinity[chosen].sum(axis=0) * random.rayleigh(size=count)
            weights[chosen] = -1
            chosen.append(int(weights.argmax()))
        return chosen

    def _freeing_a_post(self, attempt: Attempt, hub: int) -> list[int]:
        """A few duties without which the hub needs one post less."""
        network, chosen = self._problem.network, []
        plugged = np.array([posts_in_use(network, [duty])[hub] for duty in attempt.duties])
        busiest = plugged.sum(axis=0) == attempt.posts[hub]
        while busiest.any():
            chosen.append(int((plugged @ busiest * self._random.rayleigh(size=len(plugged))).argmax()))
            busiest &= plugged[chosen[-1]] == 0
        return chosen

    def _improve(self, attempt: Attempt) -> Generator[None, None, bool]:
        """Plan a few duties anew, beside the others and on the posts that the plan has."""
        master, params, chargers = self._master, self._params, self._rows.chargers
        hubs, first = self._rows.charger_hubs, []
        built, by_night = np.minimum(attempt.posts[chargers] - hubs.posts, master.most_built), hubs.night_kwh > 0
        if len(spare := np.flatnonzero(built * ~by_night)) and self._random.random() < params.post_moves:
            built[charger := self._random.choice(spare)] -= 1
            first = self._freeing_a_post(attempt, int(chargers[charger]))
        most = np.where(by_night | (attempt.faults > 0), master.most_built, built)
        master.limit_posts(np.where(by_night, built.clip(max=1), built), most)
        chosen = self._related(attempt.duties, first)
        dive = self._restart([duty for number, duty in enumerate(attempt.duties) if number not in chosen])
        yield from dive.generate(params.repair_rounds)
        yield from dive.finish(max(len(chosen), params.released[0]), params.repair_dive_rounds)
        return self._incumbent.propose(dive.duties, instead_of=[attempt.duties[number] for number in chosen])
