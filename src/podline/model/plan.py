"""A plan: the posts to build and each unit's day."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from podline.model.line import Direction

Kind = Literal["run", "turn", "charge", "deadhead", "trip"]
RaisedCell = tuple[Direction, int, int] | tuple[Direction, int, int, str]
"""Direction, seq and step; and the line, where the case has several."""


@dataclass(frozen=True)
class Activity:
    """What a unit does in the steps [start, end). In a case of trips these are minutes from midnight."""

    kind: Kind
    hub: str
    start: int
    end: int
    to: str | None = None
    """Where a run, a trip or a deadhead goes."""
    kwh: float = 0.0
    """What a charge gains."""
    line: str | None = None
    """That of a run, where the case has several."""
    trip: str | None = None
    """The id of a trip."""


@dataclass(frozen=True)
class Duty:
    """One unit's day."""

    depot: str
    activities: tuple[Activity, ...] = ()
    type: str | None = None
    """In a case of trips: the type of the bus."""
    next: int | None = None
    """In a case of trips: the number, from 1, of the duty that the bus runs the next day. None is this one."""

    @property
    def last_hub(self) -> str:
        """Where it ends the day."""
        if not self.activities:
            return self.depot
        last = self.activities[-1]
        return (last.to if last.kind in ("run", "deadhead", "trip") else None) or last.hub


@dataclass(frozen=True)
class Summary:
    cost: float
    """The plan's cost in its `worst_case`."""
    upper_bound: float
    """Proven: no allowed scenario makes this plan cost more."""
    lower_bound: float
    """Proven: no plan has a lower worst-case cost."""
    restricted_bound: float | None = None
    """The paper's figure, from its methods only: a master's value over the columns found. It proves nothing."""

    @property
    def gap(self) -> float:
        return max(0.0, (self.upper_bound - self.lower_bound) / self.upper_bound) if self.upper_bound else 0.0


@dataclass(frozen=True)
class Progress:
    """How far a solve had come after some seconds."""

    seconds: float
    fleet: int
    posts: int
    cost: float
    upper_bound: float
    lower_bound: float

    @property
    def gap(self) -> float:
        return Summary(self.cost, self.upper_bound, self.lower_bound).gap


@dataclass(frozen=True)
class Origin:
    """How a plan came about."""

    method: str
    status: str
    seed: int
    seconds: float
    history: tuple[Progress, ...] = ()


@dataclass(frozen=True)
class Plan:
    posts: Mapping[str, int]
    """Posts built, by hub."""
    units: tuple[Duty, ...] = field(repr=False)
    worst_case: tuple[RaisedCell, ...] = field(default=(), repr=False)
    """Wherever demand is raised in the costliest scenario found."""
    summary: Summary | None = None
    origin: Origin | None = field(default=None, repr=False, compare=False)
    format: Literal[1, 2] = field(default=1, repr=False, kw_only=True)
    """2 for a case of trips."""

    @property
    def fleet(self) -> int:
        return len(self.units)
