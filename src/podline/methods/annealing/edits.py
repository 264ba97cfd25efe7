"""Small changes to the duties that meet at one hub. They need no sweep, and take about a microsecond each.

A run is retimed, or two units trade the rest of their days. Whatever follows gives way, until a pause, a charge or a
needless turn absorbs the change.
"""

import math

from podline.kernels.compile import lean_kernel
from podline.kernels.random import below, uniform
from podline.methods.annealing.annealing_params import AnnealingParams
from podline.methods.annealing.duty_builder import (
    before_turns,
    begin,
    free_until,
    lay,
    nearest_start,
    standing,
    trip_start,
)
from podline.methods.annealing.neighbourhood import Neighbourhood
from podline.methods.annealing.operators import conclude
from podline.methods.annealing.roster import DRAFTS, Roster, append, apply, evaluate, hub_before, started_before
from podline.methods.annealing.search_state import SearchState, guided_cost
from podline.model.arrays import Ints
from podline.problem.graph import CHARGE, RUN, TURN
from podline.problem.network import Network
from podline.problem.replay import END, KIND, PLACE, START, ready_after, uncoupling_cost
from podline.worstcase.window import price_change

_TRY_WORK, _ACTIVITY_WORK, _COMPLETION_WORK, _LOOK_WORK = 100, 25, 300, 15
_FARTHEST = 16  # steps, in looking for another vehicle to join

_EDITS_PER_DUTY = 4  # tried at one meeting
_MOST_DUTIES = 12  # at one meeting, for which edits are tried
_EXCHANGES = 0.45  # the share of edits in which two units trade tails; the others retime a run
_TWO_STEPS = 0.3  # the share of retimings by two steps or more
_JUMPS = 0.1  # the share by several steps
_JOINING = 0.03  # the share onto a neighbouring vehicle
_WHOLE_TRIPS = 0.5  # where a unit cannot wait, the chance that the trip on which it came is retimed too
_MOVING_HEADS = 0.45  # the chance that this trip gives way in an exchange, and not the new tail
_TOGETHER = 0.85  # the chance that a vehicle's other units move too, where a vehicle has costs of its own


@lean_kernel
def _leaving(network: Network, roster: Roster, row: int, hub: int, first: int, last: int) -> int:
    """The position of what a duty does next, if it is at the hub and not on a post within these steps; or -1."""
    duty, length = roster.activities[row], roster.duties[row].length
    position = started_before(duty, length, first)
    while position < length and duty[position, KIND] == TURN:
        position += 1
    arrived = before_turns(duty, position)
    there = hub_before(network, roster, row, position) == hub and (not arrived or duty[arrived - 1, END] <= last)
    return position if there else -1


@lean_kernel
def _next_vehicle(roster: Roster, leg: int, start: int, way: int) -> int:
    """The nearest start of a vehicle on that side, that step included; the step itself if there is none."""
    for step in range(start, start + way * _FARTHEST, way):
        if 0 <= step < roster.slots.shape[1] and roster.slots[leg, step].units:
            return step
    return start


@lean_kernel
def _finish(
    network: Network,
    state: SearchState,
    near: Neighbourhood,
    draft: int,
    tail: int,
    position: int,
    forced: int,
    delay: int,
) -> bool:
    """Join a draft to what the duty of cut `tail` does from that position on."""
    roster, cuts = state.roster, state.cuts
    source = cuts[tail].row
    resume = lay(network, state, near, draft, source, position, roster.duties[source].length, forced, delay)
    cuts[draft].tail, cuts[draft].middle_end, cuts[tail].resume = tail, roster.duties[draft].length, resume
    return resume >= 0


@lean_kernel
def _retime(
    network: Network,
    state: SearchState,
    near: Neighbourhood,
    draft: int,
    row: int,
    position: int,
    delay: int,
    whole_trip: bool,
) -> bool:
    first = trip_start(network, state.roster, row, position, delay) if whole_trip else position
    begin(network, state, draft, row, first)
    return _finish(network, state, near, draft, draft, first, position, delay)


