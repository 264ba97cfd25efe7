"""A unit for each kept trip, which comes and goes by the ways of least energy: a poor plan, but an early one."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from podline.methods.blocks.duty_graph import IDLE, DutyGraph, adjacency, cheapest_ways
from podline.methods.blocks.kept.kept_blocks import duty_along
from podline.methods.blocks.kept.kept_graph import KIND_OFFSET, RUNNING_ON
from podline.model.arrays import Floats, Ints
from podline.problem.duties import NetworkDuty
from podline.problem.graph import ENTER_DEPOT, LEAVE_DEPOT, RUN
from podline.problem.network import Network, depots_of

_ANY_DEPOT = -1
_TIE_BREAK = 1e-10  # kWh for each step between an extra run and the trip, so that units do not crowd into one


def single_trip_plans(network: Network, graph: DutyGraph) -> Iterator[list[NetworkDuty]]:
    """Each unit between the depots nearest to its trip, and then each back to its own. Neither need be a plan.

    The graph is the one without charges.
    """
    if not (trips := _trips(network, graph)):
        return
    ways, depots = _DepotWays(network, graph, trips), depots_of(network)
    yield ways.duties(_ANY_DEPOT, np.arange(len(trips)))
    if len(depots) > 1:
        spare_kwh = [network.window_kwh - network.hubs.least_final_kwh[depot] - ways.kwh(depot) for depot in depots]
        home = depots[np.argmax(spare_kwh, axis=0)]
        yield [duty for depot in np.unique(home) for duty in ways.duties(depot, np.flatnonzero(home == depot))]


def _trips(network: Network, graph: DutyGraph) -> list[list[int]]:
    """The arcs of each kept trip; or none at all, if the graph lacks any."""
    arcs, required = graph.arcs, network.required
    runs = np.flatnonzero(arcs["kind"] == RUN + KIND_OFFSET)
    arc_of = dict(zip(arcs[runs][["place", "start", "way"]].tolist(), runs.tolist(), strict=True))
    trips, arriving = list[list[int]](), defaultdict[tuple[int, int], list[list[int]]](list)
    for leg, start in np.argwhere(required["units"]).tolist():
        (units, running_on), here = required[["units", "running_on"]][leg, start].tolist(), arriving[leg, start]
        for number, trip in enumerate(here + [[] for _ in range(units - len(here))]):
            goes_on = number < running_on
            if (arc := arc_of.get((leg, start, RUNNING_ON if goes_on else 0))) is None:
                return []
            (arriving[leg + 1, int(network.arrival[leg, start])] if goes_on else trips).append([*trip, arc])
    return trips


class _DepotWays:
    """Between the depots and the ends of the trips, without any kept run. Side 0 leads to a trip, and side 1 home."""

    def __init__(self, network: Network, graph: DutyGraph, trips: list[list[int]]) -> None:
        self._graph, self._trips, arcs, last = graph, trips, graph.arcs, graph.nodes - 1
        self._ways = adjacency(graph, False), adjacency(graph, True)
        self._arc_ends = (arcs["tail"], arcs["head"]), (last - arcs["head"], last - arcs["tail"])
        self._goals = arcs["tail"][[trip[0] for trip in trips]], last - arcs["head"][[trip[-1] for trip in trips]]
        kind, kwh = arcs["kind"] - KIND_OFFSET, graph.kwh[0].clip(0)
        self._is_depot, is_run = (kind == LEAVE_DEPOT) | (kind == ENTER_DEPOT), kind == RUN
        kwh[is_run] += np.where(network.required.units[arcs["place"][is_run], arcs["start"][is_run]], np.inf, 0)
        self._kwh = [kwh + _TIE_BREAK * is_run * steps for steps in (network.steps - arcs["start"], arcs["start"])]

    def _sweep(self, side: int, depot: int) -> tuple[Floats, Floats]:
        """The kWh of each arc, and the least up to each node."""
        is_barred = self._is_depot & (self._graph.arcs["place"] != depot) & (depot != _ANY_DEPOT)
        kwh, least = np.where(is_barred, np.inf, self._kwh[side]), np.zeros(self._graph.nodes)
        cheapest_ways(self._ways[side], kwh, least)
        return kwh, least

    def kwh(self, depot: int) -> Floats:
        """By trip: there and back."""
        return np.asarray(sum(self._sweep(side, depot)[1][self._goals[side]] for side in (0, 1)))

    def _paths(self, side: int, depot: int, trips: Ints) -> list[list[int] | None]:
        """From each trip to the depot, without the idle arcs."""
        (kwh, least), (tail, head), nodes = self._sweep(side, depot), self._arc_ends[side], np.arange(self._graph.nodes)
        came_by, best = 0 * nodes, np.flatnonzero(least[tail] + kwh == least[head])
        came_by[head[best]] = best
        # By node: the last on the way there that is reached by an arc worth mentioning, or 0.
        mentioned = np.where((self._graph.arcs["kind"][came_by] == IDLE) & (nodes > 0), tail[came_by], nodes)
        for _ in range(len(nodes).bit_length()):
            mentioned = mentioned[mentioned]

        def path_to(node: int) -> list[int]:
            path = []
            while node := mentioned[node]:
                path.append(came_by[node])
                node = tail[came_by[node]]
            return path

        return [path_to(goal) if least[goal] < np.inf else None for goal in self._goals[side][trips]]

    def duties(self, depot: int, trips: Ints) -> list[NetworkDuty]:
        return [
            duty_along(self._graph.arcs[[*there[::-1], *self._trips[trip], *back]])
            for trip, there, back in zip(trips, self._paths(0, depot, trips), self._paths(1, depot, trips), strict=True)
            if there is not None and back is not None
        ]
