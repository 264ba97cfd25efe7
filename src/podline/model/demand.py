"""Who wants to ride, what serves them today, and the service that they are promised.

Programs unpack the rows of a single line by position, so a row that names its line has a type of its own. Both kinds
have `.line`, which is empty for the only line.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from podline.model.arrays import Floats
from podline.model.line import Direction
from podline.model.settings import Horizon


class Demand(NamedTuple):
    """People who want to ride one segment in [start, end), in minutes of the day."""

    direction: Direction
    seq: int
    start: int
    end: int
    passengers: float
    deviation: float = 0.0

    @property
    def line(self) -> str:
        return ""


class LineDemand(NamedTuple):
    """A `Demand` that names its line."""

    direction: Direction
    seq: int
    start: int
    end: int
    passengers: float
    deviation: float
    line: str


class Flow(NamedTuple):
    """People who reach stop `from_seq` in [start, end) and ride to stop `to_seq`."""

    direction: Direction
    from_seq: int
    to_seq: int
    start: int
    end: int
    passengers: float

    @property
    def line(self) -> str:
        return ""


class LineFlow(NamedTuple):
    """A `Flow` that names its line."""

    direction: Direction
    from_seq: int
    to_seq: int
    start: int
    end: int
    passengers: float
    line: str


class Departure(NamedTuple):
    """A trip of today's timetable, leaving stop `from_seq` at `minute` of the day."""

    direction: Direction
    from_seq: int
    to_seq: int
    minute: float

    @property
    def line(self) -> str:
        return ""


class LineDeparture(NamedTuple):
    """A `Departure` that names its line."""

    direction: Direction
    from_seq: int
    to_seq: int
    minute: float
    line: str


DemandRow = Demand | LineDemand
FlowRow = Flow | LineFlow
DepartureRow = Departure | LineDeparture


class Headway(NamedTuple):
    """In [start, end), in minutes of the day, a vehicle leaves at least every so many minutes."""

    start: int
    end: int
    minutes: float
    line: str = ""
    """Empty for all."""
    direction: str = ""
    """Empty for both."""


@dataclass(frozen=True)
class DemandGrid:
    """Demand by [segment, step]."""

    nominal: Floats
    deviation: Floats


def spread_demand(
    rows: Iterable[DemandRow], segment_index: Mapping[tuple[str, str, int], int], segments: int, horizon: Horizon
) -> DemandGrid:
    """Spread each row evenly over its minutes; what falls outside the horizon is left out."""
    by_minute = np.zeros((2, segments, horizon.steps * horizon.step_minutes))
    origin = horizon.start_minute
    for row in rows:
        segment = segment_index[row.line, row.direction, row.seq]
        minutes = slice(max(row.start - origin, 0), max(row.end - origin, 0))
        by_minute[0, segment, minutes] += row.passengers / (row.end - row.start)
        by_minute[1, segment, minutes] += row.deviation / (row.end - row.start)
    nominal, deviation = by_minute.reshape(2, segments, horizon.steps, horizon.step_minutes).sum(axis=3)
    return DemandGrid(nominal, deviation)
