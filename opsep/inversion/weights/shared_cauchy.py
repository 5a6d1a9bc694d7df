"""A Cauchy prior whose weights all frequencies share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError


@dataclass(frozen=True)
class SharedCauchy:
    r"""A penalty that asks for few model parameters, the same ones at every frequency.

    Parameters
    ----------
    sparseness : float
        μ. The smaller, the sparser.
    exponent : float
        p. 1 is the Cauchy distribution (equation 13 of Hokstad and Sollie, 2006), and 2 is their
        equations 18-19.
    normalise : bool
        Scale Q to a mean of 1, so that the damping keeps its strength as Q sharpens.
    batch_axes : int
        How many leading axes count separate problems. Frequency is the last axis.

    Notes
    -----
    The weights are 1/Q, where

    .. math:: Q_j = 1 + \frac{1}{2\mu} \left( \frac{P_j}{\max_k P_k} \right)^p, \quad
              P_j = \sum_\omega |m_j(\omega)|^2
    """

    sparseness: float = 1e-5
    exponent: float = 1.0
    normalise: bool = True
    batch_axes: int = 0

    def __post_init__(self) -> None:
        if not (1e-12 <= self.sparseness < np.inf and 0 < self.exponent < np.inf):
            raise InputError(
                f"sparseness must be 1e-12 or more and exponent above zero, not {self.sparseness!r} "
                f"and {self.exponent!r}"
            )

    def variances(self, power: NDArray) -> NDArray:
        """Q from P, both (problem, parameter)."""
        largest = np.maximum(power.max(axis=1, keepdims=True), np.finfo(power.dtype).tiny)
        Q = 1 + (np.maximum(power, 0) / largest) ** self.exponent / (2 * self.sparseness)
        return Q / Q.mean(axis=1, keepdims=True) if self.normalise else Q

    def __call__(self, model: NDArray) -> NDArray:
        power = np.square(abs(model), dtype=float).sum(axis=-1, keepdims=True)
        problems = int(np.prod(model.shape[: self.batch_axes]))
        return 1 / self.variances(power.reshape(problems, -1)).reshape(power.shape)
