"""Solve variants of one case so that none looks worse merely because its search was unlucky."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from podline.methods.common.job import Limits
from podline.model.arrays import TOLERANCE
from podline.model.case import Case
from podline.model.errors import InputError
from podline.model.plan import Plan, Summary
from podline.runs.runner import TaskOutcome, run_tasks
from podline.runs.tasks import Task
from podline.solving.solve import DEFAULT_SECONDS
from podline.studies.steps import Assessment, NoPlan, assess, best_rival, solve_plan, summary_of

# In a large sweep a variant tries only the plans of this many others, the most alike first.
MOST_RIVALS = 16


@dataclass(frozen=True)
class Variant:
    name: str
    changes: Mapping[str, object]
    """Keys of `case.toml`, as for `Case.with_settings`."""
    seed_offset: int = 0
    own_case: Case | None = None
    """Solved in place of the pool's case with the changes."""
    family: str = ""
    """Variants try only the plans of their own family."""


@dataclass(frozen=True)
class StudyRun:
    """A variant that was solved."""

    name: str
    changes: Mapping[str, object] = field(repr=False)
    case: Case = field(repr=False)
    plan: Plan = field(repr=False)
    figures: Assessment = field(repr=False)
    borrowed_from: str | None
    """The run whose plan beat this one's own, and was taken over."""

    @property
    def summary(self) -> Summary:
        return summary_of(self.plan)

    @property
    def runs_nothing(self) -> bool:
        return not any(duty.activities for duty in self.plan.units)


