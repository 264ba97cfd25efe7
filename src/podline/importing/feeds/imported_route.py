"""A route as its source describes it, before it has hubs and demand."""

import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from podline.importing.days import Calendar
from podline.importing.log import listed
from podline.model.arrays import Flags, Floats, Ints
from podline.model.errors import InputError, did_you_mean


@lru_cache(maxsize=2**15)
def text_key(text: str) -> str:
    """An id or name as it survives retyping and spreadsheets: without case, extra spaces, leading zeros or `.0`."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    digits = text.removesuffix(".0")
    return digits.lstrip("0") or "0" if digits.isascii() and digits.isdigit() else text


@dataclass(frozen=True)
class Place:
    name: str
    number: int
    """Its sequence number in the source."""
    stop_id: str | None = None
    lat: float | None = None
    lon: float | None = None
    aliases: frozenset[str] = frozenset()
    """Other ids of the same place: its station and that station's other platforms."""
    codes: frozenset[str] = frozenset()
    """The stop codes of the same place."""
    row: int = 0
    """In the source's table of stops."""


class StopNames(NamedTuple):
    """The `text_key` of each stop in the source, on this route or not, by field."""

    ids: frozenset[str] = frozenset()
    codes: frozenset[str] = frozenset()
    names: frozenset[str] = frozenset()

    def knows(self, text: str) -> bool:
        return any(text_key(text) in keys for keys in self)


class RouteNames(NamedTuple):
    """The `text_key` of some routes, by field."""

    ids: frozenset[str] = frozenset()
    short: frozenset[str] = frozenset()
    long: frozenset[str] = frozenset()

    @classmethod
    def of(cls, routes: Iterable[Sequence[str]]) -> "RouteNames":
        return cls(*(frozenset(map(text_key, filter(None, texts))) for texts in zip(*routes, strict=True)))


@dataclass(frozen=True, eq=False)
class Course:
    """The stops of one direction, or of a whole loop, in the order driven."""

    places: tuple[Place, ...]
    km: Floats
    label: str | None = None
    """What the source calls this direction."""
    minutes: Floats | None = None

    def __len__(self) -> int:
        return len(self.places)

    @cached_property
    def along_km(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.km)])

    @cached_property
    def points(self) -> Floats:
        """Latitude and longitude of each stop; NaN where unknown."""
        return np.array([(place.lat, place.lon) for place in self.places], dtype=float)

    def part(self, first: int, last: int) -> "Course":
        return Course(self.places[first : last + 1], self.km[first:last])


@dataclass(frozen=True, eq=False)
class Trips:
    """The timetabled trips along one course."""

    ids: tuple[str, ...]
    services: tuple[str, ...]
    minutes: Floats
    """By [trip, stop]; NaN before a trip joins the course and after it leaves."""
    regular: Flags
    """Whether a trip serves exactly the course's stops while it is on it."""
    within: Flags
    """Whether it starts and ends on the course."""
    twin: Ints
    """The same number for trips with the same stops and times."""
    blocks: tuple[str, ...]

    def where(self, keep: Flags) -> "Trips":
        ids, services, blocks = (
            tuple(np.array(texts, dtype=object)[keep]) for texts in (self.ids, self.services, self.blocks)
        )
        return Trips(ids, services, self.minutes[keep], self.regular[keep], self.within[keep], self.twin[keep], blocks)


def own_buses(runs: Sequence[Hashable], blocks: Sequence[str]) -> list[int]:
    """The positions of the trips to keep. Those that run alike stand twice, unless their blocks show two buses."""
    in_a_block = {run for run, block in zip(runs, blocks, strict=True) if block}
    first: dict[tuple[Hashable, str], int] = {}
    for position, (run, block) in enumerate(zip(runs, blocks, strict=True)):
        if block or run not in in_a_block:
            first.setdefault((run, block), position)
    return list(first.values())


