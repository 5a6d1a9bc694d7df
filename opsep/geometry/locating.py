"""From source and receiver positions to the grid of stations and lines."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from opsep.errors import GeometryError
from opsep.geometry.stations import Stations, group

SAMPLED_SHOTS = 64
"""So many are enough to measure the spread."""

_ONE_OFFSET = 0.2  # of the usual offset: how far a lone hydrophone's may wander as it is towed


def is_one_offset(offsets: NDArray) -> bool:
    """Whether some distances from source to receiver are all the same, or all zero."""
    return bool(np.ptp(offsets) <= _ONE_OFFSET * np.median(offsets))


def is_section(sources: NDArray, receivers: NDArray) -> bool:
    """Whether the traces at these positions (trace, 2) all have one offset, such as zero, and each has its own source.

    Some may share both their source and their receiver, as they do between the satellite fixes of a profile.
    """
    if not is_one_offset(np.hypot(*(receivers - sources).T)):
        return False
    shots, pairs = (len(np.unique(positions, axis=0)) for positions in (sources, np.c_[sources, receivers]))
    return len(sources) == 1 or (shots > 1 and pairs < 1.5 * shots)


def locate_section(sources: NDArray, receivers: NDArray) -> Stations:
    """The `Stations` of a section. Its traces are taken to lie along a line in their own order."""
    numbers, offset = np.arange(len(sources)), np.hypot(*(receivers - sources).T)
    along = np.r_[0, np.hypot(*np.diff(sources, axis=0).T).cumsum()].astype(complex)
    dx, zeros = float(along[-1].real) / max(len(along) - 1, 1) or 1.0, np.zeros_like(numbers)
    return Stations(
        1, dx, 0.0, 0, 0, numbers, numbers, offset / dx, zeros, zeros, zeros, along, along + offset, is_section=True
    )


def locate(sources: NDArray, receivers: NDArray, layered: bool = False) -> Stations:
    """Find the grid of stations and lines on which some shots lie.

    Parameters
    ----------
    sources, receivers : ndarray
        (trace, 2) in metres, in any order and at any azimuth.
    layered : bool
        Each shot is to be convolved with itself, so the shots need not be near one another.

    Raises
    ------
    GeometryError
        If the positions cannot support a sum over the surface.
    """
    steps = receivers - sources
    if not steps.any():
        raise GeometryError(
            "every receiver is at its source: give prestack traces their offsets, and each trace of a section its own "
            "position"
        )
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
