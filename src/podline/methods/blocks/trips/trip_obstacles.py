"""Proofs that a case of trips has no plan, each naming the trip or the limit."""

from typing import NoReturn

import numpy as np

from podline.methods.blocks.trips.trip_formulation import TripRelaxation
from podline.methods.blocks.trips.trip_rows import NO_ROW
from podline.methods.blocks.trips.trip_tables import QUARTERS, TripTables
from podline.methods.common.result import NoPlanError
from podline.model.arrays import Floats, Ints
from podline.model.trips.trip_case import day_clock

_KWH_SLACK = 1e-6
_CLEARLY = 1e-6  # relative


def _refuse(reason: str) -> NoReturn:
    raise NoPlanError(f"no plan can obey every rule of this case: {reason}")


def trips_named(tables: TripTables, trips: Ints) -> str:
    trip, more = tables.case.trips[trips[0]], len(trips) - 1
    origin, destination = map(tables.case.hub_name, (trip.origin, trip.destination))
    others = f", like {more:,} more," if more else ""
    return f"trip '{trip.trip_id}' ({day_clock(trip.start)} from {origin} to {destination}){others}"


def refuse_plain_obstacles(tables: TripTables) -> None:
    """Those that a single trip, a single link of a kept block or the day's energy shows."""
    trips, types, minutes = tables.trips, tables.types, tables.ways.minutes[0]
    if not len(types):
        _refuse("every type of bus has max_units = 0")
    if len(barred := np.flatnonzero(~tables.allowed.any(axis=0))):
        _refuse(f"{trips_named(tables, barred)} allows only types with max_units = 0")
    allowed = tables.allowed & np.isin(np.arange(len(types)), tables.layer_type)[:, None]
    if len(barred := np.flatnonzero(~allowed.any(axis=0))):
        _refuse(
            f"{trips_named(tables, barred)} needs a battery bus, which has to end the day full, and no depot "
            "can charge it; give one posts or max_posts, and power_kw"
        )
    kwh = np.outer(types.kwh_per_km, trips.energy_km) + np.outer(types.kwh_per_minute, trips.end - trips.start)
    lacking = np.where(allowed, kwh - types.window[:, None], np.inf)
    if len(long := np.flatnonzero(lacking.min(axis=0) > _KWH_SLACK)):
        bus = int(lacking[:, long[0]].argmin())
        _refuse(
            f"{trips_named(tables, long)} takes {kwh[bus, long[0]]:,.1f} kWh, and the battery of "
            f"'{tables.type_names[bus]}' gives {types.window[bus]:,.1f}"
        )
    chargers = tables.hubs[tables.chargers]
    most_kwh = 24 * np.minimum(chargers.grid_kw, (chargers.posts + chargers.most_built) * chargers.top_kw).sum()
    if (needed := np.where(allowed, kwh, np.inf).min(axis=0).sum()) > most_kwh + _KWH_SLACK:
        _refuse(
            f"the trips take {needed:,.0f} kWh a day, and within max_posts, power_kw and grid_kw all chargers together "
            f"give {most_kwh:,.0f} in 24 hours"
        )
    first = np.flatnonzero(trips.following >= 0)
    second = trips[trips.following[first]]
    if len(
        late := np.flatnonzero(trips.ready[first] + minutes[trips.destination[first], second.origin] > second.start)
    ):
        before = tables.case.trips[first[late[0]]]
        _refuse(
            f"keep_blocks keeps block '{before.block_id}' on one bus, which after trip '{before.trip_id}' "
            f"and its layover is too late for {trips_named(tables, trips.following[first[late]]).rstrip(',')}"
        )


def refuse_unreached(tables: TripTables, trips: Ints) -> None:
    if len(trips):
        _refuse(f"{trips_named(tables, trips)} lies on no way from a depot back to one; check links.csv")


def refuse_small_fleet(tables: TripTables, needed: int) -> None:
    if needed > (most := int(tables.types.most.sum())):
        _refuse(f"the trips need at least {needed:,} buses, whatever their batteries, and max_units allows {most:,}")


def refuse_proven_obstacles(relaxation: TripRelaxation, duals: Floats) -> None:
    """Farkas's lemma: with all costs at zero, duals that still give a positive bound show that there is no plan.

    Where rows cannot be met, their duals grow without end, and come to point that way.
    """
    tables, rows, layout = relaxation.tables, relaxation.rows, relaxation.layout
    trips, alone = len(tables.trips), np.zeros(len(duals))
    alone[trip := int(duals[:trips].argmax())] = 1
    if relaxation.sweep.least_prices(alone, free_of_cost=True).min() > -0.5:
        kept = (
            ", with the rest of its block,"
            if tables.case.blocks and tables.case.settings.operations.keep_blocks
            else ""
        )
        _refuse(
            f"no bus can run {trips_named(tables, np.array([trip]))}{kept} and get there and home again on its "
            "battery, even with every charger that may be built"
        )
    duals = duals.copy()
    duals[layout.types] = 0  # each type's limit is used in full, below
    least, by_type = relaxation.sweep.least_prices(duals, free_of_cost=True), np.zeros(len(tables.types))
    np.minimum.at(by_type, tables.layer_type, least)
    sides = np.where(duals > 0, rows.lower, np.where(duals < 0, rows.upper, 0))
    buses, room = np.minimum(tables.types.most, relaxation.most_duties), relaxation.assets.room @ relaxation.assets.most
    given = -duals * (sides + room) * ~rows.is_task
    if duals[:trips].sum() - given.sum() + buses @ by_type <= _CLEARLY * np.abs(duals).sum():
        return
    limits = {
        f"types.{name}.max_units": -by_type[bus] * buses[bus]
        for bus, name in enumerate(tables.type_names)
        if tables.types.most[bus] < np.inf
    }
    for hub in tables.chargers.tolist():
        name, row = tables.hub_names[hub], tables.hubs[hub]
        is_grid = row.grid_kw < (row.posts + row.most_built) * row.top_kw
        for first, key in (
            (layout.posts[hub], "max_posts"),
            (layout.power[hub], "grid_kw" if is_grid else "max_posts"),
        ):
            if first != NO_ROW:
                limits[f"hubs.{name}.{key}"] = (
                    limits.get(f"hubs.{name}.{key}", 0) + given[first : first + QUARTERS].sum()
                )
    named = [
        key for key in sorted(limits, key=lambda key: -limits[key])[:3] if limits[key] > 0.1 * max(limits.values())
    ]
    cause = f"within {' and '.join(named)}" if named else "and be full again for the next day"
    _refuse(f"the buses cannot run every trip {cause}")
