"""The directions of a case's lines. Riders keep to one, so each is simulated by itself."""

from dataclasses import dataclass

import numpy as np

from podline.model.arrays import Floats, Ints
from podline.model.case import Case, Heading
from podline.model.errors import InputError
from podline.model.line import Direction, Stop

# The moments of the day over which a segment's running time is averaged.
_SAMPLES = 48


@dataclass(frozen=True, eq=False)
class SimulatedCourse:
    """One direction of one line."""

    line: str
    direction: Direction
    stops: tuple[Stop, ...]
    rows: slice
    """Its part of an array by [segment, step]."""
    offsets: Floats
    """Minutes from the first stop until a trip enters each segment, at the day's mean running times."""
    lags: Ints
    """The same in steps, up to the horizon's length."""

    @property
    def heading(self) -> Heading:
        return self.line, self.direction

    def positions(self, from_seq: int, to_seq: int) -> tuple[int, int]:
        """Where in `stops` a journey or a trip begins and ends."""
        seqs = [stop.seq for stop in self.stops]
        if from_seq not in seqs or to_seq not in seqs[seqs.index(from_seq) + 1 :]:
            line = f" of line '{self.line}'" if self.line else ""
            raise InputError(f"direction '{self.direction}'{line} does not lead from stop {from_seq} to stop {to_seq}")
        return seqs.index(from_seq), seqs.index(to_seq)


def courses_of(case: Case) -> dict[Heading, SimulatedCourse]:
    horizon, courses = case.settings.horizon, {}
    moments = np.linspace(horizon.start_minute, horizon.end_minute, _SAMPLES, endpoint=False)
    for line in case.lines:
        for direction in line.directions:
            stops, legs = line.stops(direction), case.courses[line.name, direction]
            offsets = np.cumsum([0.0, *(np.mean([stop.minutes_at(at) for at in moments]) for stop in stops[:-2])])
            lags = np.minimum(np.rint(offsets / horizon.step_minutes), case.steps).astype(np.int64)
            rows = slice(legs[0].segments.start, legs[-1].segments.stop)
            courses[line.name, direction] = SimulatedCourse(line.name, direction, stops, rows, offsets, lags)
    return courses


def heading_of(case: Case, line: str, direction: Direction) -> Heading:
    """That of a row of flows or departures, which need not name the only line."""
    named = case.line_named(line)
    if named is None or direction not in named.directions:
        raise InputError(f"the case has no direction '{direction}'" + (f" on a line '{line}'" if line else ""))
    return named.name, direction
