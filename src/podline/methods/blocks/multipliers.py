"""The method of multipliers, which solves the master over its columns.

The master is a linear programme, min cost · x with lower ≤ A x ≤ upper. Coordinate descent minimises its augmented
Lagrangian, whose gradient is the reduced costs at the duals

    dual = max(0, centre + weight · (lower - A x)) + min(0, centre + weight · (upper - A x)),  within ± penalty.

Every few passes the centre moves to those duals. That is the proximal point method on the dual, so duals change
smoothly from one pricing to the next, and solving again costs a few passes over the columns however degenerate they
are. The penalty is the cost of a row's artificial column.
"""

import numpy as np
from numpy.typing import NDArray

from podline.kernels.compile import finite_kernel, lean_kernel
from podline.model.arrays import Floats, Ints, Records, Singles, record_type

UNBOUNDED = 1e30
"""Stands for an infinite side of a row, since the kernels never meet infinity."""
MASTER_ROW = record_type(
    lower=np.float64,
    upper=np.float64,
    weight=np.float64,
    penalty=np.float64,
    centre=np.float64,
    activity=np.float64,  # A x
)
MASTER_COLUMN = record_type(
    cost=np.float64,
    share=np.float64,  # x
    lower=np.float64,
    upper=np.float64,
    reduced_cost=np.float64,
    curvature=np.float64,
    digest=np.int64,
    layer=np.int32,
    graph=np.int32,
)
_PASSES_PER_CENTRE = 8  # only the first of them looks at the columns that are far from entering
_FLATTEST = 1e-12


@finite_kernel
def _dual_of(row: Records) -> float:
    below = max(row.centre + row.weight * (row.lower - row.activity), 0.0)
    above = min(row.centre + row.weight * (row.upper - row.activity), 0.0)
    return float(min(max(below + above, -row.penalty), row.penalty))


@lean_kernel
def solve_master(
    columns: Records,
    first: Ints,
    row: NDArray[np.int32],
    amount: Singles,
    rows: Records,
    duals: Floats,
    centres: int,
    near: float,
) -> None:
    """Go on from the present shares, and from `duals` as the centre. `near` is a reduced cost that may soon be zero."""
    for index in range(len(rows)):
        rows[index].activity = 0.0
    for slot in range(len(columns)):
        column, curvature = columns[slot], _FLATTEST
        if column.share == 0 and column.curvature > 0:
            continue
        for entry in range(first[slot], first[slot + 1]):
            each = rows[np.uint32(row[entry])]
            curvature += each.weight * amount[entry] * amount[entry]
            each.activity += column.share * amount[entry]
        column.curvature = curvature
    for _ in range(centres):
        for index in range(len(rows)):
            rows[index].centre = duals[index]
            duals[index] = _dual_of(rows[index])
        for repeat in range(_PASSES_PER_CENTRE):
            for slot in range(len(columns)):
                column = columns[slot]
                if column.lower == column.upper or (repeat and column.share == 0 and column.reduced_cost >= near):
                    continue
                paid = 0.0
                for entry in range(np.uint64(first[slot]), np.uint64(first[slot + 1])):
                    paid += amount[entry] * duals[np.uint32(row[entry])]
                column.reduced_cost = column.cost - paid
                share = min(max(column.share - column.reduced_cost / column.curvature, column.lower), column.upper)
                if share != column.share:
                    change, column.share = share - column.share, share
                    for entry in range(np.uint64(first[slot]), np.uint64(first[slot + 1])):
                        at = np.uint32(row[entry])
                        rows[at].activity += change * amount[entry]
                        duals[at] = _dual_of(rows[at])
