"""What all kinds of ridership share: finding the files, and the rides that come out of them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from podline.formats.sources import Source, archive_members
from podline.importing.feeds.feed import feed_files
from podline.importing.feeds.running_times import SegmentTimes, Timings
from podline.importing.log import Log
from podline.model.arrays import Floats, Ints
from podline.model.line import DIRECTIONS

RIDE_FILES = (
    *("board_alight.txt", "rider_trip.txt", "ridership.txt"),
    *("stop_visits.csv", "passenger_events.csv", "fare_transactions.csv", "station_activities.csv"),
)
"""The files of GTFS-ride and of TIDES that hold riders, the most telling first."""
_NEIGHBOURS = ("trip_capacity.txt", "ride_feed_info.txt", "trips_performed.csv")
ASSUMED_HEADWAY_MINUTES = 10.0
_LONGEST_WAIT_MINUTES = 60.0


class Rides(NamedTuple):
    """People who reach one stop evenly over [start, end) of a day, and where they ride to."""

    origin: int
    day: Ints
    destination: Ints
    start: Floats
    end: Floats
    passengers: Floats
    shares: Floats | None = None
    """Where the destinations are unknown: the share of each later stop, which holds for all these people."""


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
    """The other files of its GTFS-ride or TIDES data set."""
    line: str | None = None
    """The line that the user says it holds."""


def given_file(argument: str | PathLike[str], log: Log, lines: Collection[str] = ()) -> GivenFile:
    """From `FILE`, `up=FILE`, `down=FILE`, a GTFS-ride or TIDES zip or folder, or `ZIP/FILE`; each after `LINE=`."""
    word, _, rest = str(argument).partition("=")
    if word in lines and rest and isinstance(argument, str):
        return replace(given_file(rest, log), line=word)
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
    beside = {name: Source(path.with_name(name)) for name in _NEIGHBOURS if path.name}
    return GivenFile(Source(path), course, {name: source for name, source in beside.items() if source.path.is_file()})


def headways(passing: Floats, default: float) -> Floats:
    """For sorted times at one stop, the gap before each; the first takes the gap after it."""
    gaps = np.diff(passing)
    waits: Floats = np.concatenate([gaps[:1], gaps]) if len(gaps) else np.full(len(passing), default)
    return waits.clip(1, _LONGEST_WAIT_MINUTES)
