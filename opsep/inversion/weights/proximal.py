"""Penalties that solvers apply through a proximal operator: `L1`, pyproximal's, and denoisers."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan, prod
from typing import Any

import numpy as np
import pyproximal
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.inversion.problems.rows import Row
from opsep.inversion.weights.penalties import L1


@dataclass(frozen=True)
class Denoiser:
    """A denoiser in place of a goal's penalty (a plug-and-play prior), for `fista` and `admm`.

    Parameters
    ----------
    function : callable
        ``function(x, sigma)`` returns the array x, which is ``operator @ model - target`` in its own shape, without
        white noise of standard deviation `sigma`. That is in proportion to the goal's weight, which must be one
        number. There is no objective, so a solve converges when the model no longer changes.
    """

    function: Callable[[NDArray, float], NDArray]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"a Denoiser takes a function (x, sigma) -> x, not {self.function!r}")

    def __call__(self, residual: NDArray) -> float:
        """Its cost, which is not known."""
        return nan

    def prox(self, x: NDArray, tau: float) -> NDArray:
        """The function, as the proximal operator of `tau` times a prior."""
        return self.function(x, tau**0.5)


def is_proximal(penalty: Any) -> bool:
    """Whether a penalty has a proximal operator. A subclass of `L1` may have other weights, so it has none."""
    return hasattr(penalty, "prox") or type(penalty) is L1


class Proximal:
    """The penalty g of one goal, on its flat weighted residual."""

    def __init__(self, row: Row) -> None:
        self._row, self._order = row, tuple(range(len(row.shape)))
        self._penalty: Any = row.penalty
        self.is_denoiser = isinstance(row.penalty, Denoiser)
        self.is_l1 = isinstance(row.penalty, L1) and row.penalty.shared_axis is None
        self.is_separable = self.is_l1 or isinstance(row.penalty, pyproximal.L1 | pyproximal.Box)
        """Whether it is a sum of convex functions of one sample each."""
        if self.is_denoiser and np.ptp(row.weight):
            raise InputError(f"goal {row.name!r} has a denoiser, so its weight must be one number")
        if self.is_l1:
            self._penalty = pyproximal.L1()
        elif isinstance(row.penalty, L1):  # the root mean square along some axes, summed over all samples
            row.penalty._size(np.zeros(row.shape))  # which checks them
            shared = tuple(int(axis) % len(row.shape) for axis in np.atleast_1d(row.penalty.shared_axis or 0))
            self._order, count = (
                shared + tuple(i for i in self._order if i not in shared),
                prod(row.shape[i] for i in shared),
            )
            self._penalty = pyproximal.L21(count, sigma=count**0.5)

    def cost(self, residual: NDArray) -> float:
        """g there. A constraint costs nothing."""
        value = self._penalty(self._arranged(residual).ravel())
        return 0.0 if isinstance(value, bool | np.bool_) else float(np.real(value))

    def prox(self, residual: NDArray, tau: Any) -> NDArray:
        """The z that minimises ``tau g(z) + |z − residual|² / 2``. For the l1 norm, `tau` may differ by sample."""
        x = self._arranged(residual)
        if self.is_denoiser:  # it sees the residual without the weight, which sets only its strength
            weight = abs(float(self._row.weight.flat[0])) or 1.0
            z = weight * np.asarray(self._penalty.prox(x / weight, tau))
        elif np.ndim(tau):
            z = pyproximal.L1(sigma=tau).prox(x.ravel(), 1.0)
        else:
            z = np.asarray(self._penalty.prox(x.ravel(), tau)) if tau else x
        if z.size != x.size:
            raise InputError(f"the penalty of goal {self._row.name!r} returned shape {z.shape} for {x.shape}")
        return z.reshape(x.shape).transpose(np.argsort(self._order)).astype(residual.dtype, copy=False).ravel()

    def _arranged(self, residual: NDArray) -> NDArray:
        residual = residual if self._row.is_complex else residual.real
        return residual.reshape(self._row.shape).transpose(self._order)
