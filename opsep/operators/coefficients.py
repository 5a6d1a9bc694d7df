"""Arithmetic on the complex coefficients of local spectra, in one pass over them where NumPy would take several."""

from collections.abc import Sequence
from math import prod

import numpy as np
from numpy.typing import NDArray

from opsep.kernels.jit import kernel
from opsep.kernels.lanes import item


def as_pairs(spectra: NDArray) -> NDArray:
    """Complex values as a flat real array, each real part before its imaginary part. It shares memory if it can."""
    return np.ascontiguousarray(spectra).reshape(-1).view(spectra.real.dtype)


def squared_magnitudes(spectra: NDArray) -> NDArray:
    """``|spectra|²``."""
    result = np.empty(spectra.shape, spectra.real.dtype)
    _squared_magnitudes(as_pairs(spectra), result.reshape(-1))
    return result


def window_power(spectra: NDArray) -> NDArray:
    """The mean of ``|spectra|²`` over each window's wavenumbers and frequencies, with those two axes kept."""
    *rows, wavenumbers, windows, frequencies = spectra.shape
    sums = np.zeros((prod(rows), 2 * windows * frequencies), spectra.real.dtype)
    _add_squares(as_pairs(spectra).reshape(len(sums), wavenumbers, -1), sums)
    mean = np.full(2 * frequencies, 1 / (wavenumbers * frequencies), sums.dtype)
    return (sums.reshape(-1, 2 * frequencies) @ mean).reshape(*rows, 1, windows, 1)


def as_weight(variance: NDArray, floor: float = 0.0) -> NDArray:
    """``1 / √(variance + floor)``, for the real and for the imaginary part, which are on a new last axis."""
    weight = np.empty((*variance.shape, 2), variance.dtype)
    _as_weight(np.ascontiguousarray(variance).reshape(-1), variance.dtype.type(floor), weight.reshape(-1))
    return weight


def delayed_products(a: NDArray, b: NDArray, weight: NDArray, delays: Sequence[int]) -> tuple[NDArray, NDArray]:
    """Compare the local spectra ``x = W a``, delayed by whole windows and wrapped round, with ``y = W b``.

    Returns
    -------
    products : ndarray
        (delay, ..., window along traces, window along time, 2): the sum of ``x ȳ`` over each window, as its two parts.
    energies : ndarray
        For each delay, the sum of ``|x|² |y|²`` over all coefficients.
    """
    *rows, wavenumbers, windows, frequencies = a.shape
    lines = (-1, wavenumbers, 2 * windows * frequencies)
    products, energies = np.empty((len(delays), *rows, windows, 2), weight.dtype), np.zeros(len(delays))
    given = (as_pairs(a).reshape(lines), as_pairs(b).reshape(lines), weight.reshape(lines))
    _delayed_products(*given, np.array(delays), products.reshape(len(delays), -1, windows, 2), energies)
    return products, energies


@kernel
def _squared_magnitudes(pairs: NDArray, result: NDArray) -> None:
    for i in range(len(result)):
        result[i] = pairs[2 * i] * pairs[2 * i] + pairs[2 * i + 1] * pairs[2 * i + 1]


@kernel
def _add_squares(lines: NDArray, sums: NDArray) -> None:
    for row in range(len(lines)):
        for k in range(lines.shape[1]):
            line, total = lines[row, k], sums[row]
            for t in range(len(line)):
                total[t] += line[t] * line[t]


@kernel
def _as_weight(variance: NDArray, floor: float, weight: NDArray) -> None:
    for i in range(len(variance)):
        weight[2 * i] = weight[2 * i + 1] = variance.dtype.type(1) / np.sqrt(variance[i] + floor)


@kernel
def _delayed_products(
    a: NDArray, b: NDArray, weight: NDArray, delays: NDArray, products: NDArray, energies: NDArray
) -> None:
    """`a`, `b` and `weight` are (row, wavenumber, pairs), and `products` is (delay, row, window, part)."""
    size, windows = a.shape[2] // 2, products.shape[2]
    run = size // windows
    left, right = np.empty((3, 2 * size), a.dtype), np.empty((3, size), a.dtype)  # real part, imaginary part, power
    sums = np.empty((len(delays), 2, size), a.dtype)
    for row in range(len(a)):
        sums[:] = 0
        for k in range(a.shape[1]):
            _weighted_parts(a[row, k], weight[row, k], left[0], left[1], left[2])
            _weighted_parts(b[row, k], weight[row, k], right[0], right[1], right[2])
            for part in range(3):  # a second copy lets a delay wrap round
                line, again = left[part], left[part, size:]
                for t in range(size):
                    again[t] = line[t]
            for i in range(len(delays)):
                first = -delays[i] % windows * run
                ar, ai, aa = left[0, first:], left[1, first:], left[2, first:]
                br, bi, bb, real, imaginary = right[0], right[1], right[2], sums[i, 0], sums[i, 1]
                energy = a.dtype.type(0)
                for t in range(size):
                    real[t] += ar[t] * br[t] + ai[t] * bi[t]
                    imaginary[t] += ai[t] * br[t] - ar[t] * bi[t]
                    energy += aa[t] * bb[t]
                energies[i] += energy
        for i in range(len(delays)):
            for part in range(2):
                for window in range(windows):
                    total = a.dtype.type(0)
                    for t in range(run):
                        total += item(sums, (2 * i + part) * size + window * run + t)
                    products[i, row, window, part] = total


@kernel
def _weighted_parts(pairs: NDArray, weight: NDArray, real: NDArray, imaginary: NDArray, power: NDArray) -> None:
    for t in range(len(pairs) // 2):
        real[t], imaginary[t] = weight[2 * t] * pairs[2 * t], weight[2 * t + 1] * pairs[2 * t + 1]
    for t in range(len(pairs) // 2):
        power[t] = real[t] * real[t] + imaginary[t] * imaginary[t]
