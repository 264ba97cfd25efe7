"""Dates, day types and routes that stand under headers nobody listed, or in pieces."""

import re
from dataclasses import replace
from functools import partial

import polars as pl

from podline.formats.headers import header_key
from podline.formats.questions import OptionNeededError
from podline.formats.table import InputTable
from podline.importing.days import day_type, day_type_name
from podline.importing.known_columns import TIMES, Inputs
from podline.importing.log import listed
from podline.importing.ridership.calendar_words import calendar_column, is_bare_date, is_date
from podline.importing.ridership.date_ranges import with_date_ranges
from podline.importing.ridership.unread import SET_FLAGS, are_flags, clock_columns, header_words, holding

_DATE_WORDS = "dat|day|fecha|jour|tag|dag|dia|dt$|日|일"
_OTHER_DATES = "birth|expir|valid|issue|export|creat|updat|modif|load|start|end|begin|from|until"
_ROUTE_WORDS = "(rte|route|line|linie|linha|ligne|linea|lijn|ruta)(?!.*(variant|dir|pattern|type|seq|order|dist|km))"
_MOST_DAY_TYPES = 10


def with_labels(table: InputTable, inputs: Inputs) -> InputTable:
    table = _with_whole_dates(with_date_ranges(_with_day_types_of_periods(_with_spans_of_periods(table)), inputs))
    if not table.filled("date") and not has_time_stamps(table):
        if not table.filled("dates"):
            table = _with_unread_dates(_with_dated_month(table, inputs), inputs)
        if not table.filled("date") and not table.filled("dates"):
            table = _with_whole_dates(_with_unread_spans(table, inputs))
        if not table.filled("date") and not table.filled("day_type") and not inputs.ignores("day_type"):
            table = _with_unread_day_types(table, inputs)
    if not table.filled("route") and not table.filled("trip") and not inputs.ignores("route"):
        _refuse_unread_routes(table, inputs)
    return table


def has_time_stamps(table: InputTable) -> bool:
    columns = ("time", "start", "arrival", "scheduled", "trip_start")
    return any(is_date(cell) for name in filter(table.filled, columns) for cell in table.frame[name].drop_nulls()[:5])


def with_day_flags(table: InputTable, inputs: Inputs) -> InputTable:
    """Columns named after days that hold only yes and no say which days a row is of."""
    named = {
        header: days for header in table.other_headers if len(header_key(header)) > 2 and (days := day_type(header))
    }
    cells = table.unread(list(named)) if named else pl.DataFrame()
    if not named or not all(map(are_flags, cells)):
        return table
    table = replace(table, other_headers=tuple(header for header in table.other_headers if header not in named))
    if any(map(table.filled, ("date", "day_type"))) or len(named) < 2:
        return table
    masks = {header: sum(2**day for day in days) for header, days in named.items()}
    mask = pl.lit(0)
    for header, bits in masks.items():
        mask |= pl.col(header).str.to_lowercase().is_in(SET_FLAGS).fill_null(False).cast(pl.Int64) * bits
    codes = cells.select(mask).to_series()
    if not codes.max():
        return table
    names = {code: day_type_name(day for day in range(7) if code >> day & 1) for code in codes.unique() if code}
    types = codes.replace_strict(names, default=None, return_dtype=pl.String)
    if "service_id" in table.other_headers:
        types = types.fill_null(table.unread(["service_id"]).to_series())
    inputs.log.note("read", f"{listed(named)} in {table.name} say which days a row is of: {listed(names.values())}")
    return table.with_column("day_type", types.fill_null(day_type_name(range(7))), "day_type")


def _with_dated_month(table: InputTable, inputs: Inputs) -> InputTable:
    """A month that is named by one of its days, under a header such as `Month start`."""
    for header in () if table.filled("month") or inputs.ignores("month") else holding(table, is_bare_date):
        if "month" in header_words(header):
            table = table.with_column("month", table.unread([header]).to_series(), header)
            return table.with_column("month", table.dates("month").dt.strftime("%Y-%m"), header)
    return table


def _belongs_in(column: str, cell: str) -> bool:
    return calendar_column(cell) == column


def _with_unread_spans(table: InputTable, inputs: Inputs) -> InputTable:
    """Months, quarters and years under other headers."""
    for column in ("month", "season"):
        found = holding(table, partial(_belongs_in, column))
        for header in () if table.filled(column) or inputs.ignores(column) else found:
            cells = table.unread([header])[header]
            is_count = cells.str.contains(r"^\d+$").all() and cells.n_unique() > max(len(cells) / 2, 1)
            if not (
                is_count or cells.has_nulls() or re.search(_OTHER_DATES + "|built|open|install", header_key(header))
            ):
                inputs.log.note("assumed", f"{header} is the {column} of {table.name}; --column {column}= ignores it")
                table = table.with_column(column, cells, header)
                break
    return table


def _with_spans_of_periods(table: InputTable) -> InputTable:
    """A "period" may be a month, a quarter, a year or a range of dates."""
    texts = table.frame["period"].head(1000).drop_nulls().unique().to_list()
    column, *others = set(map(calendar_column, texts)) or {None}
    if column is None or others or table.filled(column):
        return table
    return table.with_column(column, pl.col("period"), table.headers["period"]).without("period")


