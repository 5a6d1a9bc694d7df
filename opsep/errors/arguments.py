"""Checks on numbers and choices, for operators and methods alike."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError

__all__: list[str] = []


def as_axis(values: ArrayLike, name: str) -> NDArray:
    """`values` as a new one-dimensional array of finite float64."""
    try:
        if np.iscomplexobj(values):
            raise InputError(f"{name} must be real, not complex")
        axis = np.array(values, float, ndmin=1)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a list of numbers, not {values!r}") from None
    if axis.ndim != 1 or not axis.size:
        raise InputError(f"{name} has shape {axis.shape}: it must be a list of one number or more")
    if not np.isfinite(axis).all():
        raise InputError(f"{name} must be finite, but entry {np.argmin(np.isfinite(axis))} is not")
    return axis


def positive(value: float, name: str) -> float:
    """`value`, which must be one finite number above zero, bare or alone in an array."""
    try:
        number = float(np.asarray(value, float).item())
    except (TypeError, ValueError):
        number = np.nan
    if not 0 < number < np.inf:
        raise InputError(f"{name} must be a finite number above zero, not {value!r}")
    return number


def real_samples(values: ArrayLike, name: str) -> None:
    """Refuse complex `values`, whose imaginary part a method for traces in time would lose."""
    if np.iscomplexobj(values):
        raise InputError(
            f"{name} must hold real numbers, not {np.asarray(values).dtype}: this works on traces in time, "
            "so transform spectra back (numpy.fft.irfft), or take the real part"
        )


def at_least_one(value: object, name: str) -> None:
    """Refuse a `value` that is not a whole number, 1 or more."""
    if not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name} must be a whole number, 1 or more, not {value!r}")


def one_of(value: object, choices: tuple[object, ...], name: str) -> None:
    """Refuse a `value` that is not among `choices`."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def as_points(values: ArrayLike, name: str) -> NDArray:
    """Positions as x + iy, from complex numbers or from real x and y on the last axis."""
    points = np.asarray(values)
    if points.dtype.kind in "fiu" and points.shape[-1:] == (2,):
        points = points @ np.array([1, 1j])
    if points.dtype.kind != "c" or not points.size or not np.isfinite(points).all():
        raise InputError(f"{name} must be finite positions in metres: (..., 2) for x and y, or complex x + iy")
    return np.atleast_1d(points)
