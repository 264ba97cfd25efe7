"""The tables of a case folder, read into the model."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import polars as pl

from podline.formats.cells import DAY_MINUTES
from podline.formats.grids import ROW
from podline.formats.sources import Reading
from podline.formats.table import InputTable, read_table
from podline.model.demand import (
    Demand,
    DemandRow,
    Departure,
    DepartureRow,
    Flow,
    FlowRow,
    Headway,
    LineDemand,
    LineDeparture,
    LineFlow,
)
from podline.model.errors import InputError, did_you_mean
from podline.model.line import DIRECTIONS, Line, Link
from podline.model.settings import Horizon

_STOP_COLUMNS = ("direction", "seq", "name", "km_to_next", "minutes_to_next", "hub", "lat", "lon", "stop_id")
COLUMNS = {
    "stops": ("line", *_STOP_COLUMNS, "kwh_to_next"),
    "running_times": ("line", "direction", "seq", "start", "minutes"),
    "demand": ("line", *Demand._fields),
    "flows": ("line", *Flow._fields),
    "departures": ("line", "direction", "from_seq", "to_seq", "time"),
    "headways": ("line", "direction", "start", "end", "minutes"),
    "links": ("from", "to", "km", "minutes"),
}
OPTIONAL_COLUMNS = ("line", "name", "lat", "lon", "stop_id", "kwh_to_next", "deviation")
TEXT_COLUMNS = ("line", "name", "stop_id", "hub", "from", "to")
"""Those in which a text that a spreadsheet would run is written after an apostrophe."""
Lines = Sequence[Line]


def read_case_table(path: Path, kind: str, reading: Reading) -> InputTable:
    columns = COLUMNS[kind]
    optional = (*OPTIONAL_COLUMNS, "direction") if kind == "headways" else OPTIONAL_COLUMNS
    table = read_table(path, columns, reading, required=[name for name in columns if name not in optional])
    for header in table.other_headers:
        for near in get_close_matches(header.lower(), [name for name in columns if name not in table], 1, 0.75):
            reading.note(f"{table.name}: the column '{header}' is ignored. Did you mean '{near}'?")
    unguarded = [pl.col(name).str.replace(r"^'('*[=+@-])", "$1") for name in columns if name in TEXT_COLUMNS]
    table = replace(table, frame=table.frame.with_columns(unguarded))
    if "direction" not in columns:
        return table
    directions = table.texts("direction", blank="direction" in optional).str.to_lowercase()
    table.refuse(~directions.is_in(DIRECTIONS), "direction", "is neither 'up' nor 'down'")
    return replace(table, frame=table.frame.with_columns(directions))


def coordinates(table: InputTable) -> tuple[pl.Series, pl.Series]:
    """The columns `lat` and `lon`, which may be blank."""
    lat, lon = (table.numbers(column, blank=True, signed=True) for column in ("lat", "lon"))
    table.refuse(lat.abs() > 90, "lat", "is not a latitude in degrees")
    table.refuse(lon.abs() > 180, "lon", "is not a longitude in degrees")
    table.refuse(lat.is_null() & lon.is_not_null(), "lat", "is empty, but the longitude is not")
    table.refuse(lon.is_null() & lat.is_not_null(), "lon", "is empty, but the latitude is not")
    return lat, lon


def with_running_times(lines: Lines, table: InputTable, horizon: Horizon) -> tuple[Line, ...]:
    table = _on_lines(table, lines)
    start = table.clocks("start").round().cast(pl.Int64)
    # 00:00 opens the day; any later small hour belongs to its end, if the day runs that long.
    start += DAY_MINUTES * _after_midnight(table, (start > 0) & (start < horizon.start_minute), start, horizon)
    frame = table.frame.with_columns(_seqs(table, "seq", lines, segment=True), start, table.numbers("minutes"))
    segment = ["line", "direction", "seq"]
    table.refuse(repeats(frame, *segment, "start"), "start", "appears twice for this segment")
    periods = frame.sort("start").select(*segment, "start", "minutes").rows_by_key(segment)

    def timed(line: Line) -> Line:
        up, down = (
            tuple(replace(stop, running_times=tuple(periods.get((line.name, side, stop.seq), ()))) for stop in stops)
            for side, stops in zip(DIRECTIONS, (line.up, line.down), strict=True)
        )
        return Line(up, down)

    return tuple(map(timed, lines))


def demand_from(table: InputTable, lines: Lines, horizon: Horizon) -> tuple[DemandRow, ...]:
    table = _on_lines(table, lines)
    columns = [
        _seqs(table, "seq", lines, segment=True),
        *_periods(table, horizon),
        table.numbers("passengers"),
        table.numbers("deviation", blank=True).fill_null(0),
    ]
    return tuple(map((LineDemand if lines[1:] else Demand)._make, _rows(table, columns, lines)))


def flows_from(table: InputTable, lines: Lines, horizon: Horizon) -> tuple[FlowRow, ...]:
    table = _on_lines(table, lines)
    columns = [*_stop_pairs(table, lines), *_periods(table, horizon), table.numbers("passengers")]
    return tuple(map((LineFlow if lines[1:] else Flow)._make, _rows(table, columns, lines)))


def departures_from(table: InputTable, lines: Lines, horizon: Horizon, *, kept: bool) -> tuple[DepartureRow, ...]:
    table = _on_lines(table, lines)
    minute = table.clocks("time")
    minute += DAY_MINUTES * _after_midnight(table, minute < horizon.start_minute, minute, horizon)
    ends = _stop_pairs(table, lines)
    for line in lines if kept else ():
        for side in line.directions:
            at_hubs = [stop.seq for stop in line.stops(side) if stop.hub]
            for seqs in ends:
                cause = "is at no hub, but a kept trip starts and ends at one; give that stop a hub in stops.csv"
                table.refuse(_of_heading(table, line, side) & ~seqs.is_in(at_hubs), seqs.name, cause)
    return tuple(map((LineDeparture if lines[1:] else Departure)._make, _rows(table, [*ends, minute], lines)))


def headways_from(table: InputTable, lines: Lines, horizon: Horizon) -> tuple[Headway, ...]:
    _refuse_unknown_headings(table, lines)
    if not any(line.down for line in lines):
        table.refuse(table.frame["direction"] == "down", "direction", "is a direction of no line")
    minutes = table.numbers("minutes")
    table.refuse(minutes == 0, "minutes", "is not above zero")
    scope = (table.frame[column].fill_null("") for column in ("line", "direction"))
    return tuple(sorted(map(Headway._make, pl.DataFrame([*_periods(table, horizon), minutes, *scope]).rows())))


def links_from(table: InputTable) -> tuple[Link, ...]:
    frame = pl.DataFrame([table.texts("from"), table.texts("to"), table.numbers("km"), table.numbers("minutes")])
    table.refuse(frame["from"] == frame["to"], "to", "is the hub where the link starts")
    table.refuse(repeats(frame, "from", "to"), "to", "is linked from this hub in an earlier row too")
    return tuple(map(Link._make, frame.rows()))


def repeats(frame: pl.DataFrame, *columns: str) -> pl.Series:
    return frame.select(~pl.struct(columns).is_first_distinct()).to_series()


def _on_lines(table: InputTable, lines: Lines) -> InputTable:
    """The table with the name of one of the lines in every row. The only line need not be named."""
    names = table.frame["line"]
    if lines[1:] and len(table) and "line" not in table:
        raise InputError(f"{table.name}: has no column 'line', which a case of several lines needs")
    if lines[0].name:
        names = table.texts("line", blank=not lines[1:]).fill_null(lines[0].name)
    else:
        if names.drop_nulls().n_unique() > 1:
            table.reading.note(f"{table.name}: its column 'line' is ignored, since the stops name no lines")
        names = pl.repeat("", len(table), dtype=pl.String, eager=True).alias("line")
    table = replace(table, frame=table.frame.with_columns(names))
    _refuse_unknown_headings(table, lines)
    return table


def _refuse_unknown_headings(table: InputTable, lines: Lines) -> None:
    known = [line.name for line in lines]
    for name in table.frame["line"].drop_nulls().unique(maintain_order=True):
        if name not in known:
            hint = did_you_mean(name, known) if known[0] else "The stops name no lines."
            table.refuse(table.frame["line"] == name, "line", f"has no stops. {hint}")
    for line in lines:
        if not line.down:
            table.refuse(_of_heading(table, line, "down"), "direction", "has no stops: the line runs one way")


def _of_heading(table: InputTable, line: Line, direction: str) -> pl.Series:
    return (table.frame["line"] == line.name) & (table.frame["direction"] == direction)


def _rows(table: InputTable, columns: Sequence[pl.Series], lines: Lines) -> list[tuple[Any, ...]]:
    """In one order whatever the file's, so that sums, and with them plans, repeat to the last digit."""
    frame = pl.DataFrame([table.frame["direction"], *columns, table.frame["line"]])
    by_line = pl.col("line").cast(pl.Enum([line.name for line in lines]))
    frame = frame.sort(by_line, pl.col("direction") == "down", *frame.columns[1:-1])
    return (frame if lines[1:] else frame.drop("line")).rows()


