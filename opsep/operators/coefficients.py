"""Arithmetic on the complex coefficients of local spectra, in one pass over them where NumPy would take several."""

from collections.abc import Sequence
from math import prod

import numpy as np
from numpy.typing import NDArray

from opsep.kernels.jit import inline, kernel
from opsep.kernels.lanes import (
    LANES,
    add_product,
    item,
    lane_sum,
    load,
    put,
    splat,
    store,
    subtract_product,
    times,
    zeros,
)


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
    wavenumbers, size, windows = a.shape[1], a.shape[2] // 2, products.shape[2]
    run, stride = size // windows, 2 * size + LANES
    # The real and imaginary parts of each line. Those of x come twice over, so that a delay can wrap round.
    x, y = np.zeros((wavenumbers, 2, stride), a.dtype), np.zeros((wavenumbers, 2, stride), a.dtype)
    sums, one = np.empty((2, stride), a.dtype), splat(a.dtype.type(1))
    for row in range(len(a)):
        for k in range(wavenumbers):
            for part in range(2):
                _weighted_part(a[row, k], weight[row, k], part, x[k, part])
                _weighted_part(b[row, k], weight[row, k], part, y[k, part])
                line, again = x[k, part], x[k, part, size:]
                for t in range(size):
                    again[t] = line[t]
        for i in range(len(delays)):
            first, energy = -delays[i] % windows * run, zeros(x)
            for t in range(0, size, LANES):
                real_sum, imaginary_sum = zeros(x), zeros(x)
                for at in range(t, x.size, 2 * stride):
                    xr, xi, yr, yi = (
                        load(x, at + first),
                        load(x, at + first + stride),
                        load(y, at),
                        load(y, at + stride),
                    )
                    real, imaginary = add_product(times(xr, yr), xi, yi), subtract_product(times(xi, yr), xr, yi)
                    real_sum, imaginary_sum = (
                        add_product(real_sum, real, one),
                        add_product(imaginary_sum, imaginary, one),
                    )
                    energy = add_product(energy, add_product(times(real, real), imaginary, imaginary), one)
                store(sums, t, real_sum)
                store(sums, stride + t, imaginary_sum)
            energies[i] += lane_sum(energy)
            for part in range(2):
                for window in range(windows):
                    total = a.dtype.type(0)
                    for t in range(run):
                        total += item(sums, part * stride + window * run + t)
                    products[i, row, window, part] = total


@inline
def _weighted_part(pairs: NDArray, weight: NDArray, part: int, result: NDArray) -> None:
    for t in range(len(pairs) // 2):
        put(result, t, item(weight, 2 * t + part) * item(pairs, 2 * t + part))
