"""A two-level preconditioner: each price by itself, and all of them together on a coarser clock.

Prices that are smooth in time hardly bend the dual, so plain steps move them far too slowly.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from podline.methods.bound.layout import Layout
from podline.model.arrays import Floats


def coarse_basis(layout: Layout, spacing: int) -> sparse.csr_array:
    """By [price, knot]: each series of prices over time is interpolated between knots `spacing` steps apart."""
    prices, knots, weights, count = [], [], [], 0
    alone = np.ones(layout.size, dtype=bool)
    for table in layout.series():
        series, steps = table.shape
        knot, offset = np.divmod(np.arange(steps), spacing)
        per_series = int(knot[-1]) + 1 + (offset[-1] > 0)
        for shift, weight in ((0, 1 - offset / spacing), (1, offset / spacing)):
            used = weight > 0
            prices.append(table[:, used].ravel())
            knots.append((count + per_series * np.arange(series)[:, None] + knot[used] + shift).ravel())
            weights.append(np.tile(weight[used], series))
        alone[table], count = False, count + series * per_series
    prices.append(np.flatnonzero(alone))
    knots.append(count + np.arange(alone.sum()))
    weights.append(np.ones(alone.sum()))
    return sparse.csr_array((np.concatenate(weights), (np.concatenate(prices), np.concatenate(knots))))


class Preconditioner:
    """For curvatures of the form matrixᵀ · diag(weights) · matrix + diag(own), which are never formed: the columns of
    the posts would make them dense.
    """

    def __init__(self, matrix: sparse.csr_array, basis: sparse.csr_array) -> None:
        self._basis, self._gather = basis, sparse.csr_array(basis.T)
        self._squares = sparse.csr_array(matrix.multiply(matrix).T)
        self._coarse = sparse.csr_array(sparse.vstack([matrix @ basis, basis]))
        self._coarse.eliminate_zeros()
        self._coarse_transposed = sparse.csr_array(self._coarse.T)

    def solver(self, weights: Floats, own: Floats) -> Callable[[Floats], Floats]:
        """Approximately solves `curvature @ step = slope`."""
        inverse = 0.5 / (self._squares @ weights + own)
        factors = splu(
            sparse.csc_array((self._coarse_transposed * np.append(weights, own)) @ self._coarse),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        return lambda slope: np.asarray(inverse * slope + self._basis @ factors.solve(self._gather @ slope))
