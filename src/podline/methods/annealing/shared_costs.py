"""The search's count of what units share: crews, ended trips, spaces, and the headways and kept trips missed."""

import math

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.model.arrays import TOLERANCE, Ints, Records, record_type
from podline.problem.network import Network

SLOT = record_type(
    units=np.int32,  # that start the leg in this step
    running_on=np.int32,  # those of them that start the next leg as they arrive
)


@lean_kernel
def windows_met(required: Records, slots: Records, leg: int, start: int, widest: int) -> int:
    """The headway windows that hold this start and no other."""
    steps, following, met = slots.shape[1], start + 1, 0
    while following < min(steps, start + widest) and not slots[leg, following].units:
        following += 1
    for first in range(start, max(-1, start - widest), -1):
        if first < start and slots[leg, first].units:
            break
        if start < required[leg, first].due <= following:
            met += 1
    return met


@lean_kernel
def misses_any(required: Records, slots: Records, leg: int, first: int, last: int) -> bool:
    """Whether a headway window that begins within these steps holds no start."""
    following = last
    while following < slots.shape[1] and not slots[leg, following].units:
        following += 1
    for step in range(last - 1, max(first, 0) - 1, -1):
        following = step if slots[leg, step].units else following
        if required[leg, step].due <= following:
            return True
    return False


@lean_kernel
def count_start(network: Network, slots: Records, leg: int, start: int, change: int, penalty: float) -> float:
    """Count a unit in (+1) or out (-1) of a vehicle; returns the change in cost."""
    slot, spec = slots[leg, start], network.legs[leg]
    others = slot.units + min(change, 0)
    slot.units += change
    cost = -penalty if others < network.required[leg, start].units else 0.0
    if not others:
        # The trip counts as ended here, and `count_running_on` refunds that.
        cost += network.vehicle_cost[leg, start] + spec.ended_cost
        if spec.widest_window:
            cost -= penalty * windows_met(network.required, slots, leg, start, spec.widest_window)
    return float(change * cost)


@lean_kernel
def stopping_cost(network: Network, running_on: int, leg: int, start: int, penalty: float, sharing: int) -> float:
    """What it costs its vehicle that one more unit does not run straight on, where that many do."""
    cost = 0.0 if running_on else network.legs[leg].ended_cost / sharing
    return float(cost + penalty if running_on < network.required[leg, start].running_on else cost)


@lean_kernel
def count_running_on(network: Network, slots: Records, leg: int, start: int, change: int, penalty: float) -> float:
    """Count a unit in or out of those that run straight on; returns the change in cost."""
    others = slots[leg, start].running_on + min(change, 0)
    slots[leg, start].running_on += change
    return -change * stopping_cost(network, others, leg, start, penalty, 1)


@lean_kernel
def joining_cost(network: Network, link: int, others: int) -> float:
    """For the crew that one more unit needs on a deadhead, if those of the others have no room for it."""
    share = network.crew_share
    crews = math.ceil(share * (others + 1) - TOLERANCE) - math.ceil(share * others - TOLERANCE)
    return float(crews * network.links[link].crew_cost)


@lean_kernel
def count_deadhead(network: Network, deadheading: Ints, link: int, start: int, change: int) -> float:
    """Count a unit in or out of those that start the link; returns the change in cost."""
    if start >= network.steps:  # a draft that will be refused
        return 0.0
    others = deadheading[link, start] + min(change, 0)
    deadheading[link, start] += change
    return change * joining_cost(network, link, others)


@lean_kernel
def count_stay(network: Network, standing: Ints, hub: int, first: int, last: int, change: int) -> int:
    """Count a unit in or out of a hub for these steps; returns the change in the units without a space."""
    crowded = 0
    for step in range(first, min(last, network.steps)):
        if standing[hub, step] + min(change, 0) >= network.hubs[hub].spaces:
            crowded += change
        standing[hub, step] += change
    return crowded
