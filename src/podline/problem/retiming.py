"""When to move empty, where the cost does not care."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from podline.model.arrays import TOLERANCE, Floats, Ints
from podline.problem.duties import NetworkDuty, units_deadheading, units_standing
from podline.problem.graph import DEADHEAD, TURN
from podline.problem.network import Network, crews_for, has_street_rules
from podline.problem.replay import END, KIND, PLACE, START, ready_after, whole_day


def retimed(network: Network, duties: Sequence[NetworkDuty], spare_steps: int) -> list[NetworkDuty]:
    """Each unit leaves its depot as late as it can with that much to spare, and later turns and deadheads at once.

    A change is left out if it would break a layover, take another crew or crowd a hub.
    """
    duties, street = list(duties), _Street(network, duties) if has_street_rules(network) else None
    for number in range(len(duties)):
        for first, last in _empty_stretches(duties[number].activities):
            old = duties[number]
            new = replace(old, activities=_moved(network, old.activities, first, last, spare_steps))
            if street is None or street.exchange(old, new, slice(first, last)):
                duties[number] = new
    return duties


class _Street:
    """Who stands where, and who deadheads together."""

    def __init__(self, network: Network, duties: Sequence[NetworkDuty]) -> None:
        self._network, self._stock = network, np.zeros(len(network.tariffs))
        self._standing, self._deadheading = units_standing(network, duties), units_deadheading(network, duties)
        self._spaces, self._crew_cost = network.hubs.spaces, network.links.crew_cost

    def exchange(self, old: NetworkDuty, new: NetworkDuty, changed: slice) -> bool:
        """Count one in place of the other, unless that is any worse; says whether it did."""
        if np.array_equal(old.activities[changed], new.activities[changed]):
            return False
        if whole_day(self._network, new.activities, len(new.activities), new.depot, self._stock)[2] == math.inf:
            return False
        if (self._count(old, changed, -1) + self._count(new, changed, 1) <= TOLERANCE).all():
            return True
        self._count(new, changed, -1)
        self._count(old, changed, 1)
        return False

    def _count(self, duty: NetworkDuty, changed: slice, change: int) -> Floats:
        """In (+1) or out (-1); returns the changes in the units without a space, and in the cost of crews."""
        crowded, cost = 0, 0.0
        for hub, first, last in duty.stays(self._network):
            standing = self._standing[hub, first:last]
            crowded += change * int(np.count_nonzero(standing + min(change, 0) >= self._spaces[hub]))
            standing += change
        for kind, link, start, _ in duty.activities[changed].tolist():
            if kind == DEADHEAD:
                before, after = crews_for(self._network, self._deadheading[link, start] + np.array([0, change]))
                self._deadheading[link, start] += change
                cost += self._crew_cost[link] * (after - before)
        return np.array([crowded, cost])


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
