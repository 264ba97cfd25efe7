"""The master over the duties found so far, and column generation on it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from podline.methods.blocks.duty_graph import DutyGraph
from podline.methods.blocks.duty_pricer import DutyPricer, NewColumns
from podline.methods.blocks.formulation import BlockPath, Formulation
from podline.methods.blocks.multipliers import MASTER_COLUMN, MASTER_ROW, UNBOUNDED, solve_master
from podline.model.arrays import Flags, Floats, Ints

# Amounts of money are shares of `Formulation.scale`.
_STEP = 0.015  # how far a trip's dual moves for one bus too many or too few
_CENTRES = 1, 16  # moves of the proximal centre between two pricings: more, the fewer columns are lacking
_HALF_THE_CENTRES = 0.03  # at a reduced cost of minus this
_NEAR = 0.004  # columns of a greater reduced cost are looked at only once for each centre
_COLUMNS_PER_TASK, _SPARE_COLUMNS, _SURPLUS = 3.0, 200, 1.25
_TRUSTED, _LEAST_TRUST = 0.5, 0.15  # at a reduced cost of minus the first, the centre keeps half of its last move
_MOMENTUM = 0.95  # the share of its last move that the centre repeats, while the duals drift the same way
# Solved, once no reduced cost lies further below zero than the first, and no dual moves further than the second.
_TOLERANCE, _STILL = 0.004, 0.001
_SCARCE, _MOST_SCARCITY, _ROUNDS_PER_STEP = 0.03, 200, 5
BUCKETS = 24


class _Ragged:
    """Lists of different lengths, end to end, in several arrays alike."""

    def __init__(self, first: Ints, *data: NDArray[Any]) -> None:
        self.first, self.data = first, list(data)

    def extend(self, first: Ints, chosen: Flags, *data: NDArray[Any]) -> None:
        lengths, end = np.diff(first), int(self.first[-1])
        self.first, taken = np.append(self.first, end + np.cumsum(lengths[chosen])), np.repeat(chosen, lengths)
        if self.first[-1] > len(self.data[0]):
            self.data = [np.resize(array, 2 * int(self.first[-1])) for array in self.data]
        for array, more in zip(self.data, data, strict=True):
            array[end : self.first[-1]] = more[taken]

    def keep(self, chosen: Flags) -> None:
        first, self.first = self.first, np.zeros(1, dtype=np.int64)
        self.extend(first, chosen, *(array[: first[-1]] for array in self.data))

    def __getitem__(self, index: int) -> list[NDArray[Any]]:
        return [array[self.first[index] : self.first[index + 1]] for array in self.data]


class RestrictedMaster:
    """Its first columns are the assets. Duties follow."""

    def __init__(self, problem: Formulation, duals: Floats) -> None:
        self.problem, assets = problem, problem.assets
        self.rows = np.zeros(len(duals), dtype=MASTER_ROW)
        self.rows["penalty"] = problem.rows.penalty
        self.first_duty = len(assets.cost)
        self.columns = np.zeros(self.first_duty, dtype=MASTER_COLUMN)
        pattern = assets.entries.indptr.astype(np.int64), assets.entries.indices.astype(np.int32)
        self._entries = _Ragged(*pattern, assets.entries.data.astype(np.float32))
        self._arcs = _Ragged(np.zeros(self.first_duty + 1, dtype=np.int64), np.zeros(0, dtype=np.int32))
        self._graphs: list[DutyGraph] = []
        self._full_before = np.zeros(len(duals) + 1, dtype=np.int64)
        self._tolled = np.zeros(len(duals), dtype=bool)
        self._step, self._rounds, self.least_reduced_cost = 1.0, 0, 0.0
        self.limit_assets(0 * assets.most, assets.most)
        self.start_from(duals)
        self.limit_rows(problem.rows.lower, problem.rows.upper)

    @property
    def assets(self) -> NDArray[Any]:
        return self.columns[: self.first_duty]

    @property
    def fleet(self) -> float:
        return float(self.rows["activity"][self.problem.rows.fleet])

    def start_from(self, duals: Floats) -> None:
        self.duals = np.array(duals, dtype=float)
        self._centre, self._velocity = self.duals.copy(), np.zeros_like(self.duals)

    def set_step(self, factor: float) -> None:
        """A longer proximal step moves the duals faster, and a shorter one the shares."""
        self._step, self.columns["curvature"] = factor, 0
        rows, scale = self.problem.rows, self.problem.scale
        # The price of something scarce may have to grow a hundredfold, so its step grows with it.
        scarcity = np.clip(np.abs(self.duals) * rows.is_shared / (_SCARCE * scale), 1, _MOST_SCARCITY)
        self._weights = factor * _STEP * scale * rows.step * scarcity
        self.rows["weight"] = self._weights * ~self._tolled

    def limit_rows(self, lower: Floats, upper: Floats, tolled: Flags | None = None) -> None:
        """Rows that are `tolled` have no limits, and keep their duals as prices."""
        self._tolled[:] = False if tolled is None else tolled
        self.rows["lower"], self.rows["upper"] = np.maximum(lower, -UNBOUNDED), np.minimum(upper, UNBOUNDED)
        self.set_step(self._step)

    def limit_assets(self, fewest: Floats, most: Floats) -> None:
        """Until it is certain that any of an asset is bought, its first cost is spread over the most that may be."""
        assets, columns = self.problem.assets, self.assets
        columns["lower"], columns["upper"], columns["share"] = fewest, most, np.clip(columns["share"], fewest, most)
        columns["cost"] = assets.cost + assets.first_cost * (fewest == 0) / np.maximum(most, 1)

    def close_rows(self, full: Flags) -> None:
        """No duty may take any of these rows."""
        self._full_before, self.duals[full], self._centre[full] = np.append(0, np.cumsum(full)), 0, 0
        first, (row, _) = self._entries.first, self._entries.data
        taken_before = np.append(0, np.cumsum(full[row[: first[-1]]]))
        self.keep(taken_before[first[1:]] == taken_before[first[:-1]])

    def keep(self, chosen: Flags) -> None:
        """Drop all other duties."""
        chosen[: self.first_duty] = True
        if not chosen.all():
            self.columns = self.columns[chosen]
            self._entries.keep(chosen)
            self._arcs.keep(chosen)

    def clear(self) -> None:
        self.keep(np.zeros(len(self.columns), dtype=bool))
        self._graphs = []

    def use(self, graph: DutyGraph, buckets: int = BUCKETS) -> None:
        """Price on this graph from now on."""
        self._graphs.append(graph)
        self.pricer = DutyPricer(graph, len(self.duals), buckets)

    def entries_of(self, slot: int) -> list[NDArray[Any]]:
        """Its rows and amounts."""
        return self._entries[slot]

    def block(self, slot: int) -> BlockPath:
        column, (rows, amounts) = self.columns[slot], self._entries[slot]
        arcs = self._graphs[column["graph"]].arcs[self._arcs[slot][0]]
        return BlockPath(int(column["layer"]), arcs, float(column["cost"]), rows.astype(int), amounts.astype(float))

    def used_duties(self, least_share: float = 0.0) -> Ints:
        return self.first_duty + np.flatnonzero(self.columns["share"][self.first_duty :] > least_share)

    def _add(self, new: NewColumns) -> None:
        most = self.first_duty + round(_COLUMNS_PER_TASK * len(self.pricer.graph.anchors)) + _SPARE_COLUMNS
        if len(self.columns) > _SURPLUS * most:
            distance = np.where(self.columns["share"] > 0, -np.inf, self.columns["reduced_cost"])
            self.keep(distance <= np.partition(distance, most)[most])
        _, firsts = np.unique(np.append(self.columns["digest"], new.digest), return_index=True)
        is_new = np.zeros(len(new.cost), dtype=bool)
        is_new[firsts[firsts >= len(self.columns)] - len(self.columns)] = True
        columns = np.zeros(np.count_nonzero(is_new), dtype=MASTER_COLUMN)
        columns["cost"], columns["layer"], columns["digest"] = new.cost[is_new], new.layer[is_new], new.digest[is_new]
        columns["upper"], columns["graph"] = UNBOUNDED, len(self._graphs) - 1
        self.columns = np.concatenate([self.columns.view(np.uint8), columns.view(np.uint8)]).view(MASTER_COLUMN)
        self._entries.extend(new.entry_first, is_new, new.row, new.amount)
        self._arcs.extend(new.arc_first, is_new, new.arc)

    def add_blocks(self, blocks: Sequence[BlockPath]) -> None:
        """As columns without arcs, which serve a bound but make no plan."""
        for block in blocks:
            column, chosen = np.zeros(1, dtype=MASTER_COLUMN), np.ones(1, dtype=bool)
            column["cost"], column["upper"] = block.cost, UNBOUNDED
            self.columns = np.concatenate([self.columns.view(np.uint8), column.view(np.uint8)]).view(MASTER_COLUMN)
            self._entries.extend(np.array([0, len(block.rows)]), chosen, block.rows, block.amounts)
            self._arcs.extend(np.zeros(2, dtype=np.int64), chosen, np.zeros(0, dtype=np.int32))

    def generate(self) -> bool:
        """One round of column generation; says whether the relaxation is solved."""
        before, scale = self.duals, self.problem.scale
        self.least_reduced_cost, new = self.pricer.price(before, self._full_before)
        self._add(new)
        self._rounds += 1
        if self._rounds % _ROUNDS_PER_STEP == 0:
            self.set_step(self._step)
        # Where pricing finds far better duties, the duals have overshot for want of columns.
        trust = max(_LEAST_TRUST, 1 / (1 - self.least_reduced_cost / (_TRUSTED * scale)))
        move = trust * (before - self._centre)
        is_drifting = (move * self._velocity / self._weights).sum() > 0
        self._velocity = move + _MOMENTUM * trust * is_drifting * self._velocity
        self._centre += self._velocity
        self.duals = self._centre.copy()
        (row, amount), (fewest, most) = self._entries.data, _CENTRES
        centres = fewest + round((most - fewest) / (1 - self.least_reduced_cost / (_HALF_THE_CENTRES * scale)))
        solve_master(self.columns, self._entries.first, row, amount, self.rows, self.duals, centres, _NEAR * scale)
        is_still = np.abs(self.duals - before).max() < _STILL * self._step * scale
        return bool(is_still and self.least_reduced_cost > -_TOLERANCE * scale)

    def unserved(self) -> float:
        """The mean by which the tasks fall short."""
        return float((self.rows["lower"] - self.rows["activity"])[self.problem.rows.is_task].clip(0).mean())

    def value(self) -> float:
        """The Lagrangian at the present shares and duals: an estimate of the optimum, and no bound."""
        rows, duals = self.rows, self.duals
        sides = np.where(duals > 0, rows["lower"], np.where(duals < 0, rows["upper"], 0))
        return float((self.columns["cost"] * self.columns["share"]).sum() + (duals * (sides - rows["activity"])).sum())
