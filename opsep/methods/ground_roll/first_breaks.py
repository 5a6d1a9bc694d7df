"""First breaks: when they arrive, how fast ground roll can then be, and what they tell of missing offsets."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, optimize

from opsep.gathers import measure_band
from opsep.methods.ground_roll.band import above_roll

_SLOWER = 1.7  # the least ratio of a P wave's speed to a Rayleigh wave's in usual ground
_SOIL = 1100.0  # m/s. Ground roll is faster only under first breaks that are faster still
_CLOSEST = (
    15.0  # metres: the least group interval that is assumed. A flat first arrival is a reflection, and tells none
)
_WINDOW = 0.05  # seconds: about a period of a first break
_NEIGHBOURS = 9  # traces over which a pick is a median
_APEXES = 100  # at most so many are tried, to start the fit
_FLOOR = 1e-4  # of a trace's loudest period: anything weaker is no arrival
_SHARPNESS = 6  # a pick is a mean under this power of the rise, since the peak's own place would jump


def first_breaks(d: NDArray, dt: float) -> NDArray:
    """The time of each live trace's first arrival, in seconds from its first sample."""
    return dt * _onsets(d / np.abs(d).max(), _WINDOW / dt)


def speed_limit(distances: NDArray, first: NDArray) -> float:
    """The greatest speed that ground roll can have behind first breaks at these times, in m/s."""
    return max(_SOIL, float(np.median(distances / np.maximum(first, _WINDOW / 10))) / _SLOWER)


def nominal_distances(gather: NDArray, dt: float) -> NDArray:
    """Stand-ins for the offsets of evenly spaced traces, in metres.

    The source is at the apex of the first breaks, picked above the ground roll's band. They are taken to travel as
    fast as P waves do in soil. Speeds measured over these distances are right only in proportion to one another.
    """
    traces, live = np.arange(len(gather)), np.flatnonzero(gather.any(axis=1))
    high = above_roll(gather[live], 1 / measure_band(gather).dominant, order=8)
    if len(live) <= _NEIGHBOURS or not high.any():
        return _CLOSEST * (traces + 1.0)
    apex, slope = _moveout(first_breaks(high, dt), live)
    return max(_SLOWER * _SOIL * slope, _CLOSEST) * abs(traces - apex)


def _onsets(d: NDArray, period: float) -> NDArray:
    """The sample of each trace at which the next period is loudest beside all that went before (Coppens, 1985)."""
    n, t = max(round(period), 2), np.arange(d.shape[1])
    total = np.pad(np.cumsum(np.square(d, dtype=float), axis=1), ((0, 0), (1, 0)))
    after = (total[:, np.minimum(t + n, len(t))] - total[:, :-1]) / n
    before = total[:, (span := np.clip(t, min(n // 4 + 1, len(t)), None))] / span
    rise = (after + 1e-300) / (before + _FLOOR * after.max(axis=1, keepdims=True) + 1e-300)
    weights = (rise / rise.max(axis=1, keepdims=True)) ** _SHARPNESS
    return ndimage.median_filter(weights @ t / weights.sum(axis=1), _NEIGHBOURS, mode="mirror")


def _moveout(onsets: NDArray, x: NDArray) -> tuple[float, float]:
    """The apex of the V that fits most `onsets` at traces `x`, and its slope in seconds a trace."""
    n, apexes = _NEIGHBOURS // 2, np.linspace(x[0], x[-1], min(len(x), _APEXES))
    slope = np.median(abs(onsets[n:] - onsets[:-n]) / (x[n:] - x[:-n]))
    starts = onsets - slope * abs(x - apexes[:, None])
    best = np.log1p(np.square((starts - np.median(starts, axis=1, keepdims=True)) / _WINDOW)).sum(axis=1).argmin()
    fit = optimize.least_squares(
        lambda v: (v[2] + v[1] * abs(x - v[0]) - onsets) / _WINDOW,
        (apexes[best], slope, np.median(starts[best])),
        bounds=((x[0], 0, -np.inf), (x[-1], np.inf, np.inf)),
        loss="cauchy",
        f_scale=0.5,
    )
    return fit.x[0], fit.x[1]
