"""Solve variants of a case of trips so that none looks worse merely because its search was unlucky."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from podline.methods.common.base_job import Limits
from podline.model.arrays import TOLERANCE
from podline.model.plan import Plan, Summary
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_check import TripAudit, check_trips
from podline.model.trips.trip_settings import TripSettings
from podline.runs.runner import TaskOutcome, run_tasks
from podline.runs.tasks import Task
from podline.studies.pool import MOST_RIVALS
from podline.studies.steps import NoPlan, solve_plan, summary_of

WIDE_GAP = 0.05
_LONGER = 3
"""The multiple of its limits that a decisive run gets the second time."""


@dataclass(frozen=True)
class TripVariant:
    name: str
    case: TripCase = field(repr=False)
    changes: Mapping[str, object] = field(default_factory=dict)
    """In a sweep: the keys that were set to give this case."""
    seed_offset: int = 0
    rivals: Mapping[str, Plan] = field(default_factory=dict, repr=False)
    """Plans to try besides those of the other variants, by where they come from."""
    decisive: bool = False
    """Whether it is solved again, for longer, if it ends with a wide gap or with no plan though one may exist."""


@dataclass(frozen=True)
class TripRun:
    """A variant of a case of trips that has a plan."""

    name: str
    changes: Mapping[str, object] = field(repr=False)
    case: TripCase = field(repr=False)
    plan: Plan = field(repr=False)
    borrowed_from: str | None = None
    """The run whose plan beat this one's own, and was taken over."""

    @property
    def summary(self) -> Summary:
        return summary_of(self.plan)

    @cached_property
    def audit(self) -> TripAudit:
        """The plan's cost by kind, each bus's day and each hub's power."""
        return check_trips(self.case, self.plan)


class TripPool:
    """The best plan found for each variant, whichever variant it was made for."""

    def __init__(
        self,
        folder: Path,
        limits: Limits,
        workers: int | None,
        scheduler: str | None,
        progress: Callable[[str], None] | None,
    ) -> None:
        self.variants: dict[str, TripVariant] = {}
        self.runs: dict[str, TripRun] = {}
        self.first_costs: dict[str, float] = {}
        """What each variant's own search reached, before it saw any other plan."""
        self.no_plan: dict[str, NoPlan] = {}
        self.failures: dict[str, str] = {}
        self._folder, self._limits = folder / "runs", limits
        self._workers, self._scheduler, self._tell = workers, scheduler, progress or (lambda line: None)

    def add(self, variants: Sequence[TripVariant], heading: str = "Solving:") -> None:
        """Solve these. One that another's plan then beats is solved once more, from that plan."""
        if not variants:
            return
        self.variants |= {variant.name: variant for variant in variants}
        self._tell(heading)
        for name, outcome in self._solve(variants).items():
            if outcome.error:
                self.failures[name] = outcome.error
            elif isinstance(outcome.result, NoPlan):
                self.no_plan[name] = outcome.result
                self._tell(f"  {name}: no plan {'exists' if outcome.result.proven else 'was found'}")
            else:
                self.first_costs[name] = summary_of(outcome.result).cost
                self._keep(name, outcome.result)
        beaten = {variant.name for variant in variants if self._borrow(variant, variants)}
        again = [
            variant
            for variant in variants
            if self._needs_longer(variant)
            or (variant.name in beaten and self.runs[variant.name].summary.gap > self._limits.gap)
        ]
        if again:
            self._tell("Solving again where another run's plan was better, or a wide gap is left:")
            for name, outcome in self._solve(again, second_time=True).items():
                if isinstance(outcome.result, Plan):
                    self._keep(name, outcome.result, self.runs[name].borrowed_from if name in self.runs else None)
                elif isinstance(outcome.result, NoPlan) and name in self.no_plan:
                    self.no_plan[name] = outcome.result
            for variant in variants:
                self._borrow(variant, again)

    def _needs_longer(self, variant: TripVariant) -> bool:
        if variant.name in self.runs:
            return variant.decisive and self.runs[variant.name].summary.gap > max(WIDE_GAP, self._limits.gap)
        return variant.decisive and variant.name in self.no_plan and not self.no_plan[variant.name].proven

    def _solve(self, variants: Sequence[TripVariant], second_time: bool = False) -> dict[str, TaskOutcome]:
        tasks = {}
        for variant in variants:
            limits = replace(self._limits, seed=self._limits.seed + variant.seed_offset, threads=1)
            if second_time and self._needs_longer(variant):
                seconds, rounds = limits.time_limit, limits.iterations
                limits = replace(
                    limits, time_limit=seconds and _LONGER * seconds, iterations=rounds and _LONGER * rounds
                )
            start = self.runs[variant.name].plan if variant.name in self.runs else None
            name = f"{variant.name} (again)" if second_time else variant.name
            tasks[variant.name] = Task(name, solve_plan, (_rules_of(variant.case), limits, start))
        outcomes = run_tasks(
            list(tasks.values()),
            self._folder,
            workers=self._workers,
            scheduler=self._scheduler,
            progress=lambda line: self._tell(f"  {line}"),
        )
        return {name: outcomes[task.name] for name, task in tasks.items()}

    def _borrow(self, variant: TripVariant, others: Sequence[TripVariant]) -> bool:
        """Take over the cheapest plan of the others that obeys this variant's case. Returns whether one was better."""
        if variant.name in self.failures or variant.seed_offset:  # a repeat only lends
            return False

        def differences(other: TripVariant) -> int:
            return sum(value != other.changes.get(key) for key, value in variant.changes.items())

        lenders = [other for other in others if other.name in self.runs and other.name != variant.name]
        lenders = sorted(lenders, key=differences)[:MOST_RIVALS] if variant.changes else lenders
        rivals = {**variant.rivals, **{other.name: self.runs[other.name].plan for other in lenders}}
        before = self.runs.get(variant.name)
        for name, rival in rivals.items():
            to_beat = self.runs[variant.name].summary.cost if variant.name in self.runs else math.inf
            plan = Plan({hub: posts for hub, posts in rival.posts.items() if posts}, rival.units, format=2)
            audit = check_trips(variant.case, plan)
            if audit.ok and audit.cost < to_beat * (1 - TOLERANCE):
                self._keep(variant.name, replace(plan, summary=Summary(audit.cost, audit.cost, 0.0)), name)
        return self.runs.get(variant.name) is not before

    def _keep(self, name: str, plan: Plan, borrowed_from: str | None = None) -> None:
        """A plan that is no dearer than the variant's last, with the higher of their lower bounds."""
        variant, summary = self.variants[name], summary_of(plan)
        if name in self.runs:
            lower_bound = min(summary.cost, max(summary.lower_bound, self.runs[name].summary.lower_bound))
            plan = replace(plan, summary=replace(summary, lower_bound=lower_bound))
        self.runs[name] = TripRun(name, variant.changes, variant.case, plan, borrowed_from)
        self.no_plan.pop(name, None)


def _rules_of(case: TripCase) -> TripCase:
    """Without what no plan depends on, so that a kept run still counts after a change to the factors for CO₂, say."""
    settings = case.settings
    rules = TripSettings(operations=settings.operations, costs=settings.costs, types=settings.types, hubs=settings.hubs)
    return TripCase(rules, case.trips, case.links, hub_names=case.hub_names)
