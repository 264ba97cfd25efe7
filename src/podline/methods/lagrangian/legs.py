"""Each leg's cheapest timetable, at given prices of units, vehicles and passengers left behind.

A timetable is a path over instants. The headway from instant s to a departure of n units at instant t costs

    waiting + vehicle[t] + n · unit[t] + Σ over segments of excess · (δ[t] if excess > 0 else credit)

where excess = arrivals - n · seats, δ is the price of leaving one passenger behind, and
credit = max(0, δ[s] - (clock[t] - clock[s])). A headway may end with n = 0 only at the end of the day, or if it is
`span` long: longer ones are chains of those. A headway of one step is raised in full or not at all, by chance, and
costs the mean of the two.
"""

import math

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.methods.lagrangian.headway_costs import HeadwayTables
from podline.model.arrays import Floats


def cheapest_timetable(headways: HeadwayTables, leg: int, price: Floats, behind: Floats) -> float:
    """In double precision. price: by [unit or vehicle, leg, start]. behind: δ by [segment, span + instant]."""
    return _cheapest_path(headways, leg, price, behind, np.empty(headways.span), np.empty(behind.shape[1]))


@lean_kernel
def _cheapest_path(
    headways: HeadwayTables, leg: int, price: Floats, behind: Floats, cost: Floats, to_instant: Floats
) -> float:
    span, instants = headways.span, headways.waiting.shape[1]
    for column in range(len(to_instant)):
        to_instant[column] = 0.0 if column == span else math.inf
    for instant in range(1, instants):
        for count in range(headways.fewest_units[leg, instant], headways.most_units[leg, instant] + 1):
            lanes = span if count or instant == instants - 1 else 1
            bought = count * price[0, leg, instant - 1] + price[1, leg, instant - 1] if count else 0.0
            for lane in range(lanes):
                cost[lane] = to_instant[instant + lane] + headways.waiting[leg, instant, lane] + bought
            for segment in range(headways.leg_segments[leg], headways.leg_segments[leg + 1]):
                now, here = headways.clock[segment, span + instant], behind[segment, span + instant]
                for lane in range(lanes):
                    excess = headways.arrivals[segment, instant, lane] - count * headways.seats
                    credit = max(0.0, behind[segment, instant + lane] + headways.clock[segment, instant + lane] - now)
                    step_deviation, chance = (
                        headways.step_deviation[segment, instant] if lane == span - 1 else 0.0,
                        headways.chance[segment, instant],
                    )
                    calm = excess - chance * step_deviation
                    over = chance * max(0.0, calm + step_deviation) + (1 - chance) * max(0.0, calm)
                    cost[lane] += excess * credit + over * (here - credit)
            for lane in range(lanes):
                to_instant[span + instant] = min(to_instant[span + instant], cost[lane])
    return float(to_instant[-1])
