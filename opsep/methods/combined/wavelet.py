"""The models' wavelets f: ``0 ≈ W T (Y f − d)`` and ``0 ≈ λ f``, with the λ that makes the data most likely.

Where there are other shots, f is what this one adds to a multiple of the wavelet that they have in common.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from opsep.inversion import estimate_prior_sizes
from opsep.inversion.solvers.vectors import weighted_twice
from opsep.inversion.weights.evidence import MARGIN
from opsep.methods.combined.model import CorrectedModel
from opsep.methods.combined.whitening import Weighted, Whitener
from opsep.methods.matching import matching_goals
from opsep.methods.recorder import Recorder
from opsep.operators import LocalFourierCombination
from opsep.operators.coefficients import as_pairs

_REACH = 2  # periods, each way. A longer advance would lay multiples on their own primaries
_MATCHED = 0.35  # periods that it reaches, for a model that has the data's wavelet
_DECAY = 0.25  # periods over which its variance falls by e. If slower, it could fit a primary beside a multiple
_FIRST = 1e-3  # λ² at zero lag over the model's energy, while errors of time may still hide the wavelet
_NEARLY = 0.6  # of what a wavelet removes. A scale reaches 0.7 or more if it is right, and under 0.5 if it is not
_SHARED = 1.4  # more variance inflation, since a wavelet sums over all nodes. At 1 it may fit primaries
_ROUNDING = 1e-6  # the least λ² over the model's energy, which single precision needs


def wavelet_lags(samples: int, period: float, matched: bool) -> range:
    """The lags of a wavelet, for traces of so many `samples`."""
    reach = min(round((_MATCHED if matched else _REACH) * period), samples // 8)
    return range(-reach, reach + 1)


def fit_wavelets(
    recorder: Recorder,
    whitener: Whitener,
    models: Sequence[CorrectedModel],
    fit: Weighted,
    common: Sequence[NDArray],
    first: bool = False,
    pooled: bool = False,
) -> bool:
    """Give each model a new wavelet, and say whether any of them is significant.

    Y holds the delayed copies of each model, with its gain and time shift. `common` has the wavelet that the shots
    share for each model, or is empty. Traces that are `pooled` from several shots have different primaries, so their
    first wavelet is allowed if it does any better than a scale.
    """
    lags, T, rows = models[0].lags, whitener.T, whitener.rows
    Y = LocalFourierCombination(T, np.stack([whitener.live * one.warped(one.model) for one in models]), lags, rows=rows)
    W = fit.W.take(rows, axis=1) / _SHARED**0.5
    edge = lags[-1] // T.hop[1] + 1  # windows in which the wavelet reads beyond the record
    W[:, :, :, : edge - 1] = W[:, :, :, -edge - 1 :] = 0
    # The residual is exact, and Y only moves the wavelet outside the fields, so this is a Gauss-Newton step.
    d = as_pairs(fit.residual.take(rows, axis=1)).reshape(Y.dimsd) + Y @ np.concatenate([one.wavelet for one in models])
    shared, is_shown = _scaled(Y, W, d, common) if common else (np.zeros(Y.dims, Y.dtype), False)
    explained = Y @ shared

    def reduction(own: NDArray) -> float:
        return whitener.reduction(d, explained + own)

    left, periods = d - explained, np.array(lags) / whitener.period
    damping, significant = _most_likely_damping(
        Y, W, left, periods, reduction if first else None, 1.0 if pooled else _NEARLY
    )
    own = recorder.solve_directly("wavelet", matching_goals(left, Y, weight=W, damping=damping))
    # If the common wavelet does nearly as well, what this shot would add to it may be primaries.
    is_alike = is_shown and reduction(0 * explained) > _NEARLY * reduction(Y @ own)
    wavelets = shared if is_alike else shared + own
    for one, wavelet in zip(models, np.split(wavelets, len(models)), strict=True):
        one.set_wavelet(wavelet)
    return significant or is_shown


def _scaled(Y: LocalFourierCombination, W: NDArray, d: NDArray, common: Sequence[NDArray]) -> tuple[NDArray, bool]:
    """The `common` wavelets, each at the scale that suits this shot, and whether the shot shows them.

    For a shot that is out of time with the others the scale is small, and the shot's own wavelet does the rest.
    """
    F = block_diag(*common).T.astype(float)
    correlation = F.T @ (Y.H @ weighted_twice(W, d))
    scales = np.linalg.lstsq(F.T @ Y.normal_matrix(W) @ F, correlation)[0]
    return (F @ scales).astype(Y.dtype), bool(scales @ correlation / 2 > MARGIN)


def _most_likely_damping(
    Y: LocalFourierCombination,
    W: NDArray,
    d: NDArray,
    lags: NDArray,
    reduction: Callable[[NDArray], float] | None,
    nearly: float,
) -> tuple[NDArray, bool]:
    """λ for wavelets with these `lags` in periods, and whether any coefficient is significant.

    At the first step, `reduction` measures how much of the data a fitted noise removes. A scale that removes
    `nearly` as much as a wavelet, as a fraction, is then enough.
    """
    normal, correlation, count = Y.normal_matrix(W), Y.H @ weighted_twice(W, d), Y.shape[1] // len(lags)
    energy = np.repeat(np.diag(normal).reshape(count, -1).mean(axis=1), len(lags)) + 1e-30
    periods = np.tile(lags, count)
    # The prior standard deviation of each coefficient. A model's scale is free, and its other lags decay.
    sizes = np.where(periods == 0, np.inf, np.exp(-abs(periods) / (2 * _DECAY)) / np.sqrt(_FIRST * energy))

    def damping(sizes: NDArray) -> NDArray:
        return np.sqrt(1 / (sizes**2 + _ROUNDING / energy) + _ROUNDING * energy)

    def fitted(own: NDArray, sizes: NDArray) -> NDArray:
        return Y @ (own * np.linalg.solve(normal + np.diag(damping(sizes) ** 2), correlation))

    significant = False
    for own in np.repeat(np.eye(count, dtype=bool), len(lags), axis=1):  # each in turn, under the others' priors
        shaping, scale = own & (periods != 0), own & (periods == 0)
        others = np.diag(np.where(own, 0, damping(sizes) ** 2))
        found = estimate_prior_sizes(normal + others, correlation, np.where(shaping, sizes, np.inf))
        likeliest, of_scale = np.where(shaping, found, sizes), float(correlation[scale][0]) ** 2 / energy[scale][0]
        significant |= bool(found[shaping].any() or of_scale / 2 > MARGIN)
        # At the first step the model's times are not yet corrected, and that misfit can hide the evidence for a filter.
        # So the filter is allowed without evidence, unless a plain scale removes nearly as much noise.
        if reduction and reduction(fitted(own, np.where(shaping, 0, sizes))) < nearly * reduction(fitted(own, sizes)):
            likeliest = np.maximum(likeliest, sizes)
        sizes = likeliest
    return damping(sizes), significant
