"""A route from a GTFS feed: the main pattern of each direction, its distances and its timetable."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from difflib import SequenceMatcher
from functools import cache

import numpy as np
import polars as pl

from podline.importing.days import Calendar, DaySelection, date_ranges, dropped_so_far, typical_date
from podline.importing.feeds.feed import Feed
from podline.importing.feeds.feed_trips import FeedTrip, read_trips
from podline.importing.feeds.geometry import (
    KM_PER_UNIT,
    UNIT_NAMES,
    USUAL_DETOUR,
    distance_unit,
    km_along_shape,
    km_between,
    plausible,
    straight_km,
)
from podline.importing.feeds.route import Course, Place, Route, Timetable, Trips, loop_split, refuse_split, text_key
from podline.importing.feeds.running_times import filled_times
from podline.importing.log import Log, counted
from podline.model.arrays import Floats
from podline.model.errors import InputError
from podline.model.limits import MAX_STOPS

_SAME_PLACE_KM = 0.5


class _Stops:
    """The stops that the route's trips call at."""

    def __init__(self, places: Mapping[str, Place], stations: Mapping[str, str]) -> None:
        self.places, self.stations = places, stations

    def pattern(self, trip: FeedTrip) -> tuple[str, ...]:
        """Which platform of a station a trip uses does not change its pattern."""
        return tuple(self.stations[stop] for stop in trip.stops)

    def points(self, trip: FeedTrip) -> Floats:
        return np.array([(self.places[stop].lat, self.places[stop].lon) for stop in trip.stops], dtype=float)

    def is_loop(self, trip: FeedTrip) -> bool:
        points, pattern = self.points(trip), self.pattern(trip)
        gap_km = km_between(points[0], points[-1])
        return pattern[0] == pattern[-1] or bool(gap_km < min(_SAME_PLACE_KM, 0.1 * straight_km(points).sum()))

    def main(self, trips: Sequence[FeedTrip]) -> FeedTrip:
        """A trip of the most frequent pattern, the longest among equals, with its most usual platforms and shape."""
        patterns = Counter(map(self.pattern, trips))
        kinds = Counter((trip.stops, trip.shape) for trip in trips)
        return max(
            trips,
            key=lambda trip: (
                patterns[self.pattern(trip)],
                len(trip.stops),
                trip.shape is not None,
                kinds[trip.stops, trip.shape],
                -np.nanmin(trip.minutes),
            ),
        )

    def runs_against(self, trip: FeedTrip, main: FeedTrip) -> bool:
        """Whether a trip passes the stops of the main one in mostly falling order."""
        apart = np.nan_to_num(km_between(self.points(trip)[:, None], self.points(main)), nan=np.inf)
        apart[np.equal.outer(self.pattern(trip), self.pattern(main))] = 0
        nearest = apart.argmin(axis=1)[np.isfinite(apart.min(axis=1))]
        return bool(np.triu(np.sign(nearest - nearest[:, None])).sum() < 0)


