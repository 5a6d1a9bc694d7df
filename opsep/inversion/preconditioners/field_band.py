"""The normal matrix of a smooth field, ``diag(precision) + (ε R)²``, as a band."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from math import prod

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.linalg import lapack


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

    def solve(
        self, precision: NDArray, pull: NDArray, factor: float, lengths: Sequence[float]
    ) -> tuple[NDArray, float]:
        """The solution and the log-determinant, for ``ε R = factor (I + Σ ℓ² DᵀD)``. NaN if rounding spoils them."""
        squares = [1.0, *(lengths[axis] ** 2 for axis in self._axes)]
        weights = factor**2 * np.array([a * b for a, b in combinations_with_replacement(squares, 2)])
        band = np.zeros((len(pull), self._offsets[-1] + 1))
        band[:, self._offsets] = (self._terms @ weights).reshape(len(pull), -1)
        band[:, 0] += precision
        factors, solution, failed = lapack.dpbsv(band.T, pull, lower=1, overwrite_ab=1)
        return (solution, 2 * float(np.log(factors[0]).sum())) if failed == 0 else (pull * np.nan, np.nan)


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
