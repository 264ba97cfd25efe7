"""The search's plan as arrays, and the counts that follow from its duties."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from podline.kernels.compile import lean_kernel
from podline.methods.annealing.shared_costs import SLOT, count_deadhead, count_running_on, count_start, count_stay
from podline.model.arrays import Floats, Ints, Records, record_type, records
from podline.problem.duties import NetworkDuty
from podline.problem.graph import CHARGE, DEADHEAD, RUN, TURN
from podline.problem.network import Network
from podline.problem.replay import END, KIND, PLACE, SLACK_KWH, START, night_cost, whole_day
from podline.worstcase.window import Cells, QueueTables

DRAFTS = 12  # the first rows of a roster hold duties that are being tried

DUTY_SUMMARY = record_type(
    length=np.int64,
    depot=np.int64,
    home=np.int64,  # the hub at which it ends
    cost=np.float64,  # of its activities and its energy
    left_kwh=np.float64,  # at the end of the day, had it charged all it could
)
HUB_STATE = record_type(
    posts=np.int64,  # that may be used by day
    fewest_posts=np.int64,  # that must be paid for, whatever the night needs
    night_cost=np.float64,  # as `night_cost` gives it
    kwh_cost=np.float64,  # roughly, of one more kWh that is missing here at night
)


REACH = record_type(first_block=np.int32, last_block=np.int32, first_row=np.int32, last_row=np.int32)


class Footprints(NamedTuple):
    """Where runs are counted in the queue tables."""

    cell: NDArray[np.uint32]
    """By [start, segment]."""
    reach: Records
    """By [leg, start]: the blocks and rows that hold its cells."""


class Roster(NamedTuple):
    activities: Ints
    """By [row, position], each (kind, place, start, end)."""
    duties: Records
    stock: Floats
    """By row, as `whole_day` leaves it."""
    hubs: Records
    """By hub."""
    night_stock: Floats
    """By hub: the sum over those who end the day there."""
    plugged: Ints
    """By [hub, step]."""
    standing: Ints
    """By [hub, step], where spaces are limited."""
    deadheading: Ints
    """By [link, start]."""
    slots: Records
    """By [leg, start]."""
    footprints: Footprints


def footprints_of(network: Network, cells: Cells) -> Footprints:
    reach, rows, legs = records(REACH, network.arrival.shape), (network.served + cells.shift).T, network.legs
    reach.first_block, reach.last_block = (
        cells.block[legs.first_segment, None],
        cells.block[legs.last_segment - 1, None],
    )
    reach.first_row, reach.last_row = (
        extreme.reduceat(rows, legs.first_segment) for extreme in (np.minimum, np.maximum)
    )
    cell = cells.position[np.arange(len(cells.block)), network.served]
    return Footprints(np.ascontiguousarray(cell, dtype=np.uint32), reach)


def new_roster(network: Network, duties: Sequence[NetworkDuty], footprints: Footprints) -> Roster:
    """Nothing is applied yet, and no post may be used."""
    rows, hubs = DRAFTS + len(duties), len(network.hubs)
    roster = Roster(
        activities=np.zeros((rows, network.steps + 1, 4), dtype=np.int64),
        duties=records(DUTY_SUMMARY, rows),
        stock=np.zeros((rows, len(network.tariffs))),
        hubs=records(HUB_STATE, hubs),
        night_stock=np.zeros((hubs, len(network.tariffs))),
        plugged=np.zeros((hubs, network.steps), dtype=np.int64),
        standing=np.zeros((hubs, network.steps), dtype=np.int64),
        deadheading=np.zeros((len(network.links), network.steps), dtype=np.int64),
        slots=records(SLOT, network.arrival.shape),
        footprints=footprints,
    )
    roster.duties.length[DRAFTS:] = [len(duty.activities) for duty in duties]
    roster.duties.depot[DRAFTS:] = [duty.depot for duty in duties]
    roster.duties.home[DRAFTS:] = [duty.last_hub(network) for duty in duties]
    for row, duty in enumerate(duties, DRAFTS):
        roster.activities[row, : len(duty.activities)] = duty.activities
    return roster


def duties_in(roster: Roster) -> list[NetworkDuty]:
    duties = enumerate(roster.duties[["depot", "length"]].tolist()[DRAFTS:], DRAFTS)
    return [NetworkDuty(depot, roster.activities[row, :length].copy()) for row, (depot, length) in duties]


@lean_kernel
def apply_all(network: Network, roster: Roster, queues: QueueTables) -> None:
    for row in range(DRAFTS, len(roster.duties)):
        evaluate(network, roster, row)
        apply(network, roster, queues, row, 0, roster.duties[row].length, 1, 0.0)


@lean_kernel
def _board(network: Network, footprints: Footprints, queues: QueueTables, leg: int, start: int, change: int) -> float:
    """Count a unit on or off its stops, and mark their rows as changed; returns infinity if one is overfilled."""
    units, cells, reach, fullest = (
        queues.units.flat,
        footprints.cell[start],
        footprints.reach[leg, start],
        np.float32(0),
    )
    for segment in range(np.uint64(network.legs[leg].first_segment), np.uint64(network.legs[leg].last_segment)):
        units[cells[segment]] = count = units[cells[segment]] + np.float32(change)
        fullest = max(fullest, count)
    for index in range(reach.first_block, reach.last_block + 1):
        block = queues.blocks[index]
        block.changed_from, block.changed_to = (
            min(block.changed_from, reach.first_row),
            max(block.changed_to, reach.last_row),
        )
    return math.inf if fullest > network.most_together else 0.0


@lean_kernel
def _apply_stays(network: Network, roster: Roster, row: int, first: int, last: int, change: int) -> int:
    """The part of `apply` that counts units in and out of spaces; returns the change in those without one."""
    crowded, duty = 0, roster.activities[row]
    for position in range(first, min(last + 1, roster.duties[row].length)):
        kind = duty[position, KIND]
        hub = _hub_of(network, kind, duty[position, PLACE])
        if network.hubs[hub].is_limited:
            since = duty[position - 1, END] if position else 0
            stays = position < last and kind != RUN and kind != DEADHEAD
            until = duty[position, END] if stays else duty[position, START]
            crowded += count_stay(network, roster.standing, hub, since, until, change)
    return crowded


@lean_kernel
def apply(
    network: Network, roster: Roster, queues: QueueTables, row: int, first: int, last: int, change: int, penalty: float
) -> float:
    """Count a duty's activities from `first` up to `last` in (+1) or out (-1), with their joints to those around them.

    Returns the change in what units share and in the penalties, or infinity if a stop is overfilled.
    """
    cost, duty = 0.0, roster.activities[row]
    if network.limits_spaces:
        cost += penalty * _apply_stays(network, roster, row, first, last, change)
    for position in range(first, min(last + 1, roster.duties[row].length)):
        place, start = duty[position, PLACE], duty[position, START]
        if duty[position, KIND] == RUN:
            if position and duty[position - 1, KIND] == RUN and duty[position - 1, END] == start:
                before = duty[position - 1]
                cost += count_running_on(network, roster.slots, before[PLACE], before[START], change, penalty)
            if position < last:
                cost += count_start(network, roster.slots, place, start, change, penalty)
                cost += _board(network, roster.footprints, queues, place, start, change)
        elif duty[position, KIND] == CHARGE and position < last:
            for step in range(start + network.plug_steps, duty[position, END] - network.unplug_steps):
                roster.plugged[place, step] += change
        elif duty[position, KIND] == DEADHEAD and position < last:
            cost += count_deadhead(network, roster.deadheading, place, start, change)
    return cost


@lean_kernel
def apply_night(network: Network, roster: Roster, row: int, change: int, kwh_penalty: float) -> float:
    """Count a duty in or out of its depot's night; returns the change in what that costs."""
    if not network.recharges:
        return 0.0
    home = roster.duties[row].home
    depot, stock = roster.hubs[home], roster.night_stock[home]
    for tariff in range(len(stock)):
        stock[tariff] += change * roster.stock[row, tariff]
    before, depot.night_cost = (
        depot.night_cost,
        night_cost(network, home, stock, depot.fewest_posts, kwh_penalty)[0],
    )
    return float(depot.night_cost - before)


