"""Roughness of a filter bank along lines from the source."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from opsep.errors import InputError
from opsep.filters.micropatches import Micropatches
from opsep.operators.base import Operator, precision_of


class RadialDerivative(Operator):
    r"""The change of each coefficient towards the source, for use in place of `PatchLaplacian`.

    Dips in a gather change little along a line through its origin, so filters may be smoothed along
    such lines without blurring their neighbours (Clapp et al., 1999). Each patch is compared with the
    point one step nearer the origin, between its two nearer neighbours. pylops' directional derivative
    is centred, so a chequerboard escapes it.

    Parameters
    ----------
    patches : Micropatches
        Its last two axes are trace and time.
    coefficients : int
        How many each filter has.
    origin : (float, float)
        The trace index of zero offset, and the sample index of time zero. They may lie outside the array.
    dtype : float32 or float64
        A complex dtype stands for its precision.
    name : str

    See Also
    --------
    PatchLaplacian : Smooths in every direction.

    Notes
    -----
    Patch p lies x patches across from the origin and t down. Its neighbours on the origin's side are :math:`p_x` and
    :math:`p_t`:

    .. math:: (R a)[p] = \frac{|x|\, (a[p] - a[p_x]) + |t|\, (a[p] - a[p_t])}{\max(|x| + |t|, 1)}

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.filters import Micropatches
    >>> from opsep.operators import RadialDerivative
    >>> R = RadialDerivative(Micropatches((1, 4), (1, 1)), coefficients=1)
    >>> R @ np.array([5.0, 5.0, 6.0, 6.0])
    array([0., 0., 1., 0.])
    """

    def __init__(
        self,
        patches: Micropatches,
        coefficients: int,
        *,
        origin: tuple[float, float] = (0.0, 0.0),
        dtype: DTypeLike = np.float64,
        name: str = "R",
    ) -> None:
        if len(patches.dims) < 2 or np.shape(origin) != (2,) or not np.isfinite(origin).all():
            raise InputError(
                f"radial smoothing needs trace and time axes and an origin (trace, sample), "
                f"not shape {patches.dims} and origin {origin!r}"
            )
        dims, dtype = (*patches.shape, coefficients), precision_of(dtype)
        super().__init__(dims, dims, dtype, name)
        x, t = (
            np.arange(n) + (size - 1) / (2 * size) - at / size
            for n, size, at in zip(patches.shape[-2:], patches.size[-2:], origin, strict=True)
        )
        x, t = x[:, None, None], t[None, :, None]
        distance = np.maximum(np.abs(x) + np.abs(t), 1)
        across, down = (np.broadcast_to(c / distance, distance.shape).astype(dtype) for c in (x, t))
        # Each difference between neighbours is charged to whichever of the two is further from the origin.
        self._terms: list[tuple[Any, Any, NDArray]] = []
        for cosine, rest in ((across, (slice(None), slice(None))), (down, (slice(None),))):
            early: Any = (..., slice(None, -1), *rest)
            late: Any = (..., slice(1, None), *rest)
            self._terms += [(late, early, cosine[late].clip(min=0)), (early, late, -cosine[early].clip(max=0))]

    def normal_diagonal(self) -> NDArray:
        """The diagonal of ``RᵀR``, in a shape that broadcasts to `dims`."""
        centre, sides = np.zeros((2, *self.dims[-3:-1], 1), self.dtype)
        for far, near, weight in self._terms:
            centre[far] += weight
            sides[near] += weight**2
        return centre**2 + sides

    def _forward(self, x: NDArray) -> NDArray:
        y = np.zeros_like(x)
        for far, near, weight in self._terms:
            y[far] += weight * (x[far] - x[near])
        return y

    def _backward(self, y: NDArray) -> NDArray:
        x = np.zeros_like(y)
        for far, near, weight in self._terms:
            weighted = weight * y[far]
            x[far] += weighted
            x[near] -= weighted
        return x
