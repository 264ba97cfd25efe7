"""The paper's label-correcting pricing, on the explicit network."""

from typing import Any, cast

import numpy as np

from podline.kernels.compile import kernel
from podline.model.arrays import Flags, Floats, Ints
from podline.pricing.explicit import ExplicitNetwork
from podline.pricing.pricer import with_amounts
from podline.problem.duties import NetworkDuty
from podline.problem.graph import ENTER_DEPOT
from podline.problem.resources import ByResource


@kernel
def correct_labels(
    sources: Ints, first: Ints, head: Ints, weight: Floats, label: Floats, came_by: Ints, queue: Ints, queued: Flags
) -> None:
    """label[v] = min over arcs (n, v) of label[n] + weight, by a first-in first-out queue of the nodes that changed.

    `label` comes filled with infinity, and `queue` is a ring with room for every node and one more.
    """
    front, back, room = 0, 0, len(queue)
    for node in sources:
        label[node], queue[back], queued[node] = 0.0, node, True
        back += 1
    while front != back:
        node = queue[front]
        front = front + 1 if front + 1 < room else 0
        queued[node] = False
        here = label[node]
        for arc in range(first[node], first[node + 1]):
            there, tentative = head[arc], here + weight[arc]
            if tentative < label[there]:
                label[there], came_by[there] = tentative, arc
                if not queued[there]:
                    queue[back], queued[there] = there, True
                    back = back + 1 if back + 1 < room else 0


class LabelPricer:
    """Used like `SweepPricer`. With `compiled=False` it runs as plain Python over lists, as the paper's does."""

    def __init__(self, explicit: ExplicitNetwork, compiled: bool = True) -> None:
        self._explicit, self._compiled = explicit, compiled
        self._graph: list[Any] = [explicit.sources, explicit.first_arcs(), explicit.head]
        if not compiled:
            self._graph = [column.tolist() for column in self._graph]
        timed = explicit.timed
        self._usage = explicit.usage().T.tocsr()
        self._entering = np.flatnonzero(timed.kind[explicit.timed_arc] == ENTER_DEPOT)
        depot = np.searchsorted(explicit.sinks, explicit.head[self._entering])
        self._ending = depot * explicit.network.steps + timed.tail_step[explicit.timed_arc[self._entering]] - 1
        self._came_by = np.zeros(explicit.nodes, dtype=np.int64)
        self._entering_cost = np.zeros(len(self._entering))
        self._prices: ByResource | None = None

    def price(self, prices: ByResource) -> Floats:
        """By [depot, step]: the least priced cost of a duty that ends there as that step does; or infinity."""
        explicit, nodes = self._explicit, self._explicit.nodes
        self._prices, weight = prices, explicit.cost + self._usage @ prices.flat
        work: list[Any] = [
            weight,
            np.full(nodes, np.inf),
            self._came_by,
            np.zeros(nodes + 1, np.int64),
            np.zeros(nodes, bool),
        ]
        if self._compiled:
            correct_labels(*self._graph, *work)
        else:
            work = [column.tolist() for column in work]
            cast(Any, correct_labels).py_func(*self._graph, *work)
        label, self._came_by = np.asarray(work[1]), np.asarray(work[2])
        self._entering_cost = label[explicit.tail[self._entering]] + weight[self._entering]
        costs = np.full(len(explicit.sinks) * explicit.network.steps, np.inf)
        np.minimum.at(costs, self._ending, self._entering_cost)
        return costs.reshape(len(explicit.sinks), -1)

    def duty(self, depot: int, step: int) -> NetworkDuty:
        """The duty behind a finite entry of the last `price`."""
        explicit = self._explicit
        choices = np.flatnonzero(self._ending == depot * explicit.network.steps + step)
        arcs, sources = [int(self._entering[choices[self._entering_cost[choices].argmin()]])], explicit.sources.tolist()
        while (node := explicit.tail[arcs[-1]]) not in sources:
            arcs.append(int(self._came_by[node]))
        assert self._prices is not None
        return with_amounts(explicit.network, explicit.duty(arcs[::-1]), self._prices)
