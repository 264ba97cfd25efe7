"""The service that a case demands whatever it costs: headways, and a kept timetable.

`check` reads these. The solvers have arithmetic of their own in `problem/timing.py`, so that no fault is in both.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from podline.model.arrays import TOLERANCE
from podline.model.case import Case
from podline.model.demand import DepartureRow, Headway
from podline.model.line import Leg


class HeadwayWindows(NamedTuple):
    """For each s in `starts`, a vehicle starts the leg in the steps [s, s + width). They may pass the horizon."""

    rule: Headway
    leg: Leg
    starts: range
    width: int


class KeptTrip(NamedTuple):
    departure: DepartureRow
    runs: tuple[tuple[Leg, int], ...]
    """Each leg and the step in which it starts, which may lie outside the horizon."""


def headway_windows(case: Case) -> Iterator[HeadwayWindows]:
    horizon = case.settings.horizon
    for rule in case.headways:
        width = math.floor(rule.minutes / horizon.step_minutes + TOLERANCE)
        first = math.ceil((rule.start - horizon.start_minute) / horizon.step_minutes)
        last = (rule.end - horizon.start_minute) // horizon.step_minutes
        for (line, direction), legs in case.courses.items():
            if rule.line in ("", line) and rule.direction in ("", direction):
                for leg in legs:
                    passed = case.segments[legs[0].segments.start : leg.segments.start]
                    delay = horizon.whole_steps(sum(stop.minutes_to_next for stop in passed))
                    yield HeadwayWindows(rule, leg, range(first + delay, last + delay - width + 1), width)


def kept_trips(case: Case) -> Iterator[KeptTrip]:
    """Nothing unless `operations.keep_timetable` is set."""
    horizon = case.settings.horizon
    for departure in case.departures if case.settings.operations.keep_timetable else ():
        step, runs = math.floor((departure.minute - horizon.start_minute) / horizon.step_minutes), []
        for leg in case.courses[departure.line or case.line.name, departure.direction]:
            if departure.from_seq <= case.segments[leg.segments.start].seq < departure.to_seq:
                runs.append((leg, step))
                step = case.run(leg, step).end
        yield KeptTrip(departure, tuple(runs))
