"""Bounds and sparsity by the accelerated proximal gradient method, with a step size that it finds itself."""

from collections.abc import Mapping
from functools import reduce
from math import isfinite, nan, sqrt
from typing import Any

import numpy as np
import pyproximal
from numpy.typing import ArrayLike, NDArray

from opsep.inversion.problems.problem import Problem, as_problem
from opsep.inversion.problems.structure import factor_goal
from opsep.inversion.solvers.admm import admm
from opsep.inversion.solvers.conjugate_gradients import Callback, check_stopping
from opsep.inversion.solvers.solution import Solution, Status
from opsep.inversion.solvers.terms import Term, adjoints_are_wrong, as_bounds, curvatures, solution_of, terms_of
from opsep.inversion.solvers.vectors import as_reals, dot, norm

_LONGER, _SHORTER = 1.05, 1.3  # factors by which the step grows each time, and is cut below one that was too long


def fista(
    problem: Any,
    target: ArrayLike | None = None,
    *,
    bounds: Any = None,
    start: ArrayLike | Mapping[str, ArrayLike] | None = None,
    tolerance: float = 1e-3,
    max_iterations: int = 1000,
    callback: Callback | None = None,
) -> Solution:
    """Minimise the sum of the goals' penalties, within bounds. A goal without a penalty costs r²/2.

    A penalty may be `L1`, any pyproximal operator or a `Denoiser`, besides those that `irls` takes. If one of those
    three is not on an unknown itself, as with total variation, the problem goes to `admm`.

    Parameters
    ----------
    problem : Problem, Goal or operator
        A bare operator needs `target`.
    target : array_like, optional
    bounds : (low, high), or a dict of those by unknown, optional
        Numbers or arrays. None leaves a side free.
    start : array_like or dict, optional
    tolerance : float
        Stop when the forces on the model balance to this fraction: the gradient of the smooth goals against that of
        the penalties and bounds. If none of those acts, stop when the gradient has fallen by its square.
    max_iterations : int
        Each takes a forward and an adjoint, and now and then one more forward.
    callback : callable, optional
        Called as ``callback(iteration, model)`` after each step, with a copy. Return True to stop.

    Returns
    -------
    Solution
        Its history also holds the ``"objective"``.

    Notes
    -----
    FISTA (Beck and Teboulle, 2009), with backtracking, a step of its own for each unknown, and a restart of the
    momentum when it points uphill (O'Donoghue and Candès, 2015). `L1` is exact here, whatever its `scale`.

    Examples
    --------
    >>> import numpy as np, pylops
    >>> from opsep.inversion import L1, Goal, Problem, fista
    >>> problem = Problem(Goal(np.eye(3), [-3.0, 0.5, 9.0]), Goal(pylops.Identity(3), penalty=L1()))
    >>> fista(problem, bounds=(None, 5)).model.round(2)
    array([-2.,  0.,  5.])
    """
    problem = as_problem(problem, target)
    check_stopping(tolerance, max_iterations)
    terms, limits = terms_of(problem, start), as_bounds(problem, bounds)
    smooth, priors = [term for term in terms if not term.proximal], _priors(problem, terms, limits)
    if priors is None or not all((curvature := curvatures(problem, smooth)).values()):
        options: dict[str, Any] = {"tolerance": tolerance, "max_iterations": max_iterations, "callback": callback}
        return admm(problem, bounds=bounds, start=start, **options)
    growth = 1.0 if any(prior.term.proximal.is_denoiser for prior in priors.values()) else _LONGER  # type: ignore[union-attr]
    eps = float(np.finfo(problem.dtype).eps)

    def size(vector: NDArray, power: int) -> float:
        """The norm in which every unknown has the same curvature: of a step for 1, and of a gradient for −1."""
        return sqrt(sum(curvature[name] ** power * norm(part) ** 2 for name, part in problem._parts(vector).items()))

    def advanced(y: NDArray, gradient: NDArray, step: float) -> NDArray:
        x = np.empty_like(y)
        for name, columns in problem._columns.items():
            own = step / curvature[name]
            part = y[columns] - own * gradient[columns]
            part = priors[name].prox(part, own) if name in priors else part
            x[columns] = pyproximal.Box(*limits[name]).prox(part.real, 1.0) if name in limits else part
        return x

    def gradient_of(residuals: list[NDArray]) -> NDArray:
        return reduce(np.add, (term.adjoint(term.weighted(r)) for term, r in zip(smooth, residuals, strict=True)))

    def energy(residuals: list[NDArray]) -> float:
        return sum(
            dot(as_reals(t.weighted(r), r.dtype), as_reals(r, r.dtype)) for t, r in zip(smooth, residuals, strict=True)
        )

    def record(x: NDArray, of_smooth: list[NDArray]) -> list[float]:
        known = iter(of_smooth)
        residuals = [term.residual(x) if term.proximal else next(known) for term in terms]
        return [*map(norm, residuals), sum(term.cost(r) for term, r in zip(terms, residuals, strict=True))]

    x = y = problem.join({} if start is None else start)
    at_x = at_y = [term.residual(x) for term in smooth]
    history, momentum, step, balance = [record(x, at_x)], 1.0, 1.0, nan
    at_zero = [term.residual(0 * x) for term in smooth]
    first = size(gradient_of(at_zero), -1)
    rounding = 100 * eps**2 * energy(at_zero)
    status = Status.BREAKDOWN if adjoints_are_wrong(problem, smooth) else Status.ITERATION_LIMIT
    while status is Status.ITERATION_LIMIT and len(history) <= max_iterations:
        for term, r in zip(smooth, at_y, strict=True):
            if term.row.penalty is not None:
                term.cost(r)  # which takes its weights from here
        gradient = gradient_of(at_y)
        while True:  # the step must be no longer than the curvature along it allows
            new = advanced(y, gradient, step)
            at_new, moved = [term.residual(new) for term in smooth], new - y
            bend, length = energy([a - b for a, b in zip(at_new, at_y, strict=True)]), size(moved, 1)
            if not (step * (bend - rounding) > length**2 > 0):
                break
            step = length**2 / bend / _SHORTER
        if not isfinite(bend + length):
            status = Status.BREAKDOWN
            break

        # What is left of the gradient once the penalties and bounds have pushed back, and how much rounding hides.
        force, left, hidden = size(gradient, -1), length / step, eps * size(new, 1) / step
        first = max(first, force) if len(history) == 1 else first
        balance = left / force if force else 0.0
        if left + hidden <= max(tolerance * force, tolerance**2 * first):
            status = Status.CONVERGED
        elif left <= hidden:
            status = Status.PRECISION
        taken = new - x
        uphill = sum(curvature[u] * np.vdot(moved[c], taken[c]).real for u, c in problem._columns.items()) < 0
        last, momentum = (1.0, 1.0) if uphill else (momentum, (1 + sqrt(1 + 4 * momentum**2)) / 2)
        y = new + (last - 1) / momentum * taken
        at_y = [after + (last - 1) / momentum * (after - before) for after, before in zip(at_new, at_x, strict=True)]
        x, at_x, step = new, at_new, min(step * growth, 1 / eps)
        history.append(record(x, at_x))
        if callback and callback(len(history) - 1, problem.split(x.copy())):
            status = Status.STOPPED
    return solution_of(problem, x, status, history, "fista", balance)


