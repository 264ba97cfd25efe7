"""The price of a unit at which flexible units cost as much as the best retimed buses.

A plan's total is linear in the price of a unit, so each plan has a price at which it ties with the buses. At that
price another plan is usually better, with a fleet of another size, and so the case is solved again there. The least
total is concave in the price, which makes this Newton's method: it approaches the answer from below.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from podline.model.case import Case
from podline.model.cost import plan_cost, raised_demand
from podline.model.plan import Plan
from podline.studies.buses import Bus, retimed_case
from podline.studies.pool import PlanPool

# Of the study's limit, for each solve. They start afresh, as a search is slow to shed the units of a given plan.
_EFFORT = 0.5
_NEWTON_STEPS = 3
_SETTLED = 0.02  # a step that moves the price by a smaller share is the last
_CONTENDING = 0.1  # a kind of bus that is dearer than the best by a larger share is not solved again


class Assumptions(NamedTuple):
    """Factors on the case's own figures."""

    wage: float = 1
    """For the crews of units and buses alike."""
    value_of_time: float = 1

    def __str__(self) -> str:
        return f"wage × {self.wage:g}, time × {self.value_of_time:g}"

    def applied_to(self, case: Case) -> Case:
        costs, weights = case.settings.costs, case.settings.weights
        return case.with_settings(
            {
                "costs.per_vehicle_minute": costs.per_vehicle_minute * self.wage,
                "costs.per_deadhead_minute": costs.per_deadhead_minute * self.wage,
                "weights.waiting": weights.waiting * self.value_of_time,
                "weights.unserved": weights.unserved * self.value_of_time,
            }
        )


AS_GIVEN = Assumptions()
TRIED = (
    AS_GIVEN,
    Assumptions(wage=0.5),
    Assumptions(wage=1.5),
    Assumptions(value_of_time=0.5),
    Assumptions(value_of_time=2),
)


@dataclass(frozen=True)
class BreakEven:
    assumptions: Assumptions
    price: float | None
    """Up to this price of a unit, a plan was found that is no dearer than the buses. None if even free units lose."""
    fleet: int
    """Of that plan."""
    rival: str
    rival_total: float


class BreakEvenSearch:
    def __init__(self, pool: PlanPool, case: Case, base: str, buses: Mapping[str, Bus]) -> None:
        """`base` and the keys of `buses` name runs of the pool that have a plan."""
        self._pool, self._case, self._buses = pool, case, buses
        self.unit_plans = [pool.plans[base]]
        self.bus_plans = {name: [pool.plans[name]] for name in buses}

    def run(self) -> tuple[BreakEven, ...]:
        """For each of `TRIED`. Every plan found on the way counts under all of them."""
        self._solve_buses()
        solved_at: dict[Assumptions, float] = {}
        for step in range(1, _NEWTON_STEPS + 1):
            jobs = {}
            for assumptions in TRIED:
                price, before = max(0, round(self._tie(assumptions)[0])), solved_at.get(assumptions)
                if before is None or abs(price - before) > _SETTLED * before:
                    priced = assumptions.applied_to(self._case).with_settings({"costs.per_unit": price})
                    jobs[f"Break-even, {assumptions}, step {step}"], solved_at[assumptions] = priced, price
            self.unit_plans += filter(lambda plan: plan.fleet, self._pool.solve_aside(jobs, _EFFORT).values())
        return tuple(map(self._answer, TRIED))

    def _solve_buses(self) -> None:
        jobs, kinds = {}, {}
        for assumptions in TRIED[1:]:
            best = self._best_buses(assumptions)
            least = min(best.values())
            for name, total in best.items():
                if total <= least * (1 + _CONTENDING):
                    job = f"{name}, {assumptions}"
                    jobs[job], kinds[job] = self._bus_case(name, assumptions), name
        for job, plan in self._pool.solve_aside(jobs, _EFFORT).items():
            self.bus_plans[kinds[job]].append(plan)

    def _bus_case(self, name: str, assumptions: Assumptions) -> Case:
        bus = self._buses[name]
        return retimed_case(
            assumptions.applied_to(self._case), replace(bus, crew_cost=bus.crew_cost * assumptions.wage)
        )

    def _best_buses(self, assumptions: Assumptions) -> dict[str, float]:
        """By kind: the least total of the plans known."""
        cases = {name: self._bus_case(name, assumptions) for name in self._buses}
        return {name: min(_repriced(cases[name], plan) for plan in plans) for name, plans in self.bus_plans.items()}

    def _rival(self, assumptions: Assumptions) -> tuple[float, str]:
        return min((total, name) for name, total in self._best_buses(assumptions).items())

    def _tie(self, assumptions: Assumptions) -> tuple[float, Plan]:
        """The highest price at which a known plan ties with the buses, and that plan. The price may be negative."""
        free = assumptions.applied_to(self._case).with_settings({"costs.per_unit": 0})
        costs, to_beat = free.settings.costs, self._rival(assumptions)[0]
        per_unit = free.settings.weights.operator * (1 + costs.spare_percent / 100) / costs.capital_days
        ties = [((to_beat - _repriced(free, plan)) / (per_unit * plan.fleet), plan) for plan in self.unit_plans]
        return max(ties, key=lambda tie: tie[0])

    def _answer(self, assumptions: Assumptions) -> BreakEven:
        (price, plan), (total, rival) = self._tie(assumptions), self._rival(assumptions)
        return BreakEven(assumptions, price if price >= 0 else None, plan.fleet, rival, total)


def _repriced(case: Case, plan: Plan) -> float:
    """A plan's total at other prices. Its worst scenario stays so, as long as the riders' weights keep their ratio."""
    return plan_cost(case, plan, raised_demand(case, plan)).total
