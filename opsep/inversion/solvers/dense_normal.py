"""The normal matrix of a problem with few unknowns, whose inverse makes each step of a solver exact."""

from collections.abc import Callable, Sequence
from math import prod

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from opsep.inversion.problems.problem import Problem
from opsep.inversion.solvers.terms import Term
from opsep.inversion.solvers.vectors import as_reals

FEW = 1000
"""Real unknowns. Forming their matrix takes as many products as a few hundred steps of an iteration would."""

_ENTRIES = 10_000_000  # at most, of the goals as a dense matrix: 80 MB


def is_small(problem: Problem, most: int = FEW) -> bool:
    """Whether the problem has so few unknowns, and so few data, that it can be made dense."""
    reals = 2 if problem.dtype.kind == "c" else 1
    unknowns, data = reals * problem._size, reals * sum(prod(row.shape) for row in problem._rows)
    return unknowns <= min(most, FEW) and unknowns * data <= _ENTRIES


def normal_matrix(term: Term) -> NDArray:
    """``BᴴB`` in double precision, with the penalty's present weights. A complex value is two reals, side by side."""
    dtype = term.problem.dtype
    units = np.eye(term.problem._size * (2 if dtype.kind == "c" else 1), dtype=np.finfo(dtype).dtype)
    root = np.sqrt(term.weighted(np.ones(prod(term.row.shape))))
    columns = np.array([as_reals(root * term.forward(unit.view(dtype)), dtype) for unit in units], float)
    return columns @ columns.T


def inverse_of(matrices: Sequence[NDArray], problem: Problem) -> Callable[[NDArray], NDArray]:
    """The inverse of a sum of normal matrices, as a function of flat vectors.

    The diagonal is raised a little, so that the gradient's rounding cannot drive a part of the model that is free.
    """
    matrix, dtype = np.sum(matrices, axis=0), problem.dtype
    size = np.sqrt(np.diag(matrix))
    size[size == 0] = 1
    lift = float(np.finfo(problem._precision).eps) ** 0.75 * np.eye(len(size))
    factor = linalg.cho_factor(matrix / np.outer(size, size) + lift, check_finite=False)

    def inverse(gradient: NDArray) -> NDArray:
        solved = linalg.cho_solve(factor, as_reals(gradient.ravel(), dtype) / size, check_finite=False) / size
        return solved.astype(np.finfo(dtype).dtype).view(dtype)

    return inverse
