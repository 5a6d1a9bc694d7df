"""A stationary filter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.filters.lags import as_lags


@dataclass(frozen=True, eq=False, init=False)
class HelixFilter:
    """The filter ``y[i] = x[i] + Σ a[k] x[i − lags[k]]``, in one to five dimensions.

    Parameters
    ----------
    lags : array_like of int, (n, ndim)
        Without the zero lag, whose coefficient is 1. Division needs them to point back along the
        helix, as those of `pef_lags` do.
    coefficients : array_like, (n,)
        Real or complex.

    Examples
    --------
    >>> from opsep.filters import HelixFilter
    >>> HelixFilter([[0, 1], [1, 0]], [-0.5, -0.25]).ndim
    2
    """

    lags: NDArray
    coefficients: NDArray

    def __init__(self, lags: ArrayLike, coefficients: ArrayLike) -> None:
        object.__setattr__(self, "lags", free_lags(lags))
        object.__setattr__(self, "coefficients", as_coefficients(coefficients, (len(self.lags),)))

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return self.lags.shape[1]


def free_lags(lags: ArrayLike) -> NDArray:
    """`lags`, which must not hold the zero lag."""
    lags = as_lags(lags)
    if not lags.any(axis=1).all():
        raise InputError("the zero lag's coefficient is always 1: leave it out of the lags")
    return lags


def floating_dtype(array: NDArray) -> np.dtype:
    """The array's own dtype if that is float32 or complex64, and otherwise float64 or complex128."""
    if array.dtype in (np.float32, np.complex64):
        return array.dtype
    return np.dtype(np.complex128 if array.dtype.kind == "c" else np.float64)


def as_coefficients(values: ArrayLike, shape: tuple[int, ...], name: str = "coefficients") -> NDArray:
    """A read-only copy of `values`, which must be finite and of this shape: in single precision if it was."""
    array = np.asarray(values)
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    if array.dtype.kind not in "fiuc":
        raise InputError(f"{name} must be numbers, not {array.dtype}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite")
    array = np.array(array, floating_dtype(array), order="C")
    array.flags.writeable = False
    return array
