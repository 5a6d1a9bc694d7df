"""Smooth fields held at the nodes of a coarse grid: their values in between, and how rough they are."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import ceil

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import InputError
from opsep.filters.lags import as_dims
from opsep.operators.base import Operator, real_dtype


class NodeInterpolation(Operator):
    r"""L: linear interpolation along every axis, from evenly spaced nodes whose first and last lie on the edges.

    `NodeInterpolation.at` takes nodes at any positions. pylops' ``Interp`` takes one axis, and adds its adjoint sample
    by sample.

    Parameters
    ----------
    dimsd : tuple of int
        The shape of the output.
    spacing : tuple of float
        The most samples from one node to the next, along each axis.
    dtype : float32 or float64
    name : str

    See Also
    --------
    FieldRoughness : Keeps the values at the nodes smooth.
    pylops.signalprocessing.Interp

    Notes
    -----
    Along each axis in turn, for a sample i that lies the fraction u of the way from node j to the next:

    .. math:: y[i] = (1 - u)\, x[j] + u\, x[j + 1]

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import NodeInterpolation
    >>> NodeInterpolation((5,), spacing=(2,)) @ np.array([0.0, 4.0, 2.0])
    array([0., 2., 4., 3., 2.])
    """

    def __init__(
        self, dimsd: Sequence[int], spacing: Sequence[float], *, dtype: DTypeLike = np.float64, name: str = "L"
    ) -> None:
        dimsd, dtype = as_dims(dimsd), real_dtype(dtype)
        if len(spacing) != len(dimsd) or not all(step >= 1 for step in spacing):
            raise InputError(f"spacing must be 1 or more for each of {len(dimsd)} axes, not {spacing!r}")
        dims = [ceil((n - 1) / step) + 1 for n, step in zip(dimsd, spacing, strict=True)]
        self._set_up(dimsd, [np.linspace(0, n - 1, nodes) for n, nodes in zip(dimsd, dims, strict=True)], dtype, name)

    @classmethod
    def at(
        cls, dimsd: Sequence[int], nodes: Sequence[ArrayLike], *, dtype: DTypeLike = np.float64, name: str = "L"
    ) -> NodeInterpolation:
        """From `nodes` at given positions along each axis, in samples. Beyond the outer nodes the field is constant."""
        dimsd, positions = as_dims(dimsd), [np.asarray(axis, float) for axis in nodes]
        if len(positions) != len(dimsd) or not all(x.ndim == 1 and x.size and all(np.diff(x) > 0) for x in positions):
            raise InputError(f"nodes must be increasing positions for each of {len(dimsd)} axes")
        operator = cls.__new__(cls)
        operator._set_up(dimsd, positions, real_dtype(dtype), name)
        return operator

    def _set_up(self, dimsd: Sequence[int], positions: Sequence[NDArray], dtype: np.dtype, name: str) -> None:
        self._hats = {}
        for axis, (n, nodes) in enumerate(zip(dimsd, positions, strict=True)):
            if n > 1 or len(nodes) > 1:
                in_nodes = np.interp(np.arange(n), nodes, np.arange(len(nodes)))
                self._hats[axis] = np.maximum(1 - abs(in_nodes[:, None] - np.arange(len(nodes))), 0).astype(dtype)
        super().__init__([len(nodes) for nodes in positions], dimsd, dtype, name)

    def _forward(self, x: NDArray) -> NDArray:
        x = x.copy()
        for axis, hats in reversed(self._hats.items()):
            x = _along(hats, x, axis)
        return x

    def _backward(self, y: NDArray) -> NDArray:
        for axis, hats in self._hats.items():
            y = _along(hats.T, y, axis)
        return y.copy()


def _along(matrix: NDArray, x: NDArray, axis: int) -> NDArray:
    if axis == x.ndim - 1:
        return x @ matrix.T
    return (matrix @ x.reshape(*x.shape[: axis + 1], -1)).reshape(*x.shape[:axis], -1, *x.shape[axis + 1 :])


class FieldRoughness(Operator):
    r"""R: whitens a smooth random field, so that the goal ``0 ≈ R a / τ`` says "a is smooth, and about τ in size".

    Parameters
    ----------
    dims : tuple of int
    lengths : tuple of float
        Over how many samples the field changes, along each axis.
    dtype : float32 or float64
    name : str

    See Also
    --------
    NodeInterpolation : Takes a field from a coarse grid to every sample.
    opsep.inversion.estimate_field_prior : Finds τ and the lengths from the data.

    Notes
    -----
    .. math:: R = c \left(I + \sum_i \ell_i^2\, D_i^\top D_i\right)

    :math:`D_i` is the first difference along axis i. This describes a Matérn field (Lindgren, Rue and Lindström, 2011).
    c gives the field a mean variance of 1. R is symmetric, and a cosine transform diagonalises it.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import FieldRoughness
    >>> R = FieldRoughness((4,), lengths=(2,))
    >>> (R @ np.array([1.0, 1, 1, 1])).round(1)  # a smooth field costs little
    array([0.5, 0.5, 0.5, 0.5])
    >>> (R @ np.array([1.0, -1, 1, -1])).round(1)
    array([ 4.7, -8.9,  8.9, -4.7])
    """

    def __init__(
        self, dims: Sequence[int], lengths: Sequence[float], *, dtype: DTypeLike = np.float64, name: str = "R"
    ) -> None:
        dims = as_dims(dims)
        if len(lengths) != len(dims) or not all(0 <= length < np.inf for length in lengths):
            raise InputError(f"lengths must be 0 or more for each of {len(dims)} axes, not {lengths!r}")
        self.lengths = tuple(map(float, lengths))
        self.factor, _ = roughness_spectrum(dims, self.lengths)
        super().__init__(dims, dims, real_dtype(dtype), name)

    def laplacian_weights(self) -> NDArray:
        """c, and c ℓ² for each axis."""
        return self.factor * np.square([1, *self.lengths])

    def _forward(self, x: NDArray) -> NDArray:
        y = x.copy()
        for axis, length in enumerate(self.lengths):
            y -= length**2 * np.diff(x, 2, axis, prepend=x.take([0], axis), append=x.take([-1], axis))
        return self.factor * y

    _backward = _forward


def roughness_spectrum(dims: Sequence[int], lengths: Sequence[float]) -> tuple[float, NDArray]:
    """The factor c of a `FieldRoughness`, and its eigenvalues over c."""
    values = 1 + np.square(lengths) @ _second_differences(tuple(dims))
    inverse = 1 / values
    return float(inverse @ inverse / len(values)) ** 0.5, values


@lru_cache(maxsize=16)
def _second_differences(dims: tuple[int, ...]) -> NDArray:
    """The eigenvalues of DᵀD along each axis, as (axis, node)."""
    angles = np.indices(dims).reshape(len(dims), -1) * (np.pi / (2 * np.array(dims)))[:, None]
    return np.square(2 * np.sin(angles))
