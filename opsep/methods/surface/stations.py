"""From source and receiver positions to the grid of stations and lines that SRME sums over."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from opsep.errors import GeometryError

BLOCK = 64
"""The most shots that are predicted together."""

APERTURE = 14
"""How many stations beyond the source and the receiver a towed survey's multiples bounce, unless the user says."""

_GATHERS = 64e6  # samples in the complete gathers of such shots. The prediction holds six copies, which is 1.5 GB
_BEYOND = 7  # offsets that are added past the end of a cable, for the sum to fade out over
SAMPLED_SHOTS = 64  # are enough to measure the spread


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

    def __str__(self) -> str:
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

    @property
    def beyond(self) -> tuple[int, int]:
        """How many offsets are added before the least and after the greatest."""
        return _BEYOND * (self.nearest <= -20), _BEYOND * (self.farthest >= 20)

    def offsets(self, aperture: float | None) -> NDArray:
        """The offsets of a complete gather: those recorded, and `aperture` metres on each side of zero.

        By default that is the whole cable, since a multiple may bounce wherever a trace reaches.
        """
        reach = max(self.beyond[0] - self.nearest, self.farthest + self.beyond[1])
        extra = reach if aperture is None else min(round(aperture / self.dx), reach)
        return np.arange(min(self.nearest - self.beyond[0], -extra), max(self.farthest + self.beyond[1], extra) + 1)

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
        stations = np.unique(self.station[wanted])
        parts = np.array_split(stations, -(-len(stations) // self.block_size(aperture, samples)))
        return [wanted[np.isin(self.station[wanted], part)] for part in parts]


def locate(sources: NDArray, receivers: NDArray, layered: bool = False) -> Stations:
    """The grid for positions (trace, 2) in metres, in any order and at any azimuth."""
    steps = receivers - sources
    if not steps.any():
        raise GeometryError("every receiver is at its source: SRME needs prestack traces with their offsets")
    positions, shot = np.unique(sources @ [1, 1j], return_inverse=True)
    order = np.argsort(shot, kind="stable")
    gathers = np.split(order, np.cumsum(np.bincount(shot))[:-1])
    gathers = [g for g in gathers if len(g) >= 4]
    spreads = [np.unique(steps[g] @ [1, 1j]) for g in gathers[:: -(-len(gathers) // SAMPLED_SHOTS) or 1]]
    spreads = [spread for spread in spreads if len(spread) >= 4]
    if not spreads:
        raise GeometryError(
            "no source position has four receiver positions or more: SRME needs whole shot gathers, "
            "with the same source coordinates on every trace of a shot"
        )
    along_cables = _cable_direction(spreads)
    dx, dy = _spacings([spread / along_cables for spread in spreads])
    inline = _sail_direction(positions, along_cables)
    positions, step = positions / inline, steps @ [1, 1j] / inline

    x = (positions.real - positions.real.min()) / dx
    station = np.rint(x - _phase(x)).astype(np.int64)[shot]
    if dy:
        offset = step.real / dx
        line, cable, towed = _lines(positions.imag[shot], step.imag, dy)
        excess = step.imag**2 - np.square(dy * (cable - line))
        if towed:
            line, cable = _sail_lines(positions, dy)[shot], _cables(step, shot, dy)
    else:
        offset = np.copysign(abs(step), step.real) / dx
        line = cable = np.zeros(len(shot), np.int64)
        excess, towed = np.zeros(len(shot)), False
    nearest, farthest = int(np.floor(offset.min() + 0.05)), int(np.ceil(offset.max() - 0.05))
    stations = Stations(
        inline,
        dx,
        dy,
        nearest,
        farthest,
        shot,
        station,
        offset,
        line,
        cable,
        excess,
        positions[shot],
        positions[shot] + step,
        towed,
    )
    _check(stations, positions, layered)
    return stations


def _plane(points: NDArray) -> NDArray:
    return np.column_stack([points.real, points.imag])


def _phase(values: NDArray) -> float:
    """The shift that brings `values` closest to whole numbers."""
    return float(np.angle(np.exp(2j * np.pi * values).sum()) / (2 * np.pi))


def _cable_direction(spreads: list[NDArray]) -> complex:
    """From each receiver to its nearest neighbour, as a unit complex number; x if the grid is square."""
    pairs = [(s, KDTree(_plane(s)).query(_plane(s), 3)) for s in spreads]
    steps = np.concatenate([(s[:, None] - s[index[:, 1:]]).ravel() for s, (_, index) in pairs])
    steps = steps[abs(steps) < 1.3 * np.median(abs(steps))]
    doubled = np.mean(np.square(steps / abs(steps)))
    return complex(np.exp(0.5j * np.angle(doubled))) if abs(doubled) > 0.6 else 1


def _sail_direction(shots: NDArray, cables: complex) -> complex:
    """The sum of the steps from each shot to the next ahead. Cables feather, so theirs is only a guide."""
    _, index = KDTree(_plane(shots)).query(_plane(shots), range(1, min(len(shots), 16) + 1))
    steps = (shots[index] - shots[:, None]) / cables
    ahead = abs(steps.imag) < 0.4 * steps.real
    total = steps[np.arange(len(shots)), ahead.argmax(axis=1)][ahead.any(axis=1)].sum()
    return complex(cables * total / abs(total)) if total else cables


def _spacings(spreads: list[NDArray]) -> tuple[float, float]:
    """Between receivers, and between cables (zero for one cable), in the cables' own frame."""
    nearest = np.concatenate([KDTree(_plane(s)).query(_plane(s), [2])[0].ravel() for s in spreads])
    rough, along, across = np.median(nearest), [], []
    for spread in spreads:
        spread = spread[np.argsort(spread.imag)]
        cables = np.split(spread, np.flatnonzero(np.diff(spread.imag) > 0.7 * rough) + 1)
        along += [abs(np.diff(np.sort_complex(cable))) for cable in cables]
        across.append(np.diff([cable.imag.mean() for cable in cables]))

    def typical(gaps: NDArray) -> float:
        """A mean, as coordinates are often rounded, of the gaps that do not span a missing one."""
        usual = np.quantile(gaps, 0.3, method="lower")
        return float(gaps[abs(gaps - usual) <= 0.3 * usual].mean())

    if not sum(map(len, along)):
        raise GeometryError("the receivers of a shot do not lie along cables: check their coordinates")
    several = np.median([len(gaps) for gaps in across]) >= 1 or max(map(len, across)) >= 4
    return typical(np.concatenate(along)), typical(np.concatenate(across)) if several else 0.0


def _lines(source_y: NDArray, offset_y: NDArray, dy: float) -> tuple[NDArray, NDArray, bool]:
    """The lines, laid along the cables, that are nearest each source and each receiver, and whether they will not do.

    They do if there are three or more, the sources lie on them, and few between those have no source.
    """
    cable = (source_y + offset_y - source_y.min()) / dy
    line, cable = cable - _phase(cable) - offset_y / dy, cable - _phase(cable)
    astray, sailed = np.median(abs(line - np.rint(line))), np.unique(np.rint(line))
    towed = astray > 0.15 or len(sailed) < max(3, 0.8 * (np.ptp(sailed) + 1))
    return np.rint(line).astype(np.int64), np.rint(cable).astype(np.int64), bool(towed)


def _sail_lines(shots: NDArray, dy: float) -> NDArray:
    """For each shot, the middle of its boat's track in cable spacings. Flip-flop guns share one."""
    order = np.argsort(shots.imag)
    track = np.empty(len(shots), np.int64)
    for members in np.split(order, np.flatnonzero(np.diff(shots.imag[order]) > 0.9 * dy) + 1):
        track[members] = np.rint((shots.imag[members].mean() - shots.imag.min()) / dy)
    return track


def _cables(step: NDArray, shot: NDArray, dy: float) -> NDArray:
    """Which cable of its shot each receiver is on, counted from one side, however the spread feathers or bends."""
    cable = np.zeros(len(step), np.int64)
    for rows in group(np.arange(len(step)), shot):
        x, y = step.real[rows], step.imag[rows]
        _, nearest = KDTree(np.c_[x, y]).query(np.c_[x, y], [min(2, len(rows))])
        along = step[rows][nearest[:, 0]] - step[rows]
        if (inline := abs(along.imag) < 0.5 * abs(along.real)).sum() > 2 and np.ptp(x[inline]):
            slopes = np.polynomial.Polynomial.fit(x[inline], along.imag[inline] / along.real[inline], 1)
            y = y - slopes.integ()(x)
        cable[rows] = np.rint((y - y.min()) / dy - _phase((y - y.min()) / dy))
    return cable


def _check(stations: Stations, shots: NDArray, layered: bool) -> None:
    gap, reach = stations.dx * abs(stations.offset).min(), stations.dx * abs(stations.offset).max()
    if gap > 0.5 * reach:
        raise GeometryError(
            f"offsets run from {gap:,.0f} to {reach:,.0f} m, so every recorded multiple bounces where nothing "
            "was recorded: SRME needs a near offset under half the far one. Use the Radon demultiple"
        )
    if reach > 1e5 * stations.dx:
        raise GeometryError(f"an offset is {reach:,.0f} m, with receivers {stations.dx:g} m apart: mend its header")
    if stations.dy:
        if layered:
            raise GeometryError("the layered form is for one cable, and these shots have several")
    elif not layered:
        aside = abs(np.diff(shots.imag[np.argsort(shots.real)]))
        if aside.size and np.quantile(aside, 0.75) > max(4 * stations.dx, 0.1 * reach):
            raise GeometryError(
                f"each shot has one cable, but neighbouring shots lie up to {aside.max():,.0f} m to the side "
                "of each other: check their coordinates"
            )
    spacings = np.concatenate(
        [np.diff(np.unique(stations.station[stations.line == n])) for n in np.unique(stations.line)]
    )
    if not layered and spacings.size and np.median(spacings) * stations.dx > 0.5 * reach:
        raise GeometryError(
            f"shots are {np.median(spacings) * stations.dx:,.0f} m apart and the far offset is {reach:,.0f} m, so "
            "too few lie along a spread to sum over: ask for the layered form, which needs no neighbours"
        )


def group(rows: NDArray, *keys: NDArray) -> list[NDArray]:
    """`rows` split where any key changes, in the keys' order. Within a group they keep their own."""
    rows = rows[np.lexsort([key[rows] for key in reversed(keys)])]
    changes = np.any([np.diff(key[rows]) for key in keys], axis=0)
    return np.split(rows, np.flatnonzero(changes) + 1) if len(rows) else []
