"""What a solve of any kind of case keeps: its limits, its clock, and the best plan and bound so far."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

from podline.kernels.stopwatch import working_clock
from podline.methods.common.result import Status
from podline.model.check_duty import Violation
from podline.model.errors import InputError
from podline.model.plan import Plan, Summary


@dataclass(frozen=True)
class Limits:
    time_limit: float | None = None
    gap: float = 0.0
    seed: int = 0
    iterations: int | None = None
    threads: int = 2

    def __post_init__(self) -> None:
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise InputError(f"the time limit must be a positive number of seconds, not {self.time_limit}")
        if not 0 <= self.gap < 1:
            raise InputError(f"the gap must be a fraction from 0 to below 1 (0.02 for 2 %), not {self.gap}")
        for name, least in (("seed", 0), ("iterations", 1), ("threads", 1)):
            if (value := getattr(self, name)) is not None and value < least:
                raise InputError(f"{name} must be at least {least}, not {value}")


class BaseJob:
    """Its methods may be called from several threads."""

    def __init__(self, limits: Limits) -> None:
        self._began = working_clock()
        self.limits = limits
        self.lower_bound = 0.0
        self.restricted_bound: float | None = None
        self.closest_attempt: str | None = None
        """While there is no plan: what the attempt with the fewest faults broke."""
        self._fewest_faults = math.inf
        self.cancelled = threading.Event()
        self._best: tuple[Plan, Summary] | None = None
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        return working_clock() - self._began

    @property
    def seconds_left(self) -> float:
        return math.inf if self.limits.time_limit is None else self.limits.time_limit - self.seconds

    @property
    def upper_bound(self) -> float:
        return self._best[1].upper_bound if self._best else math.inf

    @property
    def best_cost(self) -> float:
        return self._best[1].cost if self._best else math.inf

    def reason_to_stop(self) -> Status | None:
        """Methods ask this at least once a second, and return what it says."""
        if self.cancelled.is_set():
            return Status.INTERRUPTED
        if self._best and self.lower_bound >= self.upper_bound * (1 - 1e-6):
            return Status.OPTIMAL
        if self._best and self.lower_bound >= self.upper_bound * (1 - self.limits.gap):
            return Status.GAP_REACHED
        return Status.TIME_LIMIT if self.seconds_left <= 0 else None

    def prove(self, lower_bound: float) -> None:
        """Report a bound that is proven for every plan of the case."""
        with self._lock:
            self.lower_bound = max(self.lower_bound, lower_bound)

    def best_plan(self) -> Plan | None:
        """The best plan so far, with the best bounds so far."""
        if self._best is None:
            return None
        plan, summary = self._best
        if self.lower_bound > summary.upper_bound * (1 + 1e-6) + 1e-9:
            raise RuntimeError(f"Podline's lower bound {self.lower_bound} is above a plan's cost; please report it")
        lower = min(self.lower_bound, summary.upper_bound)
        return replace(plan, summary=replace(summary, lower_bound=lower, restricted_bound=self.restricted_bound))


def first_few(violations: Sequence[Violation], shown: int = 3) -> str:
    more = f"; and {len(violations) - shown} more" if len(violations) > shown else ""
    return "; ".join(map(str, violations[:shown])) + more
