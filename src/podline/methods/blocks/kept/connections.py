"""The few ways to move empty that a kept timetable has use for.

Between two kept runs a unit loses nothing if it sets off as soon as the first arrives or, after a charge, just in time
for the second. It takes the cheapest way, the quickest or that of least energy, by deadheads, turns and extra runs. The
bound does not rely on that: it prices on the whole network.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from podline.model.arrays import Floats, Ints, Records, records
from podline.problem.graph import ARC, DEADHEAD, PASS, RUN, TURN, WAIT
from podline.problem.network import Network, depots_of, run_steps

ALWAYS = -1
_FEW_MOVES = 5000  # a network of up to this many keeps them all
_TIE_BREAK = 1e-6  # added to the length of every way, since Dijkstra's graph cannot hold a zero


class Connections(NamedTuple):
    ways: Records
    """Arcs of the graph. Way l is a run of leg l, with its mean steps and kWh."""
    way: Ints
    """By move."""
    start: Ints
    serves: Ints
    """The kept run, as leg × steps + start, that the move leads to or from; or `ALWAYS`."""


def build_connections(network: Network) -> Connections:
    ways, steps, legs = _ways(network), network.steps, network.legs
    leg, start = np.nonzero(network.required.units)
    if len(ways) * steps <= _FEW_MOVES:
        everywhere = np.flatnonzero(ways.kind != PASS)
    else:  # where units cannot wait for a trip, they pass the time by turning
        first_legs = leg[network.required.running_on[leg - 1].sum(axis=1) < network.required.units[leg].sum(axis=1)]
        hub = network.nodes.hub[ways.tail]
        everywhere = np.flatnonzero(
            (ways.kind == TURN) & ~network.hubs.can_wait[hub] & np.isin(hub, legs.origin[first_legs])
        )
    moves = [np.stack(np.broadcast_arrays(everywhere[:, None], np.arange(steps), ALWAYS)).reshape(3, -1)]

    run, depots = leg * steps + start, network.hubs.free_node[depots_of(network)]
    ending = network.required.units[leg, start] > network.required.running_on[leg, start]
    arriving = np.zeros((len(legs) + 1, 2 * steps + 2), dtype=np.int64)
    np.add.at(arriving, (leg + 1, network.arrival[leg, start]), network.required.running_on[leg, start])
    beginning = network.required.units[leg, start] > arriving[leg, start]
    arrivals = np.stack([legs.resting_node[leg], network.arrival[leg, start], run])[:, ending]
    departures = np.stack([leg, start, run])[:, beginning]
    mornings, evenings = (np.stack(np.broadcast_arrays(depots, step, ALWAYS)) for step in (0, steps))

    energy_cost = max(network.night_kwh_cost, float(network.kwh_cost.mean()))
    cost = ways.cost + crew_costs(network, ways) + energy_cost * ways.kwh
    stops = np.flatnonzero(network.hubs.is_depot | (network.hubs.most_posts > 0))
    for length in (cost + _TIE_BREAK * ways.steps, ways.steps, ways.kwh + _TIE_BREAK * ways.steps):
        barred = np.where((ways.kind == RUN) & network.bars_runs, length.sum(), 0)
        paths = _Paths(network, ways, length + barred + _TIE_BREAK)
        moves.append(paths.at_once(np.hstack([arrivals, mornings]), np.unique(departures[0]), stops))
        moves.append(paths.just_in_time(np.hstack([departures, evenings]), stops))
    way, first, serves = np.hstack(moves)
    shape = len(ways), steps, network.arrival.size + 1
    way, first, serves = np.unravel_index(np.unique(np.ravel_multi_index((way, first, serves + 1), shape)), shape)
    return Connections(ways, way, first, serves - 1)


def end_of(network: Network, ways: Records, way: Ints, start: Ints) -> Ints:
    is_run = way < len(network.legs)
    arrival = network.arrival[way * is_run, np.clip(start, 0, network.steps - 1)]
    return np.where(is_run & (start < network.steps), arrival, start + ways.steps[way])


def _ways(network: Network) -> Records:
    runs, each = records(ARC, len(network.legs)), np.arange(len(network.legs))
    runs.kind, runs.tail, runs.head, runs.place = RUN, each, network.legs.resting_node, each
    runs.steps = np.ceil((network.arrival - np.arange(network.steps)).mean(axis=1))
    runs.cost = runs.steps * ((network.run_cost + network.vehicle_cost) / run_steps(network)).mean(axis=1)
    runs.kwh = network.run_kwh.mean(axis=1)
    resting = network.nodes.rest[network.arcs.tail] > 0
    kept = np.isin(network.arcs.kind, (TURN, DEADHEAD, PASS)) | (resting & (network.arcs.kind == WAIT))
    return np.append(runs, network.arcs[kept]).view(np.recarray)


def crew_costs(network: Network, ways: Records) -> Floats:
    """By way: of a deadhead's whole crew."""
    costs = np.zeros(len(ways))
    costs[ways.kind == DEADHEAD] = network.links.crew_cost[ways.place[ways.kind == DEADHEAD]]
    return costs