@dataclass(frozen=True, eq=False)
class Timetable:
    day: date
    calendar: Calendar
    trips: tuple[Trips, ...]
    """By course, on all dates."""
    calls: pl.DataFrame
    """The `trip`, `seq` and `stop` of each stop time of the route."""
    other_trips: pl.Series
    """The ids of the feed's trips on other routes."""

    @cached_property
    def span(self) -> tuple[float, float]:
        """The first and last minute at which any trip runs."""
        minutes = np.concatenate([trips.minutes.ravel() for trips in self.trips])
        return float(np.nanmin(minutes)), float(np.nanmax(minutes))

    def on(self, course: int, day: date | None = None) -> Trips:
        """The trips of that day; of the timetable's own day if the feed has none then."""
        trips = self.trips[course]
        running = {service for service in set(trips.services) if self.calendar.runs(service, day or self.day)}
        if day is not None and not running:
            return self.on(course)
        trips = trips.where(np.isin(trips.services, list(running)))
        return trips.where(np.isin(np.arange(len(trips.ids)), own_buses(trips.twin.tolist(), trips.blocks)))


@dataclass(frozen=True, eq=False)
class ImportedRoute:
    name: str
    label: str
    """The name of its line in a case of several."""
    source: str
    courses: tuple[Course, ...]
    """Up and down; or one way; or a loop, which `split` may cut into the two."""
    is_loop: bool = False
    split: int | None = None
    names: RouteNames = field(default_factory=RouteNames)
    """By which a ridership file may call it."""
    all_names: RouteNames = field(default_factory=RouteNames)
    """Of all routes in the source."""
    known_stops: StopNames = field(default_factory=StopNames)
    timetable: Timetable | None = None
    about: Mapping[str, str] = field(default_factory=dict)
    hubs: tuple[Mapping[int, str], ...] = ({}, {})
    """By direction and position: the hubs that the source names."""
    has_twin: bool = False
    """Whether it is one direction of a loop that is run both ways."""
    is_variant: bool = False
    """Whether it only holds the kept trips that leave another route's stops, whose riders stay with that route."""
    days_per_year: int | None = None
    """Of a kept timetable: how many days have its service."""

    @property
    def halves(self) -> tuple[tuple[int, int, int], ...]:
        """For each direction of the line: the course, and the first and last position on it."""
        if self.split is None:
            return tuple((number, 0, len(course) - 1) for number, course in enumerate(self.courses))
        return (0, 0, self.split), (0, self.split, len(self.courses[0]) - 1)

    def is_called(self, text: str) -> bool:
        return any(text_key(part) in field for field in self.names for part in (text, text.partition("+")[0]))

    def course_name(self, course: int) -> str:
        return "the loop" if self.is_loop else ("up", "down")[course]


def spans(known: Flags) -> tuple[Ints, Ints]:
    """The first and last position at which each row is true."""
    return known.argmax(axis=1), known.shape[1] - 1 - known[:, ::-1].argmax(axis=1)


def find_places(text: str, places: tuple[Place, ...], option: str) -> list[int]:
    """The positions of the stop with that id, that name, or a name that alone holds that text."""
    key, names = text_key(text), [text_key(place.name) for place in places]
    for fits in (
        [place.stop_id == text for place in places],
        [name == key for name in names],
        [key in map(text_key, (place.stop_id or "", *place.aliases, *place.codes)) for place in places],
    ):
        if key and any(fits):
            return [position for position, fit in enumerate(fits) if fit]
    found = [position for position, name in enumerate(names) if key and key in name]
    choices = dict.fromkeys(places[position].name for position in found)
    if len(choices) > 1:
        raise InputError(f"{option} '{text}': fits several stops: {listed(choices)}; give a whole name or an id")
    if not found:
        hint = did_you_mean(text, dict.fromkeys(place.name for place in places))
        raise InputError(f"{option} '{text}': no stop of the line has that name or id. {hint}")
    return found


def loop_split(name: str, loop: Course, split_at: str) -> int:
    """The position at which a loop turns from up into down."""
    if len(loop) < 3:
        raise InputError(f"{name} is a loop with no stop between leaving and reaching '{loop.places[0].name}'")
    positions = find_places(split_at, loop.places[1:-1], "--split-at")
    return 1 + min(positions, key=lambda position: abs(loop.along_km[position + 1] - loop.along_km[-1] / 2))


def refuse_split(name: str, split_at: str | None) -> None:
    if split_at is not None:
        raise InputError(f"--split-at is for loops, but {name} does not end where it starts")
