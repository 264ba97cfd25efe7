"""Solve a case for every combination of some settings."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from os import PathLike
from pathlib import Path
from typing import overload

import numpy as np

from podline.formats.folder_lock import locked
from podline.methods.common.job import Limits
from podline.model.case import Case
from podline.model.errors import InputError
from podline.model.trips.trip_case import TripCase
from podline.solving.solve import DEFAULT_GAP
from podline.studies.pool import PlanPool, StudyRun, Variant
from podline.studies.steps import NoPlan
from podline.studies.swept_rivals import SweptRivals, case_changes, is_rivals_key
from podline.studies.trip_pool import TripPool, TripRun, TripVariant

MOST_COMBINATIONS = 1000


@dataclass(frozen=True)
class Sweep:
    keys: tuple[str, ...]
    runs: tuple[StudyRun, ...]
    """One for each combination that has a plan; the last key varies fastest."""
    failures: Mapping[str, str]
    """Why each run that broke down did so."""
    no_plan: Mapping[str, NoPlan] = field(default_factory=dict)
    """Why each of the others has no plan."""
    rivals: Mapping[str, StudyRun] = field(default_factory=dict)
    """If asked for: the best retimed buses, by the name of the run that they stand against."""


@dataclass(frozen=True)
class TripSweep:
    """The same for a case of trips."""

    keys: tuple[str, ...]
    runs: tuple[TripRun, ...]
    failures: Mapping[str, str]
    no_plan: Mapping[str, NoPlan]


@overload
def sweep(
    case: Case,
    values: Mapping[str, Iterable[object]],
    folder: str | PathLike[str],
    *,
    time_limit: float | None = ...,
    gap: float = ...,
    seed: int = ...,
    iterations: int | None = ...,
    rival: bool = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    progress: Callable[[str], None] | None = ...,
) -> Sweep: ...
@overload
def sweep(
    case: TripCase,
    values: Mapping[str, Iterable[object]],
    folder: str | PathLike[str],
    *,
    time_limit: float | None = ...,
    gap: float = ...,
    seed: int = ...,
    iterations: int | None = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    progress: Callable[[str], None] | None = ...,
) -> TripSweep: ...
def sweep(
    case: Case | TripCase,
    values: Mapping[str, Iterable[object]],
    folder: str | PathLike[str],
    *,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    iterations: int | None = None,
    rival: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Sweep | TripSweep:
    """Solve every combination of `values`, such as `{"weights.waiting": [1, 3, 10]}`.

    In a case of trips, `hubs.*.KEY` and `types.*.KEY` set a key for every hub or type that the case lists.

    Args:
        folder: finished runs are kept in its `runs`, and a second call resumes from them.
        time_limit: as for `solve`, for each run; likewise `gap`, `seed` and `iterations`.
        rival: also solve battery buses for each run. Keys such as `bus.price` set their figures, and imply this.
        workers: local processes, by default one for each core.
        scheduler: the address of a dask scheduler whose workers run the study instead.
        progress: called with lines of text.
    """
    variants, limits = _combinations(values), Limits(time_limit, gap, seed, iterations)
    if isinstance(case, TripCase):
        if rival:
            raise InputError("a case of trips is run by buses already, so it has no rival; sweep its types instead")
        trips = TripPool(Path(folder), limits, workers, scheduler, progress)
        cases = [_trip_variant(case, variant) for variant in variants]
        with locked(Path(folder), "sweep"):
            trips.add(cases)
        runs = tuple(trips.runs[variant.name] for variant in variants if variant.name in trips.runs)
        return TripSweep(tuple(values), runs, trips.failures, trips.no_plan)
    pool = PlanPool(case, Path(folder), limits, workers, scheduler, progress)
    return _sweep_lines(case, tuple(values), variants, rival, pool, Path(folder))


def _sweep_lines(
    case: Case, keys: tuple[str, ...], variants: list[Variant], rival: bool, pool: PlanPool, folder: Path
) -> Sweep:
    rivals = SweptRivals(case, variants) if rival or any(map(is_rivals_key, keys)) else None
    # Runs that differ only in their rival share one solve.
    distinct: dict[str, Variant] = {}
    solved_as = {}
    for variant in variants:
        changes = case_changes(variant.changes)
        solved_as[variant.name] = distinct.setdefault(value_text(changes), Variant(variant.name, changes)).name
    with locked(folder, "sweep"):
        pool.add([*distinct.values(), *(rivals.variants if rivals else ())])
        solved = {run.name: run for run in pool.runs([variant.name for variant in distinct.values()])}
        best_rivals = rivals.best(pool.runs([variant.name for variant in rivals.variants])) if rivals else {}
    runs = tuple(
        replace(solved[solved_as[variant.name]], name=variant.name, changes=variant.changes)
        for variant in variants
        if solved_as[variant.name] in solved
    )
    return Sweep(keys, runs, pool.failures, pool.no_plan, best_rivals)


def _trip_variant(case: TripCase, variant: Variant) -> TripVariant:
    try:
        return TripVariant(variant.name, case.with_settings(variant.changes), variant.changes)
    except InputError as error:
        raise InputError(f"{variant.name}: {error}") from None


def value_text(value: object) -> str:
    """A setting's value as it is typed."""
    return "none" if value is None else value if isinstance(value, str) else json.dumps(value, default=str)


def _combinations(values: Mapping[str, Iterable[object]]) -> list[Variant]:
    if not values:
        raise InputError("a sweep needs at least one key with its values")
    columns = []
    for key, given in values.items():
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"{key}: give its values as a list")
        column = [value.item() if isinstance(value, np.generic) else value for value in given]
        if not column:
            raise InputError(f"{key}: has no values")
        columns.append(column)
    if (count := math.prod(map(len, columns))) > MOST_COMBINATIONS:
        raise InputError(f"{count:,} combinations are more than the limit of {MOST_COMBINATIONS:,}")
    variants = {}
    for combination in product(*columns):
        changes = dict(zip(values, combination, strict=True))
        name = ", ".join(f"{key}={value_text(value)}" for key, value in changes.items())
        if name in variants:
            raise InputError(f"{name}: comes twice, as a value is repeated")
        variants[name] = Variant(name, changes)
    return list(variants.values())
