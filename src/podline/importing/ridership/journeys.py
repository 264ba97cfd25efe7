"""Journeys from stop to stop, and origin-destination totals per period."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import polars as pl

from podline.formats.grids import ROW
from podline.formats.headers import header_key
from podline.formats.table import InputTable
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.feeds.running_times import SegmentTimes, Timings
from podline.importing.known_columns import Inputs, missing_column
from podline.importing.log import Log
from podline.importing.ridership.events import PAIRED_IN_TURN
from podline.importing.ridership.files import ASSUMED_HEADWAY_MINUTES, GivenFile, Rides, headways
from podline.importing.ridership.keys import FILE, settled
from podline.importing.ridership.matching import StopMatch, match_stops, settled_courses, stated_courses, stops_by_trip
from podline.importing.ridership.shapes import Shape
from podline.importing.ridership.spreading import appeal, day_note, over_the_day, passings
from podline.importing.ridership.times import PART, SHARE, or_sample_day, periods, refuse_undated, service_times
from podline.model.arrays import Floats, Ints

_UNKNOWN = -1
"""The destination of a rider who only tapped on."""
_OVERLAP_SHARE = 0.8


def locate_journeys(
    table: InputTable, shape: Shape, file: GivenFile, route: ImportedRoute, inputs: Inputs
) -> pl.DataFrame:
    """Rows of day, course, origin, destination, minute, end, passengers, and the `pair` of stops if they are a key.

    With an `end`, people reach the stop between `minute` and then, or over the day if it is infinite; without, they
    board at `minute`.
    """
    log, tapped = inputs.log, shape is Shape.TAPS
    named, numbered = ("from", "to")[: 2 - tapped], ("from_seq", "to_seq")[: 2 - tapped]
    table = stops_by_trip(table, dict(zip(named, numbered, strict=True)), route)
    weights = table.frame[SHARE] * (table.numbers("passengers") if "passengers" in table else 1)
    log.passengers.read += float(weights.sum())
    courses = stated_courses(table, route, file.course)
    match = match_stops(table, named, numbered, courses, route, inputs)
    day, minute, end = _times(table, shape, route, inputs)
    frame = table.frame.select(
        ROW, PART, "direction", "trip", or_sample_day(table, day), minute=minute, end=end, course=courses,
        passengers=weights, estimated=pl.lit(PAIRED_IN_TURN in table.frame.columns),
        first=match.columns[0], second=pl.lit(None, pl.String) if tapped else match.columns[1],
    )  # fmt: skip
    frame = _drop(frame, pl.col("first").is_null(), "without a boarding stop", table, log)
    is_keyed = shape is Shape.FLOWS and "passengers" in table
    frame = frame.with_columns(pair=pl.struct("first", "second").hash() if is_keyed else pl.lit(None, pl.UInt64))
    frame = frame.join(_pairs(frame, match, route), on=["first", "second"], nulls_equal=True, maintain_order="left")
    frame = frame.drop("first", "second")
    if len(route.courses) > 1 and file.course is None:
        if not table.filled("direction"):
            frame = _shared_between_directions(frame, route, table, log)
        frame = frame.with_columns(settled_courses(frame, ["direction"] if table.filled("direction") else []))
    frame = frame.select(
        ROW, PART, "day", "course", "trip", "minute", "end", "passengers", "pair", "estimated",
        **{
            name: pl.coalesce(pl.when(course=course).then(f"{name}_{course}") for course in range(len(route.courses)))
            for name in ("origin", "destination")
        },
    )  # fmt: skip
    frame = _drop(frame, pl.col("origin").is_null(), "at stops that are not on the line in their direction", table, log)
    frame = _drop(
        frame, pl.col("destination").is_between(0, "origin"), "who alight at or before their boarding stop", table, log
    )
    frame = _with_timetabled_times(frame, route, log)
    if frame.height and frame["minute"].null_count() == frame.height:
        raise missing_column(table, "the time of boarding or the start of a period", "time")
    frame = _drop(frame, pl.col("minute").is_null(), "without a time", table, log)
    return frame.drop("trip")


def _drop(frame: pl.DataFrame, wrong: pl.Expr, why: str, table: InputTable, log: Log) -> pl.DataFrame:
    dropped = frame.filter(wrong)
    if not dropped.height:
        return frame
    log.drop(float(dropped["passengers"].sum()), f"{why} ({table.name}, first in row {dropped[ROW][0]})")
    return frame.filter(~wrong)


def _shared_between_directions(frame: pl.DataFrame, route: ImportedRoute, table: InputTable, log: Log) -> pl.DataFrame:
    """Taps at a stop of both directions go each way by how much of the line lies ahead."""
    unsure = pl.col("course").is_null() & pl.col("fits_0") & pl.col("fits_1") & (pl.col("destination_0") == _UNKNOWN)
    rows = frame.filter(unsure)
    if not rows.height:
        return frame
    log.warn(
        f"{table.name} has no direction for {rows.height:,} taps at stops served both ways, so they are shared by how "
        "much of the line lies ahead; --column direction=HEADER names a column that says"
    )
    ahead = [len(course) - 1 - pl.col(f"origin_{at}") for at, course in enumerate(route.courses)]
    halves = [
        rows.with_columns(pl.col("passengers") * ahead[at] / (ahead[0] + ahead[1]), course=pl.lit(at, pl.Int64))
        for at in (0, 1)
    ]
    return pl.concat([frame.filter(~unsure), *halves])


def keyed_journeys(frame: pl.DataFrame, tables: Sequence[InputTable], inputs: Inputs) -> pl.DataFrame:
    """Totals have a key. Single journeys have none, but two files that share most of a day's are one export twice."""
    if frame["pair"].null_count() < frame.height:
        key, totals = ["day", "course", "pair", "minute", "end"], frame.drop_nulls("pair")
        totals = settled(totals, key, ["passengers"], tables, inputs, what="pair of stops and period")
        return pl.concat([frame.filter(pl.col("pair").is_null()), totals])
    shared_days = frame.select("day", FILE).unique().filter(pl.col("day").is_duplicated())["day"] if tables[1:] else ()
    if not len(shared_days) or inputs.repeated_rows == "add":
        return frame
    again = pl.col(FILE) > pl.col(FILE).min().over("day", "course", "origin", "destination", "minute")
    frame = frame.with_columns(again=again)
    repeats = (
        pl.col("again") & (pl.mean("again") >= _OVERLAP_SHARE).over("day", FILE) & (pl.len() > 10).over("day", FILE)
    )
    for (at,), rows in frame.filter(repeats).group_by(FILE, maintain_order=True):
        why = f"of {tables[at].name} who are in an earlier file too; --repeated-rows add keeps them"
        inputs.log.drop(float(rows["passengers"].sum()), why, chosen=True)
    return frame.filter(~repeats)


