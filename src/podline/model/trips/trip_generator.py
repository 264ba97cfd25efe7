"""A generated agency: routes with peaks around a few stations, one garage, and the blocks that run them today."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from podline.model import default_bus
from podline.model.errors import InputError
from podline.model.line import Link
from podline.model.settings import parse_table
from podline.model.trips.trip_case import MAX_TRIPS, Trip, TripCase
from podline.model.trips.trip_settings import TripSettings

GARAGE = "Garage"
_FEWEST_TRIPS = 10
_TRIPS_PER_ROUTE = 70
_ROUTES_PER_STATION = 8
_ROAD_FACTOR = 1.25
_EMPTY_KM_PER_HOUR = 30
_LAYOVER_MINUTES, _LAYOVER_PERCENT = 3, 10
_LONGEST_WAIT_MINUTES = 60
"""Within one of today's blocks; a bus that would wait longer goes home."""
_GRID_HOURS = 6
"""The garage's connection carries the trips' energy in so many hours, which a night only just has."""
_CENTRE = 52.0, 5.0
_KM_PER_DEGREE = 111.2

Point = tuple[float, float]
"""In km east and north of the centre."""


@dataclass(frozen=True)
class _GeneratedRoute:
    name: str
    ends: tuple[str, str]
    km: float
    km_per_hour: float
    first: int
    last: int
    """The minutes of its first and last departures."""
    weight: float
    """Its share of the trips, against other routes."""


def generate_trip_case(trips: int = 300, *, seed: int = 0) -> TripCase:
    """A made-up agency with that many trips on a weekday, to be run on batteries. One seed gives one case."""
    if not _FEWEST_TRIPS <= trips <= MAX_TRIPS:
        raise InputError(f"a generated timetable has {_FEWEST_TRIPS} to {MAX_TRIPS:,} trips, not {trips:,}")
    draw = random.Random(seed)
    points, routes = _town(max(2, round(trips / _TRIPS_PER_ROUTE)), draw)
    timetable = [
        trip
        for route, count in zip(routes, _shares(trips, [route.weight for route in routes]), strict=True)
        for trip in _in_blocks(sorted(_trips_of(route, count, draw), key=lambda trip: trip.start))
    ]
    timetable.sort(key=lambda trip: (trip.start, trip.end, trip.trip_id))
    links = tuple(_link(points, *ends) for ends in combinations(sorted(points), 2))
    settings = _settings(timetable, routes, seed)
    return TripCase(settings, tuple(timetable), links, places={hub: _place(at) for hub, at in points.items()})


def _town(count: int, draw: random.Random) -> tuple[dict[str, Point], list[_GeneratedRoute]]:
    """Most routes run from a station to a terminus of their own; some cross to the terminus of another."""
    stations = math.ceil(count / _ROUTES_PER_STATION)
    radius = min(12.0, 2.0 * math.sqrt(stations - 1))
    points = {GARAGE: _around((0.0, 0.0), draw.uniform(2, 4), draw)}
    for number in range(1, stations + 1):
        points[f"Station {number}"] = _around((0.0, 0.0), radius * math.sqrt(draw.random()), draw)
    routes: list[_GeneratedRoute] = []
    for number in range(1, count + 1):
        station, terminus = f"Station {number % stations + 1}", f"Terminus {number}"
        if number > 4 and draw.random() < 0.2:
            terminus = draw.choice(routes).ends[1]
        else:
            points[terminus] = _around(points[station], draw.uniform(4, 11), draw)
        km = round(max(3.0, math.dist(points[station], points[terminus]) * draw.uniform(1.25, 1.5)), 1)
        weight = draw.uniform(0.5, 1.5)
        first = 5 * 60 + round(75 * (1.5 - weight)) + draw.randrange(15)
        last = 19 * 60 + round(300 * (weight - 0.5))
        km_per_hour = min(32.0, draw.uniform(14, 19) + 0.6 * km)
        routes.append(_GeneratedRoute(str(number), (station, terminus), km, km_per_hour, first, last, weight))
    return points, routes


def _around(centre: Point, km: float, draw: random.Random) -> Point:
    angle = draw.uniform(0, math.tau)
    return centre[0] + km * math.cos(angle), centre[1] + km * math.sin(angle)


def _shares(total: int, weights: Sequence[float]) -> list[int]:
    """Whole numbers in those proportions that add up to the total."""
    ends = [round(total * sum(weights[:count]) / sum(weights)) for count in range(len(weights) + 1)]
    return [ends[position + 1] - ends[position] for position in range(len(weights))]


