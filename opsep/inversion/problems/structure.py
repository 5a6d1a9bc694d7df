"""Reading a goal as diagonal factors around one operator whose structure a fast path can use."""

from typing import NamedTuple

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.errors import StructureError
from opsep.inversion.problems.problem import Problem
from opsep.inversion.problems.rows import Row
from opsep.operators.weights import Weight


class Factored(NamedTuple):
    """The weighted operator of `row` as ``diag(left) core diag(right)``. A diagonal goal has no `core`."""

    row: Row
    left: NDArray
    core: pylops.LinearOperator | None
    right: NDArray


def factor_goals(problem: Problem) -> list[Factored]:
    """Every goal of a real problem with one unknown."""
    if len(problem.unknowns) > 1 or problem.dtype.kind == "c":
        raise StructureError("this preconditioner is for real goals on a single unknown")
    (dims,) = problem.unknowns.values()
    factored = []
    for row in problem._rows:
        factors = _factors(*row.blocks.values())
        left, right = row.weight.astype(problem.dtype, copy=False), np.ones((), problem.dtype)
        while factors and (values := _diagonal(factors[0], row.shape)) is not None:
            left, factors = np.multiply(left, values, dtype=problem.dtype), factors[1:]
        while factors and (values := _diagonal(factors[-1], dims)) is not None:
            right, factors = np.multiply(right, values, dtype=problem.dtype), factors[:-1]
        core = factors[0] if factors else None
        for factor in factors[1:]:
            core = core @ factor
        factored.append(Factored(row, left, core, right))
    return factored


def _factors(operator: pylops.LinearOperator) -> list[pylops.LinearOperator]:
    kind = type(operator).__name__
    if kind == "_ProductLinearOperator":
        return [factor for part in operator.args for factor in _factors(part)]
    if kind == "_ScaledLinearOperator":
        return [Weight(operator.args[1], operator.dimsd), *_factors(operator.args[0])]
    return [operator]


def _diagonal(operator: pylops.LinearOperator, shape: tuple[int, ...]) -> NDArray | None:
    if isinstance(operator, Weight):
        return operator.values.reshape(shape)
    if isinstance(operator, pylops.Diagonal | pylops.Identity) and operator.shape[0] == operator.shape[1]:
        return operator.matvec(np.ones(operator.shape[1])).reshape(shape)
    return None
