"""What a solve gives back."""

from dataclasses import dataclass, field
from enum import StrEnum
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from podline.formats.folder_lock import locked
from podline.formats.plan_file import PLAN_FILE, write_plan
from podline.model.errors import InputError
from podline.model.line import Direction
from podline.model.plan import Plan, Summary

_EMPTY_PLAN_GAP = 0.05
"""A plan that runs nothing counts as an answer once it is proven this close to the best."""


class Status(StrEnum):
    """Why a solve ended."""

    OPTIMAL = "optimal"
    GAP_REACHED = "gap reached"
    TIME_LIMIT = "time limit"
    ITERATION_LIMIT = "iteration limit"
    CONVERGED = "converged"
    """The method has nothing left to try, though a gap may remain."""
    INTERRUPTED = "interrupted"
    NO_DEMAND = "no demand"
    NOTHING_CAN_RUN = "nothing can run"
    INFEASIBLE = "infeasible"
    """The method has proven that no plan obeys every rule. `solve` then raises `NoPlanError`."""


class NoPlanError(InputError):
    """A solve has no plan that obeys every rule. `status` says why it ended: `INFEASIBLE` if there is none."""

    def __init__(self, message: str, status: Status = Status.INFEASIBLE) -> None:
        super().__init__(message)
        self.status = status


def found_nothing(plan: Plan, status: Status | None) -> bool:
    """Whether this is only the empty plan that every solve starts from, with no proof that it is a good one."""
    if any(duty.activities for duty in plan.units) or status in (Status.OPTIMAL, Status.GAP_REACHED):
        return False
    return status is None or plan.summary is None or plan.summary.gap > _EMPTY_PLAN_GAP


class RegularPeriod(NamedTuple):
    """Trips leave the first stop every so many minutes, from one minute of the day to another."""

    line: str
    direction: Direction
    first_minute: int
    last_minute: int
    headway_minutes: int


@dataclass(frozen=True)
class Regularity:
    """What a solve with `regular=True` adds to its result."""

    periods: tuple[RegularPeriod, ...]
    free_cost: float | None
    """Of the best plan with a free timetable that was found on the way, if any."""


@dataclass(frozen=True)
class Result:
    plan: Plan = field(repr=False)
    status: Status
    summary: Summary
    seconds: float
    regularity: Regularity | None = field(default=None, repr=False)

    @property
    def cost(self) -> float:
        """The plan's cost in the worst scenario found."""
        return self.summary.cost

    @property
    def upper_bound(self) -> float:
        """Proven: no allowed scenario makes the plan cost more."""
        return self.summary.upper_bound

    @property
    def lower_bound(self) -> float:
        """Proven: no plan has a lower worst-case cost."""
        return self.summary.lower_bound

    @property
    def restricted_bound(self) -> float | None:
        """The paper's figure, from its methods only. It proves nothing."""
        return self.summary.restricted_bound

    @property
    def gap(self) -> float:
        return self.summary.gap

    def write(self, folder: str | PathLike[str]) -> Path:
        """Write `plan.json` into the folder, and return its path."""
        path = Path(folder) / PLAN_FILE
        with locked(Path(folder), "solve"):
            write_plan(self.plan, path)
        return path
