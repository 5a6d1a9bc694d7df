"""Many small symmetric or Hermitian systems, solved side by side in the lanes of a vector."""

import numpy as np
from numpy.typing import NDArray

from opsep.kernels.jit import kernel
from opsep.kernels.lanes import LANES, item, larger, load, put, splat, store, subtract_product, times
from opsep.operators.base import Operator


class BlockInverse(Operator):
    """The inverse of ``blocks[..., :, :] + diag(diagonal[..., :])``, by L D Lᵀ factors.

    A pivot lost to rounding is raised a little, so the result is positive definite and finite even for
    singular blocks. An unknown whose row is all zero gets zero. A complex block is factored as the real one of twice
    the size that acts on pairs of real and imaginary parts. The `diagonal` is real.
    """

    def __init__(self, blocks: NDArray, diagonal: NDArray | float = 0.0) -> None:
        dims, real = blocks.shape[:-1], blocks.real.dtype
        super().__init__(dims, dims, blocks.dtype, "block inverse")
        diagonal = np.array(np.broadcast_to(diagonal, dims), real, order="C").reshape(-1)
        if np.iscomplexobj(blocks):
            blocks, diagonal = _on_pairs(blocks), diagonal.repeat(2)
        self._order = n = blocks.shape[-1]
        self._factors = np.zeros(-(-diagonal.size // (n * LANES)) * (n * (n + 1) // 2) * LANES, real)
        _factor(blocks.reshape(-1), diagonal, n, 8 * np.finfo(self.dtype).eps, self._factors)

    def _forward(self, x: NDArray) -> NDArray:
        y, real = np.empty(x.size, self.dtype), self._factors.dtype
        _solve(self._factors, x.reshape(-1).view(real), self._order, y.view(real))
        return y

    _backward = _forward


def _on_pairs(blocks: NDArray) -> NDArray:
    """Complex matrices as real ones, in which each entry a + ib becomes ``[[a, −b], [b, a]]``."""
    real = np.empty((*blocks.shape[:-2], 2 * blocks.shape[-2], 2 * blocks.shape[-1]), blocks.real.dtype)
    real[..., ::2, ::2] = real[..., 1::2, 1::2] = blocks.real
    real[..., 1::2, ::2], real[..., ::2, 1::2] = blocks.imag, -blocks.imag
    return real


@kernel
def _factor(blocks: NDArray, diagonal: NDArray, n: int, least: float, factors: NDArray) -> None:
    """Each group of `LANES` blocks becomes a packed lower triangle: L below the diagonal, 1/D on it."""
    count, packed = diagonal.size // n, n * (n + 1) // 2
    scaled, pivots = np.zeros(n * LANES, blocks.dtype), np.zeros(LANES, blocks.dtype)
    for first in range(0, count, LANES):
        base = first * packed
        for lane in range(min(LANES, count - first)):
            at = base + lane
            for i in range((first + lane) * n, (first + lane + 1) * n):
                for j in range(i - (first + lane) * n + 1):
                    put(factors, at, item(blocks, i * n + j))
                    at += LANES
                put(factors, at - LANES, item(factors, at - LANES) + item(diagonal, i))
        for i in range(n):
            row = base + i * (i + 1) // 2 * LANES
            pivot = load(factors, row + i * LANES)
            floor = times(pivot, splat(least))
            for j in range(i):
                other, entry = base + j * (j + 1) // 2 * LANES, load(factors, row + j * LANES)
                for k in range(0, j * LANES, LANES):
                    entry = subtract_product(entry, load(scaled, k), load(factors, other + k))
                store(scaled, j * LANES, entry)
                lower = times(entry, load(factors, other + j * LANES))
                store(factors, row + j * LANES, lower)
                pivot = subtract_product(pivot, entry, lower)
            store(pivots, 0, larger(pivot, floor))
            for lane in range(LANES):
                factors[row + i * LANES + lane] = 1 / pivots[lane] if pivots[lane] > 1e-36 else 0


@kernel
def _solve(factors: NDArray, x: NDArray, n: int, y: NDArray) -> None:
    count, packed, z = x.size // n, n * (n + 1) // 2, np.zeros(n * LANES, x.dtype)
    for first in range(0, count, LANES):
        base, lanes = first * packed, min(LANES, count - first)
        for lane in range(lanes):
            for i in range(n):
                put(z, i * LANES + lane, item(x, (first + lane) * n + i))
        for i in range(n):
            row, value = base + i * (i + 1) // 2 * LANES, load(z, i * LANES)
            for k in range(0, i * LANES, LANES):
                value = subtract_product(value, load(factors, row + k), load(z, k))
            store(z, i * LANES, value)
        for i in range(n):
            store(z, i * LANES, times(load(z, i * LANES), load(factors, base + i * (i + 3) // 2 * LANES)))
        for i in range(n - 1, 0, -1):
            row, value = base + i * (i + 1) // 2 * LANES, load(z, i * LANES)
            for k in range(0, i * LANES, LANES):
                store(z, k, subtract_product(load(z, k), load(factors, row + k), value))
        for lane in range(lanes):
            for i in range(n):
                put(y, (first + lane) * n + i, item(z, i * LANES + lane))
