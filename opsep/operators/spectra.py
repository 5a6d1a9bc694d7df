"""Spectra laid out for a matrix product at each frequency."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

TRACES = 64
"""So many are transformed at a time, so that their padded copies stay in cache."""


def by_frequency(traces: NDArray, length: int, count: int, gain: NDArray) -> NDArray:
    """The first `count` frequencies of traces (..., time) that are padded to `length`, as (frequency, ...)."""
    flat = traces.reshape(-1, traces.shape[-1])
    spectra, padded = np.empty((count, len(flat)), np.result_type(flat, 1j)), np.zeros((TRACES, length), flat.dtype)
    for start in range(0, len(flat), TRACES):
        some = flat[start : start + TRACES]
        np.multiply(some, gain, out=padded[: len(some), : flat.shape[1]])
        spectra[:, start : start + TRACES] = fft.rfft(padded[: len(some)])[:, :count].T
    return spectra.reshape(count, *traces.shape[:-1])
