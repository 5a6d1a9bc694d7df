"""The equations ``0 ≈ W T (Y f − d)`` for the models' wavelets f, and the damping that the data show they need."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.variances import power, smoothed
from opsep.inversion import estimate_prior_sizes
from opsep.inversion.weights.evidence import MARGIN
from opsep.methods.combined.fitted import FittedModel
from opsep.methods.combined.whitening import Whitened, Whitener

_ROWS = 7_200  # coefficients of a shot that are fitted. Most others hold none of the model, so say nothing of f
_DECAY = 0.25  # periods over which a wavelet's variance falls by e. Slower, it could fit a primary beside a multiple
_SHORT = 0.9  # periods that it reaches at a first look
_LEAST_CHANCE = 1.4  # beyond what W allows for. At 1 a wavelet may fit primaries; at 2 a needed one may be refused
_MOVES = (-11, -7, -4, 4, 7, 11)  # periods, to measure chance: beyond the wavelet's own reach
_ROUGH, _ROUNDING = 1e-3, 1e-6  # dampings, of the models' energy: for a first look, and at least


class WaveletEquations:
    """``A f ≈ b``: a square system with the normal equations of ``W T Y f ≈ W T d``, from the rows that say most.

    Y holds the delayed copies of each model, with its gain and time shift.
    """

    def __init__(self, whitener: Whitener, models: Sequence[FittedModel], fit: Whitened) -> None:
        T, lags, hop = whitener.T, models[0].lags, whitener.T.hop[1]
        placed = [whitener.live * one.placed(one.model) for one in models]
        undelayed = [T.spectra(traces) for traces in placed]
        rows = _most_telling(undelayed, fit.precision, lags // hop)
        root = np.sqrt(fit.precision).ravel()
        columns = np.empty((len(models), len(lags), len(rows)), fit.spectra.dtype)
        for own, traces, first in zip(columns, placed, undelayed, strict=True):
            for phase in range(hop):  # a delay of a whole hop only moves the windows along
                delayed = np.zeros_like(traces)
                delayed[..., phase:] = traces[..., : traces.shape[-1] - phase]
                spectra = (T.spectra(delayed) if phase else first).ravel()
                for i in np.flatnonzero(lags % hop == phase):
                    spectra.take(rows - lags[i] // hop * hop, out=own[i], mode="clip")
        columns *= root[rows]
        columns, left = columns.reshape(-1, len(rows)).view(root.dtype), root * fit.spectra.ravel()
        moved = np.stack([left.take(rows + move * hop, mode="wrap") for move in (0, *_MOVES)]).view(root.dtype)
        self._normal, pulls = (columns @ columns.T).astype(float), (moved @ columns.T).astype(float)
        self._pull = pulls[0] + self._normal @ np.concatenate([one.wavelet for one in models])
        self._by_chance = pulls[1:]
        values, vectors = np.linalg.eigh(self._normal)
        roots = np.sqrt(np.maximum(values, max(1e-8 * values[-1], 1e-30)))
        self.A, self.b = roots[:, None] * vectors.T, self._pull @ vectors / roots
        self._periods, self._count = np.tile(lags / whitener.period, len(models)), len(models)

    def rough_damping(self) -> NDArray:
        """λ for a first look, when errors of time may still hide the wavelet."""
        return np.sqrt(
            _ROUGH * (1 + 4 * self._periods**2 + (self._periods / _SHORT) ** 12) * self._energy(np.diag(self._normal))
        )

    def scale_damping(self) -> NDArray:
        """λ that leaves each model a scale and nothing more."""
        return np.sqrt(np.where(self._periods == 0, _ROUNDING, 1 / _ROUNDING) * self._energy(np.diag(self._normal)))

    def damping(self) -> NDArray | None:
        """λ that leaves each scale free, and gives other lags their most likely variance. None if neither is shown."""
        normal, pull, by_chance = self._normal, self._pull, self._by_chance
        energy, scales = self._energy(np.diag(normal)), self._periods == 0
        inverse = np.linalg.inv(normal + 10 * _ROUGH * np.diag(energy))
        chance = np.mean(np.sum(by_chance @ inverse * by_chance, axis=1)) / max(np.trace(inverse @ normal), 1e-30)
        chance = max(float(chance), _LEAST_CHANCE)
        shapes = np.exp(-abs(self._periods) / (2 * _DECAY)) / np.sqrt(energy)
        if self._count > 1:  # one model may need a wavelet while the others do not
            which = np.vstack([np.eye(self._count), np.ones(self._count)])
            shapes = shapes * np.repeat(which, len(pull) // self._count, axis=1)
        sizes = estimate_prior_sizes(normal / chance, pull / chance, np.where(scales, np.inf, shapes))
        if not sizes[~scales].any() and (np.square(pull, dtype=float) / energy)[scales].max() < 2 * MARGIN * chance:
            return None
        return np.sqrt(np.where(scales, 0, chance / (sizes**2 + _ROUNDING / energy)) + _ROUNDING * energy)

    def _energy(self, diagonal: NDArray) -> NDArray:
        """For each unknown, the mean squared length of its model's columns."""
        return (
            np.repeat(diagonal.reshape(self._count, -1).mean(axis=1, dtype=float), len(diagonal) // self._count) + 1e-30
        )


def _most_telling(spectra: Sequence[NDArray], precision: NDArray, hops: NDArray) -> NDArray:
    """Flat indices of as many coefficients at each frequency, in windows that no delayed copy overhangs."""
    strength = sum((p := power(one)) / max(float(p.mean()), 1e-30) for one in spectra)
    telling = precision * smoothed(np.asarray(strength), (0, 0, 0, 1.5, 0))
    telling[:, :, :, : hops[-1]] = telling[:, :, :, telling.shape[3] + hops[0] - 1 :] = 0
    count = telling.shape[-1]
    by_frequency = -telling.reshape(-1, count).T
    most = min(len(precision) * _ROWS // count, by_frequency.shape[1])
    rows = np.sort((np.argpartition(by_frequency, most - 1)[:, :most] * count + np.arange(count)[:, None]).ravel())
    return useful if (useful := rows[telling.ravel()[rows] > 0]).size else rows
