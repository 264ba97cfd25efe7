"""The one way in to every method."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from pathlib import Path

from podline.formats.folder_lock import locked
from podline.kernels.second_process import compiling_alongside
from podline.methods.common.base_job import BaseJob
from podline.methods.common.job import Job, Limits, Method
from podline.methods.common.options import PaperOptions
from podline.methods.common.result import NoPlanError, Result, Status, found_nothing
from podline.model.case import Case
from podline.model.check import check
from podline.model.errors import InputError
from podline.model.infeasibility import plain_obstacle
from podline.model.plan import Plan, Progress
from podline.model.trips.trip_case import TripCase
from podline.problem.plans import duties_of
from podline.solving.catalogue import method_named
from podline.solving.empty_plan import reason_for_no_service
from podline.solving.no_plan import no_plan_error
from podline.solving.plan_folder import PlanFolder
from podline.solving.solve_regular import RegularJob, refuse_unless_free
from podline.solving.solve_trips import prepare_trips
from podline.solving.watcher import Watcher
from podline.system import usable_cores
from podline.worstcase.queues import has_demand

DEFAULT_SECONDS = 60.0
DEFAULT_GAP = 0.005
_SEARCH_KERNELS = (
    "podline.methods.annealing.selection",
    "podline.solving.precompile",
)  # and the script that compiles them


def solve(
    case: Case | TripCase,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    iterations: int | None = None,
    threads: int | None = None,
    start_from: Plan | None = None,
    progress: Callable[[Progress], None] | None = None,
    save_to: str | PathLike[str] | None = None,
    paper: PaperOptions | None = None,
    regular: bool = False,
) -> Result:
    """Plan the case. Ctrl-C ends the solve early, and the best plan so far is returned.

    Args:
        method: "auto", or one of the paper's.
        time_limit: in seconds, for everything but first-time compilation. A minute if neither limit is given.
        gap: stop once (upper - lower) / upper is at most this.
        iterations: rounds of the method. With no time limit, the same seed and iterations give the same plan.
        threads: cores to use; by default all that are available.
        start_from: a plan of this case to improve on.
        progress: called a few times a second.
        save_to: a folder whose `plan.json` always holds the best plan so far. An older one moves to `earlier-plans`.
        paper: choices within the paper's methods.
        regular: run only whole trips, at one headway for each direction and period of an hour or more.

    Raises `NoPlanError` if no plan that obeys every rule was found. Where the rules allow running nothing, a limit
    too short for anything better gives that plan, of no runs.
    """
    limits = limits_of(time_limit, gap, seed, iterations, threads)
    folder = None if save_to is None else PlanFolder(Path(save_to))
    with locked(folder.path, "solve") if folder else nullcontext():
        result = solve_watched(case, method, limits, Watcher(progress, folder), start_from, paper, regular)
        if folder and found_nothing(result.plan, result.status) and not folder.file.exists():
            folder.save_final(result.plan)  # programs count on the file, and this one replaces nothing
    return result


def limits_of(time_limit: float | None, gap: float, seed: int, iterations: int | None, threads: int | None) -> Limits:
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    return Limits(time_limit, gap, seed, iterations, usable_cores() if threads is None else threads)


def solve_watched(
    case: Case | TripCase,
    method: str,
    limits: Limits,
    watcher: Watcher,
    start_from: Plan | None,
    paper: PaperOptions | None,
    regular: bool = False,
) -> Result:
    """What `solve` and the command share."""
    if regular:
        refuse_unless_free(case, method, start_from)
    if isinstance(case, TripCase):
        trip_job, work = prepare_trips(case, method, limits, start_from, paper)
        return _result(trip_job, *watcher.watch(trip_job, method, work))
    run = method_named(method)
    if method == "auto" and paper not in (None, PaperOptions()):
        raise InputError("the paper's options do nothing in method 'auto'; choose aip, fcp, benders or arc")
    if obstacle := plain_obstacle(case):
        raise NoPlanError(f"no plan can obey every rule of this case: {obstacle}")
    if regular:
        return _solve_regular(RegularJob(case, limits, lambda stage: _run(stage, run)), watcher)
    job = Job(case, limits, paper)
    if start_from is not None:
        if violations := check(case, replace(start_from, summary=None, worst_case=())).violations:
            raise InputError(f"the plan to start from does not fit this case: {violations[0]}")
        job.start_duties = duties_of(case, job.network, start_from)

    second_core = method == "auto" and limits.threads > 1 and has_demand(job.riders)
    with compiling_alongside(*_SEARCH_KERNELS) if second_core else nullcontext():
        status, plan = watcher.watch(job, method, lambda: _run(job, run))
    return _result(job, status, plan, case.settings.fleet.max_units)


def _solve_regular(job: RegularJob, watcher: Watcher) -> Result:
    with compiling_alongside(*_SEARCH_KERNELS) if job.limits.threads > 1 and job.case.demand else nullcontext():
        status, plan = watcher.watch(job, "auto", job.work)
    return replace(_result(job, status, plan, job.case.settings.fleet.max_units), regularity=job.regularity())


def _result(job: BaseJob, status: Status, plan: Plan | None, max_units: int | None = None) -> Result:
    if plan is not None and plan.summary is not None:
        return Result(plan, status, plan.summary, job.seconds)
    if status is Status.INTERRUPTED:
        raise KeyboardInterrupt  # it came before there was any plan
    raise no_plan_error(status, job.limits, job.closest_attempt, max_units)


def _run(job: Job, method: Method) -> Status:
    job.offer([])
    if job.start_duties is not None:
        job.offer(job.start_duties)
    if (obstacle := reason_for_no_service(job.case, job.network, job.riders)) is not None:
        job.prove(job.best_cost)
        return obstacle
    return job.reason_to_stop() or method(job)
