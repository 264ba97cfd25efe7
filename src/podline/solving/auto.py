"""Run the search and the bound side by side."""

import math
from collections.abc import Generator, Iterator, Sequence

from podline.methods.annealing.annealing_params import SearchParams
from podline.methods.annealing.population import Population
from podline.methods.annealing.trials import Search
from podline.methods.blocks.kept import kept_method
from podline.methods.common.budget import Budget
from podline.methods.common.job import Job
from podline.methods.common.result import Status
from podline.methods.common.scale import is_tiny
from podline.methods.common.threads import side_by_side
from podline.methods.lagrangian.prover import Prover
from podline.pricing.grid import Rounding, build_grid
from podline.solving.catalogue import method_named

_BOUND_STEPS_PER_ROUND = 4
_ROUNDS_BEFORE_ARC = 100
_CORES_PER_BOUND_THREAD = 4
_MOST_THREADS = 16  # each search has tables of its own, and holds the GIL between its batches
# Shares of the budget. Until the first, the bound lends its core to a search once it has slowed; until the second, it
# gives it up once it has stalled.
_LENDING_UNTIL, _JOINING_UNTIL = 0.62, 0.85
_SLOWED, _STALLED = (0.08, 1e-3), (0.15, 2e-4)  # a share of the budget, and the least that it raises the bound by
_ROUNDS_FOR_A_FIRST_PLAN = 400  # not counted, since rules that ask for service leave no empty plan to fall back on
_ENDED = object()


def solve_auto(job: Job, params: SearchParams | None = None, chains_in_turns: int = 1) -> Status:
    """`chains_in_turns` is how many searches share one thread when a solve must be repeatable."""
    limits = job.limits
    exactly = limits.iterations is None and _suits_the_arc_model(job)
    if kept_method.suits(job) and not exactly and (status := kept_method.plan_kept_timetable(job)):
        return status
    budget, population = Budget(job), Population()
    in_parallel = limits.threads > 1 and limits.iterations is None and not exactly
    threads = min(limits.threads, _MOST_THREADS)
    prover = Prover(job, budget, max(1, threads // _CORES_PER_BOUND_THREAD) if in_parallel else 1)

    def search() -> Iterator[None]:
        yield from Search(job, budget, prover.guidance, population, params or SearchParams()).steps()

    def prove(bound: Iterator[None], stall: tuple[float, float], until: float) -> Generator[None, None, bool]:
        """Returns whether the bound has stalled before that share of the budget."""
        (share, gain), risen_at, risen_to = stall, budget.spent, 0.0
        for _ in bound:
            if job.seconds_left <= 0:
                return False
            if job.lower_bound >= risen_to * (1 + gain) or not prover.guidance.answers:
                risen_at, risen_to = budget.spent, job.lower_bound
            elif risen_at + share < budget.spent < until and population.last_run_since and prover.is_polishing:
                break
            yield
        return budget.spent < until

    def prove_and_search() -> Iterator[None]:
        """A second chain is worth most early on, and to the bound it is all one when it gets its time."""
        bound = prover.steps()
        if (yield from prove(bound, _SLOWED, _LENDING_UNTIL - _SLOWED[0])):
            for _ in search():
                if budget.spent > _LENDING_UNTIL:
                    break
                yield
            if (yield from prove(bound, _STALLED, _JOINING_UNTIL)):
                yield from search()

    if in_parallel:
        searches = [search() for _ in range(threads - prover.threads)]
        side_by_side([*searches, prove_and_search()], lambda: _is_over(job, prover))
    else:
        searches = [search() for _ in range(chains_in_turns)]
        _in_turns(job, budget, prover, searches, _ROUNDS_BEFORE_ARC if exactly else math.inf)
    if prover.impossible:
        return Status.INFEASIBLE
    if exactly:
        return job.reason_to_stop() or method_named("arc")(job)
    if (reason := job.reason_to_stop()) or (budget.spent < 1 and population.last_run_since is None):
        return reason or Status.CONVERGED
    return Status.ITERATION_LIMIT if budget.rounds >= (limits.iterations or math.inf) else Status.TIME_LIMIT


def _suits_the_arc_model(job: Job) -> bool:
    """Whether the case can be solved exactly, in a moment."""
    return is_tiny(job.riders) and build_grid(job.network, Rounding.AGAINST, levels=32).exact


def _is_over(job: Job, prover: Prover) -> bool:
    """At the time limit the search still finishes the plan in hand."""
    return prover.impossible or job.reason_to_stop() not in (None, Status.TIME_LIMIT)


def _in_turns(job: Job, budget: Budget, prover: Prover, searches: Sequence[Iterator[None]], most_rounds: float) -> None:
    """On one thread, so that the order of events, and with it the plan, can be repeated."""
    bound, proving = prover.steps(), True
    for _ in range(0 if job.limits.iterations is None else _ROUNDS_FOR_A_FIRST_PLAN):
        if job.upper_bound < math.inf or job.reason_to_stop():
            break
        next(searches[0], None)
    while (searches or proving) and budget.rounds < most_rounds and not _is_over(job, prover):
        searches = [search for search in searches if next(search, _ENDED) is not _ENDED]
        proving = budget.spent < 1 and all(next(bound, _ENDED) is not _ENDED for _ in range(_BOUND_STEPS_PER_ROUND))
        budget.rounds += 1
