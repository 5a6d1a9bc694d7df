"""A noise model with its corrections: ``n = exp(L a) · (f ∗ m)(t + L u)``."""

import numpy as np
from numpy.typing import NDArray

from opsep.filters import Micropatches
from opsep.gathers.macrogathers import by_macrogather
from opsep.gathers.variances import frame_for, power, smoothed
from opsep.methods.matching import MatchingFilters, ratio
from opsep.operators import NodeInterpolation, TimeShift

_NODES = (4, 6, 2)  # shots, traces and periods between a field's nodes: closer ones could follow a primary's wavelet
_AMBIENT = 3.0  # times the lower quartile of a model's local power: what its own random noise seldom exceeds


class CorrectedModel:
    """One model (shot, trace, time), with a wavelet f and smooth fields of gain and time.

    Attributes
    ----------
    noise : ndarray
        n, which is zero until there is a wavelet.
    fields : dict of str to ndarray
        At the nodes of L: "gain" in nepers, and "time" in radians at the dominant period.
    gain, shift : ndarray
        The same at every sample, as a factor and in samples.
    """

    def __init__(self, model: NDArray, lags: range, period: float, shot_step: float = 1.0) -> None:
        self.model, self.lags, self.period = _without_random_noise(model, period), lags, period
        spacing = (max(_NODES[0] / shot_step, 1), _NODES[1], _NODES[2] * period)
        self.L = NodeInterpolation(model.shape, spacing, dtype=model.dtype)
        self.wavelet = np.zeros(len(lags), model.dtype)
        self.fields = {name: np.zeros(self.L.dims, model.dtype) for name in ("gain", "time")}
        self.gain, self.shift = np.ones_like(model), np.zeros_like(model)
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
        return self.noise - ratio(self.noise * self.model, self.model * self.model) * self.model

    @property
    def warping(self) -> float:
        """The mean square of the gain in nepers plus that of the shift in radians, where the noise is."""
        energy = np.square(self.noise)
        return sum(ratio(energy * np.square(self.L @ field), energy) for field in self.fields.values())

    def warped(self, traces: NDArray, later: float = 0.0) -> NDArray:
        """`traces` with the gain and the time shift, and so many samples more."""
        return self.gain * (TimeShift(self.shift + later) @ traces if later or self.shift.any() else traces)

    def derivative(self, field: str) -> NDArray:
        """The change of n with a neper of gain, or a radian of time."""
        if field == "gain":
            return self.noise
        return (self.warped(self._filtered, 0.25) - self.warped(self._filtered, -0.25)) * (self.period / np.pi)

    def set_wavelet(self, wavelet: NDArray) -> None:
        """Take a new f."""
        self.wavelet = wavelet.astype(self.model.dtype)
        self._filtered = self.filters(self.model)
        self.noise = self.warped(self._filtered)

    def set_fields(self, fields: dict[str, NDArray]) -> None:
        """Take a new a and u."""
        self.fields = fields
        self.gain, self.shift = np.exp(self.L @ fields["gain"]), self.L @ (self.period / (2 * np.pi) * fields["time"])
        self.noise = self.warped(self._filtered)

    def extend(self, model: NDArray, shots: NDArray) -> None:
        """Carry the finished fit over to the whole `model`, of which it was made on these `shots`."""
        if len(model) > len(shots):
            size = abs(self.noise)
            self.gain = np.exp(_kriged(np.log(self.gain), size, shots, len(model)))
            self.shift = _kriged(self.shift, size, shots, len(model))
            self.model = by_macrogather(lambda _, part: _without_random_noise(part, self.period), [model])
            self.set_wavelet(self.wavelet)


def _kriged(field: NDArray, weight: NDArray, shots: NDArray, count: int) -> NDArray:
    """A field on all shots, by simple kriging from some. The less those correlate, the nearer to zero it is between."""
    weighted = weight * field
    correlation = np.clip(ratio(2 * weighted[1:] * weighted[:-1], weighted[1:] ** 2 + weighted[:-1] ** 2), 1e-3, 0.999)
    covariance = correlation ** (abs(np.arange(count)[:, None] - shots) / np.diff(shots).mean())
    return np.tensordot(np.linalg.solve(covariance[shots], covariance.T).T.astype(field.dtype), field, 1)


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
