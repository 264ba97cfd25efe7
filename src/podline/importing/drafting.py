"""Each route with its riders, running times and trips, ready for the assembly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from podline.formats.table import InputTable
from podline.importing.assembly.drafts import Choices, Draft, Observed
from podline.importing.days import DaySelection, dropped_so_far
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.feeds.running_times import SegmentTimes, trip_timings, typical_times
from podline.importing.known_columns import Inputs
from podline.importing.log import Log, counted, listed
from podline.importing.ridership.files import GivenFile, Ridership
from podline.importing.ridership.judging import judge_demand
from podline.importing.ridership.observed_times import table_timings
from podline.importing.ridership.profile import AssumedRiders, service_volume
from podline.importing.ridership.read import read_sheets, refuse_unassigned, route_riders, rows_of
from podline.importing.ridership.segment_demand import course_demand
from podline.model.arrays import Floats
from podline.model.errors import InputError


@dataclass(frozen=True)
class RiderSources:
    files: Sequence[GivenFile]
    days: DaySelection | None
    per_day: float | Mapping[str, float] | None


def draft_lines(
    routes: Sequence[ImportedRoute],
    sources: RiderSources,
    time_files: Sequence[GivenFile],
    choices: Choices,
    inputs: Inputs,
) -> list[Draft]:
    sheets = read_sheets(sources.files, routes, inputs)
    time_tables = [(inputs.table(file.source, "running times"), file) for file in time_files]
    inputs.refuse_unused_mappings()
    for table, file in [*((sheet.table, sheet.file) for sheet in sheets), *time_tables]:
        refuse_unassigned(table, file, routes)
    stated, drafts = _riders_per_day(routes, sources.per_day), []
    alone = len({route.names for route in routes}) == 1
    for route in routes:
        name = route.label if routes[1:] else ""
        own, riders = replace(inputs, log=inputs.log.of_line(name)), None
        if sheets and not route.is_variant:
            riders = route_riders(sheets, route, alone and len(sheets) == 1, sources.days, own)
        if route.label in stated:
            if riders:
                raise InputError(f"{route.name}: give it either --ridership or --riders-per-day")
            riders = AssumedRiders(stated[route.label], route, own.log)
        if riders is None and (sheets or stated):
            cause = "has no demand of its own: its riders count on the main line, which may so get too many buses"
            own.log.warn(
                cause if route.is_variant else "has no riders in what was given; --riders-per-day LINE=N assumes some"
            )
        times = _running_times(route, riders, [] if route.is_variant else time_tables, alone, own)
        observed = _observe(riders, route, times, choices.period_minutes, own.log) if riders else None
        trips = _todays_trips(route, riders, times, choices.keep_timetable, own.log)
        if observed:
            judge_demand(route, [course.loads.mean(axis=0).sum(axis=1) for course in observed.courses], trips, own.log)
        drafts.append(Draft(name, route, times, trips, observed, own.log))
    if sheets and not any(draft.observed for draft in drafts):
        raise InputError(f"the ridership holds no passengers on this line. {dropped_so_far(inputs.log)}".strip())
    for draft in drafts:
        draft.log.refuse_open_accounts()
        total, part = inputs.log.passengers, draft.log.passengers
        total.read, total.dropped, total.added = (
            total.read + part.read,
            total.dropped + part.dropped,
            total.added + part.added,
        )
        total.kept, total.days = total.kept + part.kept, max(total.days, part.days)
    return drafts


def _riders_per_day(routes: Sequence[ImportedRoute], given: float | Mapping[str, float] | None) -> dict[str, float]:
    """By the label of each route. Those that share a number share it by their trips."""
    shares: dict[str, float] = {}
    for text, riders in ({} if given is None else given if isinstance(given, Mapping) else {"": given}).items():
        if not 0 < riders <= 1e7:
            raise InputError(f"--riders-per-day: {riders:g} is not between 0 and 10,000,000")
        sharing = [route for route in routes if not route.is_variant and (not text or route.is_called(text))]
        if not sharing:
            raise InputError(f"--riders-per-day {text}=...: the lines are {listed(route.label for route in routes)}")
        shares |= {route.label: riders * service_volume(route) / sum(map(service_volume, sharing)) for route in sharing}
    return shares


def _running_times(
    route: ImportedRoute,
    riders: Ridership | None,
    tables: Sequence[tuple[InputTable, GivenFile]],
    alone: bool,
    inputs: Inputs,
) -> list[list[SegmentTimes]]:
    timings = [
        table_timings(rows, file, route, inputs)
        for table, file in tables
        if (rows := rows_of(table, file, route, alone, inputs.log)) is not None
    ]
    times = []
    for at, course in enumerate(route.courses):
        sources = [each[at] for each in timings] + (riders.timings(at) if riders else [])
        if route.timetable:
            trips = route.timetable.on(at)
            sources.append(trip_timings(trips.minutes[trips.regular], "the timetable", observed=False))
        times.append(typical_times(course, sources, route.course_name(at), inputs.log))
    return times


def _todays_trips(
    route: ImportedRoute, riders: Ridership | None, times: list[list[SegmentTimes]], kept: bool, log: Log
) -> list[Floats | None]:
    if route.timetable:
        today = [route.timetable.on(at) for at in range(len(times))]
        minutes = [trips.minutes[trips.within] if kept else trips.minutes for trips in today]
        log.trips.kept += sum(map(len, minutes))
        return list(minutes)
    counted_trips = [riders.departures(at, each) if riders else None for at, each in enumerate(times)]
    if kept and all(each is None for each in counted_trips):
        raise InputError("--keep-timetable needs trips: a feed, or counts per stop visit")
    return counted_trips


def _observe(
    riders: Ridership, route: ImportedRoute, times: list[list[SegmentTimes]], period_minutes: int, log: Log
) -> Observed:
    days, account = riders.days, log.passengers
    courses = [
        course_demand(riders.rides(at, each), each, len(days), period_minutes, route.split)
        for at, each in enumerate(times)
    ]
    account.kept, account.days = float(sum(course.boardings.sum() for course in courses)), len(days)
    if not account.kept:
        raise InputError(f"the ridership holds no passengers on this line. {dropped_so_far(log)}".strip())
    for at, course in enumerate(courses):
        if without := int((course.boardings == 0).sum()):
            when = f"on {without} of {counted(len(days), 'day')}"
            log.note("to do", f"{route.course_name(at)} has no riders {when}; check that the files cover it")
    log.note("read", f"{log.passenger_sum()}: {counted(account.kept / len(days), 'passenger')} a day")
    return Observed(days, courses, riders.flows_estimated, isinstance(riders, AssumedRiders))
