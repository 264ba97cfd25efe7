"""The linear relaxation of the paper's models, which has a value but no plan."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field

from podline.methods.common.job import Job, Limits
from podline.methods.common.options import PaperOptions
from podline.methods.common.result import Status
from podline.methods.paper.procedures import Decomposition
from podline.model.case import Case
from podline.model.errors import InputError, did_you_mean
from podline.model.trips.trip_case import TripCase
from podline.solving.catalogue import PAPER_NEEDS_LINES
from podline.solving.solve import DEFAULT_GAP, DEFAULT_SECONDS

_METHODS = ("aip", "fcp", "benders", "arc")
_TICK_SECONDS = 0.2


@dataclass(frozen=True)
class Relaxation:
    status: Status
    restricted_bound: float | None
    """The master's last value, over the columns and scenarios found. It proves nothing. None if it was never solved."""
    relaxed_cost: float | None
    """The least worst-case cost of a fractional fleet: the paper's upper bound. Whole units usually cost more.

    None if no fleet was found that keeps the headways and the timetable.
    """
    lower_bound: float
    """Proven: no plan has a lower worst-case cost."""
    rounds: int
    """Worst cases worked out."""
    seconds: float
    values: tuple[float, ...] = field(repr=False)
    """The master's value after each of its solves."""


def of_lines(case: Case | TripCase) -> Case:
    if isinstance(case, TripCase):
        raise InputError(f"{PAPER_NEEDS_LINES}; `solve` plans it and proves a lower bound")
    return case


def relax(
    case: Case,
    *,
    method: str = "fcp",
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    iterations: int | None = None,
    paper: PaperOptions | None = None,
) -> Relaxation:
    """Solve the case with fractions of units and posts allowed. The arguments are those of `solve`.

    "aip" and "fcp" have the same relaxation. `gap` is between the master's value and its solution's worst case.
    Ctrl-C ends the solve early, and the figures so far are returned.
    """
    case = of_lines(case)
    if method not in _METHODS:
        raise InputError(f"method '{method}' has no relaxation to solve. {did_you_mean(method, _METHODS)}")
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    job = Job(case, Limits(time_limit, gap, iterations=iterations), paper)
    job.offer([])
    decomposition = Decomposition.of(job, method)
    with ThreadPoolExecutor(1) as pool:  # this thread stays free to hear Ctrl-C
        solving = pool.submit(decomposition.continuous, decomposition.deadline())
        try:
            while not wait([solving], _TICK_SECONDS).done:  # an endless wait can sleep through the signal
                pass
        except KeyboardInterrupt:
            job.cancelled.set()
    status = solving.result()
    rounds, values = decomposition.relaxed_rounds, tuple(decomposition.fleet.values)
    cost = decomposition.relaxed_upper_bound if decomposition.relaxed_upper_bound < math.inf else None
    return Relaxation(status, job.restricted_bound, cost, job.lower_bound, rounds, job.seconds, values)
