"""What a unit may do next, as a graph that is the same in every step.

A *node* is a state at a hub. Each leg has a *departure* node, from which the only way on is to run that leg. The other
nodes are the sets of headings that a unit can have there, and whether it may turn; sets that allow the same are one.
During a layover a unit is at a *resting* node, which is one of those with a count of the steps still to go.

This is the one list of arcs. The sweep lays out a part of it (`pricing/scope.py`), the paper's network repeats it for
every step (`pricing/arcs.py`), and the bound merges its nodes (`methods/lagrangian/dual_layout.py`).
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from podline.model.arrays import Flags, Ints, Records, record_type, table_of
from podline.model.case import Case, Heading
from podline.problem.timing import HubTimes, auxiliary_kwh

# The kinds of activities, and of arcs.
RUN, TURN, CHARGE, DEADHEAD = range(4)
# Arcs only. A pass takes no time, and leads to a node of a lower number. A run on goes straight into the next leg.
WAIT, PASS, RUN_ON = range(4, 7)
# Only where every step has its own arcs.
KEEP_CHARGING, UNPLUG, LEAVE_DEPOT, ENTER_DEPOT = range(7, 11)

NODE = record_type(
    hub=np.int64,
    turned=np.int64,  # the node after a turn, or -1 where that is forbidden or could only stand in for waiting
    rest=np.int64,  # the steps of a layover that are still to go
    rested=np.int64,  # the node without them
    later=np.int64,  # the node with one fewer
)
ARC = record_type(
    kind=np.int64,  # TURN, CHARGE, DEADHEAD, WAIT or PASS; runs are described by the legs
    tail=np.int64,
    head=np.int64,  # that of the shortest charge; each further step on the post leads to a `later` node
    place=np.int64,  # the link of a deadhead, otherwise the hub
    steps=np.int64,  # of a charge, only the plugging
    kwh=np.float64,
    cost=np.float64,  # for one unit, without energy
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
    """By leg, with the layover left aside."""
    resting: Ints
    """By [node, steps of a layover still to go]; -1 where no unit can be."""


class _State(NamedTuple):
    legs: tuple[int, ...]
    """Those that a unit may start."""
    after_turns: tuple[tuple[int, ...], ...]
    """The same after each of as many turns as are allowed and of use, up to three; beyond that they repeat."""


class _States(NamedTuple):
    """The nodes that have no layover to go."""

    hub: list[int]
    turned: list[int]
    legs: list[tuple[int, ...]]
    free: list[int]
    """By hub."""
    arrival: list[int]
    """By leg."""


class _Nodes:
    """Each is a state and the steps of a layover still to go. Resting nodes are added as they are asked for."""

    def __init__(self, states: int, layover: int) -> None:
        self.listed = [(state, 0) for state in range(states)]
        self.numbers = np.full((states, layover + 1), -1)
        self.numbers[:, 0] = np.arange(states)

    def number(self, state: int, rest: int) -> int:
        rest = max(rest, 0)
        if self.numbers[state, rest] < 0:
            self.numbers[state, rest] = len(self.listed)
            self.listed.append((state, rest))
        return int(self.numbers[state, rest])


def build_graph(case: Case, times: HubTimes, hubs: Records, links: Records) -> Graph:
    """`hubs` and `links` are the network's tables, from which the arcs take their steps, kWh and costs."""
    states, turn_kwh = _all_states(case), float(auxiliary_kwh(case, times.turn))
    nodes, links_from = _Nodes(len(states.hub), times.layover), defaultdict(list)
    for link, (origin, *way) in enumerate(links[["origin", "destination", "steps", "kwh", "cost"]].tolist()):
        links_from[origin].append((link, *way))
    for leg, state in zip(case.legs, states.arrival, strict=True):
        if leg not in case.next_leg:
            nodes.number(state, times.layover)

    rows, arcs = [], list[tuple[float, ...]]()
    for node, (state, rest) in enumerate(nodes.listed):  # it grows meanwhile
        hub, later = states.hub[state], nodes.number(state, rest - 1)
        turned = nodes.number(states.turned[state], rest - times.turn) if states.turned[state] >= 0 else -1
        rows.append((hub, turned, rest, state, later))
        if node < len(case.legs):
            continue
        if not rest:
            arcs += [(PASS, node, leg, hub, 0, 0.0, 0.0) for leg in states.legs[state]]
        if hubs.can_wait[hub]:
            arcs.append((WAIT, node, later, hub, 1, 0.0, 0.0))
        if turned >= 0:
            arcs.append((TURN, node, turned, hub, times.turn, turn_kwh, hubs.turn_cost[hub]))
        if hubs.most_posts[hub]:
            charged = nodes.number(states.free[hub], rest - times.shortest_charge)
            arcs.append((CHARGE, node, charged, hub, times.plug, 0.0, hubs.charge_cost[hub]))
        if not rest:
            arcs += [(DEADHEAD, node, states.free[to], link, *way) for link, to, *way in links_from[hub]]

    may_run = np.zeros((len(rows), len(case.legs)), dtype=bool)
    for state, legs in enumerate(states.legs):
        may_run[state, list(legs)] = True
    return Graph(table_of(NODE, rows), table_of(ARC, arcs), may_run, states.free, states.arrival, nodes.numbers)


def _all_states(case: Case) -> _States:
    count, origins = len(case.legs), [case.hubs.index(leg.origin) for leg in case.legs]
    states = _States(origins, [-1] * count, [(leg,) for leg in range(count)], [], [0] * count)
    for hub, name in enumerate(case.hubs):
        turns, arrivals = _states_at(case, name)
        number = {state: len(states.hub) + offset for offset, state in enumerate(turns)}
        states.free.append(len(states.hub))
        for leg, state in arrivals.items():
            states.arrival[leg] = number[state]
        for state, turned in turns.items():
            states.hub.append(hub)
            states.turned.append(-1 if turned is None else number[turned])
            states.legs.append(state.legs)
    return states


def _states_at(case: Case, hub: str) -> tuple[dict[_State, _State | None], dict[int, _State]]:
    """Each state and where a turn takes it, the free one first; and the state in which each leg arrives."""
    can_wait, repeated = case.hubs_by_name[hub].can_wait, case.settings.operations.repeated_turns
    most_turns = 3 if repeated else 1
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
        for _ in range(most_turns if may_turn else 0):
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
