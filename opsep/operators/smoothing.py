"""Local means."""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, prod

import numpy as np
from numpy.typing import NDArray

from opsep.kernels.jit import kernel


def local_mean(x: NDArray, width: Sequence[float] | NDArray) -> NDArray:
    """`x` under a Gaussian of standard deviation `width` samples along each of its first axes.

    Edges are mirrors, so a constant stays constant. It is ``scipy.ndimage.gaussian_filter``, which is
    several times slower, and the methods spend much of their time here.
    """
    y = np.ascontiguousarray(x)
    for axis, sigma in enumerate(width):
        if sigma > 0 and y.shape[axis] > 1:
            taps, source = _window(min(float(sigma), 2.0 * y.shape[axis]), y.shape[axis], y.dtype)
            before, y = y, np.empty_like(y)
            shape = (prod(y.shape[:axis]), y.shape[axis], -1)
            if y.size == shape[0] * shape[1]:
                _along_rows(before.reshape(shape[:2]), taps, source, y.reshape(shape[:2]))
            else:
                _across_rows(before.reshape(shape), taps, source, y.reshape(shape))
    return y


@lru_cache(maxsize=256)
def _window(sigma: float, n: int, dtype: np.dtype) -> tuple[NDArray, NDArray]:
    """The taps, and the sample that stands at each position of the mirrored axis."""
    radius = ceil(2.5 * sigma)
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    return (taps / taps.sum()).astype(dtype), np.pad(np.arange(n), radius, mode="symmetric")


@kernel
def _along_rows(x: NDArray, taps: NDArray, source: NDArray, y: NDArray) -> None:
    n, radius = x.shape[1], taps.size // 2
    mirrored = np.empty(source.size, x.dtype)
    for i in range(x.shape[0]):
        row, out, middle = x[i], y[i], mirrored[radius:]
        for j in range(radius):
            mirrored[j], middle[n + j] = row[source[j]], row[source[radius + n + j]]
        for j in range(n):
            middle[j], out[j] = row[j], taps[radius] * row[j]
        for k in range(radius):
            tap, early, late = taps[k], mirrored[k:], mirrored[2 * radius - k :]
            for j in range(n):
                out[j] += tap * (early[j] + late[j])


@kernel
def _across_rows(x: NDArray, taps: NDArray, source: NDArray, y: NDArray) -> None:
    radius = taps.size // 2
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            row, out = x[i, j], y[i, j]
            for t in range(out.size):
                out[t] = taps[radius] * row[t]
            for k in range(radius):
                tap, early, late = taps[k], x[i, source[j + k]], x[i, source[j + 2 * radius - k]]
                for t in range(out.size):
                    out[t] += tap * (early[t] + late[t])