def _rush(minute: float) -> float:
    """1 at the height of the morning and the evening peak, and 0 far from both."""
    return math.exp(-(((minute - 7.75 * 60) / 70) ** 2)) + math.exp(-(((minute - 17 * 60) / 85) ** 2))


def _trips_of(route: _GeneratedRoute, count: int, draw: random.Random) -> Iterator[Trip]:
    """Round trips that leave more often in the peaks, and half as often in the evening. Peaks are slower too."""
    minutes = range(route.first, route.last)
    rates = [(1 + 0.6 * _rush(minute)) * (0.5 if minute > 19.5 * 60 else 1) for minute in minutes]
    per_round_trip = sum(rates) / math.ceil(count / 2)
    made, waited = 0, per_round_trip
    for minute, rate in zip(minutes, rates, strict=True):
        if waited >= per_round_trip:
            waited, start = waited - per_round_trip, minute
            for origin, destination in (route.ends, route.ends[::-1])[: count - made]:
                made += 1
                end = start + round(60 * route.km / route.km_per_hour * (1 + 0.2 * _rush(start)))
                trip = Trip(f"{route.name}-{made}", route.name, origin, destination, start, end, route.km)
                yield trip
                start = _rested(trip) + draw.randrange(4)
        waited += rate


def _rested(trip: Trip) -> int:
    return trip.end + max(_LAYOVER_MINUTES, math.ceil(trip.minutes * _LAYOVER_PERCENT / 100))


def _in_blocks(trips: Sequence[Trip]) -> Iterator[Trip]:
    """As by hand: buses keep to their route, and each trip takes the bus that came in last."""
    last_trips: dict[str, Trip] = {}
    for trip in trips:
        waiting = [
            last
            for last in last_trips.values()
            if last.destination == trip.origin and _rested(last) <= trip.start <= last.end + _LONGEST_WAIT_MINUTES
        ]
        block = max(waiting, key=_rested).block_id if waiting else f"{trip.route}/{len(last_trips) + 1}"
        last_trips[block] = replace(trip, block_id=block)
        yield last_trips[block]


def _link(points: dict[str, Point], origin: str, destination: str) -> Link:
    km = round(max(0.2, _ROAD_FACTOR * math.dist(points[origin], points[destination])), 1)
    return Link(origin, destination, km, math.ceil(1 + 60 * km / _EMPTY_KM_PER_HOUR))


def _place(point: Point) -> tuple[float, float]:
    east = point[0] / (_KM_PER_DEGREE * math.cos(math.radians(_CENTRE[0])))
    return round(_CENTRE[0] + point[1] / _KM_PER_DEGREE, 5), round(_CENTRE[1] + east, 5)


def _settings(trips: Sequence[Trip], routes: Sequence[_GeneratedRoute], seed: int) -> TripSettings:
    kwh = default_bus.KWH_PER_KM * sum(trip.km for trip in trips)
    garage = {
        **default_bus.DEPOT_POST,
        "depot": True,
        "max_posts": len({trip.block_id for trip in trips}),
        "per_site": 140_000,
        "grid_kw": max(2 * default_bus.DEPOT_POST_KW, 50 * math.ceil(kwh / _GRID_HOURS / 50)),
        "per_peak_kw": 0.2,
    }
    on_road = {**default_bus.FAST_POST, "max_posts": 4, "per_peak_kw": 0.2}
    types = default_bus.default_types()
    types["diesel"] = types["diesel"].model_copy(update={"max_units": 0})
    settings = {
        "name": f"A generated agency of {len(trips):,} trips",
        "operations": {
            "layover_minutes": _LAYOVER_MINUTES,
            "layover_percent": _LAYOVER_PERCENT,
            "min_charge_minutes": 3,
        },
        "costs": {
            "per_vehicle_minute": default_bus.DRIVER_PER_MINUTE,
            "per_charge": 0.5,
            "per_kwh": 0.1,
            "tariff": [["07:00", 0.16], ["17:00", 0.26], ["21:00", 0.1]],
            "capital_days": default_bus.CAPITAL_DAYS,
            "spare_percent": 10,
        },
        "about": {
            "source": f"Generated with seed {seed}; its routes, trips and blocks are made up",
            "days_per_year": 255,
            "assumed": ["the buses, the chargers and all prices"],
        },
        "types": types,
        "hubs": {GARAGE: garage} | dict.fromkeys(sorted({route.ends[0] for route in routes}), on_road),
    }
    return parse_table(TripSettings, settings)
