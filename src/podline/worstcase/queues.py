"""The segments' queues: their cost, and what one more passenger would add to it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from podline.kernels.compile import kernel
from podline.model.arrays import Floats, Ints
from podline.model.case import Case


class Riders(NamedTuple):
    """Demand by [segment, step], what it costs to keep it waiting, and the adversary's budgets."""

    nominal: Floats
    deviation: Floats
    """Zero throughout where a budget is zero."""
    wait_cost: float
    """Of one passenger in one queue for one step."""
    unserved_cost: float
    steps_per_segment: int
    segments_per_step: int
    """Each line has this budget to itself."""
    line_segments: Ints
    """Line l has the segments from line_segments[l] up to line_segments[l + 1]."""


def riders_of(case: Case) -> Riders:
    weights, budget, grid = case.settings.weights, case.settings.uncertainty, case.grid
    uncertain = budget.steps_per_segment > 0 and budget.segments_per_step > 0
    return Riders(
        nominal=grid.nominal,
        deviation=grid.deviation * uncertain,
        wait_cost=float(weights.waiting * case.settings.horizon.step_minutes),
        unserved_cost=float(weights.unserved),
        steps_per_segment=min(budget.steps_per_segment, case.steps),
        segments_per_step=min(budget.segments_per_step, len(grid.nominal)),
        line_segments=np.array([0, *(segments.stop for segments in case.segment_ranges.values())]),
    )


def by_line(riders: Riders) -> list[tuple[slice, Riders]]:
    """Each line's segments, and its riders. Nothing joins the worst cases of two lines."""
    return [
        (
            slice(first, last),
            riders._replace(
                nominal=riders.nominal[first:last],
                deviation=riders.deviation[first:last],
                segments_per_step=min(riders.segments_per_step, last - first),
                line_segments=np.array([0, last - first]),
            ),
        )
        for first, last in pairwise(riders.line_segments.tolist())
    ]


def has_demand(riders: Riders) -> bool:
    return bool(riders.nominal.any() or riders.deviation.any())


@kernel
def queue_cost(riders: Riders, seats: Floats, raised: Floats) -> tuple[float, Floats]:
    """The passengers' cost in one scenario, and its dual δ by [segment, step].

    y[t] = max(0, y[t-1] + demand[t] - seats[t]); δ[t] = wait_cost + δ[t+1] where y[t] > 0, and otherwise 0.
    """
    segments, steps = seats.shape
    cost, marginal = 0.0, np.empty((segments, steps))
    for segment in range(segments):
        queue = 0.0
        for step in range(steps):
            demand = riders.nominal[segment, step] + raised[segment, step] * riders.deviation[segment, step]
            queue = max(0.0, queue + demand - seats[segment, step])
            marginal[segment, step] = queue
            cost += riders.wait_cost * queue
        cost += riders.unserved_cost * queue
        later = riders.unserved_cost
        for step in range(steps - 1, -1, -1):
            later = later + riders.wait_cost if marginal[segment, step] > 0 else 0.0
            marginal[segment, step] = later
    return cost, marginal
