"""W, the weight under which a model is fitted: one over the standard deviation of the signal's local spectra."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.variances import frame_for, power, regional, smoothed, window_mean
from opsep.inversion.solvers.vectors import weighted_energy
from opsep.operators.coefficients import as_pairs, as_weight, delayed_products, window_power
from opsep.operators.smoothing import local_mean

_DELAYS = (-5, -3, 3, 4)  # periods. Delayed by so much, a model resembles the data by chance alone
_QUIET = 0.3  # the quantile of the windows with noise that is taken to hold no signal
_FLOOR = 0.15  # of the misfit in those windows: the least variance of any coefficient
_ROUNDING = 1e-6  # of the data's power: less is taken for none
_NODE = (0, 2, 1.5)  # windows along shots, traces and time that decide one node of a field
_STRIPS = (3, 7)  # in a wide shot the inflation is measured on so many strips, each of so many rows of windows
_ROWS = 13  # of windows, evenly spread over a shot. A hundred traces are enough for the few coefficients of a wavelet
_REDUNDANCY = 2.0  # the least variance inflation, since windows overlap by half


class Weighted(NamedTuple):
    """The local spectra of the fitted noise and of the residual ``d − n``, both complex, and W in T's real shape."""

    noise: NDArray
    residual: NDArray
    W: NDArray


class Whitener:
    """Estimates W for one shot (1, trace, time), from an estimate of its noise.

    Its `rows` of windows are a sample of the shot, for what does not need them all.
    """

    def __init__(self, data: NDArray, live: NDArray, period: float) -> None:
        self.live, self.period = live.astype(data.dtype), period
        self.T = frame_for(data, period)
        self.data = self.spectra(data)
        self._level = local_mean(window_power(self.data), (0, 0, 0, 0.5))
        self._regional = regional(self._level)
        rows, windows, (count, width) = self.data.shape[1], self.data.shape[3], _STRIPS
        self.rows, self._strips = np.unique(np.linspace(0, rows - 1, _ROWS).round().astype(int)), None
        if rows > count * width:
            middles = (np.arange(count) + 0.5) * rows / count
            self._strips, rows = (middles - width / 2).astype(int)[:, None] + np.arange(width), width
        impulse = np.zeros((1, rows, windows))
        impulse[tuple(n // 2 for n in impulse.shape)] = 1
        self._windows_in_node = 1 / float(np.square(local_mean(impulse, _NODE)).sum())

    def spectra(self, traces: NDArray) -> NDArray:
        """The local spectra of the live samples."""
        return self.T.spectra(self.live * traces)

    def from_data(self, model: NDArray) -> Weighted:
        """W before any noise is known. The data's dips are not yet the signal's, so only their strength counts.

        Where the `model` is stronger than its usual ratio to the data allows, it counts in their place. Otherwise an
        event that the data lack, lying where they are quiet, would decide the wavelet.
        """
        of_model = self.spectra(model)
        level = local_mean(self._level, (0, 0.5))
        predicted = local_mean(window_power(of_model), (0, 0.5, 0, 0.5))
        usual = self._in_quiet_windows(level / (predicted + 1e-30), predicted)
        variance = np.maximum(level, usual * predicted) + _FLOOR * self._regional
        W = np.repeat(as_weight(self._by_frequency(variance)), self.data.shape[2], axis=2)
        W /= self._inflation(self.data, of_model, W) ** 0.5
        return Weighted(np.broadcast_to(self.data.dtype.type(0), self.data.shape), self.data, W)

    def from_residual(self, noise: NDArray, model_error: float) -> Weighted:
        """W from the local spectra of the data less `noise`.

        A model that was in error, by a fraction from 0 to 1, leaves multiples in the residual. Being periodic, they
        meet the model again when delayed, and overstate the inflation up to twice.
        """
        of_noise = self.spectra(noise)
        residual = self.data - of_noise
        left = power(residual)
        misfit = self._in_quiet_windows(window_mean(left) / (self._level + 1e-30), window_power(of_noise))
        variance = smoothed(left)
        variance += self._by_frequency(_FLOOR * (min(misfit, 1) + _ROUNDING) * self._regional)
        W = as_weight(variance)
        W *= ((1 + model_error) / self._inflation(residual, of_noise, W)) ** 0.5
        return Weighted(of_noise, residual, W)

    def with_noise(self, fit: Weighted, noise: NDArray) -> Weighted:
        """The same W, for another estimate of the noise."""
        of_noise = self.spectra(noise)
        return Weighted(of_noise, self.data - of_noise, fit.W)

    def reduction(self, data: NDArray, noise: NDArray) -> float:
        """By how much `noise` lowers the l1 norm of `data`, under a gain that evens the data out.

        Both are the `rows` of T's output. A filter that fits a primary lowers the energy, but spreads errors
        elsewhere, which this norm counts.
        """
        before, after = (window_mean(np.sqrt(power(x.view(self.data.dtype)[..., 0]))) for x in (data, data - noise))
        return float(np.mean((before - after) / np.sqrt(self._regional[:, self.rows])))

    def removed_by(self, noise: NDArray) -> float:
        """The `reduction` by some traces of `noise`, on the same `rows`."""
        d, n = (
            as_pairs(x).reshape(*x.shape, 2)
            for x in (self.data[:, self.rows], self.T.spectra(self.live * noise, self.rows))
        )
        return self.reduction(d, n)

    def _by_frequency(self, of_windows: NDArray) -> NDArray:
        """One value a window, repeated for its frequencies. NumPy is slow to broadcast along so short an axis."""
        return np.repeat(of_windows, self.data.shape[4], axis=4)

    def _in_quiet_windows(self, values: NDArray, noise: NDArray) -> float:
        """What `values` are in windows that hold noise of this power but no signal: a low quantile.

        A window holds noise if it has a tenth of the mean, leaving aside the strongest twentieth.
        """
        relative = np.minimum(noise / self._regional, np.quantile(noise / self._regional, 0.95))
        present = (relative > 0.1 * relative.mean()) & (self._level > _ROUNDING * self._regional)
        return float(np.quantile(values[present], _QUIET)) if present.any() else 1.0

    def _inflation(self, residual: NDArray, model: NDArray, W: NDArray) -> float:
        """The variance inflation factor, which keeps parallel traces from counting as independent evidence.

        It is the variance of the delayed residual's products with the `model`, summed around a node, over what
        independent coefficients would give.
        """
        if self._strips is not None:
            residual, model, W = (array[0].take(self._strips, axis=0) for array in (residual, model, W))
        products, energies = delayed_products(residual, model, W, (0, *_DELAYS))
        seen = self._windows_in_node * float(np.square(local_mean(products[1:], (0, *_NODE))).sum(dtype=float))
        expected = 2 * float(energies[1:].sum())  # only one of the two parts of a product moves a fit
        of_model = weighted_energy(W.reshape(-1), as_pairs(model))
        if not (expected and of_model):
            return _REDUNDANCY
        return max(seen / expected * float(energies[0]) / of_model, _REDUNDANCY)