def _seqs(table: InputTable, column: str, lines: Lines, *, segment: bool) -> pl.Series:
    seqs = table.integers(column)
    for line in lines:
        for side in line.directions:
            known, here = [stop.seq for stop in line.stops(side)], _of_heading(table, line, side)
            heading = f"'{side}' of line '{line.name}'" if lines[1:] else f"'{side}'"
            cause = f"is no stop of direction {heading}, whose stops are {known[0]} to {known[-1]}"
            table.refuse(here & ~seqs.is_in(known), column, cause)
            if segment:
                cause = f"is the last stop of {heading}: no segment starts there"
                table.refuse(here & (seqs == known[-1]), column, cause)
    return seqs


def _stop_pairs(table: InputTable, lines: Lines) -> tuple[pl.Series, pl.Series]:
    origin, destination = _seqs(table, "from_seq", lines, segment=True), _seqs(table, "to_seq", lines, segment=False)
    table.refuse(destination <= origin, "to_seq", "is not after from_seq")
    return origin, destination


def _periods(table: InputTable, horizon: Horizon) -> tuple[pl.Series, pl.Series]:
    start, end = (table.clocks(column).round().cast(pl.Int64) for column in ("start", "end"))
    wraps = (end < start) & ((end == 0) | (horizon.end_minute > DAY_MINUTES) & (end <= horizon.start_minute))
    end += DAY_MINUTES * wraps.cast(pl.Int64)
    table.refuse(end <= start, "end", "is not after the start; after midnight, write times such as 24:30")
    shift = DAY_MINUTES * _after_midnight(table, end <= horizon.start_minute, start, horizon)
    return start + shift, end + shift


def _after_midnight(table: InputTable, before_horizon: pl.Series, minute: pl.Series, horizon: Horizon) -> pl.Series:
    """1 for rows that miss the horizon as written but lie in it a day later, else 0."""
    late = before_horizon & (minute + DAY_MINUTES < horizon.end_minute)
    if late.any():
        table.reading.note(
            f"{table.name}: {late.sum():,} rows before {horizon.start}, the first being row "
            f"{table.frame[ROW].filter(late)[0]}, were read as after midnight"
        )
    return late.cast(pl.Int64)
