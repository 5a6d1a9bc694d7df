"""How much of the primaries can pass for multiples in a Radon panel, and the weight that leaves that much alone."""

import numpy as np
from numpy.typing import NDArray

from opsep.inversion import Resolution
from opsep.operators import Mask, ParabolicTransform
from opsep.operators.smoothing import local_mean

# Of the panel's power: what the primaries' AVA, slight curvature and uneven traces put beyond the cut, where the
# crosstalk is one half. It grows as the odds of the crosstalk, so nothing is removed where the offsets decide nothing.
_LEAKAGE = 0.002
_TIMES = 12  # at which the crosstalk is found. Between them it changes only as the mute does
_FREQUENCIES = np.linspace(0.5, 1.5, 8)  # over the dominant one: the band that holds most of a wavelet's energy


def crosstalk(live: NDArray, reach: NDArray, moveouts: NDArray, multiples: NDArray, damping: float) -> NDArray:
    """At each time, the share of a flat event that the multiples' parabolas could explain by themselves.

    It is their data `Resolution` (Guitton et al., 2001). It is small for many offsets over a long spread, and nears 1
    where the offsets are too few, or too close together, to tell those parabolas from a straight line.

    Parameters
    ----------
    live : ndarray of bool
        (trace, time).
    reach : ndarray
        Each trace's offset over the greatest.
    moveouts : ndarray
        Of the panel's rows, in dominant periods at the greatest offset.
    multiples : ndarray of bool
        (moveout, time): where the panel is taken for multiples.
    damping : float
        ε², as a fraction of the number of traces.
    """
    times = np.flatnonzero(live.any(axis=0) & multiples.any(axis=0))
    if not times.size:
        return np.zeros(live.shape[1])
    times = times[:: -(-len(times) // _TIMES)]
    L = ParabolicTransform(_FREQUENCIES, reach, moveouts, batch=times.shape, dtype=np.complex64)
    M = Mask(live.T[times, :, None], L.dimsd, dtype=np.float32)
    K = Mask(multiples.T[times, :, None], L.dims, dtype=np.float32)
    R = Resolution(M @ L @ K, epsilon=(damping * len(live)) ** 0.5, tolerance=0.02)
    explained = (R @ M.values.astype(L.dtype)).real.sum(axis=(1, 2))
    shares = explained / M.values.sum(axis=(1, 2))
    return np.interp(np.arange(live.shape[1]), times, shares)


def beyond_leakage(panel: NDArray, multiples: NDArray, crosstalk: NDArray, delays: NDArray, period: float) -> NDArray:
    """A weight on the panel: 1 unless the multiples are so faint that they may be what primaries spread across the cut.

    Events are compared when they reach the nearest trace, which is the `delays` of their rows after their zero-offset
    times. Those and the `period` are in samples.
    """
    arrivals = np.arange(panel.shape[1]) + np.rint(delays).astype(int)[:, None]
    arrivals = arrivals.clip(0, panel.shape[1] - 1)
    curved, whole = (
        local_mean(np.bincount(arrivals.ravel(), np.square(part).ravel(), panel.shape[1]), (period,))
        for part in (multiples * panel, panel)
    )
    seen, leaked = np.square((1 - crosstalk) * curved), np.square(_LEAKAGE * crosstalk * whole)
    return (seen / (seen + leaked + 1e-300)).astype(panel.dtype)[arrivals]
