"""The demand of random days, inside the uncertainty set and beyond it.

A case's `passengers` is the mean of its days, and its `deviation` how far a busy day lies above that, chance included.
Days that resemble those therefore have lulls as well as surges, and must not count chance a second time.
"""

import math
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from podline.analysis.simulation.courses import SimulatedCourse
from podline.analysis.simulation.journey_flows import Flows, estimate_flows
from podline.model.arrays import TOLERANCE, Floats, Ints
from podline.model.case import Case, Heading
from podline.model.demand import spread_demand

SURGE_MINUTES = 30
# A deviation is read as reaching this quantile of the days, as that of an import does by default.
DEVIATION_QUANTILE = 0.9
# The share of the variance of surges and lulls that is common to the whole day, as that of the weather is.
WHOLE_DAY_SHARE = 0.5
# Flows are cut to this length, so that a surge can raise a part of one.
_PIECE_MINUTES = SURGE_MINUTES / 2
_STANDARD_DEVIATIONS = NormalDist().inv_cdf(DEVIATION_QUANTILE)


class RandomDays:
    """Draws each course's flows for a day. Riders are then drawn from those."""

    def __init__(
        self, case: Case, courses: Mapping[Heading, SimulatedCourse], nominal: Mapping[Heading, Flows]
    ) -> None:
        self._case, self._courses = case, courses
        self._pieces = {heading: flows.cut(_PIECE_MINUTES) for heading, flows in nominal.items()}
        self._swing = deviation_beyond_chance(case)

    def inside(self, random: np.random.Generator) -> dict[Heading, Flows]:
        return self._flows(swings_inside(self._case, self._courses, random) * self._swing)

    def beyond(self, random: np.random.Generator) -> dict[Heading, Flows]:
        return self._flows(raised_beyond(self._case, self._courses, random) * self._case.grid.deviation)

    def _flows(self, change: Floats) -> dict[Heading, Flows]:
        """The nominal flows, with the load on each [segment, step] changed by about that much.

        The journeys of the case grow and shrink. Estimating new ones from an uneven change would make many short rides.
        """
        case, flows = self._case, {}
        unridden = case.grid.nominal <= TOLERANCE
        on_ridden, on_unridden = np.where(unridden, 0, change), np.where(unridden, change.clip(0), 0)
        for heading, course in self._courses.items():
            pieces = self._pieces[heading]
            more, usual = (_met_on_the_way(case, course, pieces, loads) for loads in (on_ridden, case.grid.nominal))
            growth = np.divide(more, usual, out=np.zeros_like(more), where=usual > TOLERANCE)
            flows[heading] = pieces._replace(passengers=pieces.passengers * np.maximum(1 + growth, 0))
            if on_unridden[course.rows].any():
                flows[heading] = flows[heading].joined(estimate_flows(case, course, on_unridden))
        return flows


def deviation_beyond_chance(case: Case) -> Floats:
    """By [segment, step], what Poisson arrivals leave unexplained of each row's deviation. Variances add."""
    rows = (
        row._replace(deviation=math.sqrt(max(0, row.deviation**2 - _STANDARD_DEVIATIONS**2 * row.passengers)))
        for row in case.demand
        if row.deviation
    )
    return spread_demand(rows, case.segment_index, len(case.segments), case.settings.horizon).deviation


def swings_inside(case: Case, courses: Mapping[Heading, SimulatedCourse], random: np.random.Generator) -> Floats:
    """A ζ from −1 to 1 with a mean of 0. Its surges keep both budgets, and so do its lulls."""
    whole_day = math.sqrt(WHOLE_DAY_SHARE) * random.standard_normal()
    periods, count = _periods(case, courses, random)
    levels = whole_day + math.sqrt(1 - WHOLE_DAY_SHARE) * random.standard_normal(count)
    swings = np.clip(levels / _STANDARD_DEVIATIONS, -1, 1)[periods] * (case.grid.deviation > 0)
    return _within_budgets(case, swings.clip(0)) - _within_budgets(case, (-swings).clip(0))


def raised_beyond(case: Case, courses: Mapping[Heading, SimulatedCourse], random: np.random.Generator) -> Floats:
    """A ζ that heeds no budget: between 1 and 2 everywhere, all day."""
    periods, count = _periods(case, courses, random)
    return np.asarray(1 + random.random(count)[periods])


def _within_budgets(case: Case, raised: Floats) -> Floats:
    budgets = case.settings.uncertainty
    raised *= np.minimum(1, budgets.steps_per_segment / np.maximum(raised.sum(axis=1, keepdims=True), TOLERANCE))
    for rows in case.segment_ranges.values():
        line = raised[rows.start : rows.stop]
        line *= np.minimum(1, budgets.segments_per_step / np.maximum(line.sum(axis=0), TOLERANCE))
    return raised


def _periods(case: Case, courses: Mapping[Heading, SimulatedCourse], random: np.random.Generator) -> tuple[Ints, int]:
    """The period of each [segment, step], and how many there are. A period travels down the line with its riders."""
    length = case.settings.horizon.whole_steps(SURGE_MINUTES)
    periods, count = np.empty(case.grid.nominal.shape, np.int64), 0
    for course in courses.values():
        at_first_stop = np.arange(case.steps) + (course.lags[-1] - course.lags)[:, None]
        periods[course.rows] = count + (at_first_stop + random.integers(length)) // length
        count = int(periods[course.rows].max()) + 1
    return periods, count


def _met_on_the_way(case: Case, course: SimulatedCourse, flows: Flows, loads: Floats) -> Floats:
    """For each flow, the sum of these loads over the segments that it rides, in the steps in which it rides them."""
    horizon, lead = case.settings.horizon, int(course.lags[-1])
    # With each segment moved back by its lag a flow covers a rectangle, which a summed-area table adds up.
    table = np.zeros((len(course.lags) + 1, lead + case.steps + 1))
    for row, (lag, load) in enumerate(zip(course.lags, loads[course.rows], strict=True), 1):
        table[row, 1 + lead - lag : 1 + lead - lag + case.steps] = load
    table = table.cumsum(axis=0).cumsum(axis=1)
    start, end = ((minute - horizon.start_minute) / horizon.step_minutes for minute in (flows.start, flows.end))
    first, last = (
        steps.clip(0, case.steps).astype(np.int64) + lead - course.lags[flows.origin]
        for steps in (np.floor(start + TOLERANCE), np.ceil(end - TOLERANCE))
    )
    until_last = table[flows.destination, last] - table[flows.origin, last]
    return np.asarray(until_last - table[flows.destination, first] + table[flows.origin, first])
