"""Which windows are opened, and which duties take part in each move."""

import math
from typing import NamedTuple

from podline.kernels.compile import lean_kernel
from podline.kernels.random import RandomState, below, uniform
from podline.methods.annealing.annealing_params import AnnealingParams
from podline.methods.annealing.edits import edit_at
from podline.methods.annealing.neighbourhood import Neighbourhood
from podline.methods.annealing.operators import replace, swap_tails
from podline.methods.annealing.roster import DRAFTS, Roster, apply, hub_before, started_before
from podline.methods.annealing.search_state import SearchState, look_at
from podline.model.arrays import Flags, Floats, Ints, Records
from podline.problem.graph import RUN
from podline.problem.network import Network
from podline.problem.replay import END, KIND, PLACE, START
from podline.worstcase.window import price_change, settle

_WIDE_MARGIN = 16  # steps by which a queue may grow when a whole duty comes or goes
_MEETING_WORK = 100

_EDIT_WINDOW = 1.0  # the least length of a window for edits, as a share of a typical one
_EDIT_WORK = 90  # in one window, per duty and step
_MEETING_TAIL = 0.35  # the exponent of the Pareto tail of a meeting's radius
_MEETING_RADIUS = 1.1  # the fewest steps within which duties count as meeting at a hub

_MOVES_PER_WINDOW = 18
_SWAPS_PER_MOVE = 4
_QUEUE_MARGIN = 3  # steps by which a queue may grow in a window, and still be followed exactly
_DEPOT_WINDOWS = 0.008  # the share of windows in which units change depots
_WINDOW_TAIL = 0.95  # the exponent of the Pareto tail of a window's length
_SINGLE_MOVES = 0.76  # the share of moves that redraw one duty
_RELATED_MOVES = 0.2  # the share for units that start one leg at nearly the same time; the rest take any two
_VEHICLE_MOVES = 0.5  # the share of those that take the units of one vehicle, where units are coupled
_THIRD_DUTY = 0.12  # the chance that a move of two duties takes a third
_TRADING = 0.15  # the chance that the duties of a move pass their tails round
_ANTICIPATION = 0.7  # the chance that a vehicle's first unit is drawn as if the others will join it


class NewDay(NamedTuple):
    """An idle unit is to get the best whole day from that depot and back, if that gains enough."""

    row: int = 0
    depot: int = 0
    least_gain: float = 0.0


@lean_kernel
def _stretch(duty: Ints, length: int, has_leg: Flags, first: int, pivot: int, last: int) -> tuple[int, int]:
    """The steps around the pivot, within `first` and `last`, in which a duty runs on these legs only."""
    middle = started_before(duty, length, pivot)
    for position in range(middle - 1, -1, -1):
        if duty[position, END] <= first or (duty[position, KIND] == RUN and not has_leg[duty[position, PLACE]]):
            first = max(first, duty[position, END])
            break
    for position in range(middle, length):
        if duty[position, START] >= last or (duty[position, KIND] == RUN and not has_leg[duty[position, PLACE]]):
            last = min(last, duty[position, START])
            break
    return first, last


@lean_kernel
def _choose(
    roster: Roster, cuts: Records, has_leg: Flags, draft: int, row: int, first: int, pivot: int, last: int
) -> None:
    """Let a duty take part in the next move, keeping its own depots and tail."""
    cut, duty = cuts[draft], roster.duties[row]
    cut.first, cut.last = _stretch(roster.activities[row], duty.length, has_leg, first, pivot, last)
    cut.row, cut.tail, cut.sharing, cut.depot, cut.home = row, draft, 1, duty.depot, duty.home


@lean_kernel
def _find_candidates(network: Network, state: SearchState, near: Neighbourhood, first: int, last: int) -> None:
    """The duties that spend a good part of the window within the neighbourhood."""
    roster, window = state.roster, state.window[0]
    window.candidates, window.pivot = 0, first + below(state.random, last - first)
    for row in range(DRAFTS, len(roster.duties)):
        if not near.is_whole:
            duty, length = roster.activities[row], roster.duties[row].length
            since, until = _stretch(duty, length, near.has_leg, first, window.pivot, last)
            hub = hub_before(network, roster, row, started_before(duty, length, since))
            if (
                3 * (until - since) < min(last - first, near.window_steps)
                or near.scope.row_of[network.hubs[hub].free_node] < 0
            ):
                continue
        state.candidates[window.candidates] = row
        window.candidates += 1


