"""The part of a land shot that its first breaks have reached and its ground roll cannot have.

First breaks can be as low in frequency as ground roll, so spectra do not tell them apart. Their speed does.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, optimize

from opsep.gathers.sampling import low_pass
from opsep.methods.ground_roll.band import CORE, above_roll

SLOWER = 1.7  # the least ratio of a P wave's speed to a Rayleigh wave's in usual ground
_FADE = 0.3  # of the cone's time: over so long, and a period, removal sets in
_NEIGHBOURS = 9  # traces over which a pick is a median
_APEXES = 100  # at most so many are tried, to start the fit
_FLOOR = 1e-4  # of a trace's loudest period: anything weaker is no arrival
_SHARPNESS = 6  # a pick is a mean under this power of the rise, since the peak's own place would jump
# Each pair runs from sure to no first breaks. The last two are shares of the ground roll's band, ahead of the cone.
_SCATTER = (1.0, 1.5)  # periods, of the picks about their V: with more, they are picks of noise
_OF_A_TRACE = (0.02, 0.01)  # on the median trace: with less, there is nothing to keep
_OF_THE_GATHER = (0.1, 0.2)  # in all: with more, what arrives first is the ground roll itself


def ahead_of_roll(gather: NDArray, period: float) -> NDArray:
    """For a `gather` (trace, time) with ground roll of this `period` in samples: 1 where to keep all, falling to 0.

    It is 0 throughout unless a faster wave in the ground roll's band is seen to lead it.
    """
    ahead, live = np.zeros_like(gather), np.flatnonzero(gather.any(axis=1))
    if len(live) <= _NEIGHBOURS:
        return ahead
    d = gather[live] / np.abs(gather).max()
    picks = onsets(above_roll(d, period, order=8), period)  # where ground roll cannot pass for an onset
    apex, slope, scatter = _moveout(picks, live, period)
    # Without the apex's own time, a delay or a source off the line can only make the cone wider.
    edge = SLOWER * slope * abs(np.arange(len(gather)) - apex)[:, None]
    ahead[:] = np.clip((edge - np.arange(gather.shape[1])) / (period + _FADE * edge) + 0.5, 0, 1)
    energy = np.square(low_pass(d, CORE / period, order=4), dtype=float)
    early, whole = (energy * ahead[live]).sum(axis=1), energy.sum(axis=1) + 1e-300
    there = np.interp(np.median(early / whole), _OF_A_TRACE[::-1], (0, 1))
    apart = np.interp(early.sum() / whole.sum(), _OF_THE_GATHER, (1, 0))
    return float(there * apart * np.interp(scatter, _SCATTER, (1, 0))) * ahead


def onsets(d: NDArray, period: float) -> NDArray:
    """The sample of each trace at which the next period is loudest beside all that went before (Coppens, 1985)."""
    n, t = max(round(period), 2), np.arange(d.shape[1])
    total = np.pad(np.cumsum(np.square(d, dtype=float), axis=1), ((0, 0), (1, 0)))
    after = (total[:, np.minimum(t + n, len(t))] - total[:, :-1]) / n
    before = total[:, (span := np.clip(t, min(n // 4 + 1, len(t)), None))] / span
    rise = (after + 1e-300) / (before + _FLOOR * after.max(axis=1, keepdims=True) + 1e-300)
    weights = (rise / rise.max(axis=1, keepdims=True)) ** _SHARPNESS
    return ndimage.median_filter(weights @ t / weights.sum(axis=1), _NEIGHBOURS, mode="mirror")


def _moveout(onsets: NDArray, x: NDArray, period: float) -> tuple[float, float, float]:
    """The apex and the slope of the V that fits most `onsets` at traces `x`, and their usual misfit in periods."""
    n, apexes = _NEIGHBOURS // 2, np.linspace(x[0], x[-1], min(len(x), _APEXES))
    slope = np.median(abs(onsets[n:] - onsets[:-n]) / (x[n:] - x[:-n]))
    starts = onsets - slope * abs(x - apexes[:, None])
    best = np.log1p(np.square((starts - np.median(starts, axis=1, keepdims=True)) / period)).sum(axis=1).argmin()
    fit = optimize.least_squares(
        lambda v: (v[2] + v[1] * abs(x - v[0]) - onsets) / period,
        (apexes[best], slope, np.median(starts[best])),
        bounds=((x[0], 0, -np.inf), (x[-1], np.inf, np.inf)),
        loss="cauchy",
        f_scale=0.5,
    )
    return fit.x[0], fit.x[1], float(np.median(abs(fit.fun)))
