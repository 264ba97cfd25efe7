"""A timetable's least-cost flow: the blocks if no battery ever ran out, and any bus could end at any depot."""

from collections.abc import Generator, Iterator

import numpy as np

from podline.methods.blocks.duty_graph import IDLE, DutyGraph, adjacency, cheapest_ways
from podline.methods.blocks.formulation import BlockPath
from podline.methods.blocks.least_flow import LeastFlow
from podline.methods.blocks.trips.timelines import TRIP
from podline.methods.blocks.trips.trip_formulation import TripFormulation, TripRelaxation
from podline.methods.blocks.trips.trip_obstacles import refuse_small_fleet, refuse_unreached
from podline.methods.blocks.trips.trip_tables import TripTables

_ROUNDING = 1e-9  # relative


def bound_at_a_glance(tables: TripTables) -> float:
    """What the trips themselves cost, and a bus for each of those under way at once. A large flow takes minutes."""
    trips, types = tables.trips, tables.types
    minutes, starts = trips.end - trips.start, np.sort(trips.start)
    kwh = np.outer(types.kwh_per_km, trips.energy_km) + np.outer(types.kwh_per_minute, minutes)
    by_type = np.where(tables.allowed, np.outer(types.per_km, trips.km) + tables.kwh_prices.min() * kwh, np.inf)
    at_once = np.arange(1, len(trips) + 1) - np.searchsorted(np.sort(trips.ready), starts, side="right")
    cost = tables.pay * minutes.sum() + by_type.min(axis=0).sum() + at_once.max() * types.price.min()
    return float(cost) * (1 - _ROUNDING)


class TripFlow:
    """It gives a bound, and duals from which column generation starts."""

    def __init__(self, relaxation: TripRelaxation) -> None:
        self._relaxation, self.bound, self.duals = relaxation, 0.0, np.zeros(len(relaxation.rows.lower))

    def steps(self) -> Iterator[None]:
        tables, graph = self._relaxation.tables, self._relaxation.graph_without_batteries()
        cost, is_trip = (graph.cost + tables.kwh_prices.min() * graph.kwh).min(axis=0), graph.arcs["kind"] == TRIP
        flow, trips = LeastFlow(graph, cost, is_trip), graph.arcs["place"][is_trip]
        yield from flow.steps()
        refuse_unreached(tables, np.setdiff1d(np.arange(len(tables.trips)), trips[flow.taken[is_trip] > 0]))
        if flow.taken[graph.arcs["tail"] == 0].sum() > tables.types.most.sum():
            fewest = LeastFlow(graph, np.where(np.isfinite(cost), graph.arcs["tail"] == 0, np.inf), is_trip)
            yield from fewest.steps()
            refuse_small_fleet(tables, int(fewest.taken[graph.arcs["tail"] == 0].sum()))
        self.duals[trips], least = flow.duals(), np.zeros(graph.nodes)
        # The duals prove the bound by themselves, whatever rounding the flow has met.
        cost[is_trip] -= self.duals[trips]
        cheapest_ways(adjacency(graph, False), cost, least)
        self.bound = float(self.duals.sum() + len(trips) * min(least[-1], 0.0)) * (1 - _ROUNDING)


def blocks_on_fuel(problem: TripFormulation) -> Generator[None, None, list[BlockPath]]:
    """The best blocks for the first layer that burns fuel and may run every trip; often that is the best plan."""
    tables = problem.tables
    suits = ~tables.types.has_battery & tables.allowed.all(axis=1)
    if not len(layers := np.flatnonzero(suits[tables.layer_type])):
        return []
    graph = problem.graph_without_batteries()
    flow = LeastFlow(graph, graph.cost[layers[0]], graph.arcs["kind"] == TRIP)
    yield from flow.steps()
    blocks = [_block(graph, int(layers[0]), path, len(problem.rows.lower)) for path in flow.paths()]
    return blocks if len(blocks) <= tables.types.most[tables.layer_type[layers[0]]] else []


def _block(graph: DutyGraph, layer: int, path: np.ndarray[tuple[int, ...], np.dtype[np.int64]], rows: int) -> BlockPath:
    arcs, steps = graph.arcs[path], np.zeros(rows + 1)
    np.add.at(steps, arcs["first_row"], arcs["amount"])
    np.subtract.at(steps, arcs["last_row"], arcs["amount"])
    usage, cost = np.cumsum(steps), float(graph.cost[layer, path].sum())
    return BlockPath(layer, arcs[arcs["kind"] != IDLE], cost, np.flatnonzero(usage), usage[usage != 0])
