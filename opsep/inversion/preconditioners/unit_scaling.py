"""Scaling the unknowns alike, so that a solve does not depend on the unit of each."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from opsep.inversion.problems.problem import Problem
from opsep.inversion.solvers.vectors import norm
from opsep.operators import Weight

_POWERS = 2  # steps of the power method, which come within a small factor of the eigenvalue


def unit_preconditioner(problem: Problem, curvature: Mapping[str, float] | None = None) -> Weight:
    """One over each unknown's `curvature`, by default that of the problem as least squares."""
    curvature = largest_eigenvalues(problem) if curvature is None else curvature
    least = min(filter(None, curvature.values()), default=1.0)
    parts = [np.full(c.stop - c.start, least / (curvature[name] or least)) for name, c in problem._columns.items()]
    return Weight(np.concatenate(parts), dtype=np.finfo(problem.dtype).dtype)


def largest_eigenvalues(problem: Problem, normal: Callable[[str, NDArray], NDArray] | None = None) -> dict[str, float]:
    """For each unknown, about the largest eigenvalue of its block of the normal operator.

    ``normal(name, x)`` stands for that operator, on a flat model that is zero but for the unknown of this name.
    """
    A, rng, found = problem.operator, np.random.default_rng(0), {}
    for name, columns in problem._columns.items():
        x = np.zeros(problem._size, problem.dtype)
        x[columns] = rng.standard_normal(columns.stop - columns.start)
        for _ in range(_POWERS):
            x /= norm(x) or 1.0
            x[columns] = (normal(name, x) if normal else A.rmatvec(A.matvec(x)))[columns]
        found[name] = norm(x)
    return found
