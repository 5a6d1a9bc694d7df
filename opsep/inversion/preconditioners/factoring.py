"""Goals as the preconditioners for filters read them, real or complex."""

import numpy as np
from numpy.typing import NDArray

from opsep.errors import StructureError
from opsep.inversion.problems.problem import Problem
from opsep.inversion.problems.structure import Factored, factor_goal


def factor_real_or_complex(problem: Problem) -> list[Factored]:
    """Every goal of a problem with one unknown. The diagonal factors of a complex problem are complex."""
    if len(problem.unknowns) > 1:
        raise StructureError("this fast path is for goals on a single unknown")
    (dims,) = problem.unknowns.values()
    return [factor_goal(row, dims, problem.dtype) for row in problem._rows]


def without_phase(diagonal: NDArray) -> NDArray:
    """A real weight that gives the same normal matrix as `diagonal` does in front of an operator."""
    return np.abs(diagonal) if np.iscomplexobj(diagonal) else diagonal
