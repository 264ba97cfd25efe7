"""Routes from a GTFS feed: the full-length pattern of each direction, its distances and its timetable."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, reduce
from itertools import pairwise
from operator import add
from typing import NamedTuple

import numpy as np
import polars as pl

from podline.formats.questions import OptionNeededError
from podline.importing.days import DaySelection, date_ranges, typical_date
from podline.importing.feeds.distances import course_of, read_shapes
from podline.importing.feeds.feed import Feed, FeedRoute
from podline.importing.feeds.geometry import FAR_ENDS_KM
from podline.importing.feeds.imported_route import (
    Course,
    ImportedRoute,
    RouteNames,
    Timetable,
    loop_split,
    refuse_split,
)
from podline.importing.feeds.misfits import on_other_roads, side_by_side
from podline.importing.feeds.patterns import Stops, directions, on_course
from podline.importing.feeds.route_choice import every_bus_line
from podline.importing.feeds.running_times import ASSUMED_KMH
from podline.importing.feeds.service_year import service_year
from podline.importing.feeds.trip_lengths import TripLength, trip_lengths
from podline.importing.feeds.trips import NO_STOPS, FeedTrip, note_headways, read_trips, without_twins
from podline.importing.log import Log, counted, listed
from podline.model.arrays import Floats
from podline.model.errors import InputError
from podline.model.limits import MAX_LINES, MAX_STOPS


@dataclass(frozen=True, eq=False)
class _Line:
    """What the user calls one line: one or more of the feed's routes."""

    routes: list[FeedRoute]
    trips: list[FeedTrip]
    log: Log

    @property
    def label(self) -> str:
        return self.routes[0].label

    @property
    def name(self) -> str:
        return self.label if self.label.lower().startswith("route") else f"route {self.label}"


class _Keeping(NamedTuple):
    keep: bool
    """Whether the timetable is kept."""
    ridden: bool
    other_roads: bool
    side_by_side: bool
    """Whether those two kinds of misfit become lines of their own."""


