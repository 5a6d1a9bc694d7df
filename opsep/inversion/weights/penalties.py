"""Measures of a residual other than least squares."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError


@dataclass(frozen=True)
class Penalty:
    """A cost Σ ρ(r), which `irls` sees as the weights ρ′(r)/r on r²/2.

    For a penalty of your own, subclass this and write `weights`, and `cost` if you can; or hand the goal any
    function from a residual to its weights.

    Parameters
    ----------
    scale : float, optional
        The size of residual at which the penalty leaves least squares, in the unit of the weighted
        residual. By default `irls` takes it once, from the median magnitude of its first residual.
    shared_axis : int or tuple of int, optional
        Use one weight along these axes, from the residual's root mean square there.
    """

    scale: float | None = None
    _: KW_ONLY
    shared_axis: int | tuple[int, ...] | None = None

    _medians: ClassVar[float] = 1.0

    def __post_init__(self) -> None:
        if self.scale is not None and not 0 < self.scale < np.inf:
            raise InputError(f"a penalty's scale must be a finite number above zero, not {self.scale!r}")

    def weights(self, size: NDArray, scale: float) -> NDArray:
        """ρ′(r)/r for residuals of magnitude `size`."""
        raise NotImplementedError

    def cost(self, size: NDArray, scale: float) -> NDArray | None:
        """ρ(r) for residuals of magnitude `size`. Without it, `irls` integrates the weights along its steps."""
        return None

    def total(self, residual: NDArray) -> float | None:
        """Σ ρ(r), if there is a `cost`."""
        size, scale = self._size(residual).astype(float), self.scaled_to(residual).scale
        if type(self).weights.__qualname__.split(".")[0] != type(self).cost.__qualname__.split(".")[0]:
            return None  # a subclass with weights of its own must not inherit a cost
        costs = size if scale is None else self.cost(size, scale)
        return None if costs is None else float(costs.sum()) * (residual.size / size.size)

    def scaled_to(self, residual: NDArray) -> Self:
        """This penalty with its scale fixed, unless `residual` is zero and says nothing of it."""
        if self.scale is not None:
            return self
        size = self._size(residual)
        size = size[size > np.finfo(size.dtype).eps * size.max()]
        return replace(self, scale=self._medians * float(np.median(size))) if size.size else self

    def __call__(self, residual: NDArray) -> NDArray:
        """The weights for `residual`, in a shape that broadcasts to it."""
        size, scale = self._size(residual), self.scaled_to(residual).scale
        return np.ones_like(size) if scale is None else self.weights(size, scale)

    def _size(self, residual: NDArray) -> NDArray:
        size = np.abs(residual)
        if self.shared_axis is None:
            return size
        if not all(-size.ndim <= axis < size.ndim for axis in np.atleast_1d(self.shared_axis)):
            raise InputError(f"shared_axis={self.shared_axis} is not an axis of a residual of shape {size.shape}")
        return np.sqrt(np.square(size, dtype=float).mean(self.shared_axis, keepdims=True)).astype(size.dtype)


class L1(Penalty):
    """ρ(r) = ``|r|``, rounded off below `scale`, by default 1e-4 of the median residual.

    `fista` and `admm` do not round it off. With a `shared_axis` of n samples, each of them costs the group's root mean
    square, so the group costs √n times its l2 norm: for a group lasso with λ, give the goal the weight λ / √n.
    """

    _medians = 1e-4

    def weights(self, size: NDArray, scale: float) -> NDArray:
        return 1 / np.maximum(size, scale)

    def cost(self, size: NDArray, scale: float) -> NDArray:
        return np.where(size < scale, size * (size / scale) / 2, size - scale / 2)


class Huber(Penalty):
    """ρ(r) = r²/2 up to `scale`, and a straight line beyond."""

    def weights(self, size: NDArray, scale: float) -> NDArray:
        return scale / np.maximum(size, scale)

    def cost(self, size: NDArray, scale: float) -> NDArray:
        return np.where(size < scale, size**2 / 2, scale * (size - scale / 2))


class Hybrid(Penalty):
    """ρ(r) = scale² (√(1 + r²/scale²) − 1): a smooth passage from l2 to l1."""

    def weights(self, size: NDArray, scale: float) -> NDArray:
        return 1 / np.sqrt(1 + np.square(size / scale))

    def cost(self, size: NDArray, scale: float) -> NDArray:
        return size**2 / (1 + np.sqrt(1 + np.square(size / scale)))


class Cauchy(Penalty):
    """ρ(r) = scale² ln(1 + r²/scale²) / 2. It is not convex, so the result depends on the start."""

    def weights(self, size: NDArray, scale: float) -> NDArray:
        return 1 / (1 + np.square(size / scale))

    def cost(self, size: NDArray, scale: float) -> NDArray:
        return scale**2 * np.log1p(np.square(size / scale)) / 2
