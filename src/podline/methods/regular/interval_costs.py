"""What each interval between two trips of one direction would cost, if every trip ran the whole line.

These are estimates, for choosing a timetable. They take a unit to cost the same for every minute in service, and a
rider who is left behind to get on the next trip. No plan's cost and no bound rests on them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from podline.model.arrays import Floats, Ints
from podline.model.case import Case, Heading
from podline.model.line import Leg
from podline.model.service import headway_windows

_OVERLOAD_STEPS = 30


class IntervalCosts(NamedTuple):
    """By the step in which a trip leaves the first stop. What would break a rule costs infinity."""

    first: Floats
    """The day's first trip, and the wait for it."""
    later: Floats
    """By [headway, step]: a trip that leaves that long after the one before, and the wait for it."""
    last: Floats
    """The riders who come after the day's last trip."""
    no_service: float

    def with_return(self, back: "IntervalCosts", offset: int) -> "IntervalCosts":
        """For round trips, whose second half leaves `offset` steps after the first."""

        def plus(ours: Floats, theirs: Floats) -> Floats:
            shifted = np.full_like(theirs, np.inf)
            shifted[..., : max(0, theirs.shape[-1] - offset)] = theirs[..., offset:]
            return ours + shifted

        return IntervalCosts(
            plus(self.first, back.first),
            plus(self.later, back.later),
            plus(self.last, back.last),
            self.no_service + back.no_service,
        )


class TripPrices(NamedTuple):
    """For a step in service, with the operator's weight."""

    unit: float
    crew: float


def interval_costs(
    case: Case, heading: Heading, headways: Sequence[int], prices: TripPrices, reach: dict[Leg, range]
) -> IntervalCosts:
    """`reach` says when a unit can start each leg."""
    steps, deadlines = case.steps, _deadlines(case, heading)
    first, last, later, no_service = np.zeros(steps), np.zeros(steps), np.zeros((len(headways), steps)), 0.0
    starts, possible = np.arange(steps), np.ones(steps, dtype=bool)
    for leg in case.courses[heading]:
        possible &= (starts >= reach[leg].start) & (starts < reach[leg].stop)
        starts = np.minimum(starts, steps - 1)
        runs = [case.run(leg, start) for start in starts.tolist()]
        ends = np.array([run.end for run in runs])
        riders = _LegRiders(case, leg, np.array([run.served_steps for run in runs]).T, prices, ends - starts)
        deadline = deadlines[leg]
        first += np.where(starts <= deadline[-1], riders.trip_cost(None, max(headways)), np.inf)
        last += np.where(np.isinf(deadline[starts]), riders.left_after(), np.inf)
        no_service += riders.never_served if np.isinf(deadline[-1]) else np.inf
        for row, headway in zip(later, headways, strict=True):
            before = np.maximum(np.arange(steps) - headway, 0)
            row += np.where(starts <= deadline[starts[before]], riders.trip_cost(before, headway), np.inf)
        starts = ends
    first[~possible] = later[:, ~possible] = np.inf
    return IntervalCosts(first, later, last, no_service)


def _deadlines(case: Case, heading: Heading) -> dict[Leg, Floats]:
    """By the step of a start of the leg: the last step in which the next may be. The final entry is for the first."""
    window_ends = {leg: np.full(case.steps + 1, np.inf) for leg in case.courses[heading]}
    for windows in headway_windows(case):
        if (ends := window_ends.get(windows.leg)) is not None:
            starts = np.array([start for start in windows.starts if 0 <= start < case.steps], dtype=np.int64)
            ends[starts] = np.minimum(ends[starts], starts + windows.width - 1)
    return {leg: np.roll(np.minimum.accumulate(ends[::-1])[::-1], -1) for leg, ends in window_ends.items()}


class _LegRiders:
    """Sums over the day of one leg's demand, from which the load and the wait of any interval follow."""

    def __init__(self, case: Case, leg: Leg, served: Ints, prices: TripPrices, run_steps: Ints) -> None:
        """`served` is by [segment of the leg, step in which the trip leaves the line's first stop]."""
        settings, weight = case.settings, case.line_weight(leg.line)
        self._wait_price = weight * settings.weights.waiting * settings.horizon.step_minutes
        self._served, self._unit_cost, self._crew_cost = served, prices.unit * run_steps, prices.crew * run_steps
        self._seats, size = settings.unit.capacity, settings.fleet.vehicle_units
        self._lengths = range(size, settings.unit.max_coupled + 1, size)

        budgets = settings.uncertainty
        share = min(
            1, budgets.steps_per_segment / case.steps, budgets.segments_per_step / len(case.segment_ranges[leg.line])
        )
        nominal, deviation = case.grid.nominal[leg.segments], case.grid.deviation[leg.segments]
        # The worst case raises the first part of each interval, whose riders wait longest.
        waiting, step = nominal + (1 - (1 - share) ** 2) * deviation, np.arange(case.steps)
        stranded = waiting * (self._wait_price * (case.steps - step) + weight * settings.weights.unserved)
        self._load, self._waiting, self._moment, self._stranded = (
            np.take_along_axis(np.cumsum(each, axis=1), served, axis=1)
            for each in (nominal + share * deviation, waiting, waiting * step, stranded)
        )
        self.never_served = float(stranded.sum())

    def trip_cost(self, before: Ints | None, headway: int) -> Floats:
        """By step: with the vehicle's best length, and the wait of those who came since the trip `before`."""

        def since(sums: Floats) -> Floats:
            return sums if before is None else sums - sums[:, before]

        wait = np.maximum(self._served * since(self._waiting) - since(self._moment), 0).sum(axis=0)
        load, left_behind = since(self._load), self._wait_price * headway
        by_length = [
            units * self._unit_cost + left_behind * np.maximum(load - units * self._seats, 0).sum(axis=0)
            for units in self._lengths
        ]
        # A full vehicle of the greatest length leaves its riders to a next one that is probably full too.
        beyond = np.maximum(load - self._lengths[-1] * self._seats, 0).sum(axis=0)
        overload = _OVERLOAD_STEPS * self._wait_price * beyond
        return np.asarray(self._crew_cost + self._wait_price * wait + np.min(by_length, axis=0) + overload)

    def left_after(self) -> Floats:
        return np.asarray(self.never_served - self._stranded.sum(axis=0))
