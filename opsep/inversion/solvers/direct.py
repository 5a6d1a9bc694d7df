"""Direct solves, for goals that are diagonal, small and dense, or those of a smooth field."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.errors import StructureError
from opsep.inversion.preconditioners.field_band import FieldBand
from opsep.inversion.problems.problem import Problem, require_least_squares
from opsep.inversion.problems.structure import Factored, factor_goals
from opsep.inversion.solvers.solution import Solution, Status
from opsep.operators.fields import FieldRoughness

Inverse = Callable[[NDArray], NDArray]


def solve_directly(problem: Problem, *, start: Any = None) -> Solution:
    """Solve the normal equations of diagonal goals, with either dense matrices or one `FieldRoughness` beside them.

    Parameters
    ----------
    problem : Problem
        Real, with one unknown. Any other structure raises `opsep.errors.StructureError`.
    start : optional
        Not needed. It lets this serve as the `solver` of `irls`.

    Returns
    -------
    Solution
    """
    solve, pull = _normal_equations(problem)
    model = solve(pull)
    model = problem.split(model.astype(problem.dtype).ravel())
    first = {r.name: 0.0 if r.target is None else np.linalg.norm(r.weight * r.target) for r in problem._rows}
    history = {name: np.array([first[name], np.linalg.norm(r)]) for name, r in problem.residuals(model).items()}
    return Solution(Status.CONVERGED, 1, history, model)


def direct_inverse(problem: Problem) -> pylops.LinearOperator:
    """``(AᵀA)⁻¹`` of a problem that `solve_directly` takes: the preconditioner for one that differs a little."""
    solve, pull = _normal_equations(problem)

    def apply(gradient: NDArray) -> NDArray:
        return solve(gradient.reshape(pull.shape).astype(float)).astype(problem.dtype).ravel()

    return pylops.FunctionOperator(apply, apply, pull.size, pull.size, dtype=problem.dtype)


def _normal_equations(problem: Problem) -> tuple[Inverse, NDArray]:
    """``(AᵀA)⁻¹`` as a function, and ``Aᵀd``."""
    require_least_squares(problem)
    goals = factor_goals(problem)
    (dims,) = problem.unknowns.values()
    diagonal, pull = np.zeros(dims), np.zeros(dims)
    for row, left, core, right in goals:
        if core is None:
            values = np.broadcast_to(np.multiply(left, right.reshape(row.shape if right.ndim else ())), row.shape)
            diagonal += np.square(values, dtype=float).reshape(dims)
            if row.target is not None:
                pull += (np.multiply(values, row.weight, dtype=float) * row.target).reshape(dims)

    others = [goal for goal in goals if goal.core is not None]
    if not others:
        return lambda b: np.divide(b, diagonal, out=np.zeros(dims), where=diagonal > 0), pull
    if all(isinstance(goal.core, pylops.MatrixMult) and _is_dense(goal.core) for goal in others):
        return _dense(others, diagonal.ravel(), pull.ravel())
    return _field(others, diagonal), pull


def _is_dense(operator: pylops.MatrixMult) -> bool:
    return isinstance(operator.A, np.ndarray) and operator.A.shape == operator.shape


def _dense(goals: list[Factored], diagonal: NDArray, pull: NDArray) -> tuple[Inverse, NDArray]:
    normal = np.diag(diagonal)
    for row, left, core, right in goals:
        assert core is not None
        A = core.A if left.ndim == 0 and left == 1 else core.A * left.reshape(-1, 1)
        scale = np.broadcast_to(right.ravel(), pull.shape)
        normal += (A.T @ A) * np.outer(scale, scale)
        if row.target is not None:
            pull += scale * ((row.weight * row.target).ravel().astype(A.dtype) @ A)
    size = np.sqrt(np.diag(normal))
    size[size == 0] = 1
    return lambda b: np.linalg.lstsq(normal / np.outer(size, size), b / size)[0] / size, pull


def _field(goals: list[Factored], diagonal: NDArray) -> Inverse:
    row, left, R, right = goals[0]
    if len(goals) > 1 or not isinstance(R, FieldRoughness) or row.target is not None or np.ptp(left) or np.ptp(right):
        raise StructureError("solve_directly takes diagonal goals, with dense matrices or one plain FieldRoughness")
    band, weight = FieldBand(R.dims), float(left.flat[0]) * float(right.flat[0])

    def solve(pull: NDArray) -> NDArray:
        field, _ = band.solve(band.flat(diagonal), band.flat(pull), weight * R.factor, R.lengths)
        if not np.isfinite(field).all():
            raise StructureError("these goals leave part of the field free: give the roughness a larger weight")
        return band.shaped(field)

    return solve
