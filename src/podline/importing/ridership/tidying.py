"""From a ridership file as it was saved to rows that each hold one observation."""

import re
from dataclasses import dataclass, replace

import polars as pl

from podline.formats.grids import ROW
from podline.formats.headers import header_key
from podline.formats.table import NOTHING, InputTable
from podline.importing.feeds.imported_route import StopNames, text_key
from podline.importing.known_columns import AMOUNTS, COUNTS, Inputs
from podline.importing.log import Log, counted, listed
from podline.importing.ridership.count_columns import with_summed_columns
from podline.importing.ridership.events import with_events_read
from podline.importing.ridership.files import GivenFile
from podline.importing.ridership.gtfs_ride import ridership_at_stops
from podline.importing.ridership.labels import with_day_flags, with_labels
from podline.importing.ridership.series import MOVEMENTS, series_of
from podline.importing.ridership.tides import with_trips_performed
from podline.importing.ridership.wide import as_rows, stop_series
from podline.model.errors import InputError, did_you_mean

TOTAL = (
    r"(?i)^((grand|sub|route|line|trip|daily|day|overall)[ _-]?)?(totals?|sum|summe|gesamt|合计|总计|合計)([ :].*)?$"
    r"| total:?$|^(all|both)([ _](day|days|stops|directions|periods|trips))?$|^daily$"
)
_STOPS = ("stop", "from", "to", "stop_name")
_GROUPS = ("date", "route", "direction", "trip", "trip_start", "vehicle", "period", "day_type", "month", "season")
_ERROR_MARKS = r"^#[A-Z/0]+[!?]?$|^Err:\d+$"


@dataclass(frozen=True)
class RidershipSheet:
    """One file's rows."""

    table: InputTable
    file: GivenFile
    cancelled: pl.DataFrame | None = None
    """The `day` and `trip` of cancellations that another file tells of."""


def read_sheet(file: GivenFile, stops: StopNames, inputs: Inputs) -> RidershipSheet:
    def is_series(header: str) -> bool:
        return bool(stop_series(header, stops, inputs) or series_of(header, inputs))

    table = ridership_at_stops(inputs.table(file.source, "ridership", is_series), inputs)
    table = with_summed_columns(table, inputs)
    table = with_day_flags(_filled_down(_without_totals(table, stops, inputs.log), inputs.log), inputs)
    if (stacked := as_rows(table, stops, inputs)) is not table:
        table = _without_totals(stacked, stops, inputs.log)
    table = _without_missing_marks(table, stops, inputs.log)
    if "trip_id_scheduled" in table.other_headers and not table.filled("trip"):
        table = table.with_column("trip", table.unread(["trip_id_scheduled"]).to_series(), "trip_id_scheduled")
    table = with_events_read(_with_movements(table), inputs)
    table = _with_own_trip_numbers(with_labels(table, inputs))
    if "trips_performed.csv" in file.neighbours and "performed" in table.headers.get("trip", "").lower():
        table, cancelled = with_trips_performed(table, file.neighbours["trips_performed.csv"], inputs)
        return RidershipSheet(table, file, cancelled)
    return RidershipSheet(table, file)


def chosen_rows(tables: list[InputTable], inputs: Inputs) -> list[InputTable]:
    """Those that `--where` keeps. A condition holds for each table that has its column."""
    for condition, values in inputs.where.items():
        name, keys, seen = condition.removesuffix("!").strip(), set(map(text_key, values)), set[str]()
        columns = [_column_called(table, name) for table in tables]
        if all(cells is None for cells, _ in columns):
            headers = {header for table in tables for header in (*table.headers.values(), *table.other_headers)}
            raise InputError(f"--where {name}=...: no ridership has that column. {did_you_mean(name, sorted(headers))}")
        for at, (table, (cells, column)) in enumerate(zip(tables, columns, strict=True)):
            if cells is not None:
                seen |= (found := set(cells.fill_null("").unique()))
                keep = cells.fill_null("").is_in([text for text in found if text_key(text) in keys])
                keep = ~keep if condition.endswith("!") else keep
                why = f"of {table.name} by --where {condition}={' or '.join(values)}"
                inputs.log.count("dropped", (~keep).sum(), "row", why)
                # Whoever chooses the route's rows has said what the route is called.
                named_route = column == "route" and len(values) == 1 and not condition.endswith("!")
                tables[at] = table.where(keep).without("route") if named_route else table.where(keep)
        if lacking := [value for value in values if text_key(value) not in map(text_key, seen)]:
            raise InputError(
                f"--where {name}={lacking[0]}: no row has that value; there are {listed(sorted(seen), 20)}"
            )
    return tables


def _column_called(table: InputTable, name: str) -> tuple[pl.Series | None, str | None]:
    for column, header in sorted(table.headers.items(), key=lambda pair: pair[0] != name):
        if header_key(header) == header_key(name):
            return table.frame[column], column
    for header in table.other_headers:
        if header_key(header) == header_key(name):
            return table.unread([header])[header], None
    return (table.frame[name], name) if name in table else (None, None)


