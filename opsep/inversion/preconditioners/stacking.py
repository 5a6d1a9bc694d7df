"""A preconditioner for goals whose adjoint is a stack along paths, such as those of a Radon transform."""

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.errors import StructureError
from opsep.inversion.problems.problem import Problem
from opsep.inversion.problems.rows import Row
from opsep.inversion.problems.structure import factor_goals
from opsep.operators import Weight
from opsep.operators.smoothing import local_mean
from opsep.operators.structure import Stacking

# Of the illumination. Neighbouring paths are so alike that the data hardly decide between them, and those parts of the
# model converge last. From 0.02 to 0.05 serve equally well, and 0.6 takes half as many steps again.
_UNDECIDED = 0.025
_AVERAGED = 3.0  # samples along each axis, over which the response to random signs is averaged


def stacking_preconditioner(problem: Problem) -> pylops.LinearOperator:
    """A rho filter between two diagonal scalings, which follow the mutes, the gain and the prior variance.

    Parameters
    ----------
    problem : Problem
        Real, with one unknown. Between any weights and masks, one goal's operator is a `ParabolicRadon`, or one of
        your own with methods ``illumination(weight)`` and ``rho_filter()``. Diagonal goals are allowed for exactly,
        and any others roughly.

    Returns
    -------
    LinearOperator
        For the `preconditioner` of `cg`.

    Examples
    --------
    >>> import numpy as np, opsep
    >>> from opsep.inversion import cg, stacking_preconditioner
    >>> L = opsep.operators.ParabolicRadon(200, np.linspace(0, 1, 20), np.linspace(0, 0.2, 21), dt=0.004, taper=0.2)
    >>> gather, gain = np.random.default_rng(0).standard_normal(L.dimsd), np.logspace(0, 2, 200)
    >>> problem = opsep.methods.radon_goals(gather / gain, L, epsilon=1, weight=gain, variance=gain**-2)
    >>> P = stacking_preconditioner(problem)
    >>> plain, fast = (cg(problem, preconditioner=one, tolerance=1e-3, max_iterations=999) for one in (None, P))
    >>> plain.iterations > 4 * fast.iterations
    True
    """
    goals = factor_goals(problem)
    (dims,) = problem.unknowns.values()
    diagonal, rho = np.zeros(dims, problem.dtype), None
    for goal in goals:
        row, left, core, right = goal
        if core is None:
            diagonal += np.square(left).reshape(dims if left.ndim else ())
        elif isinstance(core, Stacking):
            illumination = core.illumination(goal.weight)
            diagonal += _UNDECIDED * illumination.reshape(dims) * np.square(right)
            rho = core.rho_filter()
        else:
            diagonal += _rough_diagonal(row, dims, problem.dtype)
    if rho is None:
        raise StructureError(
            "a stacking preconditioner needs a goal on a ParabolicRadon, or on one with illumination and rho_filter"
        )
    diagonal[diagonal == 0] = diagonal.max() or 1  # no goal sees such an unknown, or hardly
    scaling = Weight(diagonal.reshape(rho.dims) ** -0.5)
    return scaling @ rho @ scaling


def _rough_diagonal(row: Row, dims: tuple[int, ...], dtype: np.dtype) -> NDArray:
    """About the size of each row of one goal's ``AᵀW²A``: that of its response to random signs."""
    (unknown,), signs = row.blocks, np.random.default_rng(0).choice(np.array([-1, 1], dtype), dims)
    weighted = np.square(row.weight) * row.predict({unknown: signs.ravel()}).reshape(row.shape)
    response = row.correlate(unknown, weighted.ravel()).reshape(dims)
    return np.sqrt(local_mean(np.square(response, dtype=float), (_AVERAGED,) * len(dims)))
