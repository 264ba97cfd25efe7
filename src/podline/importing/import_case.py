"""The import from end to end."""

import datetime
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from podline.children.forks import safe_after_fork
from podline.formats.case_review import demand_warnings, refuse_overlong_legs
from podline.formats.cells import DATE_ORDERS
from podline.formats.sources import Reading
from podline.formats.table import DECIMAL_MARKS, TIME_UNITS
from podline.importing.answers import with_tried_answers
from podline.importing.assembly.assembly import Assembly
from podline.importing.assembly.drafts import Choices
from podline.importing.assembly.output import notes_text, refuse_loss, write_import
from podline.importing.days import WEEKDAYS, DaySelection, day_type, given_date
from podline.importing.drafting import RiderSources, draft_lines
from podline.importing.feeds.feed import Feed
from podline.importing.feeds.geometry import KM_PER_UNIT
from podline.importing.feeds.gtfs_routes import FeedRoutes
from podline.importing.feeds.imported_route import Place
from podline.importing.feeds.stop_table import table_routes
from podline.importing.known_columns import Inputs
from podline.importing.log import KINDS, Note, Passengers
from podline.importing.ridership.files import RIDE_FILES, given_file
from podline.importing.ridership.keys import REPEAT_CHOICES
from podline.importing.ridership.matching import STOP_NUMBERS
from podline.importing.ridership.shapes import ROW_CHOICES
from podline.importing.trips.import_trips import TripChoices, import_trips
from podline.model.case import Case
from podline.model.errors import InputError

File = str | PathLike[str]
_PERIODS = (5, 10, 15, 20, 30, 60)


@dataclass(frozen=True)
class Imported:
    case: Case | Any
    """A `TripCase` with `trips=True`."""
    notes: tuple[Note, ...] = field(repr=False)
    """Pairs of a kind (read, dropped, repaired, assumed, to do, warning) and a text."""
    passengers: Passengers

    def __str__(self) -> str:
        return notes_text(self.notes)


