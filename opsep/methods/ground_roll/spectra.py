"""Fitting the model of `formulations.py` to a gather's local spectra.

The fit is the greatest posterior probability for Gaussian coefficients, by the multiplicative steps of Févotte, Bertin
and Durrieu (2009): each unknown is multiplied by the ratio of the two parts of the likelihood's derivative.
Frequencies are in units of the ground roll's dominant one, and dips in cycles a trace at that frequency.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.variances import power, smoothed
from opsep.methods.ground_roll.formulations import (
    TINY,
    Part,
    excess_penalty_slope,
    plane_waves,
    sparsity_penalty_slope,
    with_one_band,
)
from opsep.operators import LocalFourier
from opsep.operators.smoothing import local_mean

# A cycle a trace is the steepest: a steeper wave fills a window's wavenumbers. Gentle dips must be finer, since
# reflections are coherent up to higher frequencies.
_DIPS = np.sinh(np.linspace(-3.5, 3.5, 41)) / np.sinh(3.5)
_BLUR = 0.7  # coefficients: the standard deviation of a plane wave's spectrum under the taper, once smoothed
_LEAK = 0.03  # of a plane wave's power: what statics and uneven coupling spread to every wavenumber
_FLOOR = 1e-3  # of a window's mean power: about what its taper leaks to far frequencies. Anything less is not fitted
_PAST_THE_PEAK = 1.25  # the frequency from which the ground roll's spectrum is held to one band
_FALL = 4.0  # the least power of frequency by which it falls there. With less, it can follow the reflections' band
_SLACK = 1.3  # by which its fall may ease from one frequency to the next, since a window's own spectrum is rough
_SHARED = 2.0  # the frequency up to which ground roll may rival the signal, whose first guess is damped below it
_ABSORPTION = 6  # windows along time, over which the reflections' spectrum hardly changes
_ACROSS = (20, 1)  # windows along the spread and along time, over which their usual strength is taken
_STRONGER = 8.0  # times that usual power. Beyond it, a window's reflections are penalised
_PRIOR = 3.0  # the weight of each penalty on them: about as many coefficients as a plane wave has at one frequency
_STEPS, _RELAXATION = 14, 0.8  # whole steps overshoot, since all unknowns move together


class Dips(NamedTuple):
    """What offsets and speeds say of each window (along traces, along time).

    No reflection is steeper than `reflections`, and no slow wave is gentler than `roll`. `direct` is true where ground
    roll arrives straight from the source.
    """

    reflections: NDArray
    roll: NDArray
    direct: NDArray


class _Parts(NamedTuple):
    reflections: Part
    roll: Part
    ambient: Part


def fit_variances(T: LocalFourier, spectra: NDArray, period: float, dips: Dips) -> tuple[NDArray, NDArray]:
    """The variance of the ground roll and of the signal, for each of the `spectra` of one gather.

    The ground roll's dominant `period` is in samples.
    """
    f = (T.frequencies * period).astype(T.dtype)
    P = smoothed(power(spectra))[0].transpose(1, 3, 0, 2).reshape(len(T.wavenumbers), len(f), -1)
    P /= P.mean() or 1
    floor = _FLOOR * P.mean(axis=(0, 1)) + 1e-9
    P += floor
    parts = _first_guess(T, P, f, period, dips)
    for _ in range(_STEPS):
        _fit_strengths(parts, P, floor, dips.direct)
        _fit_spectra(parts, P, floor, dips.direct.shape)
        parts.roll.spectrum = with_one_band(
            parts.roll.spectrum, f, past_the_peak=_PAST_THE_PEAK, fall=_FALL, slack=_SLACK
        )

    def as_spectra(variance: NDArray) -> NDArray:
        return np.ascontiguousarray(variance.reshape(*P.shape[:2], *dips.direct.shape).transpose(2, 0, 3, 1)[None])

    return as_spectra(parts.roll.variance()), as_spectra(parts.reflections.variance() + parts.ambient.variance())


def _first_guess(T: LocalFourier, P: NDArray, f: NDArray, period: float, dips: Dips) -> _Parts:
    """The ground roll starts with all the power of its band."""
    level, no_dip = P.mean(axis=0), np.ones((1, len(f), 1), P.dtype)
    G = plane_waves(T, _DIPS * period, blur=_BLUR, leak=_LEAK)
    gentle, steep = abs(_DIPS[:, None]) <= dips.reflections.ravel(), abs(_DIPS[:, None]) >= dips.roll.ravel()

    def of_signal(waves: NDArray, shares: NDArray, typical: NDArray) -> Part:
        """With the spectrum of the typical window, and as strong as it can be under the power of each."""
        spectrum = (np.exp(np.log(typical).mean(axis=1)) * np.minimum(f / _SHARED, 1) ** 2)[:, None]
        spectrum /= spectrum.sum()
        return Part(waves, (shares * np.min(level / spectrum, axis=0)).astype(P.dtype), spectrum)

    used = gentle.any(axis=1)
    reflections = of_signal(G[..., used], gentle[used] / gentle.sum(axis=0), P[len(P) // 2])
    used = steep.any(axis=1)
    shares = np.vstack([steep[used] / np.maximum(steep.sum(axis=0), 1), np.ones(P.shape[2])])
    spectrum = level.sum(axis=1) * np.exp(-np.maximum(f**2 - 1, 0) / 2) + TINY
    roll = Part(
        np.dstack([G[..., used], np.ones_like(G[..., :1])]),
        (shares / shares.sum(axis=0) * level.sum(axis=0)).astype(P.dtype),
        np.outer(spectrum / spectrum.sum(), np.ones_like(level[0])),
    )
    return _Parts(reflections, roll, of_signal(no_dip, np.ones((1, 1)), level))


def _derivatives(parts: _Parts, P: NDArray, floor: NDArray) -> tuple[NDArray, NDArray]:
    """The two parts of the likelihood's derivative by a coefficient's variance. At its maximum they balance."""
    down = parts.reflections.variance()
    down += parts.roll.variance()
    down += parts.ambient.variance() + floor
    np.reciprocal(down, out=down)
    up = P * down
    up *= down
    return up, down


def _fit_strengths(parts: _Parts, P: NDArray, floor: NDArray, direct: NDArray) -> None:
    derivatives = _derivatives(parts, P, floor)
    for part in parts:
        G = part.waves.reshape(-1, part.waves.shape[2])
        up, down = (G.T @ (_over(part, x) * part.own_spectrum).reshape(len(G), -1) for x in derivatives)
        if part is parts.reflections:
            strength = part.strengths.sum(axis=0)
            down += _PRIOR * excess_penalty_slope(strength, _STRONGER * _along_the_spread(strength, direct))
        part.scale_strengths(np.maximum(up / (down + 1e-30), 1e-2) ** _RELAXATION)


def _fit_spectra(parts: _Parts, P: NDArray, floor: NDArray, windows: tuple[int, ...]) -> None:
    derivatives = _derivatives(parts, P, floor)
    for part in parts:
        up, down = (np.einsum("kfw,kfw->fw", _over(part, x), part.of_dips) for x in derivatives)
        if part is parts.reflections:
            up, down, h = up * part.own_spectrum, down * part.own_spectrum, part.departure
            part.departure = h * ((up + _PRIOR) / (down + _PRIOR * h)) ** _RELAXATION
            up, down = (_at_that_time(x, windows) for x in (up, down))
        elif part is parts.roll:
            down += sparsity_penalty_slope(part.spectrum)
        else:
            up, down = (x.sum(axis=1, keepdims=True) for x in (up, down))
        part.spectrum = np.maximum(part.spectrum * ((up + 1e-30) / (down + 1e-30)) ** _RELAXATION, TINY)


def _at_that_time(values: NDArray, windows: tuple[int, ...]) -> NDArray:
    """`values` (frequency, window), summed over the windows that share the reflections' spectrum."""
    return np.tile(local_mean(values.reshape(-1, *windows).sum(axis=1), (0, _ABSORPTION)), windows[0])


def _over(part: Part, values: NDArray) -> NDArray:
    """`values` at the part's wavenumbers. Ambient noise is the same at all, so it has one, which takes their sum."""
    return values if len(part.waves) > 1 else values.sum(axis=0, keepdims=True)


def _along_the_spread(strength: NDArray, direct: NDArray) -> NDArray:
    """The geometric mean of the windows at about the same time, without those under `direct` ground roll."""
    trusted = np.where(direct, 1e-3, 1).astype(strength.dtype)
    logarithm = np.log(local_mean(strength.reshape(direct.shape), (0, _ACROSS[1] / 2)) + 1e-30)
    return np.exp(local_mean(trusted * logarithm, _ACROSS) / local_mean(trusted, _ACROSS)).ravel()
