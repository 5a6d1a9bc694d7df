"""A trace for every station and offset, from those that were recorded."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.band import Band
from opsep.methods.recorder import Recorder
from opsep.methods.surface import far_offsets, missing_shots, near_offsets
from opsep.methods.surface.crossline import WATER_VELOCITY
from opsep.methods.surface.offsets import move_offsets
from opsep.methods.surface.stations import Stations, group
from opsep.operators.streamer_convolution import TraceTable
from opsep.resources.memory import require_memory
from opsep.resources.scratch import Scratch

_SAMPLES = 2**20  # of midpoint gathers that are extrapolated at a time
_WIDEST = 12  # stations from shot to shot, that are interpolated. Across more, each side is continued by itself
_FARTHEST = 48  # stations beyond the last shot, that are extrapolated. By then only what is flat is left, and is copied


class Traces(Protocol):
    """An array of traces, or something that makes those of one shot when asked."""

    def __getitem__(self, rows: NDArray, /) -> NDArray: ...


@dataclass(eq=False)
class _Shots:
    """For each station, the row of the store at each of the grid's offsets, or −1."""

    fired: dict[int, NDArray] = field(default_factory=dict)
    between: dict[int, NDArray] = field(default_factory=dict)
    beyond: dict[int, NDArray] = field(default_factory=dict)


