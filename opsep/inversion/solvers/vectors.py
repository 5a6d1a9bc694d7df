"""The vector arithmetic of conjugate gradients, fused so that each array is passed over once.

Sums are returned in double precision, so squares neither overflow nor vanish with the data's unit.
Every scalar of the method is real, so complex vectors come here as pairs of reals. A weight of length
one stands for a constant.
"""

import numpy as np
from numpy.typing import NDArray

from opsep.kernels.jit import kernel

_LEAST_VARIATION = 0.01  # of its size: a constant model has none, and its error must be a fraction of something


def as_reals(vector: NDArray, dtype: np.dtype) -> NDArray:
    """`vector` in `dtype`, as a flat real array that shares its memory if it can."""
    return np.require(vector, dtype, ["C", "W"]).reshape(-1).view(np.finfo(dtype).dtype)


def norm(array: NDArray) -> float:
    """The l2 norm of a real or complex array."""
    values = as_reals(array, np.result_type(array.dtype, np.float32))
    return dot(values, values) ** 0.5


def inner(a: NDArray, b: NDArray) -> float:
    """The real part of the inner product of two real or complex arrays."""
    return dot(as_reals(a, a.dtype), as_reals(b, a.dtype))


def variation(values: NDArray, size: float) -> float:
    """The norm of the values about their mean, which their origin does not alter, or else a small part of `size`."""
    return max(norm(values - values.mean()), _LEAST_VARIATION * size)


@kernel
def dot(a: NDArray, b: NDArray) -> float:
    total = 0.0
    for i in range(a.size):
        total += np.float64(a[i]) * np.float64(b[i])
    return total


@kernel
def weighted_energy(weight: NDArray, q: NDArray) -> float:
    """|weight q|²."""
    if weight.size == 1:
        return np.float64(weight[0]) ** 2 * dot(q, q)
    total = 0.0
    for i in range(q.size):
        total += np.float64(weight[i] * q[i]) ** 2
    return total


@kernel
def update_residual(r: NDArray, weight: NDArray, q: NDArray, step: float) -> float:
    """r -= step weight² q, where r is weight times the weighted residual, whose energy is returned."""
    total = 0.0
    if weight.size == 1:
        w = weight[0]
        for i in range(q.size):
            r[i] -= step * (w * q[i]) * w
            total += np.float64(r[i]) ** 2
        return total / np.float64(w) ** 2 if w else 0.0
    for i in range(q.size):
        w = weight[i]
        p = r[i] - step * (w * q[i]) * w
        r[i] = p
        total += np.float64(p / w if w != 0 else p) ** 2
    return total


@kernel
def update_direction(direction: NDArray, z: NDArray, gradient: NDArray, beta: float, scale: float) -> float:
    """direction = scale z + beta direction. Returns its product with the gradient."""
    total = 0.0
    for i in range(z.size):
        p = scale * z[i] + beta * direction[i]
        direction[i] = p
        total += np.float64(p) * np.float64(gradient[i])
    return total


@kernel
def add_scaled(x: NDArray, direction: NDArray, step: float) -> None:
    for i in range(x.size):
        x[i] += step * direction[i]


def weighted_twice(weight: NDArray, d: NDArray) -> NDArray:
    """weight² d, for contiguous arrays of one shape."""
    result = np.empty_like(d)  # NumPy asks for huge pages, which fill several times faster than Numba's
    _weighted_twice(weight.reshape(-1), d.reshape(-1), result.reshape(-1))
    return result


@kernel
def _weighted_twice(weight: NDArray, d: NDArray, result: NDArray) -> None:
    for i in range(d.size):
        result[i] = weight[i] * (weight[i] * d[i])


@kernel
def weighted_distance(weight: NDArray, a: NDArray, b: NDArray) -> float:
    """|weight (a − b)|, for arrays of one length."""
    total = 0.0
    for i in range(a.size):
        total += np.float64(weight[i] * (a[i] - b[i])) ** 2
    return np.sqrt(total)


@kernel
def add_squares(total: NDArray, a: NDArray) -> None:
    """total += a², for arrays of one length."""
    for i in range(a.size):
        total[i] += a[i] * a[i]


@kernel
def divide(a: NDArray, b: NDArray, result: NDArray) -> None:
    """result = a / b, and zero where b is not positive."""
    for i in range(a.size):
        result[i] = a[i] / b[i] if b[i] > 0 else 0
