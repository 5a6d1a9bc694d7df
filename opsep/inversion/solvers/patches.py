"""A fast path for goals whose unknown is a filter bank, from each patch's normal matrix."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.inversion.preconditioners.patch_blocks import normal_blocks, patch_preconditioner
from opsep.inversion.problems.goal import Goal
from opsep.inversion.problems.problem import Problem, require_least_squares
from opsep.inversion.problems.structure import factor_goals
from opsep.inversion.solvers.conjugate_gradients import Callback, cg
from opsep.inversion.solvers.solution import Solution
from opsep.operators.base import Operator
from opsep.operators.structure import Patchwise


def solve_patches(
    problem: Problem,
    *,
    start: ArrayLike | Mapping[str, ArrayLike] | None = None,
    change: Any = None,
    preconditioner: Any = None,
    tolerance: float | None = 1e-4,
    max_iterations: int = 300,
    callback: Callback | None = None,
) -> Solution:
    """Solve as `cg` with `patch_preconditioner` would, passing over the data once instead of at every step.

    It pays when a patch has many more samples than its filter has coefficients, as in matching. It can
    be the `solver` of `irls`.

    Parameters
    ----------
    problem : Problem
        As for `patch_preconditioner`.
    start, change, preconditioner, tolerance, max_iterations, callback
        As for `cg`. A `change` or a `preconditioner` takes the place of `patch_preconditioner`.

    Notes
    -----
    With ``UᴴU = YᴴW²Y`` in each patch, ``|W(Y a − d)|²`` differs from ``|U a − U⁻ᴴYᴴW²d|²`` by a
    constant, so each goal whose operator declares ``normal_blocks`` is replaced by one with as many rows as unknowns.
    """
    require_least_squares(problem)
    goals, unexplained = [], {}
    for goal, factored in zip(problem._plain_goals(), factor_goals(problem, allow_complex=True), strict=True):
        row, Y = factored.row, cast(Operator, factored.core)
        if not isinstance(factored.core, Patchwise):
            goals.append(goal)
            continue
        root = _Root(normal_blocks(factored))
        weighted = np.multiply(row.weight, 0 if row.target is None else row.target, dtype=problem.dtype)
        correlated = np.broadcast_to(factored.left.conj() * weighted, row.shape).ravel()
        target = root.solve_adjoint(factored.right.conj() * Y.rmatvec(correlated).reshape(root.dims))
        unexplained[row.name] = _energy(weighted) - _energy(target)
        operator = dict.fromkeys(goal.operator, root) if isinstance(goal.operator, Mapping) else root
        goals.append(Goal(operator, target.astype(problem.dtype), name=row.name))

    reduced = Problem(*goals)
    if change is None and preconditioner is None:
        preconditioner = patch_preconditioner(reduced)
    stopping: dict[str, Any] = {"tolerance": tolerance, "max_iterations": max_iterations, "callback": callback}
    solution = cg(reduced, start=start, change=change, preconditioner=preconditioner, **stopping)
    history = {
        name: np.sqrt(np.maximum(norms**2 + unexplained.get(name, 0), 0)) for name, norms in solution.history.items()
    }
    return replace(solution, history=history, solver="solve_patches")


def _energy(array: NDArray) -> float:
    return float(np.square(np.abs(array), dtype=float).sum())


class _Root(Operator):
    """U, the Cholesky factor of each block. The diagonal is raised by its own rounding error, so that it exists."""

    def __init__(self, blocks: NDArray) -> None:
        super().__init__(blocks.shape[:-1], blocks.shape[:-1], blocks.dtype, "U")
        precision, trace = np.finfo(self.dtype), np.einsum("...ii->...", blocks).real.astype(float)[..., None, None]
        rounding = 4 * precision.eps * (trace + precision.eps * trace.max()) + precision.smallest_normal
        try:
            self._lower = np.linalg.cholesky(blocks + rounding * np.eye(self.dims[-1]))
        except np.linalg.LinAlgError:  # the worst that a long sum can lose, which singular blocks may come near
            self._lower = np.linalg.cholesky(blocks + 100 * rounding * np.eye(self.dims[-1]))
        self._blocks, self._factor = blocks, self._lower.astype(self.dtype)

    def normal_blocks(self, weight: NDArray) -> NDArray:
        return self._blocks * weight**2

    def solve_adjoint(self, b: NDArray) -> NDArray:
        return np.linalg.solve(self._lower, b[..., None])[..., 0]

    def _forward(self, x: NDArray) -> NDArray:
        return np.einsum("...ij,...i->...j", self._factor.conj(), x)

    def _backward(self, y: NDArray) -> NDArray:
        return np.einsum("...ij,...j->...i", self._factor, y)
