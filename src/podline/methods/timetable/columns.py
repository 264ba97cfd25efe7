"""The master's columns, and the method of multipliers that solves over them.

The master is a linear program, min cost · x with lower ≤ A x ≤ upper. Coordinate descent minimises its augmented
Lagrangian, whose gradient is the reduced costs at the duals

    dual = max(0, centre + weight · (lower - A x)) + min(0, centre + weight · (upper - A x)),  within ± penalty.

Every few passes the centre moves to those duals. That is the proximal point method on the dual, so duals change
smoothly from one pricing to the next, and a re-solve costs a few passes over the columns however degenerate they are.
The penalty is the cost of a row's artificial column.
"""

from typing import NamedTuple

import numpy as np

from podline.kernels.compile import lean_kernel
from podline.kernels.lanes import WIDTH, counting_from, greatest, if_less, least, load, spread, store, total
from podline.model.arrays import Floats, Ints, Records, Singles, record_type

NO_ACTIVITY = -1
FIRST_ACTIVITY = 4  # before it come the entries for the start, the end, the night and the fleet
COLUMN = record_type(
    entries=np.int64,  # 0 in a free slot
    cost=np.float64,
    share=np.float64,  # x
    lower=np.float64,
    upper=np.float64,
    reduced_cost=np.float64,
    curvature=np.float64,
    digest=np.int64,
)
# A range of rows with one coefficient, and the activity behind it. A duty's first entry has its depot as place.
ENTRY = record_type(
    first_row=np.int32,
    last_row=np.int32,
    amount=np.float32,
    kind=np.int32,
    place=np.int32,
    start=np.int32,
    end=np.int32,
)
_PASSES_PER_CENTRE = 8  # only the first of them looks at the columns that are far from entering


class Pool(NamedTuple):
    columns: Records
    """By slot."""
    entries: Records
    """By [slot, position]."""


class RowState(NamedTuple):
    """By row. Kernels read and write whole vectors, so each array has room for one after its end."""

    lower: Singles
    upper: Singles
    weight: Singles
    penalty: Singles
    centre: Singles
    activity: Singles
    """A x."""
    dual: Singles


def row_vector(rows: int) -> Singles:
    return np.zeros(rows + WIDTH, dtype=np.float32)[:rows]


@lean_kernel
def _shift(rows: RowState, first: int, last: int, change: float) -> None:
    """Add to the activity of these rows, and work out their duals."""
    zero = spread(0)
    for row in range(first, last, WIDTH):
        activity = load(rows.activity, row) + if_less(counting_from(0), spread(last - row), spread(change), zero)
        centre, weight, penalty = load(rows.centre, row), load(rows.weight, row), load(rows.penalty, row)
        below = greatest(centre + weight * (load(rows.lower, row) - activity), zero)
        above = least(centre + weight * (load(rows.upper, row) - activity), zero)
        store(rows.activity, row, activity)
        store(rows.dual, row, least(greatest(below + above, zero - penalty), penalty))


@lean_kernel
def add_usage(pool: Pool, slot: int, share: float, usage: Floats | Singles) -> None:
    for position in range(pool.columns[slot].entries):
        entry = pool.entries[slot, position]
        for row in range(entry.first_row, entry.last_row):
            usage[row] += share * entry.amount


@lean_kernel
def _weighted_sum(pool: Pool, slot: int, by_row: Singles, squared: bool) -> float:
    """Of the column's coefficients, or of their squares."""
    singles, ranges = 0.0, spread(0)
    for position in range(pool.columns[slot].entries):
        entry = pool.entries[slot, position]
        amount = entry.amount * entry.amount if squared else entry.amount
        if entry.last_row == entry.first_row + 1:
            singles += amount * by_row[np.uint32(entry.first_row)]
        else:
            for row in range(entry.first_row, entry.last_row, WIDTH):
                within = if_less(counting_from(0), spread(entry.last_row - row), load(by_row, row), spread(0))
                ranges = ranges + within * spread(amount)
    return float(singles + total(ranges))


@lean_kernel
def _descend(pool: Pool, rows: RowState, slot: int) -> None:
    column = pool.columns[slot]
    column.reduced_cost = column.cost - _weighted_sum(pool, slot, rows.dual, False)
    share = min(max(column.share - column.reduced_cost / column.curvature, column.lower), column.upper)
    if share != column.share:
        change, column.share = share - column.share, share
        for position in range(column.entries):
            entry = pool.entries[slot, position]
            if entry.last_row != entry.first_row + 1:
                _shift(rows, entry.first_row, entry.last_row, change * entry.amount)
                continue
            row, zero = np.uint32(entry.first_row), np.float32(0)  # the same for one row, without vectors
            activity = rows.activity[row] + np.float32(change) * entry.amount
            below = max(rows.centre[row] + rows.weight[row] * (rows.lower[row] - activity), zero)
            above = min(rows.centre[row] + rows.weight[row] * (rows.upper[row] - activity), zero)
            rows.activity[row], rows.dual[row] = (
                activity,
                min(max(below + above, -rows.penalty[row]), rows.penalty[row]),
            )


@lean_kernel
def solve(pool: Pool, rows: RowState, slots: Ints, centres: int, near: float) -> None:
    """Go on from the present shares and centre, over these slots. `near` is a reduced cost that may soon be zero."""
    for row in range(len(rows.activity)):
        rows.activity[row] = 0.0
    for slot in slots:
        pool.columns[slot].curvature = _weighted_sum(pool, slot, rows.weight, True)
        if pool.columns[slot].share:
            add_usage(pool, slot, pool.columns[slot].share, rows.activity)
    for _ in range(centres):
        for row in range(len(rows.dual)):
            rows.centre[row] = rows.dual[row]
        _shift(rows, 0, len(rows.dual), 0.0)
        for repeat in range(_PASSES_PER_CENTRE):
            for slot in slots:
                if repeat == 0 or pool.columns[slot].share > 0 or pool.columns[slot].reduced_cost < near:
                    _descend(pool, rows, slot)


@lean_kernel
def drop_those_on(pool: Pool, slots: Ints, full: Singles) -> None:
    """Free the slots of the columns that have a row in which `full` is not 0."""
    for slot in slots:
        if _weighted_sum(pool, slot, full, True) > 0:
            pool.columns[slot].entries = 0
