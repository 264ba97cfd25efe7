"""The cheapest timetable made of periods with one headway each, by dynamic programming."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from podline.methods.regular.interval_costs import IntervalCosts


class Period(NamedTuple):
    """Trips leave in the steps first, first + headway, …, last. The next period begins with that last trip."""

    first: int
    last: int
    headway: int


def cheapest_periods(
    costs: IntervalCosts, headways: Sequence[int], least_steps: int, change_cost: float
) -> tuple[Period, ...] | None:
    """Each period lasts `least_steps` or more. Empty if no service is cheapest, and None if no timetable is allowed.

    With `within[h, t]` the least cost of a day whose trip at t lies in a period of headway h that is long enough,

        within[h, t] = min(within[h, t − h] + later[h, t],  ended[t − k·h] + the k trips up to t + change_cost)
        ended[t] = min(first[t], min over h of within[h, t])

    where k·h is the shortest such period.
    """
    spacing, steps, rows = np.array(headways), len(costs.first), np.arange(len(headways))
    trips = -(-least_steps // spacing)
    opening = np.full(costs.later.shape, change_cost, dtype=np.float64)
    for row, headway in enumerate(headways):
        for back in range(0, min(trips[row] * headway, steps), headway):
            opening[row, back:] += costs.later[row, : steps - back]
    within, ended = np.full(costs.later.shape, np.inf), costs.first.copy()
    began = np.zeros(costs.later.shape, dtype=np.int64)
    for step in range(steps):
        previous, start = step - spacing, step - trips * spacing
        going_on = np.where(previous >= 0, within[rows, np.maximum(previous, 0)] + costs.later[:, step], np.inf)
        opened = np.where(start >= 0, ended[np.maximum(start, 0)] + opening[:, step], np.inf)
        within[:, step] = np.minimum(going_on, opened)
        began[:, step] = np.where(going_on <= opened, began[rows, np.maximum(previous, 0)], start)
        ended[step] = min(ended[step], within[:, step].min())

    whole_day = within.min(axis=0) + costs.last
    step = int(whole_day.argmin())
    if costs.no_service <= whole_day[step]:
        return () if costs.no_service < math.inf else None
    periods: list[Period] = []
    while not periods or ended[step] < costs.first[step]:
        row = int(within[:, step].argmin())
        periods.append(Period(int(began[row, step]), step, headways[row]))
        step = periods[-1].first
    return tuple(reversed(periods))


def departure_steps(periods: Sequence[Period]) -> list[int]:
    return sorted({step for period in periods for step in range(period.first, period.last + 1, period.headway)})
