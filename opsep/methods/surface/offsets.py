"""Moving the traces of one gather to other offsets."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.methods.surface.crossline import WATER_VELOCITY
from opsep.operators.differential_moveout import DifferentialMoveout

_ON_GRID = 0.05  # of a station: nearer than this, a trace is taken as it is
_DEAD_CHANNELS = 4  # in a row, that are bridged within their gather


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

    result = np.zeros((len(wanted), gather.shape[1]), gather.dtype)
    exact = (distance <= _ON_GRID) & (abs(before[nearest] - after) < dx**2)
    result[exact] = gather[nearest[exact]]
    share = np.where(blend, (wanted - given[below]) / np.where(blend, gap, 1), 0)
    start, end = np.square(dx * given) + before, np.maximum(np.square(dx * wanted) + after, 0)
    for some, rows, weights in (
        (covered & ~exact & ~blend, [nearest], [1 - share]),
        (blend, [below, above], [1 - share, share]),
    ):
        rows, weights = np.transpose(rows)[some], np.transpose(weights)[some]
        result[some] = moved_in_water(gather, rows, weights, start[rows], end[some], dt)
    return result, covered


def moved_in_water(
    traces: NDArray, rows: NDArray, weights: NDArray, given: NDArray, wanted: NDArray, dt: float, start: float = 0.0
) -> NDArray:
    """`DifferentialMoveout` at the speed of water, for squared offsets in m²."""
    if not len(rows):
        return traces[:0]
    given, wanted = (squared / (WATER_VELOCITY * dt) ** 2 for squared in (given, wanted))
    return DifferentialMoveout(traces.shape, rows, weights, given, wanted, start=start, dtype=traces.dtype) @ traces
