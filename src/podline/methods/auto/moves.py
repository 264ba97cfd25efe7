"""The moves of the annealing search. The plan obeys every rule before and after each."""

import math
from typing import NamedTuple

import numpy as np

from podline.kernels.chance import Dice, below, uniform
from podline.kernels.compile import lean_kernel
from podline.kernels.lanes import WIDTH
from podline.methods.auto.redraw import Mood, redraw
from podline.methods.auto.roster import DRAFTS, Roster, adopt, append, appraise, book, started_before
from podline.model.arrays import Floats, Ints
from podline.network.network import Network
from podline.network.route import CHARGE, END, KIND, PLACE, RUN, START, TURN
from podline.network.sweep import Board
from podline.worstcase.window import Crowd, open_window, window_cost

# The columns of a cut: one duty's part in a move.
ROW, FIRST, LAST, DEPOT, HOME, TAIL, HEAD_END, RESUME, MIDDLE_END = range(9)
MOVES, WORK = range(2)

_MOVES_PER_WINDOW = 40
_SWAPS_PER_MOVE = 6
_DEPOT_WINDOWS = 0.03  # the share of windows in which units change depots


class Search(NamedTuple):
    roster: Roster
    crowd: Crowd
    board: Board
    dice: Dice
    cuts: Ints
    """By draft. A move's caller fills the columns up to TAIL, the cut whose tail it gets."""
    window: Ints
    """The first and last step of the open window, and its states per step."""
    ceiling: Floats
    """The open window's present cost."""
    tally: Ints
    """Moves tried, and work done in about two nanoseconds apiece: a clock that runs the same on every machine."""


def new_search(roster: Roster, crowd: Crowd, board: Board, dice: Dice) -> Search:
    cuts, window, tally = (np.zeros(shape, dtype=np.int64) for shape in ((DRAFTS, 9), 3, 2))
    return Search(roster, crowd, board, dice, cuts, window, np.zeros(1), tally)


@lean_kernel
def look_at(search: Search, first: int, last: int, margin: int) -> None:
    """Open a window, allowing queues to grow by `margin` steps."""
    steps = search.crowd.nominal.shape[1]
    last = min(last, steps - 1)
    states = open_window(search.crowd, first, last, margin)
    search.window[0], search.window[1], search.window[2] = first, last, states
    search.ceiling[0] = window_cost(search.crowd, first, last, False)
    search.tally[WORK] += steps * states


@lean_kernel
def choose(search: Search, draft: int, row: int, first: int, last: int) -> None:
    """Let a duty take part in the next move, keeping its own depots and tail."""
    cut, roster = search.cuts[draft], search.roster
    cut[ROW], cut[FIRST], cut[LAST], cut[TAIL] = row, first, last, draft
    cut[DEPOT], cut[HOME] = roster.depot[row], roster.home[row]


@lean_kernel
def _shadow_cost(network: Network, roster: Roster, mood: Mood, row: int, first: int, last: int) -> float:
    """A duty's cost, with rent for its posts in those activities, less the worth of its leftover energy."""
    cost, duty = roster.cost[row] - mood.kwh_worth * roster.left_kwh[row], roster.activities[row]
    for position in range(first, last):
        if duty[position, KIND] == CHARGE:
            for step in range(duty[position, START] + network.plug_steps, duty[position, END] - network.unplug_steps):
                cost += mood.rent[duty[position, PLACE], step]
    return float(cost)


