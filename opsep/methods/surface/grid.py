"""A trace for every station and offset of a moving spread, from those that were recorded.

::

    N    each shot at even offsets, across its dead channels     `DifferentialMoveout`, by `along_cable`
         missing shots, and shots beyond the line's ends         `missing_shot_goals`
         near offsets                                            `near_offset_goals`
    N    the other side of each shot, and whatever is left       `DifferentialMoveout`, by `TraceIndex`

The last N only copies traces, so the convolution takes it as a table and no copies are made.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from opsep.geometry import Blend
from opsep.geometry.cables import along_cable
from opsep.geometry.reciprocity import Pair, Shots, TraceIndex
from opsep.geometry.stations import group
from opsep.methods.recorder import Recorder
from opsep.methods.surface import missing_shots, near_offsets
from opsep.methods.surface.wavefield import WorkingTraces
from opsep.operators.streamer_convolution import TraceTable
from opsep.resources.memory import require_memory
from opsep.resources.scratch import Scratch

_SAMPLES = 2**20  # of midpoint gathers that are extrapolated at a time
_WIDEST = 12  # stations from shot to shot, that are interpolated. Across more, each side is continued by itself
# Each shot that is made beyond a line's end lies this much farther out than the last, and stands for those around it.
# Far out, only what is flat is left of them, and that changes slowly.
_FARTHER = 1.1


class TraceGrid:
    """Recorded traces, read as gathers at any station of one line with receivers on another.

    Missing shots are interpolated, and the line's ends are extrapolated `within` a range of stations. If that is empty,
    the nearest shot stands for both.
    """

    def __init__(self, recorder: Recorder, traces: WorkingTraces, within: range = range(0)) -> None:
        at = traces.shots.stations
        self._recorder, self._traces, self._dx = recorder.within(step=traces.step), traces, at.dx
        self._store, self._near = Scratch(traces.samples, traces.dtype), dict[bytes, NDArray]()
        offsets, lines = np.arange(at.nearest, at.farthest + 1), dict[Pair, list[Shots]]()
        self._extrapolated: list[int] = []
        for rows in group(np.arange(len(at.shot)), at.line, at.cable):
            fired: dict[int, NDArray] = {}
            for shot in group(rows[np.argsort(at.offset[rows], kind="stable")], at.shot):
                blend = along_cable(at.offset[shot], offsets, at.dx, before=at.excess[shot])
                gather = traces.blended(traces[shot], blend)
                fired.setdefault(int(at.station[shot[0]]), self._stored(gather, blend.weights.sum(axis=1) > 0))
            between = dict(self._between(fired)) if within else {}
            beyond = dict(self._beyond(fired | between, within)) if within else {}
            self._extrapolated += beyond
            lines[int(at.line[rows[0]]), int(at.cable[rows[0]])] = [fired, between, beyond]
        self.index = TraceIndex(offsets, lines)

    def is_extrapolated(self, stations: NDArray) -> bool:
        """Whether a shot was made beyond the end of a line at any of these `stations`."""
        return bool(np.isin(stations, self._extrapolated).any())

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
        recorded, ranks = self.index.recorded_offsets(line, cable), 2 if copied else None
        rows = np.full((len(shots), len(offsets)), -1)
        for i in np.flatnonzero(np.isin(abs(offsets), recorded)):
            rows[:, i] = self.index.common_offset(line, cable, offsets[i], shots, ranks)
        for parity in (0, 1):  # of the offsets that share midpoints
            (gap,) = np.nonzero((abs(offsets) < recorded.min(initial=2**30)) & (offsets % 2 == parity))
            fitted = recorded[recorded % 2 == parity][: near_offsets.TRACES]
            if gap.size and fitted.size:
                doubled, midpoint = np.unique(2 * shots[:, None] + offsets[gap], return_inverse=True)
                missing, column = np.unique(abs(offsets[gap]), return_inverse=True)
                rows[:, gap] = self._near_offsets(line, cable, doubled, fitted, missing, ranks)[midpoint, column]
        return TraceTable(self._store, rows)

    def _stored(self, gather: NDArray, known: NDArray) -> NDArray:
        rows = np.full(len(gather), -1)
        rows[known] = self._store.append(gather[known])
        return rows

    def _read(self, rows: NDArray) -> NDArray:
        return self._traces.blended(self._store, Blend.copies(rows)).reshape(*rows.shape, -1)

    def _between(self, fired: Shots) -> Iterator[tuple[int, NDArray]]:
        period, slope = self._traces.period, self._dx / (self._traces.shots.speed * self._traces.dt)
        for a, b in pairwise(sorted(fired)):
            if 1 < b - a <= _WIDEST and (known := (fired[a] >= 0) & (fired[b] >= 0)).any():
                before, after = (self._read(np.where(known, fired[station], -1)) for station in (a, b))
                gathers = missing_shots.between(self._recorder, before, after, b - a, period, slope)
                yield from ((a + j, self._stored(gather, known)) for j, gather in enumerate(gathers, 1))

    def _beyond(self, shots: Shots, within: range) -> Iterator[tuple[int, NDArray]]:
        stations = np.array(sorted(shots))
        for run in np.split(stations, np.flatnonzero(np.diff(stations) > 1) + 1):
            for end, side in ((int(run[0]), -1), (int(run[-1]), 1)):
                steps = np.unique((_FARTHER ** np.arange(np.log(len(run)) / np.log(_FARTHER))).astype(int))
                new = end + side * steps
                nearest = abs(new[:, None] - stations).min(axis=1, initial=2**30) == steps
                steps = steps[nearest & (new >= within.start) & (new < within.stop)]
                inside = (self._read(np.where(shots[end] >= 0, shots[end - side * j], -1)) for j in steps)
                gathers = missing_shots.beyond(self._recorder, self._read(shots[end]), inside, self._traces.period)
                for j, gather in zip(steps, gathers, strict=False):
                    yield int(end + side * j), self._stored(gather, (shots[end] >= 0) & (shots[end - side * j] >= 0))

    def _near_offsets(
        self, line: int, cable: int, doubled: NDArray, fitted: NDArray, missing: NDArray, ranks: int | None
    ) -> NDArray:
        """Rows (midpoint, offset) for the `missing` offsets. Midpoints with the same traces are done once."""
        sides = [
            [self.index.common_offset(line, cable, offset, (doubled - offset) // 2, ranks) for offset in side * fitted]
            for side in ((1,) if line == cable else (1, -1))
        ]
        tables, shots = np.transpose(sides, (2, 0, 1)), self._traces.shots
        keys = [table.tobytes() + missing.tobytes() for table in tables]
        new = list({key: i for i, key in enumerate(keys) if key not in self._near}.values())
        step = max(_SAMPLES // (len(fitted) * self._store.width), 1)
        for some in (new[start : start + step] for start in range(0, len(new), step)):
            gathers = self._read(tables[some]).mean(axis=1)
            near = near_offsets.extrapolate(
                self._recorder, gathers, self._dx * fitted, self._dx * missing, self._traces.dt, shots.band, shots.speed
            )
            self._near.update(zip((keys[i] for i in some), self._store.append(near), strict=True))
        return np.stack([self._near[key] for key in keys])
