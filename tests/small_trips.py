"""A case of trips small enough to work out by hand, a plan for it, and a plain plan for any case."""

import math
from dataclasses import replace

from podline.model.line import Link
from podline.model.plan import Activity, Duty, Plan
from podline.model.trips.trip_case import Trip, TripCase
from podline.model.trips.trip_settings import TripSettings

SETTINGS = {
    "name": "Small",
    "operations": {"layover_minutes": 5, "layover_percent": 10, "min_charge_minutes": 4},
    "costs": {
        "per_vehicle_minute": 0.5,
        "per_charge": 2,
        "per_kwh": 0.1,
        "tariff": [["07:00", 0.3], ["22:00", 0.2]],
        "capital_days": 1000,
        "spare_percent": 10,
    },
    "types": {
        "battery": {
            "per_unit": 200_000,
            "capital_days": 2000,
            "per_km": 0.25,
            "battery_kwh": 100,
            "soc_min_percent": 10,
            "soc_max_percent": 90,
            "kwh_per_km": 1,
            "aux_kwh_per_minute": 0.1,
            "max_charge_kw": 120,
        },
        "diesel": {"per_unit": 100_000, "capital_days": 2000, "per_km": 1},
    },
    "hubs": {
        "G": {"depot": True, "posts": 1, "max_posts": 1, "power_kw": 60, "per_post": 5000, "per_peak_kw": 0.5},
        "B": {"max_posts": 1, "power_kw": 300, "per_post": 20_000, "per_site": 10_000, "per_peak_kw": 0.25},
    },
}
TRIPS = (
    Trip("t1", "1", "A", "B", 420, 480, 30, "early"),
    Trip("t3", "2", "A", "A", 450, 550, 50, "loop", types=("diesel",), layover=0),
    Trip("t2", "1", "B", "A", 500, 560, 30, "early", energy_factor=1.2),
)
LINKS = (Link("A", "B", 20, 29.5), Link("A", "G", 5, 10), Link("B", "G", 25, 40))


def small_trip_case(changes=None):
    return TripCase(TripSettings.model_validate(SETTINGS), TRIPS, LINKS).with_settings(changes or {})


def run(trip):
    return Activity("trip", trip.origin, trip.start, trip.end, trip.destination, trip=trip.trip_id)


def deadhead(origin, destination, start, end):
    return Activity("deadhead", origin, start, end, destination)


def charge(hub, start, end, kwh):
    return Activity("charge", hub, start, end, kwh=kwh)


def small_trip_plan():
    """The battery holds 90 kWh, then 84, 48, 68, 26, 20 and 90."""
    first, loop, second = map(run, TRIPS)
    battery = (
        deadhead("G", "A", 405, 415),
        first,
        charge("B", 480, 492, 20),
        second,
        deadhead("A", "G", 566, 576),
        charge("G", 1380, 1520, 70),
    )
    diesel = (deadhead("G", "A", 440, 450), loop, deadhead("A", "G", 550, 560))
    return Plan({"B": 1}, (Duty("G", battery, "battery"), Duty("G", diesel, "diesel")), format=2)


def with_duty(plan, number, **changes):
    units = list(plan.units)
    units[number - 1] = replace(units[number - 1], **changes)
    return replace(plan, units=tuple(units))


def with_activity(plan, number, position, *others, **changes):
    """That activity changed; or, with no changes, replaced by the others."""
    activities = list(plan.units[number - 1].activities)
    activities[position : position + 1] = [replace(activities[position], **changes)] if changes else others
    return with_duty(plan, number, activities=tuple(activities))


def plan_of_blocks(case, type_name):
    """One bus for each of today's blocks, from the first depot, refilled evenly over all its time there."""
    depot, bus, units = case.depots[0], case.settings.types[type_name], []
    for trips in case.blocks.values():
        (out_km, out_minutes) = case.deadheads[depot, trips[0].origin]
        (home_km, home_minutes) = case.deadheads[trips[-1].destination, depot]
        leaves, rested = trips[0].start - out_minutes, trips[-1].end + case.layover_minutes(trips[-1])
        activities = [
            deadhead(depot, trips[0].origin, leaves, trips[0].start),
            *map(run, trips),
            deadhead(trips[-1].destination, depot, rested, rested + home_minutes),
        ]
        if bus.has_battery:
            kwh = math.fsum(bus.kwh_used(trip.km, trip.minutes, trip.energy_factor) for trip in trips)
            kwh += bus.kwh_used(out_km + home_km, out_minutes + home_minutes)
            activities.append(charge(depot, rested + home_minutes, leaves + 1440, kwh))
        units.append(Duty(depot, tuple(activities), type_name))
    return Plan({depot: len(units)} if bus.has_battery else {}, tuple(units), format=2)
