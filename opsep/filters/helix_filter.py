"""A stationary filter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.filters.lags import as_lags


@dataclass(frozen=True, eq=False, init=False)
class HelixFilter:
    """The filter ``y[i] = x[i] + Σ a[k] x[i − lags[k]]``, in 1, 2 or 3 dimensions.

    Parameters
    ----------
    lags : array_like of int, (n, ndim)
        Without the zero lag, whose coefficient is 1. Division needs them to point back along the
        helix, as those of `pef_lags` do.
    coefficients : array_like, (n,)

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


def as_coefficients(values: ArrayLike, shape: tuple[int, ...], name: str = "coefficients") -> NDArray:
    """A read-only copy of `values`, which must be real, finite and of this shape."""
    array = np.asarray(values)
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be real and finite")
    array = np.array(array, np.float32 if array.dtype == np.float32 else np.float64, order="C")
    array.flags.writeable = False
    return array
