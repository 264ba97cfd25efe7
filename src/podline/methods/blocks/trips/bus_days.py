"""Between the blocks of the search and the duties of a plan."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from podline.methods.blocks.duty_graph import GRAPH_ARC
from podline.methods.blocks.formulation import BlockPath
from podline.methods.blocks.trips.timelines import MOVE, PLUGGED, TRIP
from podline.methods.blocks.trips.trip_formulation import TripFormulation
from podline.methods.blocks.trips.trip_rows import NO_ROW
from podline.methods.blocks.trips.trip_tables import QUARTER, QUARTERS, TripTables
from podline.model.plan import Activity, Duty
from podline.model.trips.trip_case import DAY_MINUTES

_ONE_LINK = -1  # the way of an arc that comes from a plan


class Stand(NamedTuple):
    """A time in which a bus may charge: at a depot, or on a post on the road."""

    hub: int
    start: int
    end: int
    used: float
    """The kWh that the bus has used since the morning."""
    outlet: int = 0
    """On the road."""
    earliest: int = 0
    latest: int = 0
    """On the road: between these it could be on the post."""


class BusDay(NamedTuple):
    """A duty whose charging is still to be worked out."""

    layer: int
    drives: list[Activity]
    """Trips and deadheads."""
    stands: list[Stand]
    """But for the night."""
    used: float
    full_by: int
    """When the search had the bus full again."""
    curves_by_price: bool = False
    """Whether the steps of a depot's curve share its cheap minutes, and not all of them."""


def drive_of(tables: TripTables, trip: int) -> Activity:
    row = tables.case.trips[trip]
    return Activity("trip", row.origin, row.start, row.end, to=row.destination, trip=row.trip_id)


def deadheads_of(tables: TripTables, way: int, origin: int, destination: int, start: int) -> list[Activity]:
    hubs = [origin, destination] if way == _ONE_LINK else tables.ways.hubs_on(way, origin, destination)
    names, drives = [tables.hub_names[hub] for hub in hubs], []
    for link in pairwise(names):
        drives.append(Activity("deadhead", link[0], start, start := start + tables.case.deadheads[link][1], to=link[1]))
    return drives


def _km_of(tables: TripTables, drive: Activity) -> tuple[float, float]:
    """For money, and for energy."""
    if drive.trip is None:
        return (tables.case.deadheads[drive.hub, drive.to or ""][0],) * 2
    trip = tables.case.trips_by_id[drive.trip]
    return trip.km, trip.km * trip.energy_factor


def bus_day(tables: TripTables, block: BlockPath) -> BusDay:
    drives: list[Activity] = []
    on_road: dict[int, list[list[int]]] = {}  # by the number of drives before them
    full_by, is_depot = 0, tables.hubs.is_depot.tolist()
    for kind, place, to, way, start, end, outlet in block.arcs[
        ["kind", "place", "to", "way", "start", "end", "outlet"]
    ].tolist():
        full_by = end
        if kind == TRIP:
            drives.append(drive_of(tables, place))
        elif kind == MOVE:
            drives += deadheads_of(tables, way, place, to, start)
        elif not is_depot[place]:
            charges = on_road.setdefault(len(drives), [])
            if charges and charges[-1][1] == start:
                charges[-1][1] = end
            else:
                charges.append([start, end, outlet or int(tables.hubs.first_outlet[place])])
    bus, used, stands = tables.types[tables.layer_type[block.layer]], 0.0, []
    per_km, per_minute = float(bus.kwh_per_km), float(bus.kwh_per_minute)
    for done, drive in enumerate(drives):
        hub, since = tables.hub_numbers[drive.hub], drives[done - 1].end
        if done and is_depot[hub] and since < drive.start:
            stands.append(Stand(hub, since, drive.start, used))
        for start, end, outlet in on_road.get(done, ()):
            is_alone = len(on_road[done]) == 1
            room = (since + tables.plug, drive.start - tables.unplug) if is_alone else (start, end)
            stands.append(Stand(hub, start, end, used, outlet, *room))
        used += per_km * _km_of(tables, drive)[1] + per_minute * (drive.end - drive.start)
    return BusDay(block.layer, drives, stands, used, full_by)


def block_of(problem: TripFormulation, layer: int, activities: Sequence[Activity]) -> BlockPath:
    """A duty of a plan, which has trips."""
    tables, layout, marks = problem.tables, problem.layout, problem.span.marks
    bus, usage, arcs = int(tables.layer_type[layer]), np.zeros(len(problem.rows.lower)), []
    usage[[layout.fleet, layout.types[bus]]], per_km = 1, float(tables.types.per_km[bus])
    first, last = activities[0].start, activities[-1].end
    counted = (np.append(marks[1:], np.inf)[: len(marks)] > first).astype(float) - (marks + DAY_MINUTES >= last)
    usage[layout.next_day[layer] :][: len(marks)] = counted
    cost, now, is_depot = float(tables.types.price[bus]), first, tables.hubs.is_depot.tolist()
    for each in activities:
        hub = tables.hub_numbers[each.hub]
        cost += tables.pay * (each.start - now) * (not is_depot[hub])
        now, outlet, start, end = each.end, 0, each.start, each.end
        if each.kind != "charge":
            cost += tables.pay * (end - start) + per_km * _km_of(tables, each)[0]
        else:
            if not is_depot[hub]:
                cost += tables.pay * (end - start) + tables.fee
                start, end = start + tables.plug, end - tables.unplug
            outlet, clock = _outlet_for(tables, bus, hub, each.kwh / (end - start)), np.arange(start, end) % DAY_MINUTES
            cost += each.kwh * float(tables.kwh_prices[clock].mean())
            meters = outlet * QUARTERS + clock // QUARTER
            np.add.at(usage, layout.meter_rows[meters], layout.meter_amounts[layer, meters] * each.kwh / len(clock))
            if layout.minutes[hub] != NO_ROW:
                np.add.at(usage, layout.minutes[hub] + clock, 1)
        if each.trip is not None:
            usage[hub := tables.trip_numbers[each.trip]] = 1
        kind = {"trip": TRIP, "deadhead": MOVE}.get(each.kind, PLUGGED)
        arcs.append((kind, hub, tables.hub_numbers.get(each.to or "", 0), _ONE_LINK, start, end, outlet))
    table = np.zeros(len(arcs), dtype=GRAPH_ARC)
    table[["kind", "place", "to", "way", "start", "end", "outlet"]] = arcs
    return BlockPath(layer, table, cost, np.flatnonzero(usage), usage[usage != 0])


def _outlet_for(tables: TripTables, bus: int, hub: int, rate: float) -> int:
    """Of those that give so many kWh a minute, the one that fills the battery furthest."""
    outlets = np.arange(tables.hubs.first_outlet[hub], tables.hubs.last_outlet[hub])
    return int(
        outlets[tables.rate[bus, outlets] >= rate - 1e-6].max(initial=outlets.min(initial=tables.hubs.last_outlet[hub]))
    )


def blocks_of(problem: TripFormulation, duties: Sequence[Duty]) -> list[BlockPath]:
    """Those that run trips. Charges that take nothing are left out."""
    tables = problem.tables
    pairs = zip(tables.layer_type.tolist(), tables.layer_depot.tolist(), strict=True)
    layers = {(tables.type_names[bus], tables.hub_names[depot]): layer for layer, (bus, depot) in enumerate(pairs)}
    return [
        block_of(
            problem,
            layers[duty.type or "", duty.depot],
            [a for a in duty.activities if a.kind != "charge" or a.kwh > 1e-3],
        )
        for duty in duties
        if any(activity.trip is not None for activity in duty.activities)
    ]
