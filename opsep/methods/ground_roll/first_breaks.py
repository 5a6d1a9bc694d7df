"""First breaks: when they arrive, how fast ground roll can then be, and what they tell of missing offsets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, optimize

from opsep.gathers import measure_band
from opsep.gathers.inputs import peak

P_OVER_RAYLEIGH = 1.7
"""The least ratio of a P wave's speed to a Rayleigh wave's in usual ground."""

_NEIGHBOURS = 9  # traces over which a pick is a median
_APEXES = 100  # at most so many are tried, to start the fit
_FLOOR = 1e-7  # of a trace's loudest period: anything weaker is rounding, or a filter's precursor
_FLATTEST = 2.5  # a refraction's apparent speed over its mean speed, where most of its time is spent in the soil
_ARRIVAL = 30.0  # times the power before it. Ambient noise seldom rises so much


class FirstBreaks(NamedTuple):
    """The `times` of the first arrival on each trace and the gather's dominant `period`, in seconds."""

    times: NDArray
    period: float

    def mean_speed(self, distances: NDArray) -> float:
        """Distance over time, on the median trace. It is too low if the first arrival is a reflection."""
        return float(np.median(distances / np.maximum(self.times, self.period / 10)))

    def greatest_speed(self, distances: NDArray) -> float:
        """The apparent speed along the spread, within bounds: a reflection's would be infinite near the source."""
        near, far = distances <= np.median(distances), distances >= np.median(distances)
        later = np.median(self.times[far]) - np.median(self.times[near])
        farther = np.median(distances[far]) - np.median(distances[near])
        mean = self.mean_speed(distances)
        return float(np.clip(farther / later if later > 0 else np.inf, mean, _FLATTEST * mean))


def pick_first_breaks(d: NDArray, dt: float, t0: float) -> FirstBreaks:
    """For live traces, in order along the spread or of their distance."""
    period = 1 / measure_band(d).dominant
    return FirstBreaks(t0 + dt * _onsets(d / peak(d), period), period * dt)


def nominal_distances(gather: NDArray, dt: float, t0: float = 0.0) -> list[NDArray]:
    """Stand-ins for the offsets of evenly spaced traces, in group intervals.

    The source is abreast of the apex of the first breaks. If they are direct waves, their hyperbola says how far
    aside it is, and if they are a reflection it says nothing. So a source on the cable is returned too, first.
    """
    traces, live = np.arange(len(gather)), np.flatnonzero(gather.any(axis=1))
    if len(live) <= _NEIGHBOURS:
        return [traces + 1.0]
    apex, aside = _hyperbola(pick_first_breaks(gather[live], dt, t0), live)
    return [abs(traces - apex), np.hypot(traces - apex, aside)]


def _onsets(d: NDArray, period: float) -> NDArray:
    """The first sample of each trace at which the next period is far louder than all before it (after Coppens, 1985).

    It is the first such rise and not the greatest, which may be that of the ground roll.
    """
    n, t = max(round(period), 2), np.arange(d.shape[1])
    total = np.pad(np.cumsum(np.square(d, dtype=float), axis=1), ((0, 0), (1, 0)))
    after = (total[:, np.minimum(t + n, len(t))] - total[:, :-1]) / n
    before = total[:, (span := np.clip(t, min(n // 4 + 1, len(t)), None))] / span
    rise = after / (before + _FLOOR * after.max(axis=1, keepdims=True) + 1e-300)
    risen = np.argmax(rise >= np.minimum(rise.max(axis=1, keepdims=True), _ARRIVAL), axis=1)
    return ndimage.median_filter(risen + n, _NEIGHBOURS, mode="mirror")


def _hyperbola(first: FirstBreaks, x: NDArray) -> tuple[float, float]:
    """The apex of the hyperbola that fits most first breaks at traces `x`, and its source's distance from the cable."""
    times, n = first.times / first.period, _NEIGHBOURS // 2
    apexes = np.linspace(x[0], x[-1], min(len(x), _APEXES))
    slope = np.median(abs(times[n:] - times[:-n]) / (x[n:] - x[:-n]))
    starts = times - slope * abs(x - apexes[:, None])  # the fit starts from the best V
    best = np.log1p(np.square(starts - np.median(starts, axis=1, keepdims=True))).sum(axis=1).argmin()
    apex, slope, earliest = optimize.least_squares(
        lambda v: np.hypot(v[2], v[1] * (x - v[0])) - times,
        (apexes[best], 2 * slope, abs(np.median(starts[best]))),
        bounds=((x[0], 0, 0), (x[-1], np.inf, np.inf)),
        loss="cauchy",
        f_scale=0.5,
    ).x
    return apex, earliest / max(slope, 1 / np.ptp(x))  # less moveout than a period cannot be measured
