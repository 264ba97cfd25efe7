"""What the moves work on: the plan, its queues, and the window of time that is open."""

from typing import NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.kernels.random import RandomState
from podline.methods.auto.params import AnnealingParams
from podline.methods.auto.roster import DRAFTS, Roster
from podline.model.arrays import Ints, Records, record_type, records
from podline.network.duty import END, KIND, PLACE, START
from podline.network.graph import CHARGE
from podline.network.network import Network
from podline.network.sweep import SweepTables
from podline.worstcase.window import QueueTables, open_window, window_cost

# One duty's part in a move.
CUT = record_type(
    row=np.int64,
    first=np.int64,  # the steps within which it may change
    last=np.int64,
    depot=np.int64,
    home=np.int64,
    tail=np.int64,  # the cut whose tail it gets
    sharing=np.int64,
    # Filled by the move:
    head_end=np.int64,
    resume=np.int64,
    middle_end=np.int64,
)
WINDOW = record_type(
    first=np.int64,
    last=np.int64,
    pivot=np.int64,  # a step within it, around which duties are cut
    states=np.int64,  # of the queues, per step
    ceiling=np.float64,  # its present cost
    candidates=np.int64,
    moves=np.int64,  # tried in all windows so far
    shift_credit=np.float64,  # work that is owed to shifts
    work=np.int64,  # done so far, in about two nanoseconds apiece: a clock that runs the same on every machine
)


class SearchState(NamedTuple):
    roster: Roster
    queues: QueueTables
    tables: SweepTables
    random: RandomState
    cuts: Records
    """By draft."""
    window: Records
    """Its one row is the open window."""
    candidates: Ints
    """The rows that may take part in its moves."""


def new_search_state(roster: Roster, queues: QueueTables, tables: SweepTables, random: RandomState) -> SearchState:
    candidates = np.zeros(len(roster.duties), dtype=np.int64)
    return SearchState(roster, queues, tables, random, records(CUT, DRAFTS), records(WINDOW, 1), candidates)


@lean_kernel
def look_at(queues: QueueTables, windows: Records, blocks: Ints, first: int, last: int, margin: int) -> None:
    """Open a window, allowing queues to grow by `margin` steps."""
    window, steps = windows[0], queues.nominal.shape[1]
    window.first, window.last = first, min(last, steps - 1)
    window.states = open_window(queues, blocks, first, window.last, margin)
    window.ceiling = window_cost(queues, blocks, first, window.last, 0)
    window.work += steps * window.states


@lean_kernel
def guided_cost(network: Network, roster: Roster, params: AnnealingParams, row: int, first: int, last: int) -> float:
    """A duty's cost, with the price of its posts in those activities, less the worth of its leftover energy."""
    cost, duty = roster.duties[row].cost - params.kwh_worth * roster.duties[row].left_kwh, roster.activities[row]
    for position in range(first, last):
        if duty[position, KIND] == CHARGE:
            for step in range(duty[position, START] + network.plug_steps, duty[position, END] - network.unplug_steps):
                cost += params.post_price[duty[position, PLACE], step]
    return float(cost)
