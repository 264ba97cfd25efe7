"""A proof that no duty has a lower price: one sweep over levels of charge, rounded in the bus's favour.

What an arc uses is rounded down to levels, and the window and what a charge can give are rounded up. Any real path
then stays feasible at no greater price. A charge may take any number of levels up to its most. Whole levels lose
nothing, since the amounts along one path are a linear programme with an interval matrix. Ceilings are ignored.

`pricing/shortest_path.py` sweeps levels too, but over a network that is the same in every step and is never stored.
A timetable's graph has a node only where something happens, so the two share no loop.
"""

import math

import numpy as np

from podline.kernels.compile import finite_kernel, lean_kernel
from podline.methods.blocks.duty_graph import Adjacency, ArcPrices, DutyGraph, adjacency, cheapest_ways, price_arcs
from podline.model.arrays import Floats, Ints

_FAR = 1e200
_EXACT = 1e-9  # of a level: closer than this to a whole number is that number
_MOST_BYTES = 300 * 2**20


@lean_kernel
def _share_rows(way: Adjacency, last_use: Ints, row: Ints, free: Ints) -> int:
    """Give each node a row of the table, using again those of nodes that are done with. Returns how many."""
    rows, spare = 0, 0
    for node in range(len(row)):
        if spare:
            spare -= 1
            row[node] = free[spare]
        else:
            row[node], rows = rows, rows + 1
        for entry in range(way.first[node], way.first[node + 1]):
            if last_use[way.before[entry]] == entry:
                free[spare], spare = row[way.before[entry]], spare + 1
    return rows


@finite_kernel
def _lower(here: Floats, there: Floats, price: float) -> None:
    for level in range(len(here)):
        here[level] = min(here[level], there[level] + price)


@finite_kernel
def _least_of(result: Floats, one: Floats, other: Floats, price: float) -> None:
    for level in range(len(result)):
        result[level] = min(one[level], other[level] + price)


@finite_kernel
def _charge(here: Floats, there: Floats, price: float, most: int, level_price: float, scratch: Floats) -> None:
    """Each pass doubles the levels that may have been gained."""
    size, gained, turn, source = len(here), 0, 0, there
    while gained < most:
        step, result = min(gained + 1, most - gained), scratch[turn, :size]
        for level in range(step):
            result[level] = source[level]
        _least_of(result[step:], source[step:], source, step * level_price)
        gained, turn, source = gained + step, 1 - turn, result
    _lower(here, source, price)


@lean_kernel
def _sweep_levels(
    way: Adjacency, row: Ints, levels: Ints, prices: ArcPrices, level_kwh: float, value: Floats, scratch: Floats
) -> float:
    """value[row of a node, e] is the least price of being there with at least e levels."""
    size = value.shape[1]
    value[row[0], :] = 0.0
    for node in range(1, len(row)):
        here = value[row[node]]
        here[:] = _FAR  # and it never falls as the level rises
        for entry in range(way.first[node], way.first[node + 1]):
            arc, there = way.arc[entry], value[row[way.before[entry]]]
            price, used = prices.fixed[arc], levels[arc]
            if price == np.inf or there[0] > _FAR / 2:
                continue
            if used < 0:
                _charge(here, there, price, min(-used, size - 1), prices.premium[arc] * level_kwh, scratch)
            elif used < size and there[used] + price < here[size - used - 1]:
                _lower(here[: size - used], there[used:], price)
    return float(value[row[-1], size - 1])


def level_sizes(graph: DutyGraph, levels: int) -> Floats:
    """By layer: the kWh of a level. The commonest gain is a whole number of them, so that it is not rounded up."""
    sizes = np.maximum(graph.window, _EXACT) / levels
    for layer, kwh in enumerate(graph.kwh):
        gains, counts = np.unique(np.round(-kwh[(kwh < 0) & (-kwh < graph.window[layer])], 12), return_counts=True)
        if len(gains) and (gain := gains[counts.argmax()]) >= sizes[layer]:
            sizes[layer] = gain / math.floor(gain / sizes[layer])
    return np.asarray(sizes)


def _in_levels(graph: DutyGraph, sizes: Floats) -> tuple[Ints, Ints]:
    """What each [layer, arc] uses, and each layer's window."""
    top = np.ceil(graph.window / sizes - _EXACT)
    used = np.floor(np.clip(graph.kwh / sizes[:, None] + _EXACT, -top[:, None], top[:, None] + 1))
    return used.astype(np.int64), top.astype(np.int64)


class LevelSweep:
    def __init__(self, graph: DutyGraph, levels: int) -> None:
        self._graph, self._way = graph, adjacency(graph, False)
        last_use, (self._row, free) = np.full(graph.nodes, -1), np.zeros((2, graph.nodes), dtype=np.int64)
        np.maximum.at(last_use, self._way.before, np.arange(len(self._way.arc)))
        self._rows = _share_rows(self._way, last_use, self._row, free)
        self.sizes = level_sizes(graph, max(1, min(levels, _MOST_BYTES // (8 * self._rows))))
        self._used, self._top = _in_levels(graph, self.sizes)

    def rounded(self, graph: DutyGraph) -> DutyGraph:
        """A graph of the same layers, with its kWh as this sweep sees them."""
        used, top = _in_levels(graph, self.sizes)
        return graph._replace(kwh=used * self.sizes[:, None], window=top * self.sizes)

    def least_prices(self, duals: Floats, free_of_cost: bool = False, any_battery: bool = False) -> Floats:
        """By layer: no duty has a lower reduced cost. `free_of_cost` counts the duals alone.

        `any_battery` lets buses go as far as they like, which is much quicker.
        """
        graph = self._graph
        if free_of_cost:
            arcs = graph.arcs.copy()
            arcs["kwh_cost"] = 0
            graph = graph._replace(arcs=arcs, cost=np.where(np.isfinite(graph.cost), 0.0, np.inf))
        prices, least = ArcPrices(*np.zeros((2, len(graph.arcs)))), np.zeros(len(graph.window))
        duals_before, none_full = np.append(0, np.cumsum(duals)), np.zeros(len(duals) + 1, dtype=np.int64)
        for layer, top in enumerate(self._top.tolist()):
            price_arcs(graph, layer, duals, duals_before, none_full, prices)
            if any_battery:
                cheapest_ways(self._way, prices.fixed, by_node := np.zeros(graph.nodes))
                least[layer] = by_node[-1]
                continue
            value, scratch = np.empty((self._rows, top + 1)), np.empty((2, top + 1))
            used, size = self._used[layer], self.sizes[layer]
            least[layer] = _sweep_levels(self._way, self._row, used, prices, size, value, scratch)
        return np.where(least > _FAR / 2, np.inf, least)
