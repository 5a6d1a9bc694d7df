"""What the surface convolutions share: padded spectra, and the amplitude corrections."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy import fft

from opsep.errors import InputError
from opsep.errors.arguments import positive
from opsep.operators.base import Operator, real_dtype
from opsep.operators.spectra import TRACES
from opsep.resources.memory import require_memory

_MARGIN = 1.1  # record lengths in a damped transform: room for what a zero-phase filter spreads ahead of time zero


def as_wavefield(data: ArrayLike, layout: str, dtype: DTypeLike | None) -> NDArray:
    """`data` in the operator's precision, by default its own. `layout` names its axes."""
    array = np.asarray(data)
    if array.dtype.kind not in "fiu" or array.ndim != layout.count(",") + 1 or not array.size:
        raise InputError(f"data are {array.dtype} of shape {array.shape}: they must be real, {layout}")
    if dtype is None:
        dtype = np.float64 if array.dtype == np.float64 else np.float32
    return array.astype(real_dtype(dtype), copy=False)


class SurfaceOperator(Operator):
    """A convolution in time with recorded traces, written as `_convolve` and `_correlate` on spectra."""

    def __init__(
        self,
        dims: Sequence[int],
        dimsd: Sequence[int],
        data: NDArray,
        dt: float,
        dx: float,
        spreading: bool = False,
        half_derivative: bool = False,
        max_frequency: float | None = None,
        wraparound: float = 0.0,
    ) -> None:
        super().__init__(dims, dimsd, data.dtype, "P")
        dt, samples = positive(dt, "dt"), data.shape[-1]
        if not 0 <= wraparound < 1:
            raise InputError(f"wraparound is a fraction of the amplitude, from 0 to under 1, not {wraparound!r}")
        self._length = fft.next_fast_len(ceil(_MARGIN * samples) if wraparound else 2 * samples - 1, real=True)
        f = fft.rfftfreq(self._length, dt)
        if max_frequency is not None:
            f = f[f <= positive(max_frequency, "max_frequency")]
        require_memory(
            (2 * data.size + 3 * self.shape[0] * bool(data.size)) / samples * len(f) * 2 * self.dtype.itemsize,
            "the multiple prediction",
            "predict fewer shots at a time, or resample to a longer interval",
        )
        # Damping both traces exponentially damps their convolution alike, and so whatever wraps round.
        damping = (wraparound or 1.0) ** (np.arange(samples) / self._length)
        self._gain = (damping * (np.sqrt(dt * np.arange(samples)) if spreading else 1)).astype(self.dtype)
        self._undamping = (1 / damping).astype(self.dtype)
        # Under NumPy's sign for the FFT, (1 − i) √(ω/4π) is written with 1 + i.
        factor = (1 + 1j) * np.sqrt(f / 2) if half_derivative else np.ones(len(f))
        self._factor = (factor * dt * positive(dx, "dx")).astype(np.result_type(self.dtype, 1j))

    def _spectra(self, traces: NDArray, gain: NDArray | int) -> NDArray:
        flat = traces.reshape(-1, traces.shape[-1])
        spectra = np.empty((len(flat), len(self._factor)), self._factor.dtype)
        for start in range(0, len(flat), TRACES):
            part = slice(start, start + TRACES)
            spectra[part] = fft.rfft(flat[part] * gain, self._length)[:, : len(self._factor)]
        return spectra.reshape(*traces.shape[:-1], -1)

    def _traces(self, spectra: NDArray, factor: NDArray, gain: NDArray) -> NDArray:
        flat = spectra.reshape(-1, spectra.shape[-1])
        traces = np.empty((len(flat), self.dims[-1]), self.dtype)
        for start in range(0, len(flat), TRACES):
            part = slice(start, start + TRACES)
            np.multiply(fft.irfft(flat[part] * factor, self._length)[:, : self.dims[-1]], gain, out=traces[part])
        return traces

    def _convolve(self, spectra: NDArray) -> NDArray:
        raise NotImplementedError

    def _correlate(self, spectra: NDArray) -> NDArray:
        raise NotImplementedError

    def _forward(self, x: NDArray) -> NDArray:
        return self._traces(self._convolve(self._spectra(x, self._gain)), self._factor, self._undamping)

    def _backward(self, y: NDArray) -> NDArray:
        return self._traces(self._correlate(self._spectra(y, self._undamping)), self._factor.conj(), self._gain)
