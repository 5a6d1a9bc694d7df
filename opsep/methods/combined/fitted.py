"""A noise model with its freedoms, ``n = exp(L a) · (f ∗ m)(t + L u)``, and how n changes with each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opsep.filters import Micropatches
from opsep.gathers.variances import frame_for, power, smoothed
from opsep.inversion import FieldPrior, estimate_field_prior
from opsep.methods.combined.whitening import Whitened, Whitener
from opsep.methods.matching import MatchingFilters, ratio
from opsep.operators import NodeInterpolation, TimeShift

_NODES = (4, 6, 2)  # shots, traces and periods between a field's nodes: closer ones could follow a primary's wavelet
_EARLY, _LATE = 2, 4  # periods that the wavelet reaches. A longer advance would lay multiples on their own primaries
_MATCHED = 0.35  # periods that it reaches, for a model that has the data's wavelet
_LARGEST = 1.0  # nepers or radians: of a field's size, and of one step, beyond which n is far from linear in it
_WHOLLY_CHANGED = 0.3  # of the fitted noise's energy: if a scale leaves so much, the model counts as a rough one
_AMBIENT = 3.0  # times the lower quartile of a model's local power: what its own random noise seldom exceeds


@dataclass
class Field:
    """The error in gain (nepers) or in time (radians at the dominant period) at each node, and what is shown of it."""

    values: NDArray
    prior: FieldPrior | None = None

    def estimate_prior(self, asked: NDArray, weight: NDArray) -> None:
        """Let the values that the data ask for, with these weights, show its size and smoothness.

        Two adjacent shots' nodes show them well enough, and four would take eight times as long.
        """
        strength = np.square(weight, dtype=float).sum(axis=(1, 2))
        first = int(np.argmax(strength[:-1] * strength[1:])) if len(asked) > 2 else 0
        asked, weight = asked[first : first + 2], weight[first : first + 2]
        self.prior = estimate_field_prior(asked, weight, start=self.prior, largest=_LARGEST)

    def step_to(self, values: NDArray) -> None:
        """Move towards these values."""
        self.values = self.values + np.clip(values - self.values, -_LARGEST, _LARGEST)


class FittedModel:
    """One model (shot, trace, time). Its `noise` is zero until it is given a wavelet."""

    def __init__(self, model: NDArray, whitener: Whitener, matched: bool = False) -> None:
        self._whitener, period = whitener, whitener.period
        self.model = self._coherent = _without_random_noise(model, period)
        self._rest, self._rest_kept = model - self._coherent, 0.0
        reach = model.shape[-1] // 8
        early, late = (_MATCHED, _MATCHED) if matched else (_EARLY, _LATE)
        self.lags = np.arange(-min(round(early * period), reach), min(round(late * period), 2 * reach) + 1)
        self.wavelet = np.zeros(len(self.lags), model.dtype)
        self.L = NodeInterpolation(
            model.shape, (max(_NODES[0] / whitener.apart, 1), _NODES[1], _NODES[2] * period), dtype=model.dtype
        )
        self.fields = {name: Field(np.zeros(self.L.dims, model.dtype)) for name in ("gain", "time")}
        self.gain, self.shift = np.ones_like(model), np.zeros_like(model)
        self._shaped = self.noise = np.zeros_like(model)
        self._radian = period / (2 * np.pi)

    @property
    def filters(self) -> MatchingFilters:
        """The wavelet f."""
        lags, dims = np.outer(self.lags, (0, 0, 1)), self.model.shape
        patches = Micropatches((*dims[:2], dims[2] - self.lags[0]))
        return MatchingFilters(lags, self.wavelet.reshape(1, 1, 1, 1, -1), patches, dims)

    @property
    def roughness(self) -> float:
        """0 for a model that has needed only a scale, up to 1 for one that had to be changed altogether."""
        n, m = self.noise, self.model
        return min(max(1 - ratio(n * m, n * n) * ratio(n * m, m * m), 0) / _WHOLLY_CHANGED, 1)

    @property
    def moved_unshown(self) -> bool:
        """Whether it has been moved in time although the data clearly show neither field."""
        return bool(self.shift.any()) and not any(field.prior and field.prior.shown for field in self.fields.values())

    @property
    def unseen(self) -> NDArray:
        """Traces as strong as the error of the last samples, for which f reads a guess of the model beyond its end.

        A guess and the truth differ by √2 times either. The noise of a little earlier stands for both.
        """
        early = int(-self.lags[0])
        beyond = np.cumsum(np.square(self.wavelet))[:early] / (np.square(self.wavelet).sum() + 1e-30)
        delay = round(float(beyond.sum()) + self._whitener.period / 2)
        unseen = np.roll(self.noise, delay, axis=-1)
        return unseen * np.pad(np.sqrt(2 * beyond), (unseen.shape[-1] - early, 0))

    def placed(self, traces: NDArray, later: float = 0.0) -> NDArray:
        """`traces` with the gain and the time shift."""
        return self.gain * (TimeShift(self.shift + later) @ traces if later or self.shift.any() else traces)

    def set_wavelet(self, wavelet: NDArray) -> None:
        """Take a new f."""
        self.wavelet = wavelet.astype(self.model.dtype)
        self._shaped = self.filters(self.model)
        self.noise = self.placed(self._shaped)

    def apply_fields(self) -> None:
        """Bring `noise` up to date with the fields."""
        self.gain = np.exp(self.L @ self.fields["gain"].values)
        self.shift = self.L @ (self._radian * self.fields["time"].values)
        self.noise = self.placed(self._shaped)

    def extend(self, model: NDArray, shots: NDArray) -> None:
        """Carry the finished fit over to the whole `model`, of which it was made on these `shots`."""
        if len(model) == len(shots):
            return
        size = abs(self.noise)
        logarithm, self.shift = (_between(field, size, shots, len(model)) for field in (np.log(self.gain), self.shift))
        self.gain = np.exp(logarithm)
        self.model = model
        if self._rest_kept < 1:
            self.model = model + (1 - self._rest_kept) * (_without_random_noise(model, self._whitener.period) - model)
        self.set_wavelet(self.wavelet)

    def reconsider_rest(self, fit: Whitened) -> None:
        """Of what was set aside as the model's random noise, take back as much as the data hold too."""
        rest = self._whitener.spectra(self.placed(self.filters(self._rest)))
        pull, curvature = (float(np.vdot(fit.precision * rest, x).real) for x in (fit.spectra, rest))
        self._rest_kept = float(np.clip(self._rest_kept + pull / (curvature + 1), 0, 1))
        self.model = self._coherent + self._rest_kept * self._rest

    def measure_fields(self, fit: Whitened, spectra: NDArray) -> Iterator[tuple[str, Field, NDArray, NDArray]]:
        """For each field, the values that the data alone ask for, and one over their standard errors.

        It is a Gauss-Newton step for ``0 ≈ W T (n − d)``, each row of the normal matrix summed onto its diagonal.
        `spectra` are those of this model's noise.
        """
        whitener = self._whitener

        def weighted(spectra: NDArray) -> NDArray:
            return whitener.live * whitener.T.traces(fit.precision * spectra)

        slope = (self.placed(self._shaped, 0.25) - self.placed(self._shaped, -0.25)) * (2 * self._radian)
        pull, of_gain = weighted(fit.spectra), self.L.H @ (self.noise * weighted(spectra))
        band = (fit.precision * power(spectra)).reshape(-1, spectra.shape[-1])
        band = np.ones(len(band), band.dtype) @ band
        of_time = of_gain * ratio(band * (whitener.T.frequencies * whitener.period) ** 2, band)
        for name, change, curvature in (("gain", self.noise, of_gain), ("time", slope, of_time)):
            field, gradient = self.fields[name], self.L.H @ (change * pull)
            curvature = np.maximum(curvature, abs(gradient) / (5 * _LARGEST)) + 1e-12  # a row's sum may be negative
            yield name, field, field.values + gradient / curvature, np.sqrt(curvature)


def _between(field: NDArray, weight: NDArray, shots: NDArray, count: int) -> NDArray:
    """The likeliest `field` on all shots, given it on some: the less alike those are, the nearer to zero between."""
    weighted = weight * field
    alike = ratio(2 * weighted[1:] * weighted[:-1], weighted[1:] ** 2 + weighted[:-1] ** 2)
    covariance = np.clip(alike, 1e-3, 0.999) ** (abs(np.arange(count)[:, None] - shots) / np.diff(shots).mean())
    return np.tensordot(np.linalg.solve(covariance[shots], covariance.T).T.astype(field.dtype), field, 1)


def _without_random_noise(model: NDArray, period: float) -> NDArray:
    """A filter that undoes a wavelet would raise the model's own noise. Events fill few dips, and that noise all."""
    T = frame_for(model, period, periods=2.5)
    spectra = T.spectra(model)
    local = smoothed(power(spectra))
    flat = local.reshape(-1, local.shape[-1])
    level = _AMBIENT * np.quantile(flat[:: len(flat) // 2000 | 1], 0.25, axis=0).astype(local.dtype)
    return T.traces(spectra * (np.maximum(local - level, 0) / (local + 1e-30)))
