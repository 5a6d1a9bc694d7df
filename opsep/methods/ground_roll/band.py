"""The dominant frequencies of ground roll and of reflections, and the bands that follow from them."""

import numpy as np
from numpy.typing import NDArray

from opsep.gathers import measure_band
from opsep.operators import AGCWeight

CUTOFF = 1 / 0.7
"""In dominant frequencies: below it the data are mostly ground roll."""

_STEPS = 3  # to an octave, in the scale of frequencies worked at. A finer one separates no better


def on_the_scale(dominant: float) -> float:
    """The nearest frequency of a fixed scale, in cycles a sample.

    Every window's size follows from that frequency, so it must not move with each small change of the data.
    """
    return 2 ** (round(_STEPS * float(np.log2(dominant))) / _STEPS)


def dominant_under_a_gain(d: NDArray) -> float:
    """In cycles a sample. Every part of the record counts alike, so it is mostly that of the reflections."""
    return measure_band(d * AGCWeight(d, (0, 2 / measure_band(d).dominant)).values).dominant
