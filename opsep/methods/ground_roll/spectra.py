"""The local spectra of reflections and of ground roll, fitted together to those of the data.

::

    signal(x, t, k, f) = w(f) exp(−2π f t / Q) Σ a(x, t, p) G(k + p f)
    noise(x, t, k, f)  = g(f) b(x, t)

Reflections have one spectrum w, which the earth's quality factor Q tilts with time, and in each window some gentle dips
p. Ground roll has another spectrum g, with a strength in each window, at any dip.

The high frequencies fix a, the low ones b, and each kind is then known inside the other's band. The fit is the
maximum likelihood for Gaussian coefficients, by multiplicative steps (Févotte, Bertin and Durrieu, 2009).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.variances import frame_for, smoothed
from opsep.methods.ground_roll.reflections import Reflections
from opsep.operators import LocalFourier

_WINDOW_TRACES = 6  # from one window to the next. Ground roll crosses a window of time within a few traces
# Frequencies are in units of the ground roll's dominant one.
_CORE = 1.5  # the top of the band that is mostly ground roll
_SHARED, _TOP = 2.0, 5.0  # it rivals the signal up to the first, and ends at the second
_UNALIASED = 4.0  # reflections are not aliased up to this
_FALL = 5.0  # the least power of frequency by which its spectrum falls beyond its peak
_RISE = (0.5, 3.0)  # the least and the greatest by which the signal's rises, below the shared band's end
_STEPS, _RELAXATION = 9, 0.8
_FAINT = 0.07  # of the signal's power: where the ground roll is fainter, its band has ended
_RICHER = (70.0, 30.0)  # how far a reflection's power may exceed its own high frequencies', and the shot's usual ratio
_AMBIENT = 3.0  # Q is applied up to this. Higher up, late windows hold ambient noise, which does not fade
_LEAST_Q = 20.0  # of loose sediments
_OUTLIER = 6.0  # variances: no coefficient counts for more in the estimate of Q


class RollSpectra(NamedTuple):
    """The data's `spectra` in the frame `T`, and the variance of each coefficient of `noise` and `signal`.

    `band` is near 1 where there can be ground roll, and falls smoothly to 0 where there cannot.
    """

    T: LocalFourier
    spectra: NDArray
    noise: NDArray
    signal: NDArray
    band: NDArray


def fit_roll_spectra(d: NDArray, period: float, gentle: float = 0.0) -> RollSpectra:
    """For one gather (1, trace, time), whose ground roll has this dominant `period` in samples.

    A dip of `gentle` cycles a trace at that period is a reflection's.
    """
    T = frame_for(d, period, 1.3, _WINDOW_TRACES)
    spectra, f = T.spectra(d), (T.frequencies * period).astype(d.dtype)
    reflections = Reflections(T, spectra, _UNALIASED / period)
    # One more "dip" is incoherent energy with the signal's spectrum, which is not ground roll either.
    reflections.spread = np.pad(reflections.spread, ((0, 0), (0, 0), (0, 1)), constant_values=1)
    P, level = reflections.power, reflections.power.mean(axis=1)
    peak, shared = (min(int(np.searchsorted(f, edge)), len(f) - 1) for edge in (1, _SHARED))

    w = np.minimum(f / _SHARED, 1) ** 2
    clear = np.exp(-2 * (f - 1.3 * _SHARED) ** 2) + 1e-12
    a = reflections.by_dip(P * clear) / reflections.by_dip(np.broadcast_to(clear * w, P[:1].shape))
    g = level.sum(axis=0) * np.exp(-np.maximum(f**2 - 1, 0) / 2) * (f < _TOP) + 1e-20
    g /= g.max()
    b = level[:, f <= max(_CORE, f[0])].sum(axis=1) / g[f <= max(_CORE, f[0])].sum()

    def pulls(signal: NDArray, noise: NDArray) -> tuple[NDArray, NDArray]:
        """The two parts of the likelihood's derivative by a variance. At its maximum they balance."""
        down = 1 / (signal + noise[:, None])
        return P * down * down, down

    times = np.tile(T.centres[1] - T.centres[1].mean(), len(T.centres[0])) / period
    phase = (2 * np.pi * np.outer(times, np.minimum(f, _AMBIENT) - _SHARED)[:, None]).astype(d.dtype)
    inverse_q, absorption = 0.0, np.ones_like(phase)
    for _ in range(_STEPS):
        N, spectrum = np.outer(b, g), w * absorption
        up, down = (reflections.by_dip(x * spectrum) for x in pulls(reflections.of(a) * spectrum, N))
        a = np.maximum(a * (up / down) ** _RELAXATION, 1e-12)
        H = reflections.of(a)
        inverse_q = float(np.clip(inverse_q + _absorption_step(P, H * spectrum, N[:, None], phase), 0, 1 / _LEAST_Q))
        absorption = np.exp(-inverse_q * phase)
        H *= absorption
        up, down = pulls(H * w, N)
        w = np.maximum(w * ((up * H).sum(axis=(0, 1)) / (down * H).sum(axis=(0, 1))) ** _RELAXATION, 1e-8)
        w[:shared] = np.clip(w[:shared], *(w[shared] * (f[:shared] / f[shared]) ** n for n in _RISE[::-1]))
        up, down = (x.sum(axis=1) for x in pulls(H * w, N))
        b *= (up @ g) / (down @ g)
        g = _falling(g * (b @ up / (b @ down + 1e-30)) ** _RELAXATION, f**-_FALL, peak)

    S, N = H * w, np.outer(b, g)
    for _ in range(2):  # a window's own ground roll may have a narrower band than the gather's
        up, down = (x.sum(axis=1) for x in pulls(S, N))
        N = _falling(np.minimum(N * (up / down) ** 2, 2 * np.outer(b, g)), g + 1e-20, min(peak + 1, len(f) - 1))

    kept = _gentle_excess(P, S, _RICHER[0] * H * w[shared] * np.minimum(f / _SHARED, 1), T.wavenumbers, gentle * f)
    S, N = S + kept, N[:, None] * (1 - kept / P) ** 4
    S, N, P = (reflections.as_coefficients(x) for x in (S, N, P))
    band = 1 - 1 / (1 + np.minimum(smoothed(N, (0, 0.5, 0, 0.5, 0)) / (_FAINT * S), 1e4) ** 2)
    for _ in range(2):  # each coefficient's own power says how the two are spread over dip
        share = N / (N + S)
        N, S = share * (share * P + S), (1 - share) ** 2 * P + share * S
    return RollSpectra(T, spectra, N, S, band)


