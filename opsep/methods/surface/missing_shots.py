"""Shots that were not fired, along the dips of those that were.

In each window of offset and time a gather is a sum of plane waves, and each of them comes later by its own delay τ on
the next shot. A missing shot is the Wiener estimate of each wave's local f-k coefficient::

    c(j) = Σ Q(p, τ) exp(−iωτj)      the covariance of shots j intervals apart, for waves of slope p along the cable

Q comes from the cross-correlation of the two shots, summed over frequency. Only the true delay adds up at every
frequency, so dips are followed even where they are aliased from shot to shot.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from opsep.gathers.variances import frame_for, power
from opsep.operators import LocalFourier
from opsep.operators.smoothing import local_mean

_TRACES, _PERIODS = 16, 3  # from one window to the next. A wave must stay in its window from shot to shot
_BLUR = 0.4  # coefficients: the standard deviation of a plane wave's wavenumber under the window's taper
_SHARPNESS = 20  # a delay whose correlation is lower by one part in this many is less likely by a factor of e
_NOISE = 0.01  # of a coefficient's power: what no plane wave explains


def between(before: NDArray, after: NDArray, steps: int, period: float, slope: float) -> Iterator[NDArray]:
    """The gathers (offset, time) of the shots that lie between two that are so many stations apart.

    `period` is the dominant one, and `slope` the greatest that a wave can have, both in samples and for one station.
    """
    T = frame_for(before[None], period, _PERIODS, _TRACES)
    A, B = (T.spectra(gather[None])[0].swapaxes(1, 2) for gather in (before, after))
    k, f = T.wavenumbers[:, None, None], T.frequencies[:, None]
    slopes = np.linspace(-1, 1, 2 * len(k) + 1) * min(1.5 * slope, period / 2)
    # A flat reflection has no delay, and a diffraction that runs along the surface has twice the greatest slope.
    delays = np.arange(-(count := np.ceil(12 * steps * slope / period)), count + 1) * period / 8
    along = np.exp(-0.5 * (len(k) * ((k + f * slopes + 0.5) % 1 - 0.5) / _BLUR) ** 2).astype(before.dtype) + 1e-6

    def shifts(intervals: float) -> NDArray:
        return np.exp(-2j * np.pi * intervals * f * delays).astype(A.dtype)

    level = (power(A) + power(B)) / 2
    whiten = 1 / (level.mean(axis=2, keepdims=True) + 0.03 * level.mean(axis=(2, 3), keepdims=True) + 1e-30)
    correlation = (np.einsum("xtkf,kfp->xtpf", whiten * B * A.conj(), along, optimize=True) @ shifts(-1)).real
    energy = np.einsum("xtkf,kfp->xtp", whiten * level, along, optimize=True)[..., None]
    correlation, energy = (local_mean(x, (1, 0.5)) for x in (correlation, energy))
    Q = np.exp(_SHARPNESS * (np.clip(correlation / (energy + 1e-30), -1, 1) - 1))
    Q *= (energy + 1e-6) / Q.sum(axis=3, keepdims=True)

    def covariance(intervals: float) -> NDArray:
        return np.einsum("xtpf,kfp->xtkf", Q @ shifts(intervals).T, along, optimize=True)

    variance = covariance(0).real
    own, mutual = 1 + _NOISE, covariance(1) / variance
    scale = 1 / ((own**2 - power(mutual)) * variance)
    a, b = scale * (own * A - mutual.conj() * B), scale * (own * B - mutual * A)
    for j in np.arange(1, steps) / steps:
        yield _gather(T, covariance(j) * a + covariance(j - 1) * b)


def beyond(last: NDArray, inside: Iterable[NDArray], period: float) -> Iterator[NDArray]:
    """The gathers beyond the `last` shot of a line, one for each of those `inside` it, counting from the end.

    The covariance at each distance is measured inside the line. So what is flat goes on unchanged, what dips goes on
    along its dip, and what changes from shot to shot fades.
    """
    T = frame_for(last[None], period, traces=_TRACES // 2)

    def around(x: NDArray) -> NDArray:
        return ndimage.gaussian_filter(x, (1, 1, 0, 1), mode="nearest", truncate=2.5)

    A = T.spectra(last[None])[0].swapaxes(1, 2)
    size = np.sqrt(around(power(A)))
    for gather in inside:
        B = T.spectra(gather[None])[0].swapaxes(1, 2)
        yield _gather(T, A * around(A * B.conj()) / (size * np.sqrt(around(power(B))) + 1e-30))


def _gather(T: LocalFourier, spectra: NDArray) -> NDArray:
    return T.traces(np.ascontiguousarray(spectra.swapaxes(1, 2)))[0]
