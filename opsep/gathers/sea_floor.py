"""Picking the sea floor, which is the first strong reflection of a marine trace."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from opsep.operators.smoothing import local_mean

_LOUD = 0.06  # of the loudest event's power, under a gain: the sea floor is seldom fainter
_NEIGHBOURS = 7  # traces whose median pick is taken, which outvotes three wrong ones in a row
_CENTRING = 3  # moves of a window onto a wavelet's centre. Each at least halves the distance that is left
_SMOOTHING = 2.0  # traces over which the picks are averaged, against the jitter that noise gives them


def sea_floor_onsets(traces: NDArray, period: float) -> NDArray:
    """The sample at which the first strong event of each trace sets in. `period` is the wavelet's, in samples."""
    power = local_mean(np.square(traces), (*[0] * (traces.ndim - 1), period / 4))
    return np.argmax(power >= _LOUD * power.max(axis=-1, keepdims=True), axis=-1)


def track_sea_floor(d: NDArray, times: NDArray, period: float) -> NDArray:
    """When the first strong event sets in on each trace of `d` (shot, trace, time), with samples at these `times`.

    Times and the wavelet's `period` are in samples. Each trace is picked for itself, so a gap or a step in the sea
    floor does not mislead those beyond it. An onset moves with the event's strength, so the differences between traces
    are taken from the centre of its energy. Dead traces take their neighbours' times.
    """
    alive = np.asarray(d.any(axis=-1))
    picks = times[sea_floor_onsets(d, period)]
    floor = np.full(picks.shape, np.median(picks[alive]) if alive.any() else times[0])
    for shot in np.flatnonzero(alive.any(axis=1)):
        live = np.flatnonzero(alive[shot])
        onsets = ndimage.median_filter(picks[shot, live], _NEIGHBOURS, mode="nearest")
        centres = _centres(d[shot, live], onsets + period / 2 - times[0], period / 2)
        floor[shot] = np.interp(np.arange(d.shape[1]), live, centres - np.median(centres - onsets))
    return local_mean(floor, (0, _SMOOTHING))


def _centres(traces: NDArray, near: NDArray, width: float) -> NDArray:
    """The centre of each trace's energy under a Gaussian of this `width`, which moves there from `near`."""
    half = round(6 * width) + 1  # the Gaussian stays within these samples as it moves
    t = np.rint(near).astype(int)[:, None] + np.arange(-half, half + 1)
    power = np.square(np.take_along_axis(traces, t % traces.shape[1], axis=1)) * ((t >= 0) & (t < traces.shape[1]))
    for _ in range(_CENTRING):
        apart = t - near[:, None]
        energy = power * np.exp(-0.5 * np.square(apart / width))
        near = near + (energy * apart).sum(axis=1) / (energy.sum(axis=1) + 1e-300)
    return near
