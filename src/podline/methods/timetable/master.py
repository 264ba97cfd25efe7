"""The restricted master of a kept timetable, and column generation on it."""

from itertools import pairwise

import numpy as np

from podline.methods.timetable.columns import (
    COLUMN,
    ENTRY,
    FIRST_ACTIVITY,
    NO_ACTIVITY,
    Pool,
    RowState,
    row_vector,
    solve,
)
from podline.methods.timetable.events import EventBuilder
from podline.methods.timetable.pricing import EventPricer
from podline.methods.timetable.problem import Problem
from podline.model.arrays import TOLERANCE, Flags, Floats, Ints, Singles, records
from podline.pricing.grid import Rounding, build_grid
from podline.problem.duties import NetworkDuty

_SWEEP_BYTES, _FEWEST_LEVELS = 400 * 2**20, 63  # a very large timetable gets fewer SoC levels
_SPARE_SLOTS = 200
_ACTIVITIES_PER_RUN, _SPARE_RUNS = (
    3,
    10,
)  # a column has room for this many around each of the most runs that fit into a day


class Master:
    """Its first columns are the posts built at each of `rows.chargers`, and an idle unit. Duties follow."""

    def __init__(self, problem: Problem, rounding: Rounding, duals: Floats) -> None:
        nodes = len(problem.connections.way) + problem.params.bound.post_nodes
        levels = min(problem.params.master.levels, max(_SWEEP_BYTES // (8 * nodes), _FEWEST_LEVELS))
        self.rows, self.network, self.params = rows, network, params = (
            problem.rows,
            problem.network,
            problem.params.master,
        )
        self.scale, self.penalty, self.grid = (
            problem.scale,
            problem.penalty,
            build_grid(network, rounding, levels=levels),
        )
        self.builder = EventBuilder(rows, problem.connections, self.grid, rounding)
        self.pricer = EventPricer(rows, self.grid)
        self.state = RowState._make(row_vector(len(rows)) for _ in RowState._fields)
        self.state.lower[:], self.state.upper[:] = rows.lower, rows.upper
        self.state.penalty[:] = problem.row_penalties()
        self.start_from(duals)
        self.set_step(1.0)

        self.first_duty = len(rows.chargers) + 1
        slots = (
            self.first_duty
            + (params.columns_per_run + 1) * int(np.count_nonzero(rows.kept & ~rows.continuing))
            + 2 * _SPARE_SLOTS
        )
        most_runs = network.steps // int(np.median((network.arrival - np.arange(network.steps))[rows.kept]))
        width = FIRST_ACTIVITY + min(network.steps, _ACTIVITIES_PER_RUN * (most_runs + _SPARE_RUNS))
        self.pool = Pool(records(COLUMN, slots), records(ENTRY, (slots, width)))
        self.columns = self.pool.columns.view(np.ndarray)  # whose fields are quicker to get at
        self.columns["entries"][: self.first_duty] = 1
        for slot, row in enumerate(rows.post[rows.chargers].tolist()):
            self.pool.entries[slot, 0] = row, row + network.steps + 1, -1, NO_ACTIVITY, 0, 0, 0
        self.pool.entries[self.first_duty - 1, 0] = rows.fleet, rows.fleet + 1, 1, NO_ACTIVITY, 0, 0, 0
        self.columns["cost"][self.first_duty - 1], self.columns["upper"][self.first_duty - 1] = (
            network.unit_cost,
            np.inf,
        )
        self.posts = self.columns[: self.first_duty - 1]
        self.most_built = (network.hubs.most_posts - network.hubs.posts)[rows.chargers]
        self.limit_posts(0 * self.most_built, self.most_built)
        self.wanted_runs = int(np.count_nonzero(rows.kept & ~rows.continuing))

    def start_from(self, duals: Floats) -> None:
        self.state.dual[:] = duals
        self._last_centre, self._velocity = self.state.dual.copy(), np.zeros_like(self.state.dual)

    def set_step(self, factor: float) -> None:
        """A longer proximal step moves the duals faster, and a shorter one the shares."""
        weight = self.state.weight
        weight[:] = factor * self.params.run_weight * self.scale
        weight[self.rows.posts] *= self.params.post_weight

    def limit_posts(self, fewest: Ints | Floats, most: Ints | Floats) -> None:
        """To be built, by charger. Until it is certain that any is, they share the cost of the site."""
        hubs, posts = self.rows.charger_hubs, self.posts
        posts["lower"], posts["upper"], posts["share"] = fewest, most, np.clip(posts["share"], fewest, most)
        posts["cost"] = hubs.post_cost + hubs.site_cost * (fewest == 0) / np.maximum(most, 1)

    def duties(self) -> Ints:
        """Their slots."""
        return self.first_duty + np.flatnonzero(self.columns["entries"][self.first_duty :])

    def duty(self, slot: int) -> NetworkDuty:
        entries = self.pool.entries.view(np.ndarray)[slot, : self.columns["entries"][slot]]
        activities = np.column_stack([entries[field] for field in ("kind", "place", "start", "end")]).astype(np.int64)
        return NetworkDuty(int(entries["place"][0]), activities[FIRST_ACTIVITY:])

    def add(self, usage: Floats, cost: float) -> None:
        """A column of that usage by row and without activities, if there is room for it."""
        edges = np.flatnonzero(np.diff(usage, prepend=0, append=0))
        ranges = [(first, last, usage[first], NO_ACTIVITY, 0, 0, 0) for first, last in pairwise(edges) if usage[first]]
        for slot in self.free_slots()[: len(ranges) <= self.pool.entries.shape[1]]:
            self.pool.entries[slot, : len(ranges)] = ranges
            self.columns[slot] = len(ranges), cost, 0, 0, np.inf, 0, 0, 0

    def charge_steps(self, open_hubs: Flags, most_nodes: int) -> Ints:
        """By hub, for `EventBuilder.build`: the finest that give about so many nodes on posts, or fewer."""
        network = self.network
        coarseness = np.count_nonzero(open_hubs) * network.steps / most_nodes
        # A slow post gains so little in a step that it loses least by a longer stride.
        slowness = self.params.charge_share * network.window_kwh / np.maximum(network.hubs.step_kwh, TOLERANCE)
        stride = np.clip(np.maximum(np.ceil(coarseness), slowness), 1, 1 + network.steps // self.params.fewest_strides)
        return np.asarray(open_hubs * np.where(network.hubs.can_wait, stride, 1), dtype=np.int64)

    def solve(self) -> None:
        slots = np.flatnonzero(self.columns["entries"])
        solve(self.pool, self.state, slots, self.params.centres, self.params.near * self.scale)

    def free_slots(self) -> Ints:
        """After dropping the unused duties that are furthest from entering, if there are too many."""
        columns, duties = self.columns, self.duties()
        if (surplus := len(duties) - self.params.columns_per_run * self.wanted_runs - _SPARE_SLOTS) > 0:
            unused = duties[columns["share"][duties] == 0]
            columns["entries"][unused[np.argsort(-columns["reduced_cost"][unused], kind="stable")[:surplus]]] = 0
        return np.flatnonzero(columns["entries"] == 0)

    def generate(self, tolls: Singles | float = 0.0) -> bool:
        """One round of column generation; says whether the relaxation is solved. `tolls` are by row."""
        before, tolerance = self.state.dual.copy(), self.params.tolerance * self.scale
        least = self.pricer.price((before - tolls).astype(float))
        self.pricer.add_columns(self.pool, self.free_slots(), 0.0, self.params.most_covered)
        # Where pricing finds far better duties, the duals have overshot for want of columns.
        trust = max(self.params.least_trust, 1 / (1 + max(-least, 0) / (self.params.trusted * self.scale)))
        move = trust * (before - self._last_centre)
        is_drifting = move @ (self._velocity / self.state.weight) > 0
        self._velocity = move + np.float32(self.params.momentum * trust * is_drifting) * self._velocity
        self._last_centre += self._velocity
        self.state.dual[:] = self._last_centre
        self.solve()
        return bool(least > -tolerance and np.abs(self.state.dual - before).max() < tolerance)

    def value(self) -> float:
        """The Lagrangian at the present shares and duals: an estimate of the optimum, and no bound."""
        state, columns = self.state, self.columns[self.columns["entries"] > 0]
        sides = np.where(state.dual > 0, state.lower, np.where(state.dual < 0, state.upper, 0))
        return float(columns["cost"] @ columns["share"] + state.dual.astype(float) @ (sides - state.activity))
