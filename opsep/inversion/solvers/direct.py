"""Direct solves, for goals that are diagonal, have few unknowns, are banded, or are those of a smooth field."""

from collections.abc import Callable
from functools import partial, reduce
from math import prod
from typing import Any

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.errors import StructureError
from opsep.inversion.preconditioners.field_band import FieldBand
from opsep.inversion.problems.problem import Problem, require_least_squares
from opsep.inversion.problems.rows import Row
from opsep.inversion.problems.structure import Factored, factor_goals
from opsep.inversion.solvers import vectors
from opsep.inversion.solvers.normal_band import band_inverse, solve_and_refine
from opsep.inversion.solvers.solution import Solution, Status
from opsep.operators.structure import Banded, DisjointColumns, Laplacian, normal_matrix_of

Inverse = Callable[[NDArray], NDArray]


def solve_directly(problem: Problem, *, start: Any = None) -> Solution:
    """Solve the normal equations of diagonal goals, with few unknowns, banded goals or one Laplacian beside them.

    Parameters
    ----------
    problem : Problem
        Real, with one unknown. Between any diagonal factors, a goal's operator is a dense matrix, or it declares
        ``normal_matrix(weight)``, ``column_energies(weight)`` as `WindowScaling` does, ``normal_band(weight)`` as
        `AVAModelling` and `DepthDerivative` do, or ``laplacian_weights()`` as `FieldRoughness` does.
        Any other structure raises `opsep.errors.StructureError`.
    start : optional
        Not needed. It lets this serve as the `solver` of `irls`.

    Returns
    -------
    Solution
    """
    inverse, is_banded = _inverse(problem)
    if is_banded:
        return solve_and_refine(problem, inverse)
    model = inverse(_right_hand_side(problem)).astype(problem.dtype, copy=False)
    history = {row.name: _residual_norms(row, problem._parts(model), problem.dtype) for row in problem._rows}
    return Solution(Status.CONVERGED, 1, history, problem.split(model), solver="solve_directly")


def solve_declared(problem: Problem) -> Solution:
    """As `solve_directly`, with the rounding corrected, for goals that are diagonal, banded or those of a smooth field.

    Others raise `StructureError`, dense matrices too: their normal equations lose what a heavy goal hides.
    """
    cores = [goal.core for goal in factor_goals(problem)]
    if not all(core is None or isinstance(core, DisjointColumns | Banded | Laplacian) for core in cores):
        raise StructureError("these goals declare no structure that a direct solve can use: use cg")
    return solve_and_refine(problem, _inverse(problem)[0])


def direct_inverse(problem: Problem) -> pylops.LinearOperator:
    """``(AᵀA)⁻¹`` of a problem that `solve_directly` takes: the preconditioner for one that differs a little."""
    inverse, _ = _inverse(problem)

    def apply(gradient: NDArray) -> NDArray:
        return inverse(gradient.ravel()).astype(problem.dtype)

    return pylops.FunctionOperator(apply, apply, problem._size, problem._size, dtype=problem.dtype)


def _flat(values: NDArray, shape: tuple[int, ...], dtype: np.dtype) -> NDArray:
    """A value for each sample of `shape`, as the kernels take them. They are copied only if they must be."""
    return vectors.as_reals(values if values.size == prod(shape) else np.broadcast_to(values, shape), dtype)


def _right_hand_side(problem: Problem) -> NDArray:
    """``Aᵀd``, from the weighted targets."""
    (unknown,), terms = problem.unknowns, []
    for row in problem._rows:
        if row.target is not None:
            weight, target = (_flat(values, row.shape, problem.dtype) for values in (row.weight, row.target))
            terms.append(row.correlate(unknown, vectors.weighted_twice(weight, target)))
    return reduce(np.add, terms) if terms else np.zeros(problem._size, problem.dtype)


def _residual_norms(row: Row, model: dict[str, NDArray], dtype: np.dtype) -> NDArray:
    """The norm of a goal's weighted residual, at zero and at the `model`."""
    weight, predicted = _flat(row.weight, row.shape, dtype), _flat(row.predict(model), row.shape, dtype)
    if row.target is None:
        return np.array([0.0, vectors.weighted_energy(weight, predicted) ** 0.5])
    target = _flat(row.target, row.shape, dtype)
    return np.array(
        [vectors.weighted_energy(weight, target) ** 0.5, vectors.weighted_distance(weight, predicted, target)]
    )


def _inverse(problem: Problem) -> tuple[Inverse, bool]:
    """``(AᵀA)⁻¹`` as a function of flat vectors, and whether the goals are `Banded`."""
    require_least_squares(problem)
    goals = factor_goals(problem)
    (dims,) = problem.unknowns.values()
    diagonal, others = np.zeros(problem._size, problem.dtype), []
    for goal in goals:
        if goal.core is None:
            vectors.add_squares(diagonal, _flat(goal.left, goal.row.shape, problem.dtype))
        elif isinstance(goal.core, DisjointColumns):
            diagonal += goal.core.column_energies(goal.left).ravel() * np.square(goal.right).ravel()
        else:
            others.append(goal)
    if not others:
        return partial(_divided, diagonal), False
    if len(others) == 1 and isinstance(others[0].core, Laplacian):
        return _field_inverse(others[0], diagonal.reshape(dims)), False
    if any(isinstance(goal.core, Banded) for goal in others):
        return band_inverse(others, diagonal.reshape(dims)), True
    return _dense_inverse(others, diagonal), False


def _divided(diagonal: NDArray, b: NDArray) -> NDArray:
    result = np.empty_like(diagonal)
    vectors.divide(vectors.as_reals(b, diagonal.dtype), diagonal, result)
    return result


def _dense_inverse(goals: list[Factored], diagonal: NDArray) -> Inverse:
    normal = 0
    for row, left, core, right in goals:
        if (own := normal_matrix_of(core, left)) is None:
            raise StructureError(f"goal {row.name!r} declares no structure that solve_directly can use: use cg")
        normal = normal + own * np.outer(*[np.broadcast_to(right.ravel(), diagonal.shape)] * 2).astype(float)
    matrix = normal + np.diag(diagonal)
    size = np.sqrt(np.diag(matrix))
    size[size == 0] = 1
    return lambda b: np.linalg.lstsq(matrix / np.outer(size, size), b / size)[0] / size


def _field_inverse(goal: Factored, diagonal: NDArray) -> Inverse:
    row, left, R, right = goal
    if np.ptp(left) or np.ptp(right):
        raise StructureError(f"goal {row.name!r} has a weight that varies, and a banded solve takes one number: use cg")
    assert isinstance(R, Laplacian)
    band = FieldBand(diagonal.shape)
    factors = band.factorise(band.flat(diagonal), float(left.flat[0]) * float(right.flat[0]) * R.laplacian_weights())
    if factors is None:
        raise StructureError("these goals leave part of the field free: give the roughness a larger weight")
    return lambda b: band.shaped(band.solve(factors, band.flat(b.reshape(diagonal.shape)))).ravel()
