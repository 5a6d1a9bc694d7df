"""Predicting surface multiples: equations 2 and 4 of Hokstad and Sollie (2006), on each kind of spread."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import BlockDiag
from scipy import fft

from opsep.arguments import positive
from opsep.doubts import doubt
from opsep.errors import InputError
from opsep.gathers.band import measure_band
from opsep.methods.surface.crossline import WATER_VELOCITY, Crossline, as_crossline, integrate_lines
from opsep.methods.surface.stations import Stations, group
from opsep.methods.surface.wavefield import Wavefield, move_offsets
from opsep.methods.workings import Workings
from opsep.operators import LayeredConvolution, StreamerConvolution, SurfaceConvolution

_TAPER = 6  # offsets at each end of a moving spread
_BEYOND, _FADE = 8, 10  # stations added at each end of a fixed spread, and those that the sum fades over


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """How `srme` and `predict_multiples` model the multiples.

    Parameters
    ----------
    layered : bool
        Take the earth to be flat under each shot, and convolve each gather with itself.
    spreading : bool
        Correct 2-D data from point sources, as field data are, to line sources and back, by √t.
    aperture : float, optional
        How far beyond the source, in metres, a streamer's multiples may bounce. By default a third
        of the far offset, and twenty stations at least.
    mute : float, optional
        Leave out of the prediction what arrives before, or this many seconds after, the direct wave.
        A direct wave left in predicts the primaries as though they were multiples.
    crossline : Crossline, or the name of its method
        How 3-D data are summed across their lines.
    """

    layered: bool = False
    spreading: bool = False
    aperture: float | None = None
    mute: float | None = None
    crossline: Crossline | str = "cauchy"

    def __post_init__(self) -> None:
        as_crossline(self.crossline)
        for name in ("aperture", "mute"):
            if getattr(self, name) is not None:
                positive(getattr(self, name), name)


class FixedSpread:
    """A complete (shot, receiver, time) cube, whose prediction is a matrix product at each frequency."""

    is_3d = False

    def __init__(self, data: NDArray, dt: float, dx: float, settings: Prediction) -> None:
        stations = np.arange(len(data))
        data = _muted(data, dx * (stations[:, None] - stations), dt, settings.mute)
        self.gathers, self._steps, self._spreading = {0: data}, (dt, dx), settings.spreading
        band = measure_band(data, dt)
        self.period = 1 / (band.dominant * dt)  # in samples
        self._P = SurfaceConvolution(
            _beyond_the_ends(data.swapaxes(0, 1)).swapaxes(0, 1),
            dt=dt,
            dx=dx,
            taper=_FADE,
            spreading=settings.spreading,
            max_frequency=band.highest,
        )

    def multiples(self, primaries: dict[int, NDArray], cable: int, oblique: bool) -> list[NDArray]:
        """The multiples of the `gathers`; if `oblique`, also those weighted by the angle of their bounce."""
        return _inline_sums(self._P, _beyond_the_ends(primaries[0]), *self._steps, oblique, self._spreading)

    def recorded_multiples(
        self, primaries: dict[int, NDArray], oblique: bool
    ) -> Iterator[tuple[NDArray, list[NDArray]]]:
        """The traces' numbers (shot, channel), and the `multiples` on them."""
        count = len(primaries[0])
        yield np.arange(count**2).reshape(count, count), self.multiples(primaries, 0, oblique)


