"""Fast paths for goals whose unknown is a filter bank, from each patch's normal matrix."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pylops
from numpy.typing import ArrayLike, NDArray

from opsep.errors import StructureError
from opsep.inversion._banded import BandedInverse, banded_cost
from opsep.inversion._structure import Factored, factor_goals
from opsep.inversion.block_inverse import BlockInverse
from opsep.inversion.conjugate_gradients import cg
from opsep.inversion.goal import Goal
from opsep.inversion.problem import Problem, require_least_squares
from opsep.inversion.solution import Solution
from opsep.operators.base import Operator
from opsep.operators.combination_matrix import CombinationMatrix
from opsep.operators.patch_laplacian import PatchLaplacian

_AFFORDABLE = 3e8
"""Multiply-adds."""


def patch_preconditioner(problem: Problem) -> pylops.LinearOperator:
    """The inverse of each patch's own block of the normal operator, for goals whose unknown is a bank.

    Parameters
    ----------
    problem : Problem
        Each goal is a `CombinationMatrix`, a `PatchLaplacian`, a `RadialDerivative` or a diagonal,
        between any weights and masks. An operator of your own needs a method ``normal_blocks(weight)``
        or ``normal_diagonal()``.

    Returns
    -------
    LinearOperator
        For the `preconditioner` of `cg`. It is the exact inverse if no goal couples the patches, or if
        one Laplacian couples so few that a banded factor is cheap.
    """
    blocks: NDArray | float = 0.0
    diagonal: NDArray | float = 0.0
    coupling = []
    for goal in factor_goals(problem):
        if hasattr(goal.core, "normal_blocks"):
            blocks = blocks + _normal_blocks(goal)
        elif goal.core is None:
            diagonal = diagonal + np.square(goal.left * goal.right)
        elif hasattr(goal.core, "normal_diagonal"):
            coupling.append((goal.core, goal.left, goal.right))
        else:
            raise StructureError(
                f"goal {goal.row.name!r} does not show its structure, which a patch preconditioner needs: "
                "build it from a Problem without that goal"
            )
    if isinstance(blocks, float):
        raise StructureError("a patch preconditioner needs a goal on a CombinationMatrix")

    if len(coupling) == 1:
        R, left, right = coupling[0]
        if isinstance(R, PatchLaplacian) and left.ndim == right.ndim == 0 and banded_cost(R) < _AFFORDABLE:
            exact = BandedInverse(blocks, diagonal, R, float(left * right))
            if exact.exists:
                return exact
    for R, left, right in coupling:
        diagonal = diagonal + np.mean(np.square(left)) * R.normal_diagonal() * np.square(right)
    return BlockInverse(blocks, diagonal)


def solve_patches(
    problem: Problem,
    *,
    start: ArrayLike | Mapping[str, ArrayLike] | None = None,
    tolerance: float = 1e-4,
    max_iterations: int = 300,
) -> Solution:
    """Solve as `cg` with `patch_preconditioner` would, passing over the data once instead of at every step.

    It pays when a patch has many more samples than its filter has coefficients, as in matching. It can
    be the `solver` of `irls`.

    Parameters
    ----------
    problem : Problem
        As for `patch_preconditioner`.
    start, tolerance, max_iterations
        As for `cg`.

    Notes
    -----
    With ``UᵀU = YᵀW²Y`` in each patch, ``|W(Y a − d)|²`` differs from ``|U a − U⁻ᵀYᵀW²d|²`` by a
    constant, so each goal on a `CombinationMatrix` is replaced by one with as many rows as unknowns.
    """
    require_least_squares(problem)
    goals, unexplained = [], {}
    for goal, factored in zip(problem.goals, factor_goals(problem), strict=True):
        row = factored.row
        if not isinstance(factored.core, CombinationMatrix):
            goals.append(replace(goal, name=row.name))
            continue
        root = _Root(_normal_blocks(factored))
        weighted = np.multiply(row.weight, 0 if row.target is None else row.target, dtype=problem.dtype)
        pull = np.broadcast_to(factored.left * weighted, row.shape).ravel()
        target = root.solve_adjoint(factored.right * factored.core.rmatvec(pull).reshape(root.dims))
        unexplained[row.name] = _energy(weighted) - _energy(target)
        operator = dict.fromkeys(goal.operator, root) if isinstance(goal.operator, Mapping) else root
        goals.append(Goal(operator, target.astype(problem.dtype), name=row.name))

    reduced = Problem(*goals)
    preconditioner = patch_preconditioner(reduced)
    solution = cg(
        reduced, start=start, preconditioner=preconditioner, tolerance=tolerance, max_iterations=max_iterations
    )
    history = {
        name: np.sqrt(np.maximum(norms**2 + unexplained.get(name, 0), 0)) for name, norms in solution.history.items()
    }
    return replace(solution, history=history)


def _normal_blocks(goal: Factored) -> NDArray:
    assert goal.core is not None
    blocks = goal.core.normal_blocks(goal.left)
    return blocks * goal.right[..., None] * goal.right[..., None, :] if goal.right.ndim else blocks


def _energy(array: NDArray) -> float:
    return float(np.square(array, dtype=float).sum())


class _Root(Operator):
    """U, the Cholesky factor of each block. The diagonal is raised by its own rounding error, so that it exists."""

    def __init__(self, blocks: NDArray) -> None:
        super().__init__(blocks.shape[:-1], blocks.shape[:-1], blocks.dtype, "U")
        precision, trace = np.finfo(self.dtype), np.einsum("...ii->...", blocks).astype(float)[..., None, None]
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
        return np.einsum("...ij,...i->...j", self._factor, x)

    def _backward(self, y: NDArray) -> NDArray:
        return np.einsum("...ij,...j->...i", self._factor, y)