def _with_day_types_of_periods(table: InputTable) -> InputTable:
    """Periods such as `Weekday (3:00pm-6:59pm)` and `Weekend`."""
    for column in filter(table.filled, ("period", "time")):
        words = table.frame[column].head(1000).str.extract(r"^(\p{L}{3,})").unique()
        if not table.filled("day_type") and all(word and day_type(word) is not None for word in words):
            header, cells = table.headers[column], table.frame[column]
            rest = cells.str.replace(r"^\p{L}+", "").str.strip_chars(" ()-:").replace("", "all day")
            table = table.without(column).with_column("period", rest, header)
            return table.with_column("day_type", cells.str.extract(r"^(\p{L}+)"), header)
    return table


def _with_whole_dates(table: InputTable) -> InputTable:
    """A "date" may be a day type, a month, or the day of a month and year that have columns of their own."""
    for column in filter(table.filled, ("season", "month", "date") if table.filled("month") else ()):
        table = table.with_column(column, pl.col(column).str.replace(r"^(\d+)\.0$", "${1}"), table.headers[column])
    if table.filled("month") and table.filled("season") and table.frame["season"].str.contains(r"^(\d\d){1,2}$").all():
        table = table.with_column(
            "season", pl.col("season").str.replace(r"^(\d\d)$", "20${1}"), table.headers["season"]
        )
        numbered = pl.col("month").str.contains(r"^\d\d?$")
        whole = pl.when(numbered).then(pl.format("{}-{}", "season", "month")).when(pl.col("month").str.contains(r"\d"))
        month = whole.then("month").otherwise(pl.format("{} {}", "month", "season"))
        table = table.with_column("month", month, table.headers["month"]).without("season")
    if not table.filled("date"):
        return table
    texts, header = table.frame["date"].head(1000).drop_nulls().unique().to_list(), table.headers["date"]
    if texts and all(day_type(text) is not None for text in texts):
        return table.with_column("day_type", pl.col("date"), header).without("date")
    for column in ("month", "season"):
        if texts and all(calendar_column(text) == column for text in texts):
            return table.with_column(column, pl.col("date"), header).without("date")
    if table.filled("month") and all(len(text) < 3 for text in texts):
        by_number = pl.col("month").str.contains(r"^\d{4}-")
        day = (
            pl.when(by_number).then(pl.format("{}-{}", "month", "date")).otherwise(pl.format("{} {}", "date", "month"))
        )
        return table.with_column("date", day, header).without("month")
    return table


def _with_unread_dates(table: InputTable, inputs: Inputs) -> InputTable:
    # Where no column has the time, one of time stamps is asked about as such, and brings its dates along.
    timed = inputs.ignores("time") or any(map(table.filled, TIMES))
    stamps = [] if timed else clock_columns(table)
    likely = [
        header
        for header in (() if inputs.ignores("date") else table.other_headers)
        if header not in stamps and (cells := table.sample(header)) and 10 * sum(map(is_date, cells)) >= 9 * len(cells)
    ]
    found = table.unread(likely) if likely else pl.DataFrame()
    varying = [cells.name for cells in found if cells.str.extract(r"^(.{6}[^T ]*)").drop_nulls().n_unique() > 1]
    if not varying:
        return table
    named = [h for h in varying if re.search(_DATE_WORDS, header_key(h)) and not re.search(_OTHER_DATES, header_key(h))]
    if len(named) != 1:
        header = (named or varying)[0]
        raise OptionNeededError(
            f"{table.name}: {header} holds several dates. If they are not the days of the rows, --column date= says so",
            others=[("--column", f"date={each}") for each in [*(named or varying), ""]],
        )
    inputs.log.note("assumed", f"{named[0]} holds the days of the rows of {table.name}; --column date= ignores it")
    return table.with_column("date", found[named[0]], named[0])


def _with_unread_day_types(table: InputTable, inputs: Inputs) -> InputTable:
    """A column whose header or values speak of days; which of its values is meant is settled later."""
    for header in table.other_headers:
        sample = set(table.sample(header))
        by_header = re.search(
            "day(type|kind|cat)|^(service|svc|srv)(id|type|code|cd)?$|tag(es)?(typ|art)", header_key(header)
        )
        if by_header or (sample and all(len(cell) > 2 and day_type(cell) is not None for cell in sample)):
            cells = table.unread([header])[header]
            if (
                (cells.n_unique() > 1 or table.filled("dates"))
                and cells.n_unique() <= _MOST_DAY_TYPES
                and not cells.has_nulls()
            ):
                inputs.log.note(
                    "assumed", f"{header} holds the day types of {table.name}; --column day_type= ignores it"
                )
                return table.with_column("day_type", cells, header)
    return table


def _refuse_unread_routes(table: InputTable, inputs: Inputs) -> None:
    chosen = {header_key(header) for header in inputs.where}
    for header in table.other_headers:
        if re.match(_ROUTE_WORDS, header_key(header)) and header_key(header) not in chosen:
            values = table.unread([header])[header].drop_nulls().unique(maintain_order=True)
            if 1 < len(values) < max(len(table) / 2, 3):
                raise OptionNeededError(
                    f"{table.name}: {header} seems to name several routes: {listed(values)}. If it does not, "
                    "--column route= says so",
                    "--column",
                    f"route={header}",
                )
