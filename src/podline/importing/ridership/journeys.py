"""Journeys from stop to stop, and origin-destination totals per period."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from podline.formats.cells import DAY_MINUTES
from podline.formats.grids import ROW
from podline.formats.headers import header_key
from podline.formats.table import Table
from podline.importing.columns import Inputs, missing_column
from podline.importing.days import UNDATED
from podline.importing.feeds.route import Route
from podline.importing.feeds.running_times import SegmentTimes, Timings
from podline.importing.log import Log
from podline.importing.ridership.files import (
    ASSUMED_HEADWAY_MINUTES,
    GivenFile,
    Rides,
    headways,
    refuse_undated,
    service_times,
)
from podline.importing.ridership.matching import StopMatch, match_stops, on_route, settled_courses, stated_courses
from podline.model.arrays import Floats, Ints

_MORNING_MINUTE = 4 * 60


def locate_journeys(table: Table, file: GivenFile, route: Route, inputs: Inputs) -> pl.DataFrame:
    """Rows of day, course, origin, destination, minute, end and passengers.

    With an `end`, people reach the stop between `minute` and then; without, they board at `minute`.
    """
    log, ours = inputs.log, on_route(table, route)
    log.count("dropped", (~ours).sum(), "row", f"of other routes in {table.name}")
    table = _with_stop_ids(table if ours.all() else table.where(ours), route)
    weights = table.numbers("passengers") if "passengers" in table else pl.repeat(1.0, len(table), eager=True)
    log.passengers.read += float(weights.sum())
    courses = stated_courses(table, route, file.course)
    match = match_stops(table, ("from", "to"), ("from_seq", "to_seq"), courses, route, inputs)
    day, minute, end = _times(table, route, inputs)
    frame = table.frame.select(
        ROW, *match.columns, "direction", "trip", day=day, minute=minute, end=end, course=courses, passengers=weights
    )
    frame = _drop(
        frame, pl.any_horizontal(pl.col(*match.columns).is_null()), "without a boarding or alighting stop", table, log
    )
    frame = frame.join(_pairs(frame, match), on=match.columns, maintain_order="left").drop(match.columns)
    if len(route.courses) > 1 and file.course is None:
        frame = frame.with_columns(settled_courses(frame, ["direction"] if table.filled("direction") else []))
    frame = frame.select(
        ROW, "day", "course", "trip", "minute", "end", "passengers",
        **{
            name: pl.coalesce(pl.when(course=course).then(f"{name}_{course}") for course in range(len(route.courses)))
            for name in ("origin", "destination")
        },
    )  # fmt: skip
    frame = _drop(frame, pl.col("origin").is_null(), "at stops that are not on the line in their direction", table, log)
    frame = _drop(
        frame, pl.col("destination") <= pl.col("origin"), "who alight at or before their boarding stop", table, log
    )
    frame = _with_timetabled_times(frame, route, log)
    if frame.height and frame["minute"].null_count() == frame.height:
        raise missing_column(table, "the time of boarding or the start of a period", "time")
    frame = _drop(frame, pl.col("minute").is_null(), "without a time", table, log)
    return frame.drop(ROW, "trip").with_columns(pl.col("day").fill_null(UNDATED))


def _drop(frame: pl.DataFrame, wrong: pl.Expr, why: str, table: Table, log: Log) -> pl.DataFrame:
    dropped = frame.filter(wrong)
    if not dropped.height:
        return frame
    log.drop(float(dropped["passengers"].sum()), f"{why} ({table.name}, first in row {dropped[ROW][0]})")
    return frame.filter(~wrong)


def _with_stop_ids(table: Table, route: Route) -> Table:
    """In GTFS-ride, a stop's number is its stop_sequence on that trip, which may differ from the main pattern's."""
    if not route.timetable or not table.filled("trip") or table.filled("from") or not table.filled("from_seq"):
        return table
    frame = table.frame
    for column in ("from", "to"):
        keys = pl.DataFrame({"trip": frame["trip"], "seq": table.integers(f"{column}_seq", blank=True)})
        stops = keys.join(route.timetable.calls, on=["trip", "seq"], how="left", maintain_order="left")["stop"]
        if stops.null_count() > keys["seq"].null_count():
            return table
        frame = frame.with_columns(stops.alias(column))
    return replace(table, frame=frame, headers={**table.headers, "from": "boarding_stop_id", "to": "alighting_stop_id"})


def _times(table: Table, route: Route, inputs: Inputs) -> tuple[pl.Series, pl.Series, pl.Series]:
    no_end = pl.repeat(None, len(table), dtype=pl.Float64, eager=True)
    if table.filled("period") and not table.filled("time") and not table.filled("start"):
        ends = table.texts("period").str.extract_groups(r"^(.+?)\s*(?:-|–|to)\s*(.+)$").struct.unnest()
        table.refuse(ends["1"].is_null(), "period", "is not a period such as 07:00-09:00")
        frame = table.frame.with_columns(start=ends["1"], end=ends["2"])
        table = replace(
            table, frame=frame, headers={**table.headers, **dict.fromkeys(("start", "end"), table.headers["period"])}
        )
    column = "start" if table.filled("start") and not table.filled("time") else "time"
    if not table.filled(column) and table.frame["date"].str.contains(":").any():
        column = "date"
    day, minute = service_times(table, column, route, inputs)
    refuse_undated(table, day, minute, column)
    if column == "start" and table.filled("passengers") and table.filled("end"):
        first, last = (table.moments(name)[1] for name in ("start", "end"))
        length = last - first + (last < first).cast(pl.Float64) * DAY_MINUTES
        table.refuse((length <= 0).fill_null(True), "end", "is not after the start")
        # A period that starts in the small hours and runs into the morning opens the day.
        opens = ((minute > first) & (first + length > _MORNING_MINUTE)).cast(pl.Int32)
        minute -= opens * DAY_MINUTES
        day = table.dates("date").zip_with(opens > 0, day) if table.filled("date") else day
        return day, minute, minute + length
    if column == "start" and (table.filled("passengers") or header_key(table.headers["start"]) == "hour"):
        gaps = minute.drop_nulls().unique().sort().diff().drop_nulls().to_numpy()
        lasts = min(float(gaps.min()), 60.0) if len(gaps) else 60.0
        inputs.log.note("assumed", f"the periods in {table.name} have no end, so each lasts {lasts:g} minutes")
        return day, minute, minute + lasts
    if column == "start":
        inputs.log.note("assumed", f"{table.name} has no column of passengers, so each row is one journey")
    if header_key(table.headers.get("from", "")) == "boardingstopid" and "rider_id" in table.other_headers:
        # GTFS-ride: without a trip, boarding_time is when the rider entered the network.
        return day, minute, no_end.zip_with(table.frame["trip"].is_not_null(), minute + 1)
    return day, minute, no_end


def _pairs(frame: pl.DataFrame, match: StopMatch) -> pl.DataFrame:
    """For each pair of cells and each course: the shortest ride forward, else any ride, else nulls."""
    pairs = frame.select(match.columns).unique()
    for course, positions in enumerate(match.positions):
        rides = [
            min(
                ((origin, to) for origin in positions.get(first, ()) for to in positions.get(second, ())),
                key=lambda ride: (ride[1] <= ride[0], ride[1] - ride[0]),
                default=(None, None),
            )
            for first, second in pairs.select(match.columns).iter_rows()
        ]
        origin, destination = (pl.Series([ride[end] for ride in rides], dtype=pl.Int16) for end in (0, 1))
        pairs = pairs.with_columns(
            origin.alias(f"origin_{course}"),
            destination.alias(f"destination_{course}"),
            (origin < destination).fill_null(False).alias(f"fits_{course}"),
        )
    return pairs


def _with_timetabled_times(frame: pl.DataFrame, route: Route, log: Log) -> pl.DataFrame:
    untimed = frame.filter(pl.col("minute").is_null(), pl.col("trip").is_not_null())
    if not route.timetable or not untimed.height:
        return frame
    rows = [{trip: row for row, trip in enumerate(trips.ids)} for trips in route.timetable.trips]
    keys = untimed.select("course", "trip", "origin").unique()
    minutes = [
        route.timetable.trips[course].minutes[rows[course][trip], origin] if trip in rows[course] else np.nan
        for course, trip, origin in keys.iter_rows()
    ]
    planned = keys.with_columns(planned=pl.Series(minutes, dtype=pl.Float64).fill_nan(None))
    filled = frame.join(planned, on=keys.columns, how="left", maintain_order="left")
    filled = filled.with_columns(pl.col("minute").fill_null(pl.col("planned"))).drop("planned")
    number = frame["minute"].null_count() - filled["minute"].null_count()
    log.count("repaired", number, "journey", "without a time, given that of their trip in the timetable")
    return filled


class Journeys:
    flows_estimated = False

    def __init__(self, frame: pl.DataFrame, days: list[date], route: Route, headway: float | None, log: Log) -> None:
        self.days, self._route, self._headway = days, route, headway
        number = pl.col("day").replace_strict(days, range(len(days)), default=None, return_dtype=pl.Int32)
        self._frame = frame.with_columns(number).drop_nulls("day")
        if self._frame["end"].has_nulls():
            stated = f"{headway or ASSUMED_HEADWAY_MINUTES:g} minutes (--headway)"
            wait = "timetable's headway" if route.timetable and not headway else stated
            log.note("assumed", f"riders reached their stop evenly over the {wait} before they boarded")

    def timings(self, course: int) -> list[Timings]:
        return []

    def departures(self, course: int, times: list[SegmentTimes]) -> Floats | None:
        return None

    def rides(self, course: int, times: list[SegmentTimes]) -> Iterator[Rides]:
        timetable = None if self._headway else self._route.timetable
        passing = [timetable.on(course, day).minutes for day in self.days] if timetable else []
        by_origin = self._frame.filter(course=course).partition_by("origin", as_dict=True)
        for (origin,), rows in sorted(by_origin.items()):
            day, destination, minute, end, passengers = (
                rows[name].to_numpy() for name in ("day", "destination", "minute", "end", "passengers")
            )
            wait, boards = self._waits(day, minute, [each[:, origin] for each in passing]), np.isnan(end)
            start, end = np.where(boards, minute - wait, minute), np.where(boards, minute, end)
            yield Rides(origin, day.astype(np.int64), destination.astype(np.int64), start, end, passengers)

    def _waits(self, day: Ints, minute: Floats, passing_by_day: list[Floats]) -> Floats:
        """The headway before the timetabled bus that is nearest to each boarding."""
        wait = np.full(len(minute), self._headway or ASSUMED_HEADWAY_MINUTES)
        for number, times in enumerate(passing_by_day):
            passing, today = np.unique(times[np.isfinite(times)]), day == number
            if len(passing):
                nearest = np.searchsorted((passing[:-1] + passing[1:]) / 2, minute[today])
                wait[today] = headways(passing, ASSUMED_HEADWAY_MINUTES)[nearest]
        return wait
