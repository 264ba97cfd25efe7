"""Redrawing duties, and swapping their tails. Before and after a move, the plan obeys every rule without a penalty."""

import math

from podline.kernels.compile import lean_kernel
from podline.kernels.random import RandomState, below, uniform
from podline.methods.annealing.annealing_params import AnnealingParams
from podline.methods.annealing.neighbourhood import Neighbourhood
from podline.methods.annealing.redraw import Middle, redraw
from podline.methods.annealing.roster import (
    DRAFTS,
    Roster,
    adopt,
    append,
    apply,
    apply_night,
    evaluate,
    hub_before,
    started_before,
)
from podline.methods.annealing.search_state import SearchState, guided_cost
from podline.model.arrays import Ints
from podline.problem.graph import TURN
from podline.problem.network import Network
from podline.problem.replay import END, KIND, START
from podline.worstcase.window import QueueTables, fill_savings, price_change, settle

_DRAW_WORK, _SWAP_WORK = 1000, 500
_SWAP_PARTNERS = 64  # duties that are asked, so that a swap takes no longer in a large fleet
_SLACK_WEIGHT = 3.0  # in temperatures: how much a swap of tails dislikes leaving a unit no pause


@lean_kernel
def _same(activities: Ints, row: int, other: int, first: int, last: int) -> bool:
    for position in range(first, last):
        for column in range(4):
            if activities[row, position, column] != activities[other, position, column]:
                return False
    return True


@lean_kernel
def replace(
    network: Network, state: SearchState, near: Neighbourhood, params: AnnealingParams, duties: int, allowance: float
) -> float:
    """Take the chosen duties' middles out and draw new ones in turn; keep them if the cost rises by less than allowed.

    Returns the change in cost, which is infinite if no new duties were found.
    """
    roster, queues, cuts, window = state.roster, state.queues, state.cuts, state.window[0]
    change, drawn, unchanged = 0.0, 0, True
    for draft in range(duties):
        cut = cuts[draft]
        duty, length = roster.activities[cut.row], roster.duties[cut.row].length
        cut.head_end = cut.resume = started_before(duty, length, cut.first)
        while cut.resume < length and duty[cut.resume, END] <= cut.last:
            cut.resume += 1
        change += apply(network, roster, queues, cut.row, cut.head_end, cut.resume, -1, params.penalty)
        change -= guided_cost(network, roster, params, cut.row, cut.head_end, cut.resume)
    while drawn < duties and change < math.inf:
        cut, tail, new = cuts[drawn], cuts[cuts[drawn].tail], roster.duties[drawn]
        new.length, new.depot, new.home = 0, cut.depot, tail.home
        append(roster.activities, roster.duties, cut.row, 0, cut.head_end, drawn)
        fill_savings(queues, near.blocks, cut.sharing)
        middle = Middle(drawn, tail.row, tail.resume, cut.first, tail.last, cut.sharing)
        work = redraw(
            network, roster, near.scope, queues.saving, queues.units, state.tables, params, state.random, middle
        )
        window.work += _DRAW_WORK + work + (window.last - window.first + 1) * (2 * window.states + near.segments)
        if not work or evaluate(network, roster, drawn) == math.inf:
            change = math.inf
            break
        cut.middle_end = new.length - (roster.duties[tail.row].length - tail.resume)
        unchanged &= cut.middle_end == cut.resume and _same(roster.activities, drawn, cut.row, cut.head_end, cut.resume)
        change += guided_cost(network, roster, params, drawn, cut.head_end, cut.middle_end)
        change += apply(network, roster, queues, drawn, cut.head_end, cut.middle_end, 1, params.penalty)
        drawn += 1
    window.moves += 1
    if unchanged:
        settle(queues, near.blocks, False)
    elif change < math.inf:
        rise, work = price_change(queues, near.blocks)
        change, window.work = change + rise, window.work + work
    return conclude(network, state, near.blocks, params, duties, drawn, change, allowance)


