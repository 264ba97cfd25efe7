"""Labels in real kWh: the cheap ways to reach each node of a duty graph, and what they leave in the battery.

The window is cut into buckets, and a node keeps one label for each, as well as the fullest of all. Labels are only
dropped, never rounded, so a path that is found is feasible to the last watt-hour, and one that needs all of the battery
is found. Backwards, a label's energy is what may be lacking in the battery without losing the rest of the day.
"""

from typing import NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.methods.blocks.duty_graph import Adjacency, ArcPrices, DutyGraph
from podline.model.arrays import Floats, Ints, Records, record_type, records

LABEL = record_type(cost=np.float64, energy=np.float64, parent=np.int32, arc=np.int32)
KWH_SLACK = 1e-8
"""So that a battery of exactly the kWh needed is enough."""
# What a kWh is worth between two labels of one bucket. Where buses charge it is a little more than they pay, since a
# slow post would otherwise never get a label out of its bucket.
_TIE_BREAK, _BEYOND_PRICE = 1e-7, 1.001


class Labels(NamedTuple):
    first: Ints
    """Node n has the labels from first[n] up to first[n + 1], the fullest and dearest first."""
    table: Records
    best: Records
    """Scratch, by bucket."""
    score: Floats


def empty_labels(nodes: int, buckets: int) -> Labels:
    # Most of the table is never touched, and so takes no memory.
    table = np.empty(nodes * (buckets + 2), dtype=LABEL).view(np.recarray)
    return Labels(np.zeros(nodes + 1, dtype=np.int64), table, records(LABEL, buckets + 1), np.full(buckets + 1, np.inf))


@lean_kernel
def _write(label: Records, cost: float, energy: float, parent: int, arc: int) -> None:
    label.cost, label.energy, label.parent, label.arc = cost, energy, parent, arc


@lean_kernel
def sweep_labels(
    graph: DutyGraph,
    layer: int,
    way: Adjacency,
    backwards: bool,
    prices: ArcPrices,
    rest: Floats,
    labels: Labels,
) -> None:
    """Keep the labels that may still become a duty of negative price.

    rest: by node of the *other* direction, no more than the price of the rest of the duty.
    """
    first, table, best, score = labels
    kwh, window, buckets = graph.kwh[layer], graph.window[layer], len(best) - 1
    per_kwh = buckets / window if window > 0 else 0.0
    _write(table[0], 0.0, 0.0 if backwards else window, -1, -1)
    first[0], first[1], count = 0, 1, 1
    for node in range(1, graph.nodes):
        limit, slope = -rest[graph.nodes - 1 - node], _TIE_BREAK
        for entry in range(way.first[node], way.first[node + 1]):
            arc = way.arc[entry]
            if kwh[arc] < 0 and prices.fixed[arc] < np.inf:
                for_rows = prices.fixed[arc] - graph.cost[layer, arc]
                slope = max(slope, _TIE_BREAK + _BEYOND_PRICE * (prices.premium[arc] - for_rows / kwh[arc]))
        lowest, highest = buckets, -1
        most, most_cost, most_parent, most_arc = -1.0, np.inf, 0, 0
        for entry in range(way.first[node], way.first[node + 1]):
            arc, before = way.arc[entry], way.before[entry]
            price, used = prices.fixed[arc], kwh[arc]
            ceiling, premium = window, 0.0
            if used < 0:
                ceiling, premium = min(window, graph.ceiling[layer, graph.arcs[arc].outlet]), prices.premium[arc]
            for parent in range(first[before + 1] - 1, first[before] - 1, -1):
                cost, energy = table[parent].cost + price, table[parent].energy
                if not cost < limit:
                    break
                if used >= 0:
                    energy -= used
                    if energy < -KWH_SLACK:
                        continue
                else:
                    if not backwards:
                        gain = max(0.0, min(-used, ceiling - energy))
                    else:
                        gain = min(-used, window - energy) if energy >= window - ceiling - KWH_SLACK else 0.0
                    cost, energy = cost + premium * gain, energy + gain
                bucket, value = np.uint32((energy + KWH_SLACK) * per_kwh), cost - slope * energy
                if value < score[bucket]:
                    score[bucket] = value
                    _write(best[bucket], cost, energy, parent, arc)
                    lowest, highest = min(lowest, int(bucket)), max(highest, int(bucket))
                if energy >= most and (energy > most or cost < most_cost):
                    most, most_cost, most_parent, most_arc = energy, cost, parent, arc
        if most_cost < limit:
            _write(table[count], most_cost, most, most_parent, most_arc)
            limit, count = most_cost, count + 1
        for index in range(highest, lowest - 1, -1):
            if score[index] < np.inf:
                score[index], label = np.inf, best[index]
                if label.cost < limit:
                    _write(table[count], label.cost, label.energy, label.parent, label.arc)
                    limit, count = label.cost, count + 1
        first[node + 1] = count


@lean_kernel
def least_costs(labels: Labels, nodes: int, least: Floats) -> None:
    for node in range(nodes):
        is_reached = labels.first[node + 1] > labels.first[node]
        least[node] = labels.table[labels.first[node + 1] - 1].cost if is_reached else np.inf


@lean_kernel
def join_labels(graph: DutyGraph, layer: int, onward: Labels, back: Labels, costs: Floats, pairs: Ints) -> None:
    """By anchor: the price of the best duty through it, and the two labels that make that duty."""
    enough = graph.window[layer] - KWH_SLACK
    for index in range(len(graph.anchors)):
        node = graph.anchors[index]
        mirrored = graph.nodes - 1 - node
        after, costs[index] = back.first[mirrored + 1] - 1, np.inf
        for before in range(onward.first[node], onward.first[node + 1]):
            while after >= back.first[mirrored] and onward.table[before].energy + back.table[after].energy < enough:
                after -= 1
            if after < back.first[mirrored]:
                break
            cost = onward.table[before].cost + back.table[after].cost
            if cost < costs[index]:
                costs[index], pairs[index, 0], pairs[index, 1] = cost, before, after