def _without_totals(table: InputTable, stops: StopNames, log: Log) -> InputTable:
    labels = [column for column in table.headers if column not in AMOUNTS]
    placeless = pl.all_horizontal(pl.col(*_STOPS, "seq", "from_seq").is_null())
    total = pl.lit(False)
    if any(map(table.filled, (*_STOPS, "seq", "from_seq"))):
        total = pl.all_horizontal(pl.col(*labels).is_null())
    for column in labels:
        rows = table.frame.filter(placeless) if column in ("time", "arrival", "scheduled") else table.frame
        cells = rows[column].drop_nulls().unique()
        words = [text for text in cells.filter(cells.str.contains(TOTAL)) if not stops.knows(text)]
        if column == "stop_name" and table.filled("stop"):
            total |= pl.col(column).is_in(words) & pl.col("stop").is_null()
        elif words and (len(words) < len(cells) or rows.height < len(table)):
            total |= pl.col(column).is_in(words).fill_null(False)
    found = table.frame.filter(total)
    if not found.height:
        return table
    log.count("dropped", found.height, "total row", f"of {table.name}, the first being row {found[ROW][0]}")
    return table.where(~total.fill_null(False))


def _filled_down(table: InputTable, log: Log) -> InputTable:
    """Cells that were merged downwards, once saved as text, have their value only in the first row."""
    for column in (*_GROUPS, *["from"] * table.filled("passengers")):
        cells = table.frame[column]
        if cells.null_count() >= len(table) / 2 > 0 and cells[0] is not None and not (cells == cells.shift(1)).any():
            log.count("repaired", cells.null_count(), "empty cell", f"of {table.headers[column]} filled from above")
            table = table.with_column(column, cells.forward_fill(), table.headers[column])
    return table


def movement_words(cells: list[str]) -> bool:
    """Whether a column says of each row if it counts those who get on or those who get off."""
    kinds = [{name for name, words in MOVEMENTS.items() if re.fullmatch(words, cell)} for cell in set(cells)]
    return all(kinds) and len(set().union(*kinds)) == 2


def _with_movements(table: InputTable) -> InputTable:
    if not table.filled("passengers") or any(map(table.filled, (*COUNTS, "to", "to_seq", "card", "event"))):
        return table
    for header in table.other_headers:
        if any(re.fullmatch(words, cell) for words in MOVEMENTS.values() for cell in table.sample(header)[:1]):
            cells = table.unread([header])[header]
            if movement_words(cells.drop_nulls().unique().to_list()):
                for name, words in MOVEMENTS.items():
                    own = pl.lit(
                        cells.is_in([cell for cell in cells.drop_nulls().unique() if re.fullmatch(words, cell)])
                    )
                    counts = pl.when(own).then("passengers").otherwise(pl.lit("0"))
                    table = table.with_column(name, counts, table.headers["passengers"])
                return table.without("passengers")
    return table


def _without_missing_marks(table: InputTable, stops: StopNames, log: Log) -> InputTable:
    """NA and a spreadsheet's errors stand for what was not observed."""
    is_tides = (
        "performed" in table.headers.get("trip", "") or header_key(table.headers.get("boardings", "")) == "boarding1"
    )
    is_event = table.headers.get("time") == "event_timestamp"
    is_tides |= is_event
    marks = [*NOTHING, *["nan"] * is_tides]
    for column in filter(table.filled, [*COUNTS, *["passengers"] * is_event]):
        cells = table.frame[column]
        missing = (cells.str.to_lowercase().is_in(marks) | cells.str.contains(_ERROR_MARKS)).fill_null(False)
        if missing.any():
            first = table.frame.filter(missing).row(0, named=True)
            log.note(
                "warning" if (cells.filter(missing).str.contains(_ERROR_MARKS)).any() else "assumed",
                f"{table.name}, row {first[ROW]}: {table.headers[column]} '{first[column]}' is no count, and is taken "
                f"as unobserved ({counted(int(missing.sum()), 'such cell')})",
            )
            table = table.with_column(column, cells.set(missing, None), table.headers[column])
    unknown = [mark for word in marks for mark in {word, word.upper(), "NaN"} if not stops.knows(mark)]
    optional = ["to", "to_seq"] if not any(map(table.filled, COUNTS)) else ["stop", "time", "arrival", "scheduled"]
    columns = [
        column
        for column in optional + ["seq", "vehicle"] * is_tides + ["stop", "trip", "card"] * is_event
        if table.filled(column)
    ]
    cleared = [pl.when(~pl.col(column).is_in(unknown)).then(column).alias(column) for column in set(columns)]
    return replace(table, frame=table.frame.with_columns(cleared))


def _with_own_trip_numbers(table: InputTable) -> InputTable:
    """Trips counted 1, 2, 3 are the file's own, and must not be taken for a feed's trips with those ids."""
    if "id" in header_key(table.headers.get("trip", "id")) or not table.frame["trip"].str.contains(r"^\d{1,3}$").all():
        return table
    return replace(table, frame=table.frame.with_columns(("number " + pl.col("trip")).alias("trip")))
