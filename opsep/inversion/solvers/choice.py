"""One way in: the solver that suits a problem's goals."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from opsep.errors import InputError, StructureError
from opsep.inversion.preconditioners.helical_factor import helical_preconditioner
from opsep.inversion.preconditioners.patch_blocks import patch_preconditioner
from opsep.inversion.preconditioners.stacking import stacking_preconditioner
from opsep.inversion.preconditioners.unit_scaling import unit_preconditioner
from opsep.inversion.problems.problem import Problem, as_problem
from opsep.inversion.solvers.balance import hides_a_goal
from opsep.inversion.solvers.conjugate_gradients import Callback, cg, check_stopping
from opsep.inversion.solvers.direct import solve_declared
from opsep.inversion.solvers.fista import fista
from opsep.inversion.solvers.gauss_newton import gauss_newton
from opsep.inversion.solvers.irls import irls
from opsep.inversion.solvers.solution import Solution, Status
from opsep.inversion.weights.proximal import needs_proximal_step

_LEAST_SQUARES_STEPS, _REWEIGHTINGS = 2000, 100  # by default: more than `cg` and `irls` allow, for a sure answer


def solve(
    problem: Any,
    target: ArrayLike | None = None,
    *,
    bounds: Any = None,
    start: ArrayLike | Mapping[str, ArrayLike] | None = None,
    change: Any = None,
    preconditioner: Any = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    callback: Callback | None = None,
) -> Solution:
    """Minimise the sum of the goals' penalties within bounds, by the solver that suits them.

    A goal without a penalty costs r²/2. Nonlinear goals go to `gauss_newton`; bounds, `L1`, pyproximal's penalties and
    denoisers to `fista` or `admm`; other penalties to `irls`; and least squares to a direct solve or to `cg`, with the
    preconditioner that the operators' declared structure allows.

    Parameters
    ----------
    problem : Problem, Goal or operator
        A bare operator needs `target`.
    target : array_like, optional
        What a bare operator should predict.
    bounds : (low, high), or a dict of those by unknown, optional
        Numbers or arrays. None leaves a side free.
    start : array_like or dict, optional
        The first model. It is zero if left out, but nonlinear goals need one.
    change : operator or dict of operators, optional
        C in the change of variables ``m = start + C p``, for the whole model or by unknown. The goals and the bounds
        stay written on m, and m is returned.
    preconditioner : operator or dict of operators, optional
        A Hermitian positive approximation to the inverse of ``AᴴA`` (of ``CᴴAᴴAC`` with `change`). It alters how fast
        the solve goes, not where a unique solution lies.
    tolerance : float, optional
        The estimated relative error of the model at which the solve has converged. None leaves it to the solver.
    max_iterations : int, optional
        Stop after this many of the solver's steps.
    callback : callable, optional
        Called as ``callback(iteration, model)`` after each step, with a copy. Return True to stop.

    Returns
    -------
    Solution
        Its ``solver`` says which ran. If the goals leave part of the model free, that part depends on the solver.

    Examples
    --------
    >>> import numpy as np, opsep
    >>> fit = opsep.Goal(np.array([[1.0, 1.0], [1.0, -1.0]]), [1.0, 3.0])
    >>> free, positive = opsep.solve(fit), opsep.solve(fit, bounds=(0, None))
    >>> free.solver, free.model.round(3), positive.solver, positive.model.round(3)
    ('cg', array([ 2., -1.]), 'fista', array([2., 0.]))
    """
    problem = as_problem(problem, target)
    options: dict[str, Any] = {"start": start, "tolerance": tolerance, "callback": callback}
    options |= {} if max_iterations is None else {"max_iterations": max_iterations}
    variables = {"change": change, "preconditioner": preconditioner}
    solver = solver_for(problem, is_bounded=bounds is not None)
    if solver is cg:
        solution = least_squares(problem, **variables, **options)
        is_iterated = solution.converged and solution.solver != "solve_directly"
        is_blind = is_iterated and hides_a_goal(problem, solution.iterations, change)
        return replace(solution, status=Status.PRECISION) if is_blind else solution
    if solver is irls:
        return irls(problem, solver=partial(least_squares, **variables), **{"max_iterations": _REWEIGHTINGS, **options})
    if solver is gauss_newton and start is None:
        raise InputError("nonlinear goals may have several minima: give a `start` near the one that you want")
    return solver(problem, bounds=bounds, **variables, **options)


def solver_for(problem: Problem, *, is_bounded: bool = False, has_solver: bool = False) -> Callable[..., Solution]:
    """`gauss_newton`, `fista`, `irls`, or `cg` for least squares, for which the caller may have its own solver."""
    penalties = [goal.penalty for goal in problem.goals if goal.penalty is not None]
    if problem._nonlinear:
        return gauss_newton
    if is_bounded or any(needs_proximal_step(penalty, has_solver) for penalty in penalties):
        return fista
    return irls if penalties else cg


def least_squares(
    problem: Problem,
    *,
    start: Any = None,
    change: Any = None,
    preconditioner: Any = None,
    tolerance: float | None = None,
    max_iterations: int = _LEAST_SQUARES_STEPS,
    callback: Callback | None = None,
) -> Solution:
    """Solve directly or with a preconditioner if the goals' structure allows, unless the user has chosen otherwise."""
    check_stopping(tolerance or 0, max_iterations)
    iterate = partial(
        cg,
        problem,
        start=start,
        tolerance=tolerance,
        relative_to="model",
        max_iterations=max_iterations,
        callback=callback,
    )
    if change is not None or preconditioner is not None:
        return iterate(change=change, preconditioner=preconditioner)
    if callback is None:  # which would have no steps to watch
        with suppress(StructureError):
            if start is None:
                return solve_declared(problem)
            step = solve_declared(problem.linearised(problem.split(first := problem.join(start))))
            return replace(step, model=problem.split(first + problem.join(step.model)))
    for build in (patch_preconditioner, stacking_preconditioner, helical_preconditioner):
        try:
            P = build(problem)
        except (StructureError, MemoryError):
            continue
        return replace(iterate(preconditioner=P), solver=f"cg with {build.__name__}")
    return iterate(preconditioner=unit_preconditioner(problem) if len(problem.unknowns) > 1 else None)
