"""The line: its stops, and the segments, legs and hubs that follow from them."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from podline.model.errors import InputError
from podline.model.limits import MAX_HUBS, MAX_STOPS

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
    """Positions in `Line.segments`."""
    km: float


@dataclass(frozen=True)
class Line:
    """Both directions, each in the order driven."""

    up: tuple[Stop, ...]
    down: tuple[Stop, ...]

    def __post_init__(self) -> None:
        for direction in DIRECTIONS:
            stops = self.stops(direction)
            if len(stops) < 2:
                raise InputError(f"direction '{direction}' needs at least two stops")
            for stop in (stops[0], stops[-1]):
                if not stop.hub:
                    raise InputError(
                        f"{direction} stop {stop.seq} ends the line, so it is a depot and needs a hub name"
                    )
        if len(self.up) + len(self.down) > MAX_STOPS:
            raise InputError(f"{len(self.up) + len(self.down)} stops are more than the limit of {MAX_STOPS}")
        if len(self.hubs) > MAX_HUBS:
            raise InputError(f"{len(self.hubs)} hubs are more than the limit of {MAX_HUBS}")
        for position, hub in enumerate(self.hubs):
            if hub in self.hubs[:position]:
                raise InputError(f"hub '{hub}' appears twice in direction 'up'")
        met_down = tuple(stop.hub for stop in self.down if stop.hub)
        if met_down != self.hubs[::-1]:
            raise InputError(
                f"direction 'down' must meet the hubs as {', '.join(self.hubs[::-1])}, not {', '.join(met_down)}"
            )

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
        return tuple(stop.hub for stop in self.up if stop.hub)

    @property
    def depots(self) -> tuple[str, str]:
        return self.hubs[0], self.hubs[-1]

    @property
    def sites(self) -> tuple[str, ...]:
        return self.hubs[1:-1]

    @cached_property
    def legs(self) -> dict[tuple[str, str], Leg]:
        """By (origin, destination), in the order of `segments`."""
        legs, offset = {}, 0
        for direction in DIRECTIONS:
            stops, first = self.stops(direction), 0
            for position, stop in enumerate(stops):
                if position and stop.hub:
                    origin, km = str(stops[first].hub), sum(passed.km_to_next for passed in stops[first:position])
                    legs[origin, stop.hub] = Leg(
                        direction, origin, stop.hub, range(offset + first, offset + position), km
                    )
                    first = position
            offset += len(stops) - 1
        return legs
