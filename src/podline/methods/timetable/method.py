"""Run the search and the bound of a kept timetable side by side."""

import math
from collections.abc import Iterator
from itertools import chain

from podline.methods.common.budget import Budget
from podline.methods.common.highs import Deadline
from podline.methods.common.job import Job
from podline.methods.common.result import Status
from podline.methods.common.threads import side_by_side
from podline.methods.timetable.bound import Bound
from podline.methods.timetable.flow import least_cost_flow
from podline.methods.timetable.incumbent import Incumbent
from podline.methods.timetable.params import TimetableParams
from podline.methods.timetable.problem import Problem
from podline.methods.timetable.search import Search
from podline.problem.duties import missed_windows
from podline.problem.network import has_street_rules
from podline.worstcase.queues import has_demand

_FLOW_SHARE = 0.3  # of the time, at most
_ENDED = object()


def suits(job: Job) -> bool:
    """Whether the kept trips are all that a plan has to serve: there is no demand, and they meet the headways."""
    kept = job.network.required.units
    if has_street_rules(job.network):
        return False
    return bool(kept.any() and not has_demand(job.riders) and not missed_windows(job.network, kept))


def solve_timetable(job: Job, params: TimetableParams | None = None) -> Status:
    problem, budget = Problem(job.network, params or TimetableParams()), Budget(job)
    incumbent = Incumbent(job, problem)
    flow = least_cost_flow(problem, Deadline.after(_FLOW_SHARE * job.seconds_left, job.cancelled.is_set))
    incumbent.propose(flow.duties)

    def search(number: int) -> Iterator[None]:
        yield from Search(problem, incumbent, flow.duals, [job.limits.seed, number]).steps(lambda: budget.spent)

    def prove() -> Iterator[None]:
        yield from Bound(problem, flow.duals, job.prove).steps()

    def first_plan() -> Iterator[None]:
        if incumbent.best.faults:
            yield from Search(problem, incumbent, flow.duals, [job.limits.seed]).first_plan()

    if job.limits.threads > 1 and job.limits.iterations is None:
        more = range(2, min(job.limits.threads, problem.params.most_searches + 1))
        tasks = [chain(first_plan(), search(0)), chain(prove(), search(1)), *map(search, more)]
        side_by_side(tasks, job.reason_to_stop)
    else:
        side_by_side([first_plan()], job.reason_to_stop)  # however few the iterations
        _in_turns(job, budget, [search(0), prove()], problem.params.pricings_per_iteration)
    incumbent.offer()
    return job.reason_to_stop() or (Status.ITERATION_LIMIT if budget.spent >= 1 else Status.CONVERGED)


def _in_turns(job: Job, budget: Budget, tasks: list[Iterator[None]], pricings: int) -> None:
    while tasks and budget.rounds < (job.limits.iterations or math.inf):
        for _ in range(pricings):
            if job.reason_to_stop():
                return
            tasks = [task for task in tasks if next(task, _ENDED) is not _ENDED]
        budget.rounds += 1
