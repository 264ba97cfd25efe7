"""Run the searches and the bound of a timetable side by side, or in turns."""

import math
from collections.abc import Callable, Iterator
from itertools import chain

from podline.methods.common.base_job import BaseJob
from podline.methods.common.budget import Budget
from podline.methods.common.result import Status
from podline.methods.common.threads import side_by_side

_PRICINGS_PER_ITERATION = 5
_MOST_SEARCHES = 7  # each has memory of its own
_BOUND_SHARE = 0.35  # of the time, on one thread
_ENDED = object()


def run_both_sides(
    job: BaseJob,
    budget: Budget,
    first_plan: Iterator[None],
    search: Callable[[int], Iterator[None]],
    bound: Iterator[None],
) -> Status:
    """All of these pause after each pricing. `search` gives the search of each number."""
    limits = job.limits

    def is_over() -> bool:
        return bool(job.reason_to_stop()) or (budget.spent >= 1 and job.upper_bound < math.inf)

    if limits.threads > 1 and limits.iterations is None:
        more = range(2, min(limits.threads, _MOST_SEARCHES + 1))
        side_by_side([chain(first_plan, search(0)), chain(bound, search(1)), *map(search, more)], is_over)
    else:
        side_by_side([first_plan], job.reason_to_stop)  # however few the iterations
        turns = _by_clock(job, search(0), bound) if limits.iterations is None else _by_count(budget, [search(0), bound])
        side_by_side([turns], lambda: is_over() or budget.rounds >= (limits.iterations or math.inf))
    if budget.spent < 1:
        return Status.CONVERGED
    return Status.ITERATION_LIMIT if budget.rounds >= (limits.iterations or math.inf) else Status.TIME_LIMIT


def _by_count(budget: Budget, tasks: list[Iterator[None]]) -> Iterator[None]:
    """So that the order of events, and with it the plan, can be repeated."""
    while tasks:
        for _ in range(_PRICINGS_PER_ITERATION):
            yield
            tasks = [task for task in tasks if next(task, _ENDED) is not _ENDED]
        budget.rounds += 1


def _by_clock(job: BaseJob, search: Iterator[None], bound: Iterator[None]) -> Iterator[None]:
    seconds = {search: 0.0, bound: 0.0}
    while seconds:
        task, began = min(seconds, key=seconds.__getitem__), job.seconds
        if next(task, _ENDED) is _ENDED:
            del seconds[task]
        else:
            seconds[task] += (job.seconds - began) / (_BOUND_SHARE if task is bound else 1 - _BOUND_SHARE)
        yield
