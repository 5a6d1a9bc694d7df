"""Filter shapes, as arrays of lags: one row a coefficient, one column an axis, time last."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError

MOST_AXES = 5
"""Those of a prestack 3-D survey: two for the source, two for the receiver, and time or frequency."""


def as_dims(dims: int | Sequence[int], name: str = "dims") -> tuple[int, ...]:
    """`dims` as a tuple of positive integers."""
    sizes: tuple[Any, ...] = tuple(dims) if np.iterable(dims) else (dims,)
    if not sizes or not all(isinstance(n, (int, np.integer)) and n > 0 for n in sizes):
        raise InputError(f"{name} must be positive whole numbers, one for each axis, not {dims!r}")
    return tuple(map(int, sizes))


def as_lags(lags: ArrayLike) -> NDArray:
    """`lags` as a read-only (n, ndim) array of distinct integer rows. A flat list is 1-D."""
    given = np.asarray(lags)
    given = given[:, None] if given.ndim == 1 else given
    if given.ndim != 2 or not 1 <= given.shape[1] <= MOST_AXES:
        raise InputError(f"lags must have shape (n, ndim), with ndim from 1 to {MOST_AXES}, not {given.shape}")
    if given.dtype.kind not in "iuf" or not np.isfinite(given).all() or (given != np.rint(given)).any():
        raise InputError("lags count samples, so they must be whole numbers")
    array = given.astype(np.int64)
    if len(set(map(tuple, array.tolist()))) < len(array):
        raise InputError("a lag is listed twice: add its coefficients together")
    array.flags.writeable = False
    return array


def is_causal(lags: NDArray) -> NDArray:
    """For each lag, whether it reaches back along the helix: its first non-zero entry is positive."""
    return lags[np.arange(len(lags)), (lags != 0).argmax(axis=1)] > 0


def pef_lags(shape: int | Sequence[int], *, gap: int = 0) -> NDArray:
    """The free lags of a prediction-error filter that fits in a box.

    The leading 1 lies on the box's first slice, centred along the other axes, and the free
    coefficients are those that follow it on the helix (Guitton, 2005, figure 1).

    Parameters
    ----------
    shape : int or tuple of int
        The box, such as (traces, samples).
    gap : int
        Leave out this many lags after the leading 1, on its own trace.

    Examples
    --------
    >>> from opsep.filters import pef_lags
    >>> pef_lags((2, 3)).tolist()
    [[0, 1], [1, -1], [1, 0], [1, 1]]
    >>> pef_lags(5, gap=2).ravel().tolist()
    [3, 4]
    """
    shape = as_dims(shape, "a filter's shape")
    if not isinstance(gap, Integral) or gap < 0:
        raise InputError(f"gap must be a whole number, 0 or more, not {gap!r}")
    lags = box_lags(shape).copy()
    first = next((axis for axis, n in enumerate(shape) if n > 1), 0)
    lags[:, first] -= lags[:, first].min()
    in_gap = ~lags[:, :-1].any(axis=1) & (lags[:, -1] <= gap)
    lags = lags[is_causal(lags) & ~in_gap]
    if not len(lags):
        raise InputError(f"a filter of shape {shape} with gap {gap} has no free coefficient: make it larger")
    return as_lags(lags)


def box_lags(shape: int | Sequence[int]) -> NDArray:
    """Every lag of a box centred on zero: the shape of a matching filter.

    Examples
    --------
    >>> from opsep.filters import box_lags
    >>> box_lags((1, 3)).tolist()
    [[0, -1], [0, 0], [0, 1]]
    """
    shape = as_dims(shape, "a filter's shape")
    return as_lags(list(product(*(range(-((n - 1) // 2), n // 2 + 1) for n in shape))))


def with_leading(lags: NDArray) -> NDArray:
    """`lags` after the zero lag."""
    return np.vstack([np.zeros((1, lags.shape[1]), np.int64), lags])
