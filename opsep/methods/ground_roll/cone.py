"""The part of a shot in which ground roll is sought."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import positive


class _NotGiven(float):
    """A time of zero that the user did not give. Programs and stored runs that read it still find a number."""


@dataclass(frozen=True, eq=False)
class Cone:
    """The part of a gather that ground roll can reach: times from ``|offset| / velocity`` on.

    Parameters
    ----------
    offsets : array_like
        Of each trace, in metres.
    velocity : float
        Of the fastest ground roll, in metres a second.
    t0 : float, optional
        The time of the first sample, in seconds. If it is left out, it is the `t0` given to `remove_ground_roll`.
    """

    offsets: ArrayLike
    velocity: float
    t0: float = _NotGiven(0)

    def _mask(self, shape: tuple[int, ...], dt: float, t0: float) -> NDArray:
        offsets = np.asarray(self.offsets, float)
        if offsets.shape not in (shape[:-1], shape[-2:-1]) or not np.isfinite(offsets).all():
            raise InputError(f"the cone needs a finite offset for each trace, {shape[:-1]}, not shape {offsets.shape}")
        if not offsets.any():
            raise InputError("every offset is zero, so there is no cone: give the true offsets, or leave the cone out")
        times = (t0 if isinstance(self.t0, _NotGiven) else self.t0) + dt * np.arange(shape[-1])
        return times >= np.abs(offsets)[..., None] / positive(self.velocity, "velocity")
