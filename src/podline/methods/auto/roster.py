"""The search's plan as arrays, and the bookkeeping on one duty."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.kernels.lanes import WIDTH
from podline.model.arrays import TOLERANCE, Floats, Ints, Singles
from podline.network.network import Network, charged
from podline.network.route import CHARGE, END, KIND, PLACE, RUN, START, TURN, Route

DRAFTS = 3  # the first rows of a roster hold duties that are being tried
_SLACK_KWH = 0.9 * TOLERANCE  # just inside what `check` forgives


class Roster(NamedTuple):
    activities: Ints
    """By [row, position], each (kind, place, start, end)."""
    length: Ints
    depot: Ints
    home: Ints
    """The hub at which a duty ends."""
    cost: Floats
    """Of a duty's activities."""
    left_kwh: Floats
    """At the end of the day, had it charged all it could."""
    posts: Ints
    plugged: Ints
    """By [hub, step]."""
    cell: Ints
    """By [start, segment]: where a run's vehicle is counted in the crowd's flattened tables."""


def new_roster(network: Network, routes: Sequence[Route], posts: Ints) -> Roster:
    """Nothing is booked yet."""
    rows, segments = DRAFTS + len(routes), np.arange(network.served.shape[1])
    roster = Roster(
        activities=np.zeros((rows, network.steps + 1, 4), dtype=np.int64),
        length=np.array([0] * DRAFTS + [len(route.activities) for route in routes]),
        depot=np.array([0] * DRAFTS + [route.depot for route in routes]),
        home=np.array([0] * DRAFTS + [route.last_hub(network) for route in routes]),
        cost=np.zeros(rows),
        left_kwh=np.zeros(rows),
        posts=posts.copy(),
        plugged=np.zeros((network.hubs, network.steps), dtype=np.int64),
        cell=np.ascontiguousarray((segments // WIDTH * network.steps + network.served) * WIDTH + segments % WIDTH),
    )
    for row, route in enumerate(routes, DRAFTS):
        roster.activities[row, : len(route.activities)] = route.activities
        appraise(network, roster, row)
    return roster


def routes_in(roster: Roster) -> list[Route]:
    rows = range(DRAFTS, len(roster.length))
    return [Route(int(roster.depot[row]), roster.activities[row, : roster.length[row]].copy()) for row in rows]


@lean_kernel
def book(network: Network, roster: Roster, vehicles: Singles, row: int, first: int, last: int, change: int) -> bool:
    """Count a duty's activities from `first` up to `last` in (+1) or out (-1); false if that overfills a stop."""
    fits, duty = True, roster.activities[row]
    for position in range(first, last):
        place, start = duty[position, PLACE], duty[position, START]
        if duty[position, KIND] == RUN:
            for segment in range(network.leg_segments[place], network.leg_segments[place + 1]):
                vehicles.flat[roster.cell[start, segment]] += change
                fits &= vehicles.flat[roster.cell[start, segment]] <= network.most_together
        elif duty[position, KIND] == CHARGE:
            for step in range(start + network.plug_steps, duty[position, END] - network.unplug_steps):
                roster.plugged[place, step] += change
    return fits


@lean_kernel
def append(roster: Roster, source: int, first: int, last: int, target: int) -> None:
    """Add a stretch of one row's activities to the end of another."""
    at = roster.length[target] - first
    for position in range(first, last):
        for column in range(4):
            roster.activities[target, at + position, column] = roster.activities[source, position, column]
    roster.length[target] = at + last


@lean_kernel
def adopt(roster: Roster, draft: int, row: int) -> None:
    roster.length[row] = 0
    append(roster, draft, 0, roster.length[draft], row)
    roster.depot[row], roster.home[row] = roster.depot[draft], roster.home[draft]
    roster.cost[row], roster.left_kwh[row] = roster.cost[draft], roster.left_kwh[draft]


@lean_kernel
def started_before(roster: Roster, row: int, step: int) -> int:
    """How many of a duty's activities start before that step."""
    low, high = 0, roster.length[row]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if roster.activities[row, middle, START] < step else (low, middle)
    return low


@lean_kernel
def follow(network: Network, roster: Roster, row: int, count: int) -> tuple[int, bool, float, float, float]:
    """Replay a duty's first activities, charging all it can.

    Returns the node reached, whether it may leave either way, its energy, the kWh used, and the cost without
    energy; that cost is infinite if a rule of the single duty is broken.
    """
    duty, now, node, either = roster.activities[row], 0, 2 * roster.depot[row], True
    energy, used, cost = network.window_kwh, 0.0, 0.0
    for position in range(count):
        kind, place, start, end = (
            duty[position, KIND],
            duty[position, PLACE],
            duty[position, START],
            duty[position, END],
        )
        sound = start == now or (start > now and network.can_wait[node // 2])
        if kind == CHARGE:
            sound &= place == node // 2
            on_post = float(end - start - network.plug_steps - network.unplug_steps)
            energy = min(charged(network.band_limit, network.band_gain, place, energy, on_post), network.window_kwh)
            either, cost = True, cost + network.charge_cost
        else:
            if kind == TURN:
                sound &= place == node // 2
                node, kwh = node ^ 1, network.turn_kwh
            else:
                sound &= network.leg_origin[place] == node or (either and network.leg_origin[place] == node ^ 1)
                node, either, kwh = network.leg_target[place], False, network.run_kwh[place, start]
            energy, used, cost = energy - kwh, used + kwh, cost + network.step_cost * (end - start)
        now = end
        if not sound or energy < -_SLACK_KWH:
            return node, either, energy, used, math.inf
    return node, either, energy, used, cost


@lean_kernel
def appraise(network: Network, roster: Roster, row: int) -> float:
    """Set and return the cost of a whole duty; infinite if it breaks a rule or does not end at its home."""
    node, _, roster.left_kwh[row], used, cost = follow(network, roster, row, roster.length[row])
    bought = network.kwh_cost * max(0.0, used - network.window_kwh)
    roster.cost[row] = cost + bought if node // 2 == roster.home[row] else math.inf
    return float(roster.cost[row])


@lean_kernel
def needs(network: Network, roster: Roster, row: int, first: int, home: int) -> tuple[int, bool, float, float]:
    """What a duty's activities from `first` on ask: the node, whether either heading does, the energy, the kWh used."""
    duty, node, either, energy, used = roster.activities[row], 2 * home, True, 0.0, 0.0
    for position in range(roster.length[row] - 1, first - 1, -1):
        place, start = duty[position, PLACE], duty[position, START]
        if duty[position, KIND] == CHARGE:
            steps = float(duty[position, END] - start - network.plug_steps - network.unplug_steps)
            for band in range(network.band_limit.shape[1] - 1, -1, -1):
                floor = max(0.0, network.band_limit[place, band - 1]) if band else 0.0
                if (
                    floor < energy <= network.band_limit[place, band] + _SLACK_KWH
                    and network.band_gain[place, band] > 0
                ):
                    taken = min(steps, (energy - floor) / network.band_gain[place, band])
                    energy, steps = energy - taken * network.band_gain[place, band], steps - taken
            either = True
        elif duty[position, KIND] == TURN:
            node, energy, used = node ^ 1, energy + network.turn_kwh, used + network.turn_kwh
        else:
            kwh = network.run_kwh[place, start]
            node, either, energy, used = network.leg_origin[place], False, energy + kwh, used + kwh
    return node, either, energy, used
