"""How long activities take, the energy that they use, and the service that is required, for every start at once.

`check` works out the same one activity at a time, in `model/case.py` and `model/service.py`. Both stay, so that a fault
in either shows as a plan that fails the check.
"""

import math
from typing import NamedTuple

import numpy as np

from podline.model.arrays import TOLERANCE, Floats, Ints, Records, record_type, records
from podline.model.case import Case
from podline.model.line import Leg

REQUIRED = record_type(
    units=np.int32,  # kept trips that start the leg in this step
    running_on=np.int32,  # those of them that go on to the next leg
    due=np.int32,  # some vehicle starts the leg from this step on and before step `due`; above `steps` if none must
)


class HubTimes(NamedTuple):
    """In steps."""

    turn: int
    plug: int
    unplug: int
    least_on_post: int
    layover: int

    @property
    def shortest_charge(self) -> int:
        return self.plug + self.least_on_post + self.unplug


class RunTimes(NamedTuple):
    steps: Ints
    """By [leg, start]."""
    kwh: Floats
    """By [leg, start]."""
    served: Ints
    """By [start, segment]: the step in which a run of the segment's leg enters it."""


def _steps(case: Case, minutes: float) -> int:
    return math.ceil(minutes / case.settings.horizon.step_minutes - TOLERANCE)


def auxiliary_kwh(case: Case, steps: Ints | int) -> Floats:
    return np.asarray(case.settings.unit.aux_kwh_per_minute * steps * case.settings.horizon.step_minutes)


def hub_times(case: Case) -> HubTimes:
    operations = case.settings.operations
    return HubTimes(
        turn=max(1, _steps(case, operations.turn_minutes)),
        plug=_steps(case, operations.plug_minutes),
        unplug=_steps(case, operations.unplug_minutes),
        least_on_post=max(1, _steps(case, operations.min_charge_minutes)),
        layover=_steps(case, operations.layover_minutes),
    )


def link_times(case: Case) -> tuple[Ints, Floats]:
    """By link: its steps and its kWh."""
    given = {(link.origin, link.destination): link for link in case.links}
    links = [given.get((origin, to)) or given[to, origin] for origin, to in case.deadheads]
    steps = np.array([max(1, _steps(case, link.minutes)) for link in links], dtype=np.int64)
    return steps, case.settings.unit.kwh_per_km * np.array([link.km for link in links]) + auxiliary_kwh(case, steps)


def run_times(case: Case) -> RunTimes:
    timings = [_leg_times(case, leg) for leg in case.legs]
    steps = np.array([duration for duration, _ in timings])
    driving_kwh = np.array([_driving_kwh(case, leg) for leg in case.legs])
    served = np.column_stack([served for _, leg in timings for served in leg])
    return RunTimes(steps, driving_kwh[:, None] + auxiliary_kwh(case, steps), served)


def _driving_kwh(case: Case, leg: Leg) -> float:
    per_km, stops = case.settings.unit.kwh_per_km, case.segments[leg.segments.start : leg.segments.stop]
    return max(0.0, sum(per_km * stop.km_to_next if stop.kwh_to_next is None else stop.kwh_to_next for stop in stops))


def _leg_times(case: Case, leg: Leg) -> tuple[Ints, list[Ints]]:
    """By start: the steps that it takes, and those in which it enters each segment."""
    horizon, starts = case.settings.horizon, np.arange(case.steps)
    departure, elapsed, served = horizon.start_minute + starts * horizon.step_minutes, np.zeros(case.steps), []
    for stop in case.segments[leg.segments.start : leg.segments.stop]:
        entered = starts + np.floor(np.minimum(elapsed / horizon.step_minutes + TOLERANCE, case.steps))
        served.append(np.minimum(entered.astype(np.int64), case.steps - 1))
        period = np.searchsorted([since for since, _ in stop.running_times], departure + elapsed + TOLERANCE, "right")
        elapsed = elapsed + np.array([stop.minutes_to_next, *(minutes for _, minutes in stop.running_times)])[period]
    return np.clip(np.ceil(elapsed / horizon.step_minutes - TOLERANCE), 1, 2**40).astype(np.int64), served


def required_service(case: Case, arrival: Ints) -> Records:
    """By [leg, start]. What lies outside the horizon is left out: such a case is refused before any method sees it."""
    required = records(REQUIRED, arrival.shape)
    required.due[:] = case.steps + 1
    _add_headways(case, required.due)
    if case.settings.operations.keep_timetable:
        _add_kept_trips(case, arrival, required.units, required.running_on)
    for trips in (required.units, required.running_on):  # each unit of a fixed composition may have a trip of its own
        trips[:] = -(-trips // case.settings.fleet.vehicle_units)
    return required


def _add_headways(case: Case, due: Ints) -> None:
    horizon, steps, minutes_before = case.settings.horizon, case.steps, dict.fromkeys(case.courses, 0.0)
    for number, leg in enumerate(case.legs):
        delay = _steps(case, minutes_before[leg.line, leg.direction])
        for segment in leg.segments:
            minutes_before[leg.line, leg.direction] += case.segments[segment].minutes_to_next
        for rule in case.headways:
            if rule.line in ("", leg.line) and rule.direction in ("", leg.direction):
                width = int(rule.minutes / horizon.step_minutes + TOLERANCE)
                opens = delay - (horizon.start_minute - rule.start) // horizon.step_minutes
                closes = delay + (rule.end - horizon.start_minute) // horizon.step_minutes
                first = np.arange(max(opens, 1 - width), min(closes - width + 1, steps))
                np.minimum.at(due[number], np.maximum(first, 0), np.minimum(first + width, steps).astype(np.int32))


def _add_kept_trips(case: Case, arrival: Ints, units: Ints, running_on: Ints) -> None:
    horizon, number_of = case.settings.horizon, {leg: number for number, leg in enumerate(case.legs)}
    for trip in case.departures:
        legs = [
            number_of[leg]
            for leg in case.courses[trip.line or case.line.name, trip.direction]
            if trip.from_seq <= case.segments[leg.segments[0]].seq and case.segments[leg.segments[-1]].seq < trip.to_seq
        ]
        start = int((trip.minute - horizon.start_minute) // horizon.step_minutes)
        for leg in legs:
            if not 0 <= start < case.steps:
                break
            units[leg, start] += 1
            if leg != legs[-1]:
                running_on[leg, start] += 1
            start = arrival[leg, start]
