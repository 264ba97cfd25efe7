"""`check` for plans from elsewhere: the replay, and then an attack on what the plan claims about its worst case."""

from dataclasses import replace
from typing import overload

from podline.model import check as replay
from podline.model.arrays import TOLERANCE
from podline.model.case import Case
from podline.model.check import Verdict, Violation
from podline.model.cost import plan_cost
from podline.model.plan import Plan
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_check import TripAudit, check_trips
from podline.worstcase.adversary import worst_case_of


@overload
def check(case: Case, plan: Plan) -> Verdict: ...
@overload
def check(case: TripCase, plan: Plan) -> TripAudit: ...
def check(case: Case | TripCase, plan: Plan) -> Verdict | TripAudit:
    """Replay any plan. The result lists every broken rule, and gives the cost by kind.

    For a case of lines, that is the nominal cost and the worst cost found.
    """
    if isinstance(case, TripCase):
        return check_trips(case, plan)
    verdict = replay.check(case, plan)
    worst = plan_cost(case, plan, worst_case_of(case, plan).raised)
    if worst.total <= verdict.worst.total:
        return verdict
    violations = verdict.violations
    if plan.summary and verdict.worst.total <= plan.summary.upper_bound * (1 + TOLERANCE) < worst.total:
        claim = f"summary.upper_bound is {plan.summary.upper_bound:.10g}"
        violations += (Violation("summary", f"{claim}, but an allowed scenario costs {worst.total:.10g}"),)
    return replace(verdict, violations=violations, worst=worst)
