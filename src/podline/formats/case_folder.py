"""A case as a folder of `case.toml` and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from podline.children.forks import safe_after_fork
from podline.formats import case_tables
from podline.formats.case_files import FORMULA_STARTS, SETTINGS_FILE, CaseFiles, csv_text, file_names, folder_of
from podline.formats.case_review import demand_warnings, network_warnings, refuse_overlong_legs
from podline.formats.case_stops import lines_from
from podline.formats.case_tables import COLUMNS, TEXT_COLUMNS
from podline.formats.case_toml import SettingsFile, settings_text
from podline.formats.sources import Reading
from podline.formats.table import InputTable
from podline.formats.trip_folder import TRIP_CASE_FILES, holds_trips, read_trip_case, write_trip_case
from podline.model.case import Case
from podline.model.clock import clock_text
from podline.model.errors import InputError
from podline.model.line import Stop
from podline.model.settings import SettingError
from podline.model.trips.trip_case import TripCase

CASE_FILES = file_names(COLUMNS)


# `Any` stands for `TripCase`: programs that take the result for a `Case` then still pass their type checker.
def read_case(path: str | PathLike[str], *, encoding: str | None = None) -> Case | Any:
    """Read a case from its folder. Its `notes` tell what was guessed and what deserves a look.

    A folder with `trips.csv` gives a `TripCase`, and any other a `Case`.
    `encoding` is for files that are neither UTF-8 nor marked as UTF-16; without it, theirs is guessed.
    """
    return read_any_case(path, encoding=encoding)


@safe_after_fork
def read_any_case(path: str | PathLike[str], *, encoding: str | None = None) -> Case | TripCase:
    folder = folder_of(path)
    return read_trip_case(folder, encoding=encoding) if holds_trips(folder, encoding) else _read_lines(folder, encoding)


def _read_lines(folder: Path, encoding: str | None) -> Case:
    files = CaseFiles(folder, CASE_FILES)
    reading = Reading(encoding)
    file = SettingsFile(folder / SETTINGS_FILE, reading)
    settings = file.settings()
    horizon = settings.horizon

    def table(kind: str) -> InputTable:
        return case_tables.read_case_table(files.table(kind), kind, reading)

    has = files.has
    stops, kept = table("stops"), settings.operations.keep_timetable
    lines = lines_from(stops)
    if has("running_times"):
        lines = case_tables.with_running_times(lines, table("running_times"), horizon)
    demand = case_tables.demand_from(table("demand"), lines, horizon) if has("demand") or not kept else ()
    flows = case_tables.flows_from(table("flows"), lines, horizon) if has("flows") else ()
    trips = case_tables.departures_from(table("departures"), lines, horizon, kept=kept) if has("departures") else ()
    headways = case_tables.headways_from(table("headways"), lines, horizon) if has("headways") else ()
    links = case_tables.links_from(table("links")) if has("links") else ()
    try:
        case = Case(settings, lines[0], demand, flows, trips, other_lines=lines[1:], links=links, headways=headways)
    except SettingError as error:
        raise file.located(error) from None
    except InputError as error:
        raise InputError(f"{folder}: {error}") from None
    refuse_overlong_legs(case, stops.name)
    return replace(case, notes=(*reading.notes, *network_warnings(case), *demand_warnings(case)))


def write_case(
    case: Case | TripCase,
    folder: str | PathLike[str],
    *,
    comments: Mapping[str, str] | None = None,
    overwrite: bool = False,
) -> None:
    """Write a case that can be edited and read back. A case already in the folder is kept unless `overwrite` is set.

    `comments` are put in `case.toml` above the table or dotted key that they name, and the one for "" on top.
    """
    if isinstance(case, TripCase):
        write_trip_case(case, CaseFiles(Path(folder), (*CASE_FILES, *TRIP_CASE_FILES)), comments or {}, overwrite)
        return
    texts = {
        f"{kind}.csv": csv_text(columns, [_guarded(columns, row) for row in rows])
        for kind, (columns, rows) in _tables(case).items()
        if rows or kind == "demand"
    }
    contents = {name: text.encode() for name, text in texts.items()}
    CaseFiles(Path(folder), CASE_FILES).write(settings_text(case, comments or {}), contents, overwrite)


def _tables(case: Case) -> dict[str, tuple[tuple[str, ...], list[tuple[object, ...]]]]:
    clock, only = cache(clock_text), case.line.name
    rows: dict[str, list[tuple[object, ...]]] = {
        "running_times": [
            (stop.line, stop.direction, stop.seq, clock(start), minutes)
            for stop in case.segments
            for start, minutes in stop.running_times
        ],
        "demand": [(row.line or only, *row[:2], clock(row.start), clock(row.end), *row[4:6]) for row in case.demand],
        "flows": [(row.line or only, *row[:3], clock(row.start), clock(row.end), row.passengers) for row in case.flows],
        "departures": [(row.line or only, *row[:3], _clock_with_seconds(row.minute)) for row in case.departures],
        "headways": [(row.line, row.direction, clock(row.start), clock(row.end), row.minutes) for row in case.headways],
    }
    first = 0 if only else 1  # a line without a name needs no column for it
    tables = {kind: (COLUMNS[kind][first:], [row[first:] for row in rows[kind]]) for kind in rows}
    return {"stops": _stops_table(case), **tables, "links": (COLUMNS["links"], list(case.links))}


def _stops_table(case: Case) -> tuple[tuple[str, ...], list[tuple[object, ...]]]:
    def cell(stop: Stop, column: str, is_last: bool) -> object:
        return None if column.endswith("_to_next") and is_last else getattr(stop, column)

    directions = [line.stops(direction) for line in case.lines for direction in line.directions]
    columns = tuple(
        name
        for name in COLUMNS["stops"][0 if case.line.name else 1 :]
        if any(getattr(stop, name) is not None for stops in directions for stop in stops)
    )
    return columns, [
        tuple(cell(stop, column, stop is stops[-1]) for column in columns) for stops in directions for stop in stops
    ]


def _guarded(columns: Sequence[str], row: Sequence[object]) -> tuple[object, ...]:
    """A name from a feed must not run as a formula when the table is opened in a spreadsheet."""
    return tuple(
        f"'{cell}" if column in TEXT_COLUMNS and str(cell).lstrip("'").startswith(FORMULA_STARTS) else cell
        for column, cell in zip(columns, row, strict=True)
    )


def _clock_with_seconds(minute: float) -> str:
    whole, seconds = divmod(round(minute * 60), 60)
    return clock_text(whole) + (f":{seconds:02d}" if seconds else "")
