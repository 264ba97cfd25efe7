"""The riders of one day: evenly spread, or drawn at random."""

import math
from typing import NamedTuple

import numpy as np

from podline.model.arrays import Floats, Ints
from podline.model.case import Case
from podline.model.line import DIRECTIONS
from podline.simulation.flows import Flows, minutes_from_first_stop, segment_rows

SURGE_MINUTES = 30
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class Riders(NamedTuple):
    """One direction's riders, or equal parts of riders. Stops are positions in that direction."""

    origin: Ints
    destination: Ints
    minute: Floats
    """When each reaches the origin."""


def even_riders(flows: Flows, parts_per_rider: float) -> Riders:
    """Each flow as a steady stream. What rounding takes from one flow goes to the next, so that totals are kept."""
    ends = np.rint(flows.passengers.cumsum() * parts_per_rider).astype(np.int64)
    counts = np.diff(ends, prepend=0)
    flow = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(flow)) - (ends - counts)[flow]
    # Flows that start together are staggered, or their riders would all come in the same instant.
    return _riders(flows, flow, (rank + (0.5 + flow * _GOLDEN_RATIO) % 1) / counts[flow])


def random_riders(flows: Flows, parts_per_rider: float, random: np.random.Generator) -> Riders:
    """Poisson arrivals at each flow's rate."""
    flow = np.repeat(np.arange(len(flows.passengers)), random.poisson(flows.passengers * parts_per_rider))
    return _riders(flows, flow, random.random(len(flow)))


def _riders(flows: Flows, flow: Ints, elapsed_share: Floats) -> Riders:
    minute = flows.start[flow] + elapsed_share * (flows.end - flows.start)[flow]
    return Riders(flows.origin[flow], flows.destination[flow], minute)


def raised_inside(case: Case, random: np.random.Generator) -> Floats:
    """A ζ within both budgets: surges in full at random times, until each segment has used its steps."""
    budgets = case.settings.uncertainty
    length = max(1, min(_surge_steps(case), budgets.steps_per_segment))
    raised = np.zeros_like(case.grid.nominal)
    for segment, priority in enumerate(_along_the_line(case, length, random)):
        steps = np.flatnonzero(case.grid.deviation[segment])
        raised[segment, steps[np.argsort(priority[steps], kind="stable")[: budgets.steps_per_segment]]] = 1
    raised *= np.minimum(1, budgets.segments_per_step / np.maximum(raised.sum(axis=0), 1))
    return raised


def raised_beyond(case: Case, random: np.random.Generator) -> Floats:
    """A ζ that heeds no budget: between 1 and 2 everywhere, all day."""
    return 1 + _along_the_line(case, _surge_steps(case), random)


def _surge_steps(case: Case) -> int:
    return case.settings.horizon.whole_steps(SURGE_MINUTES)


def _along_the_line(case: Case, length: int, random: np.random.Generator) -> Floats:
    """Draws from [0, 1) by [segment, step]. Each holds for `length` steps and travels down the line with its riders."""
    drawn = np.empty_like(case.grid.nominal)
    for direction in DIRECTIONS:
        lags = np.rint(minutes_from_first_stop(case, direction) / case.settings.horizon.step_minutes).astype(np.int64)
        lags = np.minimum(lags, case.steps)
        period = (np.arange(case.steps) + (lags[-1] - lags)[:, None] + random.integers(length)) // length
        drawn[segment_rows(case, direction)] = random.random(period.max() + 1)[period]
    return drawn
