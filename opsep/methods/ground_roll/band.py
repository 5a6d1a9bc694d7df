"""The bands that follow from the ground roll's dominant frequency."""

import numpy as np

CUTOFF = 1 / 0.7
"""In dominant frequencies: below it the data are mostly ground roll."""

_STEPS = 3  # to an octave, in the scale of frequencies worked at. A finer one separates no better


def on_the_scale(dominant: float) -> float:
    """The nearest frequency of a fixed scale, in cycles a sample.

    Every window's size follows from that frequency, so it must not move with each small change of the data.
    """
    return 2 ** (round(_STEPS * float(np.log2(dominant))) / _STEPS)
