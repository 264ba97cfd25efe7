"""What all kinds of ridership files share: finding them, telling their kind, and their days and times."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl

from podline.formats.cells import DAY_MINUTES
from podline.formats.headers import header_key
from podline.formats.sources import Source, archive_members
from podline.formats.table import Table
from podline.importing.columns import Inputs, missing_column
from podline.importing.feeds.feed import feed_files
from podline.importing.feeds.route import Route
from podline.importing.feeds.running_times import SegmentTimes, Timings
from podline.importing.log import Log
from podline.model.arrays import Floats, Ints
from podline.model.line import DIRECTIONS

RIDE_FILES = ("board_alight.txt", "rider_trip.txt", "stop_visits.csv")
ASSUMED_HEADWAY_MINUTES = 10.0
_LONGEST_WAIT_MINUTES = 60.0
_DAY_CHANGE_MINUTE = 3 * 60


class Rides(NamedTuple):
    """People who reach one stop evenly over [start, end) of a day, and where they ride to."""

    origin: int
    day: Ints
    destination: Ints
    start: Floats
    end: Floats
    passengers: Floats


class Ridership(Protocol):
    days: list[date]
    flows_estimated: bool

    def timings(self, course: int) -> list[Timings]: ...

    def rides(self, course: int, times: list[SegmentTimes]) -> Iterator[Rides]: ...

    def departures(self, course: int, times: list[SegmentTimes]) -> Floats | None:
        """The times of a typical day's trips by [trip, stop], if the files show them."""


@dataclass(frozen=True)
class GivenFile:
    source: Source
    course: int | None = None
    """The direction that the user says it holds."""
    neighbours: dict[str, Source] = field(default_factory=dict)
    """The other files of its GTFS-ride data set."""


def given_file(argument: str | PathLike[str], log: Log) -> GivenFile:
    """From `FILE`, `up=FILE`, `down=FILE`, a GTFS-ride zip or folder, or `ZIP/FILE`."""
    word, _, rest = str(argument).partition("=")
    directed = word in DIRECTIONS and isinstance(argument, str)
    path, course = (Path(rest).expanduser(), int(word == "down")) if directed else (Path(argument), None)
    if path.parent.is_file():
        files = feed_files(path.parent, [path.name.lower()])
        return GivenFile(files[path.name.lower()], course, files)
    if path.is_dir() or (path.suffix.lower() == ".zip" and len(archive_members(path)) > 1):
        files = feed_files(path, RIDE_FILES)
        found = [name for name in RIDE_FILES if name in files]
        found = [name for name in found if len(files[name].head().strip().splitlines()) > 1] or found
        if found[1:]:
            log.note("assumed", f"{found[0]} is used; for {found[1]}, give {path / found[1]}")
        return GivenFile(files[found[0]], course, files)
    beside = {name: Source(path.with_name(name)) for name in ("trip_capacity.txt", "ride_feed_info.txt") if path.name}
    return GivenFile(Source(path), course, {name: source for name, source in beside.items() if source.path.is_file()})


def holds_journeys(table: Table) -> bool:
    """Whether the rows go from one stop to another, rather than count at one."""
    if ("from" in table or "from_seq" in table) and ("to" in table or "to_seq" in table):
        return True
    if any(column in table for column in ("boardings", "alightings", "load", "load_percent")):
        return False
    if "from" in table or "from_seq" in table:
        raise missing_column(table, "the alighting stop", "to")
    raise missing_column(table, "counts (boardings, alightings or load) or journeys (from and to)", "boardings")


def service_times(table: Table, column: str, route: Route, inputs: Inputs) -> tuple[pl.Series, pl.Series]:
    """Each row's service day and its minutes since that day began; the small hours belong to the day before."""
    stamped, minute = table.moments(column)
    if table.frame[column].head(100).str.contains("(?i)(z|utc)$").any():
        stamped, minute = _local(table, stamped, minute, route.about.get("timezone"), inputs.log)
    stated = table.dates("date") if table.filled("date") else stamped
    minute += (stamped - stated).dt.total_days().fill_null(0) * DAY_MINUTES
    table.refuse(~minute.is_between(-DAY_MINUTES, 2 * DAY_MINUTES), column, "is not within two days of its date")
    change = float(_DAY_CHANGE_MINUTE)
    if route.timetable:
        first = min(np.nanmin(trips.minutes, initial=np.inf) for trips in route.timetable.trips)
        change = max(min(change, first - 30), 0)
    late = (minute < change).fill_null(False)
    if column not in ("arrival", "scheduled"):
        inputs.log.count("assumed", late.sum(), "time", f"in the small hours in {table.name}, taken as after 24:00")
    moved = late if late.any() and _are_calendar_dates(table, stated, late) else late & stamped.is_not_null()
    day = (stated.cast(pl.Int32) - moved.cast(pl.Int32)).cast(pl.Date)
    return day.alias("day"), (minute + late.cast(pl.Float64) * DAY_MINUTES).alias(column)


def _are_calendar_dates(table: Table, day: pl.Series, late: pl.Series) -> bool:
    """A service date stays that of the evening. Calendar dates show themselves by a day of only small hours."""
    if header_key(table.headers.get("date", "")).startswith(("service", "operating")):
        return False
    return bool(set(day.filter(late).unique()) - set(day.filter(~late).unique()))


def _local(table: Table, day: pl.Series, minute: pl.Series, zone: str | None, log: Log) -> tuple[pl.Series, pl.Series]:
    """Time stamps in UTC on the clocks of the feed's time zone."""
    if zone and day.null_count() == minute.null_count():
        moment = pl.lit(day).cast(pl.Datetime("ms", "UTC")) + pl.duration(seconds=(pl.lit(minute) * 60).round())
        with suppress(pl.exceptions.ComputeError):
            local = pl.select(moment.dt.convert_time_zone(zone)).to_series()
            log.note("repaired", f"the times in {table.name} are UTC, and were converted to {zone}")
            return local.dt.date(), local.dt.time().cast(pl.Int64) / 60e9
    log.note("to do", f"the times in {table.name} are marked as UTC but taken as local, for want of a time zone")
    return day, minute


def with_own_trip_numbers(table: Table) -> Table:
    """Trips counted 1, 2, 3 are the file's own, and must not be taken for a feed's trips with those ids."""
    if "id" in header_key(table.headers.get("trip", "id")) or not table.frame["trip"].str.contains(r"^\d{1,3}$").all():
        return table
    return replace(table, frame=table.frame.with_columns(("number " + pl.col("trip")).alias("trip")))


def refuse_undated(table: Table, day: pl.Series, minute: pl.Series, column: str) -> None:
    if day.null_count() < len(day):
        table.refuse(day.is_null() & minute.is_not_null(), column, "has no date, although other rows have")


def headways(passing: Floats, default: float) -> Floats:
    """For sorted times at one stop, the gap before each; the first takes the gap after it."""
    gaps = np.diff(passing)
    waits: Floats = np.concatenate([gaps[:1], gaps]) if len(gaps) else np.full(len(passing), default)
    return waits.clip(1, _LONGEST_WAIT_MINUTES)
