"""Taking SRME's last prediction out of the recorded traces."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from opsep.errors.warning import collecting_warnings, warn
from opsep.methods.combined import separate
from opsep.methods.matching import adaptive_subtract
from opsep.methods.patterns import pattern_separate
from opsep.methods.recorder import Recorder
from opsep.methods.separation import Separation
from opsep.operators.smoothing import local_mean

Subtraction = Callable[[NDArray, NDArray], Separation]
SUBTRACTIONS: dict[str, Subtraction] = {
    "adaptive": adaptive_subtract,
    "pattern": pattern_separate,
    "separate": separate,
}

_RINGING = (1.5, 3.0)  # the multiples' power over the rest's: from where a fit is best, to where it misses too much


def subtracted(
    recorder: Recorder, method: Callable[..., Separation], P: NDArray, M: list[NDArray], matched: bool
) -> NDArray:
    """The noise that `method` finds in `P`, from the terms `M` of a prediction."""
    if method not in SUBTRACTIONS.values():
        result = method(P, M[0])
        for name, report in result.solves.items():
            recorder.record(name, report)
        return np.array(result.noise, P.dtype)
    with collecting_warnings() as warnings:
        noise = recorder.run(
            method, P, M if len(M) > 1 else M[0], **({"matched": matched} if method is separate else {})
        ).noise
    if not noise.any() and P.any():
        warnings = [
            "the predicted multiples are not in the data, so nothing was removed from some shots: the record may end "
            "before its first multiple, or the times, positions or amplitudes may not be as they were recorded. "
            "In shallow water, try the water layer's prediction or subtraction by patterns"
        ]
    for text in warnings:
        warn(text.replace("the noise model", "the prediction"))
    return noise


def ringing(P: NDArray, noise: NDArray, period: float) -> float:
    """0 unless the `noise` outweighs the rest of `P`, under a gain that evens that out; 1 if it does so by far."""
    of_noise, of_rest = (np.square(x).mean(axis=(0, 1), dtype=float) for x in (noise, P - noise))
    gain = 1 / (local_mean(of_rest, (5 * period,)) + 0.01 * of_rest.mean() + 1e-300)
    return float(np.interp(gain @ of_noise / (gain @ of_rest + 1e-300), _RINGING, (0, 1)))


def reverberations(recorder: Recorder, P: NDArray, M: list[NDArray], water: NDArray) -> NDArray:
    """The noise in shots that ring, where a small error of the fit is large beside the primaries.

    A fit with the `water` layer's multiples as one more term leaves multiples, and patterns take primaries. Their mean
    is better than either.
    """
    with collecting_warnings():  # the first fit has spoken for this prediction
        fitted = recorder.within(stage="water layer").run(separate, P, [*M, water]).noise
        return (fitted + recorder.within(stage="patterns").run(pattern_separate, P, M[0]).noise) / 2
