"""What every kind of spread gives the prediction: regular gathers, their multiples, and the way back to the traces."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from opsep.geometry import Blend
from opsep.geometry.cables import along_cable, by_cable
from opsep.methods.recorder import Recorder
from opsep.methods.surface.raw import SAMPLED, RawShots
from opsep.methods.surface.source import InverseSource
from opsep.methods.surface.water import over_sea_floor, water_depth
from opsep.operators import Decimation
from opsep.operators.differential_moveout import blended
from opsep.resources.scratch import Scratch

WRAPAROUND = 0.01
"""Of its amplitude: what comes back at early times of a multiple that is later than the record. It is 40 dB down."""

_PAST_THE_END = 4  # periods that are predicted after the record ends, since resampling rings where a trace is cut

Gathers = dict[int, NDArray]
"""For each line of receivers, (shot, offset, time)."""


class WorkingTraces:
    """The traces of some `shots`, read by their numbers. If `decimated`, they have only the samples that they need.

    They have so many `samples`, which are `dt` seconds or `step` recorded ones apart. `period` is in those samples.
    """

    def __init__(self, shots: RawShots, decimated: bool = False) -> None:
        self.shots, self.dtype = shots, shots.gain.dtype
        self._band = 2 * shots.band.highest * shots.record.dt if decimated else 1.0
        self._padded = shots.record.samples + round(_PAST_THE_END * shots.period)
        if self._decimation(()).step == 1:
            self._band, self._padded = 1.0, shots.record.samples
        D = self._decimation(())
        self.step, self.samples = D.step, D.dimsd[-1]
        self.dt, self.period = shots.record.dt * D.step, shots.period / D.step

    def __getitem__(self, rows: NDArray) -> NDArray:
        recorded = self.shots.record.samples
        traces = self._decimation(rows.shape) @ np.pad(self.shots[rows], ((0, 0), (0, self._padded - recorded)))
        traces[:, math.ceil(recorded / self.step) :] = 0
        return traces

    def restored(self, traces: NDArray) -> NDArray:
        """`traces` of this sampling, at the recorded one."""
        return (self._decimation(traces.shape[:-1]).inverse @ traces)[..., : self.shots.record.samples]

    def blended(self, traces: NDArray | Scratch, blend: Blend) -> NDArray:
        """`traces` of this sampling through the `DifferentialMoveout` of a `blend`, at the speed of water."""
        return blended(traces, blend, dt=self.dt, velocity=self.shots.speed)

    def _decimation(self, shape: tuple[int, ...]) -> Decimation:
        return Decimation((*shape, self._padded), self._band, dtype=self.dtype)


class Wavefield(ABC):
    """The wavefield P that SRME sums over, at every place that a bounce needs: what `fill_wavefield` returns.

    Attributes
    ----------
    shots : RawShots
    wanted : ndarray
        The numbers among their traces of those whose multiples are to be predicted.
    gathers : dict of int to ndarray
        The wanted shots on each line of receivers, as (shot, offset, time) at even offsets. A 2-D line is line 0.
    dt : float
        The sample interval of the `gathers`, in seconds. Models for the recorded traces have the recorded one.
    """

    gathers: Gathers

    def __init__(self, shots: RawShots, wanted: NDArray, *, traces: WorkingTraces | None = None) -> None:
        self.shots, self.wanted, self._traces = shots, wanted, traces or WorkingTraces(shots)
        self.dt, self.dx = self._traces.dt, shots.stations.dx
        self.spreading = bool(shots.settings.spreading) and not shots.stations.dy

    def multiples(self, primaries: Gathers, line: int) -> NDArray:
        """The multiples of some `primaries` on one line of the `gathers`. A spread that has none cannot give them."""
        raise NotImplementedError

    @abstractmethod
    def on_traces(self, primaries: Gathers, numbers: NDArray) -> NDArray:
        """The multiples of some `primaries` on one of the `cables`."""

    def primaries(self, iterations: int, recorder: Recorder | None = None) -> Gathers:
        """P₀ for the last of so many predictions, by ``P₀ ← P − A M``. For one prediction it is the data."""
        primaries = self.gathers
        for i in range(1, iterations):
            view, better = self._for_source(recorder, i), {}
            for line, P in self.gathers.items():
                M = [self.multiples(primaries, line)]
                rest = InverseSource.fitted(view, P, M, self._traces.period)(M)
                del M
                better[line] = np.subtract(P, rest, out=rest)
                rest[P == 0] = 0
            primaries = better
        return primaries

    def uncertainty(self, primaries: Gathers, numbers: NDArray, multiples: NDArray) -> NDArray:
        """The likely error of those `multiples`, from shots that had to be guessed. Most spreads need none."""
        return np.zeros_like(multiples)

    @abstractmethod
    def inline_gather(self, trace: int) -> tuple[NDArray, NDArray]:
        """The gather of that trace's shot along its own track, and the offsets in stations, which are even."""

    def cables(self) -> Iterator[NDArray]:
        """The numbers (shot, channel) of each cable's wanted shots, lined up by offset. A shot lacks those of −1."""
        return iter(by_cable(self.shots.stations, self.wanted))

    @cached_property
    def depths(self) -> tuple[NDArray, NDArray]:
        """Inline positions, and the depth of the water at each, in metres.

        The first reflection gives its changes. Its level is the one that was given, or else comes from the period of
        the multiples under the middle shots.
        """
        at, (x, times), speed = self.shots.stations, self.shots.sea_floor_profile, self.shots.speed
        if depth := self.shots.settings.water_depth:
            onset = float(np.median(times))
        else:
            traces = self.wanted[np.unique(at.shot[self.wanted], return_index=True)[1]]
            middle = float(np.median(at.source[traces].real))
            nearest = traces[np.argsort(abs(at.source[traces].real - middle), kind="stable")[:SAMPLED]]
            gathers = np.stack([self.inline_gather(trace)[0] for trace in nearest])
            onset = float(np.interp(middle, x, times))
            depth = water_depth(gathers, self.dt, self.dx, self._traces.period, onset, speed)
        return x, np.maximum(depth + speed * (times - onset) / 2, speed * self.dt)

    @property
    def found(self) -> dict[str, float]:
        """What was measured in the shots and in the wavefield."""
        if self.shots.settings.water_depth:
            return dict(self.shots.found)
        depth = np.interp(self.shots.stations.source[self.wanted].real, *self.depths).mean()
        return {"water depth (m)": float(depth), **self.shots.found}

    def water_layer(self, numbers: NDArray) -> NDArray:
        """The multiples of one of the `cables` whose last bounce is in the water."""
        at, (x, depths) = self.shots.stations, self.depths
        model = self._zeros(numbers)
        for traces, shot in zip(model, numbers, strict=True):
            rows = shot[shot >= 0]
            gather, offsets = self.inline_gather(rows[0])
            usual = float(np.interp(at.receiver[rows].real, x, depths).mean())
            under = np.interp(at.source[rows[0]].real + self.dx * offsets, x, depths)
            wanted = np.copysign(abs(at.receiver - at.source)[rows], at.offset[rows]) / self.dx
            bounced = over_sea_floor(gather, under, usual, self.dt, self.dx, self.shots.speed)
            traces[shot >= 0] = self._traces.restored(
                self._traces.blended(bounced, along_cable(offsets, wanted, self.dx))
            )
        return model

    def _for_source(self, recorder: Recorder | None, iteration: int) -> Recorder:
        """The view in which an iteration's A is fitted."""
        return (recorder or Recorder()).within(stage=f"source {iteration}", step=self._traces.step)

    def _zeros(self, numbers: NDArray) -> NDArray:
        return np.zeros((*numbers.shape, self.shots.record.samples), self._traces.dtype)
