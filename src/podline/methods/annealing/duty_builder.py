"""Write a changed duty activity by activity: a head, perhaps something new, and a tail whose runs give way.

Only the middle of a draft is written, with one activity on either side of it. Most drafts are never completed.
"""

from podline.kernels.compile import lean_kernel
from podline.kernels.random import uniform
from podline.methods.annealing.neighbourhood import Neighbourhood
from podline.methods.annealing.roster import Roster
from podline.methods.annealing.search_state import SearchState
from podline.model.arrays import Ints
from podline.problem.graph import CHARGE, DEADHEAD, RUN, TURN
from podline.problem.network import Network
from podline.problem.replay import END, KIND, PLACE, START, ready_after

_MOST_TURNS = 4  # in a row, to pass the time where a unit cannot wait
_RUNNING_ON_STEPS = 3  # a run gives way by up to so much to spare a trip from ending
_LINGERING_STEPS = 3  # a unit stays on its post for up to so much longer, rather than wait beside it
_RIGID = 0.6  # the chance that a delay is passed on at a hub where turning or stopping might absorb it


@lean_kernel
def put(roster: Roster, draft: int, kind: int, place: int, start: int, end: int) -> None:
    duty, at = roster.activities[draft], roster.duties[draft].length
    duty[at, KIND], duty[at, PLACE], duty[at, START], duty[at, END] = kind, place, start, end
    roster.duties[draft].length = at + 1


@lean_kernel
def before_turns(duty: Ints, position: int) -> int:
    """Where the turns begin that come right before that position."""
    while position and duty[position - 1, KIND] == TURN:
        position -= 1
    return position


@lean_kernel
def begin(network: Network, state: SearchState, draft: int, row: int, position: int) -> None:
    """Start a draft with a duty's activities before that position. Its last turns go, and a last charge may change."""
    roster, cut, head = state.roster, state.cuts[draft], state.roster.activities[row]
    position = before_turns(head, position)
    cut.row, cut.tail = row, draft
    cut.head_end = position - 1 if position and head[position - 1, KIND] == CHARGE else position
    first = max(0, cut.head_end - 1)
    while network.has_layovers and first and (head[first, KIND] == TURN or head[first, KIND] == CHARGE):
        first -= 1  # `ready_after` looks back so far
    roster.duties[draft].length, roster.duties[draft].depot = first, roster.duties[row].depot
    for at in range(first, position):
        put(roster, draft, head[at, KIND], head[at, PLACE], head[at, START], head[at, END])


@lean_kernel
def standing(network: Network, roster: Roster, draft: int) -> tuple[int, int]:
    """The node and the step that a draft has reached, if it does not end in a turn."""
    duty, at = roster.activities[draft], roster.duties[draft].length - 1
    if at < 0:
        return network.hubs[roster.duties[draft].depot].free_node, 0
    if duty[at, KIND] == RUN:
        return network.legs[duty[at, PLACE]].arrival_node, duty[at, END]
    hub = network.links[duty[at, PLACE]].destination if duty[at, KIND] == DEADHEAD else duty[at, PLACE]
    return network.hubs[hub].free_node, duty[at, END]


@lean_kernel
def shortest_charge(network: Network) -> int:
    return network.plug_steps + network.least_post_steps + network.unplug_steps


@lean_kernel
def free_until(roster: Roster, hub: int, first: int, last: int, taken: int) -> int:
    """The first step from `first` on in which that many more units do not fit on the hub's posts, or else `last`."""
    while first < min(last, roster.plugged.shape[1]) and roster.plugged[hub, first] + taken <= roster.hubs[hub].posts:
        first += 1
    return first


@lean_kernel
def nearest_start(network: Network, node: int, now: int, leg: int, wanted: int) -> tuple[int, int]:
    """When a unit can start the leg, as near to the wanted step as may be, and after how many turns; or -1."""
    best, best_turns, can_wait = -1, 0, network.hubs[network.nodes[node].hub].can_wait
    for turns in range(_MOST_TURNS + 1):
        if network.may_run[node, leg]:
            start = max(now, wanted) if can_wait else now
            if best < 0 or abs(start - wanted) < abs(best - wanted):
                best, best_turns = start, turns
        node, now = network.nodes[node].turned, now + network.turn_steps
        if node < 0 or best >= wanted:
            break
    return best, best_turns


@lean_kernel
def lead_up_to(network: Network, roster: Roster, draft: int, leg: int, wanted: int) -> int:
    """End a last charge, and turn, so as to start the leg near the wanted step; returns that start, or -1."""
    duty, at = roster.activities[draft], roster.duties[draft].length - 1
    wanted = max(wanted, ready_after(network, duty, at + 1))
    if at >= 0 and duty[at, KIND] == CHARGE:
        end, unplug = duty[at, END], network.unplug_steps
        if wanted <= end:
            duty[at, END] = max(wanted, duty[at, START] + shortest_charge(network))
        elif wanted <= end + _LINGERING_STEPS or not network.hubs[duty[at, PLACE]].can_wait:
            duty[at, END] = free_until(roster, duty[at, PLACE], end - unplug, wanted - unplug, 1) + unplug
    node, now = standing(network, roster, draft)
    start, turns = nearest_start(network, node, now, leg, wanted)
    for _ in range(turns):
        put(roster, draft, TURN, network.nodes[node].hub, now, now + network.turn_steps)
        now += network.turn_steps
    return start