@lean_kernel
def _exchange(
    network: Network,
    state: SearchState,
    near: Neighbourhood,
    row: int,
    at: int,
    other: int,
    other_at: int,
) -> bool:
    """Where a unit is early or late for its new tail, either that tail moves, or the trip on which it came."""
    roster, random, cuts = state.roster, state.random, state.cuts
    cuts[0].row, cuts[1].row = row, other
    for draft in range(2):
        head, position, resume = cuts[draft].row, other_at if draft else at, at if draft else other_at
        duty, tail = roster.activities[head], roster.activities[cuts[1 - draft].row]
        begin(network, state, draft, head, position)
        arrived = before_turns(duty, position)
        runs = resume < roster.duties[cuts[1 - draft].row].length and tail[resume, KIND] == RUN
        if runs and arrived and duty[arrived - 1, KIND] == RUN:
            node, now = standing(network, roster, draft)
            wanted = max(tail[resume, START], ready_after(network, duty, arrived))
            delay = tail[resume, START] - nearest_start(network, node, now, tail[resume, PLACE], wanted)[0]
            if delay and uniform(random) < _MOVING_HEADS:
                first = trip_start(network, roster, head, arrived - 1, delay)
                begin(network, state, draft, head, first)
                if lay(network, state, near, draft, head, first, arrived, arrived, delay) < 0:
                    return False
        if not _finish(network, state, near, draft, 1 - draft, resume, -1, 0):
            return False
    return True


@lean_kernel
def _take_along(network: Network, state: SearchState, near: Neighbourhood, count: int) -> int:
    """Retime the other units of the vehicles that have moved; returns the drafts in all, or 0."""
    roster, window, index = state.roster, state.window[0], 0
    while index < window.moved:
        run, index = state.moved[index], index + 1
        left = roster.slots[run.leg, run.start].units
        for entry in range(window.moved if left > 1 else 0):
            if state.moved[entry].leg == run.leg and state.moved[entry].start == run.start:
                left -= 1
        if left <= 0 or roster.slots[run.leg, run.start].units <= 1:
            continue
        for row in state.candidates[: window.candidates]:
            duty, length = roster.activities[row], roster.duties[row].length
            at, window.work = started_before(duty, length, run.start), window.work + _LOOK_WORK
            found = (
                at < length and duty[at, START] == run.start and duty[at, KIND] == RUN and duty[at, PLACE] == run.leg
            )
            for draft in range(count if found else 0):
                found &= state.cuts[draft].row != row
            if found:
                if count == DRAFTS or not _retime(network, state, near, count, row, at, run.delay, True):
                    return 0
                count, left = count + 1, left - 1
                if not left:
                    break
    return count


@lean_kernel
def _outlay(network: Network, roster: Roster, row: int, first: int, last: int) -> tuple[float, float]:
    """What these activities and their joints cost, energy aside; and the kWh of their runs."""
    duty, length, cost, kwh = roster.activities[row], roster.duties[row].length, 0.0, 0.0
    if first and duty[first - 1, KIND] == RUN:
        cost += uncoupling_cost(network, duty, first - 1, length)
    for at in range(first, last):
        kind, place, start = duty[at, KIND], duty[at, PLACE], duty[at, START]
        if kind == RUN:
            cost += network.run_cost[place, start] + uncoupling_cost(network, duty, at, length)
            kwh += network.run_kwh[place, start]
        elif kind == TURN:
            cost += network.hubs[place].turn_cost
        else:
            cost += network.hubs[place].charge_cost if kind == CHARGE else network.links[place].cost
    return cost, kwh


@lean_kernel
def _posts_suffice(network: Network, roster: Roster, duty: Ints, first: int, last: int) -> bool:
    """For the charges among these activities, which are applied."""
    for at in range(first, last):
        plugged, unplugged = duty[at, START] + network.plug_steps, duty[at, END] - network.unplug_steps
        if duty[at, KIND] == CHARGE and free_until(roster, duty[at, PLACE], plugged, unplugged, 0) < unplugged:
            return False
    return True


@lean_kernel
def _complete(network: Network, state: SearchState, params: AnnealingParams, draft: int) -> float:
    """Write a draft's head and tail around its middle; returns how much more it costs than the duty it replaces."""
    roster, cut = state.roster, state.cuts[draft]
    tail, new = state.cuts[cut.tail], roster.duties[draft]
    new.length, new.home = 0, roster.duties[tail.row].home
    append(roster.activities, roster.duties, cut.row, 0, cut.head_end, draft)
    new.length = cut.middle_end
    append(roster.activities, roster.duties, tail.row, tail.resume, roster.duties[tail.row].length, draft)
    evaluate(network, roster, draft)
    cost = guided_cost(network, roster, params, draft, cut.head_end, cut.middle_end)
    return cost - guided_cost(network, roster, params, cut.row, cut.head_end, cut.resume)


