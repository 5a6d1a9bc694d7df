"""The direct wave: one waveform w that travels along the cable, ``d(x, t) = x⁻ᵞ w(t − x / v)``.

It is fitted by ``0 ≈ W (x⁻ᵞ w − d)``, with W one over the local size of what is left. So the traces on which it is
ahead of the sea floor's reflection fix w, and it can be taken out of those on which it is not.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.operators import TimeShift
from opsep.operators.smoothing import local_mean

_SPEEDS = (1460, 1480, 1500, 1520, 1540)  # m/s
_DECAYS = (1.0, 1.5, 2.0)  # γ: from that of a lone point source, to that of one just under the sea surface
_EARLY, _LATE = 2, 10  # periods: the length of w, before and after x / v
_CHANCE = 3.0  # the squared standard errors that a reflection alongside gives w
_SHOWN = 0.05  # nats a sample. Shots without a direct wave give under 0.01
TRACES = 48  # of the nearest: the others are too faint to say anything of w


class DirectWave(NamedTuple):
    """Its `speed` in metres a sample, and γ. Times are in samples."""

    speed: float
    decay: float
    period: float

    def model(self, gather: NDArray, distance: NDArray) -> NDArray:
        """The direct wave in one shot's `gather` (trace, time), whose receivers are so many metres from the source."""
        w, _ = self._fit(gather, distance)
        width = min(len(w) + round(self.period), gather.shape[1])
        flat = np.zeros((len(gather), width), gather.dtype)
        flat[:, : len(w)] = self._amplitudes(distance) * w
        first = np.clip(np.floor(self._shifts(distance)).astype(int), 0, gather.shape[1] - width)
        wave = TimeShift(np.broadcast_to(first - self._shifts(distance), flat.shape), dtype=gather.dtype) @ flat
        model = np.zeros_like(gather)
        np.put_along_axis(model, first + np.arange(width), wave, axis=1)
        return model

    def _shifts(self, distance: NDArray) -> NDArray:
        return (distance / self.speed - _EARLY * self.period)[:, None]

    def _amplitudes(self, distance: NDArray) -> NDArray:
        """Within a wavelength of the source the law does not hold, and the wave is taken no stronger than there."""
        far = np.maximum(distance, self.speed * self.period)
        return (far / far.min())[:, None] ** -self.decay

    def _fit(self, gather: NDArray, distance: NDArray) -> tuple[NDArray, float]:
        """w, and by how many nats a sample it makes the nearest traces more likely."""
        near = np.argsort(distance)[:TRACES]
        U = TimeShift(np.broadcast_to(self._shifts(distance[near]), (len(near), gather.shape[1])), dtype=gather.dtype)
        d = (U @ gather[near])[:, : round((_EARLY + _LATE) * self.period)].astype(float)
        a, w, least = self._amplitudes(distance)[near], np.zeros(d.shape[1]), 1e-4 * np.mean(d * d) + 1e-300

        def variance(w: NDArray) -> NDArray:
            return local_mean(np.square(d - a * w), (1, self.period / 2)) + least

        before = variance(w)
        for _ in range(4):
            weight = a / variance(w)
            precision = (a * weight).sum(axis=0)
            w = (weight * d).sum(axis=0) / precision
            w *= np.maximum(1 - _CHANCE / (local_mean(w * w * precision, (self.period / 2,)) + 1e-300), 0)
        first = slice(None, round((_EARLY + 2) * self.period))
        return w, float(np.log(before / variance(w))[: TRACES // 3, first].mean() / 2)


def find_direct_wave(shots: Sequence[tuple[NDArray, NDArray]], dt: float, period: float) -> DirectWave | None:
    """The law that best fits some shots, each a gather and its distances, or None if they show no direct wave."""
    laws = [DirectWave(speed * dt, decay, period) for speed, decay in product(_SPEEDS, _DECAYS)]
    gains = [np.mean([law._fit(*shot)[1] for shot in shots]) for law in laws]
    return laws[int(np.argmax(gains))] if max(gains) > _SHOWN else None
