"""What the assembly starts from: each line's route, times, trips and riders, and the user's choices."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from podline.importing.feeds.imported_route import Course, ImportedRoute, spans
from podline.importing.feeds.running_times import SegmentTimes
from podline.importing.log import Log
from podline.importing.ridership.segment_demand import CourseDemand
from podline.model.arrays import Floats, Ints
from podline.model.line import DIRECTIONS, Direction


@dataclass(frozen=True)
class Choices:
    sites: Sequence[str] | None
    garages: Sequence[str]
    keep_timetable: bool
    paper_model: bool
    period_minutes: int
    quantile: float
    deviation_percent: float | None
    value_of_time: float


@dataclass(frozen=True)
class Observed:
    days: list[date]
    courses: list[CourseDemand]
    flows_estimated: bool
    assumed: bool = False
    """Whether nobody was counted at all."""


class Half(NamedTuple):
    """One direction of a line."""

    direction: Direction
    course: Course
    times: list[SegmentTimes]
    trips: Floats
    """Today's, by [trip, stop]."""
    loads: Floats | None
    """By [day, segment, period]."""
    flows: Floats | None

    @property
    def trip_ends(self) -> tuple[Ints, Ints]:
        return spans(np.isfinite(self.trips))


@dataclass(frozen=True)
class Draft:
    name: str
    """Empty for the only line."""
    route: ImportedRoute
    times: list[list[SegmentTimes]]
    trips: list[Floats | None]
    observed: Observed | None
    log: Log

    @cached_property
    def halves(self) -> list[Half]:
        halves = []
        for direction, (at, first, last) in zip(DIRECTIONS, self.route.halves, strict=False):
            course, stops, trips = self.route.courses[at], slice(first, last + 1), self.trips[at]
            trips = np.zeros((0, last + 1 - first)) if trips is None else trips[:, stops]
            demand = self.observed.courses[at] if self.observed else None
            halves.append(
                Half(
                    direction,
                    course.part(first, last),
                    self.times[at][first:last],
                    trips[np.isfinite(trips).sum(axis=1) > 1],
                    demand.loads[:, first:last] if demand else None,
                    demand.flows[stops, stops] if demand else None,
                )
            )
        return halves

    @property
    def is_loop(self) -> bool:
        return self.route.is_loop and self.route.split is None