@lean_kernel
def replace(network: Network, search: Search, mood: Mood, duties: int, allowance: float) -> float:
    """Take the chosen duties' middles out and draw new ones in turn; keep them if the cost rises by less than allowed.

    Returns the change in cost, which is infinite if no new duties were found.
    """
    roster, crowd, cuts, first, last = search.roster, search.crowd, search.cuts, search.window[0], search.window[1]
    change, drawn = -search.ceiling[0], 0
    for draft in range(duties):
        cut, row = cuts[draft], cuts[draft, ROW]
        head = resume = started_before(roster, row, cut[FIRST])
        while resume < roster.length[row] and roster.activities[row, resume, END] <= cut[LAST]:
            resume += 1
        cut[HEAD_END], cut[RESUME] = head, resume
        book(network, roster, crowd.vehicles, row, head, resume, -1)
        change -= _shadow_cost(network, roster, mood, row, head, resume)
    while drawn < duties and change < math.inf:
        cut, tail = cuts[drawn], cuts[cuts[drawn, TAIL]]
        roster.length[drawn], roster.depot[drawn], roster.home[drawn] = 0, cut[DEPOT], tail[HOME]
        append(roster, cut[ROW], 0, cut[HEAD_END], drawn)
        window_cost(crowd, first, last, True)
        limits = tail[ROW], tail[RESUME], cut[FIRST], tail[LAST]
        states = redraw(network, roster, crowd, search.board, mood, search.dice, drawn, *limits)
        search.tally[WORK] += (
            1000 + states // WIDTH + (last - first + 1) * (3 * search.window[2] + roster.cell.shape[1])
        )
        if not states or appraise(network, roster, drawn) == math.inf:
            change = math.inf
            break
        cut[MIDDLE_END] = roster.length[drawn] - (roster.length[tail[ROW]] - tail[RESUME])
        change += _shadow_cost(network, roster, mood, drawn, cut[HEAD_END], cut[MIDDLE_END])
        if not book(network, roster, crowd.vehicles, drawn, cut[HEAD_END], cut[MIDDLE_END], 1):
            change = math.inf
        drawn += 1
    search.tally[MOVES] += 1
    if change < math.inf:
        ceiling = window_cost(crowd, first, last, False)
        change += ceiling
        if change < allowance:
            for draft in range(duties):
                adopt(roster, draft, cuts[draft, ROW])
            search.ceiling[0] = ceiling
            return float(change)
    for draft in range(duties):
        cut = cuts[draft]
        if draft < drawn:
            book(network, roster, crowd.vehicles, draft, cut[HEAD_END], cut[MIDDLE_END], -1)
        book(network, roster, crowd.vehicles, cut[ROW], cut[HEAD_END], cut[RESUME], 1)
    return float(change)


@lean_kernel
def _standing(network: Network, roster: Roster, row: int, position: int) -> tuple[int, int, int]:
    """Where a duty stands before that activity, from when and until when."""
    duty = roster.activities[row]
    since = duty[position - 1, END] if position else 0
    if position == roster.length[row]:
        return roster.home[row], since, network.steps
    place = duty[position, PLACE]
    return network.leg_origin[place] // 2 if duty[position, KIND] == RUN else place, since, duty[position, START]


@lean_kernel
def _splice(
    network: Network, roster: Roster, mood: Mood, draft: int, head: int, head_end: int, tail: int, resume: int
) -> float:
    """Join one duty's head to another's tail; returns how much more that costs than the first."""
    roster.length[draft], roster.depot[draft], roster.home[draft] = 0, roster.depot[head], roster.home[tail]
    append(roster, head, 0, head_end, draft)
    append(roster, tail, resume, roster.length[tail], draft)
    appraise(network, roster, draft)
    return _shadow_cost(network, roster, mood, draft, 0, 0) - _shadow_cost(network, roster, mood, head, 0, 0)


@lean_kernel
def _swap_tails(network: Network, search: Search, mood: Mood, step: int) -> None:
    """Let two duties that stand at one hub at one time trade the rest of their days. Riders notice nothing."""
    roster, dice, duties = search.roster, search.dice, len(search.roster.length) - DRAFTS
    row = DRAFTS + below(dice, duties)
    position = started_before(roster, row, step)
    if position < roster.length[row] and roster.activities[row, position, KIND] == TURN:
        position += 1
    hub, since, until = _standing(network, roster, row, position)
    moment, offset = since + below(dice, until - since + 1), below(dice, duties)
    for turn in range(duties):
        other = DRAFTS + (offset + turn) % duties
        resume = started_before(roster, other, moment)
        other_hub, other_since, _ = _standing(network, roster, other, resume)
        if other != row and other_hub == hub and other_since <= moment:
            change = _splice(network, roster, mood, 0, row, position, other, resume)
            if change < math.inf:
                change += _splice(network, roster, mood, 1, other, resume, row, position)
            if change < -mood.temperature * math.log(uniform(dice)):
                adopt(roster, 0, row)
                adopt(roster, 1, other)
            break
    search.tally[WORK] += 500