@safe_after_fork
@with_tried_answers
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
    lines: str | Sequence[str] = (),
    garage: str | Sequence[str] = (),
    keep_timetable: bool = False,
    paper_model: bool = False,
    riders_per_day: float | Mapping[str, float] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    periods: Mapping[str, str] | None = None,
    days_covered: float | None = None,
    rows: str | None = None,
    repeated_rows: str | None = None,
    uncounted_trips: str = "scale",
    decimal_mark: str | None = None,
    trips: bool = False,
    agency: str | Sequence[str] = (),
    deadheads: File | None = None,
) -> Imported:
    """Make a case from a GTFS feed or a stop table, and ridership; write it to the folder `out` if one is given.

    The arguments are the options of `podline import`, which docs/import.md describes. With `trips=True`, the case is
    one of trips, for every bus of the feed: see docs/import-trips.md.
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
    _refuse_other("--rows", rows, ROW_CHOICES)
    _refuse_other("--repeated-rows", repeated_rows, REPEAT_CHOICES)
    _refuse_other("--uncounted-trips", uncounted_trips, ("scale", "empty"))
    _refuse_other("--decimal-mark", decimal_mark, DECIMAL_MARKS)
    _refuse_outside("--days-covered", days_covered, 1, 36_600)
    routes_wanted, lines_wanted = ([str(each).strip() for each in _several(given)] for given in (route, lines))
    if routes_wanted and lines_wanted:
        raise InputError("give either --route, for one line, or --line for each; --line A+B joins two routes")
    if split_at is not None and lines_wanted[1:]:
        raise InputError("--split-at is for a single line; among several, a loop stays as it is")
    reading = Reading(encoding, date_order, time_unit, decimal_mark=DECIMAL_MARKS.get(decimal_mark or ""))
    if trips:
        for_lines = {
            "--stops": stops, "--keep-timetable": keep_timetable, "--paper-model": paper_model, "--site": sites,
            "--split-at": split_at, "--ridership": ridership, "--riders-per-day": riders_per_day, "--days": days,
            "--running-times": running_times, "--where": where, "--period": periods, "--column": columns,
            "--headway": headway, "--days-covered": days_covered, "--distance-unit": distance_unit,
        }  # fmt: skip
        _refuse_given(
            for_lines, "is for a case of lines; --trips takes the trips of a feed as they are, without riders"
        )
        trip_choices = TripChoices(
            given_date(date, "--date") if date else None, lines_wanted or routes_wanted,
            [str(each) for each in _several(agency)], _several(garage), Path(deadheads) if deadheads else None,
        )  # fmt: skip
        folder = None if out is None else Path(out)
        return Imported(*import_trips(Path(gtfs or ""), trip_choices, reading, folder, force), Passengers())
    _refuse_given({"--agency": agency, "--deadheads": deadheads}, "is for a case of trips; add --trips")
    inputs = Inputs(
        reading, _texts(columns), stop_numbers, drop_unknown_stops, _texts(where), periods or {}, days_covered, rows,
        repeated_rows, uncounted_trips, headway,
    )  # fmt: skip
    log, source = inputs.log, Path(gtfs or stops or "")
    ridership_files, time_files = (
        [given_file(each, log, lines_wanted) for each in _several(files)] for files in (ridership, running_times)
    )
    if not ridership_files and (where or periods or days_covered):
        raise InputError("--where, --period and --days-covered are about the files of --ridership, and none is given")
    if out is not None:
        refuse_loss(Path(out), [source, *(file.source.path for file in ridership_files + time_files)], force)
    day = given_date(date, "--date") if date else None
    asked = DaySelection.parse(days) if days else _days_of(inputs.where)
    wanted = [[text] for text in lines_wanted] or [routes_wanted]
    all_stops: Callable[[], tuple[Place, ...]] = tuple
    if gtfs is not None:
        feed = Feed(source, reading)
        whole_agency = keep_timetable and wanted == [[]]
        timetabled = FeedRoutes(feed, [] if whole_agency else wanted, day, asked or DaySelection.like(day), log)
        routes = timetabled.routes(split_at, keep_timetable, ridden=bool(ridership_files or riders_per_day))
        all_stops = feed.all_places
        if not ridership_files and feed.files.keys() & RIDE_FILES:
            log.note("to do", f"the feed holds ridership, which --ridership {source} would use")
    else:
        routes = table_routes(source, wanted, split_at, distance_unit, inputs)
    choices = Choices(
        None if sites is None else _several(sites), _several(garage), keep_timetable, paper_model, period_minutes,
        quantile, deviation_percent, value_of_time,
    )  # fmt: skip
    drafts = draft_lines(routes, RiderSources(ridership_files, asked, riders_per_day), time_files, choices, inputs)
    built = Assembly(drafts, choices, all_stops, log)
    refuse_overlong_legs(built.case, str(source))
    warnings = demand_warnings(built.case)
    found = [
        *log.notes,
        *(Note("assumed", text) for text in reading.notes),
        *(Note("to do", text) for text in warnings),
    ]
    notes = tuple(sorted(found, key=lambda note: note.kind == KINDS[-1]))
    if out is not None:
        write_import(built.case, Path(out), built.comments, notes)
    return Imported(replace(built.case, notes=tuple(warnings)), notes, log.passengers)


def _several(given: object) -> list[Any]:
    return list(given) if isinstance(given, Sequence) and not isinstance(given, str) else [given]


def _refuse_given(options: Mapping[str, object], why: str) -> None:
    for option, value in options.items():
        if value:
            raise InputError(f"{option} {why}")


def _refuse_other(option: str, value: object, choices: Collection[object]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{option}: '{value}' is not one of {', '.join(map(str, choices))}")


def _refuse_outside(option: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{option}: {value:g} is not between {least:g} and {most:g}")


def _texts(given: Mapping[str, Any] | None) -> dict[str, list[str]]:
    return {name: [str(each) for each in _several(values)] for name, values in (given or {}).items()}


def _days_of(where: Mapping[str, Sequence[str]]) -> DaySelection | None:
    """Whoever chooses Saturday's rows means Saturday's timetable."""
    for column, values in where.items():
        kinds = [day_type(value) for value in values]
        if re.search("day|service|srv", column.lower()) and not column.endswith("!") and all(kinds):
            return DaySelection.parse(",".join(WEEKDAYS[day] for days in kinds for day in sorted(days or ())))
    return None
