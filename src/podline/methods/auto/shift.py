"""Move one trip a step earlier or later with all its units, and whatever that pushes along.

It needs no sweep, so it costs a small part of a redraw, and a vehicle of many units moves as easily as a single one.
"""

import math

from podline.kernels.compile import lean_kernel
from podline.methods.auto.moves import conclude
from podline.methods.auto.neighbourhood import Neighbourhood
from podline.methods.auto.params import AnnealingParams
from podline.methods.auto.roster import DRAFTS, Roster, append, appraise, book, hub_before, started_before
from podline.methods.auto.search_state import SearchState, guided_cost
from podline.model.arrays import Ints, Records
from podline.network.duty import END, KIND, PLACE, START
from podline.network.graph import CHARGE, RUN, TURN
from podline.network.network import Network

_UNIT_WORK = 300


@lean_kernel
def _is_joined(network: Network, roster: Roster, row: int, position: int) -> bool:
    """Whether that activity must go on following the one before it at once."""
    duty = roster.activities[row]
    if duty[position - 1, END] != duty[position, START]:
        return False
    running = duty[position - 1, KIND] == RUN and duty[position, KIND] == RUN
    through = running and network.legs[duty[position - 1, PLACE]].through
    return through or not network.hubs[hub_before(network, roster, row, position)].can_wait


@lean_kernel
def _posts_are_free(roster: Roster, hub: int, first: int, last: int, taken: int) -> bool:
    """Whether that many more units fit on the hub's posts in these steps."""
    free = first >= 0 and last <= roster.plugged.shape[1]
    for step in range(first, last if free else first):
        free &= roster.plugged[hub, step] + taken <= roster.stations[hub].posts
    return free


@lean_kernel
def _retime(network: Network, roster: Roster, cut: Records, draft: int, steps: int) -> bool:
    """Shift the draft's activity `cut.head_end`, and set the cut to all that had to change. A charge gives way."""
    old, new, length, seed = (
        roster.activities[cut.row],
        roster.activities[draft],
        roster.duties[draft].length,
        cut.head_end,
    )
    shortest = network.plug_steps + network.least_post_steps + network.unplug_steps
    position = seed
    while position and old[position - 1, KIND] != CHARGE:
        if old[position, START] + steps >= old[position - 1, END] and not _is_joined(
            network, roster, cut.row, position
        ):
            break
        position -= 1
    now, cut.head_end = old[position, START] + steps, position
    if position and old[position - 1, KIND] == CHARGE:
        before, hub = old[position - 1, END], old[position - 1, PLACE]
        follows = before == old[position, START]
        if now < before or (
            follows and _posts_are_free(roster, hub, before - network.unplug_steps, now - network.unplug_steps, 1)
        ):
            new[position - 1, END], cut.head_end = now, position - 1
            if now - old[position - 1, START] < shortest:
                return False
    while True:
        is_run = old[position, KIND] == RUN
        if not 0 <= now < network.steps:
            return False
        end = network.arrival[old[position, PLACE], now] if is_run else now + old[position, END] - old[position, START]
        if end > network.steps or (
            is_run and (min(now, old[position, START]) < cut.first or max(end, old[position, END]) > cut.last)
        ):
            return False
        new[position, START], new[position, END], now, position = now, end, end, position + 1
        cut.resume = cut.middle_end = position
        if position == length or now == old[position, START]:
            return bool(position > seed)
        pushed, follows = now > old[position, START], old[position - 1, END] == old[position, START]
        if old[position, KIND] == CHARGE:
            plugged = old[position, START] + network.plug_steps
            if pushed or (
                follows and _posts_are_free(roster, old[position, PLACE], now + network.plug_steps, plugged, 1)
            ):
                new[position, START] = now
                cut.resume = cut.middle_end = position + 1
            return bool(new[position, END] - new[position, START] >= shortest)
        if not (
            pushed
            or position <= seed
            or (follows and old[position, KIND] == TURN)
            or _is_joined(network, roster, cut.row, position)
        ):
            return True


@lean_kernel
def _add_one_left_behind(roster: Roster, candidates: Ints, cuts: Records, count: int) -> bool:
    """Give the next cut to a unit that is still on a vehicle which the others have left."""
    for draft in range(count):
        duty = roster.activities[cuts[draft].row]
        for position in range(cuts[draft].head_end, cuts[draft].resume):
            leg, start = duty[position, PLACE], duty[position, START]
            if duty[position, KIND] != RUN or not roster.slots[leg, start].units:
                continue
            for row in candidates:
                other, length = roster.activities[row], roster.duties[row].length
                at = started_before(other, length, start)
                found = at < length and other[at, START] == start and other[at, KIND] == RUN and other[at, PLACE] == leg
                for earlier in range(count if found else 0):
                    found &= cuts[earlier].row != row
                if found:
                    cuts[count].row, cuts[count].head_end = row, at
                    return True
    return False


@lean_kernel
def shift(
    network: Network,
    state: SearchState,
    near: Neighbourhood,
    params: AnnealingParams,
    row: int,
    position: int,
    steps: int,
    allowance: float,
) -> None:
    """Shift the trip of that duty's run by these steps, if the cost rises by less than allowed."""
    roster, cuts, window, units = state.roster, state.cuts, state.window[0], state.queues.units
    cuts[0].row, cuts[0].head_end = row, position
    change, count, booked = -window.ceiling, 0, 0
    while change < math.inf:
        cut = cuts[count]
        cut.first, cut.last, window.work = (
            window.first,
            window.last + (window.last == network.steps - 1),
            window.work + _UNIT_WORK,
        )
        roster.duties[count] = roster.duties[cut.row]
        roster.duties[count].length = 0
        append(roster.activities, roster.duties, cut.row, 0, roster.duties[cut.row].length, count)
        fits = _retime(network, roster, cut, count, steps)
        for at in range(cut.head_end, cut.resume if fits else 0):
            fits &= roster.activities[count, at, KIND] != RUN or near.has_leg[roster.activities[count, at, PLACE]]
        if not fits or appraise(network, roster, count) == math.inf:
            change = math.inf
            break
        change += book(network, roster, units, cut.row, cut.head_end, cut.resume, -1, params.penalty)
        change += guided_cost(network, roster, params, count, cut.head_end, cut.resume)
        change -= guided_cost(network, roster, params, cut.row, cut.head_end, cut.resume)
        count += 1
        if count == DRAFTS or not _add_one_left_behind(roster, state.candidates[: window.candidates], cuts, count):
            break
    while booked < count and change < math.inf:
        cut, duty = cuts[booked], roster.activities[booked]
        change += book(network, roster, units, booked, cut.head_end, cut.resume, 1, params.penalty)
        for at in (cut.head_end, cut.resume - 1):
            first, last = duty[at, START] + network.plug_steps, duty[at, END] - network.unplug_steps
            if duty[at, KIND] == CHARGE and not _posts_are_free(roster, duty[at, PLACE], first, last, 0):
                change = math.inf
        booked += 1
    conclude(network, state, near.blocks, params, count, booked, change, allowance, False)
