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
from podline.formats.case_review import demand_warnings, refuse_overlong_legs
from podline.formats.case_tables import COLUMNS
from podline.formats.case_toml import SettingsFile, settings_text
from podline.formats.sources import Reading
from podline.formats.table import Table
from podline.model.case import Case
from podline.model.clock import clock_text
from podline.model.errors import InputError
from podline.model.settings import SettingError

SETTINGS_FILE = "case.toml"
_TABLE_ENDINGS = (".csv", ".xlsx")
CASE_FILES = (SETTINGS_FILE, *(kind + ending for kind in COLUMNS for ending in _TABLE_ENDINGS))
_FORMULA_STARTS = ("=", "+", "-", "@")
_TEXT_COLUMNS = ("name", "stop_id")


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

    def table(kind: str) -> Table:
        found = _table_files(folder, kind) or [folder / f"{kind}.csv"]
        if len(found) > 1:
            raise InputError(f"{folder}: holds both {found[0].name} and {found[1].name}; keep one")
        return case_tables.read_case_table(found[0], kind, reading)

    def has(kind: str) -> bool:
        return any(each.stat().st_size for each in _table_files(folder, kind))

    stops = table("stops")
    line = case_tables.line_from(_unguarded(stops))
    if has("running_times"):
        line = case_tables.with_running_times(line, table("running_times"), horizon)
    demand = case_tables.demand_from(table("demand"), line, horizon)
    flows = case_tables.flows_from(table("flows"), line, horizon) if has("flows") else ()
    departures = case_tables.departures_from(table("departures"), line, horizon) if has("departures") else ()
    try:
        case = Case(settings, line, demand, flows, departures)
    except SettingError as error:
        raise file.located(error) from None
    refuse_overlong_legs(case, stops.name)
    return replace(case, notes=(*reading.notes, *demand_warnings(case)))


def _table_files(folder: Path, kind: str) -> list[Path]:
    return [file for ending in _TABLE_ENDINGS if (file := folder / (kind + ending)).is_file()]


def write_case(
    case: Case, folder: str | PathLike[str], *, comments: Mapping[str, str] | None = None, overwrite: bool = False
) -> None:
    """Write a case that can be edited and read back. A case already in the folder is kept unless `overwrite` is set.

    `comments` are put in `case.toml` above the table or dotted key that they name, and the one for "" on top.
    """
    folder = Path(folder)
    present = [name for name in CASE_FILES if (folder / name).exists()]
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
    line = case.line
    stops = line.up + line.down
    columns = tuple(name for name in COLUMNS["stops"] if any(getattr(stop, name) is not None for stop in stops))

    def cell(stop: object, column: str) -> object:
        value = getattr(stop, column)
        if column.endswith("_to_next") and (stop is line.up[-1] or stop is line.down[-1]):
            return None
        # A name from a feed must not run as a formula when the table is opened in a spreadsheet.
        return f"'{value}" if column in _TEXT_COLUMNS and str(value).lstrip("'").startswith(_FORMULA_STARTS) else value

    clock = cache(clock_text)
    rows: dict[str, list[tuple[object, ...]]] = {
        "running_times": [
            (stop.direction, stop.seq, clock_text(start), minutes)
            for stop in line.segments
            for start, minutes in stop.running_times
        ],
        "demand": [(*row[:2], clock(row.start), clock(row.end), *row[4:]) for row in case.demand],
        "flows": [(*row[:3], clock(row.start), clock(row.end), row.passengers) for row in case.flows],
        "departures": [(*row[:3], _clock_with_seconds(row.minute)) for row in case.departures],
    }
    stop_rows = [tuple(cell(stop, column) for column in columns) for stop in stops]
    return {"stops": (columns, stop_rows)} | {kind: (COLUMNS[kind], rows[kind]) for kind in rows}


def _unguarded(stops: Table) -> Table:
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
