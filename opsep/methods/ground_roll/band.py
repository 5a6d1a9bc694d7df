"""Whether a gather has ground roll, and at which frequency: where low frequencies exceed what the high ones predict."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.gathers import Sampling, WorkingForm, measure_band
from opsep.gathers.sampling import low_pass
from opsep.gathers.variances import frame_for, regional
from opsep.methods.ground_roll.reflections import Reflections

WINDOW_TRACES = 6
"""From one window to the next. Ground roll crosses a window of time within a few traces."""

CORE = 1.5
"""In dominant frequencies: the top of the band that is mostly ground roll."""

_CLEAR = 3.0  # dominant frequencies: above this there is little ground roll
# Under strong ground roll, reflections hold too little of the energy to count towards the gather's band. It is read
_REACH = 10.0  # to this many times its median frequency,
_ENOUGH = 10.0  # or to this many cycles a hop, which is 100 Hz
_QUIET = 0.3  # the quantile of windows that is taken to be free of it, in which the reflections' spectrum is read
_EXCESS = 8.0  # times the predicted power, which reflections seldom reach
_STEPS = 3  # to an octave, in the scale of frequencies worked at. A finer one separates no better
_FADE = 0.2  # of a step: half way between two, both are worked at, which takes twice the time


class _Look(NamedTuple):
    exponent: float  # of the usual power spectrum
    clear: tuple[float, float]  # of the area under that: the band that is taken to be free of ground roll
    present: tuple[float, float]  # excess power over the reflections', below that band: from none to surely some


# The first sees weak ground roll. Where it fills most windows, only the second's band is above it, so that one gives
# the frequency. Modelled reflections alone seldom reach the lower bound of either.
_LOOKS = (_Look(0.5, (0.45, 0.95), (0.05, 0.15)), _Look(0.25, (0.7, 0.95), (1.0, 1.5)))


class RollBand(NamedTuple):
    """The ground roll's `dominant` frequency in cycles a sample, and how `sure` it is that there is any: 0 to 1."""

    dominant: float
    sure: float


def measure_roll(gather: NDArray, hop: float) -> RollBand:
    """Of a `gather` (trace, time), in windows that are `hop` samples apart."""
    loud = measure_band(gather)
    highest = max(loud.highest, 3 / hop)
    found, reach = _measure(gather, hop, highest), min(_REACH * loud.dominant, _ENOUGH / hop, 0.5)
    if found.sure and reach > highest:  # without ground roll, that far up there may be only noise to go by
        return RollBand(_measure(gather, hop, reach).dominant, found.sure)
    return found


def _measure(gather: NDArray, hop: float, highest: float) -> RollBand:
    form = WorkingForm(gather, sampling=Sampling(hop, min(2 * highest, 1.0)))
    d = form.convert(gather)[None]
    T = frame_for(d, form.period, traces=WINDOW_TRACES)
    spectra, f = T.spectra(d), T.frequencies

    level = np.square(abs(spectra[0])).mean(axis=1).reshape(-1, len(f))
    alive = level.sum(axis=1) >= 1e-4 * np.median(level.sum(axis=1)[level.any(axis=1)] if level.any() else 0)
    spectrum = np.exp(np.log(level[alive] + 1e-12 * level.mean() + 1e-30).mean(axis=0))
    spectrum /= spectrum.max()
    reflections = Reflections(T, spectra, float(np.interp(0.5, _area(spectrum, 0.5), f)))

    sure, excess = 0.0, None
    for look in _LOOKS:
        first, last = np.searchsorted(_area(spectrum, look.exponent), look.clear)
        if (first := max(first, 1)) < len(f):
            clear = slice(first, max(last, first + 1))
            excess, usual = _excess(reflections, spectrum, alive, clear)
            sure = max(sure, float(np.interp(excess[:first].sum() / usual[:first].sum(), look.present, (0, 1))))
    if excess is None:
        return RollBand(f[0] / form.step, 0.0)
    cumulative = np.r_[0, np.cumsum((excess * excess**2 / (excess**2 + usual**2))[: clear.stop])]
    dominant = np.interp(cumulative[-1] / 2, cumulative, np.arange(len(cumulative)) * 2 * f[0])
    return RollBand(max(dominant, f[0]) / form.step, sure)


def on_the_scale(dominant: float) -> list[tuple[float, float]]:
    """The one or two frequencies to work at in place of `dominant`, nearest first, and the share of each in the result.

    Every window's size follows from that frequency, so it must not move with each small change of the data.
    """
    nearest = round(place := _STEPS * float(np.log2(dominant)))
    share = min(0.5 + (0.5 - abs(place - nearest)) / _FADE, 1.0)
    steps = ((nearest, share), (nearest + (1 if place > nearest else -1), 1 - share))
    return [(2 ** (step / _STEPS), share) for step, share in steps if share]


def above_roll(traces: NDArray, period: float, order: int) -> NDArray:
    """The high band of `traces`, which ground roll of this dominant `period` hardly reaches."""
    return traces - low_pass(traces, min(_CLEAR / period, 0.4), order)


def _area(spectrum: NDArray, exponent: float) -> NDArray:
    return np.cumsum(spectrum**exponent) / np.sum(spectrum**exponent)


def _excess(reflections: Reflections, spectrum: NDArray, alive: NDArray, clear: slice) -> tuple[NDArray, NDArray]:
    """At each frequency, the power far beyond what the `clear` band predicts of reflections, and that prediction."""
    P, first = reflections.power, clear.start
    for _ in range(2):
        # Noise only adds, so a harmonic mean along each dip passes over it.
        H = reflections.of(1 / reflections.by_dip((spectrum / P)[..., clear], reflections.along[:, clear]))
        shape = H / H.max(axis=(1, 2), keepdims=True)
        ratios = ((P * shape).sum(axis=1) / (H * shape).sum(axis=1))[alive]
        spectrum = np.quantile(ratios, _QUIET, axis=0).astype(P.dtype)
        spectrum *= np.exp(np.mean(np.log(ratios[:, clear] / spectrum[clear])))
        spectrum[:first] = np.minimum(spectrum[:first], 2 * spectrum[first : first + 3].max())
    S, P = reflections.as_coefficients(H * spectrum), reflections.as_coefficients(P)
    gain = 1 / ((total := S.sum(axis=(2, 4), keepdims=True)) + regional(total))
    excess, usual = ((gain * x).sum(axis=(0, 1, 2, 3), dtype=float) for x in (np.maximum(P - _EXCESS * S, 0), S))
    return excess, usual
