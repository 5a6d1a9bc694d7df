"""Nonlinear goals near one model: their cost, the damped step that lowers it, and how large such a step is."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.errors import StructureError
from opsep.inversion.preconditioners.unit_scaling import unit_preconditioner
from opsep.inversion.problems.goal import Goal
from opsep.inversion.problems.problem import Problem
from opsep.inversion.solvers.admm import admm
from opsep.inversion.solvers.bounds import Limits
from opsep.inversion.solvers.conjugate_gradients import cg
from opsep.inversion.solvers.dense_normal import inverse_of, is_small, normal_matrix
from opsep.inversion.solvers.fista import fista
from opsep.inversion.solvers.solution import Solution
from opsep.inversion.solvers.terms import Term, curvatures
from opsep.inversion.solvers.vectors import norm

_PARAMETERS = 200  # real unknowns: up to so many, each has a unit of its own, and the steps are exact


@dataclass(frozen=True)
class StepOptions:
    """The user's choices for the linear solves."""

    limits: Limits
    solver: Callable[[Problem], Solution] | None
    change: Any
    preconditioner: Any


class Linearisation:
    """The goals on a step δ from the flat model x. Their only penalties are proximal ones.

    Attributes
    ----------
    columns : ndarray
        The norm of each column of the Jacobian; or, with many unknowns, about the largest of each unknown's.
    """

    def __init__(self, problem: Problem, x: NDArray, options: StepOptions) -> None:
        self.problem, self._x, self._options = problem, x, options
        self.terms = [Term(problem, row) for row in problem._rows]
        self.residuals = [term.residual(0 * x) for term in self.terms]
        self.cost = self.cost_of(self.residuals)
        self._normals = [normal_matrix(term) for term in self.terms] if is_small(problem, _PARAMETERS) else None
        if self._normals:
            squares = [np.diag(N).reshape(x.size, -1).max(axis=1) for N in self._normals]
        else:
            sizes = [columns.stop - columns.start for columns in problem._columns.values()]
            squares = [np.repeat(list(curvatures(problem, [term]).values()), sizes) for term in self.terms]
        self._gains = np.sqrt(squares)
        # A proximal goal's weight is not squared in its cost, so it counts only where there is no other goal.
        smooth = np.sum([s * (not term.proximal) for s, term in zip(squares, self.terms, strict=True)], axis=0)
        self.columns = np.sqrt(np.where(smooth > 0, smooth, np.sum(squares, axis=0) / (self.cost or 1.0)))

    @property
    def is_exact(self) -> bool:
        """Whether the steps come from the normal matrix in double precision, which sees light goals too."""
        options = self._options
        return bool(self._normals) and options.solver is options.change is options.preconditioner is None

    def cost_of(self, residuals: list[NDArray]) -> float:
        """The objective, given each goal's weighted residual. It is infinite where the goals are not defined."""
        if not all(np.isfinite(r).all() for r in residuals):
            return inf
        return sum(term.cost(r) for term, r in zip(self.terms, residuals, strict=True))

    def predicted_cost(self, step: NDArray) -> float:
        """The objective after the step, if the goals were linear."""
        return self.cost_of([term.residual(step) for term in self.terms])

    def scales(self, size: NDArray) -> NDArray:
        """The weight of each sample in the damping, if the model's samples are of this size.

        With the column norms alone, a parameter that has little effect here would leap to where it has none. So a few
        parameters are damped alike for a change by their own size.
        """
        if not self._normals:
            return self.columns
        effect = max(float((self.columns * size).max()), (2 * self.cost) ** 0.5)
        return np.maximum(self.columns, effect / np.where(size > 0, size, inf))

    def rounding(self, size: NDArray) -> float:
        """By how much rounding can change the cost, if the model's samples are of this size."""
        eps, signs = float(np.finfo(self.problem._precision).eps), np.random.default_rng(0).standard_normal(size.size)
        total = eps * self.cost
        for term, r in zip(self.terms, self.residuals, strict=True):
            # A residual is rounded in proportion to the prediction, which may be far larger than it is.
            probes = (abs(term.forward(v.astype(r.dtype))) for v in (size, signs * size))
            noise = eps * (abs(r) + sum(probes))
            total += norm(noise) if term.proximal else norm(noise * r) + norm(noise) ** 2
        return total

    def error(self, step: NDArray, size: NDArray) -> float:
        """A step as a fraction of what would account for a goal's residual, and at most of the model's `size`.

        Neither the units, nor the origin, nor the weights alter that.
        """
        misfits = np.array([norm(r) for r in self.residuals])[:, None]
        length = np.divide(misfits, self._gains, out=np.zeros_like(self._gains), where=self._gains > 0).max(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            fractions = np.nan_to_num(abs(step) / length, posinf=inf)
            of_size = [
                norm(step[c]) and norm(step[c]) / np.float64(norm(size[c])) for c in self.problem._columns.values()
            ]
        return max(norm(fractions), *of_size)

    def step(self, damping: NDArray | None) -> Solution:
        """Solve the goals within the bounds, beside ``0 ≈ damping * δ``."""
        problem, options = self.problem, self._options
        damped = problem if damping is None else Problem(*problem.goals, *self._damping_goals(damping))
        given = {"change": options.change, "preconditioner": options.preconditioner}
        if options.limits or any(term.proximal for term in self.terms):
            at = problem._parts(self._x.real)
            bounds = {name: (low - at[name], high - at[name]) for name, (low, high) in options.limits.items()}
            return (admm if self._normals else fista)(damped, bounds=bounds, **given)
        if options.solver and damping is None:
            return options.solver(problem)
        if options.solver:
            with suppress(StructureError):  # it may not take the added goals
                return options.solver(damped)
        if options.change is not None or options.preconditioner is not None:
            return cg(damped, **given)
        if not self._normals:
            return cg(damped, preconditioner=unit_preconditioner(damped) if len(problem.unknowns) > 1 else None)
        squares = np.zeros(self._x.size) if damping is None else damping**2
        inverse = inverse_of(
            [*self._normals, np.diag(np.repeat(squares, len(self._normals[0]) // squares.size))], problem
        )
        P = pylops.FunctionOperator(inverse, inverse, squares.size, squares.size, dtype=problem.dtype)
        return cg(damped, preconditioner=P)

    def _damping_goals(self, damping: NDArray) -> list[Goal]:
        goals, real = [], np.finfo(self.problem.dtype).dtype
        for name, weight in self.problem._parts(damping.astype(real)).items():
            same = pylops.Identity(self.problem.unknowns[name], dtype=real)
            goal = Goal(same, weight=weight, name=f"the damping of {name}")
            goals.append(replace(goal, operator={name: same}) if self.problem._named else goal)
        return goals
