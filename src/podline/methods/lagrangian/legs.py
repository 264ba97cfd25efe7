"""Each leg's cheapest timetable, at given prices of units, vehicles and passengers left behind.

A timetable is a path over marks. The gap from mark s to a departure of n units at mark t costs

    waiting + vehicle[t] + n · unit[t] + Σ over segments of excess · (δ[t] if excess > 0 else credit)

where excess = arrivals - n · seats, δ is the price of leaving one passenger behind, and
credit = max(0, δ[s] - (clock[t] - clock[s])). A gap may end with n = 0 only at the end of the day, or if it is `span`
long: longer gaps are chains of those. A gap of one step is raised in full or not at all, by chance, and costs the mean
of the two.
"""

import math

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.methods.lagrangian.headway_costs import Gaps
from podline.model.arrays import Floats


def cheapest_timetable(gaps: Gaps, leg: int, price: Floats, behind: Floats) -> float:
    """In double precision. price: by [unit or vehicle, leg, start]. behind: δ by [segment, span + mark]."""
    return _cheapest_path(gaps, leg, price, behind, np.empty(gaps.span), np.empty(behind.shape[1]))


@lean_kernel
def _cheapest_path(gaps: Gaps, leg: int, price: Floats, behind: Floats, cost: Floats, to_mark: Floats) -> float:
    span, marks = gaps.span, gaps.waiting.shape[1]
    for column in range(len(to_mark)):
        to_mark[column] = 0.0 if column == span else math.inf
    for mark in range(1, marks):
        for count in range(gaps.fewest_units[leg, mark], gaps.most_units[leg, mark] + 1):
            lanes = span if count or mark == marks - 1 else 1
            bought = count * price[0, leg, mark - 1] + price[1, leg, mark - 1] if count else 0.0
            for lane in range(lanes):
                cost[lane] = to_mark[mark + lane] + gaps.waiting[leg, mark, lane] + bought
            for segment in range(gaps.leg_segments[leg], gaps.leg_segments[leg + 1]):
                now, here = gaps.clock[segment, span + mark], behind[segment, span + mark]
                for lane in range(lanes):
                    excess = gaps.arrivals[segment, mark, lane] - count * gaps.seats
                    credit = max(0.0, behind[segment, mark + lane] + gaps.clock[segment, mark + lane] - now)
                    stake, chance = gaps.stake[segment, mark] if lane == span - 1 else 0.0, gaps.chance[segment, mark]
                    calm = excess - chance * stake
                    over = chance * max(0.0, calm + stake) + (1 - chance) * max(0.0, calm)
                    cost[lane] += excess * credit + over * (here - credit)
            for lane in range(lanes):
                to_mark[span + mark] = min(to_mark[span + mark], cost[lane])
    return float(to_mark[-1])
