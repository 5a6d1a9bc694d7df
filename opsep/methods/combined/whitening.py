"""W, the weight under which a model is fitted: one over the standard deviation of the signal's local spectra."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.variances import frame_for, power, regional, smoothed, window_mean
from opsep.methods.matching import ratio
from opsep.operators.smoothing import local_mean

_DELAYS = (-5, -3, 3, 4)  # periods. Delayed by so much, a model resembles the data by chance alone
_QUIET = 0.3  # the quantile of the windows with noise that is taken to hold no signal
_FLOOR = 0.15  # of the misfit in those windows: the least variance of any coefficient
_ROUNDING = 1e-6  # of the data's power: less is taken for none
_NODE = (2, 2, 0, 1.5)  # windows along each axis that decide one node of a field
_REDUNDANCY = 2.0  # the least variance inflation, since windows overlap by half


class Weighted(NamedTuple):
    """The local spectra ``T (d − n)``, complex, and W² for each."""

    residual: NDArray
    precision: NDArray

    @property
    def W(self) -> NDArray:
        """The weight, in the shape of T's output."""
        return np.repeat(np.sqrt(self.precision), 2).reshape(*self.precision.shape, 2)


class Whitener:
    """Estimates W for data (shot, trace, time), whose shots are `shot_step` apart, from an estimate of their noise."""

    def __init__(self, data: NDArray, live: NDArray, period: float, shot_step: float = 1.0) -> None:
        self.data, self.live, self.period = data, live.astype(data.dtype), period
        self.T = frame_for(data, period)
        self._node = (_NODE[0] / shot_step, *_NODE[1:])
        self._level = local_mean(window_mean(power(self.T.spectra(data))), (0.5, 0, 0, 0.5))
        self._regional = regional(self._level)

    def spectra(self, traces: NDArray) -> NDArray:
        """The local spectra of the live samples."""
        return self.T.spectra(self.live * traces)

    def from_data(self, model: NDArray) -> Weighted:
        """W before any noise is known. The data's dips are not yet the signal's, so only their strength counts.

        Where the `model` is stronger than its usual ratio to the data allows, it counts in their place. Otherwise an
        event that the data lack, lying where they are quiet, would decide the wavelet.
        """
        spectra, of_model = self.spectra(self.data), self.spectra(model)
        level = local_mean(self._level, (0, 0.5))
        predicted = local_mean(window_mean(power(of_model)), (0.5, 0.5, 0, 0.5))
        usual = self._in_quiet_windows(level / (predicted + 1e-30), predicted)
        precision = np.broadcast_to(1 / (np.maximum(level, usual * predicted) + _FLOOR * self._regional), spectra.shape)
        return Weighted(spectra, precision / self._inflation(spectra, precision, of_model))

    def from_residual(self, noise: NDArray, model_error: float = 0.0) -> Weighted:
        """W from the local spectra of the data less `noise`.

        A model that was in error, by a fraction from 0 to 1, leaves multiples in the residual. Being periodic, they
        meet the model again when delayed, and overstate the inflation up to twice.
        """
        residual, of_noise = self.spectra(self.data - noise), self.spectra(noise)
        left = power(residual)
        misfit = self._in_quiet_windows(window_mean(left) / (self._level + 1e-30), window_mean(power(of_noise)))
        precision = 1 / (smoothed(left) + _FLOOR * (min(misfit, 1) + _ROUNDING) * self._regional)
        return Weighted(residual, precision * ((1 + model_error) / self._inflation(residual, precision, of_noise)))

    def reduction(self, data: NDArray, noise: NDArray) -> float:
        """By how much `noise` lowers the l1 norm of `data`, both as T gives them, under a gain that evens the data out.

        A filter that fits a primary lowers the energy, but spreads errors elsewhere, which this norm counts.
        """
        before, after = (np.hypot(x[..., 0], x[..., 1]) for x in (data, data - noise))
        return float(np.mean((before - after) / np.sqrt(self._regional)))

    def _in_quiet_windows(self, values: NDArray, noise: NDArray) -> float:
        """What `values` are in windows that hold noise of this power but no signal: a low quantile.

        A window holds noise if it has a tenth of the mean, leaving aside the strongest twentieth.
        """
        relative = np.minimum(noise / self._regional, np.quantile(noise / self._regional, 0.95))
        present = (relative > 0.1 * relative.mean()) & (self._level > _ROUNDING * self._regional)
        return float(np.quantile(values[present], _QUIET)) if present.any() else 1.0

    def _inflation(self, residual: NDArray, precision: NDArray, model: NDArray) -> float:
        """The variance inflation factor, which keeps parallel traces from counting as independent evidence.

        It is the variance of the delayed residual's products with the `model`, summed around a node, over what
        independent coefficients would give.
        """
        root = np.sqrt(precision)
        left, model = root * residual, np.conj(root * model)
        of_left, of_model, seen, expected = power(left), power(model), 0.0, 1e-300
        for delay in _DELAYS:
            sums = local_mean(window_mean(np.roll(left, delay, 3) * model).view(root.dtype), self._node)
            seen += float(np.square(sums).sum(dtype=float))
            expected += float(np.vdot(np.roll(of_left, delay, 3), of_model)) / model[0, 0, :, 0].size
        impulse: NDArray = np.zeros(self._level.shape)
        impulse[tuple(n // 2 for n in impulse.shape)] = 1
        summed = np.prod(self.T.hop) / np.square(local_mean(impulse, self._node)).sum()
        return max(float(summed) * seen / expected * ratio(of_left * of_model, of_model), _REDUNDANCY)
