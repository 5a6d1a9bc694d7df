"""Bringing data to the sampling at which the methods' sizes are stated.

Data are usually sampled more finely than their band needs. Working at about six samples a period
makes one set of filter and window sizes serve every wavelet and sample interval, and saves time.
"""

from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from opsep.methods._inputs import peak
from opsep.operators._axes import edge_taper

PERIOD = 6.0
"""Samples in a dominant period, to which sizes along time refer."""

_TRACES = 64  # are enough for an average spectrum


class Sampling(NamedTuple):
    """The dominant `period` of some traces in samples, and the fraction of Nyquist that their `band` needs."""

    period: float
    band: float

    @property
    def stride(self) -> int:
        """How far apart a filter's lags can be while aliasing only the band's faint upper edge."""
        return max(int(1.25 / self.band), 1)


def measure_sampling(data: NDArray, model: NDArray | None = None) -> Sampling:
    """The sampling of the noise in `data`, of which `model` may have a narrower or a lower band."""
    dominant, highest = _frequencies(data)
    if model is not None:
        of_model = _frequencies(model)
        dominant, highest = max(min(dominant, 1.3 * of_model[0]), of_model[0]), min(highest, 1.5 * of_model[1])
    nyquist = np.clip(highest, PERIOD / 2 * dominant, PERIOD * dominant)
    return Sampling(1 / dominant, float(min(2 * nyquist, 1.0)))


def _frequencies(data: NDArray) -> tuple[float, float]:
    """In cycles a sample: the median of the spectrum, and where all but 1e-4 of the energy lies below."""
    traces, samples = data.reshape(-1, data.shape[-1]), data.shape[-1]
    live = np.flatnonzero(traces.any(axis=1))
    if not live.size or samples < 16:
        return 1 / PERIOD, 0.5
    traces = traces[live[:: ceil(len(live) / _TRACES)]]
    taper = edge_taper(samples, max(0.05 * samples - 1, 0)).astype(traces.dtype)
    length = fft.next_fast_len(samples, real=True)
    power = np.square(np.abs(fft.rfft(traces / peak(traces) * taper, length)[:, 1:])).sum(axis=0, dtype=float).cumsum()
    median, edge = (np.searchsorted(power, np.array([0.5, 1 - 1e-4]) * power[-1]) + 1) / length
    return max(float(median), 4 / samples), float(edge)


def working_length(samples: int, sampling: Sampling) -> int:
    """The fewest samples, of a count that transforms quickly, that hold the band."""
    length = fft.next_fast_len(max(ceil(samples * sampling.band), 32), real=True)
    return length if length < 0.9 * samples else samples


def resample(traces: NDArray, samples: int) -> NDArray:
    """The same span of time in this many samples. A cosine transform keeps the two ends apart."""
    if samples == traces.shape[-1]:
        return traces
    return fft.idct(fft.dct(traces, norm="forward")[..., :samples], n=samples, norm="forward")