class PlanPool:
    """The best plan found for each variant, whichever variant it was made for."""

    def __init__(
        self,
        case: Case,
        folder: Path,
        limits: Limits,
        workers: int | None,
        scheduler: str | None,
        progress: Callable[[str], None] | None,
    ) -> None:
        self.plans: dict[str, Plan] = {}
        self.first_costs: dict[str, float] = {}
        """What each variant's own search reached, before it saw any other plan."""
        self.no_plan: dict[str, NoPlan] = {}
        """Why a variant that was solved has no plan."""
        self.failures: dict[str, str] = {}
        self._case, self._folder, self._limits = case, folder / "runs", limits
        self._workers, self._scheduler, self._tell = workers, scheduler, progress or (lambda line: None)
        self._variants: dict[str, Variant] = {}
        self._cases: dict[str, Case] = {}
        self._borrowed: dict[str, str] = {}
        self._given: set[str] = set()
        self.beats_given: dict[str, tuple[str, Plan]] = {}
        """For a plan that was given: the run whose plan is better for that case, if any, and that plan."""

    @property
    def wanted_gap(self) -> float:
        """A solve that has reached it would stop at once if it were given more time."""
        return self._limits.gap + TOLERANCE

    def has_service(self, name: str) -> bool:
        return name in self.plans and any(duty.activities for duty in self.plans[name].units)

    def give(self, name: str, plan: Plan) -> None:
        """Take this plan of the pool's own case as it is. Others may borrow it, but nothing replaces it."""
        self._variants[name], self._cases[name], self.plans[name] = Variant(name, {}), self._case, plan
        self._given.add(name)

    def add(self, variants: Sequence[Variant]) -> None:
        """Solve these. A variant that another's plan then beats is solved once more, from that plan."""
        if not variants:
            return
        for variant in variants:
            try:
                self._cases[variant.name] = variant.own_case or self._case.with_settings(variant.changes)
            except InputError as error:
                raise InputError(f"{variant.name}: {error}") from None
            self._variants[variant.name] = variant
        self._tell("Solving:")
        for name, outcome in self._solve([variant.name for variant in variants]).items():
            if outcome.error:
                self.failures[name] = outcome.error
            elif isinstance(outcome.result, NoPlan):
                self.no_plan[name] = outcome.result
                self._tell(f"  {name}: no plan {'exists' if outcome.result.proven else 'was found'}")
            else:
                self.plans[name], self.first_costs[name] = outcome.result, summary_of(outcome.result).cost
        if beaten := self._exchange({variant.name for variant in variants}):
            self._tell("Solving again where another run's plan was better:")
            for name, outcome in self._solve(beaten).items():
                if isinstance(outcome.result, Plan):
                    self._keep_better(name, outcome.result)
            self._exchange(set(beaten))

    def solve_longer(self, names: Sequence[str], effort: float) -> list[str]:
        """Solve these again, each from its plan if it has one, with that multiple of the limits. Returns which."""
        jobs = {f"{name} ({effort:g} times as long)": name for name in names if name not in self._given}
        if not jobs:
            return []
        self._tell("Giving more time to the runs that decide:")
        starts = {job: (self._cases[name], self.plans.get(name)) for job, name in jobs.items()}
        for job, outcome in self._solve_from(starts, effort).items():
            if isinstance(outcome.result, Plan):
                self._keep_better(jobs[job], outcome.result)
            elif isinstance(outcome.result, NoPlan) and jobs[job] not in self.plans:
                self.no_plan[jobs[job]] = outcome.result
        self._exchange(set(jobs.values()))
        return list(jobs.values())

    def solve_aside(self, jobs: Mapping[str, Case], effort: float) -> dict[str, Plan]:
        """Solve cases that are no variants, with that multiple of the limits."""
        if jobs:
            self._tell("Solving at other prices:")
        solved = self._solve_from({name: (case, None) for name, case in jobs.items()}, effort)
        return {name: outcome.result for name, outcome in solved.items() if isinstance(outcome.result, Plan)}

    def offer(self, plans: Mapping[str, Sequence[Plan]], source: str) -> None:
        """Let each of these variants take over the best of some plans from outside the pool, if that is better."""
        offers = {
            name: {f"{source} {number}": plan for number, plan in enumerate(offered, 1)}
            for name, offered in plans.items()
        }
        self._try(offers, f"{source} for")

    def runs(self, names: Sequence[str], days: int = 0, same_demand: bool = False) -> tuple[StudyRun, ...]:
        """Those of these variants that have a plan, assessed; if asked, all on the pool's own demand and budgets."""
        tasks = {}
        for name in filter(self.plans.__contains__, names):
            case, plan, budgets = self._cases[name], self.plans[name], self._case.settings.uncertainty.model_dump()
            if same_demand and (case.demand != self._case.demand or case.settings.uncertainty.model_dump() != budgets):
                case = replace(case, demand=self._case.demand, flows=self._case.flows)
                case, plan = case.with_settings({"uncertainty": budgets}), Plan(plan.posts, plan.units)
            tasks[name] = Task(f"riders of {name}", assess, (case, plan, days, self._limits.seed), brief=True)
        if tasks:
            self._tell("Simulating riders.")
        outcomes = self._run(tasks, quietly=True)
        self.failures |= {name: outcome.error for name, outcome in outcomes.items() if outcome.error}
        return tuple(self._as_run(name, outcome.result) for name, outcome in outcomes.items() if not outcome.error)

    def _as_run(self, name: str, figures: Assessment) -> StudyRun:
        changes = self._variants[name].changes
        return StudyRun(name, changes, self._cases[name], self.plans[name], figures, self._borrowed.get(name))

    def _solve(self, names: Sequence[str]) -> dict[str, TaskOutcome]:
        tasks = {}
        for name in names:
            limits = replace(self._limits, seed=self._limits.seed + self._variants[name].seed_offset, threads=1)
            start = self.plans.get(name)
            tasks[name] = Task(f"{name} (again)" if start else name, solve_plan, (self._cases[name], limits, start))
        return self._run(tasks)

    def _solve_from(self, jobs: Mapping[str, tuple[Case, Plan | None]], effort: float) -> dict[str, TaskOutcome]:
        seconds, iterations = self._limits.time_limit, self._limits.iterations
        if seconds is None and iterations is None:
            seconds = DEFAULT_SECONDS
        limits = replace(
            self._limits,
            time_limit=None if seconds is None else seconds * effort,
            iterations=None if iterations is None else math.ceil(iterations * effort),
            threads=1,
        )
        outcomes = self._run(
            {name: Task(name, solve_plan, (case, limits, plan)) for name, (case, plan) in jobs.items()}
        )
        self.failures |= {name: outcome.error for name, outcome in outcomes.items() if outcome.error}
        return outcomes

    def _exchange(self, fresh: set[str]) -> list[str]:
        """Let variants take over each other's plans, where either of the two is fresh. Returns those that did."""
        offers, sound = {}, [name for name in self._variants if name not in self.failures]
        for name in sound:
            family = self._variants[name].family
            others = [other for other in sound if other != name and self._variants[other].family == family]
            others = [other for other in others if other in self.plans and (name in fresh or other in fresh)]
            others.sort(key=lambda other: self._differences(name, other))
            if others:
                offers[name] = {other: self.plans[other] for other in others[:MOST_RIVALS]}
        if offers:
            self._tell("Trying each run's plan in the other runs.")
        return self._try(offers, "rivals of")

    def _try(self, offers: Mapping[str, dict[str, Plan]], label: str) -> list[str]:
        """Returns the variants that took over one of the plans offered to them."""
        tasks = {}
        for name, offered in offers.items():
            own = self.beats_given[name][1] if name in self.beats_given else self.plans.get(name)
            tasks[name] = Task(f"{label} {name}", best_rival, (self._cases[name], own, offered), brief=True)
        beaten = {name: outcome.result for name, outcome in self._run(tasks, quietly=True).items() if outcome.result}
        for name, (rival, plan) in beaten.items():
            if name in self._given:
                self.beats_given[name] = rival, plan
            else:
                self._borrowed[name], self.plans[name] = rival, plan
                self.no_plan.pop(name, None)
        return [name for name in beaten if name not in self._given]

    def _differences(self, name: str, other: str) -> int:
        ours, theirs = self._variants[name].changes, self._variants[other].changes
        return sum(ours.get(key) != theirs.get(key) for key in {*ours, *theirs})

    def _keep_better(self, name: str, plan: Plan) -> None:
        """The cheaper of two plans for one variant, with the higher of their lower bounds."""
        both = (plan, self.plans.get(name, plan))
        self.no_plan.pop(name, None)
        best = min(both, key=lambda each: summary_of(each).upper_bound)
        lower_bound = min(summary_of(best).upper_bound, max(summary_of(each).lower_bound for each in both))
        self.plans[name] = replace(best, summary=replace(summary_of(best), lower_bound=lower_bound))

    def _run(self, tasks: Mapping[str, Task], quietly: bool = False) -> dict[str, TaskOutcome]:
        """Outcomes by variant."""
        outcomes = run_tasks(
            list(tasks.values()),
            self._folder,
            workers=self._workers,
            scheduler=self._scheduler,
            progress=None if quietly else lambda line: self._tell(f"  {line}"),
        )
        for task_name, outcome in outcomes.items():
            if quietly and outcome.error:
                self._tell(f"  {task_name}: failed: {outcome.error}")
        return {name: outcomes[task.name] for name, task in tasks.items()}
