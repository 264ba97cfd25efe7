"""The one way in to every method."""

import threading
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from podline.formats.plan_file import PLAN_FILE, write_plan
from podline.methods.catalogue import method_named
from podline.methods.job import Job, Limits, Method
from podline.methods.options import PaperOptions
from podline.methods.result import Result, Status
from podline.model.case import Case
from podline.model.check import check
from podline.model.errors import InputError
from podline.model.plan import Origin, Plan, Progress
from podline.network.grid import Rounding, build_grid
from podline.network.pricing import Prices, SweepPricer
from podline.network.route import routes_of

DEFAULT_SECONDS = 60.0
DEFAULT_GAP = 0.005
_TICK_SECONDS = 0.2
_CANCEL_SECONDS = 3.0
_OVERTIME = 0.06


def solve(
    case: Case,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    iterations: int | None = None,
    threads: int = 2,
    start_from: Plan | None = None,
    progress: Callable[[Progress], None] | None = None,
    save_to: str | PathLike[str] | None = None,
    paper: PaperOptions | None = None,
) -> Result:
    """Plan the case. Ctrl-C ends the solve early, and the best plan so far is returned.

    method: "auto", or one of the paper's.
    time_limit: in seconds, for everything but first-time compilation. A minute if neither limit is given.
    gap: stop once (upper - lower) / upper is at most this.
    iterations: rounds of the method. With no time limit, the same seed and iterations give the same plan.
    start_from: a plan of this case to improve on.
    progress: called a few times a second.
    save_to: a folder whose `plan.json` is kept at the best plan so far.
    paper: choices within the paper's methods.
    """
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    run = method_named(method)
    if method == "auto" and paper not in (None, PaperOptions()):
        raise InputError("the paper's options do nothing in method 'auto'; choose aip, fcp, benders or arc")
    job = Job(case, Limits(time_limit, gap, seed, iterations, threads), paper)
    if start_from is not None:
        if violations := check(case, replace(start_from, summary=None, worst_case=())).violations:
            raise InputError(f"the plan to start from does not fit this case: {violations[0]}")
        job.start_routes = routes_of(case, start_from)

    watcher = _Watcher(job, method, progress, None if save_to is None else Path(save_to) / PLAN_FILE)
    status = watcher.watch(run)
    plan = watcher.record(status)
    if plan is None or plan.summary is None:
        raise KeyboardInterrupt  # it came before there was any plan
    return Result(plan, status, plan.summary, job.seconds)


def _run(job: Job, method: Method) -> Status:
    job.offer([])
    if job.start_routes is not None:
        job.offer(job.start_routes)
    if (obstacle := _obstacle(job)) is not None:
        job.prove(job.best_cost)
        return obstacle
    return job.reason_to_stop() or method(job)


def _obstacle(job: Job) -> Status | None:
    """Why the empty plan is the best there is, if that is plain from the start."""
    network = job.network
    if not (job.riders.nominal.any() or job.riders.deviation.any()):
        return Status.NO_DEMAND
    pricer = SweepPricer(network, build_grid(network, Rounding.IN_FAVOUR, levels=128))
    free = Prices(np.zeros(network.arrival.shape), np.zeros((network.hubs, network.steps)))
    # By [first depot, last depot]. A duty that crosses the line needs another that crosses back.
    possible = np.array(
        [np.isfinite(pricer.price(replace(free, end=end))).any(axis=1) for end in ((0, np.inf), (np.inf, 0))]
    )
    can_run = network.most_vehicles > 0 and (possible.diagonal().any() or (possible[0, 1] and possible[1, 0]))
    return None if can_run else Status.NOTHING_CAN_RUN


class _Watcher:
    """Runs the method on a thread of its own, so that this one can report, save and hear Ctrl-C."""

    def __init__(self, job: Job, method: str, progress: Callable[[Progress], None] | None, file: Path | None) -> None:
        self.job, self.method, self.progress, self.file = job, method, progress, file
        self.history: list[Progress] = []
        self.saved_upper_bound = float("inf")

    def watch(self, method: Method) -> Status:
        outcome: list[Status | BaseException] = []
        done = threading.Event()

        def work() -> None:
            try:
                outcome.append(_run(self.job, method))
            except BaseException as error:
                outcome.append(error)
            done.set()

        threading.Thread(target=work, name="podline-method", daemon=True).start()
        try:
            while not done.wait(_TICK_SECONDS):
                # On a very large case one step of a method can outlast the limit; it then winds down unheeded.
                if self.record(None) and self.job.seconds_left < -max(1.0, _OVERTIME * self.job.seconds):
                    return Status.TIME_LIMIT
        except KeyboardInterrupt:
            self.job.cancelled.set()
            if not done.wait(_CANCEL_SECONDS):
                return Status.INTERRUPTED
        finally:
            self.job.cancelled.set()
        if isinstance(outcome[0], BaseException):
            raise outcome[0]
        return outcome[0]

    def record(self, status: Status | None) -> Plan | None:
        """Note and report the progress, and save the plan if it is new or final."""
        now, plan = self.job.progress(), self.job.best_plan()
        if now is None or plan is None:
            return None
        last = self.history[-1] if self.history else None
        if status or last is None or now.upper_bound < last.upper_bound or now.gap < last.gap - 1e-4:
            self.history.append(now)
        origin = Origin(self.method, str(status or "running"), self.job.limits.seed, now.seconds, tuple(self.history))
        plan = replace(plan, origin=origin)
        if self.file and (status or now.upper_bound < self.saved_upper_bound):
            write_plan(plan, self.file)
            self.saved_upper_bound = now.upper_bound
        if self.progress:
            self.progress(now)
        return plan
