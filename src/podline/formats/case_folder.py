"""A case as a folder of `case.toml` and tables."""

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path

from podline.formats import case_tables
from podline.formats.atomic import write_text
from podline.formats.case_review import demand_warnings, network_warnings, refuse_overlong_legs
from podline.formats.case_stops import lines_from
from podline.formats.case_tables import COLUMNS
from podline.formats.case_toml import SettingsFile, settings_text
from podline.formats.sources import Reading
from podline.formats.table import InputTable
from podline.model.case import Case
from podline.model.clock import clock_text
from podline.model.errors import InputError
from podline.model.line import Stop
from podline.model.settings import SettingError

SETTINGS_FILE = "case.toml"
_TABLE_ENDINGS = (".csv", ".xlsx")
CASE_FILES = (SETTINGS_FILE, *(kind + ending for kind in COLUMNS for ending in _TABLE_ENDINGS))
_FORMULA_STARTS = ("=", "+", "-", "@")
_TEXT_COLUMNS = ("name", "stop_id")
_BLANK_BYTES = 64


def read_case(path: str | PathLike[str], *, encoding: str | None = None) -> Case:
    """Read a case from its folder. `Case.notes` tells what was guessed and what deserves a look.

    `encoding` is for files that are neither UTF-8 nor marked as UTF-16; without it, theirs is guessed.
    """
    folder = Path(path).parent if Path(path).name == SETTINGS_FILE else Path(path)
    if not folder.is_dir():
        cause = "is a file" if folder.exists() else "does not exist"
        raise InputError(f"{folder}: {cause}; a case is a folder with {SETTINGS_FILE}, stops.csv and demand.csv")
    reading = Reading(encoding)
    file = SettingsFile(folder / SETTINGS_FILE, reading)
    settings = file.settings()
    horizon = settings.horizon

    def table(kind: str) -> InputTable:
        found = _table_files(folder, kind) or [folder / f"{kind}.csv"]
        if len(found) > 1:
            raise InputError(f"{folder}: holds both {found[0].name} and {found[1].name}; keep one")
        return case_tables.read_case_table(found[0], kind, reading)

    def has(kind: str) -> bool:
        return not all(map(_is_blank, _table_files(folder, kind)))

    stops, kept = table("stops"), settings.operations.keep_timetable
    lines = lines_from(_unguarded(stops))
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


def _table_files(folder: Path, kind: str) -> list[Path]:
    return [file for file in _case_files(folder) if file.stem.lower() == kind]


def _case_files(folder: Path) -> list[Path]:
    """In upper or lower case, as on Windows: a `Headways.CSV` that was passed over would drop a rule unseen."""
    files = [file for file in folder.glob("*") if file.name.lower() in CASE_FILES and file.is_file()]
    return sorted(files, key=lambda file: (CASE_FILES.index(file.name.lower()), file.name))


def _is_blank(file: Path) -> bool:
    """Editors leave a byte-order mark or a line end in a file that was emptied."""
    try:
        return file.stat().st_size < _BLANK_BYTES and not file.read_bytes().strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    except OSError:
        return False  # its reader says why


def write_case(
    case: Case, folder: str | PathLike[str], *, comments: Mapping[str, str] | None = None, overwrite: bool = False
) -> None:
    """Write a case that can be edited and read back. A case already in the folder is kept unless `overwrite` is set.

    `comments` are put in `case.toml` above the table or dotted key that they name, and the one for "" on top.
    """
    folder = Path(folder)
    present = [file.name for file in _case_files(folder)]
    if present and not overwrite:
        raise InputError(f"{folder}: already holds {present[0]}; choose another folder, or remove the case in it")
    texts = {
        f"{kind}.csv": _csv(columns, rows)
        for kind, (columns, rows) in _tables(case).items()
        if rows or kind == "demand"
    }
    texts[SETTINGS_FILE] = settings_text(case, comments or {})
    # The settings go first and come back last, so that an interrupted write never reads as a mix of two cases.
    for name in present:
        try:
            if name == SETTINGS_FILE or name not in texts:
                (folder / name).unlink()
        except OSError as error:
            raise InputError(f"{folder / name}: cannot be replaced: {error.strerror}") from None
    for name, text in texts.items():
        write_text(folder / name, text)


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
        value = getattr(stop, column)
        if column.endswith("_to_next") and is_last:
            return None
        # A name from a feed must not run as a formula when the table is opened in a spreadsheet.
        return f"'{value}" if column in _TEXT_COLUMNS and str(value).lstrip("'").startswith(_FORMULA_STARTS) else value

    directions = [line.stops(direction) for line in case.lines for direction in line.directions]
    columns = tuple(
        name
        for name in COLUMNS["stops"][0 if case.line.name else 1 :]
        if any(getattr(stop, name) is not None for stops in directions for stop in stops)
    )
    return columns, [
        tuple(cell(stop, column, stop is stops[-1]) for column in columns) for stops in directions for stop in stops
    ]


def _unguarded(stops: InputTable) -> InputTable:
    texts = [stops.frame[column].str.replace(r"^'('*[=+@-])", "$1") for column in _TEXT_COLUMNS]
    return replace(stops, frame=stops.frame.with_columns(texts))


def _clock_with_seconds(minute: float) -> str:
    whole, seconds = divmod(round(minute * 60), 60)
    return clock_text(whole) + (f":{seconds:02d}" if seconds else "")


def _csv(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(
        [repr(float(cell)).removesuffix(".0") if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    return text.getvalue()
