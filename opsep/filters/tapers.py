"""The squared sine with which every window fades."""

from collections.abc import Iterator
from math import ceil

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError


def fade_in(count: int, length: float) -> NDArray:
    """Ones, rising over the first `length` points. Over those, a rise and a fall add up to one."""
    return rising(np.arange(count), length)


def rising(points: NDArray, length: float) -> NDArray:
    """`fade_in` at any `points`, which need not be whole. It is zero from −1 down."""
    if not 0 <= length < np.inf:
        raise InputError(f"taper is a number of stations, 0 or more, not {length!r}")
    return np.sin(np.pi / 2 * np.clip((points + 1) / (length + 1), 0, 1)) ** 2


def edge_taper(count: int, taper: float) -> NDArray:
    """Ones, falling over `taper` points at each end."""
    rise = fade_in(count, taper)
    return np.minimum(rise, rise[::-1])


def overlapping(total: int, most: int, overlap: int) -> Iterator[tuple[slice, NDArray]]:
    """The fewest equal windows of up to `most` points that cover `total`, each with its weights.

    Neighbours share `overlap` points or a few more, across which one fades into the other.
    """
    count = max(ceil((total - overlap) / (most - overlap)), 1)
    size = ceil((total + (count - 1) * overlap) / count)
    starts = [i * (total - size) // max(count - 1, 1) for i in range(count)]
    shared = [0, *(size - np.diff(starts)).tolist(), 0]
    for i, start in enumerate(starts):
        yield slice(start, start + size), fade_in(size, shared[i]) * fade_in(size, shared[i + 1])[::-1]
