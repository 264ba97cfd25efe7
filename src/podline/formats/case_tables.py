"""The tables of a case folder, read into the model."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import polars as pl

from podline.formats.cells import DAY_MINUTES
from podline.formats.grids import ROW
from podline.formats.sources import Reading
from podline.formats.table import Table, read_table
from podline.model.demand import Demand, Departure, Flow
from podline.model.errors import InputError, did_you_mean
from podline.model.limits import MAX_STOPS
from podline.model.line import DIRECTIONS, Line, Stop
from podline.model.settings import Horizon

COLUMNS = {
    "stops": ("direction", "seq", "name", "km_to_next", "minutes_to_next", "hub", "lat", "lon", "stop_id"),
    "running_times": ("direction", "seq", "start", "minutes"),
    "demand": Demand._fields,
    "flows": Flow._fields,
    "departures": ("direction", "from_seq", "to_seq", "time"),
}
OPTIONAL_COLUMNS = ("name", "lat", "lon", "stop_id", "deviation")


def read_case_table(path: Path, kind: str, reading: Reading) -> Table:
    columns = COLUMNS[kind]
    table = read_table(path, columns, reading, required=[name for name in columns if name not in OPTIONAL_COLUMNS])
    for header in table.other_headers:
        for near in get_close_matches(header.lower(), [name for name in columns if name not in table], 1, 0.75):
            reading.note(f"{table.name}: the column '{header}' is ignored. Did you mean '{near}'?")
    directions = table.texts("direction").str.to_lowercase()
    table.refuse(~directions.is_in(DIRECTIONS), "direction", "is neither 'up' nor 'down'")
    return replace(table, frame=table.frame.with_columns(directions))


def line_from(table: Table) -> Line:
    if len(table) > MAX_STOPS:
        raise InputError(f"{table.name}: {len(table)} stops are more than the limit of {MAX_STOPS}")
    frame = table.frame.with_columns(
        table.integers("seq"),
        *(table.numbers(column, blank=True) for column in ("km_to_next", "minutes_to_next")),
        *coordinates(table),
    )
    table.refuse(_repeats(frame, "direction", "seq"), "seq", "appears twice in its direction")
    first, last = (
        frame.select(pl.col("seq") == end.over("direction")).to_series() for end in (pl.min("seq"), pl.max("seq"))
    )
    for column in ("km_to_next", "minutes_to_next"):
        table.refuse(frame[column].is_null() & ~last, column, "is empty; only the last stop of a direction has none")
    table.refuse(frame["hub"].is_null() & (first | last), "hub", "is empty, but each end of the line is a depot")
    table.refuse(
        _repeats(frame, "direction", "hub") & frame["hub"].is_not_null(), "hub", "appears twice in a direction"
    )
    hubs = {side: frame.filter(direction=side)["hub"].drop_nulls().to_list() for side in DIRECTIONS}
    for side, other in (DIRECTIONS, DIRECTIONS[::-1]):
        for hub in hubs[side]:
            if hubs[other] and hub not in hubs[other]:
                cause = f"is at no stop of direction '{other}'. {did_you_mean(hub, hubs[other])}"
                table.refuse(frame["hub"] == hub, "hub", cause)
    frame = frame.with_columns(
        pl.col("name").fill_null(pl.format("{}-{}", "direction", "seq")),
        pl.when(last).then(0.0).otherwise(pl.col("km_to_next", "minutes_to_next")).name.keep(),
    ).sort("seq")
    up, down = (
        tuple(Stop(**row) for row in frame.filter(direction=side).drop(ROW).iter_rows(named=True))
        for side in DIRECTIONS
    )
    try:
        return Line(up, down)
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None


def coordinates(table: Table) -> tuple[pl.Series, pl.Series]:
    """The columns `lat` and `lon`, which may be blank."""
    lat, lon = (table.numbers(column, blank=True, signed=True) for column in ("lat", "lon"))
    table.refuse(lat.abs() > 90, "lat", "is not a latitude in degrees")
    table.refuse(lon.abs() > 180, "lon", "is not a longitude in degrees")
    table.refuse(lat.is_null() & lon.is_not_null(), "lat", "is empty, but the longitude is not")
    table.refuse(lon.is_null() & lat.is_not_null(), "lon", "is empty, but the latitude is not")
    return lat, lon


def with_running_times(line: Line, table: Table, horizon: Horizon) -> Line:
    start = table.clocks("start").round().cast(pl.Int64)
    # 00:00 opens the day; any later small hour belongs to its end, if the day runs that long.
    start += DAY_MINUTES * _after_midnight(table, (start > 0) & (start < horizon.start_minute), start, horizon)
    frame = table.frame.with_columns(_seqs(table, "seq", line, segment=True), start, table.numbers("minutes"))
    table.refuse(_repeats(frame, "direction", "seq", "start"), "start", "appears twice for this segment")
    periods = frame.sort("start").select("direction", "seq", "start", "minutes").rows_by_key(["direction", "seq"])
    up, down = (
        tuple(replace(stop, running_times=tuple(periods.get((side, stop.seq), ()))) for stop in line.stops(side))
        for side in DIRECTIONS
    )
    return Line(up, down)


def demand_from(table: Table, line: Line, horizon: Horizon) -> tuple[Demand, ...]:
    columns = [
        _seqs(table, "seq", line, segment=True),
        *_periods(table, horizon),
        table.numbers("passengers"),
        table.numbers("deviation", blank=True).fill_null(0),
    ]
    return tuple(map(Demand._make, _rows(table, columns)))


def flows_from(table: Table, line: Line, horizon: Horizon) -> tuple[Flow, ...]:
    columns = [*_stop_pairs(table, line), *_periods(table, horizon), table.numbers("passengers")]
    return tuple(map(Flow._make, _rows(table, columns)))


def departures_from(table: Table, line: Line, horizon: Horizon) -> tuple[Departure, ...]:
    minute = table.clocks("time")
    minute += DAY_MINUTES * _after_midnight(table, minute < horizon.start_minute, minute, horizon)
    return tuple(map(Departure._make, _rows(table, [*_stop_pairs(table, line), minute])))


def _rows(table: Table, columns: Sequence[pl.Series]) -> list[tuple[object, ...]]:
    """In one order whatever the file's, so that sums, and with them plans, repeat to the last digit."""
    frame = pl.DataFrame([table.frame["direction"], *columns])
    return frame.sort(pl.col("direction") == "down", *frame.columns[1:]).rows()


