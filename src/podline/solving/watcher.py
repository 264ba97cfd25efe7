"""Run a method on a thread of its own, so that the caller's can report, save and hear Ctrl-C."""

import atexit
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from podline.methods.common.base_job import BaseJob
from podline.methods.common.result import Status, found_nothing
from podline.model.errors import InputError
from podline.model.plan import Origin, Plan, Progress
from podline.solving.plan_folder import PlanFolder

_THREAD_NAME = "podline-method"
_TICK_SECONDS = 0.2
_CANCEL_SECONDS = 3.0
_OVERTIME_SHARE, _LEAST_OVERTIME_SECONDS = 0.06, 1.0
_NOTABLE_GAP_CHANGE = 1e-4


def winding_down() -> list[threading.Thread]:
    """Methods that were told to stop, and are still in a long step or a compilation."""
    return [thread for thread in threading.enumerate() if thread.name == _THREAD_NAME]


@atexit.register
def _wait_for_methods() -> None:
    # A thread that is in compiled code while the interpreter is torn down corrupts its exit.
    for thread in winding_down():
        thread.join()


class Watcher:
    def __init__(
        self,
        progress: Callable[[Progress], None] | None = None,
        folder: PlanFolder | None = None,
        waiting: Callable[[float], None] | None = None,
    ) -> None:
        """A few times a second, `progress` is called if there is a plan, and else `waiting` with the seconds gone."""
        self._progress, self._folder, self._waiting = progress, folder, waiting
        self._history: list[Progress] = []
        self._saved_upper_bound = math.inf

    def watch(self, job: BaseJob, method: str, work: Callable[[], Status]) -> tuple[Status, Plan | None]:
        """Why the work ended, and the best plan."""
        outcome: list[Status | BaseException] = []
        done = threading.Event()

        def run() -> None:
            try:
                outcome.append(work())
            except BaseException as error:
                outcome.append(error)
            done.set()

        thread = threading.Thread(target=run, name=_THREAD_NAME, daemon=True)
        cut_short = None
        try:
            thread.start()
            while not cut_short and not done.wait(_TICK_SECONDS):
                # On a very large case one step of a method can outlast the limit; it then winds down unheeded.
                overtime = max(_LEAST_OVERTIME_SECONDS, _OVERTIME_SHARE * job.seconds)
                if self._record(job, method, None) and job.seconds_left < -overtime:
                    cut_short = Status.TIME_LIMIT
        except KeyboardInterrupt:
            job.cancelled.set()
            with suppress(KeyboardInterrupt):  # a second one only ends the wait
                done.wait(_CANCEL_SECONDS)
            cut_short = Status.INTERRUPTED
        finally:
            job.cancelled.set()
            if done.is_set():
                thread.join()
        status = cut_short or outcome[0]
        if isinstance(status, BaseException):
            self._record(job, method, None)
            raise status
        return status, self._record(job, method, status)

    def _record(self, job: BaseJob, method: str, status: Status | None) -> Plan | None:
        """Note and report the progress, and save the plan if it is new or final."""
        plan = job.best_plan()
        if plan is None or (summary := plan.summary) is None:
            if self._waiting:
                self._waiting(job.seconds)
            return None
        seconds, posts = round(job.seconds, 2), sum(plan.posts.values())
        now = Progress(seconds, plan.fleet, posts, summary.cost, summary.upper_bound, summary.lower_bound)
        last = self._history[-1] if self._history else None
        if status or last is None or now.upper_bound < last.upper_bound or now.gap < last.gap - _NOTABLE_GAP_CHANGE:
            self._history.append(now)
        origin = Origin(method, str(status or "running"), job.limits.seed, seconds, tuple(self._history))
        plan = replace(plan, origin=origin)
        if self._folder and not found_nothing(plan, status):
            if status:
                self._folder.save_final(plan)
            elif now.upper_bound < self._saved_upper_bound:
                with suppress(InputError):  # a scanner or a sync client may hold the file; the next tick tries again
                    self._folder.save(plan)
                    self._saved_upper_bound = now.upper_bound
        if self._progress:
            self._progress(now)
        return plan