@lean_kernel
def append(activities: Ints, duties: Records, source: int, first: int, last: int, target: int) -> None:
    """Add a stretch of one row's activities to the end of another."""
    flat, room = activities.flat, activities.shape[1]
    # Unsigned, which spares the checks for negative positions and lets the loop be vectorised.
    to, since = np.uint64(4 * (target * room + duties[target].length)), np.uint64(4 * (source * room + first))
    for offset in range(np.uint64(4 * (last - first))):
        flat[to + offset] = flat[since + offset]
    duties[target].length += last - first


@lean_kernel
def adopt(roster: Roster, draft: int, row: int) -> None:
    roster.duties[row] = roster.duties[draft]
    roster.duties[row].length = 0
    append(roster.activities, roster.duties, draft, 0, roster.duties[draft].length, row)
    for tariff in range(roster.stock.shape[1]):
        roster.stock[row, tariff] = roster.stock[draft, tariff]


@lean_kernel
def started_before(duty: Ints, length: int, step: int) -> int:
    """How many of a duty's activities start before that step."""
    low, high = 0, length
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if duty[middle, START] < step else (low, middle)
    return low


@lean_kernel
def hub_before(network: Network, roster: Roster, row: int, position: int) -> int:
    """Where a duty stands before that activity."""
    if position == roster.duties[row].length:
        return int(roster.duties[row].home)
    return _hub_of(network, roster.activities[row, position, KIND], roster.activities[row, position, PLACE])


