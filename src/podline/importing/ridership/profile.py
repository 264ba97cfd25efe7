"""An assumed day of riders, from their number and today's departures."""

from collections.abc import Iterator

import numpy as np

from podline.importing.days import UNDATED
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.feeds.running_times import SegmentTimes, Timings
from podline.importing.log import Log
from podline.importing.ridership.files import Rides
from podline.importing.ridership.spreading import over_the_day, passings, peaked
from podline.model.arrays import Floats

_RIDE_SHARE_OF_LINE = 0.6
"""The length, as a share of the line's, over which a ride becomes e times less likely."""
_TERMINUS_WEIGHT = 0.2
"""Beside its weight as a stop, each end of the line has this share of the weight of all stops."""


def service_volume(route: ImportedRoute) -> float:
    """The trips of the day, by which lines share a number of riders."""
    return sum(len(route.timetable.on(at).ids) if route.timetable else 1 for at in range(len(route.courses)))


class AssumedRiders:
    flows_estimated = True

    def __init__(self, riders: float, route: ImportedRoute, log: Log) -> None:
        self.days, self._route, self._riders = [UNDATED], route, riders
        log.passengers.read += riders
        log.note(
            "assumed",
            f"all of the demand: {riders:,.0f} riders a day (--riders-per-day), alike in each direction, following "
            "today's departures with fuller buses around 08:00 and 17:00, and most often to or from an end of the line",
        )

    def timings(self, course: int) -> list[Timings]:
        return []

    def departures(self, course: int, times: list[SegmentTimes]) -> Floats | None:
        return None

    def rides(self, course: int, times: list[SegmentTimes]) -> Iterator[Rides]:
        along_km = self._route.courses[course].along_km
        weight = np.ones(len(along_km))
        weight[[0, -1]] += _TERMINUS_WEIGHT * len(weight)
        ride_km = np.abs(along_km - along_km[:, None])
        pairs = np.triu(np.outer(weight, weight) * np.exp(-ride_km / (_RIDE_SHARE_OF_LINE * along_km[-1] + 1e-9)), 1)
        if self._route.is_loop and len(pairs) > 2:
            pairs[0, -1] = 0
        pairs *= self._riders / len(self._route.courses) / pairs.sum()
        for origin, row in enumerate(pairs[:-1]):
            passing = passings(self._route, course, origin)
            start, end, share = over_the_day(passing)
            share = peaked(end) / peaked(end).sum() if len(passing) else share
            nothing = np.zeros(len(start), dtype=np.int64)
            yield Rides(origin, nothing, nothing, start, end, share * row.sum(), row[origin + 1 :] / row.sum())
