"""What the method for a case of trips is handed: the case, the limits, and a place to report plans and bounds."""

import math
from dataclasses import replace

from podline.methods.common.base_job import BaseJob, Limits, first_few
from podline.model.check_duty import Violation
from podline.model.plan import Plan, Summary
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_check import check_trips


class TripJob(BaseJob):
    """One solve of a case of trips."""

    def __init__(self, case: TripCase, limits: Limits, start_plan: Plan | None = None) -> None:
        super().__init__(limits)
        self.case = case
        self.start_plan = start_plan
        """A plan that obeys every rule, if the user gave one to improve on."""
        self.last_violations: tuple[Violation, ...] = ()
        """Those of the last plan that was refused."""

    def offer(self, plan: Plan) -> float:
        """Report a plan; it is checked and kept if it is the best so far. Returns its cost.

        That is infinite if it breaks a rule.
        """
        plan = replace(plan, summary=None, origin=None, format=2)
        audit = check_trips(self.case, plan)
        with self._lock:
            if audit.violations:
                self.last_violations = audit.violations
                if self._best is None and len(audit.violations) <= self._fewest_faults:
                    self._fewest_faults, self.closest_attempt = len(audit.violations), first_few(audit.violations)
                return math.inf
            if audit.cost < self.upper_bound:
                self._best = plan, Summary(audit.cost, audit.cost, 0.0)
        return audit.cost
