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
        self.first, self.end, self._at_first = first, first + len(posts), (posts, kw)
        self.posts, self.kw = posts.copy(), kw.copy()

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
    """

    def __init__(self, free: FreeCapacity) -> None:
        """`free` is what the plan leaves."""
        self._free = free

    def clear(self) -> None:
        self._free.clear()

    def asked_at(self, stay: PlannedStay, arrival: float) -> float:
        return arrival

    def serve(self, stay: PlannedStay, arrival: float, kwh: float) -> Charged:
        free, first = self._free, math.floor(arrival)
        own_kw = np.zeros(max(0, stay.leave_by - first))
        for draw in stay.draws:
            own_kw[max(0, draw.start - first) : max(0, draw.end - first)] = 60 * draw.kwh / (draw.end - draw.start)
        lack = max(0.0, stay.planned_kwh - kwh)
        kept_kw = _first_kwh(own_kw, arrival, lack)
        span = slice(first - free.first, first - free.first + len(own_kw))
        free.kw[span] += own_kw - kept_kw
        free.posts[span] += (own_kw > 0) & (kept_kw == 0)
        kwh += float(kept_kw @ _hours(arrival, len(kept_kw)))
        kwh, _ = self._make_up(stay, arrival, kept_kw, kwh, stay.planned_kwh)
        if kwh >= stay.needed_kwh - KWH_SLACK:
            return Charged(kwh, arrival)
        late = max(arrival, stay.leave_by)
        return Charged(*self._make_up(stay, late, np.zeros(max(0, free.end - math.floor(late))), kwh, stay.needed_kwh))

    def _make_up(self, stay: PlannedStay, start: float, own_kw: Floats, kwh: float, goal: float) -> tuple[float, float]:
        """As early as can be, within the minutes of `own_kw`. Returns the kWh reached, and when."""
        if kwh >= goal - KWH_SLACK:
            return kwh, start
        free, first = self._free, math.floor(start)
        span = slice(first - free.first, first - free.first + len(own_kw))
        room_kw = np.minimum(_least_kw(stay.bands, kwh, goal) - own_kw, free.kw[span]).clip(min=0)
        extra_kw = _first_kwh(np.where((own_kw > 0) | (free.posts[span] >= 1), room_kw, 0.0), start, goal - kwh)
        free.kw[span] -= extra_kw
        free.posts[span] -= (extra_kw > 0) & (own_kw == 0)
        used = np.flatnonzero(extra_kw)
        return kwh + float(extra_kw @ _hours(start, len(extra_kw))), first + int(used[-1]) + 1 if len(used) else start


def _hours(start: float, count: int) -> Floats:
    """The length of each minute from that in which `start` falls."""
    hours = np.full(count, 1 / 60)
    hours[:1] *= math.floor(start) + 1 - start
    return hours


def _first_kwh(kw: Floats, start: float, kwh: float) -> Floats:
    """That power by minute, until it has given so many kWh."""
    hours = _hours(start, len(kw))
    left = kwh - (np.cumsum(kw * hours) - kw * hours)
    return np.asarray(np.minimum(kw, np.where(left > 1e-9, left, 0.0) / hours))


def _least_kw(bands: PowerBands, low_kwh: float, high_kwh: float) -> float:
    """The lowest power of the curve between two levels."""
    starts = [-math.inf, *(limit for limit, _ in bands)]
    return min(kw for start, (limit, kw) in zip(starts, bands, strict=False) if start < high_kwh and low_kwh < limit)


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
