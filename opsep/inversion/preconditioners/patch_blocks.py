"""A preconditioner for goals whose unknown is a filter bank, from each patch's normal matrix."""

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.errors import StructureError
from opsep.inversion.preconditioners.banded import BandedInverse, banded_cost
from opsep.inversion.preconditioners.block_inverse import BlockInverse
from opsep.inversion.problems.problem import Problem
from opsep.inversion.problems.structure import Factored, factor_goals, without_phase
from opsep.operators.structure import KnownNormalDiagonal, Laplacian, Patchwise

_AFFORDABLE = 3e8
"""Multiply-adds."""


def patch_preconditioner(problem: Problem) -> pylops.LinearOperator:
    """The inverse of each patch's own block of the normal operator, for goals whose unknown is a bank.

    Parameters
    ----------
    problem : Problem
        Each goal is a `CombinationMatrix`, a `PatchLaplacian`, a `RadialDerivative` or a diagonal,
        between any weights and masks. An operator of your own needs a method ``normal_blocks(weight)``
        or ``normal_diagonal()``. The goals may be complex.

    Returns
    -------
    LinearOperator
        For the `preconditioner` of `cg`. It is the exact inverse if no goal couples the patches, or if
        one Laplacian couples so few that a banded factor is cheap.
    """
    blocks: NDArray | float = 0.0
    diagonal: NDArray | float = 0.0
    coupling = []
    for goal in factor_goals(problem, allow_complex=True):
        left, right = without_phase(goal.left), without_phase(goal.right)
        if isinstance(goal.core, Patchwise):
            blocks = blocks + normal_blocks(goal)
        elif goal.core is None:
            diagonal = diagonal + np.square(left * right)
        elif isinstance(goal.core, KnownNormalDiagonal):
            coupling.append((goal.core, left, right))
        else:
            raise StructureError(
                f"goal {goal.row.name!r} does not declare its structure, which a patch preconditioner needs: "
                "build it from a Problem without that goal"
            )
    if not isinstance(blocks, np.ndarray):
        raise StructureError("a patch preconditioner needs a goal on a CombinationMatrix, or one with normal_blocks")

    if len(coupling) == 1:
        R, left, right = coupling[0]
        if isinstance(R, Laplacian) and left.ndim == right.ndim == 0 and banded_cost(blocks) < _AFFORDABLE:
            identity, *across_patches, along_lags = float(left * right) * R.laplacian_weights()
            if not (identity or along_lags) and (exact := BandedInverse(blocks, diagonal, across_patches)).exists:
                return exact
    for R, left, right in coupling:
        diagonal = diagonal + np.mean(np.square(left)) * R.normal_diagonal() * np.square(right)
    return BlockInverse(blocks, diagonal)


def normal_blocks(goal: Factored) -> NDArray:
    assert goal.core is not None
    blocks = goal.core.normal_blocks(without_phase(goal.left))
    return blocks * goal.right[..., None].conj() * goal.right[..., None, :] if goal.right.ndim else blocks
