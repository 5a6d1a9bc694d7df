"""A noise model with its corrections: ``n = exp(L a) · (f ∗ m)(t + L u)``."""

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.filters import Micropatches
from opsep.gathers.variances import frame_for, power, smoothed
from opsep.inversion import FieldPrior
from opsep.inversion.solvers.vectors import dot
from opsep.methods.matching import MatchingFilters
from opsep.operators import FieldRoughness, LocalFourier, NodeInterpolation, TimeShift

SPAN = 2
"""Windows along time, or periods, that share a node of a field. Closer nodes could follow a primary's wavelet."""

_BLUR = 0.14  # squared node spacings: half the variance of interpolating a field and averaging it over a window
_AMBIENT = 3.0  # times the lower quartile of a model's local power: what its own random noise seldom exceeds


class CorrectedModel:
    """The model of one shot (1, trace, time), with a wavelet f and smooth fields of gain and time.

    Attributes
    ----------
    noise : ndarray
        n, which is zero until there is a wavelet.
    fields : dict of str to ndarray
        At the nodes of L, which lie among the windows of T: "gain" in nepers, and "time" in radians at the dominant
        period.
    priors : dict of str to FieldPrior
        The size and smoothness of each field, once they have been estimated.
    gain, shift : ndarray
        The fields at every sample, as a factor and in samples.
    """

    def __init__(self, model: NDArray, lags: range, period: float, T: LocalFourier) -> None:
        self.model, self.lags, self.period = _without_random_noise(model, period), lags, period
        traces, times = T.centres
        nodes = [0], traces, times[::SPAN] + T.hop[1] * (SPAN - 1) / 2
        # A node stands for the field's mean over its windows. Sharpening the nodes first keeps that mean true.
        between = NodeInterpolation.at(model.shape, nodes, dtype=model.dtype)
        sharper = FieldRoughness(between.dims, (0, _BLUR**0.5, _BLUR**0.5), dtype=model.dtype)
        self.L = between @ ((1 / sharper.factor) * sharper)
        self.wavelet = np.zeros(len(lags), model.dtype)
        self.fields = {name: np.zeros(between.dims, model.dtype) for name in ("gain", "time")}
        self.priors: dict[str, FieldPrior] = {}
        self.gain, self.shift = np.ones_like(model), np.zeros_like(model)
        self._U: TimeShift | None = None
        self._filtered = self.noise = np.zeros_like(model)

    @property
    def filters(self) -> MatchingFilters:
        """The wavelet f."""
        lags, dims = np.outer(self.lags, (0, 0, 1)), self.model.shape
        patches = Micropatches((*dims[:2], dims[2] - self.lags[0]))
        return MatchingFilters(lags, self.wavelet.reshape(1, 1, 1, 1, -1), patches, dims)

    @property
    def correction(self) -> NDArray:
        """The part of n that the model itself, at its best scale, does not give."""
        return self.noise - self.model * (_dot(self.noise, self.model) / (_dot(self.model, self.model) or 1.0))

    @property
    def error(self) -> float:
        """The energy of the `correction` over that of n, from 0 to 1."""
        energies = _dot(self.noise, self.noise) * _dot(self.model, self.model)
        return max(1 - _dot(self.noise, self.model) ** 2 / energies, 0.0) if energies else 0.0

    def warped(self, traces: NDArray) -> NDArray:
        """`traces` with the gain and the time shift."""
        return self.gain * (traces if self._U is None else self._U @ traces)

    def time_derivative(self) -> NDArray:
        """The change of n with a radian of time shift."""
        radian = self.period / (2 * np.pi)
        return (
            pylops.FirstDerivative(self.noise.shape, sampling=1 / radian, order=5, dtype=self.noise.dtype) @ self.noise
        )

    def set_wavelet(self, wavelet: NDArray) -> None:
        """Take a new f."""
        self.wavelet = wavelet.astype(self.model.dtype)
        self._filtered = self.filters(self.model)
        self.noise = self.warped(self._filtered)

    def set_fields(self, fields: dict[str, NDArray]) -> None:
        """Take a new a, a new u, or both."""
        self.fields |= fields
        if "gain" in fields:
            self.gain = np.exp(self.L @ fields["gain"])
        if "time" in fields:
            self.shift = self.L @ (self.period / (2 * np.pi) * fields["time"])
            self._U = TimeShift(self.shift) if fields["time"].any() else None
        self.noise = self.warped(self._filtered)


def _dot(a: NDArray, b: NDArray) -> float:
    return dot(a.reshape(-1), b.reshape(-1))


def _without_random_noise(model: NDArray, period: float) -> NDArray:
    """The model after spectral subtraction, since a filter that undoes a wavelet would raise its random noise.

    Events fill few dips and that noise fills all, so its level at each frequency shows in the weaker coefficients.
    """
    T = frame_for(model, period, periods=2.5)
    spectra = T.spectra(model)
    local = smoothed(power(spectra))
    flat = local.reshape(-1, local.shape[-1])
    level = _AMBIENT * np.quantile(flat[:: len(flat) // 2000 | 1], 0.25, axis=0).astype(local.dtype)
    return T.traces(spectra * (np.maximum(local - level, 0) / (local + 1e-30)))
