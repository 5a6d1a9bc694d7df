"""Angle-domain common-image gathers (ADCIGs) from subsurface offsets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy import fft

from opsep.errors import InputError
from opsep.errors.arguments import as_axis, positive
from opsep.filters.lags import as_dims
from opsep.filters.tapers import edge_taper
from opsep.operators.base import Operator, real_dtype
from opsep.resources.memory import require_memory

_TAPERED = 0.25  # of the offsets at each end, since a sum that is cut short leaves events of its own


class OffsetToAngle(Operator):
    r"""Γ: angle-domain common-image gathers (ADCIGs) from an image with subsurface offsets, by a slant stack.

    pylops' ``FourierRadon2D`` is the adjoint of this sum for one gather, without its taper.

    Parameters
    ----------
    dims : tuple of int
        (..., h, depth), such as those of a `OneWayModelling`.
    angles : array_like
        Of reflection, in degrees. They are positive where the receiver lies at greater x than the source.
    dh, dz : float
        The steps of half-offset and of depth, in metres. The middle offset is zero.
    dtype : float32 or float64
    name : str

    Attributes
    ----------
    dimsd : tuple
        (..., angle, depth).

    See Also
    --------
    OneWayModelling : Its adjoint makes the image with subsurface offsets.
    pylops.signalprocessing.FourierRadon2D

    Notes
    -----
    .. math:: A(\theta, z) = \sum_h w(h)\, I(h, z + h \tan\theta)

    The taper w fades out the outer offsets. A primary that is migrated with the right velocity focuses at h = 0, and so
    is flat over the angles that lit it.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import OffsetToAngle
    >>> image = np.zeros((5, 20))
    >>> image[2, 8] = 1  # focused at zero offset, and so flat over angle
    >>> (OffsetToAngle(image.shape, [0, 20, 40], dh=10, dz=10) @ image).argmax(axis=1)
    array([8, 8, 8])
    """

    def __init__(
        self,
        dims: Sequence[int],
        angles: ArrayLike,
        *,
        dh: float,
        dz: float,
        dtype: DTypeLike = np.float64,
        name: str = "Γ",
    ) -> None:
        dims, degrees = as_dims(dims), as_axis(angles, "angles")
        if len(dims) < 2 or dims[-2] < 3 or dims[-2] % 2 == 0:
            raise InputError(
                f"dims must end in (h, depth) with an odd number of offsets, 3 or more, not {dims}: "
                "migrate with a max_offset"
            )
        if np.abs(degrees).max() >= 90:
            raise InputError(f"angles must be between -90 and 90 degrees, but they reach {np.abs(degrees).max():g}")
        super().__init__(dims, (*dims[:-2], len(degrees), dims[-1]), real_dtype(dtype), name)
        h = positive(dh, "dh") * (np.arange(dims[-2]) - dims[-2] // 2)
        shifts = np.outer(np.tan(np.radians(degrees)), h) / positive(dz, "dz")
        require_memory(16 * shifts.size * (dims[-1] + shifts.max()), "the slant stack", "leave out angles near 90°")
        self._length = fft.next_fast_len(dims[-1] + int(shifts.max()) + 1, real=True)
        phases = np.exp(2j * np.pi * fft.rfftfreq(self._length)[:, None, None] * shifts)
        self._stack = (phases * edge_taper(len(h), _TAPERED * len(h))).astype(np.result_type(self.dtype, np.complex64))

    def _apply(self, matrices: NDArray, gathers: NDArray) -> NDArray:
        spectra = fft.rfft(gathers.reshape(-1, *gathers.shape[-2:]), self._length)
        return fft.irfft((matrices @ spectra.T.copy()).T, self._length)[..., : self.dims[-1]].copy()

    def _forward(self, x: NDArray) -> NDArray:
        return self._apply(self._stack, x)

    def _backward(self, y: NDArray) -> NDArray:
        return self._apply(self._stack.conj().swapaxes(1, 2), y)
