"""Bringing data to the sampling at which the methods' sizes are stated.

Data are usually sampled more finely than their band needs. Working at about six samples a period
makes one set of filter and window sizes serve every wavelet and sample interval, and saves time.
"""

from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from opsep.gathers.band import measure_band

PERIOD = 6.0
"""Samples in a dominant period, to which sizes along time refer."""

_NEGLECTED = 1e-4  # of the energy: what resampling may leave in the signal, 40 dB down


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
    dominant, highest, _ = measure_band(data, neglected=_NEGLECTED)
    if model is not None:
        of_model = measure_band(model, neglected=_NEGLECTED)
        dominant, highest = max(min(dominant, 1.3 * of_model[0]), of_model[0]), min(highest, 1.5 * of_model[1])
    nyquist = np.clip(highest, PERIOD / 2 * dominant, PERIOD * dominant)
    return Sampling(1 / dominant, float(min(2 * nyquist, 1.0)))


def in_samples(seconds: Any, dt: float) -> Any:
    """Times in samples, rounded finely so that a whole number of them stays whole in any unit of time."""
    return np.round(seconds / dt, 6)


def working_length(samples: int, sampling: Sampling) -> int:
    """The fewest samples, of a count that transforms quickly, that hold the band."""
    length = fft.next_fast_len(max(ceil(samples * sampling.band), 32), real=True)
    return length if length < 0.9 * samples else samples


def resample(traces: NDArray, samples: int) -> NDArray:
    """The same span of time in this many samples. A cosine transform keeps the two ends apart."""
    if samples == traces.shape[-1]:
        return traces
    return fft.idct(fft.dct(traces, norm="forward")[..., :samples], n=samples, norm="forward")


def low_pass(traces: NDArray, corner: float, order: int) -> NDArray:
    """A zero-phase Butterworth filter with its `corner` in cycles a sample."""
    frequencies = np.arange(traces.shape[-1]) / (2 * traces.shape[-1])
    return fft.idct(fft.dct(traces) / (1 + (frequencies / corner) ** (2 * order)).astype(traces.real.dtype))
