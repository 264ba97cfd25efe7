"""How posts serve buses that come late, or lower than planned. No bus charges beyond the level planned for it.

A bus leaves on time with what it has got, unless that would not take it to its next charge above its floor.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from podline.model.arrays import Floats
from podline.model.trips.duty_replay import Draw

KWH_SLACK = 0.005
"""Above the rounding of a plan's amounts."""

PowerBands = Sequence[tuple[float, float]]
"""(kWh in the battery up to which it holds, kW), rising to infinity."""


class Charged(NamedTuple):
    kwh: float
    """In the battery afterwards."""
    free_at: float
    queued_minutes: float = 0.0


class Posts(Protocol):
    """Those of one hub. They remember what they have given since `clear`."""

    def clear(self) -> None: ...

    def asked_at(self, stay: "PlannedStay", arrival: float) -> float:
        """Stays must be served in the order of this time."""
        ...

    def serve(self, stay: "PlannedStay", arrival: float, kwh: float) -> Charged: ...


@dataclass(frozen=True)
class PlannedStay:
    """A bus's planned charging between two moves."""

    hub: str
    posts: Posts
    draws: Sequence[Draw]
    bands: PowerBands
    planned_kwh: float
    """In the battery afterwards."""
    needed_kwh: float
    """With less, the bus does not leave."""
    leave_by: int
    least_minutes: float = 0.0
    """What it takes even if the charge is left out: the time to reverse."""


class FreeCapacity:
    """Posts and kW by minute, from the minute `first` on."""

    def __init__(self, first: int, posts: Floats, kw: Floats) -> None:
        self.first, self.end, self.posts, self.kw = first, first + len(posts), posts, kw
        self._at_first = posts.copy(), kw.copy()

    def give(self, draw: Draw, times: int = 1) -> None:
        """Add the draw's post and power."""
        minutes = slice(draw.start - self.first, draw.end - self.first)
        self.posts[minutes] += times
        self.kw[minutes] += times * 60 * draw.kwh / (draw.end - draw.start)

    def clear(self) -> None:
        self.posts[:], self.kw[:] = self._at_first


class QueuedPosts:
    """A bus drives up to a post, first come first served, and keeps it until it has its charge or has to leave."""

    def __init__(self, free: FreeCapacity, plug_minutes: int, unplug_minutes: int, *, even_power: bool) -> None:
        """With `even_power`, a charge draws no more than it takes to end when planned."""
        self._free, self._plug, self._unplug, self._even_power = free, plug_minutes, unplug_minutes, even_power

    def clear(self) -> None:
        self._free.clear()

    def asked_at(self, stay: PlannedStay, arrival: float) -> float:
        return max(stay.draws[0].start, arrival + self._plug)

    def serve(self, stay: PlannedStay, arrival: float, kwh: float) -> Charged:
        free, queued, due = self._free, 0.0, stay.leave_by - self._unplug
        now = asked = self.asked_at(stay, arrival)
        while now < free.end and kwh < (stay.planned_kwh if now < due else stay.needed_kwh) - KWH_SLACK:
            minute = math.floor(now)
            at, minutes = minute - free.first, minute + 1 - now
            if free.posts[at] >= 1 and free.kw[at] > 0:
                lack, left = stay.planned_kwh - kwh, stay.draws[0].end - now
                wanted_kw = 60 * lack / left if self._even_power and left > 0 else math.inf
                gain = min(lack, _gain_kwh(stay.bands, kwh, minutes, min(wanted_kw, float(free.kw[at]))))
                free.posts[at] -= 1
                free.kw[at] -= 60 * gain / minutes
                kwh += gain
            else:
                queued += minutes
            now = minute + 1
        return Charged(kwh, max(arrival + stay.least_minutes, now + self._unplug if now > asked else arrival), queued)


def _gain_kwh(bands: PowerBands, kwh: float, minutes: float, most_kw: float) -> float:
    hours, reached = minutes / 60, kwh
    for limit, band_kw in bands:
        if reached < limit:
            power_kw = min(band_kw, most_kw)
            if reached + power_kw * hours <= limit:
                return reached + power_kw * hours - kwh
            hours, reached = hours - (limit - reached) / power_kw, limit
    return reached - kwh


