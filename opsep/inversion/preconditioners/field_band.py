"""The normal matrix of a smooth field, ``diag(precision) + (ε R)²``, as a band."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from math import prod

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from opsep.kernels.jit import kernel
from opsep.kernels.lanes import LANES, item, load, splat, store, subtract_product

_RUN = 2 * LANES  # entries of a column of the factor that are held in registers at a time


class FieldBand:
    """For a grid of `dims`. Vectors are flat, with the longest axis outermost, for the narrowest band."""

    def __init__(self, dims: Sequence[int]) -> None:
        self._axes = np.argsort(dims, kind="stable")[::-1]
        self._grid = tuple(int(dims[axis]) for axis in self._axes)
        self._offsets, self._terms = _terms(self._grid)

    def flat(self, field: NDArray) -> NDArray:
        return field.transpose(self._axes).astype(float).ravel()

    def shaped(self, vector: NDArray) -> NDArray:
        return vector.reshape(self._grid).transpose(np.argsort(self._axes))

    def factorise(self, precision: NDArray, weights: NDArray) -> NDArray | None:
        """The Cholesky factor, for ``ε R = c₀ I + Σ cᵢ DᵢᵀDᵢ`` with these `weights` c. None if rounding spoils it."""
        ordered = [weights[0], *weights[1:][self._axes]]
        products = np.array([a * b for a, b in combinations_with_replacement(ordered, 2)], float)
        diagonals = (self._terms @ products).reshape(len(precision), -1)
        diagonals[:, 0] += precision
        factor = np.empty((len(precision), self._offsets[-1] + 1 + _RUN))
        return factor if _cholesky(diagonals, self._offsets, factor) else None

    @staticmethod
    def solve(factor: NDArray, vector: NDArray) -> NDArray:
        """The normal matrix's inverse times a flat vector."""
        return _substitute(factor, vector)


@kernel
def _cholesky(diagonals: NDArray, offsets: NDArray, factor: NDArray) -> bool:
    """Fill each row of `factor` with a column of the lower factor, from its diagonal down, and then `_RUN` zeros.

    It returns whether the matrix was positive definite. LAPACK's ``dpbtrf`` is several times slower on narrow bands.
    """
    stride = factor.shape[1]
    width = stride - _RUN
    for j in range(len(factor)):
        column = factor[j]
        column[:] = 0
        for i in range(len(offsets)):
            column[offsets[i]] = diagonals[j, i]
        for first in range(0, width, _RUN):
            at = j * stride + first
            upper, lower = load(factor, at), load(factor, at + LANES)
            for back in range(min(j, width - 1 - first), 0, -1):
                earlier = (j - back) * stride + back
                entry = splat(item(factor, earlier))
                upper = subtract_product(upper, entry, load(factor, earlier + first))
                lower = subtract_product(lower, entry, load(factor, earlier + first + LANES))
            store(factor, at, upper)
            store(factor, at + LANES, lower)
        if not column[0] > 0:
            return False
        scale = 1 / np.sqrt(column[0])
        for i in range(width):
            column[i] *= scale
    return True


@kernel
def _substitute(factor: NDArray, vector: NDArray) -> NDArray:
    """Solve with the factor and then with its transpose."""
    size, width = len(factor), factor.shape[1] - _RUN
    x = np.zeros(size + width)
    x[:size] = vector
    for j in range(size):
        x[j] /= factor[j, 0]
        value, column, later = x[j], factor[j, 1:width], x[j + 1 :]
        for i in range(len(column)):
            later[i] -= value * column[i]
    for j in range(size - 1, -1, -1):
        total, column, later = 0.0, factor[j, 1:width], x[j + 1 :]
        for i in range(len(column)):
            total += column[i] * later[i]
        x[j] = (x[j] - total) / factor[j, 0]
    return x[:size]


@lru_cache(maxsize=8)
def _terms(grid: tuple[int, ...]) -> tuple[NDArray, NDArray]:
    """Which diagonals are filled, and (node × diagonal, term) for each term of the square of ``I + Σ DᵀD``."""
    parts = [sp.eye_array(prod(grid), format="csr")]
    for axis, n in enumerate(grid):
        D = sp.csr_array(np.diff(np.eye(n), axis=0))
        parts.append(sp.kron(sp.kron(sp.eye_array(prod(grid[:axis])), D.T @ D), sp.eye_array(prod(grid[axis + 1 :]))))
    products = [sp.tril(a @ b * (1 if a is b else 2)).tocoo() for a, b in combinations_with_replacement(parts, 2)]
    offsets = np.unique(np.concatenate([p.row - p.col for p in products]))
    terms = np.zeros((prod(grid), len(offsets), len(products)))
    for i, p in enumerate(products):
        terms[p.col, np.searchsorted(offsets, p.row - p.col), i] = p.data
    return offsets, terms.reshape(-1, len(products))
