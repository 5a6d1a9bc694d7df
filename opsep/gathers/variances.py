"""Local power spectra, as variances of the coefficients of a `LocalFourier` transform.

Arrays are (shot, window along traces, wavenumber, window along time, frequency).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from opsep.operators import LocalFourier
from opsep.operators.coefficients import squared_magnitudes
from opsep.operators.smoothing import smooth_spectra

NEIGHBOURS = (0.5, 0.5, 0.3, 0.4, 0.5)
"""In coefficients along each axis. About six are averaged: one alone is a poor estimate, and more blur events."""

_WINDOW_TRACES = 8
_REGION = 4.0  # windows, over which the level of the data falls by e


def frame_for(data: NDArray, period: float, periods: float = 1.0, traces: int = _WINDOW_TRACES) -> LocalFourier:
    """T for these data (shot, trace, time), with windows so many `traces` and `periods` apart."""
    hop = min(traces, data.shape[1]), min(max(round(periods * period), 2), data.shape[2])
    return LocalFourier(data.shape, hop, dtype=data.dtype)


def power(spectra: NDArray) -> NDArray:
    """The squared magnitudes."""
    return squared_magnitudes(spectra) if np.iscomplexobj(spectra) else np.square(spectra)


def smoothed(power: NDArray, widths: Sequence[float] = NEIGHBOURS) -> NDArray:
    """`power` under a Gaussian with these standard deviations. Wavenumbers wrap round."""
    return smooth_spectra(power, widths)


def window_mean(values: NDArray) -> NDArray:
    """The mean over each window's coefficients, with those two axes kept."""
    means = values.mean(axis=2, keepdims=True)
    return means @ np.full((values.shape[4], 1), 1 / values.shape[4], means.real.dtype)


def regional(level: NDArray) -> NDArray:
    """A `window_mean` spread far around, so that it is above zero. Floors follow it, since data fade with time."""
    spread = level[:, :, 0, :, 0].mean(axis=0)
    X, T = (np.exp(-abs(np.subtract.outer(range(n), range(n))) / _REGION) for n in spread.shape)
    spread = (X / X.sum(axis=1)[:, None]) @ spread @ (T / T.sum(axis=0))
    return (spread + max(1e-7 * spread.mean(), 1e-18)).astype(level.dtype)[None, :, None, :, None]
