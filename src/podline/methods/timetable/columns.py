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
from podline.model.arrays import Floats, Ints, Records, record_type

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
    lower: Floats
    upper: Floats
    weight: Floats
    penalty: Floats
    centre: Floats
    activity: Floats
    """A x."""
    dual: Floats


@lean_kernel
def _update_dual(rows: RowState, row: int) -> None:
    centre, weight, activity = rows.centre[row], rows.weight[row], rows.activity[row]
    below, above = centre + weight * (rows.lower[row] - activity), centre + weight * (rows.upper[row] - activity)
    rows.dual[row] = min(max(max(below, 0.0) + min(above, 0.0), -rows.penalty[row]), rows.penalty[row])


@lean_kernel
def add_usage(pool: Pool, slot: int, share: float, usage: Floats) -> None:
    for position in range(pool.columns[slot].entries):
        entry = pool.entries[slot, position]
        for row in range(entry.first_row, entry.last_row):
            usage[row] += share * entry.amount


@lean_kernel
def weighted_sum(pool: Pool, slot: int, by_row: Floats, squared: bool) -> float:
    """Of the column's coefficients, or of their squares."""
    total = 0.0
    for position in range(pool.columns[slot].entries):
        entry, within = pool.entries[slot, position], 0.0
        for row in range(np.uint32(entry.first_row), np.uint32(entry.last_row)):
            within += by_row[row]
        total += within * entry.amount * (entry.amount if squared else 1)
    return total


@lean_kernel
def _descend(pool: Pool, rows: RowState, slot: int) -> None:
    column = pool.columns[slot]
    column.reduced_cost = column.cost - weighted_sum(pool, slot, rows.dual, False)
    share = min(max(column.share - column.reduced_cost / column.curvature, column.lower), column.upper)
    if share != column.share:
        change, column.share = share - column.share, share
        for position in range(column.entries):
            entry = pool.entries[slot, position]
            for row in range(np.uint32(entry.first_row), np.uint32(entry.last_row)):
                rows.activity[row] += change * entry.amount
                _update_dual(rows, row)


@lean_kernel
def solve(pool: Pool, rows: RowState, slots: Ints, centres: int, near: float) -> None:
    """Go on from the present shares and centre, over these slots. `near` is a reduced cost that may soon be zero."""
    for row in range(len(rows.activity)):
        rows.activity[row] = 0.0
    for slot in slots:
        pool.columns[slot].curvature = weighted_sum(pool, slot, rows.weight, True)
        if pool.columns[slot].share:
            add_usage(pool, slot, pool.columns[slot].share, rows.activity)
    for _ in range(centres):
        for row in range(len(rows.dual)):
            rows.centre[row] = rows.dual[row]
            _update_dual(rows, row)
        for repeat in range(_PASSES_PER_CENTRE):
            for slot in slots:
                if repeat == 0 or pool.columns[slot].share > 0 or pool.columns[slot].reduced_cost < near:
                    _descend(pool, rows, slot)


@lean_kernel
def drop_those_on(pool: Pool, slots: Ints, full: Floats) -> None:
    """Free the slots of the columns that have a row in which `full` is not 0."""
    for slot in slots:
        if weighted_sum(pool, slot, full, True) > 0:
            pool.columns[slot].entries = 0
