"""Nonlinear goals, by the Gauss-Newton method with a line search."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf, nan
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.warning import warn
from opsep.inversion.problems.nonlinear import misfit
from opsep.inversion.problems.problem import Problem, as_problem
from opsep.inversion.solvers.conjugate_gradients import Callback, cg, check_stopping
from opsep.inversion.solvers.solution import Solution, Status
from opsep.inversion.solvers.terms import Term, curvatures, solution_of
from opsep.inversion.solvers.vectors import norm
from opsep.inversion.weights.reweighting import Reweighting

_SUFFICIENT = 0.1  # of the decrease that the linearised goals promise: what a step must deliver
_HALVINGS = 30  # of a step, which takes it below single precision's rounding


def gauss_newton(
    problem: Any,
    target: ArrayLike | None = None,
    *,
    start: ArrayLike | Mapping[str, ArrayLike],
    solver: Callable[[Problem], Solution] | None = None,
    tolerance: float = 1e-4,
    max_iterations: int = 50,
    callback: Callback | None = None,
) -> Solution:
    """Minimise the sum of the goals' penalties, where some have a `Nonlinear` operator.

    Parameters
    ----------
    problem : Problem, Goal or Nonlinear
        A bare operator needs `target`. Penalties are those that `irls` takes.
    target : array_like, optional
    start : array_like or dict
        The first model, with a value for every unknown. The result is the minimum that lies downhill of it.
    solver : callable, optional
        Solves each linearised problem, whose unknown is the step, as ``solver(problem)``. By default `cg`, with the
        unknowns scaled alike.
    tolerance : float
        Stop when a full step would change every unknown by less than this fraction, or would explain less than this
        fraction of the residual.
    max_iterations : int
    callback : callable, optional
        Called as ``callback(iteration, model)`` after each step, with a copy. Return True to stop.

    Returns
    -------
    Solution
        Its history also holds the ``"objective"``.

    Warns
    -----
    OpsepWarning
        If no step along the direction lowers the objective, as with a wrong Jacobian. The status is then a breakdown.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.inversion import Goal, Nonlinear, gauss_newton
    >>> square = Nonlinear(np.square, lambda m: np.diag(2 * m))
    >>> gauss_newton(Goal(square, [4.0, 9.0]), start=[1.0, -1.0]).model.round(4)
    array([ 2., -3.])
    """
    problem = as_problem(problem, target)
    check_stopping(tolerance, max_iterations)
    model = _as_model(start)
    linear = problem.linearised(model)
    if isinstance(model, dict) and (unused := model.keys() - linear.unknowns.keys()):
        raise InputError(f"no goal or Jacobian names the unknown {min(unused)!r}: they name {list(linear.unknowns)}")
    x, eps = linear.join(model), float(np.finfo(linear.dtype).eps)
    costs, shapes = [Reweighting(row) for row in linear._rows], model

    def shaped(x: NDArray) -> Any:
        """The model as it was given, whatever shapes the Jacobians declare."""
        parts = linear.split(x)
        if isinstance(shapes, dict):
            return {name: parts[name].reshape(shapes[name].shape) for name in shapes}
        return parts.reshape(shapes.shape)

    def record(linear: Problem) -> list[float]:
        residuals = list(linear.residuals({}).values())
        return [*map(norm, residuals), sum(cost.at(r) for cost, r in zip(costs, residuals, strict=True))]

    local, history, status, gradient, name = linear, [record(linear)], Status.ITERATION_LIMIT, nan, "gauss_newton"
    while status is Status.ITERATION_LIMIT and len(history) <= max_iterations:
        weighted = Problem(*(cost.least_squares(goal) for cost, goal in zip(costs, local.goals, strict=True)))
        inner = (solver or _scaled_cg)(weighted)
        step, name = linear.join(inner.model), f"gauss_newton with {inner.solver}"
        if inner.status is Status.BREAKDOWN:
            status = Status.BREAKDOWN
            break

        def energy(x: NDArray, weighted: Problem = weighted) -> float:
            """Of the true residuals, under the penalties' present weights."""
            rows = zip(weighted._rows, problem._named_goals(), strict=True)
            total = sum(norm(row.weight * misfit(goal, shaped(x)).reshape(row.shape)) ** 2 for row, goal in rows)
            return total if np.isfinite(total) else inf

        now, change = energy(x), weighted.operator.matvec(weighted.join(inner.model))
        slope, gradient = 2 * float(np.vdot(change, weighted.target).real), norm(change) / (norm(weighted.target) or 1)
        small = all(norm(step[c]) <= tolerance * norm(x[c]) for c in linear._columns.values())
        solved = inner.status is not Status.ITERATION_LIMIT or inner.gradient <= tolerance
        lengths = (0.5**halvings for halvings in range(_HALVINGS))
        length = next((a for a in lengths if energy(x + a * step) < now - _SUFFICIENT * a * max(slope, 0)), 0.0)
        if (small or gradient <= tolerance) and (solved or not length):
            status = Status.CONVERGED if solved else Status.PRECISION
        elif not length:
            # The residual is rounded in proportion to the prediction, which may be far larger than it is.
            rounding = eps * (now + now**0.5 * norm(weighted.operator.matvec(weighted.join(linear.split(x)))))
            status = Status.PRECISION if slope <= 100 * rounding else Status.BREAKDOWN
        if length:
            x = x + length * step
            local = problem.linearised(shaped(x))
            history.append(record(local))
            if callback and callback(len(history) - 1, shaped(x.copy())):
                status = Status.STOPPED
    if status is Status.BREAKDOWN:
        warn(
            "gauss_newton found no step that lowers the objective: test the Jacobian with opsep.testing.check_jacobian"
        )
    return replace(solution_of(linear, x, status, history, name, gradient), model=shaped(x))


def _as_model(start: Any) -> Any:
    if isinstance(start, Mapping):
        return {name: _as_model(part) for name, part in start.items()}
    array = np.atleast_1d(start)
    if array.dtype.kind not in "fiuc" or not np.isfinite(array).all():
        raise InputError("start must hold finite numbers: an array, or a dict of them by unknown")
    return array.astype(array.dtype if array.dtype.kind in "fc" else float)


def _scaled_cg(problem: Problem) -> Solution:
    """Unknowns such as a filter and data differ in their units, which would leave one of them unsolved."""
    if len(problem.unknowns) == 1:
        return cg(problem)
    curvature = curvatures(problem, [Term(problem, row) for row in problem._rows])
    scales = [np.full(c.stop - c.start, 1 / (curvature[name] or 1.0)) for name, c in problem._columns.items()]
    return cg(problem, preconditioner=pylops.Diagonal(np.concatenate(scales)))
