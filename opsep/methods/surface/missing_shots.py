"""Shots that were not fired, along the dips of those that were.

In each window of offset and time a gather is a sum of plane waves, and each of them comes later by its own delay τ on
the next shot. So each local f-k coefficient is correlated with that of a shot j intervals further on::

    r(j) = Σ Q(p, τ) exp(−iωτj) / Σ Q(p, τ)      for waves of slope p along the cable

Q comes from the cross-correlation of two fired shots, summed over frequency. Only the true delay adds up at every
frequency, so dips are followed even where they are aliased from shot to shot. `missing_shot_goals` does the rest.
"""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.variances import frame_for, power, smoothed
from opsep.methods.recorder import Recorder
from opsep.methods.surface.formulations import missing_shot_goals
from opsep.operators.smoothing import local_mean

_TRACES, _PERIODS = 16, 3  # from one window to the next. A wave must stay in its window from shot to shot
_BLUR = 0.4  # coefficients: the standard deviation of a plane wave's wavenumber under the window's taper
_SHARPNESS = 20  # a delay whose correlation is lower by one part in this many is less likely by a factor of e
_NOISE = 0.01  # of a coefficient's power: what no plane wave explains
_AROUND = (0, 1.5, 0, 2, 0.5)  # coefficients along each axis that measure one correlation. A few would agree by chance


def between(
    recorder: Recorder, before: NDArray, after: NDArray, steps: int, period: float, slope: float
) -> Iterator[NDArray]:
    """The gathers (offset, time) of the shots that lie between two that are so many stations apart.

    `period` is the dominant one, and `slope` the greatest that a wave can have, both in samples and for one station.
    """
    T = frame_for(before[None], period, _PERIODS, _TRACES)
    k, f = T.wavenumbers[:, None], T.frequencies[:, None]
    # Arrays are (frequency, wavenumber or slope, window), so that each sum below is a matrix product.
    (A, B), windows = (_by_frequency(T.spectra(gather)[0]) for gather in (before, after)), T.dimsd[-5:-2:2]
    slopes = np.linspace(-1, 1, 2 * len(k) + 1) * min(1.5 * slope, period / 2)
    # A flat reflection has no delay, and a diffraction that runs along the surface has twice the greatest slope.
    delays = np.arange(-(count := np.ceil(12 * steps * slope / period)), count + 1) * period / 8
    distance = len(k) * ((k + f[:, None] * slopes + 0.5) % 1 - 0.5) / _BLUR
    along = (np.exp(-0.5 * distance**2) + 1e-6).astype(before.dtype)
    by_slope = along.reshape(-1, len(slopes)).T

    def shifts(intervals: float) -> NDArray:
        """exp(−iωτ intervals), as (frequency, delay)."""
        return np.exp(-2j * np.pi * intervals * f * delays).astype(A.dtype)

    level = (power(A) + power(B)) / 2
    whiten = 1 / ((usual := level.mean(axis=1, keepdims=True)) + 0.03 * usual.mean(axis=0) + 1e-30)
    cross = B * A.conj()
    cross *= whiten
    # The real matrix `along` acts on real and imaginary parts alike, so they can stay side by side.
    cross = (along.swapaxes(1, 2) @ cross.view(before.dtype)).view(A.dtype)
    correlation = (shifts(1).conj().T @ cross.reshape(len(f), -1)).real
    energy = by_slope @ (whiten * level).reshape(by_slope.shape[1], -1)
    correlation, energy = (
        local_mean(x.reshape(-1, len(slopes), *windows), (0, 0, 1, 0.5)) for x in (correlation, energy)
    )
    Q = np.exp(_SHARPNESS * (np.clip(correlation / (energy + 1e-30), -1, 1) - 1))
    Q *= (energy + 1e-6) / Q.sum(axis=0)

    scale = 1 / (1 + _NOISE) / (along @ Q.sum(axis=0).reshape(len(slopes), -1))

    def r(step: int) -> NDArray:
        by_frequency = (shifts(step / steps) @ Q.reshape(len(delays), -1)).view(before.dtype)
        return (along @ by_frequency.reshape(len(f), len(slopes), -1)).view(A.dtype) * scale

    correlations = {step: r(step) for step in range(1, steps)}
    for step in correlations:
        problem = missing_shot_goals((A, correlations[step]), (B, correlations[steps - step]))
        estimate = recorder.solve_directly("missing shot", problem).view(A.dtype)
        yield T.traces(estimate.reshape(len(f), len(k), *windows).transpose(2, 1, 3, 0))[0]


def beyond(recorder: Recorder, last: NDArray, inside: Iterable[NDArray], period: float) -> Iterator[NDArray]:
    """The gathers beyond the `last` shot of a line, one for each of those `inside` it, counting from the end.

    The correlation at each distance is measured inside the line. So what is flat goes on unchanged, what dips goes on
    along its dip, and what changes from shot to shot fades.
    """
    T = frame_for(last[None], period, traces=_TRACES // 2)
    A, around = T.spectra(last), partial(smoothed, widths=_AROUND)
    size = np.sqrt(around(power(A)))
    for gather in inside:
        B = T.spectra(gather)
        r, scale = A * B.conj(), 1 / (size * np.sqrt(around(power(B))) + 1e-18)
        r.real, r.imag = (scale * around(part) for part in (r.real, r.imag))
        yield (T.H @ recorder.solve_directly("shot beyond the end", missing_shot_goals((A, r))))[0]


def _by_frequency(spectra: NDArray) -> NDArray:
    """One gather's local spectra, as (frequency, wavenumber, window)."""
    return spectra.transpose(3, 1, 0, 2).reshape(spectra.shape[3], spectra.shape[1], -1)
