"""The pieces of a study that run as tasks: solving, trying other runs' plans, and assessing."""

import math
from dataclasses import asdict, dataclass, replace

import numpy as np

from podline.analysis.simulation.simulate import Waits, mean_of, simulate
from podline.methods.common.job import Limits
from podline.methods.common.result import NoPlanError, Result, Status
from podline.methods.common.worst_case_milp import closed_worst_case
from podline.model.arrays import TOLERANCE
from podline.model.case import Case
from podline.model.check import check
from podline.model.cost import Cost, plan_cost, raised_cells, raised_demand, units_leaving
from podline.model.plan import Plan, Summary
from podline.model.trips.trip_case import TripCase
from podline.solving.solve import solve
from podline.worstcase.adversary import worst_case_of
from podline.worstcase.queues import riders_of

MILP_SECONDS = 10.0


@dataclass(frozen=True)
class Assessment:
    """A plan's costs, and what its riders feel."""

    nominal: Cost
    worst: Cost
    """In the costliest scenario found."""
    operator_money: float
    """The operator's cost without its weight."""
    waits: Waits
    inside: Waits | None
    """The mean of the random days inside the uncertainty set, if any were simulated."""
    beyond: Waits | None
    notes: tuple[str, ...]
    """What the waits rest on."""


@dataclass(frozen=True)
class NoPlan:
    cause: str
    proven: bool
    """Whether no plan exists, rather than that none was found within the limits."""


def summary_of(plan: Plan) -> Summary:
    if plan.summary is None:
        raise ValueError("the plan has no summary")
    return plan.summary


def finished(result: Result) -> Result:
    """Ctrl-C reaches a solve that runs in the study's own process. What it cuts short must not be kept as a run."""
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def solve_plan(case: Case | TripCase, limits: Limits, start_from: Plan | None = None) -> Plan | NoPlan:
    """The plan, or why there is none. That is a finding too, and is kept like one."""
    try:
        result = solve(case, start_from=start_from, **asdict(limits))
    except NoPlanError as error:
        return NoPlan(str(error), proven=error.status is Status.INFEASIBLE)
    return finished(result).plan


def best_rival(case: Case, own: Plan | None, rivals: dict[str, Plan]) -> tuple[str, Plan] | None:
    """The rival that obeys this case and beats its own plan by most, if any, with its summary for this case."""
    raised = raised_demand(case, own) if own else None
    summary, best = summary_of(own) if own else Summary(math.inf, math.inf, 0), None
    # The cost in one scenario is a floor under the worst case, and spares most rivals the adversary.
    floors = {name: plan_cost(case, rival, raised).total for name, rival in rivals.items()}
    for name in sorted(floors, key=floors.__getitem__):
        to_beat = summary.upper_bound * (1 - TOLERANCE)
        bare = Plan(rivals[name].posts, rivals[name].units)
        if floors[name] < to_beat and check(case, bare).ok:
            plan = with_worst_case(case, bare, summary.lower_bound)
            if summary_of(plan).upper_bound < to_beat:
                best, summary = (name, plan), summary_of(plan)
    return best


def assess(case: Case, plan: Plan, days: int, seed: int) -> Assessment:
    """A plan without a summary was made for other demand or budgets, and gets this case's worst scenario first."""
    worst = raised_demand(case, plan if plan.summary else with_worst_case(case, plan, 0))
    riders = simulate(case, plan, days=days, seed=seed)
    return Assessment(
        nominal=plan_cost(case, plan),
        worst=plan_cost(case, plan, worst),
        operator_money=plan_cost(case.with_settings({"weights.operator": 1}), plan).operator,
        waits=riders.nominal,
        inside=mean_of(riders.inside) if days else None,
        beyond=mean_of(riders.beyond) if days else None,
        notes=riders.notes,
    )


def with_worst_case(case: Case, plan: Plan, lower_bound: float) -> Plan:
    """A plan that this case was not solved for, with its worst scenario here and a summary."""
    seats = np.asarray(case.settings.unit.capacity * units_leaving(case, plan), dtype=np.float64)
    worst = closed_worst_case(riders_of(case), seats, worst_case_of(case, plan), MILP_SECONDS)
    cost = plan_cost(case, plan, worst.raised)
    upper_bound = max(cost.total, cost.operator + worst.upper_bound)
    summary = Summary(cost.total, upper_bound, min(lower_bound, upper_bound))
    return replace(plan, worst_case=raised_cells(case, worst.raised), summary=summary)
