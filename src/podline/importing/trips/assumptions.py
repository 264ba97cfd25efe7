"""The buses, prices, chargers and rules that an imported case of trips assumes, sized so that it has a plan."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

from podline.importing.feeds.geometry import FAR_GARAGE_KM
from podline.importing.log import Log, counted
from podline.importing.trips.deadheads import Deadheads
from podline.importing.trips.termini import Termini
from podline.model import default_bus
from podline.model.trips.trip_case import DAY_MINUTES, Trip
from podline.model.trips.trip_settings import BusType, TripCosts, TripHub, TripOperations, TripSettings

OPERATIONS = TripOperations(layover_minutes=3, layover_percent=10, min_charge_minutes=3)
COSTS = TripCosts(
    per_vehicle_minute=default_bus.DRIVER_PER_MINUTE,
    per_charge=1,
    per_kwh=0.1,
    tariff=(("06:00", 0.16), ("22:00", 0.1)),
    capital_days=default_bus.CAPITAL_DAYS,
    spare_percent=10,
)
PHRASES = (
    "the buses, their energy use and their prices",
    "the layover",
    "the driver's pay and the tariff",
    "the chargers and where they can stand",
    "the garage's grid connection and the demand charge",
)
"""For `about.assumed`."""
_COMMENTS = {
    "about.assumed": "Take an entry out once you have put in your own figures.",
    "operations": "Assumed, all of this table. A trip with a layover of its own in trips.csv keeps that one.",
    "costs": "Assumed, all of this table: a driver at 25 an hour, cheaper energy at night, and 14 years for a charger.",
    "types.short_range": "Assumed: a 12 m battery bus with a small battery, which can take a fast charge.",
    "types.long_range": "Assumed: a 12 m battery bus with a large battery.",
    "types.diesel": "Assumed: a 12 m diesel bus. A plan has none until you raise max_units.",
}
_PER_PEAK_KW = 0.17
_GARAGE_CONNECTION = 140_000
_MOST_SITES, _POSTS_AT_A_SITE = 50, 4
_NIGHT_HOURS = 6
_BUSY_HOURS = 16
"""Of a day, how long a garage can be expected to draw all that its connection gives."""
_EMPTY_SHARE = 0.25
_GRID_STEP_KW = 500
_BATTERY_MARGIN = 1.1


def assumed_types(trips: Sequence[Trip], deadheads: Deadheads, log: Log) -> dict[str, BusType]:
    """The largest battery is raised if it could not take a bus from its garage over some trip and home."""
    types = default_bus.default_types()
    types["diesel"] = types["diesel"].model_copy(update={"max_units": 0})
    day_km = [deadheads.round_trip_km(deadheads.nearest_garage(trip), trip) for trip in trips]
    if far := [trip for trip, km in zip(trips, day_km, strict=True) if km - trip.km > 2 * FAR_GARAGE_KM]:
        log.warn(
            f"{counted(len(far), 'trip')} over {FAR_GARAGE_KM} km from any garage, such as {far[0].trip_id} of "
            f"route {far[0].route} from '{far[0].origin}'; give --garage for each garage, or choose routes with --line"
        )
    bus, longest = types["long_range"], trips[day_km.index(max(day_km))]
    assert bus.battery_kwh is not None
    needed_kwh, usable_kwh = bus.kwh_per_km * max(day_km), bus.full_kwh - bus.empty_kwh
    if needed_kwh > usable_kwh:
        battery_kwh = 10 * math.ceil(_BATTERY_MARGIN * bus.battery_kwh * needed_kwh / usable_kwh / 10)
        price = bus.per_unit + default_bus.PRICE_PER_BATTERY_KWH * (battery_kwh - bus.battery_kwh)
        types["long_range"] = bus.model_copy(update={"battery_kwh": battery_kwh, "per_unit": price})
        log.warn(
            f"the battery of long_range was raised from {bus.battery_kwh:g} to {battery_kwh:,} kWh, since trip "
            f"{longest.trip_id} of route {longest.route} is {max(day_km):,.0f} km with its way from and to the garage; "
            "a nearer garage, or diesel buses for such trips, may be the better answer"
        )
    batteries = " or ".join(f"{each.battery_kwh:g}" for each in types.values() if each.has_battery)
    log.note(
        "assumed",
        f"12 m buses with {batteries} kWh, at {bus.kwh_per_km:g} kWh a km; a diesel type with max_units = 0; a layover "
        f"of {OPERATIONS.layover_minutes:g} minutes, or {OPERATIONS.layover_percent:g} % of the trip if that is more",
    )
    return types


def assumed_hubs(trips: Sequence[Trip], termini: Termini, deadheads: Deadheads, log: Log) -> dict[str, TripHub]:
    """Each garage could refill the whole fleet in a night, and in a day even a bus of its own for every trip."""
    service_km, buses = sum(trip.km for trip in trips), 2 * most_at_once(trips)
    singly_km = sum(deadheads.round_trip_km(deadheads.nearest_garage(trip), trip) for trip in trips)
    fleet_km = (1 + _EMPTY_SHARE) * service_km + buses * (singly_km - service_km) / len(trips)
    needed_kw = default_bus.KWH_PER_KM * max(fleet_km / _NIGHT_HOURS, singly_km / _BUSY_HOURS)
    grid_kw = _GRID_STEP_KW * math.ceil(needed_kw / _GRID_STEP_KW)
    posts = max(buses, 2 * grid_kw / default_bus.DEPOT_POST_KW)
    garage = TripHub(
        depot=True,
        max_posts=10 * math.ceil(posts / 10),
        per_site=_GARAGE_CONNECTION,
        grid_kw=grid_kw,
        per_peak_kw=_PER_PEAK_KW,
    ).model_copy(update=default_bus.DEPOT_POST)
    site = TripHub(max_posts=_POSTS_AT_A_SITE, per_peak_kw=_PER_PEAK_KW).model_copy(update=default_bus.FAST_POST)
    busiest = Counter(trip.destination for trip in trips).most_common(_MOST_SITES)
    where = f"each of the {_MOST_SITES} busiest termini" if len(busiest) == _MOST_SITES else "each terminus"
    log.note(
        "assumed",
        f"{'each' if termini.garages[1:] else 'the'} garage may draw {grid_kw:,} kW and build {garage.max_posts:,} "
        f"chargers of {garage.power_kw:g} kW; {site.max_posts} of {site.power_kw:g} kW may be built at {where}; "
        f"a kW of peak costs {_PER_PEAK_KW:g} a day",
    )
    return dict.fromkeys(termini.garages, garage) | {name: site for name, _ in busiest}


def comments(settings: TripSettings) -> dict[str, str]:
    """What `case.toml` says above its tables and keys."""
    texts = _COMMENTS | {
        "": f"Imported from the {settings.about.source}.\n"
        "The figures marked as assumed are not yours: put in your own.\nThe total cost is money per day."
    }
    for name, hub in settings.hubs.items():
        if hub.depot:
            texts[f"hubs.{name}"] = "A garage. Assumed: its chargers, their power and their prices."
            texts[f"hubs.{name}.grid_kw"] = "Assumed: ample for the whole fleet. Ask your utility for the real limit."
            texts[f"hubs.{name}.per_peak_kw"] = "Assumed: about 5 for each kW and month."
        else:
            texts[f"hubs.{name}"] = "Assumed, all of this table: a place for fast chargers. max_posts = 0 rules it out."
    return texts


def most_at_once(trips: Sequence[Trip]) -> int:
    """Of a day that repeats, so the trips after midnight meet the first of the morning."""
    changes = [0] * (DAY_MINUTES + 1)
    for trip in trips:
        days, minutes = divmod(trip.end - trip.start, DAY_MINUTES)
        start = trip.start % DAY_MINUTES
        changes[0] += days + (start + minutes > DAY_MINUTES)
        changes[start] += 1
        changes[start + minutes - DAY_MINUTES if start + minutes > DAY_MINUTES else start + minutes] -= 1
    return max(accumulate(changes))
