"""All that the report and the tables say about a plan, worked out once from the case and the duties."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from podline.analysis import operations, timetable
from podline.analysis.overnight import OvernightCharging, nights_of
from podline.analysis.simulation.simulate import Simulation, simulate
from podline.model.arrays import TOLERANCE, Floats, Ints
from podline.model.case import Case, Heading
from podline.model.check import check
from podline.model.check_duty import Violation
from podline.model.cost import Cost, plan_cost, queues, raised_demand, units_leaving
from podline.model.errors import InputError
from podline.model.plan import Plan, Progress, Summary
from podline.model.vehicles import Trip, Vehicle, trips_of
from podline.report.ledger import Ledger, ledger_of
from podline.report.text.numbers import counted
from podline.report.text.vocabulary import Wording
from podline.worstcase.adversary import worst_case_of

_FAULTS_SHOWN = 5


@dataclass(frozen=True)
class Findings:
    case: Case
    plan: Plan
    raised: Floats
    """ζ by [segment, step] in the costliest scenario found."""
    upper_bound: float
    summary: Summary | None
    """The plan's own summary, if it has one that the replay bears out."""

    @cached_property
    def nominal(self) -> Cost:
        return plan_cost(self.case, self.plan)

    @cached_property
    def worst(self) -> Cost:
        return plan_cost(self.case, self.plan, self.raised)

    @cached_property
    def leaving(self) -> Ints:
        return units_leaving(self.case, self.plan)

    @cached_property
    def queues(self) -> tuple[Floats, Floats]:
        """By [segment, step]: on the nominal day, and in the worst case."""
        return queues(self.case, self.leaving), queues(self.case, self.leaving, self.raised)

    @cached_property
    def trips(self) -> tuple[Trip, ...]:
        return trips_of(self.case, self.plan)

    @cached_property
    def riding(self) -> dict[tuple[int, int], tuple[int, Vehicle]]:
        """The position of the trip, and the vehicle, in which (unit, step) leaves a hub."""
        return {
            (unit, vehicle.start): (position, vehicle)
            for position, trip in enumerate(self.trips)
            for vehicle in trip.vehicles
            for unit in vehicle.units
        }

    @cached_property
    def stints(self) -> list[list[operations.Stint]]:
        return [operations.stints_of(self.case, duty) for duty in self.plan.units]

    @cached_property
    def couplings(self) -> list[operations.Coupling]:
        return operations.couplings_of(self.trips)

    @cached_property
    def short_turns(self) -> dict[tuple[str, str, int], list[int]]:
        return operations.short_turns(self.case, self.plan)

    @cached_property
    def loads(self) -> dict[str, operations.HubLoad]:
        return operations.hub_loads(self.case, self.plan)

    @cached_property
    def standing(self) -> dict[str, Ints]:
        return operations.units_standing(self.case, self.plan)

    @cached_property
    def nights(self) -> list[OvernightCharging]:
        return nights_of(self.case, self.plan, self.loads)

    @cached_property
    def services(self) -> dict[Heading, timetable.Service]:
        return timetable.services_of(self.case, self.trips)

    @cached_property
    def running_time(self) -> timetable.RunningTime:
        return timetable.running_time(self.case, self.trips)

    @cached_property
    def added_trips(self) -> set[int]:
        return timetable.added_trips(self.case, self.trips)

    @cached_property
    def ledger(self) -> Ledger:
        return ledger_of(self.case, self.plan)

    @cached_property
    def wording(self) -> Wording:
        return Wording(self.case)

    @cached_property
    def simulation(self) -> Simulation:
        return simulate(self.case, self.plan)

    @property
    def history(self) -> tuple[Progress, ...]:
        """How the solve went, unless the plan has changed since."""
        return self.plan.origin.history if self.summary and self.plan.origin else ()


def refuse_broken_plan(faults: Sequence[Violation]) -> None:
    if faults:
        lines = [f"the plan does not fit the case, so it gets no report ({counted(len(faults), 'broken rule')}):"]
        lines += map(str, faults[:_FAULTS_SHOWN])
        if len(faults) > _FAULTS_SHOWN:
            lines.append("... `podline check` lists them all")
        raise InputError("\n  ".join(lines))


def examine(case: Case, plan: Plan) -> Findings:
    """Refuse a plan that breaks a rule. Keep its summary only if a replay and a fresh worst case agree with it."""
    verdict = check(case, replace(plan, summary=None, worst_case=()))
    refuse_broken_plan(verdict.violations)
    fresh, operator, stated = worst_case_of(case, plan), verdict.nominal.operator, plan.summary
    if stated and operator + fresh.cost <= stated.upper_bound * (1 + TOLERANCE) and check(case, plan).ok:
        return Findings(case, plan, raised_demand(case, plan), stated.upper_bound, stated)
    return Findings(case, plan, fresh.raised, operator + fresh.upper_bound, None)
