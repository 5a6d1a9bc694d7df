"""Where in time and frequency the energy of some traces lies. Defaults are chosen from this."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from opsep.filters.tapers import edge_taper
from opsep.gathers.inputs import peak

_TRACES = 256  # are enough for an average
_SHORTEST = 16  # samples that say anything of a spectrum


class Band(NamedTuple):
    """The frequencies that some traces hold, in hertz, and when they set in, in seconds.

    Attributes
    ----------
    dominant : float
        The median of the power spectrum.
    highest : float
        Above it lies next to none of the energy.
    onset : float
        Before it lies 1e-3 of the energy.
    """

    dominant: float
    highest: float
    onset: float


def measure_band(data: NDArray, dt: float = 1.0, *, neglected: float = 1e-5) -> Band:
    """The `Band` of `data`, whose last axis is time. That of zeros, or of a few samples, is the whole of it.

    Parameters
    ----------
    data : ndarray
        If they are complex, each negative frequency counts as the positive one.
    dt : float
        The sample interval. By default, frequencies are in cycles a sample.
    neglected : float
        The fraction of the energy that may lie above the highest frequency.
    """
    traces, samples = data.reshape(-1, data.shape[-1]), data.shape[-1]
    live = np.flatnonzero(traces.any(axis=1))
    if not live.size or samples < _SHORTEST:
        return Band(1 / (6 * dt), 0.5 / dt, 0.0)
    traces = traces[live[np.linspace(0, len(live) - 1, min(len(live), _TRACES)).astype(int)]]
    traces = traces / peak(traces)
    if np.iscomplexobj(traces):  # the power of the two parts adds up to that of both signs of each frequency
        traces = np.concatenate([traces.real, traces.imag])
    taper = edge_taper(samples, max(0.05 * samples - 1, 0)).astype(traces.dtype)  # a cut end has every frequency
    length = fft.next_fast_len(samples, real=True)
    power = np.square(np.abs(fft.rfft(traces * taper, length)[:, 1:])).sum(axis=0, dtype=float)
    median, edge = ((_quantile(power, fraction) + 1) / length for fraction in (0.5, 1 - neglected))
    onset = _quantile(np.square(traces).sum(axis=0, dtype=float), 1e-3)
    return Band(max(median, 4 / samples) / dt, edge / dt, onset * dt)


def _quantile(energy: NDArray, fraction: float) -> int:
    total = energy.cumsum()
    return int(np.searchsorted(total, fraction * total[-1]))
