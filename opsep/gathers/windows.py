"""Overlapping windows of time, which fade into one another."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from opsep.filters.tapers import edge_taper


class TimeWindows:
    """Spectra of half-overlapping tapered windows, and traces from such spectra.

    Parameters
    ----------
    samples : int
        Of a trace.
    length : int or None
        Of a window. With None, or if few would fit, the whole trace is one window.
    margin : int
        How far an event may move earlier, and a quarter of that later, without wrapping round.
    """

    def __init__(self, samples: int, length: int | None, margin: int) -> None:
        self.samples, self.margin = samples, margin
        self.hop = 0 if length is None or 1.5 * length > samples else max(length // 2, 1)
        self.size = fft.next_fast_len((2 * self.hop or samples) + margin + margin // 4, real=True)

    def spectra(self, gathers: NDArray) -> NDArray:
        """(gather, trace, time) to (gather, window, trace, frequency)."""
        hop, windows = self.hop, gathers[:, None]
        if hop:
            padded = np.pad(gathers, ((0, 0), (0, 0), (hop, hop + -self.samples % hop)))
            taper = edge_taper(2 * hop, hop).astype(gathers.dtype)
            windows = sliding_window_view(padded, 2 * hop, axis=2)[:, :, ::hop].swapaxes(1, 2) * taper
        return fft.rfft(np.pad(windows, ((0, 0), (0, 0), (0, 0), (self.margin, 0))), self.size)

    def traces(self, spectra: NDArray) -> NDArray:
        """The reverse of `spectra`."""
        windows = fft.irfft(spectra, self.size)
        gathers, count, traces, _ = windows.shape
        total = np.zeros((gathers, traces, count * self.hop + self.size), windows.dtype)
        for i in range(count):
            total[..., i * self.hop :][..., : self.size] += windows[:, i]
        return total[..., self.hop + self.margin :][..., : self.samples]
