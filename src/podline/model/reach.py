"""Where units can get at best, in time and in energy. These are bounds: no duty does better."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from podline.model.arrays import Floats
from podline.model.case import Case
from podline.model.line import Leg

State = tuple[str, str, str]
"""A hub, and the line and direction of a unit's heading there; both are empty if it may take any."""
_RESTING = "resting"  # added to the direction, when a layover begins


class Move(NamedTuple):
    origin: State
    destination: State
    leg: Leg | None = None
    steps: int = 0
    """Of a move that is no run."""


def start_steps(case: Case) -> dict[Leg, range]:
    """By leg: when a unit can start it, if it has energy enough and may wait anywhere.

    The range starts at `case.steps` or later if no unit gets there, and stops at 0 if none gets home.
    """
    leaving, arriving = defaultdict(list), defaultdict(list)
    for move in _moves(case):
        leaving[move.origin].append(move)
        arriving[move.destination].append(move)

    def onward(state: State, step: int) -> Iterable[tuple[State, int]]:
        for move in leaving[state]:
            yield move.destination, _first_arrival(case, move.leg, step) if move.leg else step + move.steps

    def backward(state: State, to_go: int) -> Iterable[tuple[State, int]]:
        for move in arriving[state]:
            due = case.steps - to_go
            yield move.origin, case.steps - _last_start(case, move.leg, due) if move.leg else to_go + move.steps

    earliest = _shortest_paths([(depot, "", "") for depot in case.depots], onward, case.steps)
    to_go = _shortest_paths([state for state in arriving if state[0] in case.depots], backward, case.steps)
    return {
        leg: range(
            earliest.get((leg.origin, leg.line, leg.direction), case.steps),
            _last_start(case, leg, case.steps - to_go.get(_after(case, leg), case.steps)) + 1,
        )
        for leg in case.legs
    }


def least_steps(case: Case, leg: Leg) -> int:
    """At any time of day."""
    stops = case.segments[leg.segments.start : leg.segments.stop]
    minutes = sum(min([stop.minutes_to_next, *(minutes for _, minutes in stop.running_times)]) for stop in stops)
    return max(1, case.settings.horizon.whole_steps(minutes))


def least_steps_between(case: Case, legs: Sequence[Leg]) -> Floats:
    """By [earlier, later] of these legs: from the end of one to the start of the other; infinite if there is no way."""
    leaving = defaultdict(list)
    for move in _moves(case):
        leaving[move.origin].append((move.destination, least_steps(case, move.leg) if move.leg else move.steps))

    def onward(state: State, steps: int) -> Iterable[tuple[State, int]]:
        return ((destination, steps + more) for destination, more in leaving[state])

    reached = (_shortest_paths([_after(case, leg)], onward, case.steps) for leg in legs)
    return np.array([[each.get((leg.origin, leg.line, leg.direction), math.inf) for leg in legs] for each in reached])


def least_kwh(case: Case, leg: Leg) -> float:
    minutes = least_steps(case, leg) * case.settings.horizon.step_minutes
    return case.driving_kwh(leg) + case.settings.unit.aux_kwh_per_minute * minutes


def least_kwh_between(case: Case) -> dict[tuple[str, str], float]:
    """By (origin, destination), over legs and links, with turns left aside; infinite where there is no way."""
    index = {hub: position for position, hub in enumerate(case.hubs)}
    ways = [((leg.origin, leg.destination), least_kwh(case, leg)) for leg in case.legs]
    ways += [(ends, deadhead.kwh) for ends, deadhead in case.deadheads.items()]
    kwh = np.where(np.eye(len(index)), 0, math.inf)
    for (origin, destination), used in ways:
        kwh[index[origin], index[destination]] = min(kwh[index[origin], index[destination]], used)
    for via in index.values():  # Floyd and Warshall
        kwh = np.minimum(kwh, kwh[:, [via]] + kwh[via])
    return {(origin, to): float(kwh[index[origin], index[to]]) for origin in index for to in index}


def _after(case: Case, leg: Leg) -> State:
    rests = case.layover_steps and leg not in case.next_leg
    return leg.destination, leg.line, f"{leg.direction} {_RESTING}" if rests else leg.direction


def _moves(case: Case) -> Iterable[Move]:
    for leg in case.legs:
        yield Move((leg.origin, leg.line, leg.direction), _after(case, leg), leg)
        if (arrived := (leg.destination, leg.line, leg.direction)) != _after(case, leg):
            reversal = _reversal_steps(case, leg.destination)
            yield Move(_after(case, leg), arrived, steps=case.layover_steps)
            yield Move(_after(case, leg), (leg.destination, "", ""), steps=max(case.layover_steps, reversal))
    for hub, headings in case.headings_at.items():
        reversal = _reversal_steps(case, hub)
        for heading in headings:
            yield Move((hub, "", ""), (hub, *heading))
            yield Move((hub, *heading), (hub, "", ""), steps=reversal)
    for (origin, destination), deadhead in case.deadheads.items():
        for line, direction in (("", ""), *case.headings_at[origin]):
            yield Move((origin, line, direction), (destination, "", ""), steps=deadhead.steps)


def _reversal_steps(case: Case, hub: str) -> int:
    charge_steps = case.plug_steps + case.least_post_steps + case.unplug_steps
    return min(case.turn_steps, charge_steps) if case.hubs_by_name[hub].most_posts else case.turn_steps


def _shortest_paths(
    sources: Iterable[State], neighbours: Callable[[State, int], Iterable[tuple[State, int]]], limit: int
) -> dict[State, int]:
    """Dijkstra's algorithm, for times that depend on the hour."""
    settled: dict[State, int] = {}
    queue = sorted((0, source) for source in sources)
    while queue:
        steps, state = heapq.heappop(queue)
        if state not in settled and steps <= limit:
            settled[state] = steps
            for neighbour, reached in neighbours(state, steps):
                heapq.heappush(queue, (reached, neighbour))
    return settled


def _first_arrival(case: Case, leg: Leg, ready: int) -> int:
    """A later start may arrive sooner, when a jam clears."""
    starts = range(ready, min(case.run(leg, ready).end, case.steps))
    return min((case.run(leg, start).end for start in starts), default=case.steps + 1)


def _last_start(case: Case, leg: Leg, due: int) -> int:
    return next((start for start in range(due - 1, -1, -1) if case.run(leg, start).end <= due), -1)
