"""A line: its stops, and the segments, legs and hubs that follow from them."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

from podline.model.errors import InputError

Direction = Literal["up", "down"]
DIRECTIONS: tuple[Direction, Direction] = ("up", "down")


@dataclass(frozen=True)
class Stop:
    """A stop, and the segment that starts at it unless it is the last of its direction."""

    direction: Direction
    seq: int
    name: str
    km_to_next: float = 0.0
    minutes_to_next: float = 0.0
    hub: str | None = None
    lat: float | None = None
    lon: float | None = None
    stop_id: str | None = None
    running_times: tuple[tuple[int, float], ...] = ()
    """(minute of the day from which it holds, running minutes), in order of time."""
    kwh_to_next: float | None = None
    """Replaces the energy by distance; it may be negative downhill."""
    line: str = ""

    def minutes_at(self, minute: float) -> float:
        """The running time in force on entering the segment at that minute of the day."""
        position = bisect_right(self.running_times, minute, key=lambda period: period[0])
        return self.running_times[position - 1][1] if position else self.minutes_to_next


@dataclass(frozen=True)
class Leg:
    direction: Direction
    origin: str
    destination: str
    segments: range
    """Positions in the `segments` of the line or the case that the leg came from."""
    km: float
    line: str = ""


class Link(NamedTuple):
    """An empty run between two hubs."""

    origin: str
    destination: str
    km: float
    minutes: float


@dataclass(frozen=True)
class Line:
    """Its directions, each in the order driven. Without `down` it is one-way, or a loop if it ends where it starts."""

    up: tuple[Stop, ...]
    down: tuple[Stop, ...] = ()

    def __post_init__(self) -> None:
        for direction in self.directions:
            stops = self.stops(direction)
            if len(stops) < 2:
                raise InputError(f"direction '{direction}' needs at least two stops")
            for stop in (stops[0], stops[-1]):
                if not stop.hub:
                    raise InputError(f"{direction} stop {stop.seq} ends the line, so it needs a hub name")
            self._refuse_unclear_stops(direction)
        met_up = [stop.hub for stop in (self.up[:-1] if self.is_loop else self.up) if stop.hub]
        for position, hub in enumerate(met_up):
            if hub in met_up[:position]:
                raise InputError(f"hub '{hub}' appears twice in direction 'up'")
        met_down = tuple(stop.hub for stop in self.down if stop.hub)
        if self.down and met_down != self.hubs[::-1]:
            raise InputError(
                f"direction 'down' must meet the hubs as {', '.join(self.hubs[::-1])}, not {', '.join(met_down)}"
            )

    def _refuse_unclear_stops(self, direction: Direction) -> None:
        """Files are checked as they are read, with their rows. This is for a line that a program builds."""
        stops = self.stops(direction)
        for stop in stops:
            where = f"{direction} stop {stop.seq}"
            if stop.direction != direction:
                raise InputError(f"{where} has the direction '{stop.direction}'")
            if stop.line != self.name:
                raise InputError(f"{where} names the line '{stop.line}', but the first stop names '{self.name}'")
            amounts = stop.km_to_next, stop.minutes_to_next, *(minutes for _, minutes in stop.running_times)
            if not all(0 <= amount < math.inf for amount in amounts):
                raise InputError(f"{where} needs a distance and running times that are finite and not negative")
        for stop, after in pairwise(stops):
            if after.seq <= stop.seq:
                raise InputError(f"{direction} stop {after.seq} follows stop {stop.seq}, but seq must rise")

    @property
    def name(self) -> str:
        """It may be empty in a case of one line."""
        return self.up[0].line

    @property
    def directions(self) -> tuple[Direction, ...]:
        return DIRECTIONS if self.down else DIRECTIONS[:1]

    @property
    def is_loop(self) -> bool:
        return not self.down and self.up[0].hub == self.up[-1].hub

    def stops(self, direction: Direction) -> tuple[Stop, ...]:
        return self.up if direction == "up" else self.down

    @cached_property
    def segments(self) -> tuple[Stop, ...]:
        """Each segment as its first stop: those of `up`, then those of `down`."""
        return self.up[:-1] + self.down[:-1]

    @cached_property
    def segment_index(self) -> dict[tuple[str, int], int]:
        return {(stop.direction, stop.seq): index for index, stop in enumerate(self.segments)}

    @cached_property
    def hubs(self) -> tuple[str, ...]:
        """In the order of `up`."""
        return tuple(dict.fromkeys(stop.hub for stop in self.up if stop.hub))

    @property
    def depots(self) -> tuple[str, str]:
        """The hubs at its ends. They are depots unless the case says otherwise: see `Case.depots`."""
        return str(self.up[0].hub), str(self.up[-1].hub)

    @property
    def sites(self) -> tuple[str, ...]:
        """The hubs between its ends."""
        return tuple(hub for hub in self.hubs if hub not in self.depots)

    @cached_property
    def legs(self) -> dict[tuple[str, str], Leg]:
        """By (origin, destination), in the order of `segments`."""
        legs, offset = {}, 0
        for direction in self.directions:
            stops, first = self.stops(direction), 0
            for position, stop in enumerate(stops):
                if position and stop.hub:
                    origin, km = str(stops[first].hub), sum(passed.km_to_next for passed in stops[first:position])
                    legs[origin, stop.hub] = Leg(
                        direction, origin, stop.hub, range(offset + first, offset + position), km, self.name
                    )
                    first = position
            offset += len(stops) - 1
        return legs
