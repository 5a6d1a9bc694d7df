"""What the user says of a shot's waves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opsep.errors import InputError
from opsep.errors.arguments import as_axis, positive

_COARSEST = 0.1  # seconds between samples. A greater dt was given in milliseconds


class Given(NamedTuple):
    """Those arguments of `remove_ground_roll`, in hertz and metres a second."""

    cutoff: float | None = None
    speeds: tuple[float, float] | None = None
    reflection_velocity: float | None = None

    def checked(self, shape: tuple[int, ...], dt: float, offsets: ArrayLike | None) -> Given:
        """The same as plain numbers, if they make sense for data of this `shape` and with these `offsets`."""
        if offsets is not None and np.shape(offsets) not in (shape[:-1], shape[-2:-1]):
            raise InputError(f"offsets has shape {np.shape(offsets)}: give one for each trace, {shape[:-1]}")
        cutoff, speeds, velocity = self
        if offsets is None and (speeds is not None or velocity is not None):
            raise InputError("a speed means nothing without the distances between the traces: give the offsets too")
        if cutoff is None and dt > _COARSEST:
            raise InputError(f"dt is {dt:g} s, which is too coarse for ground roll: give it in seconds")
        if cutoff is not None and not 1 / shape[-1] <= (cutoff := positive(cutoff, "cutoff")) * dt < 0.5:
            raise InputError(
                f"cutoff is {cutoff:g} Hz, but {shape[-1]} samples of {dt:g} s hold {1 / (shape[-1] * dt):.3g} "
                f"to {0.5 / dt:.3g} Hz: give dt in seconds and cutoff in hertz"
            )
        return Given(
            cutoff,
            None if speeds is None else as_speeds(speeds),
            None if velocity is None else positive(velocity, "reflection_velocity"),
        )


def as_speeds(speeds: ArrayLike) -> tuple[float, float]:
    """The slowest and the fastest of a range of `speeds`."""
    pair = as_axis(speeds, "speeds")
    if len(pair) != 2 or not 0 < pair[0] <= pair[1]:
        raise InputError(f"speeds must be the slowest and then the fastest, both above zero and in m/s, not {speeds!r}")
    return float(pair[0]), float(pair[1])
