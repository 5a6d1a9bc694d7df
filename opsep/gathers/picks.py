"""The forms in which a user can give stacking velocities."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import as_axis


def at_each_time(velocity: ArrayLike, times: NDArray) -> NDArray:
    """Picks in any of their forms, as one velocity for each of the `times`."""
    if np.ndim(velocity) == 2:
        rows = as_axis(np.ravel(velocity), "velocity").reshape(np.shape(velocity))
        if len(rows.T) != 2 or (np.diff(rows[:, 0]) <= 0).any():
            raise InputError("a table of velocities must be rows of (time, velocity), with times that increase")
        velocity = np.interp(times, *rows.T)
    picks = as_axis(velocity, "velocity")
    if picks.size not in (1, len(times)) or picks.min() <= 0:
        raise InputError(
            f"velocity must be above zero, and one number, one for each of the {len(times)} samples, or rows of "
            f"(time, velocity): got {picks.size}, the least of them {picks.min():g}"
        )
    return np.broadcast_to(picks, times.shape)
