"""Diagonal operators: the weight W and the masks M and K."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import InputError
from opsep.filters.lags import as_dims, as_lags
from opsep.filters.micropatches import Micropatches
from opsep.operators.base import Operator, precision_of, real_array
from opsep.operators.smoothing import local_mean


class Weight(Operator):
    """Multiplication by fixed real values. pylops' ``Diagonal`` is float64 unless told, which promotes a stack.

    Parameters
    ----------
    values : array_like
    dims : tuple of int, optional
        The array's shape, to which `values` must broadcast. By default that of `values`.
    dtype : float32 or float64, optional
        By default that of `values`. A complex dtype stands for its precision, here and in the subclasses.
    name : str

    Attributes
    ----------
    values : ndarray
        The diagonal, of shape `dims`.
    """

    def __init__(
        self, values: ArrayLike, dims: Sequence[int] | None = None, *, dtype: DTypeLike | None = None, name: str = "W"
    ) -> None:
        values = real_array(np.atleast_1d(values), None if dtype is None else precision_of(dtype), "weights").copy()
        dims = values.shape if dims is None else as_dims(dims)
        try:
            self.values = np.broadcast_to(values, dims)
        except ValueError:
            raise InputError(f"weights of shape {values.shape} do not broadcast to {dims}") from None
        super().__init__(dims, dims, values.dtype, name)

    def diagonal_values(self) -> NDArray:
        """`values`, as fast paths ask for them."""
        return self.values

    def _forward(self, x: NDArray) -> NDArray:
        return self.values * x

    _backward = _forward


class Mask(Weight):
    """M, which passes the samples where `keep` is true and zeroes the rest (Guitton, 2005, equation 18).

    Parameters
    ----------
    keep : array_like of bool
    dims : tuple of int, optional
    dtype : float32 or float64
    name : str
    """

    def __init__(
        self, keep: ArrayLike, dims: Sequence[int] | None = None, *, dtype: DTypeLike = np.float64, name: str = "M"
    ) -> None:
        super().__init__(np.asarray(keep, bool), dims, dtype=dtype, name=name)


class CoefficientMask(Mask):
    """K, which zeroes each filter's zero-lag coefficient, so that a solver leaves the leading 1 alone.

    Parameters
    ----------
    lags : array_like of int, (n, ndim)
        Those of the `CombinationMatrix`.
    patches : Micropatches
    dtype : float32 or float64
    name : str
    """

    def __init__(
        self, lags: ArrayLike, patches: Micropatches, *, dtype: DTypeLike = np.float64, name: str = "K"
    ) -> None:
        free = np.abs(as_lags(lags)).sum(axis=1) > 0
        super().__init__(free, (*patches.shape, len(free)), dtype=dtype, name=name)


class AGCWeight(Weight):
    """W, the gain that automatic gain control would apply to `data` (Guitton, 2005, equation 6).

    The paper's ratio of gained to raw samples is one over the local root mean square, which is how it
    is computed here, so zero samples need no special care.

    Parameters
    ----------
    data : array_like
        Of complex data, the magnitudes count. The gain is real.
    window : float or tuple of float
        The standard deviation of the Gaussian window, in samples: along time, or along every axis.
    keep : array_like of bool, optional
        False in mutes, which get zero weight and do not dilute their neighbours' level.
    floor : float
        Amplitudes below this fraction of the whole array's root mean square are not raised further.
    dtype : float32 or float64, optional
        By default that of the data.
    name : str
    """

    def __init__(
        self,
        data: ArrayLike,
        window: float | Sequence[float] = 16.0,
        *,
        keep: ArrayLike | None = None,
        floor: float = 1e-3,
        dtype: DTypeLike | None = None,
        name: str = "W",
    ) -> None:
        data = np.abs(data) if np.iscomplexobj(data) else data
        data = real_array(data, None if dtype is None else precision_of(dtype), "data")
        width = np.append(np.zeros(data.ndim - 1), window) if np.ndim(window) == 0 else np.asarray(window, float)
        if width.shape != (data.ndim,) or not (width >= 0).all() or not floor > 0:
            raise InputError(
                f"window must be one width of 0 or more, or one for each of {data.ndim} axes, and floor "
                f"must be above 0; they are {window!r} and {floor!r}"
            )
        kept = None if keep is None else Mask(keep, data.shape, dtype=data.dtype).values
        data = data if kept is None else data * kept
        unit = float(np.abs(data).max())
        gain = np.zeros_like(data)
        if unit:
            energy = np.square(data / unit)
            level = local_mean(energy, width)
            if kept is not None and not kept.all():
                level /= np.maximum(local_mean(kept, width), 1e-6)
            gain = (1 / unit if kept is None else kept / unit) / np.sqrt(level + floor**2 * energy.mean())
        super().__init__(gain, name=name)