@lean_kernel
def _choose_some(search: Search, first: int, last: int) -> int:
    """One to three duties, which may pass their tails round; returns how many take part."""
    dice, duties = search.dice, len(search.roster.length) - DRAFTS
    chance, duty, trade = uniform(dice), below(dice, duties), uniform(dice) < 0.6
    taking_part = min(duties, 1 if chance < 0.6 else 2 if chance < 0.95 else 3)
    for draft in range(taking_part):
        choose(search, draft, DRAFTS + duty % duties, first, last)
        search.cuts[draft, TAIL] = (draft + trade) % taking_part
        duty += 1 + below(dice, (duties - 1) // max(1, taking_part - 1))
    return taking_part


@lean_kernel
def _choose_other_depot(network: Network, search: Search, mood: Mood) -> int:
    """One duty starts, and one ends, at the other depot; returns how many take part."""
    roster, dice, steps, far = search.roster, search.dice, network.steps, network.hubs - 1
    one = DRAFTS + below(dice, len(roster.length) - DRAFTS)
    other = one if uniform(dice) < 0.1 else DRAFTS + below(dice, len(roster.length) - DRAFTS)
    if roster.depot[one] != roster.home[other]:
        return 0
    if one == other:
        choose(search, 0, one, 0, steps)
        search.cuts[0, DEPOT] = search.cuts[0, HOME] = far - roster.depot[one]
        return 1
    reach = 1 + int(mood.window_steps * (0.5 + uniform(dice)))
    leaves = roster.activities[one, 0, START] if roster.length[one] else steps
    returns = roster.activities[other, roster.length[other] - 1, END] if roster.length[other] else 0
    choose(search, 0, one, 0, min(steps, leaves + reach))
    choose(search, 1, other, max(0, returns - reach), steps)
    search.cuts[0, DEPOT] = search.cuts[1, HOME] = far - roster.depot[one]
    return 2


@lean_kernel
def anneal(network: Network, search: Search, mood: Mood, work: int) -> None:
    """Open one window after another and try moves in it, until about that much work is done."""
    dice, steps, goal = search.dice, network.steps, search.tally[WORK] + work
    while len(search.roster.length) > DRAFTS and search.tally[WORK] < goal:
        # Short windows are cheap and do most of the work; long ones move charges and breaks across the day.
        length = max(2, int(min(mood.window_steps * 0.5 * uniform(dice) ** -0.8, 4 * steps)))
        first, changing_depots = below(dice, steps + length // 2) - 3 * length // 4, uniform(dice) < _DEPOT_WINDOWS
        first, last = (0, steps) if changing_depots else (max(0, first), min(steps, max(1, first + length)))
        look_at(search, first, last, 3)
        for _ in range(_MOVES_PER_WINDOW if last - first < 2 * mood.window_steps else _MOVES_PER_WINDOW // 4):
            if search.tally[WORK] >= goal:
                break
            for _ in range(_SWAPS_PER_MOVE):
                _swap_tails(network, search, mood, first + below(dice, last - first))
            duties = (
                _choose_other_depot(network, search, mood) if changing_depots else _choose_some(search, first, last)
            )
            if duties:
                replace(network, search, mood, duties, -mood.temperature * math.log(uniform(dice)))


@lean_kernel
def losses(network: Network, search: Search, loss: Floats) -> None:
    """By duty: what the cost would rise by without it, its vehicle's price aside."""
    roster, crowd = search.roster, search.crowd
    for row in range(DRAFTS, len(roster.length)):
        book(network, roster, crowd.vehicles, row, 0, roster.length[row], -1)
        without = window_cost(crowd, search.window[0], search.window[1], False)
        loss[row - DRAFTS] = without - search.ceiling[0] - roster.cost[row]
        book(network, roster, crowd.vehicles, row, 0, roster.length[row], 1)
