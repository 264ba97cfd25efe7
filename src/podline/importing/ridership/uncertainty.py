"""The deviation and the budgets that several days of loads show. Loads are by [day, segment, period]."""

import math
from typing import NamedTuple

import numpy as np

from podline.model.arrays import Floats


class Budgets(NamedTuple):
    steps_per_segment: int
    segments_per_step: int
    heaviest: float
    """No scenario within the budgets has more segment-passengers than this."""


def observed_deviation(loads: Floats, quantile: float) -> Floats:
    above: Floats = np.quantile(loads, quantile, axis=0) - loads.mean(axis=0)
    return above.clip(0)


def observed_budgets(loads: Floats, deviation: Floats, steps_per_period: float, quantile: float) -> Budgets:
    """The least budgets that add as many riders as a busy day does, on each segment and in each period.

    A real day is above the mean in some periods and below it in others, but a scenario only adds. Budgets that held
    every surge of a day, without its lulls, would allow days far busier than any seen; so it is the net excess that
    counts. Weibull's quantile is the one that a further day stays below with that probability.
    """
    excess = loads - loads.mean(axis=0)
    needs, supplies = [], []
    for axis in (1, 0):
        busy = np.quantile(excess.sum(axis=axis + 1), quantile, axis=0, method="weibull").clip(0).sum()
        supply = np.append(0, np.sort(deviation.T if axis == 0 else deviation)[:, ::-1].sum(axis=0).cumsum())
        supply = supply[: int(supply.argmax()) + 1]
        needs.append(max(float(np.interp(busy, supply, np.arange(len(supply)))), 1) if supply.any() else 0)
        supplies.append(supply)
    steps, segments = math.ceil(needs[0] * steps_per_period - 1e-6), math.ceil(needs[1] - 1e-6)
    allowed = (
        np.interp(budget, np.arange(len(supply)), supply)
        for budget, supply in zip((steps / steps_per_period, segments), supplies, strict=True)
    )
    return Budgets(steps, segments, float(loads.mean(axis=0).sum() + min(allowed)))
