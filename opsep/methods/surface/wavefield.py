"""The wavefield that SRME needs, at every station and offset, from the traces that were recorded."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.gathers.band import Band
from opsep.methods.recorder import Recorder
from opsep.methods.surface import far_offsets, near_offsets
from opsep.methods.surface.crossline import WATER_VELOCITY
from opsep.methods.surface.stations import Stations, group
from opsep.operators.resampling import Resampling
from opsep.operators.streamer_convolution import Blends
from opsep.resources.memory import require_memory
from opsep.resources.scratch import Scratch

_SAMPLES = 2**20  # of midpoint gathers that are extrapolated at a time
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


class Traces(Protocol):
    """An array of traces, or something that makes those of one shot when asked."""

    def __getitem__(self, rows: NDArray, /) -> NDArray: ...


@dataclass(frozen=True, eq=False)
class _Gathers:
    """The `rows` of the store that the shots of one line recorded on one cable, at whole offsets from `first` on."""

    stations: NDArray
    rows: NDArray
    first: int

    def at(self, offset: int) -> tuple[NDArray, NDArray]:
        """The stations that have this offset, and their rows."""
        i = offset - self.first
        if not 0 <= i < self.rows.shape[1]:
            return self.stations[:0], self.rows[:0, 0]
        return self.stations[known := self.rows[:, i] >= 0], self.rows[known, i]


class Wavefield:
    """Recorded traces, read as gathers at any station of one line with receivers on another."""

    def __init__(self, recorder: Recorder, traces: Traces, stations: Stations, dt: float, band: Band) -> None:
        self._recorder, self._dx, self._dt, self._band = recorder, stations.dx, dt, band
        self._recorded: dict[tuple[int, int], _Gathers] = {}
        self._near: dict[bytes, NDArray] = {}
        (behind, ahead), store = stations.beyond, None
        offsets = np.arange(stations.nearest - behind, stations.farthest + ahead + 1)
        for rows in group(np.arange(len(stations.shot)), stations.line, stations.cable):
            shots = group(rows[np.argsort(stations.offset[rows], kind="stable")], stations.shot)
            numbers = np.full((len(shots), len(offsets)), -1)
            for own, shot in zip(numbers, shots, strict=True):
                given, excess = stations.offset[shot], stations.excess[shot]
                regular, known = move_offsets(traces[shot], given, offsets, stations.dx, dt, before=excess)
                for side, count in ((-1, behind), (1, ahead)):
                    _continue(regular[::side], known[::side], count, 1 / (band.dominant * dt))
                store = Scratch(regular.shape[1], regular.dtype) if store is None else store
                own[known] = store.append(regular[known])
            where = stations.station[[shot[0] for shot in shots]]
            pair = int(stations.line[rows[0]]), int(stations.cable[rows[0]])
            self._recorded[pair] = _Gathers(where, numbers, int(offsets[0]))
        assert store is not None
        self._store = store

    def lines_joined_to(self, line: int) -> set[int]:
        """The lines that have receivers for this one's shots, or shots for its receivers."""
        return {b if a == line else a for a, b in self._recorded if line in (a, b)}

    def gap(self, line: int, cable: int, offsets: NDArray) -> NDArray:
        """Which `offsets` are nearer than any that was recorded."""
        return abs(offsets) < self._recorded_offsets(line, cable).min(initial=2**30)

    def gathers(self, line: int, cable: int, shots: NDArray, offsets: NDArray) -> NDArray:
        """(shot, offset, time) for shots at any stations."""
        shape = len(shots), len(offsets), self._store.width
        require_memory(
            5 * np.prod(shape, dtype=float) * self._store.dtype.itemsize,
            "the gathers of a run of shots",
            "resample, or drop far offsets",
        )
        return _evaluated(self.blends(line, cable, shots, offsets))

    def blends(self, line: int, cable: int, shots: NDArray, offsets: NDArray, within: NDArray | None = None) -> Blends:
        """The `gathers`, as a table over the stored traces. Receivers not `within` some range are left zero."""
        recorded = self._recorded_offsets(line, cable)
        result = self._common_offsets(
            line, cable, np.broadcast_to(shots, (len(offsets), len(shots))), offsets, recorded
        )
        for parity in (0, 1):  # of the offsets that share midpoints
            (gap,) = np.nonzero(self.gap(line, cable, offsets) & (offsets % 2 == parity))
            fitted = recorded[recorded % 2 == parity][: near_offsets.TRACES]
            if gap.size and fitted.size:
                doubled, midpoint = np.unique(2 * shots[:, None] + offsets[gap], return_inverse=True)
                missing, column = np.unique(abs(offsets[gap]), return_inverse=True)
                near = self._extrapolated(line, cable, doubled, fitted, missing)
                result.first[:, gap] = result.second[:, gap] = near[midpoint, column]
        if within is not None:
            result.first[~np.isin(shots[:, None] + offsets, within)] = -1
        return result

    def corrected(self, blends: Blends, columns: NDArray, corrections: NDArray, nearest: NDArray) -> Blends:
        """`blends` with ``corrections[nearest[station]]`` added to those `columns`, which must not be mixtures."""
        for i, column in enumerate(columns):
            (stations,) = np.nonzero(blends.first[:, column] >= 0)
            pairs, which = np.unique(
                np.c_[blends.first[stations, column], nearest[stations]], axis=0, return_inverse=True
            )
            rows = self._store.append(self._store[pairs[:, 0]] + corrections[pairs[:, 1], i])
            blends.first[stations, column] = blends.second[stations, column] = rows[which.ravel()]
        return blends

    def _extrapolated(self, line: int, cable: int, doubled: NDArray, fitted: NDArray, missing: NDArray) -> NDArray:
        """Rows (midpoint, offset) for the `missing` offsets. Midpoints with the same traces are done once."""
        sides = [
            self._common_offsets(line, cable, (doubled - side * fitted[:, None]) // 2, side * fitted, fitted)
            for side in ((1,) if line == cable else (1, -1))
        ]
        tables = np.concatenate([part for side in sides for part in side[1:]], axis=1, dtype=float)
        keys = [table.tobytes() + missing.tobytes() for table in tables]
        new = list({key: i for i, key in enumerate(keys) if key not in self._near}.values())
        step = max(_SAMPLES // (len(fitted) * self._store.width), 1)
        for some in (new[start : start + step] for start in range(0, len(new), step)):
            gathers = np.mean([[side.gather(i) for i in some] for side in sides], axis=0)
            near = near_offsets.extrapolate(
                self._recorder, gathers, self._dx * fitted, self._dx * missing, self._dt, self._band
            )
            self._near.update(zip((keys[i] for i in some), self._store.append(near), strict=True))
        return np.stack([self._near[key] for key in keys])

    def _recorded_offsets(self, line: int, cable: int) -> NDArray:
        pairs = [self._recorded[pair] for pair in ((line, cable), (cable, line)) if pair in self._recorded]
        return np.unique([abs(g.first + i) for g in pairs for i in np.flatnonzero(g.rows.max(axis=0) >= 0)]).astype(int)

    def _common_offsets(self, line: int, cable: int, shots: NDArray, offsets: NDArray, recorded: NDArray) -> Blends:
        """For `shots` (offset, shot): zero at offsets that were not `recorded`."""
        shape = shots.shape[::-1]
        result = Blends(self._store, np.full(shape, -1), np.full(shape, -1), np.zeros(shape, self._store.dtype))
        for i in np.flatnonzero(np.isin(abs(offsets), recorded)):
            result.first[:, i], result.second[:, i], result.share[:, i] = self._common_offset(
                line, cable, offsets[i], shots[i]
            )
        return result

    def _common_offset(self, line: int, cable: int, offset: int, shots: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Traces as recorded or by reciprocity, interpolated between shots, and copied beyond the last.

        Failing both, the opposite offset at the same midpoint stands in.
        """
        for pairs in (((line, cable), (cable, line)), ((cable, line), (line, cable))):
            found = []
            if pairs[0] in self._recorded:
                found.append(self._recorded[pairs[0]].at(offset))
            if pairs[1] in self._recorded:
                stations, rows = self._recorded[pairs[1]].at(-offset)
                found.append((stations - offset, rows))
            if any(len(stations) for stations, _ in found):
                break
        stations, first = np.unique(np.concatenate([stations for stations, _ in found]), return_index=True)
        rows = np.concatenate([rows for _, rows in found])[first]

        above = np.minimum(np.searchsorted(stations, shots), len(stations) - 1)
        below = np.maximum(above - (stations[above] > shots), 0)
        gap = stations[above] - stations[below]
        share = np.where(gap > 0, (shots - stations[below]) / np.maximum(gap, 1), 0)
        return rows[below], rows[above], np.where(gap > _MISSING_SHOTS + 1, np.rint(share), share)


def _evaluated(blends: Blends) -> NDArray:
    gathers = np.empty((len(blends.first), *(first := blends.gather(0)).shape), first.dtype)
    for i in range(len(gathers)):
        gathers[i] = blends.gather(i)
    return gathers


def _continue(gather: NDArray, known: NDArray, count: int, period: float) -> None:
    """Fill the end of a gather, if the cable reaches to within a trace of its last `count` offsets."""
    end = int(np.flatnonzero(known).max(initial=0)) + 1
    reaches = count and 0 < len(gather) - end <= count + 1 and end >= far_offsets.FITTED
    if reaches and known[end - far_offsets.FITTED : end].all():
        gather[end:], known[end:] = far_offsets.continued(gather[:end], len(gather) - end, period), True
