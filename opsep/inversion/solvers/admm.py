"""Penalties on any operator's output, such as total variation, by the alternating direction method of multipliers."""

from collections.abc import Mapping
from dataclasses import replace
from math import isfinite, isqrt, nan, sqrt
from typing import Any

import numpy as np
import pylops
import pyproximal
from numpy.typing import ArrayLike, NDArray

from opsep.inversion.problems.goal import Goal
from opsep.inversion.problems.problem import Problem, as_problem
from opsep.inversion.solvers.conjugate_gradients import Callback, cg, check_stopping
from opsep.inversion.solvers.solution import Solution, Status
from opsep.inversion.solvers.terms import Term, adjoints_are_wrong, as_bounds, curvatures, solution_of, terms_of
from opsep.inversion.solvers.vectors import norm

_INNER = {"tolerance": 0.1, "max_iterations": 20}  # of each least-squares step, which the next one corrects
_UNBALANCED = 5.0  # the ratio of the primal and dual residuals at which ρ is doubled or halved


def admm(
    problem: Any,
    target: ArrayLike | None = None,
    *,
    bounds: Any = None,
    start: ArrayLike | Mapping[str, ArrayLike] | None = None,
    tolerance: float = 1e-3,
    max_iterations: int = 1000,
    callback: Callback | None = None,
) -> Solution:
    """Minimise the same objective as `fista`, with any number of penalties on any operators.

    The parameters are those of `fista`. An iteration takes up to twenty steps of `cg`.

    Returns
    -------
    Solution
        Its model is within the bounds. It meets a pyproximal constraint to within the tolerance.

    Notes
    -----
    Each goal with a proximal penalty g gets a copy z of its residual r, and a multiplier u (Boyd et al., 2011)::

        0 ≈ √ρ (r − z + u)      with the smooth goals, for the model
        z ← prox(g / ρ, r + u)
        u ← u + r − z

    ρ starts from the ratio of the goals' curvatures, and then keeps the primal and dual residuals alike. The solve has
    converged when r and z agree to the `tolerance`, and the goals' gradients balance to it.

    Examples
    --------
    >>> import numpy as np, pylops
    >>> from opsep.inversion import L1, Goal, Problem, admm
    >>> D = pylops.FirstDerivative(4, kind="forward")
    >>> admm(Problem(Goal(np.eye(4), [0.9, 1.1, 5.1, 4.9]), Goal(D, penalty=L1()))).model.round(1)
    array([1.5, 1.5, 4.5, 4.5])
    """
    given = as_problem(problem, target)
    check_stopping(tolerance, max_iterations)
    limits = as_bounds(given, bounds)
    problem = Problem(*given._named_goals(), *(_within(given, name, *pair) for name, pair in limits.items()))
    terms, x = terms_of(problem, start), problem.join({} if start is None else start)
    of_smooth = curvatures(problem, [term for term in terms if not term.proximal])
    splits = {term.row.name: _Split(term, of_smooth, x) for term in terms if term.proximal}

    def record(residuals: list[NDArray]) -> list[float]:
        costs = [term.cost(r) for term, r in zip(terms, residuals, strict=True)]
        return [*map(norm, residuals[: len(given.goals)]), sum(costs)]

    def model() -> NDArray:
        parts = problem._parts(x.copy())
        return np.concatenate([np.clip(part.real, *limits[u]) if u in limits else part for u, part in parts.items()])

    residuals = [term.residual(x) for term in terms]
    history, dual = [record(residuals)], nan
    first = max((norm(t.adjoint(t.weighted(t.residual(0 * x)))) for t in terms if not t.proximal), default=0.0)
    status = Status.BREAKDOWN if adjoints_are_wrong(problem, terms) else Status.ITERATION_LIMIT
    while status is Status.ITERATION_LIMIT and len(history) <= max_iterations:
        goals = [_for_the_step(term, r, splits.get(term.row.name)) for term, r in zip(terms, residuals, strict=True)]
        inner = cg(Problem(*goals), **_INNER)  # type: ignore[arg-type]
        x = x + problem.join(inner.model)
        residuals = [term.residual(x) for term in terms]
        primal = {
            name: splits[name].update(r) for name, r in zip(problem.names, residuals, strict=True) if name in splits
        }
        history.append(record(residuals))

        forces = [
            term.adjoint(split.rho * split.u if (split := splits.get(term.row.name)) else term.weighted(r))
            for term, r in zip(terms, residuals, strict=True)
        ]
        # A lone goal's gradient balances within itself, so it is measured against what it would be if it did not.
        largest = max(map(norm, forces)) if len(terms) > 1 else sum(split.unbalanced for split in splits.values())
        dual = norm(np.asarray(sum(forces))) / (max(largest, tolerance * first) or 1.0)
        if inner.status is Status.BREAKDOWN or not isfinite(dual):
            status = Status.BREAKDOWN
        elif max([dual, *primal.values()]) <= tolerance:
            status = Status.CONVERGED
        if callback and callback(len(history) - 1, given.split(model())):
            status = Status.STOPPED
        for name, split in (
            splits.items() if isqrt(len(history)) ** 2 == len(history) else ()
        ):  # ever more seldom, so ρ settles
            split.balance(primal[name], dual)
    return solution_of(given, model().astype(x.dtype), status, history, "admm", dual)


