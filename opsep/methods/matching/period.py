"""The period of the water layer's multiples: a trough of the autocorrelation near the sea floor's own time.

Times and lags are in samples, `wavelet` is the dominant period, and traces are (shot, trace, time).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from opsep.gathers.sea_floor import track_sea_floor
from opsep.operators import AGCWeight, TimeShift
from opsep.operators.smoothing import local_mean

REACH = 1.5
"""Periods on each side of an event's time or lag, within which its wavelet lies."""

_OBLIQUE = 0.2  # of the sea floor's time: the period is less by this at an offset of 0.9 times the water's depth
_STEEP = 0.25  # periods from trace to trace: a shot's moveout, or a dip at which multiples have no one period
_GAIN = 2.0  # traces and periods: the least window that holds a wavelet, so that no single event rules the test
_QUIET = 0.02  # of the root mean square amplitude: what is fainter is not raised further
_SHORT_LAGS = 0.5  # of the sea floor's time: the width of the lag window that whitens, which is 14 % at that time
_WHITE = 0.01  # of the spectrum's peak. Whitening raises nothing by over 20 dB, so noise outside the band stays low
_NEARBY = 12.0  # periods beyond a trough's lag: enough for a variance, with some twenty degrees of freedom
_OVERLAP = 0.1  # of the samples: at a lag that pairs fewer, the autocorrelation is too poor an estimate to count


class Period(NamedTuple):
    """The sea `floor`'s time and the `lags` of a trough on each trace, and the probability that chance gave that."""

    floor: NDArray
    lags: NDArray
    chance: float


def below_floor(d: NDArray, times: NDArray, floor: NDArray, wavelet: float) -> NDArray:
    """The traces without what arrives ahead of the sea floor, such as the direct wave, which has no multiples."""
    return d * (times >= floor[..., None] - REACH * wavelet)


def period_at(d: NDArray, fitted: NDArray, times: NDArray, floor: NDArray, wavelet: float) -> Period:
    """The trough within a period of the wavelet of a known time through the water."""
    return _deepest_trough(below_floor(d, times, floor, wavelet), fitted, floor, (-wavelet, wavelet), wavelet)


def find_period(d: NDArray, fitted: NDArray, times: NDArray, wavelet: float) -> Period:
    """The trough near the first strong reflection of traces whose samples lie at these `times` after the shot.

    Raw traces need a gain for spreading, lest the direct wave be picked. On gained ones it would hide the sea floor.
    If the two picks differ, both are tried, which doubles the chance of a trough that is not the multiples'.
    """
    floors = [track_sea_floor(traces, times, wavelet) for traces in (d, d * times.clip(0).astype(d.dtype))]
    if np.mean(abs(floors[1] - floors[0])) < wavelet / 2:
        floors.pop()
    found = [_near_picks(below_floor(d, times, floor, wavelet), fitted, floor, wavelet) for floor in floors]
    best = min(found, key=lambda period: period.chance)
    return best._replace(chance=min(len(found) * best.chance, 1.0))


def _near_picks(d: NDArray, fitted: NDArray, floor: NDArray, wavelet: float) -> Period:
    """The trough near a picked sea `floor`, which an offset makes later than the period.

    Only a trough that follows the picks is evidence of multiples, since the source's own ringing gives one at a
    constant lag. But where the picks vary with offset and not with depth, the period hardly changes. So the lags are
    constant if that makes the trough plainer.
    """
    if floor.shape[1] > 1 and np.median(abs(np.diff(floor))) > _STEEP * wavelet:
        return Period(floor, floor, 1.0)
    usual = float(np.median(floor))
    shifts = -max(_OBLIQUE * usual, REACH * wavelet), REACH * wavelet
    following = _deepest_trough(d, fitted, floor, shifts, wavelet)
    level = _deepest_trough(d, fitted, np.full_like(floor, usual), shifts, wavelet)
    return following._replace(lags=level.lags) if level.chance < following.chance else following


def _deepest_trough(d: NDArray, fitted: NDArray, floor: NDArray, shifts: tuple[float, float], wavelet: float) -> Period:
    """The deepest trough of the autocorrelation, stacked along the sea `floor`, within these `shifts` of its time.

    The `fitted` samples are correlated with their past. The traces are gained, and whitened at lags that are shorter
    than the sea floor's time, which takes out the wavelet's side lobes and the bubble.

    Without multiples, Bartlett's formula makes the variance at a lag proportional to the autocorrelation of the
    traces' power. The factor, which holds the bandwidth and the effective number of independent traces, is measured
    at the other lags. That gives Student's t at each lag, and Rice's formula gives the number of troughs as deep that
    chance would put among the lags searched. Nearby beds run more nearly parallel than distant ones, so fewer traces
    are independent at short lags. The trough must therefore stand out among those as well as among all.
    """
    alive, none = (d * fitted).any(axis=-1), Period(floor, floor, 1.0)
    if not alive.any():
        return none
    gain = AGCWeight(d, (0, _GAIN, _GAIN * wavelet), floor=_QUIET).values
    d, fitted, times = (gain * d)[alive], fitted[alive], floor[alive]
    usual, lags, length = float(np.median(times)), np.arange(d.shape[1]), fft.next_fast_len(2 * d.shape[1], real=True)
    along_floor = TimeShift(np.broadcast_to((times - usual)[:, None], d.shape), dtype=d.dtype)

    def stacked(traces: NDArray, whitening: NDArray | float = 1.0) -> NDArray:
        spectra = fft.rfft(traces * fitted, length) * fft.rfft(traces, length).conj() * whitening
        return (along_floor @ fft.irfft(spectra, length)[:, : len(lags)]).sum(axis=0, dtype=float)

    spectrum = np.square(abs(fft.rfft(d, length))).mean(axis=0)
    smooth = local_mean(spectrum, (length / (2 * np.pi * _SHORT_LAGS * max(usual, wavelet)),))
    live = (d != 0).astype(d.dtype)
    variance = stacked(live * local_mean(np.square(d), (0, _GAIN * wavelet)))
    score = stacked(d, 1 / (smooth + _WHITE * smooth.max())) / np.sqrt(variance.clip(1e-6 * variance.max() + 1e-300))

    counted = (lags + times.min() - usual > REACH * wavelet) & (stacked(live) > _OVERLAP * (live * fitted).sum())
    troughs = counted & (score < np.roll(score, 1)) & (score <= np.roll(score, -1))
    searched = lags[troughs & (lags >= usual + shifts[0]) & (lags <= usual + shifts[1])]
    if not (score[searched] < 0).any():
        return none
    lag = searched[score[searched].argmin()]
    others = counted & (abs(lags - lag) > REACH * wavelet)
    nearby = others & (lags < lag + _NEARBY * wavelet)
    rate = max(_rate_of_troughs(score[lag], score[some], int(troughs[some].sum())) for some in (others, nearby))
    return Period(floor, floor + lag - usual, min(len(searched) * rate, 1.0))


def _rate_of_troughs(depth: float, others: NDArray, cycles: int) -> float:
    """The share of its troughs in which a random process reaches this `depth`, judged by so many `cycles` of it."""
    if not cycles:
        return 1.0
    freedom = 2 * cycles  # a cycle holds two independent values
    return float((1 + depth**2 / np.square(others).mean() / freedom) ** ((1 - freedom) / 2))
