"""The normal matrix of a smooth field, ``diag(precision) + (ε R)²``, as a band."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from math import prod
from typing import Any

import numpy as np
import pylops
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg import lapack

from opsep.errors import StructureError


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
        band = np.zeros((len(precision), self._offsets[-1] + 1))
        band[:, self._offsets] = (self._terms @ products).reshape(len(precision), -1)
        band[:, 0] += precision
        factor, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
        return None if failed else factor

    @staticmethod
    def solve(factor: NDArray, vector: NDArray) -> NDArray:
        """The normal matrix's inverse times a flat vector."""
        return lapack.dpbtrs(factor, vector, lower=1)[0]


def field_preconditioner(precision: NDArray, weights: NDArray) -> pylops.LinearOperator:
    """About the inverse of ``diag(precision) + (c₀ I + Σ cᵢ DᵢᵀDᵢ)²``, for these `weights` c.

    The precision is averaged along the first axis, which should be short. A cosine transform then leaves one system
    for each of its wavenumbers, with a far narrower band than the whole has.
    """
    count, band = len(precision), FieldBand(precision.shape[1:])
    mean = band.flat(precision.mean(axis=0))
    identities = weights[0] + weights[1] * (2 * np.sin(np.pi * np.arange(count) / (2 * count))) ** 2
    # The diagonal is raised by its rounding error, so that each factor exists.
    least = 1e-14 * (4 * weights.sum()) ** 2
    factors: list[Any] = [band.factorise(mean + least, np.array([identity, *weights[2:]])) for identity in identities]

    if any(factor is None for factor in factors):
        raise StructureError("the field's normal matrix is singular: give the roughness a larger weight")

    def apply(gradient: NDArray) -> NDArray:
        parts = zip(factors, fft.dct(gradient.reshape(precision.shape), axis=0, norm="ortho"), strict=True)
        solved = [band.shaped(band.solve(factor, band.flat(part))) for factor, part in parts]
        return fft.idct(solved, axis=0, norm="ortho").astype(precision.dtype).ravel()

    return pylops.FunctionOperator(apply, apply, precision.size, precision.size, dtype=precision.dtype)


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