def _repeats(frame: pl.DataFrame, *columns: str) -> pl.Series:
    return frame.select(~pl.struct(columns).is_first_distinct()).to_series()


def _seqs(table: Table, column: str, line: Line, *, segment: bool) -> pl.Series:
    seqs = table.integers(column)
    for side in DIRECTIONS:
        known, here = [stop.seq for stop in line.stops(side)], table.frame["direction"] == side
        cause = f"is no stop of direction '{side}', whose stops are {known[0]} to {known[-1]}"
        table.refuse(here & ~seqs.is_in(known), column, cause)
        if segment:
            table.refuse(here & (seqs == known[-1]), column, f"is the last stop of '{side}': no segment starts there")
    return seqs


def _stop_pairs(table: Table, line: Line) -> tuple[pl.Series, pl.Series]:
    origin, destination = _seqs(table, "from_seq", line, segment=True), _seqs(table, "to_seq", line, segment=False)
    table.refuse(destination <= origin, "to_seq", "is not after from_seq")
    return origin, destination


def _periods(table: Table, horizon: Horizon) -> tuple[pl.Series, pl.Series]:
    start, end = (table.clocks(column).round().cast(pl.Int64) for column in ("start", "end"))
    wraps = (end < start) & ((end == 0) | (horizon.end_minute > DAY_MINUTES) & (end <= horizon.start_minute))
    end += DAY_MINUTES * wraps.cast(pl.Int64)
    table.refuse(end <= start, "end", "is not after the start; after midnight, write times such as 24:30")
    shift = DAY_MINUTES * _after_midnight(table, end <= horizon.start_minute, start, horizon)
    return start + shift, end + shift


def _after_midnight(table: Table, before_horizon: pl.Series, minute: pl.Series, horizon: Horizon) -> pl.Series:
    """1 for rows that miss the horizon as written but lie in it a day later, else 0."""
    late = before_horizon & (minute + DAY_MINUTES < horizon.end_minute)
    if late.any():
        table.reading.note(
            f"{table.name}: {late.sum():,} rows before {horizon.start}, the first being row "
            f"{table.frame[ROW].filter(late)[0]}, were read as after midnight"
        )
    return late.cast(pl.Int64)
