"""A goal with its shapes checked: one row of a problem's block operator."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pylops
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator as SciPyOperator

from opsep.errors import InputError
from opsep.inversion.problems.goal import Goal
from opsep.inversion.problems.operator_weights import values_or_operator, weighted_sides
from opsep.operators import Weight
from opsep.operators.anatomy import quietly


def as_operator(operator: Any, where: str) -> pylops.LinearOperator:
    """A pylops or SciPy operator, or a dense or sparse matrix, as a pylops operator."""
    if isinstance(operator, pylops.LinearOperator | SciPyOperator):
        return pylops.aslinearoperator(operator)
    if (isinstance(operator, np.ndarray) or scipy.sparse.issparse(operator)) and operator.ndim == 2:
        return pylops.MatrixMult(operator, dtype=np.result_type(operator.dtype, np.float32))
    raise InputError(f"{where} needs a linear operator or a matrix, not {type(operator).__name__}")


def common_shape(a: tuple[int, ...], b: tuple[int, ...]) -> tuple[int, ...] | None:
    """The shape that both describe, or None. A flat one fits any of its size, and axes of length one do not count."""
    long_a, long_b = (tuple(n for n in shape if n != 1) for shape in (a, b))
    if prod(a) != prod(b) or (len(a) > 1 and len(b) > 1 and long_a != long_b):
        return None
    return max(a, b, key=len)


def shape_of(dims: Any) -> tuple[int, ...]:
    """An operator's `dims` or `dimsd` as plain integers."""
    return tuple(int(n) for n in np.atleast_1d(dims))


@dataclass(frozen=True, eq=False)
class Row:
    """`target` and an array `weight` have the residual's `shape`; an unnamed unknown is keyed by "".

    A weight that is not diagonal is part of the `blocks` and of the `target`.
    """

    name: str
    blocks: dict[str, pylops.LinearOperator]
    shape: tuple[int, ...]
    target: NDArray | None
    weight: NDArray
    penalty: Callable[[NDArray], NDArray] | None
    is_complex: bool = False
    real_inputs: frozenset[str] = frozenset()
    """In a complex problem: the unknowns that are real,"""
    real_outputs: frozenset[str] = frozenset()
    """those whose block gives real values,"""
    by_parts: frozenset[str] = frozenset()
    """and those whose block is real, and is given their real and imaginary parts in turn."""

    def as_goal(self, named: bool) -> Goal:
        """The same goal with an array as its weight. Its operator is a dict if the unknowns are `named`."""
        operator = self.blocks if named else next(iter(self.blocks.values()))
        return Goal(operator, self.target, weight=self.weight, penalty=self.penalty, name=self.name)

    def predict(self, parts: Mapping[str, NDArray]) -> NDArray:
        """The unweighted Σ A m, flat. It may be one of `parts` itself."""
        first, *rest = (
            self._apply(name, block.matvec, parts[name], self.real_inputs) for name, block in self.blocks.items()
        )
        return sum(rest, first)

    def correlate(self, name: str, residual: NDArray) -> NDArray:
        """``Aᴴ residual`` for the block of one unknown, flat."""
        result = self._apply(name, self.blocks[name].rmatvec, residual, self.real_outputs)
        return result.real if name in self.real_inputs else result

    def _apply(self, name: str, apply: Callable[[NDArray], NDArray], x: NDArray, real: frozenset[str]) -> NDArray:
        if name in self.by_parts:
            return apply(x.real.copy()) + 1j * apply(x.imag.copy())
        if name in self.real_inputs or name in self.real_outputs:
            return quietly(apply, np.ascontiguousarray(x.real) if name in real else x)
        return apply(x)


def check_goal(goal: Goal, name: str) -> Row:
    """The row for `goal`, or an error that names it."""
    where = f"goal {name!r}"
    named = goal.operator if isinstance(goal.operator, Mapping) else {"": goal.operator}
    blocks = {unknown: as_operator(block, where) for unknown, block in named.items()}
    if not blocks:
        raise InputError(f"{where} has no operator: name at least one unknown")

    shape = shape_of(next(iter(blocks.values())).dimsd)
    for block in blocks.values():
        agreed = common_shape(shape, shape_of(block.dimsd))
        if agreed is None:
            outputs = ", ".join(f"{unknown!r} gives {shape_of(b.dimsd)}" for unknown, b in blocks.items())
            raise InputError(f"{where} adds outputs of different shapes ({outputs}): they must be equal")
        shape = agreed

    target = None if goal.target is None else _finite(goal.target, f"the target of {where}")
    if target is not None:
        agreed = common_shape(shape, target.shape)
        if agreed is None:
            raise InputError(
                f"{where} has a target of shape {target.shape} but its operator gives {shape}: they must be equal"
            )
        shape, target = agreed, target.reshape(agreed)

    weight = values_or_operator(goal.weight)
    if isinstance(weight, pylops.LinearOperator):
        blocks, target = weighted_sides(weight, blocks, target, where)
        shape, weight = common_shape(shape_of(weight.dimsd), shape) or shape_of(weight.dimsd), 1.0
        target = None if target is None else _finite(target, f"the weighted target of {where}").reshape(shape)
    weight = _finite(weight, f"the weight of {where}")
    if weight.dtype.kind == "c":
        raise InputError(f"the weight of {where} is complex: give its magnitude")
    if weight.ndim:
        weight = fit_weight(weight, shape, f"the weight of {where}")
    if goal.penalty is not None and (isinstance(goal.penalty, type) or not callable(goal.penalty)):
        raise InputError(f"the penalty of {where} must be an instance such as Huber(), or a function")
    return Row(name, blocks, shape, target, weight, goal.penalty)


def weight_product(outer: Any, inner: Any, where: str) -> pylops.LinearOperator:
    """One weight after another, where at least one is an operator and the other may be a number or an array."""

    def diagonal(values: Any, dims: Any) -> pylops.LinearOperator:
        values = _finite(values, f"the weight of {where}")
        return Weight(fit_weight(values, shape_of(dims), f"the weight of {where}"))

    outer = outer if isinstance(outer, pylops.LinearOperator) else diagonal(outer, inner.dimsd)
    inner = inner if isinstance(inner, pylops.LinearOperator) else diagonal(inner, outer.dims)
    if outer.shape[1] != inner.shape[0]:
        raise InputError(f"the factor takes {outer.shape[1]} values, and {where} has {inner.shape[0]}: make them equal")
    return outer @ inner


def fit_weight(weight: NDArray, shape: tuple[int, ...], what: str) -> NDArray:
    """`weight` as a view of the residual's `shape`."""
    if common_shape(shape, weight.shape):
        return weight.reshape(shape)
    try:
        return np.broadcast_to(weight, shape)
    except ValueError:
        raise InputError(
            f"{what} has shape {weight.shape}, which does not broadcast to the residual's {shape}"
        ) from None


def _finite(values: Any, what: str) -> NDArray:
    array = np.asarray(values)
    if array.dtype.kind not in "fiubc":
        raise InputError(f"{what} must be a number or an array, not {type(values).__name__}")
    if not np.isfinite(array).all():
        raise InputError(f"{what} holds NaN or infinite values: replace them, and give them zero weight")
    return array