@lean_kernel
def _related(
    roster: Roster, candidates: Ints, random: RandomState, cuts: Records, leg: int, start: int, radius: int, most: int
) -> int:
    """Join to the first cut those that start the leg within `radius` steps of `start`; returns the cuts in all."""
    count, offset = 1, below(random, len(candidates))
    for turn in range(len(candidates)):
        row = candidates[(offset + turn) % len(candidates)]
        duty, length = roster.activities[row], roster.duties[row].length
        position = started_before(duty, length, start - radius)
        while count < most and row != cuts[0].row and position < length and duty[position, START] <= start + radius:
            if duty[position, KIND] == RUN and duty[position, PLACE] == leg:
                cuts[count].row, count = row, count + 1
                break
            position += 1
    return count


@lean_kernel
def _run_within(duty: Ints, length: int, random: RandomState, first: int, last: int) -> int:
    """The position of one of a duty's runs within these steps, or -1."""
    low = started_before(duty, length, first)
    count = started_before(duty, length, last) - low
    offset = below(random, count)
    for turn in range(count):
        position = low + (offset + turn) % count
        if duty[position, KIND] == RUN and duty[position, END] <= last:
            return position
    return -1


@lean_kernel
def _choose_some(state: SearchState, near: Neighbourhood, params: AnnealingParams, first: int, last: int) -> int:
    """One duty, a vehicle's units, units that follow each other, or any few; returns how many take part."""
    roster, random, cuts, window = state.roster, state.random, state.cuts, state.window[0]
    candidates, chance, count, coupled = state.candidates[: window.candidates], uniform(random), 1, False
    at, wanted = below(random, len(candidates)), 3 if uniform(random) < _THIRD_DUTY else 2
    row = cuts[0].row = candidates[at]
    if chance < _RELATED_MOVES:
        duty = roster.activities[row]
        position = _run_within(duty, roster.duties[row].length, random, first, last)
        if position >= 0:
            leg, start = duty[position, PLACE], duty[position, START]
            coupled = roster.slots[leg, start].units > 1 and uniform(random) < _VEHICLE_MOVES
            radius = 0 if coupled else 1 + int(2 * params.related_radius * near.window_steps * uniform(random))
            count = _related(roster, candidates, random, cuts, leg, start, radius, DRAFTS if coupled else wanted)
    elif chance < 1 - _SINGLE_MOVES:
        count = min(wanted, len(candidates))
        for draft in range(1, count):
            at += 1 + below(random, (len(candidates) - 1) // (count - 1))
            cuts[draft].row = candidates[at % len(candidates)]
    trade, sharing = uniform(random) < _TRADING, coupled and uniform(random) < _ANTICIPATION
    for draft in range(count):
        _choose(roster, cuts, near.has_leg, draft, cuts[draft].row, first, window.pivot, last)
        cuts[draft].tail = (draft + 1) % count if trade else draft
        cuts[draft].sharing = count - draft if sharing else 1
    return count


@lean_kernel
def _choose_other_depot(network: Network, state: SearchState, near: Neighbourhood) -> int:
    """One duty starts, and one ends, at another depot; returns how many take part."""
    roster, random, cuts, steps = state.roster, state.random, state.cuts, network.steps
    count = state.window[0].candidates
    one, other = state.candidates[below(random, count)], state.candidates[below(random, count)]
    other = one if uniform(random) < 0.1 else other
    depot = near.depots[below(random, len(near.depots) - 1)]
    depot = near.depots[-1] if depot == roster.duties[one].depot else depot
    if roster.duties[one].depot != roster.duties[other].home:
        return 0
    reach, length = 1 + int(near.window_steps * (0.5 + uniform(random))), roster.duties[other].length
    leaves = roster.activities[one, 0, START] if roster.duties[one].length and one != other else steps
    returns = roster.activities[other, length - 1, END] if length else 0
    _choose(roster, cuts, near.has_leg, 0, one, 0, 0, min(steps, leaves + reach))
    _choose(roster, cuts, near.has_leg, 1, other, max(0, returns - reach), steps, steps)
    cuts[0].depot = cuts[0 if one == other else 1].home = depot
    return 2 if one != other else int(cuts[0].last == steps)


@lean_kernel
def _edit_some(network: Network, state: SearchState, near: Neighbourhood, params: AnnealingParams, goal: int) -> None:
    """At one hub after another, each at a time when some duty leaves it."""
    random, roster, window = state.random, state.roster, state.window[0]
    while window.work < goal:
        row, window.work = state.candidates[below(random, window.candidates)], window.work + _MEETING_WORK
        position = _run_within(roster.activities[row], roster.duties[row].length, random, window.first, window.last)
        if position >= 0:
            run, radius = roster.activities[row, position], 1 + int(_MEETING_RADIUS * uniform(random) ** -_MEETING_TAIL)
            hub, start = network.legs[run[PLACE]].origin, run[START]
            edit_at(network, state, near, params, hub, max(0, start - radius), start + radius)


@lean_kernel
def _anneal(network: Network, state: SearchState, near: Neighbourhood, params: AnnealingParams, work: int) -> None:
    """Open one window after another and try moves in it, until about that much work is done."""
    random, window, steps = state.random, state.window[0], network.steps
    goal = window.work + work
    while window.work < goal:
        # Short windows are cheap and do most of the work; long ones move charges and breaks across the day.
        length = max(2, int(min(near.window_steps * 0.5 * uniform(random) ** -_WINDOW_TAIL, 4 * steps)))
        editing, began = window.edit_credit > 0, window.work
        length = 2 + int(near.window_steps * _EDIT_WINDOW * (1 + uniform(random) ** 2)) if editing else length
        quantile = below(random, len(params.focus) - 1)
        low, high = params.focus[quantile], params.focus[quantile + 1]
        first = int((low + uniform(random) * (high - low)) * (steps + length // 2)) - 3 * length // 4
        changing_depots = not editing and len(near.depots) > 1 and uniform(random) < _DEPOT_WINDOWS
        first, last = (0, steps) if changing_depots else (max(0, first), min(steps, max(1, first + length)))
        _find_candidates(network, state, near, first, last)
        window.work += steps
        if not window.candidates:
            continue
        look_at(state, near.blocks, first, last, _QUEUE_MARGIN, editing)
        if editing:
            edit_work = _EDIT_WORK * window.candidates * (last - first)
            _edit_some(network, state, near, params, min(goal, window.work + edit_work))
        for _ in range(0 if editing else _MOVES_PER_WINDOW // (1 if last - first < 2 * near.window_steps else 4)):
            if window.work >= goal:
                break
            for _ in range(_SWAPS_PER_MOVE):
                row, step = state.candidates[below(random, window.candidates)], first + below(random, last - first)
                window.work += swap_tails(network, state.roster, state.queues, params, random, row, step)
            duties = (
                _choose_other_depot(network, state, near)
                if changing_depots
                else _choose_some(state, near, params, first, last)
            )
            if duties:
                replace(network, state, near, params, duties, -params.temperature * math.log(uniform(random)))
        window.edit_credit += (params.edit_share - 1 if editing else params.edit_share) * (window.work - began)


@lean_kernel
def search(
    network: Network, state: SearchState, near: Neighbourhood, params: AnnealingParams, work: int, new_day: NewDay
) -> float:
    """Anneal with that much work; or with none, give an idle unit a day and return its gain.

    Both are reached through one kernel, since each that Python calls compiles the sweep anew.
    """
    if work:
        _anneal(network, state, near, params, work)
        return 0.0
    look_at(state, near.blocks, 0, network.steps, _WIDE_MARGIN, False)
    _choose(state.roster, state.cuts, near.has_leg, 0, new_day.row, 0, 0, network.steps)
    state.cuts[0].depot = state.cuts[0].home = new_day.depot
    return -replace(network, state, near, params, 1, -new_day.least_gain)


@lean_kernel
def losses(network: Network, state: SearchState, blocks: Ints, params: AnnealingParams, loss: Floats) -> None:
    """By duty: what the cost would rise by without it, its unit's price aside."""
    roster, queues = state.roster, state.queues
    look_at(state, blocks, 0, network.steps, _WIDE_MARGIN, False)
    for row in range(DRAFTS, len(roster.duties)):
        length = roster.duties[row].length
        rise = apply(network, roster, queues, row, 0, length, -1, params.penalty) - roster.duties[row].cost
        loss[row - DRAFTS] = rise + price_change(queues, blocks)[0]
        apply(network, roster, queues, row, 0, length, 1, 0.0)
        settle(queues, blocks, False)
