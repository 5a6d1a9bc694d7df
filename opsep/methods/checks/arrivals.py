"""Picking the first strong arrival of each trace."""

import numpy as np
from numpy.typing import NDArray

from opsep.operators.smoothing import local_mean


def first_strong(traces: NDArray, period: float, share: float) -> NDArray:
    """The sample at which each trace's power first exceeds this `share` of its greatest. `period` is in samples."""
    power = local_mean(np.square(traces), (0, period / 3))
    return np.argmax(power > share * power.max(axis=1, keepdims=True), axis=1)
