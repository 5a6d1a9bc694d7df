"""A gather's power in overlapping cells of a few traces and periods, by band and by slope."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

WIDTH, STEP = 8, 4
"""Traces in a cell, and from one to the next. Eight are the fewest that tell an event from random noise."""

LENGTH = 4
"""Periods under a cell's Hann window, which then holds one wavelet. Cells are one period apart."""

SLOPES = np.arange(-5, 6) / (2 * WIDTH)
"""Periods a trace, at half of the step that a cell resolves. They stop short of aliasing the top of the band."""

# In units of the dominant frequency, and as far apart as the window resolves. Two lie in each half of the band.
_FREQUENCIES = np.array([3, 5, 7, 9]) / 6
# (frequency, slope, trace): the weights that take a cell's mean along each slope.
_STACKS = np.exp(2j * np.pi * _FREQUENCIES[:, None, None] * np.outer(SLOPES, range(WIDTH))).astype(np.complex64) / WIDTH
_SEAM = 0.25  # the fall in the phases' coherence that marks a seam: twice what chance gives in a record of 64 periods
_RANGE = 1e-9  # in power. A raw shot spans 70 dB or so, and 90 dB below its strongest cell lies only rounding


class Cells(NamedTuple):
    """Powers, whose last axes are (cell across the traces, cell along time).

    Attributes
    ----------
    data, signal : ndarray
        (2, ...): of the cell's typical trace, in the lower and the upper half of the band. One bad trace hardly counts.
    left : ndarray
        Of the signal: the mean over the cell's traces, in the whole band.
    slope : ndarray
        The index among `SLOPES` along which the data stack best.
    event, event_noise : ndarray
        Of the data's stack along that slope, and of the noise's.
    semblance : ndarray
        The `event`'s share of the data's power. It is 0 where one cable or shot ends and the next starts.
    """

    data: NDArray
    signal: NDArray
    left: NDArray
    slope: NDArray
    event: NDArray
    event_noise: NDArray
    semblance: NDArray

    @classmethod
    def of(cls, data: NDArray, signal: NDArray, period: int) -> "Cells":
        """From (trace, time) arrays of float32 that hold one cell at least. The `period` is in samples."""
        d, s = _spectra(data, period), _spectra(signal, period)
        stacks = sum(_power(stack @ _in_cells(a).swapaxes(1, 2)) for stack, a in zip(_STACKS, d, strict=True))
        slope, event = np.argmax(stacks, axis=1), np.max(stacks, axis=1)
        event_noise = np.zeros_like(event)
        for stack, before, after in zip(_STACKS, d, s, strict=True):
            event_noise += _power(np.einsum("xtj,xtj->xt", stack.take(slope, axis=0), _in_cells(before - after)))
        before, after = (_power(a).reshape(2, 2, *a.shape[1:]).sum(axis=1) for a in (d, s))
        whole, left = (_in_cells(power.sum(axis=0)).mean(axis=-1) for power in (before, after))
        semblance = np.divide(event, whole, out=np.zeros_like(event), where=whole > 0)
        semblance[_in_cells(_seams(d[1])[:, None])[:, 0, 1:-1].any(axis=1)] = 0
        return cls(_typical(before), _typical(after), left, slope, event, event_noise, semblance)

    @property
    def floor(self) -> float:
        """A power too small to count, by which no ratio is infinite."""
        return _RANGE * float(self.signal.max()) + float(np.finfo(np.float32).tiny) ** 0.5


def _spectra(traces: NDArray, period: int) -> NDArray:
    """(frequency, trace, cell along time): a short-time Fourier transform at so few frequencies that it is a matrix."""
    t = np.arange(LENGTH * period)[:, None] + 0.5
    window = np.sin(np.pi * t / len(t)) ** 2 / period
    waves = (window * np.exp(-2j * np.pi * _FREQUENCIES * t / period)).astype(np.complex64).view(np.float32)
    windows = sliding_window_view(traces, len(t), axis=1)[:, ::period]
    spectra = np.empty((len(_FREQUENCIES), *windows.shape[:2]), np.complex64)
    for i in range(0, len(traces), WIDTH):  # a few traces at a time, so that their copy stays in the cache
        spectra[:, i : i + WIDTH] = (windows[i : i + WIDTH].copy() @ waves).view(np.complex64).transpose(2, 0, 1)
    return spectra


def _seams(spectra: NDArray) -> NDArray:
    """Which traces lie at a jump from one cable or shot to the next, by one frequency of theirs, (trace, time).

    Along an event the phase advances evenly from trace to trace. At a seam it does so at no time but by chance.
    """
    phases = spectra / (abs(spectra) + np.finfo(np.float32).tiny)
    bends = phases[:-2] * phases[2:] * np.square(phases[1:-1].conj())
    live = abs(bends).sum(axis=1)
    even = abs(bends.sum(axis=1)) / np.maximum(live, 1)
    return np.pad((live > 1) & (even < ndimage.median_filter(even, 2 * WIDTH + 1) - _SEAM), 1)


def _in_cells(values: NDArray) -> NDArray:
    """A view of (..., trace, time) as (..., cell, time, trace within the cell)."""
    return sliding_window_view(values, WIDTH, axis=-2)[..., ::STEP, :, :]


def _typical(power: NDArray) -> NDArray:
    """Of (band, trace, time): the geometric mean of the medians of a cell's two halves, of four traces each."""
    a, b, c, d = (power[:, i : power.shape[1] // STEP * STEP : STEP] for i in range(STEP))
    middle = np.maximum(np.minimum(a, b), np.minimum(c, d)) + np.minimum(np.maximum(a, b), np.maximum(c, d))
    amplitude = np.sqrt(middle / 2)
    return amplitude[:, :-1] * amplitude[:, 1:]


def _power(spectra: NDArray) -> NDArray:
    return np.square(abs(spectra))
