"""The trips of a route in a GTFS feed, with frequencies expanded."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from podline.formats.cells import DAY_MINUTES
from podline.formats.table import Table
from podline.importing.feeds.feed import Feed
from podline.importing.feeds.running_times import ASSUMED_KMH
from podline.importing.log import Log, counted
from podline.model.arrays import Floats
from podline.model.errors import InputError

_MOST_TRIPS = 200_000


@dataclass(frozen=True, eq=False)
class FeedTrip:
    trip_id: str
    service: str
    direction: str | None
    shape: str | None
    stops: tuple[str, ...]
    numbers: tuple[int, ...]
    minutes: Floats
    """Departures, but the arrival at the last stop; NaN between timepoints."""
    travelled: Floats


def read_trips(feed: Feed, route_ids: Collection[str], name: str, log: Log) -> tuple[list[FeedTrip], Table, pl.Series]:
    """The route's trips on all dates, their rows of stop_times.txt, and the ids of the feed's other trips."""
    everything = feed.table("trips.txt", "route_id service_id trip_id", "direction_id shape_id")
    ours = everything.frame["route_id"].is_in(list(route_ids)).fill_null(False)
    table = everything.where(ours)
    if not len(table):
        raise InputError(f"{table.name}: {name} has no trips")
    table.texts("service_id")
    ids = table.texts("trip_id").unique().to_list()
    times = feed.table(
        "stop_times.txt",
        "trip_id stop_id stop_sequence",
        "arrival_time departure_time shape_dist_traveled",
        keep=pl.col("trip_id").is_in(ids),
    )
    calls = times.frame.select(
        "trip_id",
        times.texts("stop_id"),
        times.integers("stop_sequence"),
        times.clocks("arrival_time", blank=True),
        times.clocks("departure_time", blank=True),
        times.numbers("shape_dist_traveled", blank=True, signed=True),
    )
    clash = pl.struct("trip_id", "stop_sequence", "stop_id").is_first_distinct()
    clash &= ~pl.struct("trip_id", "stop_sequence").is_first_distinct()
    times.refuse(calls.select(clash).to_series(), "stop_sequence", "is given to two stops of one trip")
    is_last = pl.col("stop_sequence") == pl.col("stop_sequence").max().over("trip_id")
    minute = pl.coalesce(pl.when(is_last).then("arrival_time"), "departure_time", "arrival_time")
    by_trip = (
        calls.unique(["trip_id", "stop_sequence"], keep="first")
        .sort("trip_id", "stop_sequence")
        .with_columns(minute=minute)
        .group_by("trip_id")
        .agg("stop_id", "stop_sequence", "minute", "shape_dist_traveled")
        .filter(pl.col("stop_id").list.len() > 1)
    )
    rows = table.frame.unique("trip_id", keep="first").join(by_trip, on="trip_id").sort("trip_id")
    trips = [
        FeedTrip(
            trip_id=row["trip_id"],
            service=row["service_id"],
            direction=row["direction_id"],
            shape=row["shape_id"],
            stops=tuple(row["stop_id"]),
            numbers=tuple(row["stop_sequence"]),
            minutes=_past_midnight(np.array(row["minute"], dtype=float)),
            travelled=np.array(row["shape_dist_traveled"], dtype=float),
        )
        for row in rows.iter_rows(named=True)
    ]
    if not trips:
        raise InputError(f"{times.name}: has no stop times for the {counted(len(ids), 'trip')} of {name}")
    log.count("dropped", len(ids) - len(trips), "trip", "with fewer than two rows in stop_times.txt")
    timed = [trip for trip in trips if np.isfinite(trip.minutes).any()]
    if not timed:
        raise InputError(f"{times.name}: no trip of {name} has a time at any of its stops")
    log.count("dropped", len(trips) - len(timed), "trip", "without any time")
    open_ended = sum(np.isnan(trip.minutes[[0, -1]]).any() for trip in timed)
    log.count(
        "assumed", open_ended, "trip", f"without a time at the first or last stop, run there at {ASSUMED_KMH:g} km/h"
    )
    return _expanded(feed, timed, log), times, everything.where(~ours).frame["trip_id"].drop_nulls()


def _past_midnight(minutes: Floats) -> Floats:
    """Some feeds write 00:05 after 23:58, where the specification asks for 24:05."""
    return np.where(minutes < np.fmax.accumulate(minutes) - DAY_MINUTES / 2, minutes + DAY_MINUTES, minutes)


def _expanded(feed: Feed, trips: list[FeedTrip], log: Log) -> list[FeedTrip]:
    if not feed.has("frequencies.txt"):
        return trips
    keep = pl.col("trip_id").is_in([trip.trip_id for trip in trips])
    table = feed.table("frequencies.txt", "trip_id start_time end_time headway_secs", keep=keep)
    first, last = ((table.clocks(column) * 60).round().cast(pl.Int64) for column in ("start_time", "end_time"))
    headway = table.integers("headway_secs")
    table.refuse(headway == 0, "headway_secs", "must be above 0")
    last += (last < first).cast(pl.Int64) * DAY_MINUTES * 60
    table.refuse(
        ((last - first) / headway).cum_sum() > _MOST_TRIPS, "headway_secs", f"makes over {_MOST_TRIPS:,} trips"
    )
    starts: dict[str, set[int]] = defaultdict(set)
    for trip_id, start, end, seconds in zip(table.frame["trip_id"], first, last, headway, strict=True):
        starts[trip_id].update(range(start, max(end, start + 1), seconds))
    made = [
        replace(trip, minutes=trip.minutes - np.nanmin(trip.minutes) + start / 60)
        for trip in trips
        for start in sorted(starts.get(trip.trip_id, ()))
    ]
    log.count("read", len(table), "row", f"of frequencies.txt, expanded into {counted(len(made), 'trip')}")
    return [trip for trip in trips if trip.trip_id not in starts] + made
