"""Fourier transforms in small overlapping windows: a frame in which seismic events are sparse."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import InputError
from opsep.filters.lags import as_dims
from opsep.kernels.jit import inline, kernel
from opsep.kernels.lanes import LANES, add_product, item, load, put, splat, store, zeros
from opsep.operators.base import Operator, real_dtype

_RUN = 4 * LANES  # values of a row whose sums are held in registers at a time


class LocalFourier(Operator):
    r"""T: the f-k spectrum of each window of a gather. It is a tight frame, so ``T.H @ T`` is the identity.

    Dividing its output by the local spectrum's root whitens the data, as a prediction-error filter does.
    It does not use pylops' ``Patch2D``, which calls Python for each window and is not a tight frame.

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

    See Also
    --------
    FanFilter : A dip filter in these windows.
    pylops.signalprocessing.Patch2D
    pylops.signalprocessing.FFT2D

    Notes
    -----
    In each window, with x and t counted from its middle and w the scaled sine taper:

    .. math:: c(k, f) = \sum_{x, t} w(x, t)\, d(x, t)\, e^{-2 \pi i (k x + f t)}

    The output is real, (..., window along traces, wavenumber, window along time, frequency, 2), with the real and
    imaginary parts last. `spectra` and `traces` are the two directions with those as complex numbers.
    An event that comes p samples later on each trace lies along ``wavenumber = −p × frequency``, wrapped.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import LocalFourier
    >>> T, gather = LocalFourier((8, 12)), np.eye(8, 12)
    >>> T.dimsd, np.allclose(T.H @ (T @ gather), gather)
    ((2, 16, 3, 6, 2), True)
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
        # Opposite wavenumbers share a cosine and a sine transform, which halves the work across the traces.
        waves = _tapered_waves(np.arange(hop[0] + 1) / (2 * hop[0]), 2 * hop[0])
        self._across = np.ascontiguousarray(waves.conj().view(float).T, dtype)
        self._along = (np.sqrt(2) * _tapered_waves(self.frequencies, 2 * hop[1])).view(float).astype(dtype)
        super().__init__(dims, (*dims[:-2], counts[0], 2 * hop[0], counts[1], hop[1], 2), dtype, name)

    def spectra(self, traces: NDArray, rows: ArrayLike | None = None) -> NDArray:
        """``T @ traces``, as complex numbers. With `rows`, only the windows along traces that have those numbers."""
        gathers = np.ascontiguousarray(traces, self.dtype).reshape(-1, *self.dims[-2:])
        rows = np.arange(self.dimsd[-5]) if rows is None else np.asarray(rows, np.int64)
        if rows.ndim != 1 or not rows.size or rows.min() < 0 or rows.max() >= self.dimsd[-5]:
            raise InputError(f"rows must be a list of numbers from 0 to {self.dimsd[-5] - 1}, not {rows!r}")
        spectra = np.empty((*self.dims[:-2], len(rows), *self.dimsd[-4:-1]), self._complex)
        flat = spectra.view(self.dtype).reshape(len(gathers), len(rows), 2 * self.hop[0], -1)
        _analyse(gathers, rows, _in_whole_lanes(self._along), self._across, flat)
        return spectra

    def traces(self, spectra: NDArray) -> NDArray:
        """``T.H @ spectra``, from complex numbers."""
        gathers = np.empty(self.dims, self.dtype).reshape(-1, *self.dims[-2:])
        flat = np.ascontiguousarray(spectra, self._complex).view(self.dtype)
        flat = flat.reshape(len(gathers), *self.dimsd[-5:-3], -1)
        _synthesise(flat, _in_whole_lanes(self._along.T), np.ascontiguousarray(self._across.T), gathers)
        return gathers.reshape(self.dims)

    def _forward(self, x: NDArray) -> NDArray:
        return self.spectra(x).view(self.dtype)

    def _backward(self, y: NDArray) -> NDArray:
        return self.traces(y.view(self._complex))


def _tapered_waves(frequencies: NDArray, length: int) -> NDArray:
    """(position, frequency). The squares of half-overlapping sine tapers add up to 1."""
    position = np.arange(length)[:, None] + 0.5
    return np.sin(np.pi * position / length) * np.exp(-2j * np.pi * (position - length / 2) * frequencies) / length**0.5