class _Paths:
    """Shortest paths between the nodes of the graph. An *anchor* is a column of (node, step, what it serves)."""

    def __init__(self, network: Network, ways: Records, length: Ints) -> None:
        self._network, self._ways, nodes = network, ways, len(network.nodes)
        self._way_between = np.full((nodes, nodes), -1)
        self._way_between[ways.tail, ways.head] = np.arange(len(ways))
        backwards = csr_array((length, (ways.head, ways.tail)), (nodes, nodes))
        self._distance, self._next = dijkstra(backwards, return_predecessors=True)
        """By [target, node]."""
        in_time = np.full((len(network.legs), 2 * network.steps + 2), -1)
        np.maximum.at(in_time, (np.arange(len(network.legs))[:, None], network.arrival), np.arange(network.steps))
        self._latest_start = np.maximum.accumulate(in_time, axis=1)

    def at_once(self, anchors: Ints, legs: Ints, hubs: Ints) -> Ints:
        """The moves from each anchor to the starts of these legs, and to these hubs."""
        nodes, (origin, step, serves) = self._network.nodes, anchors
        at_hubs = [np.flatnonzero(nodes.hub == hub) for hub in hubs]
        nearest = [each[self._distance[each][:, origin].argmin(axis=0)] for each in at_hubs]
        target = np.vstack([legs[:, None] + 0 * origin, *nearest])
        origin, step, serves = (np.broadcast_to(row, target.shape).ravel() for row in anchors)
        return self._moves(self._path(origin, target.ravel()), step, serves)

    def just_in_time(self, anchors: Ints, hubs: Ints) -> Ints:
        """The moves to each anchor from these hubs and, if units cannot wait for it, from wherever they can."""
        network, every = self._network, np.arange(len(self._network.legs), len(self._network.nodes))
        waits = network.hubs.can_wait[network.nodes.hub]
        useful = np.isin(every, network.hubs.free_node[hubs])[:, None] | (waits[every, None] & ~waits[anchors[0]])
        origin, anchor = np.nonzero(useful)
        target, step, serves = anchors[:, anchor]
        path = self._path(every[origin], target)
        for way in reversed(path):
            is_run = (way >= 0) & (way < len(network.legs))
            earlier = np.where(is_run, self._latest_start[way * is_run, step.clip(0)], step - self._ways.steps[way])
            step = np.where(way >= 0, earlier, step)
        return self._moves([way[step >= 0] for way in path], step[step >= 0], serves[step >= 0])

    def _path(self, node: Ints, target: Ints) -> list[Ints]:
        """By position, each path's way; -1 once it has ended."""
        path = []
        while (onward := (after := self._next[target, node]) >= 0).any():
            path.append(np.where(onward, self._way_between[node, after.clip(0)], -1))
            node = np.where(onward, after, node)
        return path

    def _moves(self, path: list[Ints], step: Ints, serves: Ints) -> Ints:
        moves = [np.zeros((3, 0), dtype=np.int64)]
        for way in path:
            end = end_of(self._network, self._ways, way.clip(0), step)
            real = (way >= 0) & (self._ways.kind[way] != PASS) & (end <= self._network.steps)
            moves.append(np.stack([way, step, serves])[:, real])
            step = end
        return np.hstack(moves)
