"""Nonlinear goals, by the Gauss-Newton method with the damping of Levenberg and Marquardt."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf, isfinite
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.warning import warn
from opsep.inversion.problems.nonlinear import as_model, misfit
from opsep.inversion.problems.operator_weights import applied, values_or_operator
from opsep.inversion.problems.problem import Problem, as_problem
from opsep.inversion.solvers.balance import hides_a_goal
from opsep.inversion.solvers.bounds import as_bounds, clipped
from opsep.inversion.solvers.conjugate_gradients import Callback, check_stopping
from opsep.inversion.solvers.irls import refuse_beside_a_solver
from opsep.inversion.solvers.linearisation import Linearisation, StepOptions
from opsep.inversion.solvers.progress import ACCURACY
from opsep.inversion.solvers.solution import Solution, Status
from opsep.inversion.solvers.terms import solution_of
from opsep.inversion.solvers.vectors import norm, variation
from opsep.inversion.weights.proximal import Denoiser, needs_proximal_step
from opsep.inversion.weights.reweighting import Reweighting

_TOLERANCE = 1e-4  # the default: near the minimum a step gains several digits, so these cost little
_FIRST_DAMPING = 0.1  # of the squared scales: the first step changes no parameter by much more than its size
_RELEASE = 1e-3  # the factor on a damping so strong that the step is lost in rounding
_SUFFICIENT = 0.1  # of the decrease that the linearised goals promise: what a step must deliver
_NOTICEABLE = 10  # times its rounding: a smaller change of the objective says nothing of a step


def gauss_newton(
    problem: Any,
    target: ArrayLike | None = None,
    *,
    start: ArrayLike | Mapping[str, ArrayLike],
    bounds: Any = None,
    solver: Callable[[Problem], Solution] | None = None,
    change: Any = None,
    preconditioner: Any = None,
    tolerance: float | None = None,
    max_iterations: int = 1000,
    callback: Callback | None = None,
) -> Solution:
    """Minimise the sum of the goals' penalties within bounds, where some have a `Nonlinear` operator.

    Parameters
    ----------
    problem : Problem, Goal or Nonlinear
        A bare operator needs `target`. The penalties may be any but a `Denoiser`.
    target : array_like, optional
    start : array_like or dict
        The first model, with a value for every unknown. The result is the minimum that lies downhill of it. An unknown
        that is real here stays real.
    solver : callable, optional
        Solves each linearised least-squares problem, whose unknown is the step, as ``solver(problem)``. By default
        `cg` with the unknowns scaled alike; or, with bounds or proximal penalties, `fista` or `admm`.
    bounds, change, preconditioner, tolerance, max_iterations, callback
        As for `solve`. The error is taken as the undamped step, and the `tolerance` on it is 1e-4 by default.

    Returns
    -------
    Solution
        Its history also holds the ``"objective"``.

    Warns
    -----
    OpsepWarning
        If no step lowers the objective though the Jacobian says that one should. The status is then a breakdown.

    Notes
    -----
    The damping rises and falls by how well the last step kept its promise. With up to 200 unknowns,
    it weighs the change of each against the greatest size that it has had, and the steps are exact. With more, it is
    the same within each named unknown.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.inversion import Goal, Nonlinear, gauss_newton
    >>> square = Nonlinear(np.square, lambda m: np.diag(2 * m))
    >>> gauss_newton(Goal(square, [4.0, 9.0]), start=[1.0, -1.0]).model.round(4)
    array([ 2., -3.])
    """
    tolerance = _TOLERANCE if tolerance is None else tolerance
    check_stopping(tolerance, max_iterations)
    search = _Search(as_problem(problem, target), as_model(start), bounds, solver, change, preconditioner)
    status = Status.ITERATION_LIMIT
    while status is Status.ITERATION_LIMIT and (iteration := len(search.history)) <= max_iterations:
        status = search.iterate(tolerance)
        if callback and len(search.history) > iteration and callback(iteration, search.shaped(search.x.copy())):
            status = Status.STOPPED
    if status is Status.CONVERGED and not search.near.is_exact and hides_a_goal(search.near.problem, 0, change):
        status = Status.PRECISION
    if status is Status.BREAKDOWN:
        warn(
            "gauss_newton found no step that lowers the objective: test the Jacobian with opsep.testing.check_jacobian"
        )
    solution = solution_of(search.near.problem, search.x, status, search.history, search.name, **search.evidence)
    return replace(solution, model=search.shaped(search.x))


class _Search:
    """The model x, the goals `near` it, and the damping."""

    def __init__(
        self, problem: Problem, start: Any, bounds: Any, solver: Any, change: Any, preconditioner: Any
    ) -> None:
        self._problem, self._start = problem, start
        self._first = first = problem.linearised(start)
        if isinstance(start, dict) and (unused := start.keys() - first.unknowns.keys()):
            raise InputError(f"no goal or Jacobian names the unknown {min(unused)!r}: they name {list(first.unknowns)}")
        self._options = StepOptions(as_bounds(first, bounds), solver, change, preconditioner)
        self._reweightings = [
            None if needs_proximal_step(row.penalty, solver is not None) else Reweighting(row) for row in first._rows
        ]
        _check_options(first, self._options, has_proximal=None in self._reweightings)
        self._weights = [values_or_operator(goal.weight) for goal in problem.goals]
        self.history: list[list[float]] = []
        self.name, self.evidence = "gauss_newton", dict[str, float]()
        self._damping, self._last_error = _FIRST_DAMPING, inf
        self._largest = self._effect = np.zeros(first._size)
        self._move_to(clipped(first, first.join(start), self._options.limits))

    def shaped(self, x: NDArray) -> Any:
        """The model as it was given, whatever shapes the Jacobians declare."""
        parts = self._first.split(x)
        if isinstance(self._start, dict):
            return {name: parts[name].reshape(self._start[name].shape) for name in self._start}
        return parts.reshape(self._start.shape)

    def iterate(self, tolerance: float) -> Status:
        """Take one step if there is one. The status is the iteration limit for as long as the search goes on."""
        near, growth, is_refused = self.near, 2.0, False
        while (step := self._step(np.sqrt(self._damping) * self._scales)[0]) is not None:
            promised = near.cost - near.predicted_cost(step)
            is_lost = abs(promised) <= self._noise
            if is_lost or (not is_refused and near.error(step, self._largest) <= tolerance):
                if status := self._finish(tolerance, is_lost, is_refused):
                    return status
                if is_lost:  # only the damping holds the step back
                    self._damping *= _RELEASE
                    continue
            # From a start that breaks a constraint, the promise is a rise.
            shortfall = (self._cost_after(step) - near.cost + promised) / abs(promised)
            if shortfall <= 1 - _SUFFICIENT:
                self._damping *= max(0.1, 1 - (1 - 2 * max(shortfall, 0)) ** 3)
                self._move_to(self._after(step))
                return Status.ITERATION_LIMIT
            self._damping, growth, is_refused = growth * max(self._damping, self._eps**2), 2 * growth, True
        return Status.BREAKDOWN

    def _finish(self, tolerance: float, is_lost: bool, is_refused: bool) -> Status | None:
        """The verdict by the undamped step, if there is one, when the damped step is small or is lost in rounding."""
        near, (step, inner) = self.near, self._step(None)
        if step is None:  # as rounding can make it where the Jacobian is singular
            return (Status.CONVERGED if self._is_stationary(near.columns) else Status.BREAKDOWN) if is_lost else None
        error, promised = near.error(step, self._largest), near.cost - near.predicted_cost(step)
        is_solved = inner.status is not Status.ITERATION_LIMIT or inner.gradient <= tolerance
        is_solved = is_solved and not inner.condition * self._eps > ACCURACY  # or else rounding hides part of the step
        self.evidence = {"error": error, "gradient": (abs(promised) / (near.cost or 1)) ** 0.5}
        is_close, is_flat = is_solved and error <= tolerance, promised <= _NOTICEABLE * self._noise
        if is_close or (is_lost and is_flat):
            is_shorter, self._last_error = error < self._last_error, error
            is_taken = is_shorter and self._cost_after(step) < near.cost + self._noise * (not is_close)
            if is_taken:
                self._move_to(self._after(step))
            if is_close:
                return Status.CONVERGED
            if is_taken:  # the objective cannot judge these steps, but they shrink
                return Status.ITERATION_LIMIT
            sizes = [
                (norm(step[c]), variation(self.x[c], norm(self._largest[c]))) for c in self._first._columns.values()
            ]
            is_small = all(moved <= ACCURACY * length for moved, length in sizes)
            # An ill-conditioned solve that rounding has stopped gives too short a step, which passes for a small error.
            is_cut_short = inner.status is Status.PRECISION and inner.condition**2 * self._eps > ACCURACY
            return Status.CONVERGED if is_solved and is_small and not is_cut_short else Status.PRECISION
        if not (is_lost and (is_refused or self._damping < self._eps**2)):
            return None
        # No step helps. Where the Jacobian is singular, that is a minimum if the gradient vanishes.
        if self._is_stationary(near.columns):
            return Status.CONVERGED
        return Status.PRECISION if not is_refused or self._is_stationary(self._scales) else Status.BREAKDOWN

    def _is_stationary(self, columns: NDArray) -> bool:
        """Whether a step as short as a gradient step promises less than half the digits of the objective."""
        step = self._step(columns)[0]
        promised = inf if step is None else self.near.cost - self.near.predicted_cost(step)
        return promised <= (self._noise * self.near.cost) ** 0.5

    def _step(self, damping: NDArray | None) -> tuple[NDArray | None, Solution]:
        inner = self.near.step(damping)
        self.name = f"gauss_newton with {inner.solver}"
        return None if inner.status is Status.BREAKDOWN else self._first.join(inner.model), inner

    def _after(self, step: NDArray) -> NDArray:
        return clipped(self._first, self.x + step, self._options.limits)

    def _cost_after(self, step: NDArray) -> float:
        """Of the true residuals, under the penalties' present weights."""
        model, residuals = self.shaped(self._after(step)), []
        for goal, W, term in zip(self._problem._named_goals(), self._weights, self.near.terms, strict=True):
            r = misfit(goal, model)
            with np.errstate(all="ignore"):
                r = applied(W, r) if isinstance(W, pylops.LinearOperator) else r
                residuals.append(np.multiply(term.weight, r.ravel()).astype(step.dtype))
        return self.near.cost_of(residuals)

    def _move_to(self, x: NDArray) -> None:
        linear = self._problem.linearised(self.shaped(x))
        residuals, goals = list(linear.residuals({}).values()), linear._plain_goals()
        if not isfinite(sum(norm(r) * norm(r) for r in residuals)):
            raise InputError("the objective overflows at this model: start nearer to the data, or scale the goals down")
        pairs = list(zip(self._reweightings, residuals, strict=True))
        smooth_cost = sum(reweighting.at(r) for reweighting, r in pairs if reweighting)
        goals = [how.least_squares(goal) if how else goal for how, goal in zip(self._reweightings, goals, strict=True)]
        self.x, self.near = x, Linearisation(Problem(*goals), x, self._options)
        each = zip(self.near.terms, self.near.residuals, strict=True)
        self.history.append([*map(norm, residuals), smooth_cost + sum(t.cost(r) for t, r in each if t.proximal)])
        self._largest, columns = np.maximum(self._largest, abs(x)), self.near.columns
        self._scales, self._eps = self.near.scales(self._largest), float(np.finfo(linear._precision).eps)
        # A sample that tends to zero is never exact. It counts as zero at half the digits of its greatest effect.
        self._effect = np.maximum(self._effect, columns * abs(x))
        greatest = np.minimum(self._largest, self._effect / np.where(columns > 0, columns, inf))
        self._noise = self.near.rounding(np.maximum(abs(x), self._eps**0.5 * greatest))


def _check_options(problem: Problem, options: StepOptions, has_proximal: bool) -> None:
    for row in problem._rows:
        if isinstance(row.penalty, Denoiser):
            raise InputError(
                f"goal {row.name!r} has a denoiser, which has no cost by which to judge a nonlinear step: "
                "use a penalty, or solve problem.linearised(model) in a loop of your own"
            )
    if options.solver is not None:
        refuse_beside_a_solver(change=options.change, preconditioner=options.preconditioner)
        if options.limits or has_proximal:
            raise InputError(
                "`solver` is for least squares, so it cannot meet bounds or a proximal penalty: leave it out"
            )
