"""Plans for a kept timetable: dives from the relaxation, then large neighbourhood search by smaller dives."""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np
from scipy import sparse

from podline.methods.timetable.columns import add_usage
from podline.methods.timetable.dive import Dive
from podline.methods.timetable.incumbent import Attempt, Incumbent
from podline.methods.timetable.master import Master
from podline.methods.timetable.problem import Problem
from podline.model.arrays import Floats, Ints
from podline.network.duty import PLACE, START
from podline.network.graph import RUN
from podline.network.grid import Rounding
from podline.network.route import Route

_WHOLE = 0.05  # a fleet or posts this close to a whole number are taken for it


class Search:
    """Its generators yield after each pricing."""

    def __init__(self, problem: Problem, incumbent: Incumbent, duals: Floats, seed: list[int]) -> None:
        self._problem, self._incumbent, self._rows = problem, incumbent, problem.rows
        self._params, self._random = problem.params.search, np.random.default_rng(seed)
        self._master = Master(problem, Rounding.AGAINST, self._params.levels, duals)
        self._duals = duals
        """Of the whole timetable's relaxation."""
        self._mixed = sparse.csr_array((len(self._rows.runs), 0))
        """By [kept run, duty of that relaxation]: the root of the duty's share."""

    def _restart(self, fixed: list[Route]) -> Dive:
        self._master.columns["entries"][self._master.first_duty :] = 0
        self._master.state.dual[:] = self._duals
        return Dive(self._problem, self._master, fixed, self._random)

    def first_plan(self) -> Iterator[None]:
        dive = self._restart([])
        yield from dive.generate(1)
        yield from dive.finish(self._params.first_steps, 1)
        self._incumbent.propose(dive.routes)

    def steps(self, haste: Callable[[], float]) -> Iterator[None]:
        """haste: from 0 to 1, how much of the time or the iterations is gone."""
        master, params = self._master, self._params
        master.limit_posts(0 * master.most_built, master.most_built)
        dive = self._restart([])
        yield from dive.generate(params.root_rounds)
        yield from self._choose_fleet(dive)
        yield from self._choose_posts(dive)
        self._note_relaxation()
        yield from dive.finish(params.dive_steps, params.dive_rounds)
        self._incumbent.propose(dive.routes)
        stale = 0
        while stale < params.stale_steps * max(1, len(self._incumbent.best.routes)):
            stale = 0 if (yield from self._improve(self._incumbent.best)) else stale + 1

    def _trial(self, dive: Dive) -> Generator[None, None, float]:
        dive.refresh()
        yield from dive.generate(self._params.trial_rounds)
        hubs = self._problem.network.hubs[self._rows.chargers]
        return self._master.value() + float(hubs.site_cost @ (self._master.posts["lower"] > 0))

    def _choose_fleet(self, dive: Dive) -> Iterator[None]:
        """A fraction of a unit has to be bought whole, and the rest of it may then save posts and deadheads."""
        fleet = math.ceil(self._master.state.activity[self._rows.fleet] - _WHOLE)
        dive.fewest_units = min(max(fleet, dive.fewest_units), self._problem.network.most_units)
        yield from self._trial(dive)

    def _choose_posts(self, dive: Dive) -> Iterator[None]:
        """Round the hubs one at a time, the busiest first. Posts for the night follow from the duties."""
        master, posts = self._master, self._master.posts
        by_day = self._problem.network.hubs.night_kwh[self._rows.chargers] == 0
        while (undecided := by_day & (posts["lower"] < posts["upper"])).any():
            shares, limits = posts["share"] * undecided, (posts["lower"].copy(), posts["upper"].copy())
            hub = int(np.where(undecided, shares, -1).argmax())
            down, up = math.floor(shares[hub] + _WHOLE), math.ceil(shares[hub] - _WHOLE)
            closing = undecided & (shares <= self._params.negligible_posts) & (down == 0)
            options = []
            for built in dict.fromkeys((up, down)):
                fewest, most = (limit.copy() for limit in limits)
                most[closing & (built == 0)] = 0
                fewest[hub] = most[hub] = built
                master.limit_posts(fewest, most)
                options.append(((yield from self._trial(dive)), built, fewest, most))
            if (best := min(options, key=lambda option: option[:2])) is not options[-1]:
                master.limit_posts(*best[2:])
                yield from self._trial(dive)

    def _note_relaxation(self) -> None:
        master, columns = self._master, []
        for slot in master.duties()[master.columns["share"][master.duties()] > 0]:
            add_usage(master.pool, slot, math.sqrt(master.columns["share"][slot]), usage := np.zeros(len(self._rows)))
            columns.append(usage[self._rows.runs])
        self._mixed = sparse.csr_array(np.reshape(columns, (-1, len(self._rows.runs))).T)
        self._duals = master.state.dual.copy()

    def _released(self, attempt: Attempt) -> Ints:
        """Duties that the relaxation mixes with each other."""
        rows, random, count = self._rows, self._random, len(attempt.routes)
        covers = np.zeros((count, len(rows.runs) + 1))
        for duty, route in enumerate(attempt.routes):
            runs = route.of_kind(RUN)
            covers[duty, rows.run[runs[:, PLACE], runs[:, START]] // 2] = 1
        overlap = covers[:, :-1] @ self._mixed
        affinity, chosen = overlap @ overlap.T, random.permutation(count)[:1].tolist()
        for _ in range(min(count, random.integers(*self._params.released, endpoint=True)) - 1):
            weights = (affinity[chosen].sum(axis=0) + 1e-9) * random.exponential(size=count) ** 0.5
            weights[chosen] = -1
            chosen.append(int(weights.argmax()))
        return np.array(chosen, dtype=np.int64)

    def _improve(self, attempt: Attempt) -> Generator[None, None, bool]:
        master, params, hubs = self._master, self._params, self._problem.network.hubs[self._rows.chargers]
        chosen = self._released(attempt).tolist()
        released = [attempt.routes[duty] for duty in chosen]
        built = np.minimum(attempt.posts[self._rows.chargers] - hubs.posts, master.most_built)
        is_open = (hubs.night_kwh > 0) | (attempt.faults > 0)
        master.limit_posts(
            np.where(hubs.night_kwh > 0, built.clip(max=1), built), np.where(is_open, master.most_built, built)
        )
        dive = self._restart([route for duty, route in enumerate(attempt.routes) if duty not in chosen])
        yield from dive.generate(params.repair_rounds)
        yield from dive.finish(len(released), params.repair_dive_rounds)
        return self._incumbent.propose(dive.routes, instead_of=released)
