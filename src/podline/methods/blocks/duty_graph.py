"""The network in which every path from the first node to the last is one bus's day.

A *layer* is a kind of bus that is priced apart, such as a type at a depot. Layers share the arcs, and differ in what
these cost and use. A bus starts with a full battery and has to end with one. Energy is counted from the floor of the
SoC window, in real kWh.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from podline.kernels.compile import lean_kernel
from podline.model.arrays import Flags, Floats, Ints, Records, record_type

IDLE = 0
"""The kind of an arc that a plan need not mention. The other kinds belong to whoever builds the graph."""

GRAPH_ARC = record_type(
    tail=np.int32,
    head=np.int32,  # of a higher number
    first_row=np.int32,
    last_row=np.int32,  # exclusive
    amount=np.float32,  # taken of each of those rows
    meter=np.int32,  # which rows each kWh charged takes; meter 0 takes none
    outlet=np.int32,  # how full a charge can make the battery; outlet 0 can fill it
    kwh_cost=np.float64,
    kind=np.int32,
    place=np.int32,
    to=np.int32,
    way=np.int32,
    start=np.int32,
    end=np.int32,
)


class DutyGraph(NamedTuple):
    nodes: int
    arcs: Records
    cost: Floats
    """By [layer, arc]; infinite where the layer may not go."""
    kwh: Floats
    """By [layer, arc]: what is used, or minus the most that is charged."""
    window: Floats
    """By layer: the kWh between empty and full."""
    ceiling: Floats
    """By [layer, outlet]."""
    meter_rows: Ints
    """By [meter, 2]."""
    meter_amounts: Floats
    """By [layer, meter, 2]: what a kWh takes of those rows."""
    anchors: Ints
    """Pricing looks for the best duty through each of these nodes."""
    repeats: NDArray[np.int32] = np.zeros((3, 0), dtype=np.int32)
    """Tails, heads and arcs: further places at which an arc may be taken. They need little memory."""


class Adjacency(NamedTuple):
    """The arcs into each node, for a sweep in one direction. Backwards, nodes are numbered from the last."""

    first: Ints
    """Node n has the entries from first[n] up to first[n + 1]."""
    arc: NDArray[np.int32]
    before: NDArray[np.int32]
    """The node at the arc's other end."""


def adjacency(graph: DutyGraph, backwards: bool) -> Adjacency:
    own = graph.arcs["tail"], graph.arcs["head"], np.arange(len(graph.arcs), dtype=np.int32)
    tail, head, arc = (np.append(*parts) for parts in zip(own, graph.repeats, strict=True))
    if backwards:
        tail, head = graph.nodes - 1 - head, graph.nodes - 1 - tail
    way = Adjacency(np.append(0, np.cumsum(np.bincount(head, minlength=graph.nodes))), 0 * arc, 0 * arc)
    _file_by_head(tail, head, arc, way.first.copy(), way)
    return way


@lean_kernel
def _file_by_head(
    tail: NDArray[np.int32], head: NDArray[np.int32], arc: NDArray[np.int32], free: Ints, way: Adjacency
) -> None:
    for index in range(len(arc)):
        entry = free[head[index]]
        way.arc[entry], way.before[entry], free[head[index]] = arc[index], tail[index], entry + 1


@lean_kernel
def _spread(tail: Ints, head: Ints, reached: Flags) -> None:
    for arc in range(len(tail)):
        reached[head[arc]] |= reached[tail[arc]]


def on_some_path(tail: Ints, head: Ints, nodes: int) -> Flags:
    """By node: whether it lies on a path from the first node to the last. These two always count."""
    order = np.argsort(tail, kind="stable")
    onward, back = np.arange(nodes) == 0, np.arange(nodes) == nodes - 1
    _spread(tail[order], head[order], onward)
    _spread(head[order[::-1]], tail[order[::-1]], back)
    alive = onward & back
    alive[[0, -1]] = True
    return np.asarray(alive)


class ArcPrices(NamedTuple):
    """One layer's arcs at some duals.

    Every kWh used has to be charged again, at no less than the cheapest price anywhere. So that price is paid as
    energy is used, and a charge pays only its `premium` above it. Then more energy is never worse.
    """

    fixed: Floats
    premium: Floats
    """For each kWh charged."""


@lean_kernel
def price_arcs(
    graph: DutyGraph, layer: int, duals: Floats, duals_before: Floats, full_before: Ints, prices: ArcPrices
) -> None:
    """`duals_before` and `full_before` are running sums, by row, of the duals and of the rows that have no room."""
    cost, kwh, amounts, cheapest = graph.cost[layer], graph.kwh[layer], graph.meter_amounts[layer], np.inf
    for index in range(len(cost)):
        arc = graph.arcs[index]
        prices.fixed[index] = cost[index] - arc.amount * (duals_before[arc.last_row] - duals_before[arc.first_row])
        prices.premium[index] = 0.0
        if full_before[arc.last_row] > full_before[arc.first_row]:
            prices.fixed[index] = np.inf
        if kwh[index] < 0 and prices.fixed[index] < np.inf:
            price = arc.kwh_cost
            for side in range(2):
                price -= amounts[arc.meter, side] * duals[graph.meter_rows[arc.meter, side]]
            prices.premium[index], cheapest = price, min(cheapest, price)
    if cheapest < np.inf:
        for index in range(len(cost)):
            if kwh[index] < 0:
                prices.premium[index] -= cheapest
            else:
                prices.fixed[index] += cheapest * kwh[index]


@lean_kernel
def cheapest_ways(way: Adjacency, price: Floats, least: Floats) -> None:
    """By node of that sweep: the least price of getting there, whatever the battery holds."""
    least[0] = 0.0
    for node in range(1, len(way.first) - 1):
        best = np.inf
        for entry in range(way.first[node], way.first[node + 1]):
            best = min(best, least[way.before[entry]] + price[way.arc[entry]])
        least[node] = best
