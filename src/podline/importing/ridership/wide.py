"""Tables with counts side by side, as rows: a column per hour, period or day type, and origin-destination matrices."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from podline.formats.grids import ROW
from podline.formats.headers import header_key
from podline.formats.table import CORNER, InputTable
from podline.importing.days import day_type
from podline.importing.feeds.imported_route import StopNames, text_key
from podline.importing.known_columns import AMOUNTS, Inputs
from podline.importing.log import listed
from podline.importing.ridership.times import parse_period

MOVEMENTS = {
    "boardings": r"(?i)(?<![a-z])(board(ing|ed)?s?|ons?|entries|(tap.?)?ins?)(?![a-z])|승차(총승객수)?",
    "alightings": r"(?i)(?<![a-z])(alight(ing|ed)?s?|offs?(?!.?peak)|exits|(tap.?)?outs?)(?![a-z])|하차(총승객수)?",
}
_FILLERS = r"(?i)(?<![a-z])(avg|average|passengers|riders|pax|hour|hr|^h|^x)(?![a-z])"
_PERIOD_WORDS = re.compile(
    r"((very|early|late|am|pm|off|inter|mid(day)?|peak|morning|afternoon|eve(ning)?|night|owl|base|school|xev|xnt))+"
)


def series_meaning(header: str, inputs: Inputs) -> tuple[str, str, str] | None:
    """Of a header such as `07:00`, `ons_7` or `Saturday boardings`: the count, the column of its label, the label."""
    count, label = "passengers", header
    for movement, words in MOVEMENTS.items():
        if re.search(words, label):
            count, label = movement, re.sub(words, " ", label, count=1)
    label = re.sub(_FILLERS, " ", label).strip(" _-()")
    key = header_key(label)
    if key and (key in map(header_key, inputs.periods) or _PERIOD_WORDS.fullmatch(key) or parse_period(label)):
        return count, "period", label
    return (count, "day_type", label) if len(key) > 2 and day_type(label) is not None else None


def as_rows(table: InputTable, stops: StopNames, inputs: Inputs) -> InputTable:
    if matrix := _matrix(table, stops, inputs):
        return matrix
    if CORNER in table:
        table = table.with_column("stop", pl.col(CORNER), table.headers[CORNER] or "stop")
    if any(map(table.filled, ("time", "arrival", "trip", "trip_start"))):
        return table
    meanings = {header: meaning for header in table.other_headers if (meaning := series_meaning(header, inputs))}
    for column in ("period", "day_type"):
        headers = [header for header, meaning in meanings.items() if meaning[1] == column]
        timed = column == "period" and (table.filled("start") or table.filled("period"))
        if not timed and len(headers) > any(map(table.filled, AMOUNTS)):
            inputs.log.note("read", f"{table.name} has a column for each {column.replace('_', ' ')}: {listed(headers)}")
            return _stacked(table, column, [(header, *meanings[header][::2]) for header in headers], inputs)
    return table


def _matrix(table: InputTable, stops: StopNames, inputs: Inputs) -> InputTable | None:
    """If the headers are the stops that the rows are."""
    if table.filled("to") or table.filled("to_seq") or len(table.other_headers) < 2:
        return None
    column = next((name for name in ("from", "stop", CORNER, "seq") if table.filled(name)), None)
    if column is None:
        header = next((each for each in table.other_headers if any(map(stops.knows, table.sample(each)[:1]))), None)
        if header is None or stops.knows(header):
            return None
        table, column = table.with_column("from", table.unread([header])[header], header), "from"
    labels = set(map(text_key, table.frame[column].drop_nulls().unique()))
    ends = [
        header
        for header in table.other_headers
        if text_key(header) in labels or (stops.knows(header) and not series_meaning(header, inputs))
    ]
    if len(ends) < max(2, len(table.other_headers) / 2) or 2 * len(labels & set(map(text_key, ends))) < len(labels) - 2:
        return None
    inputs.log.note("read", f"{table.name} is a matrix, from the stop of each row to the stop of each column")
    table = table.with_column("from", pl.col(column), table.headers[column] or "from")
    table = table if column in ("from", CORNER) else table.without(column)
    stacked = _stacked(table, "to", [(header, "passengers", header) for header in ends], inputs)
    return stacked.where(pl.col("passengers") != "0")


def _stacked(table: InputTable, column: str, series: Sequence[tuple[str, str, str]], inputs: Inputs) -> InputTable:
    """Given each header with its count and its label. The table's own counts are totals of these, and go."""
    cells, parts = table.unread([header for header, _, _ in series], amounts=True), dict[str, pl.DataFrame]()
    for name in AMOUNTS:
        table = table.without(name)
    empty = sum(each.null_count() for each in cells)
    inputs.log.count("assumed", empty, "empty cell", f"among those columns of {table.name} taken as nobody")
    for header, count, label in series:
        part = parts.get(label, table.frame.with_columns(pl.lit(label).alias(column)))
        parts[label] = part.with_columns(cells[header].replace("-", "0").fill_null("0").alias(count))
    headers = {**table.headers, column: column} | {count: count for _, count, _ in series}
    others = tuple(header for header in table.other_headers if header not in cells.columns)
    frame = pl.concat(parts.values()).sort(ROW, maintain_order=True)
    return replace(table, frame=frame, headers=headers, other_headers=others)
