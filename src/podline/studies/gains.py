"""The gain of flexible units over today, split by what brings it."""

import math
from enum import Enum, auto
from typing import NamedTuple

from podline.model.arrays import TOLERANCE
from podline.model.cost import plan_cost, raised_demand
from podline.studies.buses import crew_settings
from podline.studies.comparison import BASE, BUSES, CREWED, MIDIBUSES, RETIMED, RIGID_RIVALS, Comparison


class Change(Enum):
    NONE = auto()
    """Where the split starts."""
    RETIMING = auto()
    SIZE = auto()
    COUPLING = auto()
    CREW = auto()


class Stage(NamedTuple):
    """The best run once this change and all before it are allowed."""

    change: Change
    run: str
    total: float
    operator: float
    """The operator's part of the total."""


def stages_of(comparison: Comparison) -> list[Stage]:
    """From today's buses to the base, so that the differences add up to the whole gain. Empty without retimed buses.

    Until the last stage every vehicle has a bus's crew. No vehicle is then credited with what a cheaper crew brings.
    """
    if BASE not in comparison.runs or not comparison.cheapest([RETIMED]):
        return []

    def as_solved(change: Change, name: str) -> Stage:
        return Stage(change, name, comparison.total(name), comparison.runs[name].figures.worst.operator)

    def crewed(change: Change, name: str) -> Stage:
        if CREWED.format(name) in comparison.runs:
            return as_solved(change, CREWED.format(name))._replace(run=name)
        run = comparison.runs[name]
        case = run.case.with_settings(crew_settings(run.case, comparison.bus.crew_cost))
        cost = plan_cost(case, run.plan, raised_demand(case, run.plan))
        return Stage(change, name, cost.total, cost.operator)

    stages = [as_solved(Change.NONE, BUSES)] if BUSES in comparison.runs else []
    stages.append(as_solved(Change.RETIMING if stages else Change.NONE, RETIMED))
    sizes = [as_solved(Change.SIZE, name) for name in (RETIMED, MIDIBUSES) if comparison.cheapest([name])]
    sizes += [crewed(Change.SIZE, name) for name in RIGID_RIVALS if comparison.cheapest([name])]
    if comparison.runs[BASE].case.settings.unit.max_coupled == 1:
        stages.append(crewed(Change.SIZE, BASE))
    else:
        stages += [min(sizes, key=lambda stage: stage.total), crewed(Change.COUPLING, BASE)]
    if not math.isclose(stages[-1].total, comparison.total(BASE), rel_tol=TOLERANCE):
        stages.append(as_solved(Change.CREW, BASE))
    return stages
