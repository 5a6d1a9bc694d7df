"""First breaks: when they arrive, how fast ground roll can then be, and what they tell of missing offsets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, optimize

from opsep.gathers import measure_band
from opsep.gathers.inputs import peak
from opsep.gathers.sampling import in_samples

P_OVER_RAYLEIGH = 1.7
"""The least ratio of a P wave's speed to a Rayleigh wave's in usual ground."""

_ENOUGH = 120  # traces: more make a median no surer
_NEIGHBOURS = 9  # traces over which a pick is a median
_ASIDE = (0, 1 / 3, 1)  # of the distance from the cable that the first breaks suggest: where the source is tried
_APEXES = 100  # at most so many are tried, to start the fit
_FLOOR = 1e-7  # of a trace's loudest period: anything weaker is rounding, or a filter's precursor
_FLATTEST = 2.5  # a refraction's apparent speed over its mean speed, where most of its time is spent in the soil
_ARRIVAL = 30.0  # times the power before it. Ambient noise seldom rises so much


class FirstBreaks(NamedTuple):
    """The `times` of the first arrival on each trace and the gather's dominant `period`, in samples from time zero."""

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


def some_live_traces(gather: NDArray) -> NDArray:
    """The numbers of enough live traces to measure on, from all along the spread."""
    live = np.flatnonzero(gather.any(axis=1))
    return live[:: len(live) // _ENOUGH or 1]


def pick_first_breaks(d: NDArray, start: float) -> FirstBreaks:
    """For live traces, in order along the spread or of their distance, that `start` so many samples after time zero."""
    period = 1 / measure_band(d).dominant
    return FirstBreaks(start + _onsets(d / peak(d), period), period)


def nominal_distances(gather: NDArray, dt: float, t0: float = 0.0) -> list[NDArray]:
    """Stand-ins for the offsets of evenly spaced traces, in group intervals.

    The source is abreast of the apex of the first breaks. If they are direct waves, their hyperbola says how far
    aside it is, and if they are a reflection it is nearer. So several are returned, with one on the cable first.
    """
    traces, live = np.arange(len(gather)), some_live_traces(gather)
    if len(live) <= _NEIGHBOURS:
        return [traces + 1.0]
    apex, aside = _hyperbola(pick_first_breaks(gather[live], in_samples(t0, dt)), live)
    return [np.hypot(traces - apex, share * aside) for share in _ASIDE]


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
    aside = earliest / max(slope, 1 / np.ptp(x))  # less moveout than a period cannot be measured
    return round(2 * apex) / 2, round(aside)  # they are known no better, and so stay put when the data change a little