@lean_kernel
def _hub_of(network: Network, kind: int, place: int) -> int:
    """Where an activity begins."""
    if kind == RUN:
        return int(network.legs[place].origin)
    return int(network.links[place].origin if kind == DEADHEAD else place)


@lean_kernel
def evaluate(network: Network, roster: Roster, row: int) -> float:
    """Set and return the cost of a whole duty; infinite if it breaks a rule or does not end at its home."""
    duty = roster.duties[row]
    home, duty.left_kwh, cost = whole_day(network, roster.activities[row], duty.length, duty.depot, roster.stock[row])
    duty.cost = cost if home == duty.home else math.inf
    return float(duty.cost)


@lean_kernel
def needs(network: Network, duty: Ints, first: int, last: int, home: int) -> tuple[float, float, float]:
    """What a duty's activities from `first` on ask: the energy, the kWh used, and the tariff at their first charge."""
    energy, used, kwh_cost = network.hubs[home].least_final_kwh, 0.0, 0.0
    for position in range(last - 1, first - 1, -1):
        kind, place, start = duty[position, KIND], duty[position, PLACE], duty[position, START]
        if kind == CHARGE:
            steps = float(duty[position, END] - start - network.plug_steps - network.unplug_steps)
            for band in range(network.band_limit.shape[1] - 1, -1, -1):
                floor = max(0.0, network.band_limit[place, band - 1]) if band else 0.0
                if floor < energy <= network.band_limit[place, band] + SLACK_KWH and network.band_gain[place, band] > 0:
                    taken = min(steps, (energy - floor) / network.band_gain[place, band])
                    energy, steps = energy - taken * network.band_gain[place, band], steps - taken
            kwh_cost = network.kwh_cost[start + network.plug_steps]
        else:
            kwh = (
                network.run_kwh[place, start]
                if kind == RUN
                else network.turn_kwh
                if kind == TURN
                else network.links[place].kwh
            )
            energy, used = energy + kwh, used + kwh
    return energy, used, kwh_cost
