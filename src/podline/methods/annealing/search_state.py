"""What the moves work on: the plan, its queues, and the window of time that is open."""

from typing import NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.kernels.random import RandomState
from podline.methods.annealing.annealing_params import AnnealingParams
from podline.methods.annealing.roster import DRAFTS, Roster
from podline.model.arrays import Ints, Records, record_type, records
from podline.pricing.shortest_path import SweepTables
from podline.problem.graph import CHARGE
from podline.problem.network import Network
from podline.problem.replay import END, KIND, PLACE, START
from podline.worstcase.window import QueueTables, open_window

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
    candidates=np.int64,
    moved=np.int64,  # runs, in the change that is being drafted
    moves=np.int64,  # redraws tried in all windows so far
    edits=np.int64,
    edit_credit=np.float64,  # work that is owed to edits
    work=np.int64,  # done so far, in about two nanoseconds apiece: a clock that runs the same on every machine
)
MOVED = record_type(leg=np.int64, start=np.int64, delay=np.int64)
_MOST_MOVED = 48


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
    present: Ints
    """Those of them that are at one hub at about one time."""
    moved: Records
    """The runs that a change retimes."""


def new_search_state(roster: Roster, queues: QueueTables, tables: SweepTables, random: RandomState) -> SearchState:
    candidates, present = np.zeros((2, len(roster.duties)), dtype=np.int64)
    cuts, window, moved = records(CUT, DRAFTS), records(WINDOW, 1), records(MOVED, _MOST_MOVED)
    return SearchState(roster, queues, tables, random, cuts, window, candidates, present, moved)


def with_roster(state: SearchState, roster: Roster) -> SearchState:
    candidates, present = np.zeros((2, len(roster.duties)), dtype=np.int64)
    return state._replace(roster=roster, candidates=candidates, present=present)


@lean_kernel
def look_at(state: SearchState, blocks: Ints, first: int, last: int, margin: int, keep: bool) -> None:
    """Open a window, as `open_window` does."""
    window, steps = state.window[0], state.roster.plugged.shape[1]
    window.first, window.last = first, min(last, steps - 1)
    window.states = open_window(state.queues, blocks, first, window.last, margin, keep)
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
