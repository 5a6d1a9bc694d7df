"""Direct solves of goals whose normal matrix is banded along the unknown's last axis."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from opsep.errors import StructureError
from opsep.inversion.problems.problem import Problem
from opsep.inversion.problems.structure import Factored
from opsep.inversion.solvers import vectors
from opsep.inversion.solvers.conjugate_gradients import ACCURACY
from opsep.inversion.solvers.residual import Residual
from opsep.inversion.solvers.solution import Solution, Status
from opsep.operators.structure import Banded

_SINGULAR = 1e-13  # of its diagonal element: a smaller pivot is rounding in double precision
_STEPS = 5  # at most: one to solve, and the others to correct its rounding
_FREE = "these goals leave part of the model free, or to rounding: weight a goal on it more, or use float64 or cg"


def band_inverse(goals: list[Factored], diagonal: NDArray) -> Callable[[NDArray], NDArray]:
    """``(AᵀA)⁻¹`` as a function of flat vectors, by Cholesky's factorisation.

    Each of the `goals` is `Banded`, and `diagonal` is the part of the others, in the unknown's shape.
    """
    bands = [_band_of(goal, diagonal.shape) for goal in goals]
    normal = np.zeros((max(map(len, bands)), diagonal.size), order="F")
    for band in (diagonal.reshape(1, -1, order="F"), *bands):
        normal[: len(band)] += band
    normal[0, normal[0] == 0] = 1  # no goal sees such an unknown, so its right-hand side is zero, and it stays so
    factor, failed = lapack.dpbtrf(normal, lower=1)
    if failed or np.any(np.square(factor[0]) < _SINGULAR * normal[0]):
        raise StructureError(_FREE)

    def inverse(b: NDArray) -> NDArray:
        x, _ = lapack.dpbtrs(factor, b.reshape(diagonal.shape).ravel("F").astype(float), lower=1)
        return x.reshape(diagonal.shape, order="F").ravel()

    return inverse


def solve_and_refine(problem: Problem, inverse: Callable[[NDArray], NDArray]) -> Solution:
    """Apply the `inverse` to the gradient until the model stays as it is.

    The normal equations square the condition number, so in single precision the first answer can be far off.
    """
    residual, model = Residual(problem), problem.join({})
    at_zero = residual.energies
    for _ in range(_STEPS):
        step = inverse(residual.gradient()).astype(problem.dtype)
        model += step
        residual.update(residual.predict(step), 1.0)
        if vectors.norm(step) <= ACCURACY[problem.dtype.itemsize] * vectors.norm(model):
            history = dict(zip(problem.names, np.sqrt([at_zero, residual.energies]).T, strict=True))
            return Solution(Status.CONVERGED, 1, history, problem.split(model), solver="solve_directly")
    raise StructureError(_FREE)


def _band_of(goal: Factored, dims: tuple[int, ...]) -> NDArray:
    """One goal's band, with the diagonal factors on either side of its operator."""
    row, _, core, right = goal
    if core is None or tuple(core.dims) != dims or not isinstance(core, Banded):
        raise StructureError(f"goal {row.name!r} declares no band for an unknown of shape {dims}: use cg")
    band = core.normal_band(goal.weight)
    scale = np.broadcast_to(right, dims).ravel("F").astype(float)
    below = np.lib.stride_tricks.sliding_window_view(np.pad(scale, (0, len(band) - 1)), scale.size)
    return band * scale * below