class FeedRoutes:
    """Reads the feed once for all lines, and gives them one day."""

    def __init__(
        self, feed: Feed, wanted: Sequence[Sequence[str]], day: date | None, selection: DaySelection, log: Log
    ) -> None:
        """`wanted` names the routes of each line. If it is empty, every bus route of the day is a line."""
        self._feed, self._all_routes = feed, feed.all_routes()
        option = "--line" if wanted[1:] else "--route"
        chosen = [feed.routes(self._all_routes, texts, option, log) for texts in wanted]
        if not wanted:
            chosen, day = every_bus_line(feed, day, log)
        ids = [route.route_id for routes in chosen for route in routes]
        if twice := [key for key, times in Counter(ids).items() if times > 1]:
            raise InputError(f"--line: the route with id {twice[0]} is given twice")
        trips, self._times, self._all_ids = read_trips(feed, ids, log)
        places, stations, self._known = feed.places(self._times.frame["stop_id"].unique().to_list())
        self._times.refuse(~self._times.frame["stop_id"].is_in(list(places)), "stop_id", "is not in stops.txt")
        self._stops, self._calendar = Stops(places, stations), feed.calendar({trip.service for trip in trips})
        self._lines = []
        for routes in chosen:
            own = [trip for trip in trips if trip.route_id in {route.route_id for route in routes}]
            line = _Line(routes, own, log)
            self._lines.append(replace(line, log=log.of_line(line.label)) if chosen[1:] else line)
        by_one_name = [line for line, texts in zip(self._lines, wanted, strict=False) if len(texts) == 1]
        self._lines = self._with_service(self._lines, day, log)
        for line in self._lines:
            self._refuse_unusable(line)
            if line in by_one_name:
                self._refuse_namesakes(line, option)
        self._sides = [
            directions([trip for trip in line.trips if not trip.fault], self._stops, line.log) for line in self._lines
        ]
        self._day = self._service_day(day, selection, log)
        shapes = {trip.shape for trip in trips if trip.shape and self._runs(trip)}
        self._shapes, self._log = read_shapes(feed, shapes), log

    def routes(self, split_at: str | None, keep_timetable: bool, ridden: bool) -> list[ImportedRoute]:
        """One for each line; more for a loop run both ways and, in a kept timetable, for trips that leave the line."""
        # Riders stay with the main line, so with riders it keeps every trip that it can.
        rules = _Keeping(keep_timetable, ridden, other_roads=not ridden, side_by_side=not ridden)
        if keep_timetable:
            rules = self._within_limits(split_at, rules)
            self._judge_layovers()
        routes = self._all_lines(self._lines, split_at, rules)
        routes = self._with_year(routes) if keep_timetable else routes
        labels = Counter(route.label for route in routes)
        return [
            replace(route, label=f"{route.label} ({number})") if labels[route.label] > 1 else route
            for number, route in enumerate(routes, 1)
        ]

    def _with_service(self, lines: list[_Line], day: date | None, log: Log) -> list[_Line]:
        """A line that does not run is left out, unless none runs."""

        def runs(trip: FeedTrip) -> bool:
            return not trip.fault and (day is None or self._calendar.runs(trip.service, day))

        running = [line for line in lines if any(map(runs, line.trips))]
        for line in lines if running else ():
            if line not in running:
                log.warn(f"{line.name} is left out: it has no trips to ride{f' on {day}' if day else ''}")
        return running or lines

    def _with_year(self, routes: list[ImportedRoute]) -> list[ImportedRoute]:
        counts = Counter((trip.service, trip.route_id) for line in self._lines for trip in line.trips)
        year = service_year(counts, self._calendar, self._day)
        self._log.note("assumed", f"a year has {counted(year.days, 'such day')}: {year.reason}")
        return [replace(route, days_per_year=year.days) for route in routes]

    def _all_lines(self, lines: Sequence[_Line], split_at: str | None, rules: _Keeping) -> list[ImportedRoute]:
        pairs = zip(lines, self._sides, strict=True)
        return [route for line, sides in pairs for route in self._routes_of(line, sides, split_at, rules)]

    def _within_limits(self, split_at: str | None, rules: _Keeping) -> _Keeping:
        """The rules that give most trips a line of their own without making the case too large."""
        unheard = [replace(line, log=Log()) for line in self._lines]
        plainest = rules._replace(other_roads=False, side_by_side=False)
        for tried in dict.fromkeys([rules, rules._replace(side_by_side=False), plainest]):
            routes = self._all_lines(unheard, split_at, tried)
            stops = sum(len(course) for route in routes for course in route.courses)
            if len(routes) <= MAX_LINES and (stops <= MAX_STOPS or tried == plainest):
                return tried
        raise InputError(
            f"{counted(len(self._lines), 'route')} and the variants that their other trips need make {len(routes)} "
            f"lines, which are more than the limit of {MAX_LINES}. --trips, in place of --keep-timetable, has no lines "
            "and takes a whole agency"
        )

    @cached_property
    def _lengths(self) -> dict[FeedTrip, TripLength]:
        trips = [trip for line in self._lines for trip in line.trips if not trip.fault and self._runs(trip)]
        agency_of = {route.route_id: route.agency_id for line in self._lines for route in line.routes}
        return dict(zip(trips, trip_lengths(trips, self._stops, self._feed, agency_of, Log()), strict=True))

    def _judge_layovers(self) -> None:
        trips = self._today([trip for line in self._lines for trip in line.trips if trip.block and not trip.fault])
        trips.sort(key=lambda trip: (trip.block, np.nanmin(trip.minutes)))
        at_once = sum(
            before.block == after.block and 0 <= after.minutes[0] - before.minutes[-1] < 1
            for before, after in pairwise(trips)
        )
        if at_once:
            self._log.warn(
                f"today's blocks go on to the next trip without a layover {counted(at_once, 'time')}, but a turn here "
                "takes a minute or more, so a plan may need more buses than today; --trips keeps a layover of 0"
            )

    def _runs(self, trip: FeedTrip) -> bool:
        return self._calendar.runs(trip.service, self._day)

    def _today(self, trips: Sequence[FeedTrip]) -> list[FeedTrip]:
        """The trips of the day, those that stand twice only once."""
        return without_twins([trip for trip in trips if self._runs(trip)])

    def _refuse_unusable(self, line: _Line) -> None:
        feed, faults = self._feed, Counter(trip.fault for trip in line.trips)
        if not line.trips:
            raise InputError(f"{feed.files['trips.txt']}: {line.name} has no trips")
        if faults.keys() == {NO_STOPS}:
            trips = counted(len(line.trips), "trip")
            raise InputError(f"{self._times.name}: has no stop times for the {trips} of {line.name}")
        if None not in faults:
            found = listed(f"{counted(number, 'trip')} {fault}" for fault, number in faults.items())
            raise InputError(f"{self._times.name}: {line.name} has no trip to ride by the timetable, only {found}")
        if (most := max(len(trip.stops) for trip in line.trips)) > MAX_STOPS:
            raise InputError(f"{self._times.name}: a trip of {line.name} has {most} stops; the limit is {MAX_STOPS}")
        known = self._calendar.weekly.keys() | self._calendar.exceptions.keys()
        lost = [trip for trip in line.trips if trip.service not in known]
        if len(lost) == len(line.trips):
            raise InputError(
                f"{feed.path}: {line.name} never runs: its service_id '{lost[0].service}' is in no calendar"
            )
        line.log.count("dropped", len(lost), "trip", "whose service_id is in no calendar")

    def _refuse_namesakes(self, line: _Line, option: str) -> None:
        by_route = {
            route: self._stops.commonest(own)
            for route in line.routes
            if (own := [trip for trip in line.trips if trip.route_id == route.route_id and not trip.fault])
        }
        first, *others = by_route.values()
        if not all(self._stops.share_streets(first, other) for other in others):
            options = listed(f"{route.route_id} ({route})" for route in by_route)
            raise OptionNeededError(
                f"{self._feed.files['routes.txt']}: the routes named '{line.label}' run in different places; in place "
                f"of the name, give one of the ids {options}",
                others=[(option, route.route_id) for route in by_route],
                replacing=line.label,
            )

    def _service_day(self, day: date | None, selection: DaySelection, log: Log) -> date:
        by_line = []
        for line, sides in zip(self._lines, self._sides, strict=True):
            name = f"{self._feed.path}: {line.name}"
            up, down = (self._calendar.trips_by_date(trip.service for trip in side) for side in sides)
            if not (trips := up + down):
                raise InputError(f"{name} runs on no date of the feed's calendar")
            if day and not any(self._calendar.runs(trip.service, day) for side in sides for trip in side):
                raise InputError(f"{name} has no service on {day:%A} {day}. It runs on {date_ranges(sorted(trips))}")
            by_line.append(Counter({each: trips[each] for each in up.keys() & down.keys()}) or trips)
        if day is None:
            together = {each: n for each, n in reduce(add, by_line).items() if all(each in own for own in by_line)}
            if not together:
                dates = (
                    f"{line.name} on {date_ranges(sorted(own))}" for line, own in zip(self._lines, by_line, strict=True)
                )
                raise InputError(f"{self._feed.path}: the lines share no day of service: {'; '.join(dates)}")
            day = typical_date(together, selection)
            log.note("assumed", f"{day:%A} {day} is a typical day of the timetable; --date chooses another")
        return day

    def _routes_of(
        self, line: _Line, sides: list[list[FeedTrip]], split_at: str | None, rules: _Keeping
    ) -> list[ImportedRoute]:
        stops, log, running = self._stops, line.log, list(map(self._today, sides))
        self._account_for(line, [trip for side in running for trip in side])
        busiest = int(len(running[1]) > len(running[0]))
        through = [[trip for trip in side if not stops.is_loop(trip)] for side in running]
        is_loop, reverse = stops.is_loop(stops.commonest(running[busiest])), list[FeedTrip]()
        way_back: list[FeedTrip] = []
        if is_loop:
            groups, mains = [sides[busiest]], [stops.commonest(running[busiest])]
            if split_at is not None:
                log.drop_trips(len(running[1 - busiest]), "in the other direction than the loop that is split")
            elif running[1 - busiest]:
                reverse = sides[1 - busiest]
        elif all(through):
            groups, mains = sides, stops.full_length(through)
            apart = [stops.km_apart(mains[0].stops[end], mains[1].stops[-1 - end]) for end in (0, -1)]
            if rules.keep and not rules.ridden and any(km > FAR_ENDS_KM for km in apart):
                # As two one-way lines, the way between those ends is an empty run that takes its time.
                groups, mains, way_back = sides[:1], mains[:1], running[1]
        else:
            groups, mains = [sides[0] + sides[1]], stops.full_length([through[busiest]])
            hint = "If the way back is a route of its own, give both: --route A --route B, or --line A+B"
            log.note("assumed", f"{line.name} runs one way only on {self._day}. {hint}")
        if not is_loop:
            refuse_split(line.name, split_at)
        route, strays = self._route(line, groups, mains, rules, log)
        if split_at is not None:
            route = replace(route, split=loop_split(f"{self._feed.path}: {line.name}", route.courses[0], split_at))
        routes = [route]
        if reverse:
            label = f"{line.label} reverse"
            log.note("read", f"the trips of the loop's other direction are a line of their own, '{label}'")
            other, more = self._route(
                line, [reverse], [stops.commonest(self._today(reverse))], rules, log.of_line(label)
            )
            routes, strays = [replace(route, has_twin=True), replace(other, label=label, has_twin=True)], strays + more
        return routes + self._variants(line, strays + way_back, rules)

    def _account_for(self, line: _Line, usable: list[FeedTrip]) -> None:
        log, today = line.log, [trip for trip in line.trips if self._runs(trip)]
        ids = ", ".join(route.route_id for route in line.routes)
        log.trips.read += len(today)
        when = f"on {self._day:%A} {self._day}, from {self._feed.path}"
        log.count("read", len(today), "trip", f"of {line.name} (id {ids}) {when}")
        for fault, number in Counter(trip.fault for trip in today if trip.fault).items():
            log.drop_trips(number, fault)
        twins = sum(not trip.fault for trip in today) - len(usable)
        log.drop_trips(twins, "that stand twice in the feed, with the same stops and times")
        note_headways(usable, log)
        blank = sum(int(np.isnan(trip.minutes).sum()) for trip in usable)
        log.count("repaired", blank, "blank time", "between timepoints, interpolated by distance")
        open_ended = sum(np.isnan(trip.minutes[[0, -1]]).any() for trip in usable)
        how = f"without a time at the first or last stop, run there at {ASSUMED_KMH:g} km/h"
        log.count("assumed", open_ended, "trip", how)

    def _route(
        self, line: _Line, groups: list[list[FeedTrip]], mains: list[FeedTrip], rules: _Keeping, log: Log
    ) -> tuple[ImportedRoute, list[FeedTrip]]:
        """For a kept timetable, also the day's trips that it does not hold."""
        stops, courses, placed, strays = self._stops, [], [], []
        is_loop = len(mains) == 1 and stops.is_loop(mains[0])
        for word, main, group in zip(("the loop",) if is_loop else ("up", "down"), mains, groups, strict=False):
            course = course_of(main, stops, self._shapes.get(main.shape or ""), word, self._feed, log)
            courses.append(
                course if len({each.direction for each in mains}) == len(mains) else replace(course, label=None)
            )
            (trips, rows), today = on_course(group, main, course, stops), self._today(group)
            inside = {trip: trips.minutes[row] for row, trip in enumerate(rows) if trips.within[row]}
            if rules.keep:
                # The main trip comes first, so that it is never the one that gives way.
                ordered = sorted(today, key=lambda trip: trip is not main)
                times_of = {trip: inside[trip] for trip in ordered if trip in inside}
                for trip in self._misfits(times_of, main, course, rules, word, line.log):
                    del inside[trip]
                trips = replace(trips, within=np.array([trip in inside for trip in rows]))
            placed.append(trips)
            same = sum(stops.pattern(trip) == stops.pattern(main) for trip in today)
            share = f"{same} of {counted(len(today), 'trip')} ({same / len(today):.0%})"
            log.note("read", f"the main pattern of {word} covers {share}")
            leaving, shared = [trip for trip in today if trip not in inside], set(trips.ids)
            if rules.keep:
                strays += leaving
            else:
                apart = sum(trip.trip_id not in shared for trip in leaving)
                log.drop_trips(apart, f"that share fewer than two stops with {word}")
                cut = f"that start or end off {word}, kept for the stretch that they share with it"
                log.count("repaired", len(leaving) - apart, "trip", cut)
        ours = pl.Series([trip.trip_id for group in groups for trip in group]).implode()
        times = self._times.where(pl.col("trip_id").is_in(ours))
        calls = times.frame.select(trip="trip_id", seq=times.integers("stop_sequence"), stop="stop_id")
        others = self._all_ids.filter(~self._all_ids.is_in(ours))
        route = ImportedRoute(
            name=str(line.routes[0]),
            label=line.label,
            source=f"GTFS feed {self._feed.path.resolve().name}, {line.name} on {self._day}",
            courses=tuple(courses),
            is_loop=is_loop,
            names=RouteNames.of(route[:3] for route in line.routes),
            all_names=RouteNames.of(route[:3] for route in self._all_routes),
            known_stops=self._known,
            timetable=Timetable(self._day, self._calendar, tuple(placed), calls.unique(["trip", "seq"]), others),
            about=self._feed.about(line.routes[0].agency_id),
        )
        return route, strays

    def _misfits(
        self, times: dict[FeedTrip, Floats], main: FeedTrip, course: Course, rules: _Keeping, word: str, log: Log
    ) -> list[FeedTrip]:
        """Those that need a line of their own. Where the rules give them none, there is a warning."""
        line_km = on_other_roads(times, main, course, self._lengths)
        if line_km and not rules.other_roads:
            own_km = sum(self._lengths[trip].km for trip in line_km)
            log.warn(
                f"{counted(len(line_km), 'trip')} of {word} on another road, with {own_km:,.0f} km in all, but "
                f"{sum(line_km.values()):,.0f} km on the line; --trips gives each trip its own km"
            )
        misfits = list(line_km) if rules.other_roads else []
        coupled = side_by_side({trip: minutes for trip, minutes in times.items() if trip not in misfits})
        if rules.side_by_side:
            return misfits + coupled
        if coupled and not rules.ridden:
            how = "with another in one minute, so the two are coupled under one driver; --trips keeps them apart"
            log.warn(f"{counted(len(coupled), 'trip')} of {word} at a stop {how}")
        return misfits

    def _variants(self, line: _Line, strays: list[FeedTrip], rules: _Keeping) -> list[ImportedRoute]:
        """One-way lines for the trips that the line does not hold, so that each is run whole and as it is."""
        variants: list[ImportedRoute] = []
        while strays:
            main, label = self._stops.full_length([strays])[0], f"{line.label} variant {len(variants) + 1}"
            route, left = self._route(line, [strays], [main], rules, Log())
            ends = " to ".join(f"'{route.courses[0].places[end].name}'" for end in (0, -1))
            line.log.count("read", len(strays) - len(left), "trip", f"from {ends}, kept as the line '{label}'")
            variants.append(replace(route, label=label, is_variant=True))
            strays = left
        return variants
