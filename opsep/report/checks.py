"""The checks of two files that come without the record of a run, so that nothing is known of the method."""

import numpy as np
from numpy.typing import NDArray

from opsep.methods.checks import Check, Gained, check_left, check_output


def check_gather(data: NDArray, signal: NDArray) -> list[Check]:
    """Every check that needs no more than a gather, (trace, time), before and after. Samples may not be finite."""
    checks = check_output(data, signal)
    if np.isfinite(data).all() and np.isfinite(signal).all():
        checks += check_left(Gained.of(data, data - signal))
    return checks
