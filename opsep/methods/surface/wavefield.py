"""What every kind of spread gives the prediction: regular gathers, their multiples, and the way back to the traces."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from opsep.methods.surface.crossline import WATER_VELOCITY
from opsep.methods.surface.offsets import move_offsets
from opsep.methods.surface.raw import SAMPLED, RawShots
from opsep.methods.surface.stations import group
from opsep.methods.surface.water import over_sea_floor, water_depth

_EXTRAPOLATION = 0.7  # of its amplitude: the error of an extrapolated trace, which is taken to be half its energy

Gathers = dict[int, NDArray]
"""For each line of receivers, (shot, offset, time)."""


class Wavefield(ABC):
    """The wavefield P that SRME sums over, at every place that a bounce needs: what `fill_wavefield` returns.

    Attributes
    ----------
    shots : RawShots
    wanted : ndarray
        The numbers among their traces of those whose multiples are to be predicted.
    gathers : dict of int to ndarray
        The wanted shots on each line of receivers, as (shot, offset, time) at even offsets. A 2-D line is line 0.
    """

    gathers: Gathers

    def __init__(self, shots: RawShots, wanted: NDArray) -> None:
        self.shots, self.wanted, self.dt, self.dx = shots, wanted, shots.record.dt, shots.stations.dx
        self.spreading = bool(shots.settings.spreading) and not shots.stations.dy

    def multiples(self, primaries: Gathers, line: int) -> NDArray:
        """The multiples of some `primaries` on one line of the `gathers`. A spread that has none cannot give them."""
        raise NotImplementedError

    @abstractmethod
    def on_traces(self, primaries: Gathers, numbers: NDArray) -> NDArray:
        """The multiples of some `primaries` on one of the `cables`."""

    def uncertainty(self, primaries: Gathers, numbers: NDArray, multiples: NDArray) -> NDArray:
        """The likely error of those `multiples`, from the traces that had to be guessed.

        The near gap hides the angles up to θ at the sea floor, which is a share sin θ of the horizontal slownesses.
        """
        gap = self.shots.found["near gap (m)"]
        return _EXTRAPOLATION * math.sin(math.atan2(gap, WATER_VELOCITY * self.shots.sea_floor)) * multiples

    @abstractmethod
    def inline_gather(self, trace: int) -> tuple[NDArray, NDArray]:
        """The gather of that trace's shot along its own track, and the offsets in stations, which are even."""

    def cables(self) -> Iterator[NDArray]:
        """The numbers (shot, channel) of each cable's wanted shots, lined up by offset. A shot lacks those of −1."""
        at = self.shots.stations
        for rows in group(self.wanted[np.argsort(at.offset[self.wanted], kind="stable")], at.cable):
            yield _by_channel(group(rows, at.station, at.shot), at.offset)

    @cached_property
    def depths(self) -> tuple[NDArray, NDArray]:
        """Inline positions, and the depth of the water at each, in metres.

        The first reflection gives its changes. The period of the multiples, under the middle shots, gives its level.
        """
        at, (x, times) = self.shots.stations, self.shots.sea_floor_profile
        traces = self.wanted[np.unique(at.shot[self.wanted], return_index=True)[1]]
        middle = float(np.median(at.source[traces].real))
        nearest = traces[np.argsort(abs(at.source[traces].real - middle), kind="stable")[:SAMPLED]]
        gathers = np.stack([self.inline_gather(trace)[0] for trace in nearest])
        onset = float(np.interp(middle, x, times))
        depth = water_depth(gathers, self.dt, self.dx, self.shots.period, onset)
        return x, np.maximum(depth + WATER_VELOCITY * (times - onset) / 2, WATER_VELOCITY * self.dt)

    @property
    def found(self) -> dict[str, float]:
        """What was measured in the shots and in the wavefield."""
        depth = np.interp(self.shots.stations.source[self.wanted].real, *self.depths).mean()
        kind = {} if self.shots.stations.dy else {"point sources (1 yes, 0 no)": float(self.spreading)}
        return {"water depth (m)": float(depth), **self.shots.found, **kind}

    def water_layer(self, numbers: NDArray) -> NDArray:
        """The multiples of one of the `cables` whose last bounce is in the water."""
        at, (x, depths) = self.shots.stations, self.depths
        model = self._zeros(numbers)
        for traces, shot in zip(model, numbers, strict=True):
            rows = shot[shot >= 0]
            gather, offsets = self.inline_gather(rows[0])
            usual = float(np.interp(at.receiver[rows].real, x, depths).mean())
            under = np.interp(at.source[rows[0]].real + self.dx * offsets, x, depths)
            step = (at.receiver - at.source)[rows]
            traces[shot >= 0], _ = move_offsets(
                over_sea_floor(gather, under, usual, self.dt, self.dx),
                offsets,
                np.copysign(abs(step), at.offset[rows]) / self.dx,
                self.dx,
                self.dt,
            )
        return model

    def _zeros(self, numbers: NDArray) -> NDArray:
        record = self.shots.record
        return np.zeros((*numbers.shape, record.traces.shape[1] + record.delay), record.traces.dtype)


def _by_channel(shots: list[NDArray], offset: NDArray) -> NDArray:
    """Trace numbers as (shot, channel), lined up by offset, with -1 where a shot has no trace."""
    least = min(offset[shot[0]] for shot in shots)
    channels = [
        np.maximum.accumulate(np.rint(offset[shot] - least).astype(int) - np.arange(len(shot))) + np.arange(len(shot))
        for shot in shots
    ]
    numbers = np.full((len(shots), 1 + max(c[-1] for c in channels)), -1)
    for row, channel, shot in zip(numbers, channels, shots, strict=True):
        row[channel] = shot
    return numbers
