"""The signal's pattern and strength, as the weight W under which a model is fitted: ``0 ≈ W T (d − n)``."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.variances import frame_for, power, regional, smoothed, window_mean
from opsep.methods.matching import ratio
from opsep.operators.smoothing import local_mean

MOVES = (-7, -5, -3, 3, 4, 6)
"""In periods. A residual moved so far in time resembles the model by chance alone, and shows how much chance gives."""

_LEAK = 0.01  # of a window's mean power: what its taper and a dead trace spread to every dip
_QUIET = 0.3  # the quantile of windows with noise that is taken to hold no signal
_FLOOR = 0.15  # of what those windows leave: no coefficient is trusted beyond it
_EXACT = 2e-3  # of the data's power: what they are taken to leave at least
_COHERENT = (2, 2, 0, 1.5)  # windows along each axis, over which chance is summed: about two nodes of a field
_PERIODIC = 2.0  # the multiples that a rough model leaves meet it again when moved, and overstate chance about so much
_LEAST = 2.0  # times that among independent coefficients: windows overlap by half, however well the noise seems to fit
_MOST = 12.0  # and for each shot. Beyond this, what a rough model leaves is reverberation, not chance


class Whitened(NamedTuple):
    """The local spectra of a residual, and W² for each."""

    spectra: NDArray
    precision: NDArray


class Whitener:
    """Estimates W for data (shot, trace, time) whose shots are so many `apart`, from any estimate of their noise."""

    def __init__(self, data: NDArray, live: NDArray, period: float, apart: float = 1.0) -> None:
        self.data, self.live, self.period, self.apart = data, live.astype(data.dtype), period, apart
        self._coherent = (_COHERENT[0] / apart, *_COHERENT[1:])
        self.T = frame_for(data, period)
        self._level = local_mean(window_mean(power(self.T.spectra(data))), (0.5, 0, 0, 0.5))
        self._regional = regional(self._level)
        self._chance = _LEAST
        impulse: NDArray = np.zeros(self._level.shape)
        impulse[tuple(n // 2 for n in impulse.shape)] = 1
        self._summed = 2 * np.prod(self.T.hop) / np.square(local_mean(impulse, self._coherent)).sum()

    def spectra(self, traces: NDArray) -> NDArray:
        """Local spectra of the live samples."""
        return self.T.spectra(self.live * traces)

    def weigh(self, noise: NDArray | None, model: NDArray, new_chance: bool = True, roughness: float = 1.0) -> Whitened:
        """W for the data less `noise`, scaled so that its chance likeness to the spectra `model` has unit variance.

        Before any noise is known the data's pattern is not the signal's, so only their local strength counts.
        `roughness` is that of `FittedModel`.
        """
        if noise is None:
            spectra = self.spectra(self.data)
            variance = local_mean(self._level, (0, 0.5)) + _FLOOR * self._regional
            precision = np.broadcast_to(1 / variance, spectra.shape)
        else:
            spectra = self.spectra(self.data - noise)
            precision = 1 / self._variance(power(spectra), window_mean(power(model)))
        if new_chance:
            most = _MOST * len(spectra) if noise is not None and roughness == 1 else np.inf
            chance = float(np.clip(self._measure_chance(spectra, precision, model), _LEAST, most))
            self._chance = chance / (1 + (_PERIODIC - 1) * roughness**2)
        return Whitened(spectra, precision / self._chance)

    def _measure_chance(self, spectra: NDArray, precision: NDArray, model: NDArray) -> float:
        """The variance of the moved residual's products with the model, over that for independent coefficients."""
        root = np.sqrt(precision)
        left, model = root * spectra, np.conj(root * model)
        of_left, of_model, seen, expected = power(left), power(model), 0.0, 1e-300
        for move in MOVES[1:3] + MOVES[4:]:
            sums = local_mean(window_mean(np.roll(left, move, 3) * model).view(root.dtype), self._coherent)
            seen += float(np.square(sums).sum(dtype=float)) / 2
            expected += float(np.vdot(np.roll(of_left, move, 3), of_model)) / model[0, 0, :, 0].size
        return float(self._summed) * seen / expected * ratio(of_left * of_model, of_model)

    def likeness(self, model: NDArray) -> float:
        """How many times better the spectra `model` match the data, window by window in any phase, than when moved."""
        spectra = self.spectra(self.data)
        data, strength = spectra / np.sqrt(self._variance(power(spectra), None)), smoothed(power(model))
        model = np.conj(model) / np.sqrt(strength + 10 * regional(window_mean(strength)))

        def coherence(move: int) -> float:
            products = np.roll(data, move, 3) * model
            sums = local_mean(products.sum(axis=2, keepdims=True).view(strength.dtype), (2, 1, 0, 1.5))
            return float(np.square(sums).sum(dtype=float) / max(power(products).sum(dtype=float), 1e-300))

        return coherence(0) / max(float(np.median([coherence(move) for move in MOVES])), 1e-300)

    def relief(self, noise: NDArray) -> float:
        """By how much the data's coefficients shrink without `noise`, weak regions counting as much as strong ones."""
        return float(
            np.mean((abs(self.spectra(self.data)) - abs(self.spectra(self.data - noise))) / self._regional**0.5)
        )

    def share_left(self, noise: NDArray, model: NDArray) -> float:
        """The share of the data's power that is left without `noise`, where `model` is strong."""
        left, strength = (window_mean(power(self.spectra(x))) / self._regional for x in (self.data - noise, model))
        return ratio(strength * np.minimum(left / (self._level / self._regional + 1e-12), 1), strength)

    def _variance(self, left: NDArray, noise: NDArray | None) -> NDArray:
        """Of the signal's coefficients, from the power `left` by a `noise` of this mean power in each window."""
        level, share = window_mean(left), 1.0
        if noise is not None:
            relative = noise / self._regional
            if (present := (relative > 0.1 * relative.mean()) & (self._level > 1e-6 * self._regional)).any():
                share = min(float(np.quantile(level[present] / self._level[present], _QUIET)), 1)
        return smoothed(left) + (_LEAK * level + _FLOOR * (share + _EXACT) * self._regional)
