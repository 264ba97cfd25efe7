"""When to move empty, where the cost does not care."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from podline.model.arrays import Ints
from podline.problem.duties import NetworkDuty, crowding, deadhead_crews_cost, units_deadheading, units_standing
from podline.problem.graph import DEADHEAD, TURN
from podline.problem.network import Network, has_street_rules
from podline.problem.replay import END, KIND, PLACE, START, ready_after, whole_day


def retimed(network: Network, duties: Sequence[NetworkDuty], spare_steps: int) -> list[NetworkDuty]:
    """Each unit leaves its depot as late as it can with that much to spare, and later turns and deadheads at once.

    A change is left out if it would break a layover, take another crew or crowd a hub.
    """
    duties, is_free = list(duties), not has_street_rules(network)
    standing, deadheading = units_standing(network, duties), units_deadheading(network, duties)
    stock = np.zeros(len(network.tariffs))
    for number in range(len(duties)):
        for first, last in _empty_stretches(duties[number].activities):
            old = duties[number]
            new = replace(old, activities=_moved(network, old.activities, first, last, spare_steps))
            if not is_free:
                if np.array_equal(new.activities, old.activities):
                    continue
                then_standing = standing + units_standing(network, [new]) - units_standing(network, [old])
                then_empty = deadheading + units_deadheading(network, [new]) - units_deadheading(network, [old])
                if (
                    crowding(network, then_standing) > crowding(network, standing)
                    or deadhead_crews_cost(network, then_empty) > deadhead_crews_cost(network, deadheading)
                    or whole_day(network, new.activities, len(new.activities), new.depot, stock)[2] == math.inf
                ):
                    continue
                standing, deadheading = then_standing, then_empty
            duties[number] = new
    return duties


def _empty_stretches(activities: Ints) -> Iterator[tuple[int, int]]:
    """The positions [first, last) of each row of turns and deadheads."""
    first = 0
    for is_empty, group in groupby(activities[:, KIND].tolist(), lambda kind: kind in (TURN, DEADHEAD)):
        last = first + len(list(group))
        if is_empty:
            yield first, last
        first = last


def _moved(network: Network, activities: Ints, first: int, last: int, spare_steps: int) -> Ints:
    activities = activities.copy()
    stretch = activities[first:last]
    steps, (kind, place) = stretch[:, END] - stretch[:, START], stretch[-1, [KIND, PLACE]]
    can_wait = network.hubs.can_wait[network.links.destination[place] if kind == DEADHEAD else place]
    if first == 0 and last < len(activities):
        start = max(0, activities[last, START] - steps.sum() - (spare_steps if can_wait else 0))
    elif first > 0 and can_wait:
        start = activities[first - 1, END]
        if stretch[0, KIND] == DEADHEAD:
            start = max(start, ready_after(network, activities, first))
    else:
        return activities
    stretch[:, END] = start + steps.cumsum()
    stretch[:, START] = stretch[:, END] - steps
    return activities
