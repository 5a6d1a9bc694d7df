"""Traces from the times and strengths of arrivals."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import fft

_FINE = 4  # spikes are placed on a grid this much finer than the samples


def ricker_spectrum(frequencies: NDArray, peak: float) -> NDArray:
    """The Fourier transform of a zero-phase Ricker wavelet of height 1."""
    ratio = np.square(frequencies / peak)
    return 2 / (np.sqrt(np.pi) * peak) * ratio * np.exp(-ratio)


def record(arrivals: Iterable[tuple[NDArray, NDArray]], traces: int, samples: int, dt: float, peak: float) -> NDArray:
    """(trace, time) in float32. Each arrival is a time and a strength for every trace."""
    length = fft.next_fast_len(samples + int(4 / (peak * dt)), real=True)
    spikes, rows = np.zeros((traces, _FINE * length), np.float32), np.arange(traces)
    for times, strengths in arrivals:
        position = times.ravel() * (_FINE / dt)
        heard = position < _FINE * (samples + length) / 2
        index, fraction = np.divmod(position[heard], 1)
        row, index, strength = rows[heard], index.astype(int), strengths.ravel()[heard]
        spikes[row, index] += strength * (1 - fraction)
        spikes[row, index + 1] += strength * fraction
    f = fft.rfftfreq(length, dt)
    wavelet = (ricker_spectrum(f, peak) / dt / np.sinc(f * dt / _FINE) ** 2).astype(np.float32)
    return fft.irfft(fft.rfft(spikes)[:, : len(f)] * wavelet, length)[:, :samples].copy()
