"""When units can be where: the earliest and the latest start of each leg in a day that begins and ends at a depot.

Energy is left aside and units may wait anywhere, so no duty starts a leg outside these steps.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from podline.model.case import Case
from podline.model.line import Leg

State = tuple[str, str, str]
"""A hub, and the line and direction of a unit's heading there; both are empty if it may take any."""


class Move(NamedTuple):
    origin: State
    destination: State
    leg: Leg | None = None
    steps: int = 0
    """Of a move that is no run."""


def start_steps(case: Case) -> dict[Leg, range]:
    """By leg. It starts at `case.steps` or later if no unit gets there, and stops at 0 if none gets home."""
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
            _last_start(case, leg, case.steps - to_go.get((leg.destination, leg.line, leg.direction), case.steps)) + 1,
        )
        for leg in case.legs
    }


def _moves(case: Case) -> Iterable[Move]:
    charge_steps = case.plug_steps + case.least_post_steps + case.unplug_steps
    for leg in case.legs:
        yield Move((leg.origin, leg.line, leg.direction), (leg.destination, leg.line, leg.direction), leg)
    for hub, headings in case.headings_at.items():
        reversal = min(case.turn_steps, charge_steps) if case.stations[hub].most_posts else case.turn_steps
        for heading in headings:
            yield Move((hub, "", ""), (hub, *heading))
            yield Move((hub, *heading), (hub, "", ""), steps=reversal)
    for (origin, destination), deadhead in case.deadheads.items():
        for line, direction in (("", ""), *case.headings_at[origin]):
            yield Move((origin, line, direction), (destination, "", ""), steps=deadhead.steps)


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
