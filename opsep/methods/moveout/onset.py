"""Where in a flattened gather multiples can start: at twice the time of the sea floor."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

from opsep.methods.moveout.flattened import Flattened
from opsep.operators import ParabolicRadon

_LOUD = 1e-3  # of the greatest power: what is fainter is not the sea floor, and says nothing of multiples
# A sea floor's least semblance on the nearer traces, share of them that is live, and power over the greatest. If it
# is not flat it is less coherent, and must be strong instead, since a stretched direct wave follows a parabola too.
_FLAT, _CURVED = (0.5, 0.6, _LOUD), (0.35, 0.3, 0.1)
_MARGIN = 2.0  # periods by which multiples are sought early, for the wavelet's length and a dipping sea floor
_PLAIN = 0.5  # of the power within a few periods: if so much curves, it is no bubble or unflat primary


def first_multiple(flat: Flattened, reach: NDArray, L: ParabolicRadon, curved: NDArray) -> int:
    """The sample at which multiples can start. The first strong reflection is never one, flat or not.

    Parameters
    ----------
    flat : Flattened
    reach : ndarray
        Of each trace: its offset or angle.
    L : ParabolicRadon
        Along whose parabolas reflections are sought.
    curved : ndarray
        The part of the gather that curves down. Where it is plainly there, multiples have started.
    """
    gather, live, period, first = flat.data, flat.live, flat.period, flat.t0 / flat.dt
    near = (abs(reach) <= np.quantile(abs(reach), 0.4))[:, None]
    used = near & minimum_filter1d(live, round(period) + 1, axis=1)  # the edge of a mute is coherent too

    def reflections(summed: Callable[[NDArray], NDArray], semblance: float, share: float, least: float) -> NDArray:
        """At each time, the power of the strongest event along any of some paths, or zero if none is a reflection."""
        smooth = partial(gaussian_filter1d, sigma=period / 2, axis=1)  # first too, since L passes only the data's band
        fold = np.maximum(summed(smooth(used.astype(gather.dtype))), 1)
        stack, power = smooth(np.square(summed(used * gather) / fold)), summed(smooth(used * np.square(gather))) / fold
        strength = (stack * (stack > semblance * power) * (fold > share * near.sum())).max(axis=0)
        return strength * (strength >= least * strength.max())

    strength = np.maximum(reflections(partial(np.sum, axis=0, keepdims=True), *_FLAT), reflections(L.H.dot, *_CURVED))
    if not strength.any():
        return 0
    floor = int(np.argmax(strength > 0))
    # The record may begin among events, on land or in a window below the sea floor. Or the stretch mute may hide the
    # sea floor, in a gather without near offsets. Then the first reflection to be seen says nothing of the water.
    if floor < 2 * period or flat.stretched[floor - round(period) : floor + 1].any():
        first = -np.inf
    floor += int(np.argmax(strength[floor : floor + round(2 * period) + 1]))  # on to the event's middle
    bent, whole = (
        gaussian_filter1d(np.square(near * x, dtype=float).sum(axis=0), 2 * period) for x in (curved, gather)
    )
    plain = (bent > _PLAIN * whole) & (whole > _LOUD * maximum_filter1d(whole, round(20 * period) + 1))
    start = 2 * floor + first
    if not plain[floor]:  # if the sea floor itself curves, its velocity is wrong, and curving says nothing
        plain[: floor + round(period)] = False
        plain[round(max(0.9 * start, 0)) :] = False  # there it is the first multiple, smeared
        start = min(start, int(np.argmax(plain)) if plain.any() else np.inf)
    return int(np.clip(start - _MARGIN * period, floor + period, gather.shape[1]))
