"""Duties for the kept trips alone, from which the search starts where there is demand as well."""

from podline.methods.common.highs import Deadline
from podline.methods.common.job import Job
from podline.methods.timetable.flow import least_cost_flow
from podline.methods.timetable.incumbent import Incumbent
from podline.methods.timetable.params import TimetableParams
from podline.methods.timetable.problem import Problem
from podline.methods.timetable.search import Search
from podline.problem.duties import NetworkDuty

_SHARE = 0.25  # of the time left, at most


def duties_for_kept_trips(job: Job) -> list[NetworkDuty]:
    """They may still miss some trips, if the time was short."""
    if job.network.has_layovers or job.network.bars_runs:
        return []
    problem, deadline = (
        Problem(job.network, TimetableParams()),
        Deadline.after(_SHARE * job.seconds_left, job.cancelled.is_set),
    )
    incumbent, flow = Incumbent(job, problem), least_cost_flow(problem, deadline)
    incumbent.propose(flow.duties)
    if incumbent.best.faults:
        for _ in Search(problem, incumbent, flow.duals, [job.limits.seed]).first_plan():
            if deadline.passed():
                break
    incumbent.offer()
    fits = (incumbent.best.posts <= job.network.hubs.most_posts).all()
    return incumbent.best.duties if fits else []