def feed_route(
    feed: Feed, wanted: Sequence[str], day: date | None, selection: DaySelection, split_at: str | None, log: Log
) -> Route:
    routes = feed.routes(wanted, log)
    name = routes[0].short_name or routes[0].route_id
    name = name if name.lower().startswith("route") else f"route {name}"
    trips, times, other_trips = read_trips(feed, [route.route_id for route in routes], name, log)
    places, stations, known = feed.places(times.frame["stop_id"].unique().to_list())
    times.refuse(~times.frame["stop_id"].is_in(list(places)), "stop_id", "is not in stops.txt")
    if (longest := max(len(trip.stops) for trip in trips)) > MAX_STOPS:
        raise InputError(f"{times.name}: a trip of {name} has {longest} stops, more than the limit of {MAX_STOPS}")
    stops, calendar = _Stops(places, stations), feed.calendar({trip.service for trip in trips})
    listed = calendar.weekly.keys() | calendar.exceptions.keys()
    if not any(trip.service in listed for trip in trips):
        raise InputError(f"{feed.path}: {name} never runs: its service_id '{trips[0].service}' is in no calendar")
    log.count(
        "dropped", sum(trip.service not in listed for trip in trips), "trip", "whose service_id is in no calendar"
    )
    sides = _directions(trips, stops, log)
    day = _service_day(calendar, sides, day, selection, f"{feed.path}: {name}", log)
    running = [[trip for trip in side if calendar.runs(trip.service, day)] for side in sides]
    ids = ", ".join(route.route_id for route in routes)
    log.count("read", sum(map(len, running)), "trip", f"of {name} (id {ids}) on {day:%A} {day}, from {feed.path}")
    busiest = int(len(running[1]) > len(running[0]))
    if is_loop := stops.is_loop(stops.main(running[busiest])):
        log.count("dropped", len(running[1 - busiest]), "trip", "in the other direction than the loop")
        sides, running = [sides[busiest]], [running[busiest]]
        mains = [stops.main(running[0])]
    else:
        _refuse_one_way(running, sides, stops, f"{feed.path}: {name}", day, log)
        refuse_split(name, split_at)
        mains = [stops.main([trip for trip in side if not stops.is_loop(trip)]) for side in running]
    shapes, courses = _shapes(feed, {trip.shape for trip in mains if trip.shape}), []
    for word, main, side in zip(("the loop",) if is_loop else ("up", "down"), mains, running, strict=False):
        km = _distances(main, stops, shapes.get(main.shape or ""), word, feed, log)
        labelled = len({trip.direction for trip in mains}) == len(mains)
        called = (replace(places[stop], number=number) for stop, number in zip(main.stops, main.numbers, strict=True))
        courses.append(Course(tuple(called), km, main.direction if labelled else None))
        same = sum(stops.pattern(trip) == stops.pattern(main) for trip in side)
        log.note(
            "read", f"the main pattern of {word} covers {same} of {counted(len(side), 'trip')} ({same / len(side):.0%})"
        )
    blank = sum(int(np.isnan(trip.minutes).sum()) for side in running for trip in side)
    log.count("repaired", blank, "blank time", "between timepoints, interpolated by distance")
    timetable = Timetable(
        day,
        calendar,
        tuple(_on_course(*each, stops) for each in zip(sides, mains, courses, strict=True)),
        times.frame.select(trip="trip_id", seq=times.integers("stop_sequence"), stop="stop_id").unique(["trip", "seq"]),
        other_trips,
    )
    return Route(
        name=str(routes[0]),
        source=f"GTFS feed {feed.path.resolve().name}, {name} on {day}",
        courses=tuple(courses),
        split=loop_split(f"{feed.path}: {name}", courses[0], split_at) if is_loop else None,
        keys=frozenset(text_key(text) for route in routes for text in route[:3] if text),
        known_stops=known,
        timetable=timetable,
        about=feed.about(routes[0].agency_id),
    )


def _directions(trips: list[FeedTrip], stops: _Stops, log: Log) -> list[list[FeedTrip]]:
    """The trips of up and those of down."""
    if {trip.direction for trip in trips} == {"0", "1"}:
        sides = [[trip for trip in trips if trip.direction == label] for label in "01"]
        up, down = map(stops.main, sides)
        if stops.is_loop(up) or stops.is_loop(down) or stops.runs_against(down, up):
            return sides
    main = stops.main(trips)
    if stops.is_loop(main):
        return [[trip for trip in trips if (trip.direction == main.direction) == same] for same in (True, False)]
    against = {key: stops.runs_against(trip, main) for key, trip in {trip.stops: trip for trip in trips}.items()}
    sides = [[trip for trip in trips if against[trip.stops] == back] for back in (False, True)]
    log.note("assumed", "direction_id does not tell the two directions apart, so the order of the stops does")
    if not sides[1]:
        return sides

    def precedence(side: list[FeedTrip]) -> tuple[object, ...]:
        typical = stops.main(side)
        return typical.direction or "", min(np.nanmin(trip.minutes) for trip in side), *stops.points(typical)[0]

    return sorted(sides, key=precedence)


def _service_day(
    calendar: Calendar, sides: list[list[FeedTrip]], day: date | None, selection: DaySelection, name: str, log: Log
) -> date:
    up, down = (calendar.trips_by_date(trip.service for trip in side) for side in sides)
    trips = up + down
    if not trips:
        raise InputError(f"{name} runs on no date of the feed's calendar")
    if day is None:
        day = typical_date({each: trips[each] for each in up.keys() & down.keys()} or trips, selection)
        log.note("assumed", f"{day:%A} {day} is a typical day of the timetable; --date chooses another")
    elif not any(calendar.runs(trip.service, day) for side in sides for trip in side):
        raise InputError(f"{name} has no service on {day:%A} {day}. It runs on {date_ranges(sorted(trips))}")
    return day


