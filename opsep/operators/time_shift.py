"""A time shift that differs from sample to sample."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from opsep.operators.base import real_array
from opsep.operators.resampling import Resampling


class TimeShift(Resampling):
    """U, which moves each sample in time by a shift of its own, such as to align a model with the data.

    It interpolates with a windowed sinc of eight samples. pylops' ``Interp`` has one set of positions for all traces.

    Parameters
    ----------
    shifts : array_like
        In samples, of the data's shape.
    dtype : float32 or float64, optional
        By default that of `shifts`.
    name : str

    See Also
    --------
    NormalMoveout : Shifts along hyperbolas.
    pylops.signalprocessing.Interp

    Notes
    -----
    .. math:: y(t) = x(t + u(t))

    u is `shifts`, so a positive shift makes an event earlier. x is zero beyond the ends of a trace.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import TimeShift
    >>> (TimeShift(np.full((1, 20), 3.0)) @ np.eye(1, 20, 10)).argmax(axis=1)
    array([7])
    """

    def __init__(self, shifts: ArrayLike, *, dtype: DTypeLike | None = None, name: str = "U") -> None:
        shifts = real_array(shifts, dtype, "shifts")
        where = shifts + np.arange(shifts.shape[-1], dtype=shifts.dtype)
        super().__init__(where.reshape(-1, shifts.shape[-1]), (), shifts.dtype, name)
        self.dims = self.dimsd = shifts.shape
