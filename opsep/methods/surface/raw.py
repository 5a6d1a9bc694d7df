"""Raw shots as the prediction needs them: from time zero, without the direct wave, and of even strength."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import savgol_filter

from opsep.errors import InputError
from opsep.gathers.band import measure_band
from opsep.methods.surface import direct_wave
from opsep.methods.surface.crossline import WATER_VELOCITY
from opsep.methods.surface.direct_wave import DirectWave, find_direct_wave
from opsep.methods.surface.settings import Prediction
from opsep.methods.surface.stations import Stations, group
from opsep.methods.surface.water import follow_sea_floor, near_stack, sea_floor_time
from opsep.resources.scratch import Scratch

SAMPLED = 3  # shots, from which the band, the direct wave's law and the sea floor are measured
_CHUNK = 1024  # traces that are copied at a time
_SMOOTH = 11  # shots or channels: geology changes the strength more slowly, and guns and hydrophones faster
_EVEN = 0.015  # nepers: unevenness below this may be geology's
_FOLLOWED = 3  # of the nearest traces, on which the sea floor is followed. Farther ones are stretched
_DIPPING = 0.85  # of the sea floor's time under the source: how early a dipping floor may come elsewhere


class Record(NamedTuple):
    """The `traces` (trace, time) of data of some `shape`, whose first sample is `delay` samples after the shot."""

    traces: NDArray | Scratch
    shape: tuple[int, ...]
    dt: float
    delay: int
    is_fixed_spread: bool

    def zeros(self, part: slice) -> tuple[NDArray, int]:
        """Room for a result on a `part` of the traces, and the number of the first of them."""
        rows = range(len(self.traces))[part]
        return np.zeros((len(rows), self.shape[-1]), self.traces.dtype), rows.start


class RawShots:
    """What `measure_shots` found in some marine shots, with the shots themselves.

    Indexing by the numbers of one shot's traces gives those from time zero, over `unit` and `gain`, and without the
    direct wave.

    Attributes
    ----------
    stations : Stations
        Where each trace lies.
    rows : ndarray
        The number of each trace in the data.
    unit : float
        The amplitude that 1 stands for.
    gain : ndarray
        Of each trace, by which it was too strong.
    band : Band
    period : float
        The dominant one, in samples.
    sea_floor : float
        The usual time of the first reflection at zero offset, in seconds.
    found : dict of str to float
    """

    def __init__(self, record: Record, rows: NDArray, stations: Stations, settings: Prediction) -> None:
        self.record, self.rows, self.stations, self.settings = record, rows, stations, settings
        data, dt, delay = record.traces, record.dt, record.delay
        self._distance = abs(stations.receiver - stations.source)
        chunks = in_chunks(np.arange(len(rows)))
        self.unit = max(float(abs(data[rows[chunk]]).max()) for chunk in chunks) or 1.0
        self.gain = np.ones(len(rows), data.dtype)
        self._direct: DirectWave | None = None
        self.found = {"near gap (m)": float(self._distance.min())}

        shots = group(np.arange(len(rows)), stations.shot)
        sampled = self._sampled = [
            shots[i] for i in np.unique(((np.arange(SAMPLED) + 0.5) * len(shots) / SAMPLED).astype(int))
        ]
        if settings.mute is not None and settings.mute + self._distance.min() / WATER_VELOCITY >= dt * (
            data.shape[1] + delay - 1
        ):
            raise InputError(f"a mute of {settings.mute:g} s leaves nothing of the record: it is in seconds")
        self.period = 1 / measure_band(self[np.concatenate(sampled)]).dominant
        if settings.balance and not record.is_fixed_spread:
            self._balance(stations, chunks)
        if settings.find_direct_wave and settings.mute is None:
            self._direct = find_direct_wave([(self[shot], self._distance[shot]) for shot in sampled], dt, self.period)
            if self._direct:
                self.found["direct wave's speed (m/s)"] = self._direct.speed / dt
        gathers = [self[shot] for shot in sampled]
        self.band = measure_band(np.concatenate(gathers), dt)
        self.period = 1 / (self.band.dominant * dt)
        onsets = [
            sea_floor_time(g, self._distance[shot], dt, self.period) for g, shot in zip(gathers, sampled, strict=True)
        ]
        self.sea_floor = float(np.median(onsets))

    @cached_property
    def sea_floor_profile(self) -> tuple[NDArray, NDArray]:
        """Inline positions in metres, ascending, and the time of the first reflection at each, in seconds."""
        at, dt, stacks, x = self.stations, self.record.dt, [], []
        for shot in group(np.argsort(self._distance, kind="stable"), at.shot):
            traces, near = self[shot[: direct_wave.TRACES]], shot[:_FOLLOWED]
            stacks.append(near_stack(traces[:_FOLLOWED], self._distance[near], dt))
            x.append(np.mean(at.source[near] + at.receiver[near]).real / 2)
        order = np.argsort(x)
        times = follow_sea_floor(np.array(stacks)[order], self.sea_floor / dt, self.period)
        return np.array(x)[order], dt * times

    def sampled(self) -> list[tuple[NDArray, NDArray]]:
        """A few shots as they were recorded, from time zero, each with the distances of its receivers."""
        return [(self.recorded(shot), self._distance[shot]) for shot in self._sampled]

    def store(self, values: NDArray, numbers: NDArray, target: NDArray, first: int = 0) -> None:
        """Put `values` for the traces `numbers`, except −1, in `target`, which has the data's from the `first` on."""
        flat, delay, kept = target.reshape(-1, target.shape[-1]), self.record.delay, numbers >= 0
        flat[self.rows[numbers[kept]] - first, max(-delay, 0) :] = values[kept, max(delay, 0) :]

    def recorded(self, rows: NDArray) -> NDArray:
        """The traces as they were recorded, from time zero and over `unit`; zeros for −1."""
        traces = self.record.traces[self.rows[rows]][..., max(-self.record.delay, 0) :]
        if self.record.delay > 0:
            traces = np.pad(traces, [*[(0, 0)] * rows.ndim, (self.record.delay, 0)])
        traces /= self.unit
        traces[rows < 0] = 0
        return traces

    def __getitem__(self, rows: NDArray) -> NDArray:
        traces, distance = self.recorded(rows) / self.gain[rows, None], self._distance[rows]
        t = self.record.dt * np.arange(traces.shape[1], dtype=traces.dtype)
        direct = (distance[:, None] / WATER_VELOCITY).astype(traces.dtype)
        if self.settings.mute is not None:
            traces *= np.clip((t - self.settings.mute - direct) / (10 * self.record.dt), 0, 1)
        elif self._direct:
            traces -= self._direct.model(traces, distance)
            # Between the direct wave and the sea floor lies only what that model missed.
            period = self.period * self.record.dt
            floor = np.hypot(
                _DIPPING * max(sea_floor_time(traces, distance, self.record.dt, self.period) - period, 0), direct
            )
            traces *= np.clip(np.maximum(t - floor + period, direct - period - t) / period, 0, 1)
        return traces

    def _balance(self, stations: Stations, chunks: list[NDArray]) -> None:
        """Fit ``log rms = shot + channel``, and take for gain the part of each that is too abrupt for geology."""
        t = np.linspace(0, 1, self.record.traces.shape[1] + self.record.delay, dtype=self.record.traces.dtype)
        level = np.concatenate([np.square(self.recorded(chunk) * t).mean(axis=1) for chunk in chunks])
        level = np.log(level + 1e-6 * np.median(level) + 1e-36) / 2
        side = stations.cable - (0 if stations.towed else stations.line)
        channel = np.rint(stations.offset - (stations.offset[0] - np.rint(stations.offset[0])))
        keys = {"shots": (stations.line, stations.shot), "channels": (side, channel)}
        kinds = {name: np.unique(np.column_stack(key), axis=0, return_inverse=True) for name, key in keys.items()}
        left, terms = level.astype(float), {name: np.zeros(len(kind[0])) for name, kind in kinds.items()}
        for _ in range(4):
            for name, (_, which) in reversed(kinds.items()):
                step = np.bincount(which.ravel(), left) / np.bincount(which.ravel())
                terms[name] += step
                left -= step[which.ravel()]
        for name, (members, which) in kinds.items():
            runs = group(np.arange(len(members)), members[:, 0])
            abrupt = np.concatenate([_abrupt(terms[name][run], 0 if name == "shots" else 2) for run in runs])
            size = 1.48 * float(np.median(abs(abrupt)))
            self.found[f"uneven {name} (%)"] = 100 * size
            self.gain *= np.exp(np.where((size > _EVEN) | (abs(abrupt) > 10 * _EVEN), abrupt, 0))[which.ravel()]


def in_chunks(rows: NDArray) -> list[NDArray]:
    """`rows`, in parts whose traces take little memory."""
    return np.array_split(rows, -(-len(rows) // _CHUNK))


def _abrupt(values: NDArray, order: int) -> NDArray:
    """`values` less a running polynomial, which outliers do not draw."""
    length = min(_SMOOTH, len(values))
    if length <= 2 * order + 1:
        return np.zeros_like(values)
    smooth = savgol_filter(values, length, order)
    for _ in range(3):
        limit = 4 * np.median(abs(values - smooth))
        smooth = savgol_filter(smooth + np.clip(values - smooth, -limit, limit), length, order)
    return values - smooth
