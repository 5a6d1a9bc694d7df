"""Amplitude against angle, and the operators that go with it (Guerra)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import InputError
from opsep.filters.helix_filter import HelixFilter
from opsep.filters.lags import as_dims
from opsep.operators.base import Operator, real_array, real_dtype
from opsep.operators.helix_convolution import HelixConvolution
from opsep.operators.weights import Mask


class AVAModelling(Operator):
    r"""L, which makes flat events of amplitude ``A + B sin²θ + C tan²θ`` from A, B and C at each depth.

    It differs from pylops' AVO operators, which take elastic contrasts and have time as the first axis.

    Parameters
    ----------
    angles : array_like
        Of the traces, in degrees, between −90 and 90.
    samples : int
        In a trace.
    dtype : float32 or float64
    name : str

    Attributes
    ----------
    dims, dimsd : tuple
        (3, samples) and (angles, samples).
    curves : ndarray
        The three functions of angle, (angles, 3).

    See Also
    --------
    AngleMute : Leaves angles out of the fit.
    opsep.methods.ava_goals : The goals that use it.
    pylops.avo.avo.AVOLinearModelling : The same from elastic contrasts.

    Notes
    -----
    .. math:: d(\theta, z) = A(z) + B(z) \sin^2\theta + C(z) \tan^2\theta

    References
    ----------
    Guerra, C. Residual multiple attenuation using AVA modeling. Stanford Exploration Project.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import AVAModelling
    >>> AVAModelling([0, 30], 1) @ np.array([[1.0], [-2.0], [0.0]])
    array([[1. ],
           [0.5]])
    """

    def __init__(self, angles: ArrayLike, samples: int, *, dtype: DTypeLike = np.float64, name: str = "L") -> None:
        theta = np.radians(_as_angles(angles))
        super().__init__((3, samples), (len(theta), samples), real_dtype(dtype), name)
        self.curves = np.stack([np.ones_like(theta), np.sin(theta) ** 2, np.tan(theta) ** 2], axis=1).astype(dtype)

    def normal_band(self, weight: NDArray) -> NDArray:
        """The band of ``LᵀW²L``, which has one block of 3 × 3 for each sample."""
        row, column = np.tril_indices(3)
        curves, band = self.curves.astype(float), np.zeros((3, self.dims[1], 3))
        squares = np.square(np.broadcast_to(weight, self.dimsd), dtype=float)
        band[row - column, :, column] = (curves[:, row] * curves[:, column]).T @ squares
        return band.reshape(3, -1)

    def _forward(self, x: NDArray) -> NDArray:
        return self.curves @ x

    def _backward(self, y: NDArray) -> NDArray:
        return self.curves.T @ y


class AngleMute(Mask):
    r"""M, which keeps the angles whose magnitude lies from `inner` to `outer`.

    Parameters
    ----------
    angles : array_like
        Of the traces, in degrees.
    samples : int
        In a trace.
    inner, outer : float or array_like
        In degrees: one value, or one for each sample.
    dtype : float32 or float64
    name : str

    See Also
    --------
    AVAModelling : What is fitted to the angles that are kept.
    Mask : Any other mute.

    Notes
    -----
    .. math:: y(\theta, z) = \begin{cases} x(\theta, z) & \text{inner}(z) \le |\theta| \le \text{outer}(z) \\
              0 & \text{otherwise} \end{cases}

    References
    ----------
    Guerra, C. Residual multiple attenuation using AVA modeling. Stanford Exploration Project.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import AngleMute
    >>> AngleMute([0, 20, 40], 1, inner=5, outer=30) @ np.ones(3)
    array([0., 1., 0.])
    """

    def __init__(
        self,
        angles: ArrayLike,
        samples: int,
        inner: ArrayLike = 0.0,
        outer: ArrayLike = 90.0,
        *,
        dtype: DTypeLike = np.float64,
        name: str = "M",
    ) -> None:
        size = np.abs(_as_angles(angles))[:, None]
        low, high = (np.asarray(edge, float) for edge in (inner, outer))
        if any(edge.shape not in ((), (samples,)) or np.isnan(edge).any() for edge in (low, high)):
            raise InputError(
                f"a mute must be one angle or {samples}, one a sample, not shapes {low.shape} and {high.shape}"
            )
        super().__init__((size >= low) & (size <= high), (len(size), samples), dtype=dtype, name=name)


class DepthDerivative(HelixConvolution):
    r"""D, the difference ``x[z] − x[z − 1]`` along the last axis. Its `inverse` is C, the running sum.

    No derivative in pylops is the exact inverse of its ``CausalIntegration``.

    Parameters
    ----------
    dims : int or tuple of int
    dtype : float32 or float64
    name : str

    See Also
    --------
    opsep.methods.ava_goals : The goals that use it.
    pylops.FirstDerivative
    pylops.CausalIntegration

    Notes
    -----
    .. math:: (D x)[z] = x[z] - x[z - 1], \qquad (C y)[z] = \sum_{k \le z} y[k]

    x is zero above its first sample.

    References
    ----------
    Guerra, C. Residual multiple attenuation using AVA modeling. Stanford Exploration Project.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import DepthDerivative
    >>> D = DepthDerivative(4)
    >>> D @ np.array([1.0, 3.0, 3.0, 7.0])
    array([1., 2., 0., 4.])
    >>> D.inverse @ _
    array([1., 3., 3., 7.])
    """

    def __init__(self, dims: int | Sequence[int], *, dtype: DTypeLike = np.float64, name: str = "D") -> None:
        lag = [0] * (len(as_dims(dims)) - 1) + [1]
        super().__init__(HelixFilter([lag], [-1.0]), dims, dtype=dtype, name=name)

    def normal_band(self, weight: NDArray) -> NDArray:
        """The band of ``DᵀW²D``, in which each unknown is tied to the same one at the next depth."""
        squares = np.square(np.broadcast_to(weight, self.dims), dtype=float).ravel("F")
        per_depth = squares.size // self.dims[-1]
        band, below = np.zeros((per_depth + 1, squares.size)), np.pad(squares[per_depth:], (0, per_depth))
        band[0], band[-1] = squares + below, -below
        return band


def _as_angles(angles: ArrayLike) -> NDArray:
    degrees = real_array(np.atleast_1d(angles), np.float64, "angles")
    if degrees.ndim != 1 or np.abs(degrees).max() >= 90:
        raise InputError(
            f"angles must be a list of degrees between -90 and 90, not shape {degrees.shape} "
            f"reaching {np.abs(degrees).max():g}: convert offsets to angles first"
        )
    return degrees
