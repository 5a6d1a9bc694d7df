"""Comparing a noise model with the data, window by window, in gain and phase.

Arrays are (shot, trace, time) at the working sampling. A `scale` is a window's standard deviation in
shots and traces; along time it counts half periods.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from opsep.gathers.sampling import PERIOD
from opsep.methods.matching.filters import match, wavelet_lags
from opsep.methods.recorder import Recorder
from opsep.operators import AGCWeight
from opsep.operators.smoothing import local_mean

_FLOOR = 1e-4  # of the mean energy: where a model is fainter, its gain is not raised further
_COPY = 0.05  # of a model's energy: if one filter on the data leaves less of it, it is a copy of them


class Analytic(NamedTuple):
    """Traces and their Hilbert transforms, from which a local gain and phase follow directly."""

    real: NDArray
    imaginary: NDArray

    @classmethod
    def of(cls, traces: NDArray) -> "Analytic":
        samples = traces.shape[-1]
        length = fft.next_fast_len(samples + 24, real=True)
        return cls(traces, np.ascontiguousarray(fft.irfft(-1j * fft.rfft(traces, length), length)[..., :samples]))

    @property
    def energy(self) -> NDArray:
        return np.square(self.real) + np.square(self.imaginary)


class LocalFit(NamedTuple):
    """The normal equation of ``data ≈ c model`` for a complex c, in a window round every sample."""

    in_phase: NDArray
    quadrature: NDArray
    energy: NDArray


class Aligner:
    """Local comparisons of models with one array of data."""

    def __init__(self, data: NDArray, live: NDArray, period: float) -> None:
        self.data, self.live, self.period = Analytic.of(data), live, period

    def window(self, scale: float) -> tuple[float, float, float]:
        return scale, scale, 3.2 * scale * self.period / PERIOD

    def fit(self, m: Analytic, scale: float) -> LocalFit:
        """Compare a model with the live data."""
        d = self.data
        products = d.real * m.real + d.imaginary * m.imaginary, d.real * m.imaginary - d.imaginary * m.real, m.energy
        return LocalFit(*(local_mean(self.live * product, self.window(scale)) for product in products))

    def rotated(self, model: Analytic, scale: float) -> NDArray:
        """`model` with the local gain and phase that fit the data best."""
        a, b, energy = self.fit(model, scale)
        return (a * model.real + b * model.imaginary) / (energy + _FLOOR * energy.mean() + 1e-24)


def is_filtered_copy(
    recorder: Recorder, model: NDArray, data: NDArray, live: NDArray, period: float, stride: int = 1
) -> bool:
    """Whether one filter turns the data into the model, as when the model is their low-pass.

    Such a model must not be matched freely: a filter would undo the low-pass and fit all the data.
    """
    weight = AGCWeight(data, (0, 2, 2 * period)).values * live
    (copy,), _ = match(
        recorder, "copy test", model, data[None], wavelet_lags(data.shape, period, stride, periods=4), weight=weight
    )
    return ratio(np.square(weight * (model - copy)), np.square(weight * model)) < _COPY


def ratio(a: NDArray, b: NDArray) -> float:
    """The sum of `a` over that of `b`, or zero."""
    total = float(b.sum(dtype=float))
    return float(a.sum(dtype=float)) / total if total else 0.0
