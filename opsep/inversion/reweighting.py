"""Other penalties than least squares, by iteratively reweighted least squares."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.inversion import _vectors as vectors
from opsep.inversion._row import Row, fit_weight
from opsep.inversion.conjugate_gradients import Callback, cg, check_stopping
from opsep.inversion.penalties import Penalty
from opsep.inversion.problem import Problem, as_problem
from opsep.inversion.solution import Solution, Status


def irls(
    problem: Any,
    target: ArrayLike | None = None,
    *,
    penalty: Callable[[NDArray], NDArray] | None = None,
    start: ArrayLike | Mapping[str, ArrayLike] | None = None,
    solver: Callable[..., Solution] = cg,
    tolerance: float = 1e-4,
    max_iterations: int = 30,
    callback: Callback | None = None,
) -> Solution:
    """Minimise the sum of the goals' penalties; a goal without one costs r²/2.

    pylops' ``irls`` has only l1 weights, on the whole residual or the whole model.

    Parameters
    ----------
    problem : Problem, Goal or operator
        A bare operator needs `target`.
    target : array_like, optional
        What a bare operator should predict.
    penalty : Penalty or callable, optional
        For the goals that have none of their own.
    start : array_like or dict, optional
        The model whose residuals give the first weights. Without it, the first solve is least squares.
    solver : callable
        Solves each weighted problem, called as ``solver(problem, start=model)``. Use
        ``functools.partial(cg, ...)`` for a preconditioner, a change of variables or other limits.
    tolerance : float
        Stop when a solve changes the model by less than this fraction.
    max_iterations : int
        Stop after this many solves.
    callback : callable, optional
        Called as ``callback(iteration, model)`` after each solve, with a copy. Return True to stop.

    Returns
    -------
    Solution
        Its history holds the l2 norms of the goals' residuals, without the penalties' weights.
    """
    problem = as_problem(problem, target)
    check_stopping(tolerance, max_iterations)
    if penalty is not None:
        problem = Problem(*(replace(goal, penalty=goal.penalty or penalty) for goal in problem.goals))
    penalties = {row.name: row.penalty for row in problem._rows if row.penalty is not None}

    model = problem.join({} if start is None else start)
    residuals = problem.residuals(model)
    history = [[_norm(residual) for residual in residuals.values()]]
    status = Status.ITERATION_LIMIT
    for iteration in range(1, max_iterations + 1):
        first = iteration == 1 and start is None
        goals = []
        for goal, row in zip(problem.goals, problem._rows, strict=True):
            weight = goal.weight
            if row.name in penalties and not first:
                measure = penalties[row.name]
                if isinstance(measure, Penalty):
                    measure = penalties[row.name] = measure.scaled_to(residuals[row.name])
                weight = _reweighted(row, measure, residuals[row.name])
            goals.append(replace(goal, weight=weight, penalty=None))

        inner = solver(Problem(*goals), start=None if first else problem.split(model))
        previous, model = model, problem.join(inner.model)
        residuals = problem.residuals(model)
        history.append([_norm(residual) for residual in residuals.values()])
        if inner.status is Status.BREAKDOWN:
            status = Status.BREAKDOWN
        elif callback and callback(iteration, problem.split(model.copy())):
            status = Status.STOPPED
        elif _norm(model - previous) <= tolerance * _norm(model) or (inner.converged and not penalties):
            status = Status.CONVERGED
        if status is not Status.ITERATION_LIMIT:
            break

    norms = dict(zip(residuals, np.transpose(history), strict=True))
    return Solution(status, len(history) - 1, norms, problem.split(model))


def _reweighted(row: Row, penalty: Callable[[NDArray], NDArray], residual: NDArray) -> NDArray:
    """The goal's own weight times the root of the penalty's."""
    weights = np.asarray(penalty(residual))
    if weights.dtype.kind == "c" or not 0 <= weights.min() <= weights.max() < np.inf:
        raise InputError(
            f"the penalty of goal {row.name!r} gave negative, complex or non-finite weights: "
            "bound them where the residual is zero"
        )
    root = fit_weight(np.sqrt(weights), row.shape, f"the penalty's weight for goal {row.name!r}")
    return np.multiply(row.weight, root, dtype=residual.real.dtype)


def _norm(array: NDArray) -> float:
    values = vectors.as_reals(array, array.dtype)
    return vectors.dot(values, values) ** 0.5
