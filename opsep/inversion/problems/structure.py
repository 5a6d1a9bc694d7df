"""Reading a goal as diagonal factors around one operator whose structure a fast path can use."""

from functools import reduce
from operator import matmul, mul
from typing import NamedTuple

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.errors import StructureError
from opsep.inversion.problems.problem import Problem
from opsep.inversion.problems.rows import Row
from opsep.operators.structure import diagonal_of, factors_of


class Factored(NamedTuple):
    """The weighted operator of `row` as ``diag(left) core diag(right)``. A diagonal goal has no `core`."""

    row: Row
    left: NDArray
    core: pylops.LinearOperator | None
    right: NDArray

    @property
    def weight(self) -> NDArray:
        """`left` for the output of `core`, whose shape a flat diagonal of pylops hides."""
        return self.left.reshape(self.core.dimsd) if self.core is not None and self.left.ndim else self.left


def without_phase(diagonal: NDArray) -> NDArray:
    """A real weight that gives the same normal matrix as `diagonal` does in front of an operator."""
    return np.abs(diagonal) if np.iscomplexobj(diagonal) else diagonal


def factor_goals(problem: Problem, *, allow_complex: bool = False) -> list[Factored]:
    """Every goal of a problem with one unknown. The diagonal factors of a complex problem are complex."""
    if len(problem.unknowns) > 1 or (problem.dtype.kind == "c" and not allow_complex):
        raise StructureError(f"this fast path is for {'' if allow_complex else 'real '}goals on a single unknown")
    (dims,) = problem.unknowns.values()
    return [factor_goal(row, dims, problem.dtype) for row in problem._rows]


def factor_goal(row: Row, dims: tuple[int, ...], dtype: np.dtype) -> Factored:
    """One goal on an unknown of shape `dims`, with its diagonals in this precision."""
    parts = factors_of(*row.blocks.values())
    numbers, factors = [part for part in parts if np.isscalar(part)], [part for part in parts if not np.isscalar(part)]
    left, right = [row.weight, *numbers], [np.ones(())]
    while factors and (values := diagonal_of(factors[0], row.shape)) is not None:
        is_one = values.ndim == 0 and values == 1  # multiplying by it would copy a large weight
        left, factors = left if is_one else [*left, values], factors[1:]
    while factors and (values := diagonal_of(factors[-1], dims)) is not None:
        right, factors = [*right, values], factors[:-1]
    outer, inner = (np.asarray(reduce(mul, (np.asarray(x, dtype) for x in side))) for side in (left, right))
    return Factored(row, outer, reduce(matmul, factors) if factors else None, inner)