@lean_kernel
def _weigh(network: Network, state: SearchState, near: Neighbourhood, params: AnnealingParams, count: int) -> None:
    """Adopt the drafts or not. Their whole days are replayed only if the riders and the vehicles allow it."""
    roster, queues, cuts, window = state.roster, state.queues, state.cuts, state.window[0]
    change = outlay = kwh = 0.0
    for draft in range(count):
        cut = cuts[draft]
        change += apply(network, roster, queues, cut.row, cut.head_end, cut.resume, -1, params.penalty)
        cost, used = _outlay(network, roster, cut.row, cut.head_end, cut.resume)
        outlay, kwh, window.work = outlay - cost, kwh - used, window.work + _ACTIVITY_WORK * (cut.resume - cut.head_end)
    for draft in range(count):
        cut, tail, duty = cuts[draft], cuts[cuts[draft].tail], roster.activities[draft]
        joint_end = min(tail.resume + 1, roster.duties[tail.row].length)
        append(roster.activities, roster.duties, tail.row, tail.resume, joint_end, draft)
        change += apply(network, roster, queues, draft, cut.head_end, cut.middle_end, 1, params.penalty)
        cost, used = _outlay(network, roster, draft, cut.head_end, cut.middle_end)
        outlay, kwh = outlay + cost, kwh + used
        change = change if _posts_suffice(network, roster, duty, cut.head_end, cut.middle_end) else math.inf
    allowance = -params.temperature * math.log(uniform(state.random))
    if change < math.inf:
        rise, work = price_change(queues, near.blocks)
        change, window.work = change + rise, window.work + work // 2
        dearest = max(network.tariffs[-1], roster.hubs[roster.duties[cuts[0].row].home].kwh_cost) + params.kwh_worth
        change = change if change + outlay + min(kwh, 0.0) * dearest < allowance else math.inf
    for draft in range(count):
        if change < math.inf:
            change, window.work = change + _complete(network, state, params, draft), window.work + _COMPLETION_WORK
    window.edits += 1
    conclude(network, state, near.blocks, params, count, count, change, allowance)


@lean_kernel
def _draft_any(
    network: Network,
    state: SearchState,
    near: Neighbourhood,
    hub: int,
    first: int,
    last: int,
    present: int,
) -> int:
    """Returns the number of drafts, or 0."""
    roster, random = state.roster, state.random
    seat, chance = below(random, present), uniform(random)
    row = state.present[seat]
    position, duty = _leaving(network, roster, row, hub, first, last), roster.activities[row]
    if position < 0:
        return 0
    if chance < _EXCHANGES:
        other = state.present[(seat + 1 + below(random, present - 1)) % present]
        other_at = _leaving(network, roster, other, hub, first, last)
        if other == row or other_at < 0:
            return 0
        return 2 if _exchange(network, state, near, row, position, other, other_at) else 0
    if position == roster.duties[row].length:
        return 0
    way, size = 2 * below(random, 2) - 1, uniform(random)
    jump = below(random, _FARTHEST)
    delay = way * ((2 if size < _TWO_STEPS else 1) + (jump if size < _JUMPS else 0))
    if duty[position, KIND] == RUN and size > 1 - _JOINING and network.most_together > 1:
        start = duty[position, START]
        delay = _next_vehicle(roster, duty[position, PLACE], start + way, way) - start
        return int(_retime(network, state, near, 0, row, position, delay, True))
    whole_trip = network.hubs[hub].can_wait or uniform(random) < _WHOLE_TRIPS
    return int(duty[position, KIND] != CHARGE and _retime(network, state, near, 0, row, position, delay, whole_trip))


@lean_kernel
def edit_at(
    network: Network, state: SearchState, near: Neighbourhood, params: AnnealingParams, hub: int, first: int, last: int
) -> None:
    """Try some changes to the duties that are at the hub within these steps."""
    roster, window, present = state.roster, state.window[0], 0
    for row in state.candidates[: window.candidates]:
        if _leaving(network, roster, row, hub, first, last) >= 0:
            state.present[present] = row
            present += 1
    window.work += _LOOK_WORK * window.candidates
    together = _TOGETHER if params.prices_vehicles else 0.0
    for _ in range(_EDITS_PER_DUTY * min(present, _MOST_DUTIES)):
        window.moved, window.work = 0, window.work + _TRY_WORK
        count = _draft_any(network, state, near, hub, first, last, present)
        if count and window.moved and uniform(state.random) < together:
            count = _take_along(network, state, near, count)
        if count:
            _weigh(network, state, near, params, count)
