"""The wavefield that SRME needs, at every station and offset, from the traces that were recorded."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.gathers.band import Band
from opsep.limits import require_memory
from opsep.methods.surface import near_offsets
from opsep.methods.surface.crossline import WATER_VELOCITY
from opsep.methods.surface.stations import Stations, group
from opsep.methods.workings import Workings
from opsep.operators.resampling import Resampling

_ON_GRID = 0.05  # of a station: nearer than this, a trace is taken as it is
_DEAD_CHANNELS = 4  # in a row, that are bridged within their gather
_MISSING_SHOTS = 8  # in a row, that are bridged at each offset. Across more, the nearest trace is copied


def move_offsets(
    gather: NDArray,
    given: NDArray,
    wanted: NDArray,
    dx: float,
    dt: float,
    *,
    before: ArrayLike = 0.0,
    after: ArrayLike = 0.0,
) -> tuple[NDArray, NDArray]:
    """The traces at the `wanted` offsets, and which of those the `given` ones, ascending, come near.

    Offsets are in stations. Each trace is a blend of its two neighbours, moved as a water-borne
    hyperbola would move. `before` and `after` (m²) add to the squared offsets, given and wanted.
    """
    before, after = np.broadcast_to(before, given.shape), np.broadcast_to(after, wanted.shape)
    above = np.minimum(np.searchsorted(given, wanted), len(given) - 1)
    below = np.maximum(above - (given[above] > wanted), 0)
    nearest = np.where(abs(given[above] - wanted) < abs(given[below] - wanted), above, below)
    distance, gap = abs(given[nearest] - wanted), given[above] - given[below]
    blend = (distance > _ON_GRID) & (gap > 0) & (gap < _DEAD_CHANNELS + 1.5) & (given[above] * given[below] >= 0)
    covered = blend | (distance <= 0.5 + _ON_GRID)

    def moved(source: NDArray, rows: NDArray) -> NDArray:
        start = (np.square(dx * given[source]) + before[source])[:, None] / (WATER_VELOCITY * dt) ** 2
        end = np.maximum(np.square(dx * wanted[rows]) + after[rows], 0)[:, None] / (WATER_VELOCITY * dt) ** 2
        t = np.arange(gather.shape[1])
        where = t + np.sqrt(np.maximum(np.maximum(t**2, end) + start - end, 0)) - np.maximum(t, np.sqrt(end))
        return Resampling(where, (), gather.dtype, "moveout") @ gather[source]

    result = np.zeros((len(wanted), gather.shape[1]), gather.dtype)
    exact = (distance <= _ON_GRID) & (abs(before[nearest] - after) < dx**2)
    result[exact] = gather[nearest[exact]]
    if (lone := covered & ~exact & ~blend).any():
        result[lone] = moved(nearest[lone], lone)
    if blend.any():
        share = ((wanted - given[below])[blend] / gap[blend])[:, None]
        result[blend] = (1 - share) * moved(below[blend], blend) + share * moved(above[blend], blend)
    return result, covered


@dataclass(frozen=True, eq=False)
class _Gathers:
    """What the shots of one line recorded on one cable, at whole offsets from `first` on."""

    stations: NDArray
    traces: NDArray
    known: NDArray
    first: int

    def at(self, offset: int) -> tuple[NDArray, NDArray]:
        """The stations that have this offset, and their traces."""
        i = offset - self.first
        if not 0 <= i < self.known.shape[1]:
            return self.stations[:0], self.traces[:0, 0]
        return self.stations[self.known[:, i]], self.traces[self.known[:, i], i]


class Wavefield:
    """Recorded traces, read as gathers at any station of one line with receivers on another."""

    def __init__(self, workings: Workings, traces: NDArray, stations: Stations, dt: float, band: Band) -> None:
        self._workings, self._dx, self._dt, self._band = workings, stations.dx, dt, band
        self._blank = np.zeros_like(traces[0])
        self._recorded: dict[tuple[int, int], _Gathers] = {}
        offsets = np.arange(stations.nearest, stations.farthest + 1)
        live = np.flatnonzero(traces.any(axis=1))
        for rows in group(live, stations.line, stations.cable):
            shots = group(rows[np.argsort(stations.offset[rows], kind="stable")], stations.shot)
            self._require(len(shots) * len(offsets))
            regular = np.empty((len(shots), len(offsets), traces.shape[1]), traces.dtype)
            known = np.empty(regular.shape[:2], bool)
            for i, shot in enumerate(shots):
                given, excess = stations.offset[shot], stations.excess[shot]
                regular[i], known[i] = move_offsets(traces[shot], given, offsets, stations.dx, dt, before=excess)
            where = stations.station[[shot[0] for shot in shots]]
            pair = int(stations.line[rows[0]]), int(stations.cable[rows[0]])
            self._recorded[pair] = _Gathers(where, regular, known, stations.nearest)

    def lines_joined_to(self, line: int) -> set[int]:
        """The lines that have receivers for this one's shots, or shots for its receivers."""
        return {b if a == line else a for a, b in self._recorded if line in (a, b)}

    def gathers(
        self, line: int, cable: int, shots: NDArray, offsets: NDArray, within: NDArray | None = None
    ) -> NDArray:
        """(shot, offset, time) for shots at any stations. Receivers not `within` some range are left zero."""
        self._require(len(shots) * len(offsets))
        result = np.zeros((len(shots), len(offsets), len(self._blank)), self._blank.dtype)
        recorded = self._recorded_offsets(line, cable)
        for i, offset in enumerate(offsets):
            if abs(offset) in recorded:
                rows = slice(None) if within is None else np.isin(shots + offset, within)
                result[rows, i] = self._common_offset(line, cable, offset, shots[rows])

        for parity in (0, 1):  # of the offsets that share midpoints
            (gap,) = np.nonzero((abs(offsets) < recorded.min(initial=2**30)) & (offsets % 2 == parity))
            fitted = recorded[recorded % 2 == parity][: near_offsets.TRACES]
            if not (gap.size and fitted.size):
                continue
            doubled, midpoint = np.unique(2 * shots[:, None] + offsets[gap], return_inverse=True)
            missing, column = np.unique(abs(offsets[gap]), return_inverse=True)
            sides = [
                np.stack([self._common_offset(line, cable, h, (doubled - h) // 2) for h in side * fitted], axis=1)
                for side in ((1,) if line == cable else (1, -1))
            ]
            near = near_offsets.extrapolate(
                self._workings, np.mean(sides, axis=0), self._dx * fitted, self._dx * missing, self._dt, self._band
            )
            result[:, gap] = near[midpoint, column]
        return result

    def _require(self, traces: int) -> None:
        require_memory(3 * traces * self._blank.nbytes, "the gathers under one spread", "resample, or drop far offsets")

    def _recorded_offsets(self, line: int, cable: int) -> NDArray:
        pairs = [self._recorded[pair] for pair in ((line, cable), (cable, line)) if pair in self._recorded]
        return np.unique([abs(g.first + i) for g in pairs for i in np.flatnonzero(g.known.any(axis=0))]).astype(int)

    def _common_offset(self, line: int, cable: int, offset: int, shots: NDArray) -> NDArray:
        """Traces as recorded or by reciprocity, interpolated between shots, and copied beyond the last.

        Failing both, the opposite offset at the same midpoint stands in.
        """
        for pairs in (((line, cable), (cable, line)), ((cable, line), (line, cable))):
            found = []
            if pairs[0] in self._recorded:
                found.append(self._recorded[pairs[0]].at(offset))
            if pairs[1] in self._recorded:
                stations, traces = self._recorded[pairs[1]].at(-offset)
                found.append((stations - offset, traces))
            if any(len(stations) for stations, _ in found):
                break
        stations, first = np.unique(np.concatenate([stations for stations, _ in found]), return_index=True)
        traces = np.concatenate([traces for _, traces in found])

        above = np.minimum(np.searchsorted(stations, shots), len(stations) - 1)
        below = np.maximum(above - (stations[above] > shots), 0)
        gap = stations[above] - stations[below]
        share = np.where(gap > 0, (shots - stations[below]) / np.maximum(gap, 1), 0)
        share = np.where(gap > _MISSING_SHOTS + 1, np.rint(share), share).astype(traces.dtype)[:, None]
        return (1 - share) * traces[first[below]] + share * traces[first[above]]
