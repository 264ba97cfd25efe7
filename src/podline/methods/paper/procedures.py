"""The paper's outer loops, which pass between a master and the worst case of its solution."""

import math
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from podline.methods.common.highs import Deadline
from podline.methods.common.job import Job
from podline.methods.common.result import Status
from podline.methods.common.worst_case_milp import closed_worst_case, worst_case_by_milp
from podline.methods.paper.arcs import ArcFleet
from podline.methods.paper.duty_columns import NO_SHARE
from podline.methods.paper.fleet import Fleet, planning_grid
from podline.methods.paper.master import CutMaster, Master, ScenarioMaster, even_scenario
from podline.methods.paper.paths import PathFleet
from podline.model.arrays import Floats
from podline.problem.duties import missed_service, seats_offered
from podline.worstcase.adversary import Adversary, WorstCase

_TOLERANCE = 1e-7  # relative
_LEAST_ROUND_SECONDS = 10.0
_CONTINUOUS_SHARE = 0.35  # of the time, for the relaxation of `fcp` and `benders`
_CLOSEST_SECONDS = 5.0  # for an attempt to show, once no plan is possible
_FEW_STATES = 20_000  # (node, step, level): up to this many, `arc` can settle whether there is any plan


@dataclass
class Decomposition:
    job: Job
    fleet: Fleet
    relaxed_upper_bound: float = math.inf
    """The least worst-case cost of a fractional fleet so far."""
    relaxed_rounds: int = 0
    adversary: Adversary = field(init=False)

    def __post_init__(self) -> None:
        self.adversary = Adversary(self.job.riders)

    @classmethod
    def of(cls, job: Job, method: str) -> "Decomposition":
        master: Master = (CutMaster if method == "benders" else ScenarioMaster)(job.network, job.riders)
        fleet = (ArcFleet if method == "arc" else PathFleet)(job, master)
        master.learn(even_scenario(job.riders), np.zeros_like(job.riders.nominal))
        return cls(job, fleet)

    def deadline(self) -> Deadline:
        return Deadline.after(self.job.seconds_left, self.job.cancelled.is_set)

    def continuous(self, deadline: Deadline) -> Status:
        """Algorithm 1, or Benders', on the linear relaxation."""
        job, fleet, master = self.job, self.fleet, self.fleet.master
        while fleet.relax(deadline):
            assert fleet.relaxed.columns is not None
            falls_short = fleet.relaxed.columns[master.operations.shortfall].sum() > NO_SHARE
            if falls_short and not deadline.passed() and fleet.insist():
                continue
            value, eta = fleet.relaxed.value, fleet.relaxed.columns[master.eta]
            seats = master.seats(fleet.relaxed.columns[master.runs])
            worst = self._worst_case(seats)
            if not falls_short:
                self.relaxed_upper_bound = min(self.relaxed_upper_bound, float(value - eta + worst.upper_bound))
            self.relaxed_rounds += 1
            if deadline.passed():
                break
            if self._within_gap(value, min(self.relaxed_upper_bound, value - eta + worst.cost)):
                return Status.CONVERGED
            if self.relaxed_rounds == job.limits.iterations:
                return Status.ITERATION_LIMIT
            master.learn(worst.raised, seats)
        if fleet.infeasible:
            return self._without_solution()
        return Status.INTERRUPTED if job.cancelled.is_set() else Status.TIME_LIMIT

    def integer(self, reprice: bool) -> Status:
        """The same on the integer master; with `reprice`, column generation comes first in every round."""
        job, fleet, master = self.job, self.fleet, self.fleet.master
        learned = True
        for round_number in count(1):
            deadline = self.deadline()
            if learned and deadline.seconds_left > 2 * _LEAST_ROUND_SECONDS:
                deadline = deadline.share(0.5)
            if reprice and fleet.relax(deadline.share(0.5)):
                fleet.offer_rounded()
            whole, learned = fleet.make_whole(deadline), False
            if fleet.infeasible:
                return self._without_solution()
            if (duties := whole.duties) is not None:
                seats = seats_offered(job.network, duties)
                worst = self._worst_case(seats)
                upper = job.offer(duties, worst)
                if missed_service(job.network, duties):
                    learned = fleet.insist()
                elif learned := worst.cost - master.passenger_cost(seats) > _TOLERANCE * upper:
                    master.learn(worst.raised, seats)
            if whole.finished or whole.bound > (job.restricted_bound or 0):
                job.restricted_bound = whole.bound
            if status := job.reason_to_stop():
                return status
            if self._within_gap(whole.bound, job.upper_bound) or (whole.finished and not learned):
                return Status.CONVERGED
            if round_number == job.limits.iterations:
                break
        return Status.ITERATION_LIMIT

    def _without_solution(self) -> Status:
        """That proves something only on an exact grid."""
        assert isinstance(self.fleet, ArcFleet)
        seconds = min(self.job.seconds_left, math.inf if self.job.limits.time_limit is None else _CLOSEST_SECONDS)
        self.fleet.offer_closest(Deadline.after(seconds, self.job.cancelled.is_set))
        return Status.INFEASIBLE if self.fleet.is_exact else Status.CONVERGED

    def _within_gap(self, lower: float, upper: float) -> bool:
        return lower >= upper * (1 - max(self.job.limits.gap, _TOLERANCE))

    def _worst_case(self, seats: Floats) -> WorstCase:
        job, seconds = self.job, max(0.0, self.job.seconds_left / 10)
        if job.paper.worst_case == "milp":
            return worst_case_by_milp(job.riders, seats, seconds, cancelled=job.cancelled.is_set)
        worst = self.adversary.attack(seats, seconds=seconds)
        return closed_worst_case(job.riders, seats, worst, seconds, job.cancelled.is_set)


def _first_continuous(job: Job, method: str) -> Status:
    decomposition = Decomposition.of(job, method)
    decomposition.continuous(decomposition.deadline().share(_CONTINUOUS_SHARE))
    decomposition.fleet.offer_rounded()
    return job.reason_to_stop() or _settled(job, decomposition.integer(reprice=False))


def _settled(job: Job, status: Status) -> Status:
    """Columns that give no plan prove nothing, so on a small exact grid `arc` has the last word."""
    if job.upper_bound < math.inf or job.reason_to_stop():
        return status
    grid = planning_grid(job.network, job.paper, explicit=True)
    states = len(job.network.nodes) * job.network.steps * (grid.top + 1)
    return solve_arc(job) if grid.exact and states <= _FEW_STATES else status


def solve_aip(job: Job) -> Status:
    return _settled(job, Decomposition.of(job, "aip").integer(reprice=True))


def solve_fcp(job: Job) -> Status:
    return _first_continuous(job, "fcp")


def solve_benders(job: Job) -> Status:
    return _first_continuous(job, "benders")


def solve_arc(job: Job) -> Status:
    decomposition = Decomposition.of(job, "arc")
    # The root LP alone gives a plan and a bound, which branch-and-bound on a large network may never do.
    if decomposition.fleet.relax(decomposition.deadline()):
        decomposition.fleet.offer_rounded()
    return job.reason_to_stop() or decomposition.integer(reprice=False)
