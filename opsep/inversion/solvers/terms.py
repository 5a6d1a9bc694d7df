"""Goals as maps between flat vectors, each with its penalty, for the solvers that go beyond least squares."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.inversion.preconditioners.unit_scaling import largest_eigenvalues
from opsep.inversion.problems.problem import Problem
from opsep.inversion.problems.rows import Row, fit_weight
from opsep.inversion.solvers import vectors
from opsep.inversion.solvers.conjugate_gradients import cg
from opsep.inversion.solvers.residual import concatenate
from opsep.inversion.solvers.solution import Solution, Status
from opsep.inversion.weights.penalties import Penalty
from opsep.inversion.weights.proximal import Proximal, is_proximal
from opsep.inversion.weights.reweighting import Reweighting


class Term:
    """One goal as ``r = B x − t``, with its weight in B and t. Its penalty is either `proximal` or `smooth`."""

    def __init__(self, problem: Problem, row: Row) -> None:
        self.problem, self.row, self.is_bounds = problem, row, False
        self.weight = np.asarray(row.weight, np.finfo(problem.dtype).dtype).reshape(-1 if row.weight.ndim else ())
        self._is_weighted = bool(self.weight.ndim or self.weight != 1)
        self.target = 0.0 if row.target is None else (self.weight * row.target.ravel()).astype(problem.dtype)
        self.proximal = Proximal(row) if is_proximal(row.penalty) else None
        self.smooth = Reweighting(replace(row, penalty=None) if self.proximal else row)

    def forward(self, x: NDArray) -> NDArray:
        """B x. It may be x itself."""
        y = self.row.predict(self.problem._parts(x))
        return np.multiply(self.weight, y, dtype=x.dtype) if self._is_weighted else y.astype(x.dtype, copy=False)

    def residual(self, x: NDArray) -> NDArray:
        """B x − t."""
        return self.forward(x) if self.row.target is None else self.forward(x) - self.target

    def adjoint(self, r: NDArray) -> NDArray:
        """Bᴴ r. It may be r itself."""
        weighted = self.weight * r if self._is_weighted else r
        parts = [
            self.row.correlate(name, weighted) if name in self.row.blocks else np.zeros(c.stop - c.start, r.dtype)
            for name, c in self.problem._columns.items()
        ]
        return concatenate(parts).astype(r.dtype, copy=False)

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
        plain = Problem(*(replace(goal, penalty=None) for goal in problem._plain_goals()))
        x = problem.join(cg(plain).model if start is None else start)
        for term in unscaled:
            term.cost(term.residual(x))
    return terms


def least_squares_terms(problem: Problem, rows: Iterable[Row]) -> list[Term]:
    """These goals of the problem, without their penalties."""
    return [Term(problem, replace(row, penalty=None)) for row in rows]


def gradient_of(terms: Iterable[Term], slopes: Iterable[NDArray]) -> NDArray:
    """``Σ Bᴴ y``, from the derivative y of each term's penalty."""
    return reduce(np.add, (term.adjoint(y) for term, y in zip(terms, slopes, strict=True)))


def curvatures(problem: Problem, terms: Iterable[Term], *, weighted: bool = True) -> dict[str, float]:
    """For each unknown, about the largest eigenvalue of its block of ``Σ BᴴB``; or 0 if no term has it.

    The present weights of smooth penalties count if it is `weighted`.
    """
    terms = list(terms)

    def normal(name: str, x: NDArray) -> NDArray:
        own = [term for term in terms if name in term.row.blocks]
        return gradient_of(own, (t.weighted(t.forward(x)) if weighted else t.forward(x) for t in own)) if own else 0 * x

    return largest_eigenvalues(problem, normal)


def adjoints_are_wrong(problem: Problem, terms: Sequence[Term]) -> bool:
    """Whether a coarse dot test fails. These solvers would not notice otherwise, and could settle on a wrong model."""
    x = np.random.default_rng(0).standard_normal(problem._size).astype(problem.dtype)
    for term in terms:
        y = term.forward(x)
        y = y / ((size := vectors.norm(y)) or 1.0)
        if not abs(np.vdot(term.adjoint(y), x).real - size) <= 0.01 * size:
            return True
    return False


def solution_of(
    problem: Problem, x: NDArray, status: Status, history: list[list[float]], solver: str, **evidence: float
) -> Solution:
    """The result, from a `history` whose rows hold each goal's residual and then the objective."""
    names = [*problem.names, "objective" + " of all goals" * ("objective" in problem.names)]
    norms = dict(zip(names, np.transpose(history), strict=True))
    return Solution(status, len(history) - 1, norms, problem.split(x), solver=solver, **evidence)
