"""The exact inverse of patch blocks that a Laplacian ties together, for small grids."""

from collections.abc import Sequence
from functools import lru_cache
from math import prod

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.linalg import lapack

from opsep.operators.base import Operator


def banded_cost(blocks: NDArray) -> int:
    """About how many multiply-adds `BandedInverse` takes to build."""
    *grid, n, _ = blocks.shape
    return n * prod(grid) * (2 * n * prod(grid) // max(grid)) ** 2 // 2


class BandedInverse(Operator):
    """The inverse of ``blocks + diag(diagonal) + RᵀR`` by banded Cholesky, R being a Laplacian with these `weights`."""

    def __init__(self, blocks: NDArray, diagonal: NDArray | float, weights: Sequence[float]) -> None:
        dims = blocks.shape[:-1]
        super().__init__(dims, dims, blocks.dtype, "banded inverse")
        *grid, n = dims
        self._axes = (*np.argsort(grid)[::-1].tolist(), len(grid))  # the longest outermost, for the narrowest band
        coupling = _coupling(tuple(grid[i] for i in self._axes[:-1]), tuple(float(weights[i]) for i in self._axes[:-1]))
        band = np.zeros((prod(grid), n, max((len(coupling) - 1) * n + 1, n)), np.result_type(blocks, float))
        band[:, :, ::n] = coupling.T[:, None]
        own = blocks.transpose(*self._axes, len(grid) + 1).reshape(-1, n, n)
        for j in range(n):
            band[:, j, : n - j] += own[:, j:, j]
        band[:, :, 0] += np.broadcast_to(diagonal, dims).transpose(self._axes).reshape(-1, n)
        band[:, :, 0] *= 1 + 8 * float(np.finfo(self.dtype).eps)
        factorise = lapack.get_lapack_funcs("pbtrf", dtype=band.dtype)
        self._factor, failed = factorise(band.reshape(-1, band.shape[-1]).T, lower=1, overwrite_ab=1)
        self.exists = not failed

    def _forward(self, x: NDArray) -> NDArray:
        ordered = x.transpose(self._axes)
        solve = lapack.get_lapack_funcs("pbtrs", dtype=self._factor.dtype)
        y, _ = solve(self._factor, ordered.ravel().astype(self._factor.dtype), lower=1)
        return y.reshape(ordered.shape).transpose(np.argsort(self._axes)).astype(self.dtype)

    _backward = _forward


@lru_cache(maxsize=16)
def _coupling(grid: tuple[int, ...], weights: tuple[float, ...]) -> NDArray:
    """The lower band of RᵀR for one coefficient: (distance below the diagonal, patch)."""
    R = sp.csr_array((prod(grid), prod(grid)))
    for axis, weight in enumerate(weights):
        difference = sp.csr_array(np.diff(np.eye(grid[axis]), axis=0))
        before, after = sp.eye_array(prod(grid[:axis])), sp.eye_array(prod(grid[axis + 1 :]))
        R = R + weight * sp.kron(sp.kron(before, difference.T @ difference), after)
    lower = sp.tril(R.T @ R).tocoo()
    band = np.zeros(((lower.row - lower.col).max(initial=0) + 1, prod(grid)))
    band[lower.row - lower.col, lower.col] = lower.data
    return band
