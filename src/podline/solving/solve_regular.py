"""`solve(regular=True)`: a plan whose timetable can be printed.

A short free solve gives the lower bound, the size of the fleet, and what a unit costs for each minute in service. At
that price two regular timetables are drawn up: one with the same headways both ways, and one in which each direction
has its own. Each is planned briefly as a kept timetable, and the better gets the rest of the time.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from podline.methods.common.base_job import BaseJob, Limits
from podline.methods.common.job import Job
from podline.methods.common.result import NoPlanError, Regularity, RegularPeriod, Status
from podline.methods.regular.interval_costs import TripPrices
from podline.methods.regular.timetables import Timetable, held_to, regular_timetable
from podline.model.case import Case
from podline.model.check import check
from podline.model.cost import plan_cost
from podline.model.errors import InputError
from podline.model.infeasibility import plain_obstacle
from podline.model.plan import Plan
from podline.model.trips.trip_case import TripCase
from podline.problem.duties import NetworkDuty
from podline.problem.plans import duties_of
from podline.worstcase.adversary import WorstCase

# Shares of the limit.
_FREE_SHARE, _TRIAL_SHARE = 0.25, 0.1
# Of the free plan's fleet. Left alone, the search piles up units at one end of a line rather than send them back.
_MOST_FLEET_SHARE = 1.1
# Of the free plan's cost. Above it, that limit on the fleet may be to blame.
_SUSPECT_COST_SHARE = 1.1
# If there is still no plan, the fleet or the posts may be too few. Dearer trips then give sparser timetables.
_PRICE_FACTORS = (4, 30)


def refuse_unless_free(case: Case | TripCase, method: str, start_from: Plan | None) -> None:
    """A regular solve must be free to choose the timetable."""
    if isinstance(case, TripCase) or case.settings.operations.keep_timetable:
        raise InputError("--regular chooses a timetable, but this case keeps its own")
    if method != "auto":
        raise InputError(f"--regular works with the method auto, not with '{method}'")
    if start_from is not None:
        raise InputError("--regular draws up its own timetable, so it cannot start from a plan")


class _Trial(NamedTuple):
    timetable: Timetable
    most_units: int | None


class RegularJob(BaseJob):
    """Its plans are regular, and its lower bound holds for every plan of the case."""

    def __init__(self, case: Case, limits: Limits, run: Callable[[Job], Status]) -> None:
        """`run` solves one stage."""
        super().__init__(limits)
        self.case, self._run = case, run
        self._best_trial: _Trial | None = None
        self._tried: list[_Trial] = []
        self._free_cost: float | None = None

    def work(self) -> Status:
        free = _Stage(self, self.case, _FREE_SHARE, None)
        status = self._run(free)
        if status in (Status.INFEASIBLE, Status.NOTHING_CAN_RUN) and free.best_plan() is None:
            return status
        self._free_cost = free.best_cost if free.best_cost < math.inf else None
        prices, most_units = _trip_prices(self.case, free.best_plan()), _most_units(self.case, free.best_plan())
        for round_trips in (True, False):
            self._try(prices, round_trips, most_units)
        if self.upper_bound >= _SUSPECT_COST_SHARE * free.best_cost:
            self._try(prices, True, self.case.settings.fleet.max_units)
        for factor in _PRICE_FACTORS:
            if self._best_trial is None:
                dearer = TripPrices(*(factor * price for price in prices))
                self._try(dearer, True, self.case.settings.fleet.max_units)
        if not self._tried:
            if self.cancelled.is_set():
                return Status.INTERRUPTED
            raise NoPlanError(
                "no regular timetable was found that keeps this case's headways within its day; solve it without "
                "--regular, or loosen headways.csv",
                Status.CONVERGED,
            )
        share = max(_TRIAL_SHARE, 1 - _FREE_SHARE - _TRIAL_SHARE * len(self._tried))
        status = self._plan(self._best_trial or self._tried[-1], share, until_the_end=True)
        # What the last stage proves holds for its own timetable alone.
        limited = status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT)
        return self.reason_to_stop() or (status if limited else Status.CONVERGED)

    def _try(self, prices: TripPrices, round_trips: bool, most_units: int | None) -> None:
        if self.cancelled.is_set() or (self._tried and self.reason_to_stop()):
            return
        timetable = regular_timetable(self.case, prices, round_trips)
        if timetable is not None and (trial := _Trial(timetable, most_units)) not in self._tried:
            self._tried.append(trial)
            self._plan(trial, _TRIAL_SHARE)

    def _plan(self, trial: _Trial, share: float, until_the_end: bool = False) -> Status:
        case = held_to(self.case, trial.timetable).with_settings({"fleet.max_units": trial.most_units})
        if obstacle := plain_obstacle(case):
            self.closest_attempt = self.closest_attempt or f"with a regular timetable, {obstacle}"
            return Status.INFEASIBLE
        stage = _Stage(self, case, share, trial, until_the_end)
        if trial is self._best_trial and self._best:
            stage.start_duties = duties_of(case, stage.network, self._best[0])
        status = self._run(stage)
        self.closest_attempt = stage.closest_attempt or self.closest_attempt
        return status

    def adopt(self, plan: Plan, trial: _Trial) -> None:
        with self._lock:
            if plan.summary and plan.summary.upper_bound < self.upper_bound:
                summary = replace(plan.summary, lower_bound=0)
                if violations := check(self.case, replace(plan, summary=summary)).violations:
                    raise RuntimeError(f"Podline made a plan that breaks a rule; please report it. {violations[0]}")
                self._best, self._best_trial = (plan, summary), trial

    def regularity(self) -> Regularity:
        """Of the best plan."""
        minute, step_minutes = self.case.settings.horizon.minute, self.case.settings.horizon.step_minutes
        periods = tuple(
            RegularPeriod(line, direction, minute(period.first), minute(period.last), period.headway * step_minutes)
            for (line, direction), periods in (self._best_trial.timetable if self._best_trial else {}).items()
            for period in periods
        )
        return Regularity(periods, self._free_cost)


class _Stage(Job):
    """One solve within a regular one. The free stage passes on its bounds, and every other its plans."""

    def __init__(
        self, whole: RegularJob, case: Case, share: float, trial: _Trial | None, until_the_end: bool = False
    ) -> None:
        seconds, iterations = whole.limits.time_limit, whole.limits.iterations
        if seconds is not None:
            seconds = max(whole.seconds_left, seconds * _TRIAL_SHARE) if until_the_end else seconds * share
        iterations = None if iterations is None else math.ceil(iterations * share)
        super().__init__(case, replace(whole.limits, time_limit=seconds, iterations=iterations))
        self._whole, self._trial, self.cancelled = whole, trial, whole.cancelled

    def offer(self, duties: Sequence[NetworkDuty], worst: WorstCase | None = None) -> float:
        cost = super().offer(duties, worst)
        if self._trial is not None and cost < self._whole.upper_bound and (plan := self.best_plan()):
            self._whole.adopt(plan, self._trial)
        return cost

    def prove(self, lower_bound: float) -> None:
        super().prove(lower_bound)
        if self._trial is None:
            self._whole.prove(lower_bound)


def _trip_prices(case: Case, free: Plan | None) -> TripPrices:
    """A unit's price is all that the free plan pays besides its crews, over the steps that its units are in service."""
    costs, minutes, weight = case.settings.costs, case.settings.horizon.step_minutes, case.settings.weights.operator
    unit = weight * (costs.per_running_minute * minutes + costs.per_unit / costs.capital_days / case.steps)
    if free and (
        steps := sum(run.end - run.start for duty in free.units for run in duty.activities if run.kind == "run")
    ):
        cost = plan_cost(case, free)
        unit = (cost.operator - cost.crew - cost.ended_trips - cost.uncoupling) / steps
    return TripPrices(unit, weight * costs.per_vehicle_minute * minutes)


def _most_units(case: Case, free: Plan | None) -> int | None:
    limits = case.settings.fleet
    if free is None or not any(duty.activities for duty in free.units):
        return limits.max_units
    most = limits.vehicle_units * math.ceil(_MOST_FLEET_SHARE * free.fleet / limits.vehicle_units)
    return most if limits.max_units is None else min(most, limits.max_units)
