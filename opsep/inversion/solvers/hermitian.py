"""Many small Hermitian matrices at once.

Vectors are (vector, row, part, system), the parts being real and imaginary. Matrices hold the entries
below the diagonal, row by row, in place of `row`. With systems innermost every loop vectorises, where
LAPACK would spend its time on calls.
"""

import numpy as np
from numpy.typing import NDArray

from opsep.kernels.jit import inline, kernel


@inline
def _add_product(total: NDArray, a: NDArray, b: NDArray, sign: float, b_sign: float) -> None:
    """total += sign · a · b, with b conjugated if `b_sign` is -1."""
    tr, ti, ar, ai, br, bi = total[0], total[1], a[0], a[1], b[0], b[1]
    for f in range(len(tr)):
        c, s = sign * br[f], sign * b_sign * bi[f]
        tr[f], ti[f] = tr[f] + ar[f] * c - ai[f] * s, ti[f] + ar[f] * s + ai[f] * c


@inline
def _scale(values: NDArray, factor: NDArray) -> None:
    re, im = values[0], values[1]
    for f in range(len(re)):
        re[f] *= factor[f]
        im[f] *= factor[f]


@inline
def _entry(i: int, j: int) -> int:
    return i * (i - 1) // 2 + j


@kernel
def outer_products(vectors: NDArray) -> NDArray:
    """The matrices v vᴴ."""
    count, rows, _, systems = vectors.shape
    products = np.zeros((count, _entry(rows, 0), 2, systems), vectors.dtype)
    one = np.float32(1)
    for n in range(count):
        for i in range(rows):
            for j in range(i):
                _add_product(products[n, _entry(i, j)], vectors[n, i], vectors[n, j], one, -one)
    return products


@kernel
def solve_hermitian(diagonal: NDArray, matrices: NDArray, targets: NDArray) -> NDArray:
    """Solve by Cholesky's method. Each matrix has one value on its diagonal, and is overwritten."""
    count, rows, _, systems = targets.shape
    solutions = targets.copy()
    inverse = np.empty((rows, systems), targets.dtype)  # of the factor's diagonal
    one = np.float32(1)
    for n in range(count):
        C, x = matrices[n], solutions[n]
        for i in range(rows):
            pivot = inverse[i]
            pivot[:] = diagonal[n]
            for j in range(i):
                entry = C[_entry(i, j)]
                for k in range(j):
                    _add_product(entry, C[_entry(i, k)], C[_entry(j, k)], -one, -one)
                _scale(entry, inverse[j])
                re, im = entry[0], entry[1]
                for f in range(systems):
                    pivot[f] -= re[f] * re[f] + im[f] * im[f]
                _add_product(x[i], x[j], entry, -one, one)
            for f in range(systems):
                pivot[f] = one / np.sqrt(pivot[f])
            _scale(x[i], pivot)
        for i in range(rows - 1, -1, -1):
            for j in range(i + 1, rows):
                _add_product(x[i], x[j], C[_entry(j, i)], -one, -one)
            _scale(x[i], inverse[i])
    return solutions