def _refuse_one_way(
    running: list[list[FeedTrip]], sides: list[list[FeedTrip]], stops: _Stops, name: str, day: date, log: Log
) -> None:
    through = [[trip for trip in side if not stops.is_loop(trip)] for side in running]
    if not all(through):
        main = stops.main(through[0] or through[1])
        ends = " to ".join(f"'{stops.places[main.stops[end]].name}'" for end in (0, -1))
        when = f" on {day}" if all(sides) else ""
        raise InputError(
            f"{name} runs one way only{when}, from {ends}, and a case needs two directions. If the way back is a "
            f"route of its own, give --route for each, or the short name that they share. {dropped_so_far(log)}".strip()
        )


def _shapes(feed: Feed, wanted: set[str]) -> dict[str, Floats]:
    if not wanted or not feed.has("shapes.txt"):
        return {}
    columns = "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence"
    table = feed.table("shapes.txt", columns, keep=pl.col("shape_id").is_in(list(wanted)))
    frame = table.frame.select("shape_id", *(table.numbers(column, signed=True) for column in columns.split()[1:]))
    parts = frame.sort("shape_pt_sequence").partition_by("shape_id")
    return {part[0, 0]: part[:, 1:3].to_numpy() for part in parts if part.height > 1}


def _distances(trip: FeedTrip, stops: _Stops, shape: Floats | None, word: str, feed: Feed, log: Log) -> Floats:
    """Each segment's length from the best source that gives a believable one."""
    points = stops.points(trip)
    straight, stated = straight_km(points), np.diff(trip.travelled)
    shaped = np.full_like(straight, np.nan)
    if shape is not None and np.isfinite(points).all():
        shaped = plausible(km_along_shape(points, shape), straight)
    sources = {"the shape": shaped, "straight lines, which are shorter than the road": straight}
    if unit := distance_unit(stated, np.where(np.isnan(shaped), straight * USUAL_DETOUR, shaped)):
        source = f"shape_dist_traveled, in {UNIT_NAMES[unit]} by the coordinates"
        sources = {source: plausible(stated * KM_PER_UNIT[unit], straight)} | sources
    km = np.full_like(straight, np.nan)
    for source, lengths in sources.items():
        taken = np.isnan(km) & np.isfinite(lengths)
        km[taken] = lengths[taken]
        log.count("assumed" if lengths is straight else "read", taken.sum(), "distance", f"of {word} from {source}")
    if np.isnan(km).any():
        stop = trip.stops[int(np.isnan(points[:, 0]).argmax())]
        raise InputError(f"{feed.files['stops.txt']}: stop '{stop}' has no coordinates, so its distance is unknown")
    return km


def _on_course(trips: list[FeedTrip], main: FeedTrip, course: Course, stops: _Stops) -> Trips:
    """The trips' times at the stops of the main pattern, for those that share at least two stops with it."""

    @cache
    def shared(pattern: tuple[str, ...]) -> list[tuple[int, int]]:
        blocks = SequenceMatcher(None, pattern, stops.pattern(main), autojunk=False).get_matching_blocks()
        return [(own + step, position + step) for own, position, size in blocks for step in range(size)]

    kept = [trip for trip in trips if len(shared(stops.pattern(trip))) > 1]
    minutes, regular = np.full((len(kept), len(course)), np.nan), np.zeros(len(kept), dtype=bool)
    for row, trip in enumerate(kept):
        own, positions = np.array(shared(stops.pattern(trip))).T
        regular[row] = own[-1] - own[0] == positions[-1] - positions[0] == len(own) - 1
        steps_km = np.nan_to_num(straight_km(stops.points(trip)), nan=1.0)
        if regular[row]:
            steps_km[own[:-1]] = course.km[positions[:-1]]
        times = filled_times(trip.minutes, np.concatenate([[0], np.cumsum(steps_km)]))
        span = slice(positions[0], positions[-1] + 1)
        minutes[row, span] = np.interp(course.along_km[span], course.along_km[positions], times[own])
        minutes[row, positions] = times[own]
    return Trips(tuple(trip.trip_id for trip in kept), tuple(trip.service for trip in kept), minutes, regular)