class MovingSpread:
    """Some shots of one sail line, and the traces around them. Its methods are those of `FixedSpread`."""

    def __init__(
        self, workings: Workings, traces: NDArray, stations: Stations, wanted: NDArray, dt: float, settings: Prediction
    ) -> None:
        self._stations, self._wanted, self._dt, self._settings = stations, wanted, dt, settings
        distance = np.hypot(stations.dx * stations.offset, stations.dy * (stations.cable - stations.line))
        traces = _muted(traces, distance, dt, settings.mute)
        self._band = measure_band(traces, dt)
        self.period = 1 / (self._band.dominant * dt)
        self._field = Wavefield(workings, traces, stations, dt, self._band)
        self._shots, self._offsets = np.unique(stations.station[wanted]), stations.offsets(settings.aperture)
        self._workings = workings
        self._operators: dict[tuple[int, int], Any] = {}
        self.is_3d, line = bool(stations.dy), int(stations.line[wanted[0]])
        self.gathers = {
            cable: self._field.gathers(line, cable, self._shots, self._offsets)
            for cable in sorted(self._field.lines_joined_to(line))
        }

    def multiples(
        self, primaries: dict[int, NDArray], cable: int, oblique: bool, part: slice = slice(None)
    ) -> list[NDArray]:
        dt, dx, dy = self._dt, self._stations.dx, self._stations.dy
        spreading = self._settings.spreading and not dy
        lines = sorted(self._field.lines_joined_to(cable) & primaries.keys())
        if dy and len(lines) < 3:
            doubt(
                "some cables have fewer than three source lines near them, too few to find a crossline apex: "
                "their multiples are predicted no better than in 2-D"
            )
        if not lines:
            return [np.zeros_like(primaries[cable][:, part])]
        sums = [
            [
                d[:, part]
                for d in _inline_sums(self._operator(k, cable, spreading), primaries[k], dt, dx, oblique, spreading)
            ]
            for k in lines
        ]
        if not dy:
            return sums[0]
        integrate = partial(
            integrate_lines, self._workings, y=dy * np.array(lines), dt=dt, crossline=self._settings.crossline
        )
        return [integrate(np.stack(d, axis=2)) for d in zip(*sums, strict=True)]

    def recorded_multiples(
        self, primaries: dict[int, NDArray], oblique: bool
    ) -> Iterator[tuple[NDArray, list[NDArray]]]:
        at = self._stations
        part = slice(at.nearest - self._offsets[0], at.farthest - self._offsets[0] + 1)
        ascending = self._wanted[np.argsort(at.offset[self._wanted], kind="stable")]
        for rows in group(ascending, at.cable):
            cable, shots = int(at.cable[rows[0]]), group(rows, at.station, at.shot)
            if cable not in primaries:  # all its traces are dead
                continue
            numbers, models = _by_channel(shots, at.offset), []
            for regular in self.multiples(primaries, cable, oblique, part):
                models.append(np.zeros((*numbers.shape, regular.shape[-1]), regular.dtype))
                for model, channels, shot in zip(models[-1], numbers, shots, strict=True):
                    gather = regular[np.searchsorted(self._shots, at.station[shot[0]])]
                    model[channels >= 0], _ = move_offsets(
                        gather, self._offsets[part], at.offset[shot], at.dx, self._dt, after=at.excess[shot]
                    )
            yield numbers, models

    def _operator(self, line: int, cable: int, spreading: bool) -> Any:
        """From the shots' wavefield on `line` to their multiples on `cable`. Only the last is kept."""
        if (line, cable) not in self._operators:
            self._operators.clear()
            shots, offsets = self._shots, self._offsets
            options: dict[str, Any] = {
                "dt": self._dt,
                "dx": self._stations.dx,
                "origin": -offsets[0],
                "taper": min(_TAPER, len(offsets) // 8),
                "spreading": spreading,
                "max_frequency": self._band.highest,
            }
            if self._settings.layered:
                P = BlockDiag([LayeredConvolution(gather, **options) for gather in self.gathers[0]])
            else:
                surface = np.arange(shots[0] + offsets[0], shots[-1] + offsets[-1] + 1)
                data = self._field.gathers(line, cable, surface, offsets, within=surface)
                P = StreamerConvolution(data, shots=shots - surface[0], **options)
            self._operators[line, cable] = P
        return self._operators[line, cable]


def _inline_sums(P: Any, primaries: NDArray, dt: float, dx: float, oblique: bool, spreading: bool) -> list[NDArray]:
    """P p₀, and P sin²θ p₀.

    Obliquity and ghosts weight each bounce by a function of its angle θ that depends on the source, the
    cable and their depths. With both terms the subtraction can fit it to second order.
    """
    fields = [primaries, _sine_squared(primaries, dt, dx)] if oblique else [primaries]
    sums = [P.matvec(field.ravel()).reshape(len(field), -1, field.shape[2]) for field in fields]
    root = np.sqrt(dt * np.maximum(np.arange(primaries.shape[-1]), 1), dtype=primaries.dtype)
    return [d / root for d in sums] if spreading else sums


def _sine_squared(gathers: NDArray, dt: float, dx: float) -> NDArray:
    """Each plane wave times sin²θ = (k v / ω)², which is taken as 1 for evanescent ones."""
    traces, samples = gathers.shape[1:]
    shape = fft.next_fast_len(traces + 16), fft.next_fast_len(samples + samples // 4, real=True)
    k, f = fft.fftfreq(shape[0], dx)[:, None], np.maximum(fft.rfftfreq(shape[1], dt), 1e-9)
    weight = np.minimum(np.square(k * WATER_VELOCITY / f), 1).astype(gathers.dtype)
    return np.stack([fft.irfft2(weight * fft.rfft2(g, shape), shape)[:traces, :samples] for g in gathers])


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


def _muted(traces: NDArray, distance: NDArray, dt: float, mute: float | None) -> NDArray:
    if mute is None:
        return traces
    late = (dt * np.arange(traces.shape[-1]) - mute).astype(traces.dtype)
    late = late - (abs(distance) / WATER_VELOCITY).astype(traces.dtype)[..., None]
    if late.max() <= 0:
        raise InputError(f"a mute of {mute:g} s leaves nothing of the record: it is in seconds")
    return traces * np.clip(late / (10 * dt), 0, 1)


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
