"""Whether the goals' gradients cancel, as they do at a minimum.

A model can stand still because it is at the minimum, or because a heavy goal has made the steps too short to move it
where only a light goal acts. So what is left of the gradient is compared with the part of the lightest goal.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.inversion.preconditioners.unit_scaling import unit_preconditioner
from opsep.inversion.problems.problem import Problem
from opsep.inversion.solvers.conjugate_gradients import cg, preconditioning
from opsep.inversion.solvers.terms import Term, curvatures, gradient_of, least_squares_terms
from opsep.inversion.solvers.vectors import norm
from opsep.inversion.weights.proximal import is_proximal

_PROBES = 4  # random models, whose predictions give the size of each row of a goal
_STEPS = 25  # that the solve is taken to have needed at least, when the heavy goals are tried alone
_RECOVERED = 1e-3  # of a random model: the error with which goals that determine every part of it give it back
_VISIBLE = 1e3  # times the rounding of the heaviest goal: the least gain of a goal that an iteration is sure to see


def hides_a_goal(problem: Problem, iterations: int, change: Any = None) -> bool:
    """Whether a goal that matters is so much lighter than another that its part of the gradient is lost in rounding.

    No estimate from the iteration itself can show that. Penalties count as least squares, and proximal ones not at all.
    """
    terms = least_squares_terms(problem, [row for row in problem._rows if not is_proximal(row.penalty)])
    if len(terms) < 2:
        return False
    gains = np.sqrt([list(curvatures(problem, [term]).values()) for term in terms])
    is_light = ((gains > 0) & (gains < _VISIBLE * np.finfo(problem._precision).eps * gains.max(axis=0))).any(axis=1)
    heavy = [term for term, light in zip(terms, is_light, strict=True) if not light]
    return is_light.any() and not Balance(problem, terms, change, 0).determine_the_model(heavy, max(iterations, _STEPS))


class Balance:
    """The test for one solve. With a `change` of variables, only the gradient along it has to vanish."""

    def __init__(self, problem: Problem, terms: Sequence[Term], change: Any, tolerance: float) -> None:
        self._problem, self._terms, self._change, self._tolerance = problem, terms, change, tolerance
        self._along = preconditioning(problem, change, None)
        self._rng = np.random.default_rng(0)
        self.gradient = np.nan
        """At the last test, the sum of the gradients as a fraction of the largest."""

    def holds(self, x: NDArray, residuals: Sequence[NDArray], slopes: Sequence[NDArray], iteration: int) -> bool:
        """The test at a model, given each term's residual and the derivative of its penalty there."""
        total = self._sizes(gradient_of(self._terms, slopes))
        # Each goal's gradient as it would be if its rows did not cancel one another.
        parts = np.array(
            [
                self._sizes(term.adjoint(self._random(y.size) * (y if term.proximal else y * self._unmet(term, x, r))))
                for term, r, y in zip(self._terms, residuals, slopes, strict=True)
            ]
        )
        shares = np.divide(total, parts, out=np.zeros_like(parts), where=parts > 0)
        self.gradient = float(np.where(parts == parts.max(axis=0), shares, 0).max())
        light = (shares > self._tolerance).any(axis=1) & [not term.is_bounds for term in self._terms]
        if not light.any():
            return True
        heavy = [term for term, is_light in zip(self._terms, light, strict=True) if not (is_light or term.proximal)]
        return self.gradient <= self._tolerance and self.determine_the_model(heavy, iteration)

    def _sizes(self, gradient: NDArray) -> NDArray:
        return np.array([norm(part) for part in self._problem._parts(self._along(gradient)).values()])

    def _random(self, size: int) -> NDArray:
        return self._rng.standard_normal(size, np.finfo(self._problem.dtype).dtype)

    def _unmet(self, term: Term, x: NDArray, residual: NDArray) -> NDArray:
        """The rows whose residual is more than rounding, with a quarter of the digits allowed for that."""
        typical = np.concatenate([np.full(p.size, norm(p) / p.size**0.5) for p in self._problem._parts(x).values()])
        predictions = [abs(term.forward((typical * self._random(x.size)).astype(x.dtype))) for _ in range(_PROBES)]
        size = abs(term.target) + reduce(np.maximum, predictions)
        return abs(residual) > float(np.finfo(self._problem._precision).eps) ** 0.75 * size

    def determine_the_model(self, terms: Sequence[Term], steps: int) -> bool:
        """Whether these goals leave nothing to the others: from what a random model predicts, they give it back."""
        whole = self._problem
        if list(dict.fromkeys(name for term in terms for name in term.row.blocks)) != list(whole.unknowns):
            return False
        goals = [term.smooth.least_squares(term.row.as_goal(whole._named)) for term in terms]
        scaling = unit_preconditioner(whole, curvatures(whole, terms))
        model = self._along((np.sqrt(scaling.values) * self._random(whole._size)).astype(whole.dtype))
        parts = whole._parts(model)
        targets = [term.row.predict(parts).astype(whole.dtype) for term in terms]
        problem = Problem(
            *(
                replace(g, target=d if t.row.is_complex else d.real)
                for g, d, t in zip(goals, targets, terms, strict=True)
            )
        )
        options = {"preconditioner": scaling} if self._change is None else {"change": self._change}
        errors = whole._parts(whole.join(cg(problem, max_iterations=4 * steps, **options).model) - model)
        return all(norm(errors[name]) <= _RECOVERED * norm(part) for name, part in parts.items())
