"""The goals of the pattern-based papers: estimating filters, and separating or interpolating with them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pylops import Identity

from opsep.errors.arguments import positive
from opsep.inversion import Goal, Problem
from opsep.operators import Mask


def pef_goals(
    y: ArrayLike, Y: Any, K: Any, R: Any, *, epsilon: float, weight: Any = 1.0, prewhitening: ArrayLike | None = None
) -> Problem:
    """The goals for the nonstationary prediction-error filters a of a pattern: equation 5 of Guitton (2005).

    ::

        prediction      0 ≈ W (Y K a + y)
        prewhitening    0 ≈ λ K a
        smoothness      0 ≈ ε R K a

    Parameters
    ----------
    y : array_like
        The pattern.
    Y : LinearOperator
        Its `CombinationMatrix`, with the zero lag among its lags.
    K : LinearOperator
        The `CoefficientMask`, which keeps the leading 1 out of the unknown.
    R : LinearOperator
        The filters' roughness, such as a `PatchLaplacian` or a `RadialDerivative`.
    epsilon : float
    weight : float, array_like or diagonal operator
        W, such as an `AGCWeight` (equation 6).
    prewhitening : float or array_like, optional
        λ. Without it there is no such goal, as in the paper.

    Returns
    -------
    Problem

    References
    ----------
    Guitton, A., 2005. Multiple attenuation in complex geology with a pattern-based approach. *Geophysics*.
    """
    goals = [Goal(Y @ K, np.negative(y), weight=weight, name="prediction")]
    if prewhitening is not None:
        goals.append(Goal(K, weight=prewhitening, name="prewhitening"))
    return Problem(*goals, Goal(R @ K, weight=epsilon, name="smoothness"))


def wiener_goals(
    d: ArrayLike,
    N: Any,
    S: Any,
    *,
    epsilon: float = 1.0,
    M: Any = None,
    noise_weight: ArrayLike = 1.0,
    signal_weight: ArrayLike = 1.0,
) -> Problem:
    """The goals of the Wiener-like separation: equation 18 of Guitton (2005), and 2 of Guitton et al. (2001).

    They are written for the noise ``n = d − s``, so that a solve which stops early has taken too little::

        noise     0 ≈ Wₙ M N n
        signal    0 ≈ ε Wₛ M S (n − d)

    Parameters
    ----------
    d : array_like
    N, S : LinearOperator
        Convolution with the prediction-error filters of the noise and of the signal.
    epsilon : float
    M : LinearOperator, optional
        The mask of where noise may be.
    noise_weight, signal_weight : float or array_like
        Wₙ and Wₛ, which are 1 in the papers. With one over each filter's local prediction error, the result is a
        Wiener estimate.

    Returns
    -------
    Problem

    References
    ----------
    Guitton, A., 2005. Multiple attenuation in complex geology with a pattern-based approach. *Geophysics*.

    Guitton, A., Brown, M., Rickett, J. and Clapp, R., 2001. A pattern-based technique for ground-roll and multiple
    attenuation. Stanford Exploration Project report 108.
    """
    if M is not None:
        N, S = M @ N, M @ S
    return Problem(
        Goal(N, weight=noise_weight, name="noise"),
        Goal(S, S @ np.asarray(d), weight=epsilon * np.asarray(signal_weight), name="signal"),
    )


def subtraction_goals(
    d: ArrayLike, Ln: Any, Ls: Any, *, damping: float, epsilon: float = 1.0, Cn: Any = None, Cs: Any = None
) -> Problem:
    """The goals of the subtraction method: equations 4 and 7 of Guitton et al. (2001).

    ::

        data      0 ≈ (Lₙ mₙ + Lₛ mₛ − d) / damping
        noise     0 ≈ Cₙ mₙ
        signal    0 ≈ ε Cₛ mₛ

    The unknowns are "noise" and "signal". The estimated signal is ``d − Lₙ mₙ`` (equation 8).

    Parameters
    ----------
    d : array_like
    Ln, Ls : LinearOperator
        They model the noise and the signal: in the paper, division by their prediction-error filters.
    damping : float
        ε of equation 7, in the data's unit.
    epsilon : float
        The weight of the signal's goal against the noise's, which is 1 in the paper.
    Cn, Cs : LinearOperator, optional
        The regularisers. By default identities.

    Returns
    -------
    Problem

    References
    ----------
    Guitton, A., Brown, M., Rickett, J. and Clapp, R., 2001. A pattern-based technique for ground-roll and multiple
    attenuation. Stanford Exploration Project report 108.
    """
    Cn, Cs = (Identity(L.shape[1], dtype=L.dtype) if C is None else C for L, C in ((Ln, Cn), (Ls, Cs)))
    return Problem(
        Goal({"noise": Ln, "signal": Ls}, d, weight=1 / positive(damping, "damping"), name="data"),
        Goal({"noise": Cn}, name="noise"),
        Goal({"signal": Cs}, weight=epsilon, name="signal"),
    )


def constrained_subtraction_goals(
    d: ArrayLike, Ln: Any, Ls: Any, *, epsilon: float = 1.0, Cn: Any = None, Cs: Any = None, tolerance: float = 1e-3
) -> Problem:
    """The subtraction method with parts that add up to the data: the unnumbered goals after equation 6 of Guerra.

    ::

        data      d = Lₙ mₙ + Lₛ mₛ
        noise     0 ≈ Cₙ mₙ
        signal    0 ≈ ε Cₛ mₛ

    Parameters
    ----------
    d, Ln, Ls, epsilon, Cn, Cs
        As for `subtraction_goals`.
    tolerance : float
        The constraint is a goal whose standard deviation is this fraction of the data's root mean square.

    Returns
    -------
    Problem

    References
    ----------
    Guerra, C. Residual multiple attenuation using AVA modeling. Stanford Exploration Project.
    """
    size = float(np.sqrt(np.mean(np.square(d, dtype=float)))) or 1.0
    return subtraction_goals(d, Ln, Ls, damping=tolerance * size, epsilon=epsilon, Cn=Cn, Cs=Cs)


def interpolation_goals(d: ArrayLike, A: Any, *, known: ArrayLike, weight: Any = 1.0) -> Problem:
    """The goal for missing samples m: equation 1 of Guitton (2005), with the filters known and the data not.

    ::

        prediction    0 ≈ W A (J m + K d)

    K keeps the known samples and J the others, so the filled data are ``J m + K d``.

    Parameters
    ----------
    d : array_like
    A : LinearOperator
        Convolution with the data's prediction-error filters.
    known : array_like of bool
        Which broadcasts to the data.
    weight : float, array_like or diagonal operator
        W.

    Returns
    -------
    Problem

    References
    ----------
    Guitton, A., 2005. Multiple attenuation in complex geology with a pattern-based approach. *Geophysics*.
    """
    K, J = (
        Mask(keep, np.shape(d), dtype=A.dtype, name=name) for name, keep in (("K", known), ("J", np.logical_not(known)))
    )
    return Problem(Goal(A @ J, -(A @ (K @ np.asarray(d))), weight=weight, name="prediction"))
