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
    wait_cost: Floats
    """By segment: of one passenger in its queue for one step. It is the same along a line."""
    unserved_cost: Floats
    """By segment."""
    steps_per_segment: int
    segments_per_step: int
    """Each line has this budget to itself."""
    line_segments: Ints
    """Line l has the segments from line_segments[l] up to line_segments[l + 1]."""


def riders_of(case: Case) -> Riders:
    weights, budget, grid = case.settings.weights, case.settings.uncertainty, case.grid
    uncertain = budget.steps_per_segment > 0 and budget.segments_per_step > 0
    line_weight = np.array([case.line_weight(segment.line) for segment in case.segments], dtype=float)
    return Riders(
        nominal=grid.nominal,
        deviation=grid.deviation if uncertain else np.zeros_like(grid.deviation),
        wait_cost=line_weight * (weights.waiting * case.settings.horizon.step_minutes),
        unserved_cost=line_weight * weights.unserved,
        steps_per_segment=min(budget.steps_per_segment, case.steps),
        segments_per_step=min(budget.segments_per_step, len(grid.nominal)),
        line_segments=np.array([0, *(segments.stop for segments in case.segment_ranges.values())]),
    )


def on_segments(riders: Riders, segments: slice | Ints) -> Riders:
    """The tables by segment for these alone; `line_segments` is left to the caller."""
    return riders._replace(
        nominal=riders.nominal[segments],
        deviation=riders.deviation[segments],
        wait_cost=riders.wait_cost[segments],
        unserved_cost=riders.unserved_cost[segments],
    )


def by_line(riders: Riders) -> list[tuple[slice, Riders]]:
    """Each line's segments, and its riders. Nothing joins the worst cases of two lines."""
    return [
        (
            slice(first, last),
            on_segments(riders, slice(first, last))._replace(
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
        queue, wait_cost = 0.0, riders.wait_cost[segment]
        for step in range(steps):
            demand = riders.nominal[segment, step] + raised[segment, step] * riders.deviation[segment, step]
            queue = max(0.0, queue + demand - seats[segment, step])
            marginal[segment, step] = queue
            cost += wait_cost * queue
        cost += riders.unserved_cost[segment] * queue
        later = riders.unserved_cost[segment]
        for step in range(steps - 1, -1, -1):
            later = later + wait_cost if marginal[segment, step] > 0 else 0.0
            marginal[segment, step] = later
    return cost, marginal
