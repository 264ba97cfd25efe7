"""The fleet as a choice of duties, which column generation finds: the paper's path model."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from podline.kernels.compile import working_clock
from podline.methods.highs import Deadline, Outcome
from podline.methods.job import Job
from podline.methods.paper.fleet import Fleet, Packing, WholeFleet, explicit_network, planning_grid
from podline.methods.paper.master import Master
from podline.model.arrays import Floats
from podline.network.labels import LabelPricer
from podline.network.pricing import SweepPricer
from podline.network.route import PLACE, RUN, START, Route, idle_route

_TRUNCATION_ROUNDS, _TRUNCATION_GAIN = 10, 0.005
_PRICINGS_PER_ROUND, _DUTIES_PER_PRICING = 20, 3
_DIVE_STEPS, _DIVE_ROUNDS = 25, 2
_WHOLE = 1e-6


class PathFleet(Fleet):
    def __init__(self, job: Job, master: Master) -> None:
        super().__init__(job, master)
        network, options = job.network, job.paper
        grid = planning_grid(network, options, explicit=options.pricing == "labels")
        self._pricer: SweepPricer | LabelPricer = (
            LabelPricer(explicit_network(network, grid, options))
            if options.pricing == "labels"
            else SweepPricer(network, grid)
        )
        self._random = np.random.default_rng(job.limits.seed)
        self._routes: list[Route] = []
        self._columns = np.zeros(0, dtype=np.int64)
        self._position: dict[tuple[int, bytes], int] = {}
        self._dives = 0
        # A dive fixes duties before it has found those that bring the depots back into balance.
        penalty = 10 * (network.vehicle_cost + network.steps * network.step_cost + network.charge_cost) + 1
        entries = sparse.csc_array(([1.0, -1.0], ([master.balance_row] * 2, [0, 1])))
        self._imbalance = master.program.add_columns([penalty] * 2, 0, 0, entries)
        self._add([idle_route(), *job.routes])

    def relax(self, deadline: Deadline) -> bool:
        first, outcome = len(self.values), self.master.program.resolve(deadline)
        while outcome.finished:
            self._accept(outcome)
            if len(self.values).bit_count() == 1 and len(self.values) > 2:  # so that an early stop finds a plan
                self.offer_rounded()
            if self._has_tailed_off(self.values[first:]) or deadline.passed() or not self._price(outcome):
                break
            outcome = self.master.program.resolve(deadline, primal=True)
        return len(self.values) > first

    def shares(self) -> list[tuple[Route, float]]:
        return self._shares(self._vehicles(self.relaxed))

    def make_whole(self, deadline: Deadline) -> WholeFleet:
        master = self.master
        plans = [self._dive(deadline.share(0.7))] if self.job.paper.dive else []
        for plan in plans:
            self.job.offer(plan)
        start = min([self.job.routes, *plans], key=self._value)
        start = [*start, *[idle_route()] * (master.network.fewest_vehicles - len(start))]
        usage = self._usage(start)
        first = np.concatenate([usage[master.link_rows], master.posts_needed(usage), self._counts(start)])
        outcome = self._branch(deadline, self._columns, first)
        if outcome.columns is not None:
            plans.append(
                [route for route, share in self._shares(np.rint(self._vehicles(outcome))) for _ in range(int(share))]
            )
        return WholeFleet(plans, outcome.bound, outcome.finished)

    def _has_tailed_off(self, values: list[float]) -> bool:
        recent = values[-1 - _TRUNCATION_ROUNDS :]
        return (
            self.job.paper.truncate
            and len(recent) > _TRUNCATION_ROUNDS
            and recent[-1] >= recent[0] * (1 - _TRUNCATION_GAIN)
        )

    def _price(self, outcome: Outcome) -> bool:
        """Add duties of negative reduced cost, and say whether there were any.

        The best duties of one pricing are near copies. So it is repeated with less reward on the runs just taken,
        which costs little beside a solve of the master and yields duties that complement each other.
        """
        assert outcome.duals is not None
        network, prices, before = self.master.network, self.master.prices(outcome.duals), len(self._routes)
        run_price, threshold = prices.run.copy(), -1e-8 * outcome.value - 1e-9
        found: list[Route] = []
        for _ in range(_PRICINGS_PER_ROUND):
            costs = self._pricer.price(replace(prices, run=run_price)).ravel()
            best = [int(entry) for entry in np.argsort(costs, kind="stable") if costs[entry] < threshold]
            fresh: list[Route] = []
            for entry in best:
                route = self._pricer.route(*divmod(entry, network.steps))
                if _key(route) not in self._position:
                    fresh.append(route)
                if len(fresh) == _DUTIES_PER_PRICING:
                    break
            if not fresh:
                break
            for route in fresh:
                runs = route.of_kind(RUN)
                taken = runs[:, PLACE], runs[:, START]
                run_price[taken] = np.maximum(run_price[taken], DAMP * run_price[taken])
            found += fresh
        self._add(found)
        return len(self._routes) > before

    def _add(self, routes: Iterable[Route]) -> None:
        fresh = {key: route for route in routes if (key := _key(route)) not in self._position}
        if not fresh:
            return
        self._position |= {key: len(self._routes) + offset for offset, key in enumerate(fresh)}
        self._routes += fresh.values()
        rows, entries = zip(*map(self.master.rows_of, fresh.values()), strict=True)
        matrix = sparse.csc_array((np.concatenate(entries), np.concatenate(rows), np.cumsum([0, *map(len, rows)])))
        costs = [route.cost(self.master.network) for route in fresh.values()]
        self._columns = np.append(self._columns, self.master.program.add_columns(costs, 0, np.inf, matrix))

    def _dive(self, deadline: Deadline) -> list[Route]:
        """Fix the posts, then the duties most used, a few at a time, and price for the rest after each fixing."""
        master, program, outcome = self.master, self.master.program, self.relaxed
        if outcome.columns is None:
            return []
        # The first dive rounds to the nearest. Later ones draw lots, or they would all end alike.
        luck = self._random.random(len(master.posts)) if self._dives else 0.5
        posts = np.clip(np.floor(outcome.columns[master.posts] + luck), master.fewest_posts, master.network.most_posts)
        packing, self._dives = Packing(master, posts), self._dives + 1
        program.set_bounds(master.posts, posts, posts)
        program.set_bounds(self._imbalance, 0, np.inf)
        for steps_left in range(_DIVE_STEPS, 0, -1):
            began = working_clock()
            for pricing_round in range(_DIVE_ROUNDS + 1):
                if not (latest := program.resolve(deadline, primal=pricing_round > 0)).finished:
                    break
                outcome = latest
                if pricing_round == _DIVE_ROUNDS or not self._price(outcome):
                    break
            free = self._vehicles(outcome) - self._counts(packing.routes)
            affordable = min(steps_left, 1 + deadline.seconds_left / max(working_clock() - began, 1e-6))
            if (
                not latest.finished
                or free.sum() < 0.5
                or not self._fix(packing, free, math.ceil(free.sum() / affordable))
            ):
                break
            program.set_bounds(self._columns, self._counts(packing.routes), np.inf)
        program.set_bounds(self._columns, 0, np.inf)
        program.set_bounds(master.posts, master.fewest_posts, master.network.most_posts)
        program.set_bounds(self._imbalance, 0, 0)
        return packing.complete(self._shares(self._vehicles(outcome) - self._counts(packing.routes)))

    def _fix(self, packing: Packing, free: Floats, count: int) -> bool:
        """Take up to `count` more vehicles, on the duties of the greatest free shares."""
        before = len(packing.routes)
        keenness = free * (self._random.uniform(0.7, 1, len(free)) if self._dives > 1 else 1)
        for position in np.argsort(-keenness, kind="stable")[: np.count_nonzero(free > _WHOLE)]:
            packing.take(self._routes[position])
            if len(packing.routes) >= before + count:
                break
        return len(packing.routes) > before

    def _vehicles(self, outcome: Outcome) -> Floats:
        """By duty; none on those that came after the solve."""
        columns = np.zeros(0) if outcome.columns is None else outcome.columns
        return np.pad(columns, (0, self.master.program.columns - len(columns)))[self._columns]

    def _shares(self, vehicles: Floats) -> list[tuple[Route, float]]:
        return [(self._routes[position], float(vehicles[position])) for position in np.flatnonzero(vehicles > _WHOLE)]

    def _counts(self, routes: Iterable[Route]) -> Floats:
        counts = np.zeros(len(self._routes))
        for key, count in Counter(map(_key, routes)).items():
            counts[self._position[key]] = count
        return counts

    def _usage(self, routes: Iterable[Route]) -> Floats:
        usage = np.zeros(self.master.duty_rows)
        for rows, entries in map(self.master.rows_of, routes):
            usage[rows] += entries
        return usage

    def _value(self, routes: list[Route]) -> float:
        """In the master as it stands."""
        master, usage = self.master, self._usage(routes)
        operator = sum(route.cost(master.network) for route in routes) + master.post_cost @ master.posts_needed(usage)
        return float(operator + master.passenger_cost(master.seats(usage[master.link_rows])))


DAMP = 0.5


def _key(route: Route) -> tuple[int, bytes]:
    return route.depot, route.activities.tobytes()
