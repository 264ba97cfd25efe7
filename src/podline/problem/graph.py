"""What a unit may do next, as a graph that is the same in every step.

A *node* is a state at a hub. Each leg has a *departure* node, from which the only way on is to run that leg. The other
nodes are the sets of headings that a unit can have there, and whether it may turn; sets that allow the same are one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from podline.model.arrays import Flags, Records, record_type, table_of
from podline.model.case import Case, Heading

# The kinds of activities, and of arcs.
RUN, TURN, CHARGE, DEADHEAD = range(4)
# Arcs only. A pass takes no time, and leads to a node of a lower number. A run on goes straight into the next leg.
WAIT, PASS, RUN_ON = range(4, 7)

NODE = record_type(
    hub=np.int64,
    turned=np.int64,  # the node after a turn, or -1 where that is forbidden or could only stand in for waiting
)
ARC = record_type(
    kind=np.int64,  # TURN, CHARGE, DEADHEAD, WAIT or PASS; runs are described by the legs
    tail=np.int64,
    head=np.int64,  # a charge ends at its hub's free node
    place=np.int64,  # the link of a deadhead, otherwise the hub
    steps=np.int64,  # of a charge, only the plugging
    kwh=np.float64,
)


class Graph(NamedTuple):
    nodes: Records
    """Node l is the departure node of leg l."""
    arcs: Records
    """In the order of their tails."""
    may_run: Flags
    """By [node, leg]."""
    free_node: list[int]
    """By hub: at the start of the day, and after a charge or a deadhead, a unit may take any heading."""
    arrival_node: list[int]
    """By leg."""


class _State(NamedTuple):
    legs: tuple[int, ...]
    """Those that a unit may start."""
    after_turns: tuple[tuple[int, ...], ...]
    """The same after each of as many turns as are allowed and of use, up to three; beyond that they repeat."""


def build_graph(case: Case) -> Graph:
    hub_of = {name: hub for hub, name in enumerate(case.hubs)}
    nodes = [(hub_of[leg.origin], -1) for leg in case.legs]
    allowed: list[tuple[int, ...]] = [(leg,) for leg in range(len(nodes))]
    free_node, arrival_node = [], [0] * len(nodes)
    for hub, name in enumerate(case.hubs):
        states, arrivals = _states_at(case, name)
        number = {state: len(nodes) + offset for offset, state in enumerate(states)}
        free_node.append(len(nodes))
        for leg, state in arrivals.items():
            arrival_node[leg] = number[state]
        nodes += [(hub, -1 if turned is None else number[turned]) for turned in states.values()]
        allowed += [state.legs for state in states]

    def arcs() -> Iterator[tuple[int, int, int, int, int, float]]:
        links = [(hub_of[origin], hub_of[to], *way[1:]) for (origin, to), way in case.deadheads.items()]
        for node, (hub, turned) in list(enumerate(nodes))[len(case.legs) :]:
            station = case.stations[case.hubs[hub]]
            yield from ((PASS, node, leg, hub, 0, 0.0) for leg in allowed[node])
            if station.can_wait:
                yield WAIT, node, node, hub, 1, 0.0
            if turned >= 0:
                yield TURN, node, turned, hub, case.turn_steps, case.turn_kwh
            if station.most_posts:
                yield CHARGE, node, free_node[hub], hub, case.plug_steps, 0.0
            for link, (origin, to, steps, kwh) in enumerate(links):
                if origin == hub:
                    yield DEADHEAD, node, free_node[to], link, steps, kwh

    may_run = np.zeros((len(nodes), len(case.legs)), dtype=bool)
    for node, legs in enumerate(allowed):
        may_run[node, list(legs)] = True
    return Graph(table_of(NODE, nodes), table_of(ARC, list(arcs())), may_run, free_node, arrival_node)


def _states_at(case: Case, hub: str) -> tuple[dict[_State, _State | None], dict[int, _State]]:
    """Each state and where a turn takes it, the free one first; and the state in which each leg arrives."""
    can_wait, repeated = case.stations[hub].can_wait, case.settings.operations.repeated_turns
    touching = {
        leg: (each.line, each.direction) for leg, each in enumerate(case.legs) if hub in (each.origin, each.destination)
    }
    everything = frozenset(touching.values())
    states: dict[_State, _State | None] = {}

    def legs_of(headings: frozenset[Heading]) -> tuple[int, ...]:
        return tuple(leg for leg, heading in touching.items() if heading in headings and case.legs[leg].origin == hub)

    def turned(headings: frozenset[Heading]) -> frozenset[Heading]:
        return everything - headings if len(headings) == 1 else everything if headings else headings

    def state_of(headings: frozenset[Heading], may_turn: bool) -> _State:
        # Where units can wait, a turn is of use only if it opens another leg.
        may_turn = may_turn and not (can_wait and set(legs_of(turned(headings))) <= set(legs_of(headings)))
        later, after_turns = headings, []
        for _ in range(may_turn * (3 if repeated else 1)):
            after_turns.append(legs_of(later := turned(later)))
        state = _State(legs_of(headings), tuple(after_turns))
        if state not in states:
            states[state] = None
            if may_turn:
                states[state] = state_of(turned(headings), repeated)
        return state

    state_of(everything, True)
    arriving = {leg: heading for leg, heading in touching.items() if case.legs[leg].destination == hub}
    return states, {leg: state_of(frozenset([heading]), True) for leg, heading in arriving.items()}
