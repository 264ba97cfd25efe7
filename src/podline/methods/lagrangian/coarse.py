"""A two-level preconditioner: each price by itself, and all of them together on a coarser clock.

Prices that are smooth in time hardly bend the dual, so plain steps move them far too slowly.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from podline.kernels.compile import lean_kernel
from podline.methods.lagrangian.dual_layout import Layout
from podline.methods.lagrangian.unit_flow import Rows, rows_of
from podline.model.arrays import Floats


def coarse_basis(layout: Layout, knots_a_day: float) -> sparse.csr_array:
    """By [price, knot]: each series of prices over time is interpolated between about that many knots."""
    prices, knots, weights, count = [], [], [], 0
    alone = np.ones(layout.size, dtype=bool)
    for table in layout.series():
        series, length = table.shape
        spacing = max(1, round(length / knots_a_day))
        knot, offset = np.divmod(np.arange(length), spacing)
        per_series = int(knot[-1]) + (2 if offset[-1] else 1)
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
        self._basis, self._squares = basis, sparse.csr_array(matrix.multiply(matrix).T)
        self._coarse = sparse.csr_array(sparse.vstack([matrix @ basis, basis]))
        self._coarse.eliminate_zeros()
        self._coarse_transposed = sparse.csr_array(self._coarse.T)

    def solver(self, weights: Floats, own: Floats) -> Callable[[Floats], Floats]:
        """Approximately solves `curvature @ step = slope`."""
        diagonal = 2 * (self._squares @ weights + own)
        factors = splu(
            sparse.csc_array((self._coarse_transposed * np.append(weights, own)) @ self._coarse),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        basis = rows_of(self._basis)
        basis = basis._replace(position=factors.perm_c[basis.position].astype(basis.position.dtype))
        upper = sparse.csr_array(factors.L.T) - sparse.eye_array(factors.shape[0], format="csr")
        factor, pivots = rows_of(upper), np.abs(factors.U.diagonal())

        def solve(slope: Floats) -> Floats:
            step = slope / diagonal
            _add_coarse_step(basis, factor, pivots, slope, np.zeros(len(pivots)), step)
            return step

        return solve


@lean_kernel
def _add_coarse_step(basis: Rows, upper: Rows, pivots: Floats, slope: Floats, coarse: Floats, step: Floats) -> None:
    """step += basis · (Uᵀ · diag(pivots) · U)⁻¹ · basisᵀ · slope, where U is `upper` with ones on its diagonal."""
    for price in range(len(slope)):
        for entry in range(basis.first[price], basis.first[price + 1]):
            coarse[basis.position[entry]] += basis.value[entry] * slope[price]
    for knot in range(len(pivots)):
        solved = coarse[knot]
        for entry in range(upper.first[knot], upper.first[knot + 1]):
            coarse[upper.position[entry]] -= upper.value[entry] * solved
    for knot in range(len(pivots) - 1, -1, -1):
        solved = coarse[knot] / pivots[knot]
        for entry in range(upper.first[knot], upper.first[knot + 1]):
            solved -= upper.value[entry] * coarse[upper.position[entry]]
        coarse[knot] = solved
    for price in range(len(slope)):
        for entry in range(basis.first[price], basis.first[price + 1]):
            step[price] += basis.value[entry] * coarse[basis.position[entry]]
