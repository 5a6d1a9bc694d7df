"""The grid of small blocks within which a nonstationary filter is constant."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.filters.lags import as_dims


@dataclass(frozen=True, init=False)
class Micropatches:
    """An array of shape `dims`, cut into blocks of shape `size`. The last on each axis may be short.

    Parameters
    ----------
    dims : tuple of int
    size : tuple of int, optional
        Ones give a filter for every sample; by default one patch covers the array. The kernels are
        fastest when the size along time is a multiple of 8.

    Examples
    --------
    >>> from opsep.filters import Micropatches
    >>> Micropatches((5, 32), (2, 8)).shape
    (3, 4)
    """

    dims: tuple[int, ...]
    size: tuple[int, ...]

    def __init__(self, dims: int | Sequence[int], size: int | Sequence[int] | None = None) -> None:
        dims = as_dims(dims)
        size = dims if size is None else as_dims(size, "a patch's size")
        if len(size) != len(dims):
            raise InputError(f"patches of size {size} do not fit an array of shape {dims}: give one size an axis")
        object.__setattr__(self, "dims", dims)
        object.__setattr__(self, "size", tuple(map(min, size, dims)))

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of patches along each axis."""
        return tuple(-(-n // size) for n, size in zip(self.dims, self.size, strict=True))

    def expand(self, values: NDArray) -> NDArray:
        """Values for each patch, repeated for each of its samples. Further axes are kept."""
        for axis, (n, size) in enumerate(zip(self.dims, self.size, strict=True)):
            values = values.take(np.arange(n) // size, axis)
        return values

    def sum(self, samples: NDArray) -> NDArray:
        """The sum over each patch: the adjoint of `expand`."""
        for axis, (n, size) in reversed(list(enumerate(zip(self.dims, self.size, strict=True)))):  # time first: faster
            samples = np.add.reduceat(samples, np.arange(0, n, size), axis)
        return samples

    def interpolate(self, values: NDArray, finer: "Micropatches") -> NDArray:
        """Values at these patches' centres, interpolated linearly to those of `finer`. Further axes are kept."""
        for axis, (size, step, count) in enumerate(zip(self.size, finer.size, finer.shape, strict=True)):
            position = np.clip((np.arange(count) + 0.5) * step / size - 0.5, 0, values.shape[axis] - 1)
            below = position.astype(int)
            fraction = (position - below).astype(values.dtype).reshape(-1, *[1] * (values.ndim - axis - 1))
            lower = values.take(below, axis)
            values = lower + fraction * (values.take(below + 1, axis, mode="clip") - lower)
        return values
