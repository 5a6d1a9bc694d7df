"""The grid of stations and lines that SRME sums over, and the runs of shots that it takes at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

BLOCK = 64
"""The most shots that are predicted together."""

APERTURE = 14
"""How many stations beyond the source and the receiver a towed survey's multiples bounce, unless the user says."""

_GATHERS = 64e6  # samples in the complete gathers of such shots. The prediction holds six copies, which is 1.5 GB
_SECTION = 4096  # traces of a section that are predicted together


@dataclass(frozen=True, eq=False)
class Stations:
    """Where traces lie. Stations are `dx` apart inline, and lines `dy` apart; 2-D data are all on line 0.

    The arrays have one entry a trace.
    """

    inline: complex
    """The direction of the lines, as a unit x + iy."""
    dx: float
    dy: float
    nearest: int
    """The survey's least signed offset in stations, rounded down; `farthest` is its greatest, rounded up."""
    farthest: int
    shot: NDArray
    station: NDArray
    """Of the shot."""
    offset: NDArray
    """Inline, in stations, signed and not rounded."""
    line: NDArray
    """Of the shot; `cable` is that of the receiver."""
    cable: NDArray
    excess: NDArray
    """By how much the squared crossline offset exceeds that between the two lines, in m²."""
    source: NDArray
    """In metres, as inline + i crossline. So is `receiver`."""
    receiver: NDArray
    towed: bool = False
    """Whether it is 3-D without a source line along each cable. `cable` then counts from the boat's track."""
    is_section: bool = False
    """Whether each trace is a shot of its own, at one offset, as in a stack or a single-channel profile."""

    def __str__(self) -> str:
        if self.is_section:
            return f"a section at an offset of {self.dx * self.offset.mean():,.0f} m"
        cables = f"3-D{' as towed' * self.towed}, cables {self.dy:.4g} m apart" if self.dy else "2-D"
        near, far = self.dx * abs(self.offset).min(), self.dx * abs(self.offset).max()
        return f"{cables}, receivers {self.dx:.4g} m apart, offsets of {near:,.0f} to {far:,.0f} m"

    def take(self, traces: NDArray) -> "Stations":
        """The same grid with some of the traces."""
        names = ("shot", "station", "offset", "line", "cable", "excess", "source", "receiver")
        return replace(self, **{name: getattr(self, name)[traces] for name in names})

    def mirrored(self) -> "Stations":
        """A 2-D line with each receiver on the other side of its source."""
        ends = {"nearest": -self.farthest, "farthest": -self.nearest}
        return replace(self, offset=-self.offset, receiver=2 * self.source - self.receiver, **ends)  # type: ignore[arg-type]

    def offsets(self, aperture: float | None) -> NDArray:
        """The offsets of a complete gather: those recorded, and `aperture` metres on each side of zero.

        By default that is the whole cable, since a multiple may bounce wherever a trace reaches.
        """
        reach = max(-self.nearest, self.farthest)
        extra = reach if aperture is None else min(round(aperture / self.dx), reach)
        return np.arange(min(self.nearest, -extra), max(self.farthest, extra) + 1)

    @property
    def width(self) -> int:
        """How many lines the outermost cable is from its source."""
        if self.towed:
            return int(np.ceil(abs((self.receiver - self.source).imag).max() / self.dy))
        return int(abs(self.cable - self.line).max())

    def extent(self, traces: NDArray) -> tuple[int, int]:
        """The least and the greatest offset of some `traces` and of their sources, in whole stations."""
        return int(np.floor(self.offset[traces].min(initial=0))), int(np.ceil(self.offset[traces].max(initial=0)))

    def reach(self, aperture: float | None, traces: NDArray) -> tuple[int, int]:
        """The first and last station, counted from a shot, whose shots the prediction of some `traces` reads."""
        margin = 16 + int(abs(self.offset).min())  # for interpolation, and the near offsets' midpoints
        if self.towed:
            first, last = self.extent(traces)
            margin += APERTURE if aperture is None else round(aperture / self.dx)
        else:
            first, last = self.offsets(aperture)[[0, -1]]
        return first - margin, last + margin

    def runs(self, wanted: NDArray, aperture: float | None) -> Iterator[tuple[NDArray, NDArray]]:
        """Runs of shots on one line: their `wanted` traces, and every trace that predicting them reads.

        A run is as long as the stretch that one shot reads, so that each trace is prepared about twice.
        """
        if self.is_section:
            parts = np.array_split(np.arange(len(wanted)), -(-len(wanted) // _SECTION))
            yield from ((part[wanted[part]], part) for part in parts if wanted[part].any())
            return
        width = self.width
        for line in np.unique(self.line[wanted]):
            near = np.flatnonzero(abs(self.line - line) <= 2 * width + self.towed)
            near = near[np.argsort(self.station[near], kind="stable")]
            stations, mine = self.station[near], wanted[near] & (self.line[near] == line)
            shots, (behind, ahead) = np.unique(stations[mine]), self.reach(aperture, near[mine])
            longest = max(ahead - behind, BLOCK)
            for stretch in np.split(shots, np.flatnonzero(np.diff(shots) > BLOCK) + 1):
                for run in np.array_split(stretch, min(len(stretch), -(-(np.ptp(stretch) + 1) // longest))):
                    part = slice(*np.searchsorted(stations, [run[0] + behind, run[-1] + ahead + 1]))
                    inside = mine[part] & (stations[part] >= run[0]) & (stations[part] <= run[-1])
                    yield np.sort(near[part][inside]), np.sort(near[part])

    def block_size(self, aperture: float | None, samples: int) -> int:
        """How many shots are predicted together, if their traces have so many `samples`."""
        traces = np.bincount(self.shot).max() if self.towed else len(self.offsets(aperture))
        return int(np.clip(_GATHERS // (traces * samples), 1, BLOCK))

    def blocks(self, wanted: NDArray, aperture: float | None, samples: int) -> list[NDArray]:
        """The `wanted` traces of one run, parted into the shots that are predicted together."""
        if self.is_section:
            return [wanted]
        stations = np.unique(self.station[wanted])
        parts = np.array_split(stations, -(-len(stations) // self.block_size(aperture, samples)))
        return [wanted[np.isin(self.station[wanted], part)] for part in parts]


def group(rows: NDArray, *keys: NDArray) -> list[NDArray]:
    """`rows` split where any key changes, in the keys' order. Within a group they keep their own."""
    rows = rows[np.lexsort([key[rows] for key in reversed(keys)])]
    changes = np.any([np.diff(key[rows]) for key in keys], axis=0)
    return np.split(rows, np.flatnonzero(changes) + 1) if len(rows) else []
