"""The worst case as the paper's MILP (5a)-(5g), started from its outer approximation."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from podline.methods.common.highs import Deadline, Program
from podline.model.arrays import Floats, Ints
from podline.worstcase.adversary import WorstCase
from podline.worstcase.queues import Riders, queue_cost

_SOLVER_TOLERANCE = 1e-7  # relative; added to the bound of a search that did not finish
_OUTER_ROUNDS = 20
_FEW_CELLS = 400


def closed_worst_case(
    riders: Riders, seats: Floats, worst: WorstCase, seconds: float, cancelled: Callable[[], bool] = bool
) -> WorstCase:
    """With few cells to raise, priced budgets overstate the worst case by percents, and the MILP closes it quickly."""
    if seats.size > _FEW_CELLS:
        return worst
    return worst_case_by_milp(riders, seats, seconds, known=worst, cancelled=cancelled)


def worst_case_by_milp(
    riders: Riders,
    seats: Floats,
    seconds: float = math.inf,
    *,
    known: WorstCase | None = None,
    cancelled: Callable[[], bool] = bool,
) -> WorstCase:
    """The worst case of these seats by [segment, step]: exact if the time allows, and with a proven ceiling always.

    known: a worst case of the same seats to improve on. Without one, the outer approximation gives the start.
    """
    deadline = Deadline.after(seconds, cancelled)
    if known is None:
        raised = outer_approximation(riders, seats, deadline.share(0.5))
        known = WorstCase(
            raised, queue_cost(riders, seats, raised)[0], queue_cost(riders, seats, np.ones_like(seats))[0]
        )
    if known.upper_bound <= known.cost:
        return known

    program, marginal, zeta, most = _dual_program(riders, seats)
    # φ stands for ζ·δ. It is only ever pushed up, so (5d), which holds it from below, is left out.
    phi = program.add_columns(-riders.deviation.ravel(), 0, most)
    program.add_rows(-np.inf, 0, _differences(program, phi, marginal, 1.0))
    program.add_rows(-np.inf, 0, _differences(program, phi, zeta, most))
    start = np.where(riders.deviation.ravel() * most > 0, known.raised.ravel(), 0)
    outcome = program.solve(deadline, zeta, start, mip_rel_gap=0.0, mip_abs_gap=0.0)

    raised, cost = known.raised, known.cost
    if outcome.columns is not None:
        found = np.rint(outcome.columns[zeta]).reshape(seats.shape)
        if (found_cost := queue_cost(riders, seats, found)[0]) > cost:
            raised, cost = found, found_cost
    ceiling = -outcome.bound
    if outcome.finished and ceiling <= cost * (1 + _SOLVER_TOLERANCE):
        return WorstCase(raised, cost, cost)
    return WorstCase(raised, cost, max(cost, min(known.upper_bound, ceiling * (1 + _SOLVER_TOLERANCE))))


def outer_approximation(riders: Riders, seats: Floats, deadline: Deadline) -> Floats:
    """A costly allowed scenario, by linearising Σ deviation·ζ·δ at one point after another.

    That term is not concave, so the linearised value only says when to stop; it bounds nothing.
    """
    program, marginal, zeta, _ = _dual_program(riders, seats)
    term = program.add_columns([-1.0], -np.inf, np.inf)
    raised = best_raised = np.zeros_like(seats)
    best, promised, deviation = -math.inf, math.inf, riders.deviation.ravel()
    for _ in range(_OUTER_ROUNDS if deviation.any() else 0):
        cost, slope = queue_cost(riders, seats, raised)
        if cost > best:
            best, best_raised = cost, raised
        if promised <= best * (1 + 1e-4):
            break
        tangent = np.zeros((1, program.columns))
        tangent[0, term], tangent[0, marginal], tangent[0, zeta] = (
            1,
            -deviation * raised.ravel(),
            -deviation * slope.ravel(),
        )
        program.add_rows(-np.inf, -(deviation * raised.ravel()) @ slope.ravel(), sparse.csr_array(tangent))
        outcome = program.resolve(deadline)
        if outcome.columns is None:
            break
        # Rounding down keeps both budgets. Few entries are fractional, since only the tangents make any so.
        promised, raised = -outcome.value, np.floor(outcome.columns[zeta] + 1e-6).reshape(seats.shape)
    return best_raised


def _dual_program(riders: Riders, seats: Floats) -> tuple[Program, Ints, Ints, Floats]:
    """(4b)-(4e) with the linear part of the objective, negated: the program, the columns of δ and ζ, and the most δ.

    That most is δ at full deviation, since no busy period outlasts those; it is at most the M_t of the paper's Lemma 1.
    """
    (segments, steps), program = seats.shape, Program()
    most = queue_cost(riders, seats, np.ones_like(seats))[1].ravel()
    marginal = program.add_columns((seats - riders.nominal).ravel(), 0, most)
    zeta = program.add_columns(np.zeros(seats.size), 0, riders.deviation.ravel() * most > 0)
    by_segment = marginal.reshape(seats.shape)
    wait_cost = np.repeat(riders.wait_cost, steps - 1)
    program.add_rows(
        -np.inf, wait_cost, _differences(program, by_segment[:, :-1].ravel(), by_segment[:, 1:].ravel(), 1.0)
    )
    segment, step = np.divmod(np.arange(seats.size), steps)
    line = np.searchsorted(riders.line_segments, segment, side="right") - 1
    for budget, count, group in (
        (riders.steps_per_segment, segments, segment),
        (riders.segments_per_step, (len(riders.line_segments) - 1) * steps, line * steps + step),
    ):
        program.add_rows(
            -np.inf, budget, sparse.csr_array((np.ones(seats.size), (group, zeta)), (count, program.columns))
        )
    return program, marginal, zeta, most


def _differences(program: Program, left: Ints, right: Ints, factor: Floats | float) -> sparse.csr_array:
    """One row of left - factor · right for each pair of columns."""
    values = np.concatenate([np.ones(len(left)), -factor * np.ones(len(left))])
    places = np.tile(np.arange(len(left)), 2), np.concatenate([left, right])
    return sparse.csr_array((values, places), (len(left), program.columns))
