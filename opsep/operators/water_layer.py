"""One more trip through a flat layer of water."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import fft

from opsep.errors import InputError
from opsep.errors.arguments import positive
from opsep.filters.lags import as_dims
from opsep.operators.base import Operator, real_dtype


class WaterLayer(Operator):
    r"""G: carries gathers down to a flat sea floor and up again (Wang, Jin, Xu and Zhang, 2011).

    It is like pylops' ``PhaseShift``, but does not wrap round in time or offset.

    Parameters
    ----------
    dims : tuple of int
        (..., offset, time), at even offsets.
    depth : float
        Of the water, in metres.
    dt, dx : float
        The sample interval in seconds, and the offset interval in metres.
    velocity : float
        Of the water, in metres a second.
    dtype : float32 or float64
    name : str

    See Also
    --------
    SurfaceConvolution : Predicts every surface multiple, from the data alone.
    pylops.waveeqprocessing.PhaseShift

    Notes
    -----
    Each plane wave is delayed by its trip to the `depth` z and back:

    .. math:: Y(k, \omega) = e^{-2 i k_z z}\, X(k, \omega), \qquad k_z = \sqrt{\omega^2/v^2 - k^2}

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import WaterLayer
    >>> flat = np.tile(np.exp(-np.square(np.arange(40) - 10) / 4), (21, 1))
    >>> G = WaterLayer(flat.shape, depth=30, dt=0.004, dx=10)  # 40 ms down and up
    >>> int((G @ flat)[10].argmax())
    20
    """

    def __init__(
        self,
        dims: Sequence[int],
        depth: float,
        *,
        dt: float,
        dx: float,
        velocity: float = 1500.0,
        dtype: DTypeLike = np.float64,
        name: str = "G",
    ) -> None:
        super().__init__(dims, dims, real_dtype(dtype), name)
        if len(as_dims(dims)) < 2:
            raise InputError(f"dims must end in (offset, time), not {dims}")
        (traces, samples), dt = self.dims[-2:], positive(dt, "dt")
        self._padded = fft.next_fast_len(2 * traces), fft.next_fast_len(3 * samples // 2 + 1, real=True)
        decay = 5 / (self._padded[1] * dt)  # a complex frequency damps what would wrap round in time
        kz = _vertical(self._padded, dt, positive(dx, "dx"), positive(velocity, "velocity"), decay, self.dtype)
        size, angle = -2 * positive(depth, "depth") * kz
        self._shift = np.empty(size.shape, np.result_type(self.dtype, 1j))
        size = np.exp(
            np.maximum(size, np.log(np.finfo(self.dtype).eps) * 2)
        )  # smaller numbers are slow, and add nothing
        self._shift.real, self._shift.imag = size * np.cos(angle), size * np.sin(angle)
        self._fade = np.exp(-decay * dt * np.arange(samples)).astype(self.dtype)

    def _filter(self, gathers: NDArray, response: NDArray) -> NDArray:
        for gather in gathers.reshape(-1, *self.dims[-2:]):
            spectra = fft.fft(fft.rfft(gather, self._padded[1]), self._padded[0], axis=0)
            spectra *= response
            kept = fft.ifft(spectra, axis=0, overwrite_x=True)[: len(gather)]
            gather[:] = fft.irfft(kept, self._padded[1])[:, : gather.shape[1]]
        return gathers

    def _forward(self, x: NDArray) -> NDArray:
        return self._filter(x * self._fade, self._shift) / self._fade

    def _backward(self, y: NDArray) -> NDArray:
        return self._filter(y / self._fade, self._shift.conj()) * self._fade


@lru_cache(maxsize=1)
def _vertical(padded: tuple[int, int], dt: float, dx: float, velocity: float, decay: float, dtype: np.dtype) -> NDArray:
    """The real and imaginary parts of i kz. They are kept, since the shots of a line differ only in their depth."""
    s = (decay + 2j * np.pi * fft.rfftfreq(padded[1], dt)) / velocity
    root = np.sqrt(np.square(2 * np.pi * fft.fftfreq(padded[0], dx))[:, None] + s**2)
    return np.array([root.real, root.imag], dtype)
