"""Damped least squares with few data and many unknowns, by Cholesky factorisation."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from opsep.errors import InputError, StructureError
from opsep.inversion.problems.problem import Problem, require_least_squares
from opsep.inversion.problems.rows import Row
from opsep.inversion.problems.structure import factor_goal
from opsep.inversion.solvers.solution import Solution, Status
from opsep.operators.structure import FrequencyWise
from opsep.resources.memory import require_memory


def minimum_norm(problem: Problem, *, start: Any = None) -> Solution:
    r"""Solve ``d ≈ L m, 0 ≈ w m`` directly, in the space of the data.

    Parameters
    ----------
    problem : Problem
        Two goals: one that fits the data, then a diagonal one with weights above zero. An
        operator that has ``matrices``, as `ParabolicTransform` does, is solved a frequency at a time.
        Any other is made dense.
    start : optional
        Not used. It lets this be the `solver` of `irls`.

    Returns
    -------
    Solution

    Notes
    -----
    With :math:`\lambda Q^{-1} = w^2`, equations 14-17 of Hokstad and Sollie (2006):

    .. math:: m = (L^H L + \lambda Q^{-1})^{-1} L^H d = Q L^H (L Q L^H + \lambda I)^{-1} d

    Examples
    --------
    >>> import numpy as np, pylops
    >>> from opsep.inversion import Goal, Problem, minimum_norm
    >>> fit, small = Goal(np.array([[1.0, 2.0]]), [6.0]), Goal(pylops.Identity(2))
    >>> minimum_norm(Problem(fit, small)).model.round(6)
    array([1., 2.])
    """
    require_least_squares(problem)
    L, fit, prior = fit_and_prior(problem)
    if not np.all(prior.weight):
        raise InputError(f"goal {prior.name!r} has weights of zero, so it damps nothing there: use cg")
    if isinstance(L, FrequencyWise):
        matrices = L.matrices()
    else:
        require_memory(32 * L.shape[0] * max(L.shape), "a direct solve", "use cg")
        matrices = np.array([L.rmatvec(row).conj() for row in np.eye(L.shape[0], dtype=problem.dtype)])[None]
    blocks, rows, columns = matrices.shape

    def by_block(values: Any, shape: tuple[int, ...], size: int) -> NDArray:
        """(gather, block, row or column)."""
        return np.broadcast_to(values, shape).reshape(-1, size, blocks).swapaxes(1, 2)

    weight, d = by_block(fit.weight, fit.shape, rows), by_block(fit.target, fit.shape, rows)
    variance = by_block(np.square(prior.weight, dtype=float) ** -1, prior.shape, columns)
    model = np.empty(variance.shape, problem.dtype)
    for at in np.ndindex(model.shape[:2]):
        A = weight[at][:, None] * matrices[at[1]]
        QAh = variance[at][:, None] * A.conj().T
        try:
            model[at] = QAh @ linalg.cho_solve(linalg.cho_factor(A @ QAh + np.eye(rows)), weight[at] * d[at])
        except linalg.LinAlgError:
            raise InputError(f"the problem is singular: raise the weight of goal {prior.name!r}") from None

    vector = model.swapaxes(1, 2).ravel()
    before, after = problem.residuals(np.zeros_like(vector)), problem.residuals(vector)
    history = {name: np.array([linalg.norm(r[name].ravel()) for r in (before, after)]) for name in after}
    return Solution(Status.CONVERGED, 1, history, problem.split(vector), solver="minimum_norm")


def fit_and_prior(problem: Problem) -> tuple[Any, Row, Row]:
    """The operator and both goals of a problem of the form ``d ≈ L m, 0 ≈ w m``, with all of w as the weight."""
    if len(problem.goals) == 2 and len(problem.unknowns) == 1:
        (fit, prior), (dims,) = problem._rows, problem.unknowns.values()
        _, weight, core, _ = factor_goal(prior, dims, np.result_type(prior.weight, problem.dtype))
        if core is None and fit.target is not None and prior.target is None:
            return next(iter(fit.blocks.values())), fit, replace(prior, weight=abs(weight))
    raise StructureError(
        "the minimum-norm solvers take Problem(Goal(L, d), Goal(pylops.Identity(L.dims), weight=w)): "
        "use cg for other goals"
    )
