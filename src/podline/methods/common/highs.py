"""HiGHS behind a small interface whose solves end when they are told to.

The simplex method hears an interrupt at every iteration, so linear programs are solved again and again in one live
model. Branch-and-bound and the interior-point method can be deaf for minutes, so large ones get a process of their
own, which reports each improvement and can be killed.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from podline.children.child_process import ChildProcess
from podline.kernels.stopwatch import working_clock
from podline.methods.common import highs_search
from podline.model.arrays import Floats, Ints

_OWN_PROCESS_NONZEROS = 10_000
_POLL_SECONDS = 0.02
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4

Matrix = sparse.csr_array | sparse.csc_array | sparse.coo_array


@dataclass(frozen=True)
class Deadline:
    """A moment on the working clock, or a cancellation, whichever comes first."""

    at: float = math.inf
    cancelled: Callable[[], bool] = bool

    @classmethod
    def after(cls, seconds: float, cancelled: Callable[[], bool] = bool) -> "Deadline":
        return cls(working_clock() + seconds, cancelled)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.at - working_clock())

    def passed(self) -> bool:
        return self.cancelled() or working_clock() >= self.at

    def share(self, fraction: float) -> "Deadline":
        """An earlier one, after that share of the time left."""
        return Deadline.after(fraction * self.seconds_left, self.cancelled)


@dataclass
class Outcome:
    value: float = math.inf
    bound: float = -math.inf
    columns: Floats | None = None
    """The best solution, if one was found."""
    duals: Floats | None = None
    finished: bool = False
    """Whether the solution is optimal, within the gap asked for."""
    infeasible: bool = False
    """Whether it is proven that there is no solution."""


def _filled(values: ArrayLike, count: int) -> Floats:
    return np.ascontiguousarray(np.broadcast_to(np.asarray(values, dtype=float), count))


class Program:
    """A linear minimisation that can grow. Methods that add rows or columns return their numbers."""

    def __init__(self) -> None:
        self._highs = highs_search.quiet_highs()

    @property
    def columns(self) -> int:
        return int(self._highs.getNumCol())

    @property
    def rows(self) -> int:
        return int(self._highs.getNumRow())

    def add_columns(self, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike, entries: Matrix | None = None) -> Ints:
        """`entries` is by [row, new column]."""
        first, count = self.columns, np.size(cost)
        matrix = sparse.csc_array((1, count)) if entries is None else entries.tocsc()
        self._add(self._highs.addCols, count, (cost, lower, upper), matrix)
        return np.arange(first, first + count)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, entries: Matrix | None = None) -> Ints:
        """`entries` is by [new row, column]."""
        first, count = self.rows, np.size(lower) if entries is None else entries.shape[0]
        matrix = sparse.csr_array((count, 1)) if entries is None else entries.tocsr()
        self._add(self._highs.addRows, count, (lower, upper), matrix)
        return np.arange(first, first + count)

    @staticmethod
    def _add(add: Callable[..., Any], count: int, vectors: tuple[ArrayLike, ...], matrix: Any) -> None:
        filled = (_filled(vector, count) for vector in vectors)
        if (
            add(count, *filled, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
            == highspy.HighsStatus.kError
        ):
            raise RuntimeError("HiGHS refused a part of the model; its numbers may be too large")

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        self._highs.changeColsBounds(len(columns), columns, _filled(lower, len(columns)), _filled(upper, len(columns)))

    def set_row_bounds(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        self._highs.changeRowsBounds(len(rows), rows, _filled(lower, len(rows)), _filled(upper, len(rows)))

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        self._highs.changeColsCost(len(columns), columns, _filled(cost, len(columns)))

    def resolve(self, deadline: Deadline, primal: bool = False) -> Outcome:
        """Solve from the last basis. The primal simplex suits new columns, the dual one new rows and bounds."""
        highs = self._highs
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX if primal else _DUAL_SIMPLEX)
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(deadline.passed()))
        try:
            highs_search.run(highs)
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal and not deadline.passed():
                highs.clearSolver()  # a warm start can fail numerically where a cold one does not
                highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
                highs_search.run(highs)
        finally:
            highs.cbSimplexInterrupt.clear()
        return Outcome(**highs_search.lp_report(highs))

    def solve(
        self, deadline: Deadline, whole: Ints | None = None, start: Floats | None = None, **options: object
    ) -> Outcome:
        """Solve from scratch with these HiGHS options. The columns `whole` are integers, starting at `start`."""
        outcome = Outcome()
        if deadline.passed():
            return outcome
        lp = self._highs.getLp()
        matrix = lp.a_matrix_
        vectors = (lp.col_cost_, lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_)
        pattern = (np.array(indices, dtype=np.int32) for indices in (matrix.start_, matrix.index_))
        sizes = (self.columns, self.rows, self._highs.getNumNz(), int(matrix.format_), int(lp.sense_), 0.0)
        problem = {
            "model": (
                *sizes,
                *map(np.array, vectors),
                *pattern,
                np.array(matrix.value_),
                np.zeros(self.columns, np.int32),
            ),
            "whole": np.array(() if whole is None else whole, dtype=np.int32),
            "start": start,
            "options": {"time_limit": deadline.seconds_left, **options},
        }
        if self._highs.getNumNz() >= _OWN_PROCESS_NONZEROS and (child := ChildProcess.start()):
            _search_in_child(child, problem, vars(outcome).update, deadline.passed)
        else:
            highs_search.search(problem, vars(outcome).update, deadline.passed)
        return outcome


def _search_in_child(
    child: ChildProcess,
    problem: dict[str, Any],
    report: Callable[[highs_search.Report], None],
    stop: Callable[[], bool],
) -> None:
    errors: list[Exception] = []

    def converse() -> None:
        try:
            child.call(highs_search.search, problem, report=report)
        except Exception as error:
            errors.append(error)

    conversation = threading.Thread(target=converse, daemon=True)
    conversation.start()
    try:
        while conversation.is_alive() and not stop():
            conversation.join(_POLL_SECONDS)
    finally:
        child.end()
        conversation.join()
    if errors and not stop():
        raise RuntimeError(f"HiGHS ended without an answer: {errors[0]}") from errors[0]
