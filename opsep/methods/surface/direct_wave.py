"""The direct wave: one waveform w that travels along the cable, ``d(x, t) = x⁻ᵞ w(t − x / v)``.

It is fitted with weights of one over the local size of what is left. So the traces on which it is ahead of the sea
floor's reflection fix w, and it can be taken out of those on which it is not.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pylops import MatrixMult

from opsep.inversion import cg
from opsep.methods.recorder import Recorder
from opsep.methods.surface.formulations import direct_wave_goals
from opsep.operators import TimeShift, Weight
from opsep.operators.smoothing import local_mean

TRACES = 48
"""Of a shot's nearest traces, so many are fitted. The others are too faint to say anything of the waveform."""

_SPEEDS = (1460, 1480, 1500, 1520, 1540)  # m/s, from cold fresh water to warm sea water
_DECAYS = (1.0, 1.5, 2.0)  # γ: from that of a lone point source, to that of one just under the sea surface
_EARLY, _LATE = 2, 10  # periods: the length of w, before and after x / v
_PASSES = 4  # fits, each with the weights that the one before gives
_CHANCE = 3.0  # the squared standard errors that a reflection alongside gives w
_SHOWN = 0.05  # nats a sample. Shots without a direct wave give under 0.01


class DirectWave(NamedTuple):
    """How the direct wave travels: its `speed` in metres a sample, its `decay` γ, and its `period` in samples."""

    speed: float
    decay: float
    period: float

    def fit(self, recorder: Recorder, gather: NDArray, distance: NDArray) -> tuple[NDArray, float]:
        """The waveform in a shot's nearest traces, and by how many nats a sample it makes them more likely.

        The traces of the `gather` come in the order of their `distance` from the source, in metres.
        """
        length = min(round((_EARLY + _LATE) * self.period), gather.shape[1])
        early = gather[:, : max(int(self._shifts(distance).max()), 0) + length + round(self.period)]
        d = (TimeShift(np.broadcast_to(self._shifts(distance), early.shape), dtype=gather.dtype) @ early)[:, :length]
        d, a = d.astype(float), self._amplitudes(distance)
        A, least = MatrixMult(a, otherdims=(length,), name="X"), 1e-4 * np.mean(d * d) + 1e-100

        def variance(w: NDArray) -> NDArray:
            return local_mean(np.square(d - a * w), (1, self.period / 2)) + least

        w, before = np.zeros(length), variance(np.zeros(length))
        for _ in range(_PASSES):
            weight = variance(w) ** -0.5
            precision = np.square(a * weight).sum(axis=0)
            # The waveform's prior variance is what the traces' correlation with it shows beyond chance.
            shown = local_mean(np.square((a * weight**2 * d).sum(axis=0)) / precision, (self.period / 2,)) / _CHANCE
            damping = precision / np.maximum(shown - 1, 1e-9)
            problem = direct_wave_goals(d, A, weight=weight, damping=np.sqrt(damping))
            solver = partial(cg, preconditioner=Weight(1 / (precision + damping)), tolerance=1e-4)
            w = recorder.solve("direct wave", problem, solver).model.ravel()
        first = slice(None, round((_EARLY + 2) * self.period))
        return w, float(np.log(before / variance(w))[: TRACES // 3, first].mean() / 2)

    def subtracted(self, w: NDArray, traces: NDArray, distance: NDArray) -> NDArray:
        """Some `traces` of a shot, from which its waveform `w` is taken in place."""
        width = min(len(w) + round(self.period), traces.shape[1])
        flat = np.zeros((len(traces), width), traces.dtype)
        flat[:, : len(w)] = self._amplitudes(distance) * w
        first = np.clip(np.floor(self._shifts(distance)).astype(int), 0, traces.shape[1] - width)
        U = TimeShift(np.broadcast_to(first - self._shifts(distance), flat.shape), dtype=traces.dtype)
        traces[np.arange(len(traces))[:, None], first + np.arange(width)] -= U @ flat
        return traces

    def _shifts(self, distance: NDArray) -> NDArray:
        return (distance / self.speed - _EARLY * self.period)[:, None]

    def _amplitudes(self, distance: NDArray) -> NDArray:
        """Within a wavelength of the source the law does not hold, and the wave is taken no stronger than there."""
        return np.maximum(distance / (self.speed * self.period), 1)[:, None] ** -self.decay


def find_direct_wave(
    shots: Sequence[tuple[NDArray, NDArray]], dt: float, period: float, speed: float | None
) -> DirectWave | None:
    """The law that best fits some shots, each its nearest traces and their distances; or None if none does.

    The `speed`, in metres a second, is sought too unless it is given.
    """

    @cache
    def evidence(law: DirectWave) -> float:
        return float(np.mean([law.fit(Recorder(), *shot)[1] for shot in shots]))

    law = max((DirectWave(v * dt, _DECAYS[1], period) for v in ([speed] if speed else _SPEEDS)), key=evidence)
    law = max((law._replace(decay=decay) for decay in _DECAYS), key=evidence)
    return law if evidence(law) > _SHOWN else None
