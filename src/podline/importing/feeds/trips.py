"""The trips of some routes in a GTFS feed, with frequencies expanded."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from podline.formats.cells import DAY_MINUTES
from podline.formats.grids import ROW
from podline.formats.table import InputTable
from podline.importing.feeds.feed import Feed
from podline.importing.feeds.imported_route import own_buses
from podline.importing.log import Log, counted
from podline.model.arrays import Floats
from podline.model.errors import InputError

_MOST_TRIPS = 200_000
_ZONES = ("location_id", "location_group_id", "start_pickup_drop_off_window")
ON_DEMAND = "that run on demand"
NO_STOPS = "with fewer than two rows in stop_times.txt"


@dataclass(frozen=True, eq=False)
class FeedTrip:
    trip_id: str
    route_id: str
    service: str
    direction: str | None
    shape: str | None
    stops: tuple[str, ...]
    numbers: tuple[int, ...]
    minutes: Floats
    """Departures, but the arrival at the last stop; NaN between timepoints."""
    travelled: Floats
    fault: str | None = None
    """Why it is no trip that riders can take by the timetable."""
    booked: bool = False
    """Whether riders must ring ahead at every stop."""
    block: str = ""
    from_frequencies: bool = False
    """If so, it shares its id with the other departures of its template."""
    exact: bool = True
    """False where the feed only promises a headway."""

    @property
    def duration(self) -> float:
        """In minutes, as far as it has times."""
        return float(np.nanmax(self.minutes) - np.nanmin(self.minutes))

    @property
    def fingerprint(self) -> tuple[object, ...]:
        """The same for trips that stand twice in a feed."""
        return self.stops, self.minutes.tobytes()


class FeedTrips(NamedTuple):
    trips: list[FeedTrip]
    """On all dates, unless services were named."""
    times: InputTable
    """Their rows of stop_times.txt."""
    all_ids: pl.Series
    """Of the whole feed."""


class _Frequencies(NamedTuple):
    starts: dict[str, set[int]]
    """By template, in seconds."""
    inexact: set[str]
    rows: int


def count_trips(feed: Feed, route_ids: Collection[str]) -> Counter[tuple[str, str]]:
    """By service and route. No stop time is read for this."""
    keep = pl.col("route_id").is_in(list(route_ids))
    table = feed.table("trips.txt", "route_id service_id trip_id", keep=keep)
    starts, counts = _frequencies(feed, table.texts("trip_id").to_list()).starts, Counter[tuple[str, str]]()
    for trip_id, service, route_id in zip(*map(table.texts, ("trip_id", "service_id", "route_id")), strict=True):
        counts[service, route_id] += len(starts[trip_id]) if trip_id in starts else 1
    return counts


def read_trips(
    feed: Feed,
    route_ids: Collection[str],
    log: Log,
    services: Collection[str] | None = None,
    *,
    strict_sequence: bool = True,
) -> FeedTrips:
    """Without `strict_sequence`, two stops of a trip may have one number, and are then in the order of their rows."""
    everything = feed.table("trips.txt", "route_id service_id trip_id", "direction_id shape_id block_id")
    table = everything.where(pl.col("route_id").is_in(list(route_ids)))
    table.texts("service_id")
    if services is not None:
        table = table.where(pl.col("service_id").is_in(list(services)))
    all_ids = everything.frame["trip_id"].drop_nulls()
    is_stray = ~pl.col("trip_id").is_in(all_ids.to_list()).fill_null(False)
    times = feed.table(
        "stop_times.txt",
        "trip_id stop_id stop_sequence",
        f"arrival_time departure_time shape_dist_traveled pickup_type {' '.join(_ZONES)}",
        keep=pl.col("trip_id").is_in(table.texts("trip_id").unique().to_list()) | is_stray,
    )
    warn_of(times.where(is_stray), "trip_id", "is not in trips.txt", log)
    if feed.has("frequencies.txt"):
        warn_of(feed.table("frequencies.txt", "trip_id", "start_time", is_stray), "trip_id", "is not in trips.txt", log)
    times = times.where(~is_stray)
    in_zone = pl.any_horizontal(pl.col(*_ZONES).is_not_null()) & pl.col("departure_time").is_null()
    zones = times.frame.filter(in_zone)["trip_id"]
    log.count("dropped", len(zones), "row", "of stop_times.txt that are served on demand (GTFS-Flex)")
    times, flexible = times.where(~in_zone), set(zones)
    calls = _calls_by_trip(times, strict_sequence, log)
    rows = table.frame.unique("trip_id", keep="first").join(calls, on="trip_id", how="left")
    trips = [_trip(row, row["trip_id"] in flexible) for row in rows.sort("trip_id").iter_rows(named=True)]
    timetabled = {trip.route_id for trip in trips if not trip.booked and not trip.fault}
    trips = [
        replace(trip, fault=ON_DEMAND) if trip.booked and not trip.fault and trip.route_id in timetabled else trip
        for trip in trips
    ]
    return FeedTrips(_expanded(feed, trips, log), times, all_ids)


def warn_of(rows: InputTable, column: str, cause: str, log: Log) -> None:
    """Of rows that are left out since they name nothing: a mistyped id would else lose a trip or its end unseen."""
    if len(rows):
        first = rows.frame.row(0, named=True)
        more = f" (and {counted(len(rows) - 1, 'more row')})" if len(rows) > 1 else ""
        log.warn(f"{rows.name}, row {first[ROW]}: {column} '{first[column] or '':.60}' {cause}; left out{more}")


def without_twins(trips: Sequence[FeedTrip]) -> list[FeedTrip]:
    return [trips[at] for at in own_buses([trip.fingerprint for trip in trips], [trip.block for trip in trips])]


def note_headways(trips: Sequence[FeedTrip], log: Log) -> None:
    why = "run by a headway (exact_times is 0 in frequencies.txt), so their departures are Podline's own, no timetable"
    log.count("assumed", sum(not trip.exact for trip in trips), "trip", why)


def _calls_by_trip(times: InputTable, strict_sequence: bool, log: Log) -> pl.DataFrame:
    calls = times.frame.select(
        "trip_id",
        pl.col("pickup_type").fill_null("0"),
        times.texts("stop_id"),
        times.integers("stop_sequence"),
        times.clocks("arrival_time", blank=True),
        times.clocks("departure_time", blank=True),
        times.numbers("shape_dist_traveled", blank=True, signed=True),
    )
    is_new = calls.select(pl.struct("trip_id", "stop_sequence", "stop_id").is_first_distinct()).to_series()
    clash = is_new & ~calls.select(pl.struct("trip_id", "stop_sequence").is_first_distinct()).to_series()
    try:
        times.refuse(clash, "stop_sequence", "is given to two stops of one trip")
    except InputError as error:
        if strict_sequence:
            raise
        log.warn(f"{error}; those stops were taken in the order of their rows")
    is_last = pl.col("stop_sequence") == pl.col("stop_sequence").max().over("trip_id")
    return (
        calls.filter(is_new)
        .sort("trip_id", "stop_sequence", maintain_order=True)
        .with_columns(minute=pl.coalesce(pl.when(is_last).then("arrival_time"), "departure_time", "arrival_time"))
        .group_by("trip_id")
        .agg("stop_id", "stop_sequence", "minute", "shape_dist_traveled", "pickup_type")
    )


def _trip(row: dict[str, Any], flexible: bool) -> FeedTrip:
    stops, minutes = tuple(row["stop_id"] or ()), np.array(row["minute"] or [], dtype=float)
    pickups, fault = set((row["pickup_type"] or [])[:-1]), None
    if len(stops) < 2:
        fault = ON_DEMAND if flexible else NO_STOPS
    elif np.isnan(minutes).all():
        fault = "without any time"
    elif pickups == {"1"}:
        fault = "that carry nobody: pickup_type is 1 at every stop"
    return FeedTrip(
        trip_id=row["trip_id"],
        route_id=row["route_id"],
        service=row["service_id"],
        direction=row["direction_id"],
        shape=row["shape_id"],
        stops=stops,
        numbers=tuple(row["stop_sequence"] or ()),
        minutes=_past_midnight(minutes),
        travelled=np.array(row["shape_dist_traveled"] or [], dtype=float),
        fault=fault,
        booked=pickups <= {"1", "2"},
        block=row["block_id"] or "",
    )


def _past_midnight(minutes: Floats) -> Floats:
    """Some feeds write 00:05 after 23:58, where the specification asks for 24:05."""
    return np.where(minutes < np.fmax.accumulate(minutes) - DAY_MINUTES / 2, minutes + DAY_MINUTES, minutes)


def _frequencies(feed: Feed, trip_ids: list[str]) -> _Frequencies:
    if not feed.has("frequencies.txt"):
        return _Frequencies({}, set(), 0)
    keep = pl.col("trip_id").is_in(trip_ids)
    table = feed.table("frequencies.txt", "trip_id start_time end_time headway_secs", "exact_times", keep=keep)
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
    inexact = table.frame.filter(table.integers("exact_times", blank=True).fill_null(0) == 0)["trip_id"]
    return _Frequencies(dict(starts), set(inexact), len(table))


def _expanded(feed: Feed, trips: list[FeedTrip], log: Log) -> list[FeedTrip]:
    starts, inexact, rows = _frequencies(feed, [trip.trip_id for trip in trips if not trip.fault])
    made = [
        replace(
            trip,
            minutes=trip.minutes - np.nanmin(trip.minutes) + start / 60,
            from_frequencies=True,
            exact=trip.trip_id not in inexact,
        )
        for trip in trips
        for start in sorted(starts.get(trip.trip_id, ()))
    ]
    log.count("read", rows, "row", f"of frequencies.txt, expanded into {counted(len(made), 'trip')}")
    return [trip for trip in trips if trip.trip_id not in starts] + made
