"""A route as its source describes it, before it has hubs and demand."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache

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
    """Other ids of the same place: its code, its station and that station's other platforms."""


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

    def where(self, keep: Flags) -> "Trips":
        ids, services = (tuple(np.array(texts, dtype=object)[keep]) for texts in (self.ids, self.services))
        return Trips(ids, services, self.minutes[keep], self.regular[keep])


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

    def on(self, course: int, day: date | None = None) -> Trips:
        """The trips of that day; of the timetable's own day if the feed has none then."""
        trips = self.trips[course]
        running = {service for service in set(trips.services) if self.calendar.runs(service, day or self.day)}
        return trips.where(np.isin(trips.services, list(running))) if running or day is None else self.on(course)


@dataclass(frozen=True, eq=False)
class Route:
    name: str
    source: str
    courses: tuple[Course, ...]
    """Up and down; or one loop, which `split` cuts into the two."""
    split: int | None = None
    keys: frozenset[str] = frozenset()
    """The `text_key` of each id and name by which a ridership file may call the route."""
    known_stops: frozenset[str] = frozenset()
    """The `text_key` of each id and name of a stop in the source, on this route or not."""
    timetable: Timetable | None = None
    about: Mapping[str, str] = field(default_factory=dict)
    hubs: tuple[Mapping[int, str], ...] = ({}, {})
    """By direction and position: the hubs that the source names."""

    @property
    def halves(self) -> tuple[tuple[int, int, int], ...]:
        """For up and down: the course, and the first and last position on it."""
        if self.split is None:
            return tuple((number, 0, len(course) - 1) for number, course in enumerate(self.courses))
        return (0, 0, self.split), (0, self.split, len(self.courses[0]) - 1)

    def course_name(self, course: int) -> str:
        return ("up", "down")[course] if self.split is None else "the loop"


def spans(known: Flags) -> tuple[Ints, Ints]:
    """The first and last position at which each row is true."""
    return known.argmax(axis=1), known.shape[1] - 1 - known[:, ::-1].argmax(axis=1)


def find_places(text: str, places: tuple[Place, ...], option: str) -> list[int]:
    """The positions of the stop with that id, that name, or a name that alone holds that text."""
    key, names = text_key(text), [text_key(place.name) for place in places]
    for fits in (
        [place.stop_id == text for place in places],
        [name == key for name in names],
        [key in map(text_key, (place.stop_id or "", *place.aliases)) for place in places],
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


def loop_split(name: str, loop: Course, split_at: str | None) -> int:
    """The position at which a loop turns from up into down."""
    if len(loop) < 3:
        raise InputError(f"{name} is a loop with no stop between leaving and reaching '{loop.places[0].name}'")
    inner, halfway_km = loop.places[1:-1], loop.along_km[-1] / 2
    positions = range(len(inner)) if split_at is None else find_places(split_at, inner, "--split-at")
    middle = 1 + min(positions, key=lambda position: abs(loop.along_km[position + 1] - halfway_km))
    if split_at is None:
        place = loop.places[middle]
        raise InputError(
            f"{name} is a loop that starts and ends at '{loop.places[0].name}', and a case needs two "
            "directions. Split it at "
            f'a stop, which becomes the second depot: --split-at "{place.stop_id or place.name}" is halfway round, '
            f"at '{place.name}'"
        )
    return middle


def refuse_split(name: str, split_at: str | None) -> None:
    if split_at is not None:
        raise InputError(f"--split-at is for loops, but {name} has two directions already")
