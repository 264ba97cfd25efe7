"""The bus trips that a feed runs on one day."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from podline.importing.feeds.feed import Feed, FeedRoute
from podline.importing.feeds.geometry import km_between
from podline.importing.feeds.imported_route import text_key
from podline.importing.feeds.patterns import Stops
from podline.importing.feeds.route_choice import bus_routes, day_with_service, routes_text
from podline.importing.feeds.running_times import FASTEST_KMH
from podline.importing.feeds.service_year import ServiceYear, service_year
from podline.importing.feeds.trips import FeedTrip, count_trips, note_headways, read_trips, warn_of, without_twins
from podline.importing.log import Log, counted, listed
from podline.model.errors import InputError
from podline.model.trips.trip_case import DAY_MINUTES, MAX_TRIPS

_MISPLACED_KM = 20.0
_USUAL_KEPT_SHARE = 0.9


@dataclass(frozen=True)
class ServiceDay:
    day: date
    routes: dict[str, FeedRoute]
    """By id, those that have trips."""
    trips: list[FeedTrip]
    stops: Stops
    year: ServiceYear


def read_service_day(
    feed: Feed, lines: Sequence[str], agencies: Sequence[str], day: date | None, log: Log
) -> ServiceDay:
    """Every bus route, or those named; on a typical weekday if no day is given."""
    offered = _of_agencies(feed, agencies)
    chosen = feed.routes(offered, lines, "--line", log) if lines else bus_routes(feed, offered, log)
    routes = {route.route_id: route for route in chosen}
    is_stray = ~pl.col("route_id").is_in([route.route_id for route in feed.all_routes()]).fill_null(False)
    warn_of(feed.table("trips.txt", "route_id trip_id", keep=is_stray), "route_id", "is not in routes.txt", log)
    counts = count_trips(feed, routes)
    if not counts:
        raise InputError(f"{feed.files['trips.txt']}: has no trips of {routes_text(chosen)}")
    calendar = feed.calendar({service for service, _ in counts})
    day = day_with_service(feed, counts, calendar, day, log)
    services = {service for service, _ in counts if calendar.runs(service, day)}
    trips, times, _ = read_trips(feed, routes, log, services, strict_sequence=False)
    places, stations, _ = feed.places(times.frame["stop_id"].unique().to_list())
    times.refuse(~times.frame["stop_id"].is_in(list(places)), "stop_id", "is not in stops.txt")
    log.trips.read = len(trips)
    running = {trip.route_id for trip in trips}
    when = f"on {day:%A} {day}, from {feed.path}"
    log.count("read", len(trips), "trip", f"of {routes_text([routes[key] for key in routes if key in running])} {when}")
    if idle := [route for route in chosen if route.route_id not in running]:
        log.note("warning" if lines else "dropped", f"{routes_text(idle)}: no service on {day}")
    trips = _usable(trips, times.name, log)
    if len(trips) > MAX_TRIPS:
        raise InputError(
            f"{feed.path}: {len(trips):,} trips on {day} are more than the limit of {MAX_TRIPS:,}; "
            "choose one operator with --agency, or the routes of one garage with --line"
        )
    routes = {key: routes[key] for key in sorted({trip.route_id for trip in trips})}
    if len(operators := {route.agency_id for route in routes.values()} - {""}) > 1 and not agencies and not lines:
        names = listed(_agency_name(feed, each) for each in sorted(operators))
        log.warn(f"the routes of {len(operators)} agencies share one fleet here: {names}; --agency chooses")
    stops = _with_located_ends(trips, Stops(places, stations), feed, log)
    return ServiceDay(day, routes, trips, stops, service_year(counts, calendar, day))


def _agency_name(feed: Feed, agency_id: str) -> str:
    name = feed.agencies.get(agency_id, {}).get("agency")
    return f"{name} (id {agency_id})" if name and agency_id else name or agency_id


def _of_agencies(feed: Feed, wanted: Sequence[str]) -> list[FeedRoute]:
    routes = feed.all_routes()
    if not wanted:
        return routes
    if len(feed.agencies) == 1:
        # The routes of a feed with one agency need not name it.
        routes = [route._replace(agency_id=next(iter(feed.agencies))) for route in routes]
    ids, chosen = sorted({route.agency_id for route in routes}), set()
    for text in wanted:
        by_name = [key for key in ids if text_key(text) == text_key(feed.agencies.get(key, {}).get("agency", ""))]
        if not (found := [text] if text in ids else by_name):
            choices = listed((_agency_name(feed, key) for key in ids), 30)
            raise InputError(f"--agency '{text}': no route of the feed has that agency; they have {choices or 'none'}")
        chosen.update(found)
    return [route for route in routes if route.agency_id in chosen]


def _usable(trips: Sequence[FeedTrip], file: str, log: Log) -> list[FeedTrip]:
    endless = [trip for trip in trips if not trip.fault and trip.duration >= DAY_MINUTES]
    if endless:
        log.warn(f"{file}: trip {endless[0].trip_id} lasts a day or more, which no bus can repeat daily; correct it")
        trips = [replace(trip, fault="that last a day or more") if trip in endless else trip for trip in trips]
    faults = Counter(trip.fault for trip in trips if trip.fault)
    if faults.total() == len(trips):
        found = listed(f"{counted(number, 'trip')} {fault}" for fault, number in faults.items())
        raise InputError(f"{file}: has no trip to run by the timetable on that day, only {found}")
    for fault, number in faults.items():
        log.drop_trips(number, fault)
    # One bus may be published under two route numbers, but only a block shows that.
    groups: dict[str, list[FeedTrip]] = defaultdict(list)
    for trip in trips:
        if not trip.fault:
            groups[trip.route_id].append(trip)
    once = [trip for own in groups.values() for trip in without_twins(own)]
    once = without_twins([trip for trip in once if trip.block]) + [trip for trip in once if not trip.block]
    twins = len(trips) - faults.total() - len(once)
    log.drop_trips(twins, "that stand twice in the feed, with the same stops and times and no block of their own")
    if len(once) < _USUAL_KEPT_SHARE * len(trips):
        log.warn(f"only {len(once):,} of the day's {len(trips):,} trips are in the case; the rest are under Dropped")
    note_headways(once, log)
    return once


def _with_located_ends(trips: Sequence[FeedTrip], stops: Stops, feed: Feed, log: Log) -> Stops:
    """A first or last stop without coordinates, or where no bus could get to, is put at the stop beside it."""
    places = dict(stops.places)
    for trip in {trip.stops: trip for trip in trips}.values():
        points = stops.points(trip)
        located = np.flatnonzero(np.isfinite(points[:, 0]))
        reach_km = _MISPLACED_KM + trip.duration * FASTEST_KMH / 60
        for end, inwards in (0, located), (len(points) - 1, located[::-1]):
            place, others = stops.places[trip.stops[end]], inwards[inwards != end]
            where = f"{feed.files['stops.txt']}, row {place.row}: stop {place.stop_id} ('{place.name}')"
            if place.lat is None and not len(others):
                raise InputError(f"{where} has no coordinates, and neither has another stop of trip {trip.trip_id}")
            apart = km_between(points[end], points[others[:2]])
            if place.lat is None or (len(apart) == 2 and (apart > reach_km).all()):
                cause = "has no coordinates" if place.lat is None else "lies where no bus could get to in the time"
                lat, lon = points[others[0]].tolist()
                places[trip.stops[end]] = replace(place, lat=lat, lon=lon)
                log.warn(f"{where} {cause}, so it was placed at the stop beside it; correct it in the feed")
    return Stops(places, stops.stations)
