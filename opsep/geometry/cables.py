"""Traces along a cable: lining them up by channel, and finding the neighbours of an offset that was not recorded."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.geometry.stations import Stations, group
from opsep.operators.differential_moveout import Blend

_ON_GRID = 0.05  # of a station: nearer than this, a trace is taken as it is
_DEAD_CHANNELS = 4  # in a row, that are bridged within their gather


def along_cable(
    given: NDArray, wanted: NDArray, dx: float, *, before: ArrayLike = 0.0, after: ArrayLike = 0.0
) -> Blend:
    """The blend that makes traces at the `wanted` offsets of a gather from their two neighbours among the `given`.

    Offsets are in stations, and the given ones ascend. A wanted offset that none comes near has weights of zero.
    `before` and `after` (m²) add to the squared offsets, given and wanted, for receivers that lie to one side.
    """
    before, after = np.broadcast_to(before, given.shape), np.broadcast_to(after, wanted.shape)
    above = np.minimum(np.searchsorted(given, wanted), len(given) - 1)
    below = np.maximum(above - (given[above] > wanted), 0)
    nearest = np.where(abs(given[above] - wanted) < abs(given[below] - wanted), above, below)
    distance, gap = abs(given[nearest] - wanted), given[above] - given[below]
    is_between = (distance > _ON_GRID) & (gap > 0) & (gap < _DEAD_CHANNELS + 1.5) & (given[above] * given[below] >= 0)
    share = np.where(is_between, (wanted - given[below]) / np.where(is_between, gap, 1), 0)
    rows = np.where(is_between, [below, above], nearest).T
    weights = (np.array([1 - share, share]) * (is_between | (distance <= 0.5 + _ON_GRID))).T

    start, end = (np.sqrt(np.maximum((dx * h) ** 2 + aside, 0)) for h, aside in ((given, before), (wanted, after)))
    is_exact = (distance <= _ON_GRID) & (abs(before[nearest] - after) < dx**2)
    return Blend(rows, weights, np.where(is_exact[:, None], end[:, None], start[rows]), end)


def by_cable(stations: Stations, traces: NDArray) -> list[NDArray]:
    """Some `traces` as (shot, channel) for each cable, lined up by offset. A shot has −1 where it has no trace."""
    if stations.is_section:
        return [traces[None]]
    ordered = traces[np.argsort(stations.offset[traces], kind="stable")]
    cables = group(ordered, stations.line, stations.cable)
    return [_by_channel(group(rows, stations.station, stations.shot), stations.offset) for rows in cables]


def _by_channel(shots: list[NDArray], offset: NDArray) -> NDArray:
    least = min(offset[shot[0]] for shot in shots)
    channels = [
        np.maximum.accumulate(np.rint(offset[shot] - least).astype(int) - np.arange(len(shot))) + np.arange(len(shot))
        for shot in shots
    ]
    numbers = np.full((len(shots), 1 + max(c[-1] for c in channels)), -1)
    for row, channel, shot in zip(numbers, channels, shots, strict=True):
        row[channel] = shot
    return numbers


def hydrophones(stations: Stations) -> tuple[NDArray, bool]:
    """For each trace, the cable and the place on it of the channel that recorded it; and whether the spread is fixed.

    A towed channel keeps its offset and a fixed one its position, so the right one of the two has fewer values.
    """
    offset = stations.offset
    if stations.towed:  # feathering shortens the inline offsets, but not the distances along the cable
        step, offset = (stations.receiver - stations.source) / stations.dx, offset.copy()
        for rows in group(np.argsort(abs(offset), kind="stable"), stations.shot, stations.cable):
            offset[rows] = offset[rows[0]] + np.copysign(abs(step[rows] - step[rows[0]]), offset[rows])
    moving, fixed = (whole_stations(x) for x in (offset, stations.source.real / stations.dx + offset))
    if len(np.unique(fixed)) < len(np.unique(moving)):
        return np.column_stack([stations.cable, fixed]), True
    # The lines of a towed survey may be sailed either way, so each has its own cables.
    cable = stations.cable + (stations.line * (stations.cable.max() + 1) if stations.towed else -stations.line)
    return np.column_stack([cable, moving]), False


def whole_stations(places: NDArray) -> NDArray:
    """`places`, in stations, rounded so that those near one another round alike."""
    return np.rint(places - np.angle(np.exp(2j * np.pi * places).sum()) / (2 * np.pi)).astype(np.int64)
