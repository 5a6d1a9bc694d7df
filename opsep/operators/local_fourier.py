"""Fourier transforms in small overlapping windows: a frame in which seismic events are sparse."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import DTypeLike, NDArray

from opsep.errors import InputError
from opsep.filters.lags import as_dims
from opsep.operators.base import Operator, real_dtype

_SAMPLES = 2**16  # that are transformed at a time, so that the steps between stay in cache
_STRIP = 4  # the fewest windows of a gather that are taken at a time, since strips overlap by half of one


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
        for part, first, stop in self._parts(wx):
            begin = (first - 1) * hx  # the trace at which the first window begins
            padded = np.zeros((part.stop - part.start, (stop - first + 1) * hx, (wt + 1) * ht), self.dtype)
            inside = gathers[part, max(begin, 0) : stop * hx]
            padded[:, max(-begin, 0) :][:, : inside.shape[1], ht : ht + nt] = inside
            along = (_windows(padded, 2, ht).reshape(-1, 2 * ht) @ self._along).view(self._complex)
            windows = _windows(along.reshape(len(padded), -1, wt * ht), 1, hx).swapaxes(2, 3)
            np.matmul(self._across, windows, out=spectra[part, first:stop])
        return spectra.reshape(self.dimsd[:-1])

    def traces(self, spectra: NDArray) -> NDArray:
        """``T.H @ spectra``, from complex numbers."""
        (hx, ht), (nx, nt), (wx, _, wt) = self.hop, self.dims[-2:], self.dimsd[-5:-2]
        spectra = np.asarray(spectra, self._complex).reshape(-1, wx, 2 * hx, wt * ht)
        gathers, back = np.empty((len(spectra), nx, nt), self.dtype), self._across.conj().T
        for part, first, stop in self._parts(wx - 1):
            along = back[hx:] @ spectra[part, first:stop]
            along += back[:hx] @ spectra[part, first + 1 : stop + 1]
            windows = (along.view(self.dtype).reshape(-1, 2 * ht) @ self._along.T).reshape(len(along), -1, wt, 2 * ht)
            whole = (windows[:, :, :-1, ht:] + windows[:, :, 1:, :ht]).reshape(*windows.shape[:2], -1)
            gathers[part, first * hx : stop * hx] = whole[:, : nx - first * hx, :nt]
        return gathers.reshape(self.dims)

    def _parts(self, windows: int) -> Iterator[tuple[slice, int, int]]:
        """Several small gathers or a strip of a large one: which gathers, and their first and last `windows`."""
        size = self.dims[-2] * self.dims[-1]
        count, step = self.shape[1] // size, max(_SAMPLES // size, 1)
        edges = np.linspace(0, windows, max(min(size // _SAMPLES, windows // _STRIP), 1) + 1).astype(int).tolist()
        for start, (first, stop) in product(range(0, count, step), pairwise(edges)):
            yield slice(start, min(start + step, count)), first, stop

    def _forward(self, x: NDArray) -> NDArray:
        return self.spectra(x).view(self.dtype)

    def _backward(self, y: NDArray) -> NDArray:
        return self.traces(y.view(self._complex))


def _windows(array: NDArray, axis: int, hop: int) -> NDArray:
    """A view of half-overlapping windows along one axis, whose samples are on a new last axis."""
    return sliding_window_view(array, 2 * hop, axis=axis)[(slice(None),) * axis + (slice(None, None, hop),)]


def _tapered_waves(frequencies: NDArray, length: int) -> NDArray:
    """(position, frequency). The squares of half-overlapping sine tapers add up to 1."""
    position = np.arange(length)[:, None] + 0.5
    return np.sin(np.pi * position / length) * np.exp(-2j * np.pi * (position - length / 2) * frequencies) / length**0.5
