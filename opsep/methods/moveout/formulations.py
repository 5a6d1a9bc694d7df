"""The goals of the methods that go by moveout: the AVA fit and the Radon transform."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import Identity

from opsep.inversion import Goal, Problem

Penalty = Callable[[NDArray], NDArray] | None


def ava_goals(d: ArrayLike, L: Any, M: Any, D: Any, *, epsilon: float, penalty: Penalty = None) -> Problem:
    """The goals for the AVA parameters m of an angle-domain common-image gather (ADCIG): equations 4 and 5 of Guerra.

    ::

        fit           0 ≈ M (L m − d)
        smoothness    0 ≈ ε D m

    Parameters
    ----------
    d : array_like
        (angle, depth).
    L, M, D : LinearOperator
        `AVAModelling`, the `AngleMute` and the `DepthDerivative`.
    epsilon : float
    penalty : Penalty or callable, optional
        Measures the first goal in place of least squares.

    Returns
    -------
    Problem

    References
    ----------
    Guerra, C. Residual multiple attenuation using AVA modeling. Stanford Exploration Project.
    """
    return Problem(
        Goal(M @ L, M @ np.asarray(d), penalty=penalty, name="fit"),
        Goal(D, weight=epsilon, name="smoothness"),
    )


def preconditioned_ava_goals(
    d: ArrayLike, L: Any, M: Any, C: Any, *, epsilon: float, penalty: Penalty = None
) -> Problem:
    """`ava_goals` for the preconditioned variable p, where ``m = C p``: equation 6 of Guerra.

    ::

        fit           0 ≈ M (L C p − d)
        smoothness    0 ≈ ε p

    Parameters
    ----------
    d, L, M, epsilon, penalty
        As for `ava_goals`.
    C : LinearOperator
        The inverse of D, which is integration along depth.

    Returns
    -------
    Problem

    References
    ----------
    Guerra, C. Residual multiple attenuation using AVA modeling. Stanford Exploration Project.
    """
    return ava_goals(d, L @ C, M, Identity(C.dims, dtype=C.dtype), epsilon=epsilon, penalty=penalty)


def radon_goals(
    d: ArrayLike, L: Any, *, epsilon: float, weight: Any = 1.0, variance: ArrayLike = 1.0, penalty: Penalty = None
) -> Problem:
    """The goals for a Radon panel m, whose solution is equation 12 of Hokstad and Sollie (2006), with λ = ε².

    ::

        fit      0 ≈ W (L m − d)
        model    0 ≈ ε m / √Q

    With Q = 1 it is the least-squares transform. With Q from an earlier panel it is the high-resolution one.

    Parameters
    ----------
    d : array_like
    L : LinearOperator
        From the panel to the gather, such as a `ParabolicRadon`.
    epsilon : float
    weight : float, array_like or diagonal operator
        W: a mute, a gain, or both.
    variance : float or array_like
        Q, the panel's prior variance, which broadcasts to it.
    penalty : Penalty or callable, optional
        Measures the second goal in place of least squares.

    Returns
    -------
    Problem

    References
    ----------
    Hokstad, K. and Sollie, R., 2006. 3D surface-related multiple elimination using parabolic sparse inversion.
    *Geophysics*.
    """
    return Problem(
        Goal(L, d, weight=weight, name="fit"),
        Goal(Identity(L.dims, dtype=L.dtype), weight=epsilon / np.sqrt(variance), penalty=penalty, name="model"),
    )