class _Prior:
    """A goal ``g(w m − t)`` with a diagonal w, whose proximal operator on m follows from that of g."""

    def __init__(self, term: Term, diagonal: NDArray) -> None:
        self.term, self._free = term, diagonal == 0
        self._w = np.where(self._free, 1, diagonal)

    def prox(self, m: NDArray, step: float) -> NDArray:
        assert self.term.proximal
        w, t = self._w, self.term.target
        if w.ndim:
            return np.where(self._free, m, (self.term.proximal.prox(w * m - t, step * w**2) + t) / w)
        return m if self._free else (self.term.proximal.prox(w * m - t, step * float(w) ** 2) + t) / w


def _priors(problem: Problem, terms: list[Term], bounded: Mapping[str, Any]) -> dict[str, _Prior] | None:
    """By unknown, its goal with a proximal penalty. None if those goals and the bounds have no joint proximal step."""
    priors: dict[str, _Prior] = {}
    for term in terms:
        if not term.proximal:
            continue
        name, *others = term.row.blocks
        if others or name in priors or (name in bounded and not term.proximal.is_separable):
            return None
        _, diagonal, core, _ = factor_goal(term.row, problem.unknowns[name], problem.dtype)
        if core is not None or diagonal.imag.any() or (np.ptp(diagonal.real) and not term.proximal.is_l1):
            return None
        diagonal = diagonal.real.ravel()
        priors[name] = _Prior(term, diagonal if np.ptp(diagonal) else diagonal[0])
    return priors
