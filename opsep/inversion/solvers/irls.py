"""Other penalties than least squares, by iteratively reweighted least squares."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import inf, isnan, nan
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import one_of
from opsep.inversion.problems.problem import Problem, as_problem
from opsep.inversion.solvers import vectors
from opsep.inversion.solvers.balance import hides_a_goal
from opsep.inversion.solvers.conjugate_gradients import Callback, cg, check_stopping
from opsep.inversion.solvers.progress import ACCURACY, Progress
from opsep.inversion.solvers.solution import Solution, Status
from opsep.inversion.solvers.terms import least_squares_terms
from opsep.inversion.weights.reweighting import Reweighting


def irls(
    problem: Any,
    target: ArrayLike | None = None,
    *,
    penalty: Callable[[NDArray], NDArray] | None = None,
    start: ArrayLike | Mapping[str, ArrayLike] | None = None,
    solver: Callable[..., Solution] = cg,
    change: Any = None,
    preconditioner: Any = None,
    tolerance: float | None = None,
    relative_to: Literal["model", "step"] = "model",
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
        Solves each weighted problem, called as ``solver(problem, start=model)``.
    change, preconditioner, tolerance, max_iterations, callback
        As for `solve`. An iteration is one weighted solve.
    relative_to : {"model", "step"}
        With ``"step"``, stop as soon as a solve changes the model by less than the `tolerance`, and the objective has
        less than that fraction left to fall. This is quicker, and says nothing of the model's error.

    Returns
    -------
    Solution
        Its history holds the l2 norms of the goals' residuals, without the penalties' weights, and the
        ``"objective"``. That is NaN at first if there is no `start`, since the penalties have no scale yet.
    """
    problem = as_problem(problem, target)
    one_of(relative_to, ("model", "step"), "relative_to")
    accuracy, tolerance = (ACCURACY, ACCURACY**2) if tolerance is None else (tolerance, tolerance)
    check_stopping(tolerance, max_iterations)
    if solver is cg:
        solver = partial(cg, change=change, preconditioner=preconditioner)
    else:
        refuse_beside_a_solver(change=change, preconditioner=preconditioner)
    problem = Problem(*(replace(goal, penalty=goal.penalty or penalty) for goal in problem._plain_goals()))
    costs = [Reweighting(row) for row in problem._rows]
    robust = any(row.penalty is not None for row in problem._rows)

    def cost_at(residuals: dict[str, NDArray]) -> float:
        return sum(cost.at(residual) for cost, residual in zip(costs, residuals.values(), strict=True))

    model = problem.join({} if start is None else start)
    residuals = problem.residuals(model)
    history = [[vectors.norm(residual) for residual in residuals.values()]]
    objective = [nan if start is None else cost_at(residuals)]
    status, evidence, by_steps, is_spoilt = Status.ITERATION_LIMIT, dict[str, Any](solver="irls"), False, False
    is_tracked = robust and relative_to == "model"
    progress = Progress(problem, least_squares_terms(problem, problem._rows), model, 1) if is_tracked else None
    for iteration in range(1, max_iterations + 1):
        weighted = Problem(*(cost.least_squares(goal) for goal, cost in zip(problem.goals, costs, strict=True)))
        if by_steps:
            inner = solver(weighted.linearised(problem.split(model)), start=problem.split(0 * model))
        else:
            inner = solver(weighted, start=None if iteration == 1 and start is None else problem.split(model))
        previous, model = model, problem.join(inner.model) + by_steps * model
        residuals = problem.residuals(model)
        history.append([vectors.norm(residual) for residual in residuals.values()])
        evidence = {"gradient": inner.gradient, "condition": inner.condition, "solver": f"irls with {inner.solver}"}
        if inner.status is Status.BREAKDOWN:
            status = Status.BREAKDOWN
            objective.append(nan)
            break
        objective.append(cost_at(residuals))
        # Later solves start near their answer, and may not get to see how ill-conditioned the goals are.
        is_spoilt = is_spoilt or (not by_steps and inner.status is Status.PRECISION and inner.error > accuracy)
        if progress:
            progress.renew(iteration, model, history[-1])
            evidence["error"] = progress.error
        settled = (
            vectors.norm(model - previous) <= tolerance * vectors.norm(model)
            and _left(objective) <= tolerance * objective[-1]
        )
        if callback and callback(iteration, problem.split(model.copy())):
            status = Status.STOPPED
        elif not robust and inner.status is not Status.ITERATION_LIMIT:
            status = inner.status
        elif robust and settled and not (by_steps or isnan(inner.gradient) or inner.error <= tolerance):
            # A solver's tolerance is relative to the gradient at zero, so a warm start may meet it without moving.
            # When it solves for the step instead, the gradient at zero is the present one.
            by_steps = True
        elif robust and settled and (inner.status is not Status.ITERATION_LIMIT or inner.gradient <= tolerance):
            if not progress or (progress.error <= accuracy and not is_spoilt):
                status = Status.CONVERGED
            elif progress.is_stalled or progress.error <= accuracy:
                status = Status.PRECISION
        if status is not Status.ITERATION_LIMIT:
            break

    if progress and status is Status.CONVERGED and hides_a_goal(problem, inner.iterations, change):
        status = Status.PRECISION
    norms = dict(zip(residuals, np.transpose(history), strict=True))
    norms["objective" + " of all goals" * ("objective" in norms)] = np.array(objective)
    return Solution(status, len(history) - 1, norms, problem.split(model), **evidence)


def refuse_beside_a_solver(**options: Any) -> None:
    """Refuse options that only the default least-squares solver could be given."""
    for name, value in options.items():
        if value is not None:
            raise InputError(
                f"{name} acts within each least-squares solve, and your own `solver` makes those: "
                f"give it there, as in solver=functools.partial(cg, {name}=...)"
            )


def _left(objective: list[float]) -> float:
    """How much further the objective will fall, if its steps go on shrinking as they did."""
    before, last = np.abs(np.diff([nan, *objective][-3:]))
    if last == 0 or (last <= 1.02 * before and last <= 1e-7 * abs(objective[-1])):  # steps of rounding
        return float(last)
    return float(last * last / (before - last)) if last < before else inf