def measure_low_band(d: NDArray, period: float) -> tuple[float, float]:
    """The ground roll's power over the reflections' in its own band, and its median frequency in cycles a sample.

    In the first, each window counts alike, however loud it is. The fit leans towards the `period` that it is given, so
    the frequency is read from a second fit, at the frequency of the first.
    """
    fit = fit_roll_spectra(d, period)
    gain, low = 1 / (fit.noise + fit.signal).sum(axis=(2, 4), keepdims=True), fit.T.frequencies * period < _CORE
    excess = (gain * fit.noise)[..., low].sum() / ((gain * fit.signal)[..., low].sum() + 1e-30)
    return float(excess), _median_frequency(fit_roll_spectra(d, 1 / _median_frequency(fit)))


def _median_frequency(fit: RollSpectra) -> float:
    spectrum = fit.noise.sum(axis=(0, 1, 2, 3), dtype=float)
    return float(np.interp(spectrum.sum() / 2, spectrum.cumsum() - spectrum / 2, fit.T.frequencies))


def _absorption_step(P: NDArray, S: NDArray, N: NDArray, phase: NDArray) -> float:
    """The change of 1 / Q by Fisher's scoring, for a signal S that is proportional to ``exp(−phase / Q)``."""
    share = S / (S + N)
    weights = np.square(share).sum(axis=1, keepdims=True)
    # A window's strength is free, so only the tilt of its spectrum tells of Q.
    tilt = phase - (weights * phase).sum(axis=2, keepdims=True) / (weights.sum(axis=2, keepdims=True) + 1e-30)
    misfit = share * (1 - np.minimum(P / (S + N), _OUTLIER))
    return float((misfit * tilt).sum() / ((weights * np.square(tilt)).sum() + 1e-30))


def _gentle_excess(P: NDArray, S: NDArray, richest: NDArray, k: NDArray, width: NDArray) -> NDArray:
    """The power of reflections beyond S: it stands out at gentle dips, and is below the `richest`.

    One spectrum does not serve all field reflections, and without this the richer ones would go with the ground roll.
    """
    gentle = np.exp(-0.5 * (k[:, None] / np.hypot(width, 0.6 / len(k))) ** 2).astype(P.dtype)
    usual = np.quantile((gentle * P).sum(axis=1) / (gentle * S).sum(axis=1), 0.3, axis=0).astype(P.dtype)
    plausible = gentle * np.minimum(richest, _RICHER[1] * usual * S)
    other_dips = np.sort(P, axis=1)[:, 2 * len(k) // 5, None]  # half the mean of incoherent noise
    return np.maximum(P - 2 * other_dips - S, 0) / (1 + np.minimum(P / (plausible + 1e-20), 1e6) ** 2)


def _falling(values: NDArray, shape: NDArray, start: int) -> NDArray:
    """`values`, lowered so that from `start` on they fall along the last axis at least as fast as `shape`."""
    values[..., start:] = np.minimum.accumulate(values[..., start:] / shape[start:], axis=-1) * shape[start:]
    return values
