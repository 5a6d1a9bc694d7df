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
    r"""Multiplication by fixed real values. pylops' ``Diagonal`` is float64 unless told, which promotes a stack.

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

    See Also
    --------
    Mask : Weights of 0 and 1.
    AGCWeight : Weights that even out amplitudes.
    pylops.Diagonal

    Notes
    -----
    .. math:: y[i] = w[i]\, x[i]

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import Weight
    >>> Weight([1.0, 10.0], dims=(2, 2)) @ np.ones((2, 2))
    array([[ 1., 10.],
           [ 1., 10.]])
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
    r"""M, which passes the samples where `keep` is true and zeroes the rest (Guitton, 2005, equation 18).

    Parameters
    ----------
    keep : array_like of bool
    dims : tuple of int, optional
    dtype : float32 or float64
    name : str

    See Also
    --------
    Weight : Any real diagonal.
    pylops.Restriction : Drops the other samples, where a mask zeroes them.

    Notes
    -----
    .. math:: y[i] = \begin{cases} x[i] & \text{where keep}[i] \\ 0 & \text{elsewhere} \end{cases}

    References
    ----------
    Guitton, A., 2005. Multiple attenuation in complex geology with a pattern-based approach. *Geophysics*.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import Mask
    >>> Mask([True, False, True]) @ np.array([1.0, 2.0, 3.0])
    array([1., 0., 3.])
    """

    def __init__(
        self, keep: ArrayLike, dims: Sequence[int] | None = None, *, dtype: DTypeLike = np.float64, name: str = "M"
    ) -> None:
        super().__init__(np.asarray(keep, bool), dims, dtype=dtype, name=name)


class CoefficientMask(Mask):
    r"""K, which zeroes each filter's zero-lag coefficient, so that a solver leaves the leading 1 alone.

    Parameters
    ----------
    lags : array_like of int, (n, ndim)
        Those of the `CombinationMatrix`.
    patches : Micropatches
    dtype : float32 or float64
    name : str

    See Also
    --------
    CombinationMatrix : The operator whose unknown it masks.
    opsep.methods.pef_goals : The goals that use it.

    Notes
    -----
    For each patch p and lag :math:`\ell_k`:

    .. math:: (K a)[p, k] = \begin{cases} 0 & \ell_k = 0 \\ a[p, k] & \text{otherwise} \end{cases}

    References
    ----------
    Guitton, A., 2005. Multiple attenuation in complex geology with a pattern-based approach. *Geophysics*.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.filters import Micropatches
    >>> from opsep.operators import CoefficientMask
    >>> CoefficientMask([0, 1, 2], Micropatches(8)) @ np.array([[1.0, 0.5, 0.2]])
    array([[0. , 0.5, 0.2]])
    """

    def __init__(
        self, lags: ArrayLike, patches: Micropatches, *, dtype: DTypeLike = np.float64, name: str = "K"
    ) -> None:
        free = np.abs(as_lags(lags)).sum(axis=1) > 0
        super().__init__(free, (*patches.shape, len(free)), dtype=dtype, name=name)


class AGCWeight(Weight):
    r"""W, the gain that automatic gain control would apply to `data` (Guitton, 2005, equation 6).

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

    See Also
    --------
    Weight : Any real diagonal.

    Notes
    -----
    .. math:: y[i] = \frac{x[i]}{\sqrt{\langle d^2 \rangle[i] + \phi^2\, \overline{d^2}}}

    The angle brackets are the mean in the window, the bar is the mean of all the `data` d, and φ is `floor`.

    References
    ----------
    Guitton, A., 2005. Multiple attenuation in complex geology with a pattern-based approach. *Geophysics*.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import AGCWeight
    >>> trace = np.repeat([100.0, -2.0], 20)
    >>> (AGCWeight(trace, window=2) @ trace)[[0, -1]].round(2)
    array([ 1., -1.])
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
