"""Local means."""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, prod

import numpy as np
from numpy.typing import NDArray

from opsep.kernels.jit import inline, kernel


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


def smooth_spectra(power: NDArray, widths: Sequence[float]) -> NDArray:
    """Local power spectra (shot, row of windows, wavenumber, window, frequency) under a Gaussian along every axis.

    `widths` are its standard deviations. Shots and windows are mirrored at their edges as by `local_mean`,
    wavenumbers wrap round, and the weights of the frequencies are cut off at the ends of the band.
    """
    x = np.ascontiguousarray(power)
    kinds = ("mirror", "mirror", "wrap", "mirror", "cut")
    shots, rows, wavenumbers = (_neighbours(x.shape[i], float(widths[i]), kinds[i], x.dtype) for i in range(3))
    windows, frequencies = _along_a_line(x.shape[3:], (float(widths[3]), float(widths[4])), x.dtype)
    lines = x.reshape(*x.shape[:3], -1)
    y = np.empty_like(lines)
    _smooth_spectra(lines, *shots, *rows, *wavenumbers, *windows, *frequencies, y)
    return y.reshape(x.shape)


def _gaussian_matrix(n: int, sigma: float, edges: str) -> NDArray:
    """The smoothing of `n` samples as a matrix, whose rows add up to 1."""
    if sigma <= 0 or n == 1:
        return np.eye(n)
    if edges == "mirror":
        return local_mean(np.eye(n), (sigma,))
    distance = abs(np.subtract.outer(range(n), range(n)))
    distance = np.minimum(distance, n - distance) if edges == "wrap" else distance
    weights = np.exp(-0.5 * (distance / sigma) ** 2) * (distance <= np.ceil(3 * sigma))
    return weights / weights.sum(axis=1, keepdims=True)


@lru_cache(maxsize=256)
def _neighbours(n: int, sigma: float, edges: str, dtype: np.dtype) -> tuple[NDArray, NDArray]:
    """For each sample, those that it is averaged with, and their weights."""
    matrix = _gaussian_matrix(n, sigma, edges)
    which = np.argsort(matrix == 0, axis=1, kind="stable")[:, : np.count_nonzero(matrix, axis=1).max()].copy()
    return which, np.take_along_axis(matrix, which, 1).astype(dtype)


@lru_cache(maxsize=64)
def _along_a_line(
    shape: tuple[int, int], sigmas: tuple[float, float], dtype: np.dtype
) -> list[tuple[NDArray, NDArray]]:
    """For each axis of a flattened (window, frequency): the offsets of a value's neighbours, and all their weights."""
    stencils = []
    for axis, edges in enumerate(("mirror", "cut")):
        matrix = _gaussian_matrix(shape[axis], sigmas[axis], edges)
        offsets = np.unique(np.subtract(*np.nonzero(matrix)))
        diagonals = np.array([np.pad(np.diagonal(matrix, k), (max(-k, 0), max(k, 0))) for k in offsets], dtype)
        weights = np.tile(diagonals, shape[0]) if axis else np.repeat(diagonals, shape[1], axis=1)
        stencils.append((offsets * (1 if axis else shape[1]), weights))
    return stencils


@kernel
def _smooth_spectra(
    x: NDArray,
    shots: NDArray,
    of_shots: NDArray,
    rows: NDArray,
    of_rows: NDArray,
    wavenumbers: NDArray,
    of_wavenumbers: NDArray,
    windows: NDArray,
    of_windows: NDArray,
    frequencies: NDArray,
    of_frequencies: NDArray,
    y: NDArray,
) -> None:
    """One row of windows at a time, so that the steps between stay in cache."""
    across, line = np.empty_like(x[0, 0]), np.empty_like(x[0, 0, 0])
    by_shot = np.empty_like(x[0, : x.shape[1] if shots.shape[1] > 1 else 0])
    for shot in range(len(x)):
        gather = x[shot]
        if len(by_shot):
            gather = by_shot
            for row in range(len(gather)):
                for k in range(x.shape[2]):
                    gather[row, k] = 0
                    for i in range(shots.shape[1]):
                        _add_scaled(of_shots[shot, i], x[shots[shot, i], row, k], gather[row, k])
        for row in range(len(gather)):
            for k in range(x.shape[2]):
                across[k] = 0
                for i in range(rows.shape[1]):
                    _add_scaled(of_rows[row, i], gather[rows[row, i], k], across[k])
            for k in range(x.shape[2]):
                out = y[shot, row, k]
                out[:] = 0
                for i in range(wavenumbers.shape[1]):
                    _add_scaled(of_wavenumbers[k, i], across[wavenumbers[k, i]], out)
                _apply_stencil(windows, of_windows, out, line)
                _apply_stencil(frequencies, of_frequencies, line, out)


@inline
def _add_scaled(weight: float, x: NDArray, y: NDArray) -> None:
    for t in range(len(y)):
        y[t] += weight * x[t]


@inline
def _apply_stencil(offsets: NDArray, weights: NDArray, x: NDArray, y: NDArray) -> None:
    y[:] = 0
    for i in range(len(offsets)):
        first, stop = max(-offsets[i], 0), len(y) - max(offsets[i], 0)
        weight, source, target = weights[i, first:stop], x[first + offsets[i] :], y[first:stop]
        for t in range(len(target)):
            target[t] += weight[t] * source[t]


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
