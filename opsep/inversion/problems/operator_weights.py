"""A goal's weight as a linear operator, such as a noise PEF."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pylops
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator as SciPyOperator

from opsep.errors import InputError
from opsep.operators.base import Operator


def values_or_operator(weight: Any) -> Any:
    """A weight as numbers, unless it is an operator that is not real and diagonal."""
    if scipy.sparse.issparse(weight):
        weight = pylops.MatrixMult(weight, dtype=np.result_type(weight.dtype, np.float32))
    if not isinstance(weight, pylops.LinearOperator | SciPyOperator):
        return weight
    operator = pylops.aslinearoperator(weight)
    if operator.shape[0] == operator.shape[1] and operator.dtype.kind != "c":
        values = operator.matvec(np.ones(operator.shape[1], operator.dtype))
        # No two of these are equal, so any mixing of samples shows.
        test = np.random.default_rng(0).uniform(1, 2, operator.shape[1]).astype(values.dtype)
        rounding = 100 * np.finfo(np.result_type(values.dtype, np.float32)).eps
        if np.allclose(operator.matvec(test), values * test, rtol=rounding, atol=0, equal_nan=True):
            return values.reshape(operator.dimsd)
    return operator


def weighted_sides(
    W: pylops.LinearOperator, blocks: Mapping[str, pylops.LinearOperator], target: NDArray | None, where: str
) -> tuple[dict[str, pylops.LinearOperator], NDArray | None]:
    """``W @ A`` for each block A, and ``W @ target`` in the target's precision."""
    size = next(iter(blocks.values())).shape[0]
    if W.shape[1] != size:
        raise InputError(
            f"the weight of {where} takes {W.shape[1]} values, and the residual has {size}: make them equal"
        )
    outer = _on_both_parts(W) if any(block.dtype.kind == "c" for block in blocks.values()) else W
    return {name: outer @ block for name, block in blocks.items()}, None if target is None else applied(W, target)


def applied(W: pylops.LinearOperator, values: NDArray) -> NDArray:
    """``W @ values``, in the shape of W's output and the precision of the values."""
    values = values.astype(values.dtype if values.dtype.kind in "fc" else float, copy=False)
    result = (_on_both_parts(W) if values.dtype.kind == "c" else W).matvec(values.ravel())
    dtype = np.result_type(values.dtype, np.complex64) if result.dtype.kind == "c" else values.dtype
    return result.astype(dtype, copy=False).reshape(W.dimsd)


def _on_both_parts(W: pylops.LinearOperator) -> pylops.LinearOperator:
    """W for complex input, whose imaginary part many of pylops' real operators would drop."""
    return W if W.dtype.kind == "c" or isinstance(W, Operator) else _RealOperator(W)


class _RealOperator(Operator):
    def __init__(self, W: pylops.LinearOperator) -> None:
        super().__init__(W.dims, W.dimsd, np.result_type(W.dtype, np.float32), W.name or "W")
        self._W = W

    def _forward(self, x: NDArray) -> NDArray:
        return np.array(self._W.matvec(x.ravel()))

    def _backward(self, y: NDArray) -> NDArray:
        return np.array(self._W.rmatvec(y.ravel()))