def _times(
    table: InputTable, shape: Shape, route: ImportedRoute, inputs: Inputs
) -> tuple[pl.Series, pl.Series, pl.Series]:
    no_end = pl.repeat(None, len(table), dtype=pl.Float64, eager=True)
    column = "start" if table.filled("start") and not table.filled("time") else "time"
    if shape is Shape.FLOWS and table.filled(column):
        return periods(table, column, route, inputs)
    if not table.filled(column) and table.frame["date"].str.contains(":").any():
        column = "date"
    day, minute = service_times(table, column, route, inputs)
    if shape is Shape.FLOWS:
        inputs.log.note("assumed", day_note(route))
        return day, no_end.fill_null(0), no_end.fill_null(np.inf)
    refuse_undated(table, day, minute, column)
    if header_key(table.headers.get("from", "")) == "boardingstopid" and "rider_id" in table.other_headers:
        # GTFS-ride: without a trip, boarding_time is when the rider entered the network.
        return day, minute, no_end.zip_with(table.frame["trip"].is_not_null(), minute + 1)
    return day, minute, no_end


def _pairs(frame: pl.DataFrame, match: StopMatch, route: ImportedRoute) -> pl.DataFrame:
    """For each pair of cells and each course: the shortest ride forward, else any ride, else nulls."""
    pairs = frame.select("first", "second").unique()
    for course, positions in enumerate(match.positions):
        last = len(route.courses[course]) - 1
        rides = [
            min(
                (
                    (origin, to)
                    for origin in positions.get(first, ())
                    for to in (positions.get(second, ()) if second else [_UNKNOWN if origin < last else last])
                ),
                key=lambda ride: (_UNKNOWN < ride[1] <= ride[0], abs(ride[1] - ride[0])),
                default=(None, None),
            )
            for first, second in pairs.select("first", "second").iter_rows()
        ]
        origin, destination = (pl.Series([ride[end] for ride in rides], dtype=pl.Int16) for end in (0, 1))
        pairs = pairs.with_columns(
            origin.alias(f"origin_{course}"),
            destination.alias(f"destination_{course}"),
            ((origin < destination) | (destination == _UNKNOWN)).fill_null(False).alias(f"fits_{course}"),
        )
    return pairs


