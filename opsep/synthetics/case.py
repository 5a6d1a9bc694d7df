"""A problem with a known answer, and how to score an attempt at it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """Data in float32, and the signal in them.

    Attributes
    ----------
    data, primaries : ndarray
    dt : float
        Seconds between samples.
    positions : ndarray
        Of the traces: metres, or degrees in an angle gather.
    model : ndarray
        A model of the noise: a prediction for a marine line, and otherwise the noise itself.
    """

    data: NDArray
    primaries: NDArray
    dt: float
    positions: NDArray
    model: NDArray

    @property
    def noise(self) -> NDArray:
        """The data less the primaries."""
        return self.data - self.primaries

    @property
    def dx(self) -> float:
        """The step between positions."""
        return float(self.positions[1] - self.positions[0])

    def __repr__(self) -> str:
        return f"<Case: shape {self.data.shape}, input {snr(self.primaries, self.data):.1f} dB>"


def snr(truth: ArrayLike, estimate: ArrayLike) -> float:
    """The energy of `truth` over that of the error, in dB. The estimate is not rescaled.

    An error counts as no less than double precision's rounding, so a perfect estimate scores 313 dB, not infinity.
    """
    if np.iscomplexobj(truth) or np.iscomplexobj(estimate):
        raise InputError("snr takes real arrays, not complex ones: score the two parts in turn")
    truth, estimate = np.asarray(truth, float), np.asarray(estimate, float)
    if truth.shape != estimate.shape:
        raise InputError(f"the truth has shape {truth.shape} and the estimate {estimate.shape}: they must be equal")
    size, error = float(np.linalg.norm(truth)), float(np.linalg.norm(truth - estimate))
    eps = float(np.finfo(float).eps)
    return 20 * float(np.log10(np.clip(size / error, eps, 1 / eps) if error else 1 / eps))
