"""Which of a feed's routes are imported, and on which day."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

from podline.importing.days import Calendar, DaySelection, date_ranges, typical_date
from podline.importing.feeds.feed import Feed, FeedRoute
from podline.importing.feeds.trips import count_trips
from podline.importing.log import Log, counted, listed
from podline.model.errors import InputError


def routes_text(routes: Sequence[FeedRoute]) -> str:
    labels = list(dict.fromkeys(route.label for route in routes))
    return f"{counted(len(labels), 'route')} ({listed(labels)})" if labels[1:] else f"route {labels[0]}"


def bus_routes(feed: Feed, routes: Sequence[FeedRoute], log: Log) -> list[FeedRoute]:
    by_vehicle: dict[str, list[FeedRoute]] = defaultdict(list)
    for route in routes:
        by_vehicle[route.vehicle].append(route)
    buses = by_vehicle.pop("bus", [])
    others = "; ".join(f"{routes_text(own)}, by {vehicle}" for vehicle, own in by_vehicle.items())
    if not buses:
        raise InputError(f"{feed.files['routes.txt']}: has no bus route, only {others}. --line plans one as buses")
    if others:
        log.note("dropped", f"what is no bus: {others}")
    return buses


def day_with_service(
    feed: Feed, counts: Mapping[tuple[str, str], int], calendar: Calendar, day: date | None, log: Log
) -> date:
    """The given day, or else a typical weekday. `counts` are trips by service and route."""
    by_service = Counter[str]()
    for (service, _), number in counts.items():
        by_service[service] += number
    known = calendar.weekly.keys() | calendar.exceptions.keys()
    lost = sum(number for service, number in by_service.items() if service not in known)
    log.count("dropped", lost, "trip", "whose service_id is in no calendar")
    if day and any(calendar.runs(service, day) for service in by_service):
        return day
    if not (by_date := calendar.trips_by_date(by_service)):
        raise InputError(f"{feed.path}: the calendar has no date on which these routes run")
    if day:
        raise InputError(
            f"{feed.path}: these routes have no service on {day:%A} {day}. They run on {date_ranges(sorted(by_date))}"
        )
    day = typical_date(by_date, DaySelection.like(None))
    log.note("assumed", f"{day:%A} {day} is a typical day of the timetable; --date chooses another")
    return day


def every_bus_line(feed: Feed, day: date | None, log: Log) -> tuple[list[list[FeedRoute]], date]:
    """Each bus route that runs on the day, as a line of its own, and that day."""
    routes = bus_routes(feed, feed.all_routes(), log)
    if not (counts := count_trips(feed, [route.route_id for route in routes])):
        raise InputError(f"{feed.files['trips.txt']}: has no trips of {routes_text(routes)}")
    calendar = feed.calendar({service for service, _ in counts})
    day = day_with_service(feed, counts, calendar, day, log)
    running = {route_id for service, route_id in counts if calendar.runs(service, day)}
    if idle := [route for route in routes if route.route_id not in running]:
        log.note("dropped", f"{routes_text(idle)}: no service on {day}")
    return [[route] for route in routes if route.route_id in running], day