def _with_timetabled_times(frame: pl.DataFrame, route: ImportedRoute, log: Log) -> pl.DataFrame:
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


class ObservedJourneys:
    def __init__(self, frame: pl.DataFrame, days: list[date], route: ImportedRoute, inputs: Inputs) -> None:
        self.days, self._route, self._headway, self._log = days, route, inputs.headway, inputs.log
        number = pl.col("day").replace_strict(days, range(len(days)), default=None, return_dtype=pl.Int32)
        self._frame = frame.select(number, "course", "origin", "destination", "minute", "end", "passengers").drop_nulls(
            "day"
        )
        self.flows_estimated = bool((self._frame["destination"] == _UNKNOWN).any() or frame["estimated"].any())
        if self._frame["end"].has_nulls():
            stated = f"{inputs.headway or ASSUMED_HEADWAY_MINUTES:g} minutes (--headway)"
            wait = "timetable's headway" if route.timetable and not inputs.headway else stated
            self._log.note("assumed", f"riders reached their stop evenly over the {wait} before they boarded")

    def timings(self, course: int) -> list[Timings]:
        return []

    def departures(self, course: int, times: list[SegmentTimes]) -> Floats | None:
        return None

    def rides(self, course: int, times: list[SegmentTimes]) -> Iterator[Rides]:
        timetable = None if self._headway else self._route.timetable
        passing = [timetable.on(course, day).minutes for day in self.days] if timetable else []
        draw = self._draw(course) if (self._frame["destination"] == _UNKNOWN).any() else None
        by_origin = self._frame.filter(course=course).partition_by("origin", as_dict=True)
        for (origin,), rows in sorted(by_origin.items()):
            day, destination, minute, end, passengers = (
                rows[name].to_numpy() for name in ("day", "destination", "minute", "end", "passengers")
            )
            wait, boards = self._waits(day, minute, [each[:, origin] for each in passing]), np.isnan(end)
            start, end = np.where(boards, minute - wait, minute), np.where(boards, minute, end)
            day, destination = day.astype(np.int64), destination.astype(np.int64)
            columns = [day, destination, start, end, passengers]
            if (whole := np.isinf(end)).any():
                first, last, share = over_the_day(passings(self._route, course, origin))
                spread = [
                    *(each[whole].repeat(len(share)) for each in (day, destination)),
                    *(np.tile(each, whole.sum()) for each in (first, last)),
                    np.outer(passengers[whole], share).ravel(),
                ]
                columns = [np.concatenate([own[~whole], more]) for own, more in zip(columns, spread, strict=True)]
            if draw is None:
                yield Rides(origin, *columns)
                continue
            known = columns[1] != _UNKNOWN
            seen = np.bincount(columns[1][known], columns[4][known], len(draw))[origin + 1 :]
            shares = seen if seen.any() else draw[origin + 1 :]
            yield Rides(origin, *(each[known] for each in columns))
            yield Rides(origin, *(each[~known] for each in columns))._replace(shares=shares / shares.sum())

    def _draw(self, course: int) -> Floats:
        """How much each stop draws those who only tapped on, where nobody from their stop tapped off."""

        def by_stop(at: int, column: str) -> Floats:
            rows = self._frame.filter(pl.col(column) >= 0, course=at)
            size = len(self._route.courses[at])
            return np.bincount(rows[column].to_numpy(), rows["passengers"].to_numpy(), size).astype(float)

        boardings = [by_stop(at, "origin") for at in range(len(self._route.courses))]
        alightings = by_stop(course, "destination")
        draw, source = appeal(self._route, course, alightings, boardings)
        source = "as others from their stop did" if alightings.any() else source
        people = self._frame.filter(course=course, destination=_UNKNOWN)["passengers"].sum()
        how = f"of {self._route.course_name(course)} without an alighting stop, estimated to get off {source}"
        self._log.count("assumed", people, "passenger", how)
        return draw

    def _waits(self, day: Ints, minute: Floats, passing_by_day: list[Floats]) -> Floats:
        """The headway before the timetabled bus that is nearest to each boarding."""
        wait = np.full(len(minute), self._headway or ASSUMED_HEADWAY_MINUTES)
        for number, times in enumerate(passing_by_day):
            passing, today = np.unique(times[np.isfinite(times)]), day == number
            if len(passing):
                nearest = np.searchsorted((passing[:-1] + passing[1:]) / 2, minute[today])
                wait[today] = headways(passing, ASSUMED_HEADWAY_MINUTES)[nearest]
        return wait
