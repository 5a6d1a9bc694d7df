"""Fourier transforms in small overlapping windows: a frame in which seismic events are sparse."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import DTypeLike, NDArray

from opsep.errors import InputError
from opsep.filters.lags import as_dims
from opsep.operators.base import Operator, real_dtype

_SAMPLES = 2**16  # of whole gathers that are transformed at a time, so that the steps between stay in cache


class LocalFourier(Operator):
    """T: the f-k spectrum of each window of a gather. It is a tight frame, so ``T.H @ T`` is the identity.

    Dividing its output by the local spectrum's root whitens the data, as a prediction-error filter does.
    pylops' ``Patch2D`` calls Python once a window, and its windows do not make a tight frame.

    Parameters
    ----------
    dims : tuple of int
        (..., trace, time).
    hop : (int, int)
        Traces and samples from one window to the next. Windows are twice as large, under a sine taper.
    dtype : float32 or float64
    name : str

    Attributes
    ----------
    wavenumbers, frequencies : ndarray
        Of the coefficients, in cycles a trace and cycles a sample. Both increase.
    centres : (ndarray, ndarray)
        The trace and the sample in the middle of each window.

    Notes
    -----
    The output is real, (..., window along traces, wavenumber, window along time, frequency, 2), with the real and
    imaginary parts last. `spectra` and `traces` are the two directions with those as complex numbers.
    An event that comes p samples later on each trace lies along ``wavenumber = −p × frequency``, wrapped.
    """

    def __init__(
        self, dims: Sequence[int], hop: Sequence[int] = (8, 6), *, dtype: DTypeLike = np.float64, name: str = "T"
    ) -> None:
        dims, hop, dtype = as_dims(dims), as_dims(hop, "hop"), real_dtype(dtype)
        if len(dims) < 2 or len(hop) != 2:
            raise InputError(f"dims must end in (trace, time) and hop be (traces, samples), not {dims} and {hop}")
        self.hop, self._complex = hop, np.result_type(dtype, np.complex64)
        counts = [-(-n // h) + 1 for n, h in zip(dims[-2:], hop, strict=True)]
        self.centres = tuple(h * np.arange(count) - 0.5 for count, h in zip(counts, hop, strict=True))
        self.wavenumbers = np.arange(-hop[0], hop[0]) / (2 * hop[0])
        self.frequencies = (np.arange(hop[1]) + 0.5) / (2 * hop[1])  # none is its own mirror image
        self._across = _tapered_waves(self.wavenumbers, 2 * hop[0]).T.astype(self._complex, order="C")
        self._along = (np.sqrt(2) * _tapered_waves(self.frequencies, 2 * hop[1])).astype(self._complex).view(dtype)
        super().__init__(dims, (*dims[:-2], counts[0], 2 * hop[0], counts[1], hop[1], 2), dtype, name)

    def spectra(self, traces: NDArray) -> NDArray:
        """``T @ traces``, as complex numbers."""
        (hx, ht), (nx, nt), (wx, _, wt) = self.hop, self.dims[-2:], self.dimsd[-5:-2]
        gathers = traces.reshape(-1, nx, nt)
        spectra = np.empty((len(gathers), wx, 2 * hx, wt * ht), self._complex)
        for part in self._parts():
            padded = np.zeros((part.stop - part.start, (wx + 1) * hx, (wt + 1) * ht), self.dtype)
            padded[:, hx : hx + nx, ht : ht + nt] = gathers[part]
            windows = sliding_window_view(padded, 2 * ht, axis=2)[:, :, ::ht].reshape(-1, 2 * ht)
            along = (windows @ self._along).view(self._complex).reshape(len(padded), -1, wt * ht)
            windows = sliding_window_view(along, 2 * hx, axis=1)[:, ::hx].swapaxes(2, 3)
            np.matmul(self._across, windows, out=spectra[part])
        return spectra.reshape(self.dimsd[:-1])

    def traces(self, spectra: NDArray) -> NDArray:
        """``T.H @ spectra``, from complex numbers."""
        (hx, ht), (nx, nt), (wx, _, wt) = self.hop, self.dims[-2:], self.dimsd[-5:-2]
        spectra = np.asarray(spectra, self._complex).reshape(-1, wx, 2 * hx, wt * ht)
        gathers = np.empty((len(spectra), nx, nt), self.dtype)
        for part in self._parts():
            windows = self._across.conj().T @ spectra[part]
            along = windows[:, :-1, hx:] + windows[:, 1:, :hx]
            windows = (along.view(self.dtype).reshape(-1, 2 * ht) @ self._along.T).reshape(len(along), -1, wt, 2 * ht)
            whole = windows[:, :nx, :-1, ht:] + windows[:, :nx, 1:, :ht]
            gathers[part] = whole.reshape(len(along), nx, -1)[..., :nt]
        return gathers.reshape(self.dims)

    def _parts(self) -> list[slice]:
        size = self.dims[-2] * self.dims[-1]
        count, step = self.shape[1] // size, max(_SAMPLES // size, 1)
        return [slice(start, min(start + step, count)) for start in range(0, count, step)]

    def _forward(self, x: NDArray) -> NDArray:
        return self.spectra(x).view(self.dtype)

    def _backward(self, y: NDArray) -> NDArray:
        return self.traces(y.view(self._complex))


def _tapered_waves(frequencies: NDArray, length: int) -> NDArray:
    """(position, frequency). The squares of half-overlapping sine tapers add up to 1."""
    position = np.arange(length)[:, None] + 0.5
    return np.sin(np.pi * position / length) * np.exp(-2j * np.pi * (position - length / 2) * frequencies) / length**0.5
