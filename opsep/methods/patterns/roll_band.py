"""Whether a gather has ground roll, and at which frequency: where low frequencies exceed what the high ones predict."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.gathers import Sampling, WorkingForm, measure_band
from opsep.gathers.variances import frame_for, regional
from opsep.methods.patterns.reflections import Reflections

WINDOW_TRACES = 6
"""From one window to the next. Ground roll crosses a window of time within a few traces."""

_CLEAR = (0.45, 0.95)  # of the usual amplitude spectrum's area: the band that is taken to be free of ground roll
_QUIET = 0.3  # the quantile of windows that is taken to be free of it, in which the reflections' spectrum is read
_EXCESS = 8.0  # times the predicted power, which reflections seldom reach
_PRESENT = (0.05, 0.15)  # excess power, over the reflections' below the clear band: from none at all to surely some
_STEPS = 8  # to an octave. The frequency is rounded so, lest a small change of the data change every size


class RollBand(NamedTuple):
    """The ground roll's `dominant` frequency in cycles a sample, and how `sure` it is that there is any: 0 to 1."""

    dominant: float
    sure: float


def measure_roll(gather: NDArray, hop: float) -> RollBand:
    """Of a `gather` (trace, time), in windows that are `hop` samples apart."""
    band = min(max(2 * measure_band(gather).highest, 6 / hop), 1.0)
    form = WorkingForm(gather, sampling=Sampling(hop, band))
    d = form.convert(gather)[None]
    T = frame_for(d, form.period, traces=WINDOW_TRACES)
    spectra, f = T.spectra(d), T.frequencies

    level = np.square(abs(spectra[0])).mean(axis=1).reshape(-1, len(f))
    alive = level.sum(axis=1) >= 1e-4 * np.median(level.sum(axis=1)[level.any(axis=1)] if level.any() else 0)
    spectrum = np.exp(np.log(level[alive] + 1e-12 * level.mean() + 1e-30).mean(axis=0))
    spectrum /= spectrum.max()
    area = np.cumsum(np.sqrt(spectrum)) / np.sqrt(spectrum).sum()
    first = max(int(np.searchsorted(area, _CLEAR[0])), 1)
    clear = slice(first, max(int(np.searchsorted(area, _CLEAR[1])), first + 1))
    if first >= len(f):
        return RollBand(f[0] / form.step, 0.0)

    reflections = Reflections(T, spectra, float(np.interp(0.5, area, f)))
    P = reflections.power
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
    sure = float(np.interp(excess[:first].sum() / usual[:first].sum(), _PRESENT, (0, 1)))
    cumulative = np.r_[0, np.cumsum((excess * excess**2 / (excess**2 + usual**2))[: clear.stop])]
    dominant = np.interp(cumulative[-1] / 2, cumulative, np.arange(len(cumulative)) * 2 * f[0])
    return RollBand(2 ** (round(_STEPS * np.log2(max(dominant, f[0]) / form.step)) / _STEPS), sure)
