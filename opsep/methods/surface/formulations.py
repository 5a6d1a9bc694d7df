"""The goals of the parabolic sparse inversion."""

from typing import Any

from numpy.typing import ArrayLike

from opsep.inversion import Problem, SharedCauchy
from opsep.methods.moveout import radon_goals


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
