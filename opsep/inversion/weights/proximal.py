"""Penalties that solvers apply through a proximal operator: `L1`, pyproximal's, and denoisers."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np
import pyproximal
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.inversion.problems.rows import Row
from opsep.inversion.weights.penalties import L1


@dataclass(frozen=True)
class Denoiser:
    """A denoiser in place of a goal's penalty (a plug-and-play prior).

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


def needs_proximal_step(penalty: Any, has_solver: bool) -> bool:
    """Whether a penalty cannot, or should not, be met by reweighting least squares.

    `L1` is reweighted only if the user has given it a scale to round it off, or a least-squares solver to use.
    """
    return hasattr(penalty, "prox") or (is_proximal(penalty) and penalty.scale is None and not has_solver)


class Proximal:
    """The penalty g of one goal, on its flat weighted residual."""

    def __init__(self, row: Row) -> None:
        self._row = row
        self._penalty: Any = row.penalty
        self.is_denoiser = isinstance(row.penalty, Denoiser)
        self.is_l1 = isinstance(row.penalty, L1) and row.penalty.shared_axis is None
        self.is_separable = self.is_l1 or isinstance(row.penalty, pyproximal.L1 | pyproximal.Box)
        """Whether it is a sum of convex functions of one sample each."""
        if self.is_denoiser and np.ptp(row.weight):
            raise InputError(f"goal {row.name!r} has a denoiser, so its weight must be one number")

    def cost(self, residual: NDArray) -> float:
        """g there. A constraint costs nothing."""
        if isinstance(self._penalty, L1):
            size = self._penalty._size(self._shaped(residual))
            return float(size.sum(dtype=float)) * (residual.size / size.size)
        value = self._penalty(self._shaped(residual).ravel())
        return 0.0 if isinstance(value, bool | np.bool_) else float(np.real(value))

    def split(self, v: NDArray, tau: Any) -> tuple[NDArray, NDArray]:
        """The z that minimises ``tau g(z) + |z − v|² / 2``, and the rest ``v − z``.

        The rest is `tau` times the derivative of g at z. For the l1 norm, `tau` may differ by sample.
        """
        x = self._shaped(v)
        if isinstance(self._penalty, L1):  # the rest comes first, since rounding would lose a small one beside v
            tau = np.asarray(tau, x.real.dtype).reshape(x.shape if np.ndim(tau) else ())
            share = tau / np.maximum(self._penalty._size(x), np.maximum(tau, np.finfo(tau.dtype).smallest_normal))
            rest = (x * share).astype(v.dtype, copy=False).ravel()
            return v - rest, rest
        if self.is_denoiser:  # it sees the residual without the weight, which sets only its strength
            weight = abs(float(self._row.weight.flat[0])) or 1.0
            z = weight * np.asarray(self._penalty.prox(x / weight, tau))
        else:
            z = np.asarray(self._penalty.prox(x.flatten(), tau)) if tau else x
        if z.size != x.size:
            raise InputError(f"the penalty of goal {self._row.name!r} returned shape {z.shape} for {x.shape}")
        z = z.astype(v.dtype, copy=False).ravel()
        return z, v - z

    def _shaped(self, residual: NDArray) -> NDArray:
        return (residual if self._row.is_complex else residual.real).reshape(self._row.shape)
