"""The cheapest blocks for buses that never run out of energy: a least-cost flow, by successive shortest paths.

It gives a first bound, the first duals and, where buses burn fuel, often the best plan. An arc that must be taken is
given a reward so large that the flow takes it if it can.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from podline.kernels.compile import kernel
from podline.methods.blocks.duty_graph import DutyGraph, adjacency, cheapest_ways
from podline.model.arrays import Flags, Floats, Ints

_ARCS_BETWEEN_PAUSES = 2_000_000
_ROOTS = 4  # the duals are the mean of the extreme ones as seen from so many nodes
_PLENTY = 2**40
_GAIN = 1e-7


class _Residual(NamedTuple):
    """Edge 2a runs along arc a, and edge 2a + 1 against it."""

    first: Ints
    edge: Ints
    """Those that leave node n are from first[n] up to first[n + 1]."""
    head: Ints
    cost: Floats
    room: Ints


@kernel
def _distances(flow: _Residual, potential: Floats, root: int, against: int, goal: int, came_by: Ints) -> Floats:
    """Dijkstra's, in reduced costs, until it reaches the goal. `against` is 1 for the distances *to* the root."""
    distance, sign = np.full(len(potential), np.inf), 1 - 2 * against
    distance[root], heap = 0.0, [(0.0, root)]
    while heap:
        reached, node = heapq.heappop(heap)
        if node == goal:
            break
        if reached > distance[node]:
            continue
        for entry in range(flow.first[node], flow.first[node + 1]):
            edge = flow.edge[entry]
            if flow.room[edge ^ against] > 0:
                head = flow.head[edge]
                length = max(0.0, flow.cost[edge ^ against] + sign * (potential[node] - potential[head]))
                if reached + length < distance[head]:
                    distance[head], came_by[head] = reached + length, edge
                    heapq.heappush(heap, (reached + length, head))
    return distance


class LeastFlow:
    def __init__(self, graph: DutyGraph, cost: Floats, is_task: Flags) -> None:
        """`cost` and `is_task` are by arc. No cost is negative, and an infinite one bars its arc."""
        self._graph, self._cost, self._is_task, last = graph, cost, is_task, graph.nodes - 1
        self._potential, way = np.zeros(graph.nodes), adjacency(graph, False)
        reward = 1 + 2 * float(cost[np.isfinite(cost)].max(initial=0)) + float(cost[np.isfinite(cost)].sum())
        rewarded = cost - reward * is_task
        cheapest_ways(way, rewarded, self._potential)
        is_open = np.isfinite(cost) & np.isfinite(self._potential[graph.arcs["tail"]])
        self._potential[np.isinf(self._potential)] = 0
        # One more arc leads from the last node back to the first, and is opened at the end.
        ends = np.column_stack([np.append(graph.arcs["tail"], last), np.append(graph.arcs["head"], 0)]).astype(int)
        costs = np.append(np.where(is_open, rewarded, 0), 0)
        room = np.append(is_open * np.where(is_task, 1, _PLENTY), 0)
        self._flow = _Residual(
            np.append(0, np.cumsum(np.bincount(ends.ravel(), minlength=graph.nodes))),
            np.argsort(ends.ravel(), kind="stable"),
            ends[:, ::-1].ravel(),
            np.column_stack([costs, -costs]).ravel(),
            np.column_stack([room, 0 * room]).ravel(),
        )
        self._came_by = np.zeros(graph.nodes, dtype=np.int64)

    def steps(self) -> Iterator[None]:
        """Add one bus after another while that pays, with a pause now and then."""
        flow, potential, last, buses = self._flow, self._potential, self._graph.nodes - 1, 0
        while True:
            distance = _distances(flow, potential, 0, 0, last, self._came_by)
            if not distance[last] + potential[last] - potential[0] < -_GAIN:
                return
            potential += np.minimum(distance, distance[last])
            node, buses = last, buses + 1
            while node:
                edge = self._came_by[node]
                flow.room[edge] -= 1
                flow.room[edge ^ 1] += 1
                node = flow.head[edge ^ 1]
            if buses % (1 + _ARCS_BETWEEN_PAUSES // len(flow.edge)) == 0:
                yield

    @property
    def taken(self) -> Ints:
        """By arc."""
        return self._flow.room[1:-2:2]

    def duals(self) -> Floats:
        """By arc that is a task: what it costs to have it run. Call this once, after the last of the steps."""
        flow, graph, tail, head = self._flow, self._graph, self._graph.arcs["tail"], self._graph.arcs["head"]
        flow.room[:-2:2][self._is_task] = flow.room[1:-2:2][self._is_task] = 0
        flow.room[-2:] = _PLENTY
        potential = _mended(flow, np.zeros(graph.nodes))
        total = np.zeros(graph.nodes)
        for root in [0, *graph.anchors[np.linspace(0, len(graph.anchors) - 1, _ROOTS + 1)[1:-1].astype(int)].tolist()]:
            for against in (0, 1):
                distance = _distances(flow, potential, root, against, -1, self._came_by)
                total += (1 - 2 * against) * np.minimum(distance, distance[np.isfinite(distance)].max())
        potential += total / (2 * _ROOTS)
        return np.asarray((self._cost + potential[tail] - potential[head])[self._is_task])

    def paths(self) -> list[Ints]:
        """The arcs of each bus. Of those that wait together, the first to come is the first to leave."""
        arcs, waiting = self._graph.arcs, dict[int, list[list[int]]]()
        used = np.flatnonzero(self.taken)
        used = used[np.lexsort((self.taken[used], arcs["tail"][used]))]
        for arc, tail, head, count in np.column_stack(
            [used, arcs["tail"][used], arcs["head"][used], self.taken[used]]
        ).tolist():
            here = waiting.setdefault(tail, []) if tail else [[] for _ in range(count)]
            for path in here[:count]:
                path.append(arc)
                waiting.setdefault(head, []).append(path)
            del here[:count]
        return [np.array(path) for path in waiting.get(self._graph.nodes - 1, [])]


@kernel
def _mended(flow: _Residual, potential: Floats) -> Floats:
    """Bellman and Ford's, until no edge with room has a negative reduced cost."""
    for turn in range(len(potential)):
        changed = False
        for index in range(len(potential)):
            node = len(potential) - 1 - index if turn % 2 else index
            for entry in range(flow.first[node], flow.first[node + 1]):
                edge = flow.edge[entry]
                if flow.room[edge] > 0 and potential[node] + flow.cost[edge] < potential[flow.head[edge]] - _GAIN:
                    potential[flow.head[edge]], changed = potential[node] + flow.cost[edge], True
        if not changed:
            break
    return potential
