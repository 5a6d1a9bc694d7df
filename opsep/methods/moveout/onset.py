"""Where in a flattened gather multiples can start: at twice the time of the sea floor."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

_FLAT = 0.5  # semblance of a flat event on the nearer traces. A stretched direct wave has far less
_LOUD = 1e-3  # of the strongest flat event's power: what is fainter is not the sea floor
_MARGIN = 2.0  # periods by which multiples are sought early, for the wavelet's length and a dipping sea floor
_PLAIN = 0.5  # of the power within a few periods: if so much curves, it is no bubble or unflat primary


def first_multiple(gather: NDArray, live: NDArray, reach: NDArray, curved: NDArray, period: float, first: float) -> int:
    """The sample at which multiples can start, or 0.

    Parameters
    ----------
    gather, live : ndarray
        (trace, time), with its primaries flat.
    reach : ndarray
        Of each trace: its offset or angle.
    curved : ndarray
        The part of the gather that curves down. Where it is plainly there, multiples have started.
    period, first : float
        The dominant period, and the time of the first sample, in samples.
    """
    near = abs(reach) <= np.quantile(abs(reach), 0.4)
    d, count = gather[near].astype(float), np.maximum(live[near].sum(axis=0), 1)
    stack, power = (
        gaussian_filter1d(x, period / 2) for x in ((d.sum(axis=0) / count) ** 2, (d * d).sum(axis=0) / count)
    )
    flat = (stack > _FLAT * power) & (count > 0.6 * near.sum())
    if not flat.any():
        return 0
    floor = int(np.argmax(flat & (stack >= _LOUD * stack[flat].max())))
    if floor < 2 * period:  # the record begins among events: on land, or in a window below the sea floor
        return 0
    floor += int(np.argmax(stack[floor : floor + round(2 * period) + 1]))  # on to the event's middle
    beside = curved[near, max(floor - round(4 * period), 0) : floor + round(2 * period)]
    if gaussian_filter1d(np.square(beside, dtype=float).mean(axis=0), period / 2).max() > _PLAIN**2 * stack[floor]:
        return 0  # no multiple comes with the sea floor, so this is something else
    bent, whole = (gaussian_filter1d(np.square(x, dtype=float).sum(axis=0), 2 * period) for x in (curved[near], d))
    plain = (bent > _PLAIN * whole) & (whole > _LOUD * maximum_filter1d(whole, round(20 * period) + 1))
    plain[: floor + round(period)] = False
    plain[max(round(0.9 * (2 * floor + first)), 0) :] = False  # there it is the first multiple, smeared
    start = min(2 * floor + first, np.argmax(plain) if plain.any() else np.inf)
    return int(np.clip(start - _MARGIN * period, 0, gather.shape[1]))
