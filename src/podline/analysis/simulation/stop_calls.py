"""What calls at each stop, with how many places: under a plan, or under today's timetable."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from podline.analysis.simulation.courses import SimulatedCourse, heading_of
from podline.model.arrays import TOLERANCE, Floats, Ints
from podline.model.case import Case, Heading
from podline.model.errors import InputError
from podline.model.plan import Plan
from podline.model.vehicles import vehicles_of


class StopCalls(NamedTuple):
    """The trips that call at one stop, in order of departure. Under a plan, each vehicle is a trip of one leg."""

    trip: Ints
    onward_trip: Ints
    """The trip in which its riders go on without getting off: itself, or the one that it becomes at a hub."""
    arrival: Floats
    departure: Floats
    places: Floats
    """Places on leaving; none where the trip ends."""


Service = dict[Heading, list[StopCalls]]
"""For each course, the calls at each of its stops."""

_Call = tuple[int, int, float, float, float]


def plan_service(case: Case, courses: Mapping[Heading, SimulatedCourse], plan: Plan) -> Service:
    """A vehicle goes on if one of its own units starts the next leg as it arrives. Otherwise it ends."""
    calls, vehicles = _no_calls(courses), vehicles_of(case, plan)
    numbers = {(vehicle.leg, vehicle.start): number for number, vehicle in enumerate(vehicles)}
    for number, vehicle in enumerate(vehicles):
        leg, places = vehicle.leg, case.settings.unit.capacity * len(vehicle.units)
        stops, first = calls[leg.line, leg.direction], leg.segments.start - courses[leg.line, leg.direction].rows.start
        *departures, arrival = vehicle.minutes
        for position, minute in enumerate(departures, first):
            stops[position].append((number, number, minute, minute, places))
        onward = numbers.get((case.next_leg[leg], vehicle.end), number) if leg in case.next_leg else number
        if set(vehicle.units).isdisjoint(vehicles[onward].units):
            onward = number
        stops[first + len(departures)].append((number, onward, arrival, arrival, 0))
    return _as_service(calls)


def timetable_service(case: Case, courses: Mapping[Heading, SimulatedCourse], bus_capacity: float) -> Service:
    """Today's departures at the case's running times, in buses of that many places."""
    if not case.departures:
        raise InputError("the case has no timetable of today's departures")
    if not 1 <= bus_capacity < math.inf:
        raise InputError(f"a bus needs at least one place, not {bus_capacity:g}")
    calls = _no_calls(courses)
    for number, trip in enumerate(case.departures):
        course, minute = courses[heading_of(case, trip.line, trip.direction)], trip.minute
        first, last = course.positions(trip.from_seq, trip.to_seq)
        for position in range(first, last + 1):
            places = bus_capacity if position < last else 0
            calls[course.heading][position].append((number, number, minute, minute, places))
            minute += course.stops[position].minutes_at(minute + TOLERANCE)
    return _as_service(calls)


def _no_calls(courses: Mapping[Heading, SimulatedCourse]) -> dict[Heading, list[list[_Call]]]:
    return {heading: [[] for _ in course.stops] for heading, course in courses.items()}


def _as_service(calls: Mapping[Heading, list[list[_Call]]]) -> Service:
    return {heading: [_stop_calls(at_stop) for at_stop in stops] for heading, stops in calls.items()}


def _stop_calls(calls: Iterable[_Call]) -> StopCalls:
    trip, onward_trip, *columns = np.array(sorted(calls, key=lambda call: call[3]), dtype=float).reshape(-1, 5).T
    return StopCalls(trip.astype(np.int64), onward_trip.astype(np.int64), *columns)
