"""What the proximal solvers share: goals as maps between flat vectors, bounds, and the record of a solve."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.inversion.problems.problem import Problem
from opsep.inversion.problems.rows import Row, fit_weight
from opsep.inversion.solvers import vectors
from opsep.inversion.solvers.conjugate_gradients import cg
from opsep.inversion.solvers.solution import Solution, Status
from opsep.inversion.weights.penalties import Penalty
from opsep.inversion.weights.proximal import Proximal, is_proximal
from opsep.inversion.weights.reweighting import Reweighting


class Term:
    """One goal as ``r = B x − t``, with its weight in B and t. Its penalty is either `proximal` or `smooth`."""

    def __init__(self, problem: Problem, row: Row) -> None:
        self.problem, self.row = problem, row
        self.weight = np.asarray(row.weight, np.finfo(problem.dtype).dtype).reshape(-1 if row.weight.ndim else ())
        self.target = 0.0 if row.target is None else (self.weight * row.target.ravel()).astype(problem.dtype)
        self.proximal = Proximal(row) if is_proximal(row.penalty) else None
        self.smooth = Reweighting(replace(row, penalty=None) if self.proximal else row)

    def forward(self, x: NDArray) -> NDArray:
        """B x."""
        return np.multiply(self.weight, self.row.predict(self.problem._parts(x)), dtype=x.dtype)

    def residual(self, x: NDArray) -> NDArray:
        """B x − t."""
        return self.forward(x) - self.target

    def adjoint(self, r: NDArray) -> NDArray:
        """Bᴴ r."""
        x, weighted = np.zeros(self.problem._size, r.dtype), self.weight * r
        for name in self.row.blocks:
            x[self.problem._columns[name]] = self.row.correlate(name, weighted)
        return x

    def cost(self, r: NDArray) -> float:
        """The penalty at this residual. A smooth one takes its `weights` from it."""
        return self.proximal.cost(r) if self.proximal else self.smooth.at(r.reshape(self.row.shape))

    def weighted(self, r: NDArray) -> NDArray:
        """`r` times the smooth penalty's weights, which is its gradient if they were taken from `r`."""
        if self.smooth.weights is None:
            return r
        return np.multiply(fit_weight(self.smooth.weights, self.row.shape, "").ravel(), r, dtype=r.dtype)


def terms_of(problem: Problem, start: Any) -> list[Term]:
    """Each goal. A smooth penalty without a scale takes it as in `irls`: from `start`, or else from least squares."""
    terms = [Term(problem, row) for row in problem._rows]
    unscaled = [
        t for t in terms if not t.proximal and isinstance(t.row.penalty, Penalty) and t.row.penalty.scale is None
    ]
    if unscaled:
        plain = Problem(*(replace(goal, penalty=None) for goal in problem.goals))
        x = problem.join(cg(plain).model if start is None else start)
        for term in unscaled:
            term.cost(term.residual(x))
    return terms


def curvatures(problem: Problem, terms: Iterable[Term]) -> dict[str, float]:
    """For each unknown, about the largest eigenvalue of its block of ``Σ BᴴB``; or 0 if no term has it."""
    terms, rng, found = list(terms), np.random.default_rng(0), {}
    for name, columns in problem._columns.items():
        own, x, found[name] = [t for t in terms if name in t.row.blocks], np.zeros(problem._size, problem.dtype), 0.0
        x[columns] = rng.standard_normal(columns.stop - columns.start)
        for _ in range(2 if own else 0):
            x /= vectors.norm(x) or 1.0
            x[columns] = sum(term.adjoint(term.weighted(term.forward(x))) for term in own)[columns]  # type: ignore[index]
            found[name] = vectors.norm(x)
    return found


def adjoints_are_wrong(problem: Problem, terms: Sequence[Term]) -> bool:
    """Whether a coarse dot test fails. These solvers would not notice otherwise, and could settle on a wrong model."""
    x = np.random.default_rng(0).standard_normal(problem._size).astype(problem.dtype)
    for term in terms:
        y = term.forward(x)
        y /= (size := vectors.norm(y)) or 1.0
        if not abs(np.vdot(term.adjoint(y), x).real - size) <= 0.01 * size:
            return True
    return False


def as_bounds(problem: Problem, bounds: Any) -> dict[str, tuple[NDArray, NDArray]]:
    """By unknown, the least and the greatest value of each sample, flat or as one number."""
    if bounds is None:
        return {}
    if isinstance(bounds, tuple | list) and any(isinstance(side, Mapping) for side in bounds) and len(bounds) == 2:
        names = dict.fromkeys(
            name
            for side in bounds
            for name in (side if isinstance(side, Mapping) else problem.unknowns if side is not None else ())
        )
        bounds = {name: [side.get(name) if isinstance(side, Mapping) else side for side in bounds] for name in names}
    found = {}
    for name, pair in (bounds if isinstance(bounds, Mapping) else dict.fromkeys(problem.unknowns, bounds)).items():
        if name not in problem.unknowns:
            raise InputError(f"there are bounds for {name!r}, but the unknowns are {list(problem.unknowns)}")
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise InputError(f"bounds must be a pair (low, high), or a dict of pairs by unknown, not {pair!r}")
        if name in problem._complex:
            raise InputError(f"{name!r} is complex, so it can have no bounds: give them by unknown, for the real ones")
        low, high = (_limit(side, free, problem, name) for side, free in zip(pair, (-np.inf, np.inf), strict=True))
        if not np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
            raise InputError(f"the bounds of {name!r} leave no value, or hold NaN: low must not exceed high")
        found[name] = low, high
    return found


def _limit(side: Any, free: float, problem: Problem, name: str) -> NDArray:
    limit = np.asarray(free if side is None else side, np.finfo(problem.dtype).dtype)
    return fit_weight(limit, problem.unknowns[name], f"a bound of {name!r}").ravel() if limit.ndim else limit


def solution_of(
    problem: Problem, x: NDArray, status: Status, history: list[list[float]], solver: str, gradient: float
) -> Solution:
    """The result, from a `history` whose rows hold each goal's residual and then the objective."""
    names = [*problem.names, "objective" + " of all goals" * ("objective" in problem.names)]
    norms = dict(zip(names, np.transpose(history), strict=True))
    return Solution(status, len(history) - 1, norms, problem.split(x), solver=solver, gradient=gradient)
