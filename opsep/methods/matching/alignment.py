"""Fitting a noise model to the data by a smooth gain and time shift.

Arrays are (shot, trace, time) at the working sampling. A `scale` is a window's standard deviation in
shots and traces; along time it counts half periods.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from opsep.filters import FilterBank, Micropatches
from opsep.gathers.sampling import PERIOD
from opsep.methods.matching.filters import match, wavelet_lags
from opsep.methods.workings import Workings
from opsep.operators import AGCWeight, NonstationaryConvolution
from opsep.operators.smoothing import local_mean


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

    def filtered(self, bank: FilterBank) -> "Analytic":
        A = NonstationaryConvolution(bank)
        return Analytic(A @ self.real, A @ self.imaginary)


class LocalFit(NamedTuple):
    """The normal equation of ``data ≈ c model`` for a complex c, in a window round every sample."""

    in_phase: NDArray
    quadrature: NDArray
    energy: NDArray

    @property
    def size(self) -> NDArray:
        """``|c| energy``."""
        return np.sqrt(np.square(self.in_phase) + np.square(self.quadrature))


class Aligner:
    """Local comparisons of models with one array of data."""

    def __init__(self, data: NDArray, live: NDArray, period: float) -> None:
        self.data, self.live, self.period = Analytic.of(data), live, period
        self._cells = Micropatches(data.shape, (len(data), 16, round(5 * period)))

    def window(self, scale: float) -> tuple[float, float, float]:
        return scale, scale, 3.2 * scale * self.period / PERIOD

    def wavelet(self, workings: Workings, model: NDArray, weight: NDArray | float = 1.0) -> NDArray:
        """`model` through the one filter that best fits it to the data."""
        lags = wavelet_lags(model.shape, self.period)
        (shaped,), _ = match(workings, "wavelet", self.data.real, model[None], lags, weight=weight * self.live)
        return shaped

    def fit(
        self, model: Analytic, scale: float, weight: NDArray | float = 1.0, bank: FilterBank | None = None
    ) -> LocalFit:
        """Compare under a `weight` on squared errors, after both have passed through `bank`."""
        d, m = (self.data, model) if bank is None else (self.data.filtered(bank), model.filtered(bank))
        products = d.real * m.real + d.imaginary * m.imaginary, d.real * m.imaginary - d.imaginary * m.real, m.energy
        weight = weight * self.live if np.ndim(weight) else self.live
        return LocalFit(*(local_mean(weight * product, self.window(scale)) for product in products))

    def rotated(self, model: Analytic, scale: float) -> NDArray:
        """`model` with the local gain and phase that fit the data best."""
        a, b, energy = self.fit(model, scale)
        return (a * model.real + b * model.imaginary) / (energy + 1e-3 * self.regional(energy))

    def calm(self, residual: NDArray) -> NDArray:
        """One over the local size of `residual`: a weight that looks away from strong primaries."""
        energy = np.square(residual)
        return 1 / np.sqrt(local_mean(energy, (1, 2, self.period / 2)) + 0.01 * self.regional(energy))

    def regional(self, energy: NDArray) -> NDArray:
        """The level of `energy` over a wide region, above zero. Floors follow it, since field data fade with time."""
        cells = self._cells
        level = local_mean(cells.sum(energy) / math.prod(cells.size), (0, 1, 1.5))
        return cells.expand(level + max(1e-4 * float(level.mean()), 1e-24))

    def resemblance(self, model: NDArray) -> float:
        """How much of the data the model explains locally, beyond what it does by chance when moved: 0 to 1."""
        d, m = (x * AGCWeight(x, (0, 2, self.period), floor=0.03).values for x in (self.data.real, model))
        balanced, whole, window = Aligner(d, self.live, self.period), Analytic.of(m), self.window(4)
        presence = local_mean(whole.energy * self.live, window)
        available = presence * local_mean(balanced.data.energy, window)
        shares = []
        for periods in (0, -5.2, -3.2, 3.8, 6.2):
            fit = balanced.fit(Analytic(*(np.roll(part, round(periods * self.period), -1) for part in whole)), 4)
            shares.append(ratio(presence * np.square(fit.size), available * fit.energy))
        chance = float(np.mean(shares[1:]))
        return max(shares[0] - chance, 0) / max(1 - chance, 0.05)


def is_filtered_copy(
    workings: Workings, model: NDArray, data: NDArray, live: NDArray, period: float, stride: int = 1
) -> bool:
    """Whether one filter turns the data into the model, as when the model is their low-pass.

    Such a model must not be matched freely: a filter would undo the low-pass and fit all the data.
    """
    weight = AGCWeight(data, (0, 2, 2 * period)).values * live
    (copy,), _ = match(
        workings, "copy test", model, data[None], wavelet_lags(data.shape, period, stride, periods=4), weight=weight
    )
    return ratio(np.square(weight * (model - copy)), np.square(weight * model)) < 0.05


def ratio(a: NDArray, b: NDArray) -> float:
    """The sum of `a` over that of `b`, or zero."""
    total = float(b.sum(dtype=float))
    return float(a.sum(dtype=float)) / total if total else 0.0
