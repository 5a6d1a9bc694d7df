"""Moving the traces of one gather to other offsets."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.methods.surface.crossline import WATER_VELOCITY
from opsep.operators.resampling import Resampling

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
