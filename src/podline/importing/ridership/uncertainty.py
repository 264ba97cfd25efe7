"""The deviation and the budgets that several days of loads show."""

import math
from typing import NamedTuple

import numpy as np

from podline.importing.ridership.balancing import ratio
from podline.model.arrays import Floats


class Budgets(NamedTuple):
    steps_per_segment: int
    segments_per_step: int
    days_covered: int
    share_beyond: float
    """Of all segment-passengers, those above nominal plus deviation, which no budget covers."""


def observed_deviation(loads: Floats, quantile: float) -> Floats:
    above: Floats = np.quantile(loads, quantile, axis=0) - loads.mean(axis=0)
    return above.clip(0)


def observed_budgets(loads: Floats, deviation: Floats, steps_per_period: float, quantile: float) -> Budgets:
    """The budgets that hold that quantile of the days, given loads by [day, segment, period].

    A day's ζ is its excess over the mean as a share of the deviation, between 0 and 1.
    """
    excess = loads - loads.mean(axis=0)
    zeta = np.clip(ratio(excess, np.where(deviation > 1e-6, deviation, 0)), 0, 1)
    needs = zeta.sum(axis=2).max(axis=1) * steps_per_period, zeta.sum(axis=1).max(axis=1)
    steps, segments = (math.ceil(np.quantile(need, quantile, method="inverted_cdf") - 1e-6) for need in needs)
    covered = (needs[0] <= steps + 1e-6) & (needs[1] <= segments + 1e-6)
    return Budgets(steps, segments, int(covered.sum()), float(np.maximum(excess - deviation, 0).sum() / loads.sum()))
