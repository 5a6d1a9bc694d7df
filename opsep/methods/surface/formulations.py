"""The goals of SRME's estimates: surface-consistent factors, the direct wave, unrecorded traces, and 3-D sums."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import Identity

from opsep.gathers.variances import power
from opsep.inversion import Goal, Problem, SharedCauchy
from opsep.methods.moveout import radon_goals
from opsep.operators import Weight
from opsep.operators.coefficients import as_pairs, as_weight

_UNRELATED = 1e-12  # a squared correlation that stands for zero, by which a goal cannot be divided


def surface_consistent_goals(levels: ArrayLike, spreads: Mapping[str, Any], *, weight: Any = 1.0) -> Problem:
    """The goal for the logarithms s and c of each shot's and each channel's strength (Taner and Koehler, 1981).

    ::

        fit    0 ≈ W (S s + C c − log a)

    Parameters
    ----------
    levels : array_like
        log a: the logarithm of each trace's amplitude.
    spreads : dict of str to LinearOperator
        S, C and any others, by the names of their unknowns. Each gives every trace the value of its shot, its channel
        or its offset.
    weight : float or array_like
        W.

    Returns
    -------
    Problem

    References
    ----------
    Taner, M. T. and Koehler, F., 1981. Surface consistent corrections. *Geophysics*.
    """
    return Problem(Goal(dict(spreads), levels, weight=weight, name="fit"))


def trend_goals(
    values: ArrayLike, D: Any, *, epsilon: float, penalty: Callable[[NDArray], NDArray] | None = None
) -> Problem:
    """The goals for the trend u of some values, such as the part of the channels' strengths that is geology.

    ::

        fit           0 ≈ u − values
        smoothness    0 ≈ ε D u

    Parameters
    ----------
    values : array_like
    D : LinearOperator
        Differences of neighbouring values, of any order.
    epsilon : float
    penalty : Penalty or callable, optional
        Measures the first goal in place of least squares, so that outliers do not draw the trend.

    Returns
    -------
    Problem
    """
    return Problem(
        Goal(Identity(D.shape[1], dtype=D.dtype), values, penalty=penalty, name="fit"),
        Goal(D, weight=epsilon, name="smoothness"),
    )


def polarity_goals(K: Any, *, weight: ArrayLike, epsilon: float) -> Problem:
    """The goals for the signs of surface-consistent factors, which their logarithms lack. They are those of p.

    ::

        neighbours    0 ≈ W K p
        majority      0 ≈ ε (p − 1)

    Parameters
    ----------
    K : LinearOperator
        It has a row for each pair of neighbouring traces: pᵢ − pⱼ if they are alike, and pᵢ + pⱼ if they are opposite.
    weight : array_like
        W: how sure each comparison is.
    epsilon : float
        A small number. The first goal cannot tell p from −p, and the second takes most traces to be normal.

    Returns
    -------
    Problem
    """
    return Problem(
        Goal(K, weight=weight, name="neighbours"),
        Goal(Identity(K.shape[1], dtype=K.dtype), np.ones(K.shape[1]), weight=epsilon, name="majority"),
    )


def direct_wave_goals(d: ArrayLike, X: Any, *, weight: ArrayLike, damping: ArrayLike) -> Problem:
    """The goals for the waveform w of the direct wave.

    ::

        fit        0 ≈ W (X w − d)
        damping    0 ≈ λ w

    Parameters
    ----------
    d : array_like
        A shot's nearest traces, after linear moveout at the speed of water.
    X : LinearOperator
        It copies the waveform to each trace, with the decay that the trace's distance gives.
    weight : array_like
        W: one over the local size of whatever else is in the traces.
    damping : array_like
        λ, for each sample of the waveform.

    Returns
    -------
    Problem
    """
    return Problem(Goal(X, d, weight=weight, name="fit"), Goal(Weight(damping, X.dims, name="λ"), name="damping"))


def near_offset_goals(d: ArrayLike, L: Any, *, epsilon: float, prior: SharedCauchy | None = None) -> Problem:
    """The goals for parabolas m that go on from a midpoint's recorded offsets to zero (Kabir and Verschuur, 1995).

    ::

        fit      0 ≈ L m − d
        model    0 ≈ ε m          measured by the Cauchy prior

    By reciprocity every event has its apex at zero offset. The transform at the missing offsets gives their traces.

    Parameters
    ----------
    d : array_like
        The spectra (..., offset, frequency) of the nearest recorded traces, after NMO.
    L : LinearOperator
        A `ParabolicTransform` to those offsets.
    epsilon : float
    prior : SharedCauchy, optional
        Without it the transform is the least-squares one.

    Returns
    -------
    Problem

    References
    ----------
    Kabir, M. M. N. and Verschuur, D. J., 1995. Restoration of missing offsets by parabolic Radon transform.
    *Geophysical Prospecting*.
    """
    return radon_goals(d, L, epsilon=epsilon, penalty=prior)


def missing_shot_goals(before: tuple[NDArray, NDArray], after: tuple[NDArray, NDArray] | None = None) -> Problem:
    """The goals for the local f-k coefficients c of a shot that was not fired, given a and b of the shots around it.

    ::

        before    0 ≈ (c − r a) / √(1 − |r|²)
        after     0 ≈ (r′ c − b) / √(1 − |r′|²)

    Each plane wave is predictable from shot to shot, and the missing shot is the one with the least prediction error
    (Spitz, 1991). A coefficient holds about one wave, so a filter of one term serves.

    Parameters
    ----------
    before : (ndarray, ndarray)
        a, and its complex correlation r with c, whose magnitude is under 1.
    after : (ndarray, ndarray), optional
        b, and the correlation r′ of c with it. A shot beyond the end of a line has no such goal, and then the first
        needs no weight.

    Returns
    -------
    Problem
        Its unknown is real, with the real and imaginary parts of c on a last axis, as `LocalFourier` has them.

    References
    ----------
    Spitz, S., 1991. Seismic trace interpolation in the F-X domain. *Geophysics*.
    """

    a, r = before
    dims = (*a.shape, 2)
    target, weight = as_pairs(r * a).reshape(dims), 1.0 if after is None else as_weight(1 - power(r))
    goals = [Goal(Identity(dims, dtype=target.dtype), target, weight=weight, name="before")]
    if after is not None:
        # Dividing this goal by r′, and multiplying its weight by |r′|, leaves the residual's size and makes it real.
        b, r = after
        squared = power(r) + _UNRELATED
        target, weight = as_pairs(b * r.conj() * (1 / squared)).reshape(dims), as_weight((1 - squared) / squared)
        goals.append(Goal(Identity(dims, dtype=target.dtype), target, weight=weight, name="after"))
    return Problem(*goals)


def crossline_goals(d: ArrayLike, L: Any, *, damping: float, prior: SharedCauchy | None = None) -> Problem:
    """The goals of the crossline inversion: equations 9 to 11 of Hokstad and Sollie (2006).

    ::

        fit      0 ≈ L m − d
        model    0 ≈ √λ m      measured by the Cauchy prior

    `opsep.inversion.irls` with `minimum_norm` as its solver is the paper's iteration, equations 16 and 17.

    Parameters
    ----------
    d : array_like
        The spectra of the inline sums, (..., line, frequency).
    L : LinearOperator
        An apex-shifted `ParabolicTransform`.
    damping : float
        λ.
    prior : SharedCauchy, optional
        Without it the inversion is Gauss-Gauss.

    Returns
    -------
    Problem

    References
    ----------
    Hokstad, K. and Sollie, R., 2006. 3D surface-related multiple elimination using parabolic sparse inversion.
    *Geophysics*.
    """
    return radon_goals(d, L, epsilon=damping**0.5, penalty=prior)