def _in_whole_lanes(matrix: NDArray) -> NDArray:
    """The matrix with columns of zeros added, so that a kernel can load whole vectors from each row."""
    padded = np.zeros((len(matrix), -(-matrix.shape[1] // LANES) * LANES), matrix.dtype)
    padded[:, : matrix.shape[1]] = matrix
    return padded


@kernel
def _analyse(gathers: NDArray, rows: NDArray, along: NDArray, across: NDArray, spectra: NDArray) -> None:
    """Transform each trace along time, and then each row of windows across its traces."""
    hx, ht, width = spectra.shape[2] // 2, len(along) // 2, spectra.shape[3]
    traces, samples, windows = gathers.shape[1], gathers.shape[2], width // (2 * ht)
    padded = np.zeros(_room(width, ht), gathers.dtype)
    by_trace = np.zeros((2 * hx, _room(width, ht)), gathers.dtype)
    by_wave = np.empty((len(across), by_trace.shape[1]), gathers.dtype)
    for gather in range(len(gathers)):
        for i in range(len(rows)):
            follows = i > 0 and rows[i] == rows[i - 1] + 1  # then half of its traces are transformed already
            for j in range(2 * hx):
                trace, own = (rows[i] - 1) * hx + j, by_trace[j]
                if follows and j < hx:
                    _copy(by_trace[j + hx], own)
                elif 0 <= trace < traces:
                    _copy(gathers[gather, trace], padded[ht : ht + samples])
                    _each_window(along, padded, ht, windows, own)
                else:
                    own[:] = 0
            _mix_rows(across, by_trace, by_wave)
            for k in range(hx + 1):
                cosine, sine = by_wave[2 * k], by_wave[2 * k + 1]
                if k < hx:
                    out = spectra[gather, i, hx + k]
                    for t in range(width // 2):
                        out[2 * t], out[2 * t + 1] = cosine[2 * t] + sine[2 * t + 1], cosine[2 * t + 1] - sine[2 * t]
                if k > 0:
                    out = spectra[gather, i, hx - k]
                    for t in range(width // 2):
                        out[2 * t], out[2 * t + 1] = cosine[2 * t] - sine[2 * t + 1], cosine[2 * t + 1] + sine[2 * t]


@kernel
def _synthesise(spectra: NDArray, along: NDArray, across: NDArray, gathers: NDArray) -> None:
    """The adjoint of `_analyse`, for all rows."""
    hx, ht, width = spectra.shape[2] // 2, len(along) // 2, spectra.shape[3]
    traces, samples, windows = gathers.shape[1], gathers.shape[2], width // (2 * ht)
    by_wave = np.zeros((across.shape[1], _room(width, ht)), gathers.dtype)
    by_trace, earlier = np.zeros_like(by_wave[: 2 * hx]), np.zeros_like(by_wave[: 2 * hx])
    absent, pieces = np.zeros(width, gathers.dtype), np.zeros(_room(width, ht), gathers.dtype)
    for gather in range(len(gathers)):
        for row in range(spectra.shape[1]):
            for k in range(hx + 1):
                cosine, sine = by_wave[2 * k], by_wave[2 * k + 1]
                plus = spectra[gather, row, hx + k] if k < hx else absent
                minus = spectra[gather, row, hx - k] if k > 0 else absent
                for t in range(width):
                    cosine[t] = plus[t] + minus[t]
                for t in range(width // 2):
                    sine[2 * t], sine[2 * t + 1] = minus[2 * t + 1] - plus[2 * t + 1], plus[2 * t] - minus[2 * t]
            by_trace, earlier = earlier, by_trace
            _mix_rows(across, by_wave, by_trace)
            for j in range(min(hx, traces - (row - 1) * hx) if row else 0):
                own, overlapping, out = by_trace[j], earlier[j + hx], gathers[gather, (row - 1) * hx + j]
                for t in range(width):
                    own[t] += overlapping[t]
                _each_window(along, own, 2 * ht, windows, pieces)
                for window in range(windows - 1):
                    at = (2 * window + 1) * ht
                    for t in range(min(ht, samples - window * ht)):
                        put(out, window * ht + t, item(pieces, at + t) + item(pieces, at + ht + t))


@inline
def _copy(source: NDArray, target: NDArray) -> None:
    for t in range(len(target)):
        target[t] = source[t]


@kernel
def _each_window(matrix: NDArray, x: NDArray, hop: int, windows: int, y: NDArray) -> None:
    """Multiply windows of `x`, a `hop` apart, by a square matrix, four at a time.

    Both arrays must have room for four more windows and a vector. Columns go from last to first, because the last
    vector of one window spills into the next.
    """
    size, stride = matrix.shape
    for window in range(0, windows, 4):
        for column in range(stride - LANES, -1, -LANES):
            first = second = third = fourth = zeros(x)
            for j in range(size):
                row, at = load(matrix, j * stride + column), window * hop + j
                first = add_product(first, row, splat(item(x, at)))
                second = add_product(second, row, splat(item(x, at + hop)))
                third = add_product(third, row, splat(item(x, at + 2 * hop)))
                fourth = add_product(fourth, row, splat(item(x, at + 3 * hop)))
            _store_four(y, window * size + column, size, first, second, third, fourth)


@kernel
def _mix_rows(matrix: NDArray, x: NDArray, y: NDArray) -> None:
    """``y = matrix @ x``, for an even number of rows that are whole runs long. BLAS is slow with so few."""
    width = x.shape[1]
    for t in range(0, width, _RUN):
        for i in range(0, len(matrix), 2):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = zeros(x)
            for j in range(len(x)):
                a, b, at = splat(matrix[i, j]), splat(matrix[i + 1, j]), j * width + t
                x0, x1, x2, x3 = load(x, at), load(x, at + LANES), load(x, at + 2 * LANES), load(x, at + 3 * LANES)
                a0, a1, b0, b1 = (
                    add_product(a0, a, x0),
                    add_product(a1, a, x1),
                    add_product(b0, b, x0),
                    add_product(b1, b, x1),
                )
                a2, a3, b2, b3 = (
                    add_product(a2, a, x2),
                    add_product(a3, a, x3),
                    add_product(b2, b, x2),
                    add_product(b3, b, x3),
                )
            _store_four(y, i * width + t, LANES, a0, a1, a2, a3)
            _store_four(y, (i + 1) * width + t, LANES, b0, b1, b2, b3)


@inline
def _store_four(y: NDArray, at: int, step: int, first: Any, second: Any, third: Any, fourth: Any) -> None:
    store(y, at, first)
    store(y, at + step, second)
    store(y, at + 2 * step, third)
    store(y, at + 3 * step, fourth)


@inline
def _room(width: int, hop: int) -> int:
    """The length of a scratch row for `width` values: whole runs, with the room that `_each_window` needs."""
    return ((width + 8 * hop + LANES) // _RUN + 1) * _RUN
