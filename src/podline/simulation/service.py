"""What calls at each stop, with how many places: under a plan, or under today's timetable."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from podline.model.arrays import TOLERANCE, Floats, Ints
from podline.model.case import Case
from podline.model.errors import InputError
from podline.model.line import DIRECTIONS, Direction
from podline.model.plan import Plan
from podline.model.vehicles import trips_of
from podline.simulation.flows import stop_positions


class StopCalls(NamedTuple):
    """The trips that call at one stop, in order of departure."""

    trip: Ints
    arrival: Floats
    departure: Floats
    through_places: Floats
    """Places in the units that both arrive and go on."""
    places: Floats
    """Places on leaving; none where the trip ends."""


Service = dict[Direction, list[StopCalls]]
"""For each direction, the calls at each of its stops."""

_Call = tuple[int, float, float, float, float]


def plan_service(case: Case, plan: Plan) -> Service:
    capacity, calls = case.settings.unit.capacity, _no_calls(case)
    for number, trip in enumerate(trips_of(case, plan)):
        first, _ = stop_positions(case, trip.direction, trip.calls[0].stop.seq, trip.calls[-1].stop.seq)
        arriving: set[int] = set()
        for position, call in enumerate(trip.calls, first):
            through, places = capacity * len(arriving.intersection(call.units)), capacity * len(call.units)
            calls[trip.direction][position].append((number, call.arrival, call.departure, through, places))
            arriving = set(call.units)
    return _as_service(calls)


def timetable_service(case: Case, bus_capacity: float) -> Service:
    """Today's departures at the case's running times, in buses of that many places."""
    if not case.departures:
        raise InputError("the case has no timetable of today's departures")
    if not 1 <= bus_capacity < math.inf:
        raise InputError(f"a bus needs at least one place, not {bus_capacity:g}")
    calls = _no_calls(case)
    for number, (direction, from_seq, to_seq, minute) in enumerate(case.departures):
        first, last = stop_positions(case, direction, from_seq, to_seq)
        for position in range(first, last + 1):
            places = bus_capacity if position < last else 0
            calls[direction][position].append((number, minute, minute, places, places))
            minute += case.line.stops(direction)[position].minutes_at(minute + TOLERANCE)
    return _as_service(calls)


def _no_calls(case: Case) -> dict[Direction, list[list[_Call]]]:
    return {direction: [[] for _ in case.line.stops(direction)] for direction in DIRECTIONS}


def _as_service(calls: dict[Direction, list[list[_Call]]]) -> Service:
    return {direction: [_stop_calls(at_stop) for at_stop in stops] for direction, stops in calls.items()}


def _stop_calls(calls: Iterable[_Call]) -> StopCalls:
    trip, *columns = np.array(sorted(calls, key=lambda call: call[2]), dtype=float).reshape(-1, 5).T
    return StopCalls(trip.astype(np.int64), *columns)
