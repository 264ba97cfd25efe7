"""Plan the units of a kept timetable."""

import math
from collections.abc import Iterator, Sequence

from podline.methods.blocks.best_blocks import BestBlocks
from podline.methods.blocks.block_bound import BlockBound
from podline.methods.blocks.block_search import BlockSearch
from podline.methods.blocks.both_sides import run_both_sides
from podline.methods.blocks.kept.kept_blocks import block_for, is_possible
from podline.methods.blocks.kept.kept_flow import kept_flow
from podline.methods.blocks.kept.kept_formulation import KeptFormulation
from podline.methods.blocks.kept.kept_judge import KeptJudge
from podline.methods.blocks.kept.kept_relaxation import KeptRelaxation
from podline.methods.blocks.kept.single_trips import single_trip_plans
from podline.methods.common.budget import Budget
from podline.methods.common.highs import Deadline
from podline.methods.common.job import Job
from podline.methods.common.result import Status
from podline.problem.duties import NetworkDuty, missed_windows, posts_needed
from podline.worstcase.queues import has_demand

_FLOW_SHARE, _START_SHARE = 0.3, 0.25  # of the time left, at most


def suits(job: Job) -> bool:
    """Whether the kept trips are all that a plan has to serve: there is no demand, and they meet the headways."""
    kept = job.network.required.units
    return bool(kept.any() and not has_demand(job.riders) and not missed_windows(job.network, kept))


def plan_kept_timetable(job: Job) -> Status | None:
    """None if the first plan crowds a hub. The master has no rows for spaces, so it could mend that only by luck."""
    budget, solve = Budget(job), _KeptSolve(job)
    solve.propose(job.duties)
    if job.upper_bound == math.inf and not job.network.limits_spaces:
        solve.try_single_trips()
    solve.start_from_flow(Deadline.after(_FLOW_SHARE * job.seconds_left, job.cancelled.is_set))

    if job.network.limits_spaces:
        for _ in solve.hasty_dive():
            if status := job.reason_to_stop():
                solve.judge.offer()
                return status
        if solve.judge.saw_crowding:
            return None

    def search(number: int) -> Iterator[None]:
        blocks = BlockSearch(solve.problem, solve.best, solve.duals, [job.limits.seed, number])
        yield from blocks.steps(lambda: budget.spent, improves_first=number > 0)

    def prove() -> Iterator[None]:
        yield from BlockBound(KeptRelaxation(job.case, solve.problem), solve.duals, job.prove).steps()

    status = run_both_sides(job, budget, solve.hasty_dive(), search, prove())
    solve.judge.offer()
    return job.reason_to_stop() or status


def duties_for_kept_trips(job: Job) -> list[NetworkDuty]:
    """For the kept trips alone, from which the annealer starts. They may miss some, if the time was short."""
    network = job.network
    solve, deadline = _KeptSolve(job), Deadline.after(_START_SHARE * job.seconds_left, job.cancelled.is_set)
    solve.start_from_flow(deadline)
    for _ in solve.hasty_dive():
        if deadline.passed():
            break
    if solve.best.current.cost == math.inf and not solve.judge.saw_crowding:
        solve.try_single_trips()
    solve.judge.offer()
    duties = solve.judge.best_duties
    return duties if (posts_needed(network, duties) <= network.hubs.most_posts).all() else []


class _KeptSolve:
    def __init__(self, job: Job) -> None:
        self._job, self.problem = job, KeptFormulation(job.network)
        self.judge, self._graph = KeptJudge(job, self.problem), self.problem.graph_without_charges()
        self.best = BestBlocks(self.problem, self.judge)

    def propose(self, duties: Sequence[NetworkDuty]) -> None:
        """Those of them that are possible."""
        possible = [duty for duty in duties if len(duty.activities) and is_possible(self._job.network, duty)]
        self.best.propose([block_for(self.problem.layout, duty) for duty in possible])

    def try_single_trips(self) -> None:
        """The search does not start from these, unless it finds nothing else."""
        for duties in single_trip_plans(self._job.network, self._graph):
            if self.judge.cost_of_duties(duties) < math.inf:
                return

    def start_from_flow(self, deadline: Deadline) -> None:
        self.duals, duties = kept_flow(self.problem, self._graph, deadline)
        self.propose(duties)

    def hasty_dive(self) -> Iterator[None]:
        if self.best.current.cost == math.inf:
            yield from BlockSearch(self.problem, self.best, self.duals, [self._job.limits.seed]).complete([])
        if self.best.current.cost == math.inf:
            self.propose(self.judge.best_duties)
