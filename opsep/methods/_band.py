"""Where in time and frequency the energy of some traces lies. Defaults are chosen from this."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from opsep.methods._inputs import peak

_TRACES = 512  # are enough for an average


class Band(NamedTuple):
    """Frequencies in hertz, and a time in seconds."""

    dominant: float
    highest: float
    """Above it lies 1e-5 of the energy."""
    onset: float
    """Before it lies 1e-3 of the energy."""


def measure_band(data: NDArray, dt: float) -> Band:
    """The band of `data`, whose last axis is time. That of zeros is the whole of it."""
    traces = data.reshape(-1, data.shape[-1])
    live = np.flatnonzero(traces.any(axis=1))
    if not live.size or data.shape[-1] < 2:
        return Band(0.25 / dt, 0.5 / dt, 0.0)
    traces = traces[live[np.linspace(0, len(live) - 1, min(len(live), _TRACES)).astype(int)]]
    traces = traces / peak(traces)
    frequencies = fft.rfftfreq(traces.shape[1], dt)[1:]
    power = np.square(abs(fft.rfft(traces)[:, 1:])).sum(axis=0, dtype=float)

    def quantile(energy: NDArray, fraction: float) -> int:
        return int(np.searchsorted(energy.cumsum(), fraction * energy.cumsum()[-1]))

    dominant, highest = frequencies[[quantile(power, 0.5), quantile(power, 1 - 1e-5)]]
    return Band(dominant, highest, dt * quantile(np.square(traces).sum(axis=0, dtype=float), 1e-3))