@lean_kernel
def conclude(
    network: Network,
    state: SearchState,
    blocks: Ints,
    params: AnnealingParams,
    duties: int,
    drawn: int,
    change: float,
    allowance: float,
) -> float:
    """Adopt the drafts or put all back, where that many cuts are taken out and `drawn` drafts are applied.

    `change` lacks the night, and is returned with it.
    """
    roster, queues, cuts = state.roster, state.queues, state.cuts
    if change < math.inf:
        for draft in range(duties):
            change += apply_night(network, roster, cuts[draft].row, -1, params.kwh_penalty)
            change += apply_night(network, roster, draft, 1, params.kwh_penalty)
        if change < allowance:
            for draft in range(duties):
                adopt(roster, draft, cuts[draft].row)
            settle(queues, blocks, True)
            return float(change)
        for draft in range(duties):
            apply_night(network, roster, draft, -1, params.kwh_penalty)
            apply_night(network, roster, cuts[draft].row, 1, params.kwh_penalty)
    for draft in range(duties):
        cut = cuts[draft]
        if draft < drawn:
            apply(network, roster, queues, draft, cut.head_end, cut.middle_end, -1, 0.0)
        apply(network, roster, queues, cut.row, cut.head_end, cut.resume, 1, 0.0)
    settle(queues, blocks, False)
    return float(change)


@lean_kernel
def _splice(
    network: Network,
    roster: Roster,
    params: AnnealingParams,
    draft: int,
    head: int,
    head_end: int,
    tail: int,
    resume: int,
) -> float:
    """Join one duty's head to another's tail; returns how much more that costs than the first."""
    new = roster.duties[draft]
    new.length, new.depot, new.home = 0, roster.duties[head].depot, roster.duties[tail].home
    append(roster.activities, roster.duties, head, 0, head_end, draft)
    append(roster.activities, roster.duties, tail, resume, roster.duties[tail].length, draft)
    evaluate(network, roster, draft)
    return guided_cost(network, roster, params, draft, 0, 0) - guided_cost(network, roster, params, head, 0, 0)


@lean_kernel
def _replace_joint(
    network: Network, roster: Roster, queues: QueueTables, params: AnnealingParams, old: int, new: int, position: int
) -> float:
    """Apply one row in place of another, where only the joint at that position and the night change the counts."""
    change = apply(network, roster, queues, old, position, position, -1, params.penalty)
    change += apply(network, roster, queues, new, position, position, 1, params.penalty)
    change += apply_night(network, roster, old, -1, params.kwh_penalty)
    return change + apply_night(network, roster, new, 1, params.kwh_penalty)


@lean_kernel
def swap_tails(
    network: Network,
    roster: Roster,
    queues: QueueTables,
    params: AnnealingParams,
    random: RandomState,
    row: int,
    step: int,
) -> int:
    """Let two duties that stand at one hub at one time trade the rest of their days; returns the work done."""
    duty, length, duties = roster.activities[row], roster.duties[row].length, len(roster.duties) - DRAFTS
    position = started_before(duty, length, step)
    if position < length and duty[position, KIND] == TURN:
        position += 1
    hub, since = hub_before(network, roster, row, position), duty[position - 1, END] if position else 0
    until = duty[position, START] if position < length else network.steps
    moment, offset = since + below(random, until - since + 1), below(random, duties)
    for turn in range(min(duties, _SWAP_PARTNERS)):
        other = DRAFTS + (offset + turn) % duties
        resume = started_before(roster.activities[other], roster.duties[other].length, moment)
        standing = not resume or roster.activities[other, resume - 1, END] <= moment
        if other != row and standing and hub_before(network, roster, other, resume) == hub:
            change = _splice(network, roster, params, 0, row, position, other, resume)
            if change < math.inf:
                change += _splice(network, roster, params, 1, other, resume, row, position)
            if change < math.inf:
                other_since = roster.activities[other, resume - 1, END] if resume else 0
                other_until = (
                    roster.activities[other, resume, START] if resume < roster.duties[other].length else network.steps
                )
                # Pauses of even length leave the most trips free to shift.
                tightness = 1 / (1 + other_until - since) + 1 / (1 + until - other_since)
                tightness -= 1 / (1 + until - since) + 1 / (1 + other_until - other_since)
                change += _SLACK_WEIGHT * params.temperature * tightness
                change += _replace_joint(network, roster, queues, params, row, 0, position)
                change += _replace_joint(network, roster, queues, params, other, 1, resume)
                if change < -params.temperature * math.log(uniform(random)):
                    adopt(roster, 0, row)
                    adopt(roster, 1, other)
                else:
                    _replace_joint(network, roster, queues, params, 0, row, position)
                    _replace_joint(network, roster, queues, params, 1, other, resume)
            break
    return _SWAP_WORK
