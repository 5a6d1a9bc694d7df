"""Stationary deconvolution on the helix."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike, NDArray

from opsep.filters.helix_filter import HelixFilter
from opsep.filters.micropatches import Micropatches
from opsep.operators.base import Operator, dtype_for
from opsep.operators.division import Division
from opsep.operators.nonstationary_deconvolution import white_noise_gain


class HelixDeconvolution(Operator):
    r"""A⁻¹, division by a filter: the inverse of `HelixConvolution`.

    It is stable if the filter is minimum-phase, as a stationary prediction-error filter usually is.
    pylops has no recursive filter.

    Parameters
    ----------
    filter : HelixFilter
        Every lag must point back along the helix.
    dims : int or tuple of int
    dtype : float32, float64, complex64 or complex128, optional
        As for `HelixConvolution`.
    boundary : {"zero", "helix"}
    name : str

    See Also
    --------
    HelixConvolution : Its inverse.
    NonstationaryDeconvolution : With a filter that changes from place to place.
    scipy.signal.lfilter : The same recursion along one axis.

    Notes
    -----
    With the filter's coefficients :math:`a_k` at the lags :math:`\ell_k`:

    .. math:: y[i] = x[i] - \sum_k a_k\, y[i - \ell_k]

    References
    ----------
    Claerbout, J., 1998. Multidimensional recursive filters via a helix. *Geophysics*, 63(5), 1532–1541.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.filters import HelixFilter
    >>> from opsep.operators import HelixDeconvolution
    >>> HelixDeconvolution(HelixFilter([[1]], [-0.5]), 4) @ np.array([8.0, 0, 0, 0])
    array([8., 4., 2., 1.])
    """

    def __init__(
        self,
        filter: HelixFilter,
        dims: int | Sequence[int],
        *,
        dtype: DTypeLike | None = None,
        boundary: str = "zero",
        name: str = "A⁻¹",
    ) -> None:
        whole = Micropatches(dims)
        super().__init__(whole.dims, whole.dims, stationary_dtype(filter, dtype), name)
        self.filter, self.boundary = filter, boundary
        self._divide = Division(filter.lags, filter.coefficients, whole, boundary, self.dtype)

    def gain(self) -> float:
        """The root mean square of the output for seeded white noise of unit size; infinite if it overflows."""
        return white_noise_gain(self)

    def _forward(self, x: NDArray) -> NDArray:
        return self._divide(x, gathering=True, backwards=False)

    def _backward(self, y: NDArray) -> NDArray:
        return self._divide(y, gathering=True, backwards=True)


def stationary_dtype(filter: HelixFilter, dtype: DTypeLike | None) -> np.dtype:
    """The dtype of an operator that applies `filter`. That of a real one is float64 unless `dtype` is given."""
    return dtype_for(filter.coefficients, np.float64 if dtype is None and np.isrealobj(filter.coefficients) else dtype)
