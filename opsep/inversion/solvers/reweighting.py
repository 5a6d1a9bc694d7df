"""Other penalties than least squares, by iteratively reweighted least squares."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.inversion.problems.goal import Goal
from opsep.inversion.problems.problem import Problem, as_problem
from opsep.inversion.problems.rows import Row, fit_weight
from opsep.inversion.solvers import vectors
from opsep.inversion.solvers.conjugate_gradients import Callback, cg, check_stopping
from opsep.inversion.solvers.solution import Solution, Status
from opsep.inversion.weights.penalties import Penalty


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
        Stop when a solve changes the model by less than this fraction, and the objective, at the rate at which its
        steps shrink, has less than this fraction left to fall.
    max_iterations : int
        Stop after this many solves.
    callback : callable, optional
        Called as ``callback(iteration, model)`` after each solve, with a copy. Return True to stop.

    Returns
    -------
    Solution
        Its history holds the l2 norms of the goals' residuals, without the penalties' weights, and the
        ``"objective"``. That is NaN at first if there is no `start`, since the penalties have no scale yet.
    """
    problem = as_problem(problem, target)
    check_stopping(tolerance, max_iterations)
    if penalty is not None:
        problem = Problem(*(replace(goal, penalty=goal.penalty or penalty) for goal in problem.goals))
    costs = [_Cost(row) for row in problem._rows]
    robust = any(row.penalty is not None for row in problem._rows)

    model = problem.join({} if start is None else start)
    residuals = problem.residuals(model)
    history = [[vectors.norm(residual) for residual in residuals.values()]]
    objective = [nan if start is None else sum(cost.at(residuals) for cost in costs)]
    status, evidence = Status.ITERATION_LIMIT, dict[str, Any](solver="irls")
    for iteration in range(1, max_iterations + 1):
        goals = [
            replace(goal, weight=cost.weight(goal), penalty=None)
            for goal, cost in zip(problem.goals, costs, strict=True)
        ]
        inner = solver(Problem(*goals), start=None if iteration == 1 and start is None else problem.split(model))
        previous, model = model, problem.join(inner.model)
        residuals = problem.residuals(model)
        history.append([vectors.norm(residual) for residual in residuals.values()])
        evidence = {"gradient": inner.gradient, "condition": inner.condition, "solver": f"irls with {inner.solver}"}
        if inner.status is Status.BREAKDOWN:
            status = Status.BREAKDOWN
            objective.append(nan)
            break
        objective.append(sum(cost.at(residuals) for cost in costs))
        settled = (
            vectors.norm(model - previous) <= tolerance * vectors.norm(model)
            and _left(objective) <= tolerance * objective[-1]
        )
        if callback and callback(iteration, problem.split(model.copy())):
            status = Status.STOPPED
        elif not robust and inner.status is not Status.ITERATION_LIMIT:
            status = inner.status
        elif robust and settled and (inner.status is not Status.ITERATION_LIMIT or inner.gradient <= tolerance):
            status = Status.CONVERGED
        if status is not Status.ITERATION_LIMIT:
            break

    norms = dict(zip(residuals, np.transpose(history), strict=True))
    norms["objective" + " of all goals" * ("objective" in norms)] = np.array(objective)
    return Solution(status, len(history) - 1, norms, problem.split(model), **evidence)


def _left(objective: list[float]) -> float:
    """How much further the objective will fall, if its steps go on shrinking as they did."""
    before, last = np.abs(np.diff([nan, *objective][-3:]))
    if last == 0 or (last <= 1.02 * before and last <= 1e-7 * abs(objective[-1])):  # steps of rounding
        return float(last)
    return float(last * last / (before - last)) if last < before else inf


class _Cost:
    """One goal's part of the objective, and the weights that its penalty gave at the last model."""

    def __init__(self, row: Row) -> None:
        self._row, self._penalty, self._value = row, row.penalty, 0.0
        self._weights: NDArray | None = None
        self._squares: NDArray | float = 0.0

    def at(self, residuals: dict[str, NDArray]) -> float:
        """Move to these residuals, and return the cost there."""
        residual, before = residuals[self._row.name], self._weights
        if self._penalty is None:
            return vectors.norm(residual) ** 2 / 2
        if isinstance(self._penalty, Penalty):
            self._penalty = self._penalty.scaled_to(residual)
        weights = np.asarray(self._penalty(residual))
        if weights.dtype.kind == "c" or not 0 <= weights.min() <= weights.max() < inf:
            raise InputError(
                f"the penalty of goal {self._row.name!r} gave negative, complex or non-finite weights: "
                "bound them where the residual is zero"
            )
        fit_weight(weights, self._row.shape, f"the penalty's weight for goal {self._row.name!r}")
        self._weights, self._real = weights, residual.real.dtype
        if isinstance(self._penalty, Penalty) and (total := self._penalty.total(residual)) is not None:
            return total
        # The weights are dρ / d(r²/2), so the trapezoidal rule follows the cost from model to model.
        squares = np.square(abs(residual), dtype=float)
        slope = fit_weight(weights if before is None else (weights + before) / 2, self._row.shape, "")
        self._value, self._squares = self._value + float(np.vdot(slope, squares - self._squares)) / 2, squares
        return abs(self._value)

    def weight(self, goal: Goal) -> Any:
        """The goal's own weight times the root of the penalty's."""
        if self._weights is None:
            return goal.weight
        return np.multiply(self._row.weight, fit_weight(np.sqrt(self._weights), self._row.shape, ""), dtype=self._real)
