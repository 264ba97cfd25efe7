"""What every method is handed: the case, the limits, and a place to report plans and bounds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from podline.methods.common.base_job import BaseJob, first_few
from podline.methods.common.base_job import Limits as Limits
from podline.methods.common.options import PaperOptions
from podline.methods.common.result import Status
from podline.methods.common.worst_case_milp import closed_worst_case
from podline.model.case import Case
from podline.model.check import check
from podline.model.cost import raised_cells
from podline.model.plan import Summary
from podline.problem.duties import (
    NetworkDuty,
    crowding,
    idle_duty,
    missed_service,
    operator_cost,
    posts_needed,
    seats_offered,
    units_standing,
)
from podline.problem.network import build_network
from podline.problem.plans import plan_of
from podline.problem.retiming import retimed
from podline.problem.tidy import finished
from podline.worstcase.adversary import Adversary, WorstCase
from podline.worstcase.queues import riders_of

_PULL_OUT_SPARE_MINUTES = 3  # before the first trip, where units can wait for it


class Job(BaseJob):
    """One solve. Its methods may be called from several threads."""

    def __init__(self, case: Case, limits: Limits, paper: PaperOptions | None = None) -> None:
        super().__init__(limits)
        self.case, self.paper = case, paper or PaperOptions()
        self.network, self.riders = build_network(case), riders_of(case)
        self.start_duties: list[NetworkDuty] | None = None
        """Those of the plan to start from, if the user gave one."""
        self.duties: list[NetworkDuty] = []
        """Those of the best plan so far."""
        self.lower_bound = self.network.unit_cost * self.network.fewest_units
        self._adversary = Adversary(self.riders)

    def retimed(self, duties: list[NetworkDuty]) -> list[NetworkDuty]:
        """With their empty runs at the times that `offer` gives them."""
        spare_steps = _PULL_OUT_SPARE_MINUTES // self.case.settings.horizon.step_minutes
        return retimed(self.network, duties, spare_steps) if len(self.network.links) else duties

    def offer(self, duties: Sequence[NetworkDuty], worst: WorstCase | None = None) -> float:
        """Report a plan; it is checked and kept if it is the best so far. Returns its upper bound.

        That is infinite if it misses a headway, a kept trip or the night's charging, or crowds a hub. The duties need
        no amounts to charge. `worst` is their proven worst case, where the method has worked that out already.
        """
        network = self.network
        duties = finished(network, [*duties, *[idle_duty(network)] * (network.fewest_units - len(duties))])
        duties = self.retimed(duties)
        plan, operator = plan_of(self.case, network, duties), operator_cost(network, duties)
        overfull = int((posts_needed(network, duties) > network.hubs.most_posts).sum())
        overfull += crowding(network, units_standing(network, duties))
        with self._lock:
            if faults := missed_service(network, duties) + overfull:
                if self._best is None and faults <= self._fewest_faults:
                    self._fewest_faults, self.closest_attempt = faults, first_few(check(self.case, plan).violations)
                return math.inf
            if worst is None:
                seats = seats_offered(network, duties)
                worst = self._adversary.attack(seats, seconds=max(0.0, min(1.0, self.seconds_left / 10)))
                worst = closed_worst_case(self.riders, seats, worst, self.seconds_left / 10, self.cancelled.is_set)
            summary = Summary(operator + worst.cost, operator + max(worst.cost, worst.upper_bound), 0.0)
            if summary.upper_bound < self.upper_bound:
                plan = replace(plan, worst_case=raised_cells(self.case, worst.raised))
                if violations := check(self.case, replace(plan, summary=summary)).violations:
                    raise RuntimeError(f"Podline made a plan that breaks a rule; please report it. {violations[0]}")
                self._best, self.duties = (plan, summary), duties
        return summary.upper_bound


Method = Callable[[Job], Status]
