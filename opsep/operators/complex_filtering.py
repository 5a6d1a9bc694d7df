"""Complex filtering by the real kernels, which are vectorised: a complex product is four real ones."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

RealFilter = Callable[[NDArray, float, NDArray], NDArray]
"""``(coefficients, leading coefficient, input) -> output``, all real."""


def from_parts(real: NDArray, imaginary: NDArray) -> NDArray:
    """``real + 1j * imaginary``, in their precision."""
    result = np.empty(real.shape, np.result_type(real, np.complex64))
    result.real, result.imag = real, imaginary
    return result


def by_parts(apply: Callable[[NDArray], NDArray], x: NDArray) -> NDArray:
    """A real linear function of `x`, which is applied to each part in turn if `x` is complex."""
    if x.dtype.kind != "c":
        return apply(x)
    return from_parts(apply(x.real.copy()), apply(x.imag.copy()))


class SplitCoefficients:
    """A filter's coefficients as a real part and, if they have one, an imaginary part, in the precision of `dtype`."""

    def __init__(self, coefficients: NDArray, dtype: np.dtype) -> None:
        precision = np.finfo(dtype).dtype
        self._real = np.ascontiguousarray(coefficients.real, precision)
        self._imaginary = np.ascontiguousarray(coefficients.imag, precision) if np.iscomplexobj(coefficients) else None

    def filter(self, apply: RealFilter, x: NDArray, *, conjugate: bool) -> NDArray:
        """`x` filtered by the coefficients, or by their conjugates, after a leading 1."""
        y = by_parts(partial(apply, self._real, 1), x)
        if self._imaginary is not None:
            y += (-1j if conjugate else 1j) * by_parts(partial(apply, self._imaginary, 0), x)
        return y
