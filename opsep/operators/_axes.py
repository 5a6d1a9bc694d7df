"""Checks on the coordinates that operators are built from."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError


def as_axis(values: ArrayLike, name: str) -> NDArray:
    """`values` as a new one-dimensional array of finite float64."""
    try:
        axis = np.array(values, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a list of numbers, not {values!r}") from None
    if axis.ndim != 1 or not axis.size:
        raise InputError(f"{name} has shape {axis.shape}: it must be a list of one number or more")
    if not np.isfinite(axis).all():
        raise InputError(f"{name} must be finite, but entry {np.argmin(np.isfinite(axis))} is not")
    return axis


def as_interval(value: float, name: str) -> float:
    """`value`, which must be one finite number above zero."""
    axis = as_axis(value, name)
    if axis.size != 1 or axis[0] <= 0:
        raise InputError(f"{name} must be a finite number above zero, not {value!r}")
    return float(axis[0])


def edge_taper(count: int, taper: float) -> NDArray:
    """Ones, falling as a squared sine over `taper` points at each end."""
    if not 0 <= taper < np.inf:
        raise InputError(f"taper is a number of stations, 0 or more, not {taper!r}")
    inside = np.minimum(np.arange(count), np.arange(count)[::-1]) + 1
    return np.sin(np.pi / 2 * np.minimum(inside / (taper + 1), 1)) ** 2
