"""Which runs each study makes, and running them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from podline.methods.common.options import PaperOptions
from podline.model.case import Case
from podline.model.errors import InputError, did_you_mean
from podline.runs.runner import run_tasks
from podline.runs.tasks import Task
from podline.solving.catalogue import method_named
from podline.solving.relaxation import relax
from podline.solving.solve import DEFAULT_GAP
from podline.studies.experiments.instances import SIZES, at_half_deviation, instance
from podline.studies.experiments.measures import solve_and_assess, time_pricing

PAPER_GAP = 0.03
FLEXIBLE = "flexible"


class Study(NamedTuple):
    instances: Sequence[str]
    variants: Sequence[str]
    cap_seconds: float


class Key(NamedTuple):
    study: str
    instance: str
    variant: str

    def __str__(self) -> str:
        return " ".join(filter(None, self))


_EVERY_OTHER = ("A_1", "B_2", "C_1", "D_2", "E_1", "F_2")
_FULL = {
    "network": Study(tuple(SIZES)[:12], ("",), 20),
    "convergence": Study(("D_1", "D_2", "E_1", "E_2"), ("",), 30),
    "benders": Study(_EVERY_OTHER, ("benders", "fcp"), 20),
    "methods": Study(_EVERY_OTHER, ("arc", "aip", "fcp", "auto"), 30),
    "weights": Study(("G_1",), ("0.0001", "0.0003", "0.001", "0.003", "0.01", "0.03", "0.1", "0.3", "1", "3", "10"), 8),
    "composition": Study(("G_1",), (FLEXIBLE, "2", "4"), 15),
    "day": Study(("H_1",), ("fcp", "auto"), 120),
}
_QUICK = {name: Study(("A_1",), study.variants, 2) for name, study in _FULL.items()}
_QUICK["weights"] = Study(("A_1",), ("0.01", "0.1", "1"), 1)


@dataclass(frozen=True)
class Design:
    studies: Mapping[str, Study]
    method: str
    """For the studies of weights and composition, which are about the model and not about a method."""


@dataclass(frozen=True)
class Results:
    design: Design
    runs: dict[Key, Any] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


def design_of(
    *,
    quick: bool = False,
    only: Sequence[str] = (),
    instances: Sequence[str] = (),
    cap_factor: float = 1,
    method: str = "auto",
) -> Design:
    for kind, names, known in (("study", only, list(_FULL)), ("instance", instances, list(SIZES))):
        for name in names:
            if name not in known:
                raise InputError(f"there is no {kind} '{name}'. {did_you_mean(name, known)}")
    if not 0 < cap_factor < math.inf:
        raise InputError(f"the cap factor must be a positive number, not {cap_factor}")
    method_named(method)
    studies = {
        name: Study(tuple(dict.fromkeys(instances)) or study.instances, study.variants, study.cap_seconds * cap_factor)
        for name, study in (_QUICK if quick else _FULL).items()
        if name in only or not only
    }
    return Design(studies, method)


def run_experiments(
    design: Design,
    folder: Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Results:
    """In two waves, since fixed compositions get the fleet that flexible units turned out to need."""
    results, tried = Results(design), set[Key]()
    while tasks := {key: task for key, task in _ready_tasks(results) if key not in tried}:
        longest_first = sorted(tasks.values(), key=lambda task: -task.options["time_limit"])
        outcomes = run_tasks(longest_first, folder / "runs", workers=workers, scheduler=scheduler, progress=progress)
        for key, task in tasks.items():
            tried.add(key)
            if outcomes[task.name].error:
                results.failures[task.name] = outcomes[task.name].error
            else:
                results.runs[key] = outcomes[task.name].result
    return results


def _ready_tasks(results: Results) -> Iterator[tuple[Key, Task]]:
    for name, study in results.design.studies.items():
        for size in study.instances:
            case = instance(size)
            for variant in study.variants:
                if task := _task(key := Key(name, size, variant), case, results):
                    yield key, replace(task, options={**task.options, "time_limit": study.cap_seconds})


def _task(key: Key, case: Case, results: Results) -> Task | None:
    """None if it needs a run that is not there."""
    name = str(key)
    if key.study == "network":
        return Task(name, time_pricing, (at_half_deviation(case),))
    if key.study == "convergence":
        return Task(name, relax, (at_half_deviation(case),), {"paper": PaperOptions(truncation=False)})
    if key.study == "benders":
        return Task(name, relax, (case,), {"method": key.variant, "gap": PAPER_GAP})
    if key.study in ("methods", "day"):
        return Task(name, solve_and_assess, (case, key.variant), {"gap": PAPER_GAP})
    if key.study == "weights":
        case = case.with_settings({"weights.operator": float(key.variant) * case.settings.weights.waiting})
    elif key.variant != FLEXIBLE:
        if (flexible := results.runs.get(key._replace(variant=FLEXIBLE))) is None:
            return None
        size = int(key.variant)
        units = size * math.ceil(flexible.units / size)
        case = case.with_settings({"fleet.fixed_composition": size, "fleet.min_units": units, "fleet.max_units": units})
    return Task(name, solve_and_assess, (case, results.design.method), {"gap": DEFAULT_GAP})
