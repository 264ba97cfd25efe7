"""The import from end to end."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from podline.formats.case_review import demand_warnings, refuse_overlong_legs
from podline.formats.cells import DATE_ORDERS
from podline.formats.sources import Reading
from podline.formats.table import TIME_UNITS
from podline.importing.assembly.assembly import Assembly, Choices, Observed
from podline.importing.assembly.output import notes_text, refuse_loss, write_import
from podline.importing.columns import Inputs
from podline.importing.days import DaySelection, choose_days, dropped_so_far, given_date
from podline.importing.feeds.feed import Feed
from podline.importing.feeds.feed_route import feed_route
from podline.importing.feeds.geometry import KM_PER_UNIT
from podline.importing.feeds.route import Route
from podline.importing.feeds.running_times import SegmentTimes, trip_timings, typical_times
from podline.importing.feeds.stop_table import table_route
from podline.importing.log import Log, Note, Passengers, counted
from podline.importing.ridership.counts import Counts
from podline.importing.ridership.demand import course_demand
from podline.importing.ridership.files import (
    RIDE_FILES,
    GivenFile,
    Ridership,
    given_file,
    holds_journeys,
    with_own_trip_numbers,
)
from podline.importing.ridership.journeys import Journeys, locate_journeys
from podline.importing.ridership.matching import STOP_NUMBERS
from podline.importing.ridership.observed_times import table_timings
from podline.importing.ridership.visits import locate_visits
from podline.model.arrays import Floats
from podline.model.case import Case
from podline.model.errors import InputError

File = str | PathLike[str]
_PERIODS = (5, 10, 15, 20, 30, 60)


@dataclass(frozen=True)
class Imported:
    case: Case
    notes: tuple[Note, ...] = field(repr=False)
    """Pairs of a kind (read, dropped, repaired, assumed, to do) and a text."""
    passengers: Passengers

    def __str__(self) -> str:
        return notes_text(self.notes)


def import_case(
    out: File | None = None,
    *,
    gtfs: File | None = None,
    stops: File | None = None,
    route: str | Sequence[str] = (),
    date: str | datetime.date | None = None,
    split_at: str | None = None,
    sites: str | Sequence[str] | None = None,
    ridership: File | Sequence[File] = (),
    running_times: File | Sequence[File] = (),
    days: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    period_minutes: int = 15,
    headway: float | None = None,
    quantile: float = 0.9,
    deviation_percent: float | None = None,
    value_of_time: float = 10.0,
    distance_unit: str | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    stop_numbers: str | None = None,
    drop_unknown_stops: bool = False,
    encoding: str | None = None,
    force: bool = False,
) -> Imported:
    """Make a case from a GTFS feed or a stop table, and ridership; write it to the folder `out` if one is given.

    The arguments are the options of `podline import`, which docs/import.md describes.
    """
    if (gtfs is None) == (stops is None):
        raise InputError("give the line either as a feed, with --gtfs, or as a table, with --stops")
    if date is not None and gtfs is None:
        raise InputError("--date chooses the timetable of a feed; the days of ridership are chosen with --days")
    _refuse_other("--distance-unit", distance_unit, KM_PER_UNIT)
    _refuse_other("--time-unit", time_unit, TIME_UNITS)
    _refuse_other("--date-order", date_order, DATE_ORDERS)
    _refuse_other("--stop-numbers", stop_numbers, STOP_NUMBERS)
    _refuse_other("--period-minutes", period_minutes, _PERIODS)
    _refuse_outside("--quantile", quantile, 0.5, 1)
    _refuse_outside("--deviation-percent", deviation_percent, 0, 1000)
    _refuse_outside("--headway", headway, 0.1, 240)
    _refuse_outside("--value-of-time", value_of_time, 0, 1e9)
    mapped = {name: _several(headers) for name, headers in (columns or {}).items()}
    inputs = Inputs(Reading(encoding, date_order, time_unit), mapped, stop_numbers, drop_unknown_stops)
    log, source = inputs.log, Path(gtfs or stops or "")
    ridership_files, time_files = (
        [given_file(each, log) for each in _several(files)] for files in (ridership, running_times)
    )
    if out is not None:
        refuse_loss(Path(out), [source, *(file.source.path for file in ridership_files + time_files)], force)
    day, asked = given_date(date, "--date") if date else None, DaySelection.parse(days) if days else None
    wanted = [str(each).strip() for each in _several(route)]
    if gtfs is not None:
        feed = Feed(source, inputs.reading)
        line = feed_route(feed, wanted, day, asked or DaySelection.like(day), split_at, log)
        if not ridership_files and feed.files.keys() & RIDE_FILES:
            log.note("to do", f"the feed holds ridership, which --ridership {source} would use")
    else:
        line = table_route(source, wanted, split_at, distance_unit, inputs)
    riders = _read_ridership(ridership_files, line, asked, headway, inputs) if ridership_files else None
    times = _running_times(line, riders, time_files, inputs)
    inputs.refuse_unused_mappings()
    observed = _observe(riders, line, times, period_minutes, log) if riders else None
    choices = Choices(
        None if sites is None else _several(sites), period_minutes, quantile, deviation_percent, value_of_time
    )
    built = Assembly(line, times, _todays_trips(line, riders, times), observed, choices, log)
    refuse_overlong_legs(built.case, str(source))
    warnings = demand_warnings(built.case)
    notes = (
        *log.notes,
        *(Note("assumed", text) for text in inputs.reading.notes),
        *(Note("to do", text) for text in warnings),
    )
    if out is not None:
        write_import(built.case, Path(out), built.comments, notes)
    return Imported(replace(built.case, notes=tuple(warnings)), notes, log.passengers)


def _several(given: object) -> list[Any]:
    return list(given) if isinstance(given, Sequence) and not isinstance(given, str) else [given]


def _refuse_other(option: str, value: object, choices: Collection[object]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{option}: '{value}' is not one of {', '.join(map(str, choices))}")


def _refuse_outside(option: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{option}: {value:g} is not between {least:g} and {most:g}")


def _read_ridership(
    files: list[GivenFile],
    route: Route,
    asked: DaySelection | None,
    headway: float | None,
    inputs: Inputs,
) -> Ridership:
    frames, kinds = [], set()
    for position, file in enumerate(files):
        if file in files[:position]:
            raise InputError(f"--ridership: {file.source} is given twice")
        table = with_own_trip_numbers(inputs.table(file.source, "ridership"))
        kinds.add(are_journeys := holds_journeys(table))
        if len(kinds) > 1:
            raise InputError("--ridership: give journeys or counts, not both, which would count each rider twice")
        frames.append((locate_journeys if are_journeys else locate_visits)(table, file, route, inputs))
    del table
    frame = pl.concat(frames, how="vertical_relaxed")
    weight = pl.sum("passengers") if are_journeys else pl.sum("on")
    active = weight if are_journeys else pl.sum_horizontal("on", "off", pl.col("load").clip(0)).sum()
    totals = {day: people for day, people, busy in frame.group_by("day").agg(weight, busy=active > 0).rows() if busy}
    usual = DaySelection.like(route.timetable.day if route.timetable else None)
    days = choose_days(
        totals,
        set(frame["day"].unique()) - totals.keys(),
        asked,
        usual,
        inputs.log,
        fragments=are_journeys or not route.timetable,
    )
    return (Journeys if are_journeys else Counts)(frame, days, route, headway, inputs.log)


def _running_times(
    route: Route, riders: Ridership | None, files: list[GivenFile], inputs: Inputs
) -> list[list[SegmentTimes]]:
    tables, times = [table_timings(file, route, inputs) for file in files], []
    for at, course in enumerate(route.courses):
        sources = [table[at] for table in tables] + (riders.timings(at) if riders else [])
        if route.timetable:
            trips = route.timetable.on(at)
            sources.append(trip_timings(trips.minutes[trips.regular], "the timetable", observed=False))
        times.append(typical_times(course, sources, route.course_name(at), inputs.log))
    return times


def _todays_trips(route: Route, riders: Ridership | None, times: list[list[SegmentTimes]]) -> list[Floats | None]:
    if route.timetable:
        return [route.timetable.on(at).minutes for at in range(len(times))]
    return [riders.departures(at, each) if riders else None for at, each in enumerate(times)]


def _observe(
    riders: Ridership, route: Route, times: list[list[SegmentTimes]], period_minutes: int, log: Log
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
    read, dropped, added, kept = (f"{abs(each):,.1f}".removesuffix(".0") for each in astuple(account)[:4])
    daily = counted(account.kept / len(days), "passenger")
    log.note("read", f"{read} passengers, less {dropped} dropped, plus {added} added, leave {kept}: {daily} a day")
    return Observed(days, courses, riders.flows_estimated)
