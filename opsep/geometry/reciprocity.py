"""Which trace stands for any station and offset of a grid: itself, its reciprocal, or the nearest at that offset."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Shots = Mapping[int, NDArray]
"""For each station that has a shot, the number of its trace at each offset of a grid, or −1."""

Pair = tuple[int, int]
"""The line of the shots and that of the receivers."""


class TraceIndex:
    """Numbered traces on a grid of stations and `offsets`, both in stations.

    Each pair of lines has several sets of `shots`, the most trusted first: those that were fired, then estimated ones.
    """

    def __init__(self, offsets: NDArray, shots: Mapping[Pair, list[Shots]]) -> None:
        self._offsets, self._ranks = offsets, max(map(len, shots.values()))
        self._tables = {
            (pair, rank): (np.array(list(some)), np.stack(list(some.values())))
            for pair, sets in shots.items()
            for rank, some in enumerate(sets)
            if some
        }

    def lines_joined_to(self, line: int) -> set[int]:
        """The lines that have receivers for this one's shots, or shots for its receivers."""
        return {b if a == line else a for (a, b), _ in self._tables if line in (a, b)}

    def recorded_offsets(self, line: int, cable: int) -> NDArray:
        """The magnitudes of the offsets that some fired shot has between these two lines."""
        tables = [self._tables[pair, 0][1] for pair in ((line, cable), (cable, line)) if (pair, 0) in self._tables]
        return np.unique(abs(self._offsets[(np.concatenate(tables) >= 0).any(axis=0)]))

    def common_offset(self, line: int, cable: int, offset: int, shots: NDArray, ranks: int | None = None) -> NDArray:
        """For `shots` at any stations, the nearest traces of one offset, as they are or by reciprocity.

        Failing both, the opposite offset at the same midpoint stands in. Only the first `ranks` sets are searched.
        """
        for direct, reciprocal in (((line, cable), (cable, line)), ((cable, line), (line, cable))):
            found = [
                (stations + shift, rows)
                for rank in range(ranks or self._ranks)
                for pair, at, shift in ((direct, offset, 0), (reciprocal, -offset, -offset))
                for stations, rows in [self._at(pair, rank, at)]
            ]
            if any(len(rows) for _, rows in found):
                break
        stations, first = np.unique(np.concatenate([stations for stations, _ in found]), return_index=True)
        # Of two that are equally near, the inner one is taken, so that it does not matter which way the line runs.
        place = np.interp(shots, stations, np.arange(len(stations)))
        nearest = np.where(2 * place < len(stations) - 1, np.floor(place + 0.5), np.ceil(place - 0.5)).astype(int)
        return np.concatenate([rows for _, rows in found])[first[nearest]]

    def _at(self, pair: Pair, rank: int, offset: int) -> tuple[NDArray, NDArray]:
        """The stations whose shots in one set have this offset, and the numbers of those traces."""
        if (pair, rank) not in self._tables or not self._offsets[0] <= offset <= self._offsets[-1]:
            return np.zeros(0, int), np.zeros(0, int)
        stations, table = self._tables[pair, rank]
        rows = table[:, offset - self._offsets[0]]
        return stations[rows >= 0], rows[rows >= 0]


def widened_spread(count: int, extra: int) -> NDArray:
    """Trace numbers (shot, receiver) for a fixed spread of `count` stations with `extra` receivers at each end.

    Each added trace is the nearest recorded one that has its offset, or −1 if none has.
    """
    receiver = np.arange(-extra, count + extra)
    inside = np.clip(receiver, 0, count - 1)
    shot = np.arange(count)[:, None] + inside - receiver
    return np.where((shot >= 0) & (shot < count), shot * count + inside, -1)