class _Split:
    """The copy z of one goal's residual, its multiplier u, and their weight ρ."""

    def __init__(self, term: Term, of_smooth: dict[str, float], x: NDArray) -> None:
        own = curvatures(term.problem, [term])
        self.term, self.z = term, term.residual(x)
        self.u, self._scale = np.zeros_like(self.z), 0.0
        ratios = [of_smooth[name] / own[name] for name in term.row.blocks if own[name] and of_smooth[name]]
        self.rho, self._gain = min(ratios, default=1.0), sqrt(max(own.values()))

    @property
    def unbalanced(self) -> float:
        """The size of this goal's gradient if none of its rows cancelled another."""
        return self._gain * self.rho * norm(self.u)

    def update(self, r: NDArray) -> float:
        """Take the residual at a new model, and return by how much it differs from z, as a fraction."""
        assert self.term.proximal
        self.z = self.term.proximal.prox(r + self.u, 1 / self.rho)
        self.u = self.u + r - self.z
        # If the answer makes this residual zero, its size on the way there stands in for it.
        size = max(norm(r + self.term.target), norm(self.z))
        self._scale = max(self._scale, 1e-3 * size)
        return norm(r - self.z) / (max(size, self._scale) or 1.0)

    def balance(self, primal: float, dual: float) -> None:
        """A larger ρ closes the gap between r and z sooner, and a smaller one lets the model move further."""
        assert self.term.proximal
        if not self.term.proximal.is_denoiser:  # whose strength would change with ρ
            factor = 2.0 if primal > _UNBALANCED * dual else 0.5 if dual > _UNBALANCED * primal else 1.0
            self.rho, self.u = self.rho * factor, self.u / factor


def _for_the_step(term: Term, r: NDArray, split: _Split | None) -> Goal:
    """The least-squares goal on the change of the model."""
    row, weight = term.row, term.weight
    wanted = split.z - split.u - r if split else -r
    wanted = np.divide(wanted, weight, out=np.zeros_like(wanted), where=weight != 0).reshape(row.shape)
    goal = Goal(row.blocks, wanted if row.is_complex else wanted.real, weight=row.weight, name=row.name)
    return replace(goal, weight=sqrt(split.rho) * row.weight) if split else term.smooth.least_squares(goal)


def _within(problem: Problem, name: str, low: NDArray, high: NDArray) -> Goal:
    identity = pylops.Identity(problem.unknowns[name], dtype=np.finfo(problem.dtype).dtype)
    return Goal(
        {name: identity} if problem._named else identity, penalty=pyproximal.Box(low, high), name=f"bounds of {name}"
    )