class SwitchedPosts:
    """A depot whose chargers switch between the buses. Each keeps its planned minutes and power from its arrival on,
    gives up what it does not need of them, and makes up what it lacks from the posts and the power that are free.

    A bus that could not leave otherwise also takes what is kept for buses that are yet to be served.
    """

    def __init__(self, free: FreeCapacity, kept: FreeCapacity) -> None:
        """`free` is what the plan leaves, and `kept` what this day's stays have in it."""
        self._free, self._kept = free, kept

    def clear(self) -> None:
        self._free.clear()
        self._kept.clear()

    def asked_at(self, stay: PlannedStay, arrival: float) -> float:
        return arrival

    def serve(self, stay: PlannedStay, arrival: float, kwh: float) -> Charged:
        free, first = self._free, math.floor(arrival)
        span = slice(first - free.first, None)
        planned_kw = np.zeros(len(free.kw))
        for draw in stay.draws:
            planned_kw[draw.start - free.first : draw.end - free.first] = 60 * draw.kwh / (draw.end - draw.start)
            free.give(draw)
            self._kept.give(draw, -1)
        hours = _hours(arrival, len(free.kw[span]))
        drawn_kw = np.zeros(len(hours))

        def take(most_kw: Floats | float, until: int, goal_kwh: float, *, urgent: bool = False) -> float:
            """Raise its power, as early as can be, until it reaches the goal. Returns the kWh gained."""
            if kwh >= goal_kwh - KWH_SLACK:
                return 0.0
            posts, kw, drawn = (each[: max(0, until - first)] for each in (free.posts[span], free.kw[span], drawn_kw))
            open_posts, open_kw = (posts + self._kept.posts[span], kw + self._kept.kw[span]) if urgent else (posts, kw)
            room_kw = np.minimum((most_kw - drawn_kw)[: len(drawn)], open_kw).clip(min=0)
            room_kw[(drawn == 0) & (open_posts < 1)] = 0
            extra_kw = _first_kwh(room_kw, hours[: len(drawn)], goal_kwh - kwh)
            posts -= (extra_kw > 0) & (drawn == 0)
            kw -= extra_kw
            drawn += extra_kw
            return float(extra_kw @ hours[: len(drawn)])

        kwh += take(planned_kw[span], stay.leave_by, stay.planned_kwh)
        most_kw = _least_kw(stay.bands, kwh, stay.planned_kwh)
        kwh += take(most_kw, stay.leave_by, stay.planned_kwh)
        kwh += take(most_kw, free.end, stay.needed_kwh, urgent=True)
        return Charged(kwh, first + int(used[-1]) + 1 if len(used := np.flatnonzero(drawn_kw)) else arrival)


def _hours(start: float, count: int) -> Floats:
    """The length of each minute from that in which `start` falls."""
    hours = np.full(count, 1 / 60)
    hours[:1] *= math.floor(start) + 1 - start
    return hours


def _first_kwh(kw: Floats, hours: Floats, kwh: float) -> Floats:
    """That power by minute, until it has given so many kWh."""
    left = kwh - (np.cumsum(kw * hours) - kw * hours)
    return np.asarray(np.minimum(kw, np.where(left > 1e-9, left, 0.0) / hours))


def _least_kw(bands: PowerBands, low_kwh: float, high_kwh: float) -> float:
    """The lowest power of the curve between two levels."""
    starts = [-math.inf, *(limit for limit, _ in bands)]
    passed = (kw for start, (limit, kw) in zip(starts, bands, strict=False) if start < high_kwh and low_kwh < limit)
    return min(passed, default=0.0)


class PooledNight:
    """The night of a case of lines: one post's power for each unit, and that of all the posts for them together."""

    def __init__(self, posts: int, power_kw: float, dusk: int, hours: float) -> None:
        self._posts, self._power_kw, self._dusk, self._hours = posts, power_kw, dusk, hours
        self.clear()

    def clear(self) -> None:
        self._left_kwh = self._posts * self._power_kw * self._hours

    def asked_at(self, stay: PlannedStay, arrival: float) -> float:
        return max(arrival, self._dusk)

    def serve(self, stay: PlannedStay, arrival: float, kwh: float) -> Charged:
        hours = self._hours - max(0.0, arrival - self._dusk) / 60
        gain = max(0.0, min(stay.planned_kwh - kwh, self._power_kw * hours, self._left_kwh))
        self._left_kwh -= gain
        return Charged(kwh + gain, arrival)
