"""What every method is handed: the case, the limits, and a place to report plans and bounds."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from podline.kernels.stopwatch import working_clock
from podline.methods.common.options import PaperOptions
from podline.methods.common.result import Status
from podline.methods.common.worst_case_milp import closed_worst_case
from podline.model.case import Case
from podline.model.check import Violation, check
from podline.model.cost import raised_cells
from podline.model.errors import InputError
from podline.model.plan import Plan, Summary
from podline.problem.network import build_network
from podline.problem.plans import plan_of
from podline.problem.retiming import retimed
from podline.problem.route import Route, idle_route, missed_service, operator_cost, posts_needed, seats_offered
from podline.problem.tidy import finished
from podline.worstcase.adversary import Adversary, WorstCase
from podline.worstcase.queues import riders_of

_PULL_OUT_SPARE_MINUTES = 3  # before the first trip, where units can wait for it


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


class Job:
    """One solve. Its methods may be called from several threads."""

    def __init__(self, case: Case, limits: Limits, paper: PaperOptions | None = None) -> None:
        self._began = working_clock()
        self.case, self.limits, self.paper = case, limits, paper or PaperOptions()
        self.network, self.riders = build_network(case), riders_of(case)
        self.start_routes: list[Route] | None = None
        """Those of the plan to start from, if the user gave one."""
        self.routes: list[Route] = []
        """Those of the best plan so far."""
        self.lower_bound = self.network.unit_cost * self.network.fewest_units
        self.restricted_bound: float | None = None
        self.closest_attempt: str | None = None
        """While there is no plan: what the attempt with the fewest faults broke."""
        self._fewest_faults = math.inf
        self.cancelled = threading.Event()
        self._best: tuple[Plan, Summary] | None = None
        self._adversary, self._lock = Adversary(self.riders), threading.Lock()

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

    def offer(self, routes: Sequence[Route], worst: WorstCase | None = None) -> float:
        """Report a plan; it is checked and kept if it is the best so far. Returns its upper bound.

        That is infinite if it misses a headway, a kept trip or the night's charging. The routes need no amounts to
        charge. `worst` is their proven worst case, where the method has worked that out already.
        """
        network = self.network
        routes = finished(network, [*routes, *[idle_route(network)] * (network.fewest_units - len(routes))])
        spare_steps = _PULL_OUT_SPARE_MINUTES // self.case.settings.horizon.step_minutes
        routes = [retimed(network, route, spare_steps) for route in routes] if len(network.links) else routes
        plan, operator = plan_of(self.case, network, routes), operator_cost(network, routes)
        overfull = int((posts_needed(network, routes) > network.hubs.most_posts).sum())
        with self._lock:
            if faults := missed_service(network, routes) + overfull:
                if self._best is None and faults <= self._fewest_faults:
                    self._fewest_faults, self.closest_attempt = faults, _first_few(check(self.case, plan).violations)
                return math.inf
            if worst is None:
                seats = seats_offered(network, routes)
                worst = self._adversary.attack(seats, seconds=max(0.0, min(1.0, self.seconds_left / 10)))
                worst = closed_worst_case(self.riders, seats, worst, self.seconds_left / 10, self.cancelled.is_set)
            summary = Summary(operator + worst.cost, operator + max(worst.cost, worst.upper_bound), 0.0)
            if summary.upper_bound < self.upper_bound:
                plan = replace(plan, worst_case=raised_cells(self.case, worst.raised))
                if violations := check(self.case, replace(plan, summary=summary)).violations:
                    raise RuntimeError(f"Podline made a plan that breaks a rule; please report it. {violations[0]}")
                self._best, self.routes = (plan, summary), routes
        return summary.upper_bound

    def best_plan(self) -> Plan | None:
        """The best plan so far, with the best bounds so far."""
        if self._best is None:
            return None
        plan, summary = self._best
        if self.lower_bound > summary.upper_bound * (1 + 1e-6) + 1e-9:
            raise RuntimeError(f"Podline's lower bound {self.lower_bound} is above a plan's cost; please report it")
        lower = min(self.lower_bound, summary.upper_bound)
        return replace(plan, summary=replace(summary, lower_bound=lower, restricted_bound=self.restricted_bound))


def _first_few(violations: Sequence[Violation], shown: int = 3) -> str:
    more = f"; and {len(violations) - shown} more" if len(violations) > shown else ""
    return "; ".join(map(str, violations[:shown])) + more


Method = Callable[[Job], Status]
