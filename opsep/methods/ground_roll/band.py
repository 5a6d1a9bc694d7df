"""The bands that follow from the ground roll's dominant frequency."""

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.sampling import low_pass

CUTOFF = 1 / 0.7
"""In dominant frequencies: below it the data are mostly ground roll."""

_CLEAR = 3.0  # dominant frequencies: above this there is little ground roll
_STEPS = 3  # to an octave, in the scale of frequencies worked at. A finer one separates no better
_FADE = 0.2  # of a step: half way between two, both are worked at, which takes twice the time


def on_the_scale(dominant: float) -> list[tuple[float, float]]:
    """The one or two frequencies to work at in place of `dominant`, nearest first, and the share of each in the result.

    Every window's size follows from that frequency, so it must not move with each small change of the data.
    """
    nearest = round(place := _STEPS * float(np.log2(dominant)))
    share = min(0.5 + (0.5 - abs(place - nearest)) / _FADE, 1.0)
    steps = ((nearest, share), (nearest + (1 if place > nearest else -1), 1 - share))
    return [(2 ** (step / _STEPS), share) for step, share in steps if share]


def above_roll(traces: NDArray, period: float, order: int) -> NDArray:
    """The high band of `traces`, which ground roll of this dominant `period` hardly reaches."""
    return traces - low_pass(traces, min(_CLEAR / period, 0.4), order)
