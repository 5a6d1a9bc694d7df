"""The f-k fan filter, in overlapping windows so that its dips may change with time and place."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import InputError
from opsep.operators.base import Operator
from opsep.operators.local_fourier import LocalFourier


class FanFilter(Operator):
    r"""F: pass the events whose dip lies between two bounds, whichever way they dip.

    It is ``Tᵀ W T``, where T is a `LocalFourier` transform and W is 1 inside the fan. So it is symmetric, it never
    amplifies, and ``d − F @ d`` is what a processor's f-k filter leaves. pylops has no fan.

    Parameters
    ----------
    dims : tuple of int
        (..., trace, time).
    gentlest, steepest : float or array_like
        The bounds, in samples a trace: ``dx / (speed * dt)``. Each is one number, or one for each trace and time.
    hop : (int, int)
        Traces and samples from one window to the next. Larger windows give the fan sharper edges.
    margin : float
        By how many of a window's wavenumbers the fan is widened on each side, or narrowed if it is negative. A window
        spreads a plane wave over 1.5 on each side. The gentlest dip is never less than halved.
    dtype : float32 or float64
    name : str

    See Also
    --------
    LocalFourier : The transform in which the fan is drawn.
    opsep.methods.remove_ground_roll : Also removes ground roll that is aliased.

    Notes
    -----
    .. math:: F = T^\top W T, \qquad W(k, f) = 1 \;\text{ where }\; \text{gentlest} < |k / f| < \text{steepest}

    W falls from 1 to 0 over one wavenumber, centred on each bound. Wavenumbers stop at half a cycle a trace, so what
    is spatially aliased is not passed. Zero wavenumber is never passed, so flat events stay at low frequencies too.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import FanFilter
    >>> t, x = np.arange(200), np.arange(96)[:, None]
    >>> flat, steep = np.sin(0.6 * t + 0 * x), np.sin(0.6 * (t - 3 * x))
    >>> passed = FanFilter((96, 200), 1.5, 5) @ (flat + steep)
    >>> bool(abs(passed - steep)[20:-20, 40:-40].max() < 0.05)
    True
    """

    def __init__(
        self,
        dims: Sequence[int],
        gentlest: ArrayLike,
        steepest: ArrayLike = np.inf,
        *,
        hop: Sequence[int] = (16, 32),
        margin: float = 0.0,
        dtype: DTypeLike = np.float64,
        name: str = "F",
    ) -> None:
        T = self._frame = LocalFourier(dims, hop, dtype=dtype)
        super().__init__(T.dims, T.dims, T.dtype, name)
        least, greatest = self._in_windows(gentlest, "gentlest"), self._in_windows(steepest, "steepest")
        if not (least <= greatest).all():
            raise InputError("a fan's gentlest dip must not exceed its steepest: give the smaller one first")
        count = len(T.wavenumbers)  # the next lines count in wavenumbers
        k = count * abs(T.wavenumbers)[:, None, None]
        lower, upper = count * least * T.frequencies, count * greatest * T.frequencies
        inside = np.minimum(k - np.maximum(lower - margin, lower / 2), upper + margin - k)
        self._weights = (np.clip(inside + 0.5, 0, 1) * (k > 0)).astype(T.dtype)

    def _in_windows(self, dips: ArrayLike, name: str) -> NDArray:
        """The `dips` in the middle of each window, shaped to multiply the frequencies of T's spectra."""
        dips, shape = np.asarray(dips, float), self.dims[-2:]
        if dips.shape not in ((), shape) or not (dips >= 0).all():
            raise InputError(f"{name} must be a dip of 0 or more in samples a trace, or an array of them, {shape}")
        if not dips.ndim:
            return dips
        middles = (np.clip(c.astype(int), 0, n - 1) for c, n in zip(self._frame.centres, shape, strict=True))
        return dips[np.ix_(*middles)][:, None, :, None]

    def _forward(self, x: NDArray) -> NDArray:
        return self._frame.traces(self._frame.spectra(x) * self._weights)

    _backward = _forward
