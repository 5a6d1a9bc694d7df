"""Roughness of a filter bank, in every direction alike."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

import numpy as np
from numpy.typing import DTypeLike, NDArray

from opsep.errors import InputError
from opsep.filters.lags import as_dims
from opsep.kernels.jit import kernel
from opsep.operators.base import Operator, precision_of


class PatchLaplacian(Operator):
    r"""R, the negative Laplacian of each coefficient over the patch grid (Guitton, 2005, equation 3).

    Edges are mirrors, so R is symmetric and a stationary filter costs nothing. pylops' ``Laplacian``
    is not symmetric.

    Parameters
    ----------
    dims : tuple of int
        ``(*patches.shape, n)``: the `dims` of a `CombinationMatrix`. The last axis is not smoothed.
    weights : tuple of float, optional
        Of the second difference along each axis of the grid. Ones by default.
    dtype : float32 or float64
        A complex dtype stands for its precision.
    name : str

    See Also
    --------
    RadialDerivative : Smooths along lines from the source.
    opsep.methods.pef_goals : The goals that use it.
    pylops.Laplacian

    Notes
    -----
    For each patch p, with :math:`e_j` one step along axis j of the grid and :math:`w_j` its weight:

    .. math:: (R a)[p] = \sum_j w_j \left(2 a[p] - a[p - e_j] - a[p + e_j]\right)

    References
    ----------
    Guitton, A., 2005. Multiple attenuation in complex geology with a pattern-based approach. *Geophysics*.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import PatchLaplacian
    >>> PatchLaplacian((4, 1)) @ np.array([5.0, 5.0, 6.0, 5.0])
    array([ 0., -1.,  2., -1.])
    """

    def __init__(
        self,
        dims: Sequence[int],
        *,
        weights: Sequence[float] | None = None,
        dtype: DTypeLike = np.float64,
        name: str = "R",
    ) -> None:
        dims, dtype = as_dims(dims), precision_of(dtype)
        super().__init__(dims, dims, dtype, name)
        self.weights = np.ones(len(dims) - 1, dtype) if weights is None else np.array(weights, dtype)
        if len(dims) < 2 or self.weights.shape != (len(dims) - 1,) or not (self.weights >= 0).all():
            raise InputError(
                f"dims {dims} must be a patch grid and then a number of coefficients, with one weight of 0 or "
                f"more for each axis of the grid, not {weights!r}"
            )

    def laplacian_weights(self) -> NDArray:
        """The weight of the identity, which is zero, and then that of each axis."""
        return np.array([0, *self.weights, 0], float)

    def normal_diagonal(self) -> NDArray:
        """The diagonal of ``RᵀR``, in a shape that broadcasts to `dims`."""
        centre = sides = np.zeros((1,) * len(self.dims), self.dtype)
        for axis, weight in enumerate(self.weights):
            index = np.arange(self.dims[axis]).reshape(-1, *centre.shape[axis + 1 :])
            neighbours = (index > 0).astype(self.dtype) + (index < self.dims[axis] - 1)
            centre, sides = centre + weight * neighbours, sides + weight**2 * neighbours
        return centre**2 + sides

    def _forward(self, x: NDArray) -> NDArray:
        y = np.zeros_like(x)
        for axis, weight in enumerate(self.weights):
            if weight and self.dims[axis] > 1:
                rows = prod(self.dims[:axis])
                _add_second_difference(x.reshape(rows, -1), prod(self.dims[axis + 1 :]), weight, y.reshape(rows, -1))
        return y

    _backward = _forward


@kernel
def _add_second_difference(x: NDArray, stride: int, weight: float, y: NDArray) -> None:
    for row in range(x.shape[0]):
        near, far, near_out, far_out = x[row], x[row, stride:], y[row], y[row, stride:]
        for i in range(far.size):
            near_out[i] += weight * (near[i] - far[i])
        for i in range(far.size):
            far_out[i] += weight * (far[i] - near[i])