@lean_kernel
def may_change(network: Network, state: SearchState, near: Neighbourhood, leg: int, start: int) -> bool:
    """Whether that run lies in the open window."""
    window = state.window[0]
    if not (window.first <= start <= window.last and near.has_leg[leg]):
        return False
    latest = network.steps if window.last == network.steps - 1 else window.last
    return bool(network.arrival[leg, start] <= latest and network.may_start[leg, start])


@lean_kernel
def _lay_charge(network: Network, roster: Roster, draft: int, hub: int, start: int, end: int, early: bool) -> None:
    """Go on the post that was held for these steps, as soon as the unit is there if `early` and the post is free."""
    (node, now), plug = standing(network, roster, draft), network.plug_steps
    can_wait = network.hubs[hub].can_wait
    while now < start and not (
        (early or not can_wait) and free_until(roster, hub, now + plug, start + plug, 1) == start + plug
    ):
        node = network.nodes[node].turned
        if can_wait or node < 0:
            now = start  # where a unit can neither wait nor turn, the draft fails when it is evaluated
            break
        put(roster, draft, TURN, hub, now, now + network.turn_steps)
        now += network.turn_steps
    put(roster, draft, CHARGE, hub, now, max(end, now + shortest_charge(network)))


@lean_kernel
def lay(
    network: Network,
    state: SearchState,
    near: Neighbourhood,
    draft: int,
    source: int,
    position: int,
    stop: int,
    forced: int,
    delay: int,
) -> int:
    """Go on with a duty's activities from `position` until they are on time again, or up to `stop`.

    Its runs up to position `forced` are to leave `delay` steps later, and each of the others as near to its old time
    as it can. Returns the position reached, or -1.
    """
    roster, window, old, first = state.roster, state.window[0], state.roster.activities[source], position
    for position in range(first, stop):
        kind, place, start, end = old[position, KIND], old[position, PLACE], old[position, START], old[position, END]
        if kind == TURN:
            continue
        if roster.duties[draft].length + _MOST_TURNS + 2 > network.steps or window.moved == len(state.moved):
            return -1
        node, now = standing(network, roster, draft)
        can_wait = network.hubs[network.nodes[node].hub].can_wait
        follows = position > first and old[position - 1, END] == start
        if kind == CHARGE:
            if position > forced and (now == start or (now < start and can_wait and not follows)):
                return position
            if now + network.plug_steps >= network.steps:
                return -1
            _lay_charge(network, roster, draft, place, start, end, follows)
            delay = delay if position <= forced else 0
        elif kind == DEADHEAD:
            ready = ready_after(network, roster.activities[draft], roster.duties[draft].length)
            leaves = max(now, ready, start + delay if position <= forced else start) if can_wait else now
            if leaves == start and position > forced:
                return position
            put(roster, draft, DEADHEAD, place, leaves, leaves + end - start)
            delay = leaves - start
        else:
            wanted, goes_on = start, place > 0 and node == network.legs[place - 1].arrival_node
            straight = follows and old[position - 1, KIND] == RUN
            if position <= forced and (position == first or not straight):
                wanted += delay
            elif (
                goes_on
                and network.legs[place - 1].through
                and (straight or (position == first and abs(now - start) <= _RUNNING_ON_STEPS))
            ):
                wanted = now
            elif position <= forced or (
                position > first and (straight or not can_wait) and uniform(state.random) < _RIGID
            ):
                wanted += delay
            leaves = lead_up_to(network, roster, draft, place, max(0, wanted))
            if leaves == start and position > forced:
                return position
            if not (may_change(network, state, near, place, start) and may_change(network, state, near, place, leaves)):
                return -1
            put(roster, draft, RUN, place, leaves, network.arrival[place, leaves])
            if leaves != start:
                moved = state.moved[window.moved]
                moved.leg, moved.start, moved.delay, window.moved = place, start, leaves - start, window.moved + 1
            elif position == first:
                return -1
            delay = delay if position < forced else network.arrival[place, leaves] - end
    return stop if standing(network, roster, draft)[1] <= network.steps else -1


@lean_kernel
def trip_start(network: Network, roster: Roster, row: int, position: int, delay: int) -> int:
    """The position from which a duty must move, so that its activity at `position` can move by that many steps."""
    duty = roster.activities[row]
    while duty[position, KIND] != CHARGE:
        earlier = before_turns(duty, position)
        kind, place = duty[earlier - 1, KIND], duty[earlier - 1, PLACE]
        if not earlier or kind == CHARGE:
            break
        hub = network.legs[place].destination if kind == RUN else network.links[place].destination
        pause = duty[position, START] - max(duty[position - 1, END], ready_after(network, duty, position))
        runs_on = kind == RUN and earlier == position and not pause and network.legs[place].through
        if network.hubs[hub].can_wait and pause + delay >= 0 and not runs_on:
            break
        position = earlier - 1
    return position
