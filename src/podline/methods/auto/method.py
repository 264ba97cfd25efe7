"""Run the search and the bound side by side."""

import math
import threading
from collections.abc import Iterator

from podline.methods.auto.params import SearchParams
from podline.methods.auto.trials import Search
from podline.methods.bound.prover import Prover
from podline.methods.budget import Budget
from podline.methods.catalogue import method_named
from podline.methods.job import Job
from podline.methods.result import Status
from podline.methods.scale import is_tiny
from podline.network.grid import Rounding, build_grid

_BOUND_STEPS_PER_ROUND = 4
_ROUNDS_BEFORE_ARC = 400
_ENDED = object()


def solve_auto(job: Job) -> Status:
    budget = Budget(job)
    prover = Prover(job, budget)
    search = Search(job, budget, prover.guidance, 0, SearchParams()).steps()
    if job.limits.iterations is None and _suits_the_arc_model(job):
        _in_turns(job, budget, prover, search, most_rounds=_ROUNDS_BEFORE_ARC)
        return job.reason_to_stop() or method_named("arc")(job)
    if job.limits.threads > 1 and job.limits.iterations is None:
        _side_by_side(job, budget, prover, search)
    else:
        _in_turns(job, budget, prover, search)
    if (reason := job.reason_to_stop()) or budget.spent < 1:
        return reason or Status.CONVERGED
    return Status.ITERATION_LIMIT if budget.rounds >= (job.limits.iterations or math.inf) else Status.TIME_LIMIT


def _suits_the_arc_model(job: Job) -> bool:
    """Whether the case can be solved exactly, in a moment."""
    return is_tiny(job.riders) and build_grid(job.network, Rounding.AGAINST, levels=32).exact


def _is_over(job: Job) -> bool:
    """At the time limit the search still finishes the plan in hand."""
    return job.reason_to_stop() not in (None, Status.TIME_LIMIT)


def _in_turns(job: Job, budget: Budget, prover: Prover, search: Iterator[None], most_rounds: float = math.inf) -> None:
    """On one thread, so that the order of events, and with it the plan, can be repeated."""
    bound, searching, proving = prover.steps(), True, True
    while (searching or proving) and budget.rounds < most_rounds and not _is_over(job):
        searching = next(search, _ENDED) is not _ENDED
        proving = budget.spent < 1 and all(next(bound, _ENDED) is not _ENDED for _ in range(_BOUND_STEPS_PER_ROUND))
        budget.rounds += 1


def _side_by_side(job: Job, budget: Budget, prover: Prover, search: Iterator[None]) -> None:
    failures: list[BaseException] = []
    searched = threading.Event()

    def prove_then_search() -> Iterator[None]:
        for _ in prover.steps():
            if job.seconds_left <= 0:
                return
            yield
        if budget.spent < 0.8:
            for _ in Search(job, budget, prover.guidance, 1, SearchParams()).steps():
                if searched.is_set() and budget.spent < 1:
                    return
                yield

    def work(steps: Iterator[None]) -> None:
        try:
            for _ in steps:
                if failures or _is_over(job):
                    return
        except BaseException as error:
            failures.append(error)

    # A daemon, so that Ctrl-C need not wait for a kernel that is being compiled.
    other = threading.Thread(target=work, args=[prove_then_search()], name="podline-bound", daemon=True)
    other.start()
    work(search)
    searched.set()
    other.join()
    if failures:
        raise failures[0]
