"""Predicting surface multiples: equations 2 and 4 of Hokstad and Sollie (2006), on each kind of spread."""

from collections.abc import Iterator
from copy import copy
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import BlockDiag
from scipy import fft

from opsep.errors.warning import warn
from opsep.methods.recorder import Recorder
from opsep.methods.surface.crossline import WATER_VELOCITY, integrate_lines
from opsep.methods.surface.raw import RawShots
from opsep.methods.surface.settings import Prediction
from opsep.methods.surface.stations import Stations, group
from opsep.methods.surface.wavefield import Wavefield, move_offsets
from opsep.operators import LayeredConvolution, StreamerConvolution, SurfaceConvolution, WaterLayer

_TAPER = 6  # offsets at each end of a moving spread
_BEYOND, _FADE = 8, 10  # stations added at each end of a fixed spread, and those that the sum fades over
_TRIAL = 2  # shots, on which a choice is tried


class FixedSpread:
    """A complete (shot, receiver, time) cube, whose prediction is a matrix product at each frequency."""

    is_3d = False

    def __init__(self, raw: RawShots, count: int, dt: float, dx: float) -> None:
        self._rows = np.arange(count**2).reshape(count, count)
        self._cube = np.stack([raw[rows] for rows in self._rows])
        self.gathers, self.dt, self.dx, self._band, self.period = {0: self._cube}, dt, dx, raw.band, raw.period
        self.spreading, self.gap, self._shots = False, np.zeros(count, bool), slice(None)
        self._P: SurfaceConvolution | None = None

    def trial(self, spreading: bool) -> "FixedSpread":
        """A few shots of this spread, with this correction."""
        trial, middle = copy(self), len(self._cube) // 2
        trial._shots = slice(middle - _TRIAL // 2, middle + _TRIAL // 2)
        trial.gathers, trial.spreading, trial._P = {0: self._cube[trial._shots]}, spreading, None
        return trial

    def multiples(self, primaries: dict[int, NDArray], cable: int, oblique: bool) -> list[NDArray]:
        """The multiples of the `gathers`; if `oblique`, also those weighted by the angle of their bounce."""
        if self._P is None:
            self._P = SurfaceConvolution(
                _beyond_the_ends(self._cube.swapaxes(0, 1)).swapaxes(0, 1),
                dt=self.dt,
                dx=self.dx,
                shots=len(primaries[0]),
                taper=_FADE,
                spreading=self.spreading,
                max_frequency=self._band.highest,
            )
        whole = primaries[0]
        if len(whole) < len(self._cube):
            whole = self._cube.copy()
            whole[self._shots] = primaries[0]
        return _inline_sums(self._P, _beyond_the_ends(whole)[self._shots], self.dt, self.dx, oblique, self.spreading)

    def recorded_multiples(
        self, primaries: dict[int, NDArray], oblique: bool, depth: float | None = None, guessed: bool = False
    ) -> Iterator[tuple[NDArray, list[NDArray]]]:
        """The traces' numbers (shot, channel), and the `multiples` on them.

        With a `depth`, the water layer's too. If `guessed`, also those that bounce beyond a 2-D line's first or last
        shot, if any do: their second leg is only a copy of that shot's, so it has errors of its own.
        """
        yield self._rows, self.multiples(primaries, 0, oblique) + _water_layer(self._cube, depth, self.dt, self.dx)


class MovingSpread:
    """Some shots of one sail line, and the traces around them. Its methods are those of `FixedSpread`."""

    def __init__(
        self, recorder: Recorder, raw: RawShots, stations: Stations, wanted: NDArray, dt: float, settings: Prediction
    ) -> None:
        self._stations, self._wanted, self._settings, self._recorder = stations, wanted, settings, recorder
        self.dt, self.dx, self._band, self.period, self.spreading = dt, stations.dx, raw.band, raw.period, False
        self._field = Wavefield(recorder, raw, stations, dt, self._band)
        self._shots, self._offsets = np.unique(stations.station[wanted]), stations.offsets(settings.aperture)
        self._operators: dict[tuple[int, int], Any] = {}
        self._corrections: NDArray | None = None
        self.is_3d, line = bool(stations.dy), int(stations.line[wanted[0]])
        self.gap = self._field.gap(line, line, self._offsets)
        self.gathers = {
            cable: self._field.gathers(line, cable, self._shots, self._offsets)
            for cable in sorted(self._field.lines_joined_to(line))
        }

    def trial(self, spreading: bool) -> "MovingSpread":
        trial, fullest = copy(self), max(len(self._shots) - _TRIAL, 0) // 2
        some = slice(fullest, fullest + _TRIAL)
        trial._shots, trial.gathers = self._shots[some], {0: self.gathers[0][some]}
        trial.spreading, trial._operators = spreading, {}
        return trial

    def correct_gap(self, corrections: NDArray) -> None:
        """Add to the near offsets of a 2-D line's `gathers`, and to those of the nearest stations."""
        self.gathers[0][:, self.gap] += corrections
        self._corrections = corrections + (0 if self._corrections is None else self._corrections)
        self._operators.clear()

    def multiples(
        self, primaries: dict[int, NDArray], cable: int, oblique: bool, part: slice = slice(None)
    ) -> list[NDArray]:
        dt, dx, dy = self.dt, self.dx, self._stations.dy
        lines = sorted(self._field.lines_joined_to(cable) & primaries.keys())
        if dy and len(lines) < 3:
            warn(
                "some cables have fewer than three source lines near them, too few to find a crossline apex: "
                "their multiples are predicted no better than in 2-D"
            )
        if not lines:
            return [np.zeros_like(primaries[cable][:, part])]
        sums = [_inline_sums(self.operator(k, cable), primaries[k], dt, dx, oblique, self.spreading) for k in lines]
        if not dy:
            return [np.ascontiguousarray(sums[0].pop(0)[:, part]) for _ in range(len(sums[0]))]
        integrate = partial(
            integrate_lines,
            self._recorder,
            y=dy * np.array(lines),
            dt=dt,
            crossline=self._settings.crossline or "cauchy",
        )
        return [integrate(np.stack([line[:, part] for line in d], axis=2)) for d in zip(*sums, strict=True)]

    def recorded_multiples(
        self, primaries: dict[int, NDArray], oblique: bool, depth: float | None = None, guessed: bool = False
    ) -> Iterator[tuple[NDArray, list[NDArray]]]:
        at = self._stations
        part = slice(at.nearest - self._offsets[0], at.farthest - self._offsets[0] + 1)
        ascending = self._wanted[np.argsort(at.offset[self._wanted], kind="stable")]
        for rows in group(ascending, at.cable):
            cable, shots = int(at.cable[rows[0]]), group(rows, at.station, at.shot)
            if cable not in primaries:  # all its traces are dead
                continue
            numbers, models = by_channel(shots, at.offset), self.multiples(primaries, cable, oblique, part)
            if guessed and (share := self._guessed_share()).any():
                models += self.multiples({0: share * primaries[0]}, cable, False, part)
            models += [model[:, part] for model in _water_layer(self.gathers[cable], depth, self.dt, self.dx)]
            self._operators.clear()
            for i, regular in enumerate(models):
                models[i] = np.zeros((*numbers.shape, regular.shape[-1]), regular.dtype)
                for model, channels, shot in zip(models[i], numbers, shots, strict=True):
                    gather = regular[np.searchsorted(self._shots, at.station[shot[0]])]
                    model[channels >= 0], _ = move_offsets(
                        gather, self._offsets[part], at.offset[shot], at.dx, self.dt, after=at.excess[shot]
                    )
            del regular, gather
            yield numbers, models

    def _guessed_share(self) -> NDArray:
        """(shot, offset, 1): 0 for bounces where a shot was fired, rising to 1 along the cable beyond those."""
        bounce, fired = self._shots[:, None] + self._offsets, self._stations.station
        beyond = np.maximum(fired.min() - bounce, bounce - fired.max())
        beyond *= (self._offsets >= min(self._stations.nearest, 0)) & (self._offsets <= max(self._stations.farthest, 0))
        return np.clip(beyond / _TAPER, 0, 1).astype(self.gathers[0].dtype)[..., None]

    def operator(self, line: int, cable: int) -> Any:
        """From the shots' wavefield on `line` to their multiples on `cable`. Only the last is kept."""
        if (line, cable) not in self._operators:
            self._operators.clear()
            shots, offsets = self._shots, self._offsets
            options: dict[str, Any] = {
                "dt": self.dt,
                "dx": self.dx,
                "origin": -offsets[0],
                "taper": min(_TAPER, len(offsets) // 8),
                "spreading": self.spreading,
                "max_frequency": self._band.highest,
            }
            if self._settings.layered:
                P = BlockDiag([LayeredConvolution(gather, **options) for gather in self.gathers[0]])
            else:
                surface = np.arange(shots[0] + offsets[0], shots[-1] + offsets[-1] + 1)
                data = self._field.blends(line, cable, surface, offsets, within=surface)
                if self._corrections is not None:
                    nearest = abs(surface[:, None] - shots).argmin(axis=1)
                    data = self._field.corrected(data, np.flatnonzero(self.gap), self._corrections, nearest)
                P = StreamerConvolution(data, shots=shots - surface[0], **options)
            self._operators[line, cable] = P
        return self._operators[line, cable]


def point_source_gain(samples: int, dt: float, dtype: np.dtype) -> NDArray:
    """1/√t, which takes a prediction for line sources back to point sources."""
    return 1 / np.sqrt(dt * np.maximum(np.arange(samples), 1), dtype=dtype)


def _inline_sums(P: Any, primaries: NDArray, dt: float, dx: float, oblique: bool, spreading: bool) -> list[NDArray]:
    """P p₀, and P sin²θ p₀.

    Obliquity and ghosts weight each bounce by a function of its angle θ that depends on the source, the
    cable and their depths. With both terms the subtraction can fit it to second order.
    """
    sums = [P.matvec(_sine_squared(primaries, dt, dx).ravel())] if oblique else []
    sums = [d.reshape(len(primaries), -1, primaries.shape[2]) for d in (P.matvec(primaries.ravel()), *sums)]
    for d in sums if spreading else ():
        d *= point_source_gain(d.shape[-1], dt, d.dtype)
    return sums


def _water_layer(gathers: NDArray, depth: float | None, dt: float, dx: float) -> list[NDArray]:
    return [] if depth is None else [WaterLayer(gathers.shape, depth, dt=dt, dx=dx, dtype=gathers.dtype) @ gathers]


def _sine_squared(gathers: NDArray, dt: float, dx: float) -> NDArray:
    """Each plane wave times sin²θ = (k v / ω)², which is taken as 1 for evanescent ones."""
    traces, samples = gathers.shape[1:]
    shape = fft.next_fast_len(traces + 16), fft.next_fast_len(samples + samples // 4, real=True)
    k, f = fft.fftfreq(shape[0], dx)[:, None], np.maximum(fft.rfftfreq(shape[1], dt), 1e-9)
    weight = np.minimum(np.square(k * WATER_VELOCITY / f), 1).astype(gathers.dtype)
    weighted = np.empty_like(gathers)
    for i, gather in enumerate(gathers):
        weighted[i] = fft.irfft2(weight * fft.rfft2(gather, shape), shape)[:traces, :samples]
    return weighted


def _beyond_the_ends(cube: NDArray) -> NDArray:
    """More receivers at both ends, each trace a copy of the nearest that has its offset.

    Half the Fresnel zone of a trace at the end of a spread lies outside it.
    """
    count = len(cube)
    receiver = np.arange(-_BEYOND, count + _BEYOND)
    inside = np.clip(receiver, 0, count - 1)
    shot = np.arange(count)[:, None] + inside - receiver
    extended = cube[np.clip(shot, 0, count - 1), inside]
    extended[(shot < 0) | (shot >= count)] = 0
    return extended


def by_channel(shots: list[NDArray], offset: NDArray) -> NDArray:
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
