"""The filter that undoes the low-frequency bias of a stack along paths."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike, NDArray

from opsep.errors import InputError
from opsep.operators.base import Operator, as_dims, real_dtype
from opsep.operators.smoothing import local_mean

_REMOVED = 0.9  # of a constant. The tenth that stays keeps the filter positive, as a preconditioner must be


class RhoFilter(Operator):
    r"""A short, symmetric filter along time whose response rises from 0.1 at zero frequency to 1.

    It is a trace less nine tenths of its local mean, which takes a fraction of the time of the two FFTs that an exact
    rho filter needs. pylops has none.

    Parameters
    ----------
    dims : int or tuple of int
        (..., time).
    width : float
        The standard deviation of the Gaussian under which the mean is taken, in samples. The response is halfway up
        at 0.19 / `width` cycles a sample.
    dtype : float32 or float64
    name : str

    See Also
    --------
    ParabolicRadon : The stack whose low frequencies it weakens.
    opsep.inversion.stacking_preconditioner : The preconditioner that uses it.

    Notes
    -----
    With g a Gaussian whose sum is 1:

    .. math:: y = x - 0.9\; g * x

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import RhoFilter
    >>> RhoFilter(4, 2.0) @ np.ones(4)
    array([0.1, 0.1, 0.1, 0.1])
    """

    def __init__(
        self, dims: int | Sequence[int], width: float, *, dtype: DTypeLike = np.float64, name: str = "ρ"
    ) -> None:
        if not 0 <= width < np.inf:
            raise InputError(f"width must be a finite number of samples, 0 or more, not {width!r}")
        super().__init__(as_dims(dims), as_dims(dims), real_dtype(dtype), name)
        self.width = width

    def _forward(self, x: NDArray) -> NDArray:
        y = -_REMOVED * local_mean(x, (0,) * (x.ndim - 1) + (self.width,))
        y += x
        return y

    _backward = _forward
