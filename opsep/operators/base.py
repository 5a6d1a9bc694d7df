"""What all of opsep's operators share: shaped arrays in and out, in one precision."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from pylops import LinearOperator

from opsep.errors import InputError
from opsep.filters.helix_filter import floating_dtype
from opsep.filters.lags import as_dims


def real_dtype(dtype: DTypeLike) -> np.dtype:
    """`dtype`, which must be float32 or float64."""
    if np.dtype(dtype) not in (np.float32, np.float64):
        hint = ": this operator is real, and acts on each part of a complex array" * (np.dtype(dtype).kind == "c")
        raise InputError(f"dtype must be float32 or float64, not {np.dtype(dtype)}{hint}")
    return np.dtype(dtype)


def precision_of(dtype: DTypeLike) -> np.dtype:
    """float32 or float64: the dtype of a real operator that is to act on arrays of `dtype`, which may be complex."""
    return np.finfo(dtype).dtype if np.dtype(dtype) in (np.complex64, np.complex128) else real_dtype(dtype)


def dtype_for(values: NDArray, dtype: DTypeLike | None) -> np.dtype:
    """The dtype of an operator made of `values`: theirs, or else `dtype`, which is made complex if they are."""
    if dtype is None:
        return floating_dtype(values)
    if np.dtype(dtype) not in (np.float32, np.float64, np.complex64, np.complex128):
        raise InputError(f"dtype must be float32 or float64, or complex64 or complex128, not {np.dtype(dtype)}")
    return np.result_type(dtype, np.complex64) if values.dtype.kind == "c" else np.dtype(dtype)


def finite_array(values: ArrayLike, dtype: DTypeLike | None, name: str) -> NDArray:
    """`values` as a finite array, real or complex, with the dtype that `dtype_for` gives."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiubc" or not np.isfinite(array).all():
        raise InputError(f"{name} must be finite numbers: replace NaN and infinite samples")
    as_dims(array.shape, f"the shape of {name}")
    return np.asarray(array, dtype_for(array, dtype))


def real_array(values: ArrayLike, dtype: DTypeLike | None, name: str) -> NDArray:
    """`values` as a finite real array, in `dtype` if given, or else float32 if it was and float64 if not."""
    array = np.asarray(values)
    if array.dtype.kind == "c":
        raise InputError(f"{name} must be real, not complex: take the real part, or the two parts in turn")
    return finite_array(array, None if dtype is None else real_dtype(dtype), name)


class Operator(LinearOperator):
    """A pylops operator written as `_forward` and `_backward` (the adjoint) on shaped arrays.

    Both get a C-contiguous array of the operator's dtype, which they must not change, and return a new
    one. A real operator acts on the two parts of a complex input separately.
    """

    def __init__(self, dims: Sequence[int], dimsd: Sequence[int], dtype: DTypeLike, name: str) -> None:
        super().__init__(dtype=np.dtype(dtype), dims=as_dims(dims), dimsd=as_dims(dimsd), name=name)

    def _forward(self, x: NDArray, /) -> NDArray:
        raise NotImplementedError

    def _backward(self, y: NDArray, /) -> NDArray:
        raise NotImplementedError

    def _matvec(self, x: NDArray) -> NDArray:
        if x.dtype.kind == "c" and self.dtype.kind != "c":
            return self._matvec(x.real) + 1j * self._matvec(x.imag)
        return self._forward(np.ascontiguousarray(x, self.dtype).reshape(self.dims)).reshape(-1)

    def _rmatvec(self, y: NDArray) -> NDArray:
        if y.dtype.kind == "c" and self.dtype.kind != "c":
            return self._rmatvec(y.real) + 1j * self._rmatvec(y.imag)
        return self._backward(np.ascontiguousarray(y, self.dtype).reshape(self.dimsd)).reshape(-1)

    # pylops conjugates a Python scalar into a float64, which would promote a float32 adjoint.

    def _scalar(self, x: Any) -> Any:
        return np.finfo(self.dtype).dtype.type(x) if np.isscalar(x) and np.isrealobj(x) else x

    def __rmul__(self, x: Any) -> LinearOperator:
        return super().__rmul__(self._scalar(x))

    def __mul__(self, x: Any) -> Any:
        return super().__mul__(self._scalar(x))

    def __neg__(self) -> LinearOperator:
        return self.__rmul__(-1)
