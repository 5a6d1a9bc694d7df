"""Raw shots as the prediction needs them: from time zero, without the direct wave, and balanced."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.gathers.band import measure_band
from opsep.gathers.inputs import peak
from opsep.geometry.stations import Stations, group
from opsep.methods.recorder import Recorder
from opsep.methods.surface import direct_wave
from opsep.methods.surface.balance import surface_consistent_factors
from opsep.methods.surface.direct_wave import DirectWave, find_direct_wave
from opsep.methods.surface.settings import Prediction
from opsep.methods.surface.water import NEAR, WATER_VELOCITY, follow_sea_floor, near_stack, sea_floor_time
from opsep.resources.scratch import Scratch

SAMPLED = 3  # shots, from which the band, the direct wave's law and the water's depth are measured
_CHUNK = 1024  # traces that are copied at a time
_FOLLOWED = 3  # of the nearest traces, on which the sea floor is followed. Farther ones are stretched
_DIPPING = 0.85  # of the sea floor's time under the source: how early a dipping floor may come elsewhere
_PULSE = 2  # periods that the direct wave lasts, without its bubble


class Record(NamedTuple):
    """The `traces` (trace, time) of data of some `shape`, whose first sample is `delay` samples after the shot."""

    traces: NDArray | Scratch
    shape: tuple[int, ...]
    dt: float
    delay: int
    is_fixed_spread: bool

    @property
    def samples(self) -> int:
        """Of a trace that is padded, or cut, so that it starts at the shot."""
        return self.traces.shape[1] + self.delay

    def zeros(self, part: slice) -> tuple[NDArray, int]:
        """Room for a result on a `part` of the traces, and the number of the first of them."""
        rows = range(len(self.traces))[part]
        return np.zeros((len(rows), self.shape[-1]), self.traces.dtype), rows.start


class RawShots:
    """What `measure_shots` found in some marine shots, with the shots themselves.

    Indexing by the numbers of some traces gives those from time zero, over `unit` and `gain`, and without the direct
    wave.

    Attributes
    ----------
    stations : Stations
        Where each trace lies.
    rows : ndarray
        The number of each trace in the data.
    unit : float
        The amplitude that 1 stands for.
    gain : ndarray
        Of each trace, by which it was too strong. It is negative where the polarity is reversed.
    band : Band
    period : float
        The dominant one, in samples.
    sea_floor : float
        The usual time of the first reflection at zero offset, in seconds.
    speed : float
        Of sound in the water, in metres a second.
    found : dict of str to float
    """

    def __init__(
        self,
        record: Record,
        rows: NDArray,
        stations: Stations,
        settings: Prediction,
        *,
        recorder: Recorder | None = None,
    ) -> None:
        self.record, self.rows, self.stations, self.settings = record, rows, stations, settings
        self.speed, self._distance = settings.water_speed or WATER_VELOCITY, abs(stations.receiver - stations.source)
        self.unit = max(peak(record.traces[chunk]) for chunk in in_chunks(rows))
        self.gain = np.ones(len(rows), record.traces.dtype)
        self.found = {} if stations.is_section else {"near gap (m)": float(self._distance.min())}
        self._check_settings()

        # On a section, the sea floor is picked on a stack of some adjacent traces, as it is on a shot's nearest.
        self._shot = np.unique(stations.shot // (NEAR if stations.is_section else 1), return_inverse=True)[1]
        shots = group(np.argsort(self._distance, kind="stable"), self._shot)
        self._sampled = [shots[i] for i in np.unique(((np.arange(SAMPLED) + 0.5) * len(shots) / SAMPLED).astype(int))]
        self.period = 1 / measure_band(self.recorded(np.concatenate(self._sampled))).dominant
        recorder = (recorder or Recorder()).within(unit=self.unit)
        if settings.balance and not stations.is_section:
            self._balance(recorder)

        # Each of these is None until it has been measured, and indexing applies those that have.
        self._mute = settings.mute
        self._direct: DirectWave | None = None
        self._floors: NDArray | None = None
        self._waveforms: list[NDArray] = []
        nearest = [shot[: direct_wave.TRACES] for shot in shots]
        is_sought = settings.find_direct_wave and settings.mute is None
        has_direct_wave = is_sought and self._measure_direct_wave(recorder, nearest)
        floors = np.array([self._sea_floor_under(shot[:NEAR]) for shot in shots])
        self.sea_floor = 2 * settings.water_depth / self.speed if settings.water_depth else float(np.median(floors))
        if has_direct_wave:
            self._floors = np.minimum(floors, self.sea_floor) if settings.water_depth else floors
        self.band = measure_band(self[np.concatenate(self._sampled)], record.dt)
        self.period = 1 / (self.band.dominant * record.dt)

    @cached_property
    def sea_floor_profile(self) -> tuple[NDArray, NDArray]:
        """Inline positions in metres, ascending, and the time of the first reflection at each, in seconds."""
        at, dt = self.stations, self.record.dt
        nearest = [shot[:_FOLLOWED] for shot in group(np.argsort(self._distance, kind="stable"), at.shot)]
        stacks = np.array([near_stack(self[near], self._distance[near], dt, self.speed) for near in nearest])
        x = np.array([np.mean(at.source[near] + at.receiver[near]).real / 2 for near in nearest])
        order = np.argsort(x, kind="stable")
        return x[order], dt * follow_sea_floor(stacks[order], self.sea_floor / dt, self.period)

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
        traces, distance, shots = self.recorded(rows), self._distance[rows], self._shot[rows]
        traces /= self.gain[rows, None]
        t, period = self.record.dt * np.arange(traces.shape[1], dtype=traces.dtype), self.period * self.record.dt
        direct = (distance[:, None] / self.speed).astype(traces.dtype)
        if self._mute is not None:
            traces *= np.clip((t - self._mute - direct) / period, 0, 1)
        if self._direct:
            for shot in np.unique(shots):
                own = shots == shot
                traces[own] = self._direct.subtracted(self._waveforms[shot], traces[own], distance[own])
        if self._floors is not None:  # between the direct wave and the sea floor lies only what is left of the first
            earliest = _DIPPING * np.maximum(self._floors[shots, None] - period, 0).astype(traces.dtype)
            traces *= np.clip(np.maximum(t - np.hypot(earliest, direct) + period, direct - period - t) / period, 0, 1)
        return traces

    def _check_settings(self) -> None:
        mute, depth, end = self.settings.mute, self.settings.water_depth, self.record.dt * (self.record.samples - 1)
        if mute is not None and mute + self._distance.min() / self.speed >= end:
            raise InputError(f"a mute of {mute:g} s leaves nothing of the record: it is in seconds")
        if depth is not None and 2 * depth / self.speed >= end:
            raise InputError(
                f"under {depth:g} m of water at {self.speed:g} m/s the sea floor comes after the record ends, at "
                f"{end:g} s: give the depth in metres, and the speed in metres a second"
            )

    def _balance(self, recorder: Recorder) -> None:
        factors = surface_consistent_factors(
            recorder, self.recorded, self.stations, self.record.dt, self.period, self.speed
        )
        self.gain[:] = factors.gain
        self.found |= factors.found
        for advice, count in factors.warnings.items():
            recorder.doubt("reversed shots or channels", count, advice, explains=False)

    def _measure_direct_wave(self, recorder: Recorder, nearest: list[NDArray]) -> bool:
        """Find its law on a few shots, and then its waveform on the `nearest` traces of each. Say if there is one."""
        dt, given = self.record.dt, self.settings.water_speed
        if self.stations.is_section:  # at one offset, no moveout tells the direct wave from a reflection
            self._mute = _PULSE * self.period * dt
            return True
        sampled = (shot[: direct_wave.TRACES] for shot in self._sampled)
        if law := find_direct_wave([(self[near], self._distance[near]) for near in sampled], dt, self.period, given):
            self._waveforms = [law.fit(recorder, self[near], self._distance[near])[0] for near in nearest]
            self._direct = law
            if not given:
                self.found["direct wave's speed (m/s)"] = law.speed / dt
        return law is not None

    def _sea_floor_under(self, near: NDArray) -> float:
        return sea_floor_time(self[near], self._distance[near], self.record.dt, self.period, self.speed)


def in_chunks(rows: NDArray) -> list[NDArray]:
    """`rows`, in parts whose traces take little memory."""
    return np.array_split(rows, -(-len(rows) // _CHUNK))