class TraceGrid:
    """Recorded traces, read as gathers at any station of one line with receivers on another.

    Missing shots are interpolated, and the line's ends are extrapolated `within` a range of stations. If that is empty,
    the nearest shot stands for both.
    """

    def __init__(
        self, recorder: Recorder, traces: Traces, stations: Stations, dt: float, band: Band, within: range = range(0)
    ) -> None:
        self._recorder, self._dx, self._dt, self._band = recorder, stations.dx, dt, band
        self._period, self._near = 1 / (band.dominant * dt), dict[bytes, NDArray]()
        behind, ahead = stations.beyond
        self._offsets = np.arange(stations.nearest - behind, stations.farthest + ahead + 1)
        first = traces[np.arange(1)]
        self._store, self._lines = Scratch(first.shape[1], first.dtype), dict[tuple[int, int], _Shots]()
        for rows in group(np.arange(len(stations.shot)), stations.line, stations.cable):
            shots = self._lines[int(stations.line[rows[0]]), int(stations.cable[rows[0]])] = _Shots()
            for shot in group(rows[np.argsort(stations.offset[rows], kind="stable")], stations.shot):
                given, excess = stations.offset[shot], stations.excess[shot]
                gather, known = move_offsets(traces[shot], given, self._offsets, self._dx, dt, before=excess)
                for side, count in ((-1, behind), (1, ahead)):
                    _continue(gather[::side], known[::side], count, self._period)
                shots.fired.setdefault(int(stations.station[shot[0]]), self._stored(gather, known))
            if within:
                shots.between.update(self._between(shots.fired))
                shots.beyond.update(self._beyond(shots.fired | shots.between, within))
        self._tables = {
            (pair, kind): (np.array(list(made)), np.stack(list(made.values())))
            for pair, shots in self._lines.items()
            for kind, made in vars(shots).items()
            if made
        }

    def is_extrapolated(self, stations: NDArray) -> bool:
        """Whether a shot was made beyond the end of a line at any of these `stations`."""
        return any(np.isin(stations, list(shots.beyond)).any() for shots in self._lines.values())

    def lines_joined_to(self, line: int) -> set[int]:
        """The lines that have receivers for this one's shots, or shots for its receivers."""
        return {b if a == line else a for a, b in self._lines if line in (a, b)}

    def gathers(self, line: int, cable: int, shots: NDArray, offsets: NDArray) -> NDArray:
        """(shot, offset, time) for shots at any stations."""
        shape = len(shots), len(offsets), self._store.width
        require_memory(
            5 * np.prod(shape, dtype=float) * self._store.dtype.itemsize,
            "the gathers of a run of shots",
            "resample, or drop far offsets",
        )
        gathers = np.empty(shape, self._store.dtype)
        for gather, rows in zip(gathers, self.table(line, cable, shots, offsets).rows, strict=True):
            gather[:] = self._read(rows)
        return gathers

    def table(self, line: int, cable: int, shots: NDArray, offsets: NDArray, copied: bool = False) -> TraceTable:
        """The `gathers`, as rows of the store. If `copied`, the last shot of a line stands for those beyond it."""
        recorded = self._recorded_offsets(line, cable)
        rows = np.full((len(shots), len(offsets)), -1)
        for i in np.flatnonzero(np.isin(abs(offsets), recorded)):
            rows[:, i] = self._common_offset(line, cable, offsets[i], shots, copied)
        for parity in (0, 1):  # of the offsets that share midpoints
            (gap,) = np.nonzero((abs(offsets) < recorded.min(initial=2**30)) & (offsets % 2 == parity))
            fitted = recorded[recorded % 2 == parity][: near_offsets.TRACES]
            if gap.size and fitted.size:
                doubled, midpoint = np.unique(2 * shots[:, None] + offsets[gap], return_inverse=True)
                missing, column = np.unique(abs(offsets[gap]), return_inverse=True)
                rows[:, gap] = self._near_offsets(line, cable, doubled, fitted, missing, copied)[midpoint, column]
        return TraceTable(self._store, rows)

    def _stored(self, gather: NDArray, known: NDArray) -> NDArray:
        rows = np.full(len(gather), -1)
        rows[known] = self._store.append(gather[known])
        return rows

    def _read(self, rows: NDArray) -> NDArray:
        traces = self._store[np.maximum(rows, 0)]
        traces[rows < 0] = 0
        return traces

    def _between(self, fired: dict[int, NDArray]) -> Iterator[tuple[int, NDArray]]:
        slope, highest = self._dx / (WATER_VELOCITY * self._dt), self._band.highest * self._dt
        for a, b in pairwise(sorted(fired)):
            if 1 < b - a <= _WIDEST and (known := (fired[a] >= 0) & (fired[b] >= 0)).any():
                before, after = (self._read(np.where(known, fired[station], -1)) for station in (a, b))
                for j, gather in enumerate(
                    missing_shots.between(before, after, b - a, self._period, slope, highest), 1
                ):
                    yield a + j, self._stored(gather, known)

    def _beyond(self, shots: dict[int, NDArray], within: range) -> Iterator[tuple[int, NDArray]]:
        stations = np.array(sorted(shots))
        for run in np.split(stations, np.flatnonzero(np.diff(stations) > 1) + 1):
            for end, side in ((int(run[0]), -1), (int(run[-1]), 1)):
                steps = np.arange(1, min(len(run), _FARTHEST + 1))
                new = end + side * steps
                nearest = abs(new[:, None] - stations).min(axis=1, initial=2**30) == steps
                steps = steps[nearest & (new >= within.start) & (new < within.stop)]
                inside = (self._read(np.where(shots[end] >= 0, shots[end - side * j], -1)) for j in steps)
                gathers = missing_shots.beyond(self._read(shots[end]), inside, self._period)
                for j, gather in zip(steps, gathers, strict=False):
                    yield int(end + side * j), self._stored(gather, (shots[end] >= 0) & (shots[end - side * j] >= 0))

    def _near_offsets(
        self, line: int, cable: int, doubled: NDArray, fitted: NDArray, missing: NDArray, copied: bool
    ) -> NDArray:
        """Rows (midpoint, offset) for the `missing` offsets. Midpoints with the same traces are done once."""
        sides = [
            [self._common_offset(line, cable, offset, (doubled - offset) // 2, copied) for offset in side * fitted]
            for side in ((1,) if line == cable else (1, -1))
        ]
        tables = np.transpose(sides, (2, 0, 1))
        keys = [table.tobytes() + missing.tobytes() for table in tables]
        new = list({key: i for i, key in enumerate(keys) if key not in self._near}.values())
        step = max(_SAMPLES // (len(fitted) * self._store.width), 1)
        for some in (new[start : start + step] for start in range(0, len(new), step)):
            gathers = self._read(tables[some]).mean(axis=1)
            near = near_offsets.extrapolate(
                self._recorder, gathers, self._dx * fitted, self._dx * missing, self._dt, self._band
            )
            self._near.update(zip((keys[i] for i in some), self._store.append(near), strict=True))
        return np.stack([self._near[key] for key in keys])

    def _recorded_offsets(self, line: int, cable: int) -> NDArray:
        pairs = [self._lines[pair] for pair in ((line, cable), (cable, line)) if pair in self._lines]
        return np.unique(abs(self._offsets[np.any([rows >= 0 for s in pairs for rows in s.fired.values()], axis=0)]))

    def _common_offset(self, line: int, cable: int, offset: int, shots: NDArray, copied: bool) -> NDArray:
        """The rows of the nearest traces at one offset, as they are or by reciprocity.

        Failing both, the opposite offset at the same midpoint stands in.
        """
        kinds = ("fired", "between") if copied else ("fired", "between", "beyond")
        for direct, reciprocal in (((line, cable), (cable, line)), ((cable, line), (line, cable))):
            found = [
                (stations + shift, rows)
                for kind in kinds
                for pair, at, shift in ((direct, offset, 0), (reciprocal, -offset, -offset))
                for stations, rows in [self._at(pair, kind, at)]
            ]
            if any(len(rows) for _, rows in found):
                break
        stations, first = np.unique(np.concatenate([stations for stations, _ in found]), return_index=True)
        nearest = np.rint(np.interp(shots, stations, np.arange(len(stations)))).astype(int)
        return np.concatenate([rows for _, rows in found])[first[nearest]]

    def _at(self, pair: tuple[int, int], kind: str, offset: int) -> tuple[NDArray, NDArray]:
        """The stations whose shots of one kind have this offset, and their rows."""
        if (pair, kind) not in self._tables or not self._offsets[0] <= offset <= self._offsets[-1]:
            return np.zeros(0, int), np.zeros(0, int)
        stations, table = self._tables[pair, kind]
        rows = table[:, offset - self._offsets[0]]
        return stations[rows >= 0], rows[rows >= 0]


def _continue(gather: NDArray, known: NDArray, count: int, period: float) -> None:
    """Fill the end of a gather, if the cable reaches to within a trace of its last `count` offsets."""
    end = int(np.flatnonzero(known).max(initial=0)) + 1
    reaches = count and 0 < len(gather) - end <= count + 1 and end >= far_offsets.FITTED
    if reaches and known[end - far_offsets.FITTED : end].all():
        gather[end:], known[end:] = far_offsets.continued(gather[:end], len(gather) - end, period), True
