"""The best duty through every trip, as columns for the master. Two sweeps give them all at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from podline.kernels.compile import lean_kernel
from podline.methods.blocks.duty_graph import IDLE, ArcPrices, DutyGraph, adjacency, cheapest_ways, price_arcs
from podline.methods.blocks.energy_labels import Labels, empty_labels, join_labels, least_costs, sweep_labels
from podline.model.arrays import Flags, Floats, Ints, Singles

_MOST_COVERED = 2  # a trip gets a column of its own unless this many from the same pricing pass it
_ENTRIES_PER_ANCHOR = 400
_NEGLIGIBLE = 1e-9
_DIGEST_FACTOR = 1_000_003


class NewColumns(NamedTuple):
    """Column c has the entries from entry_first[c], and the arcs from arc_first[c], up to those of c + 1."""

    cost: Floats
    layer: Ints
    digest: Ints
    entry_first: Ints
    row: NDArray[np.int32]
    amount: Singles
    arc_first: Ints
    arc: NDArray[np.int32]


class _Scratch(NamedTuple):
    path: Ints
    usage: Floats
    """By row; zero between columns."""
    touched: Ints
    covered: Ints
    """By node."""


@lean_kernel
def _trace(onward: Labels, back: Labels, before: int, after: int, path: Ints) -> int:
    count = 0
    while before > 0:
        path[count], before, count = onward.table[before].arc, onward.table[before].parent, count + 1
    for position in range(count // 2):
        path[position], path[count - 1 - position] = path[count - 1 - position], path[position]
    while after > 0:
        path[count], after, count = back.table[after].arc, back.table[after].parent, count + 1
    return count


@lean_kernel
def _take(scratch: _Scratch, touched: int, row: int, amount: float) -> int:
    if amount == 0:
        return touched
    if scratch.usage[row] == 0 and touched < len(scratch.touched):
        scratch.touched[touched], touched = row, touched + 1
    scratch.usage[row] += amount
    return touched


@lean_kernel
def _write_column(graph: DutyGraph, layer: int, length: int, scratch: _Scratch, new: NewColumns, column: int) -> None:
    """Drive along the path, taking all that each charge gives."""
    window = energy = graph.window[layer]
    cost, touched, arcs = 0.0, 0, new.arc_first[column]
    for position in range(length):
        index = scratch.path[position]
        arc, kwh = graph.arcs[index], graph.kwh[layer, index]
        cost += graph.cost[layer, index]
        scratch.covered[arc.head] += 1
        for row in range(arc.first_row, arc.last_row):
            touched = _take(scratch, touched, row, arc.amount)
        if kwh < 0:
            kwh = -max(0.0, min(-kwh, min(window, graph.ceiling[layer, arc.outlet]) - energy))
            cost -= arc.kwh_cost * kwh
            for side in range(2):
                amount = -kwh * graph.meter_amounts[layer, arc.meter, side]
                touched = _take(scratch, touched, graph.meter_rows[arc.meter, side], amount)
        energy -= kwh
        if arc.kind != IDLE:
            new.arc[arcs], arcs = index, arcs + 1
    entries, digest = new.entry_first[column], np.int64(cost * 1e4)
    for position in range(touched):
        row = scratch.touched[position]
        amount, scratch.usage[row] = scratch.usage[row], 0.0
        if abs(amount) > _NEGLIGIBLE:
            new.row[entries], new.amount[entries], entries = row, amount, entries + 1
            digest = (digest * _DIGEST_FACTOR + row) * _DIGEST_FACTOR + np.int64(amount * 1e4)
    new.cost[column], new.layer[column], new.digest[column] = cost, layer, digest
    new.entry_first[column + 1], new.arc_first[column + 1] = entries, arcs


@lean_kernel
def _add_columns(
    graph: DutyGraph,
    layer: int,
    sweeps: tuple[Labels, Labels],
    chosen: Ints,
    pairs: Ints,
    scratch: _Scratch,
    new: NewColumns,
    count: int,
) -> int:
    for anchor in chosen:
        is_roomy = (
            count < len(new.cost)
            and new.entry_first[count] + len(scratch.touched) <= len(new.row)
            and new.arc_first[count] + graph.nodes <= len(new.arc)
        )
        if is_roomy and scratch.covered[graph.anchors[anchor]] < _MOST_COVERED:
            length = _trace(sweeps[0], sweeps[1], pairs[anchor, 0], pairs[anchor, 1], scratch.path)
            _write_column(graph, layer, length, scratch, new, count)
            count += 1
    return count


class DutyPricer:
    def __init__(self, graph: DutyGraph, rows: int, buckets: int) -> None:
        self.graph, self.buckets, self._calls = graph, buckets, 0
        self._ways = adjacency(graph, False), adjacency(graph, True)
        self._sweeps = empty_labels(graph.nodes, buckets), empty_labels(graph.nodes, buckets)
        self._prices, self._rest = ArcPrices(*np.zeros((2, len(graph.arcs)))), np.zeros(graph.nodes)
        path, covered = np.zeros((2, graph.nodes), dtype=np.int64)
        self._scratch = _Scratch(path, np.zeros(rows), np.zeros(3 * rows, dtype=np.int64), covered)
        columns, room = 2 * len(graph.anchors), _ENTRIES_PER_ANCHOR * len(graph.anchors) + 6 * rows + 2 * graph.nodes
        layer, digest, entry_first, arc_first = np.zeros((4, columns + 1), dtype=np.int64)
        row, arc, amount = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.float32)
        self._new = NewColumns(np.zeros(columns), layer, digest, entry_first, row, amount, arc_first, arc)

    def price(self, duals: Floats, full_before: Ints) -> tuple[float, NewColumns]:
        """The least reduced cost found, or 0, and columns of negative ones. They last until the next call."""
        graph, (onward, back), new, layers = self.graph, self._sweeps, self._new, len(self.graph.window)
        duals_before, best, count = np.append(0, np.cumsum(duals)), np.zeros(len(graph.anchors)), 0
        costs, pairs = np.empty(len(best)), np.zeros((len(best), 2), dtype=np.int64)
        self._calls += 1
        for layer in ((self._calls + turn) % layers for turn in range(layers)):
            price_arcs(graph, layer, duals, duals_before, full_before, self._prices)
            cheapest_ways(self._ways[1], self._prices.fixed, self._rest)
            if not self._rest[-1] < 0:
                continue
            sweep_labels(graph, layer, self._ways[0], False, self._prices, self._rest, onward)
            least_costs(onward, graph.nodes, self._rest)
            sweep_labels(graph, layer, self._ways[1], True, self._prices, self._rest, back)
            join_labels(graph, layer, onward, back, costs, pairs)
            better: Flags = costs < best
            chosen = np.flatnonzero(better)[np.argsort(costs[better], kind="stable")]
            best, self._scratch.covered[:] = np.minimum(best, costs), 0
            count = _add_columns(graph, layer, self._sweeps, chosen, pairs, self._scratch, new, count)
        entries, arcs = new.entry_first[count], new.arc_first[count]
        return float(best.min(initial=0)), NewColumns(
            new.cost[:count],
            new.layer[:count],
            new.digest[:count],
            new.entry_first[: count + 1],
            new.row[:entries],
            new.amount[:entries],
            new.arc_first[: count + 1],
            new.arc[:arcs],
        )
