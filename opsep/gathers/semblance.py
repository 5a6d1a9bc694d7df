"""The velocity spectrum of a midpoint gather, by which stacking velocities are picked and checked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from opsep.errors import GeometryError, InputError
from opsep.errors.arguments import as_axis, at_least_one, positive
from opsep.gathers.band import measure_band
from opsep.gathers.editing import without_faint_mutes
from opsep.gathers.inputs import as_samples, live_samples, peak
from opsep.resources.memory import require_memory

USUAL_RANGE = (1200.0, 5000.0)
"""In m/s: from a fifth below the speed of water, to above the stacking velocities of nearly all sediments."""

MIN_FOLD = 4
"""Live traces. Noise has a semblance of one over their number, so with fewer it would look like a reflection."""

_STEP = 0.25  # periods by which the farthest trace moves between velocities, so that no peak falls between two
_COUNTS = (100, 200)  # of velocities: fewer would look coarse, and more would be too close to tell apart
_SILENCE = 1e-6  # of the peak amplitude: ten times the rounding of float32, which is as coherent as what was rounded
_AT_ONCE = 2**18  # samples of the flattened panels, which then stay in the processor's cache


@dataclass(frozen=True, eq=False)
class VelocitySpectrum:
    """What `velocity_spectrum` measured.

    Attributes
    ----------
    semblance : ndarray
        (velocity, time), from 0 to 1, in the gather's precision.
    velocities : ndarray
        In m/s, increasing.
    times : ndarray
        At zero offset, in seconds: those of the gather's samples.
    fold : ndarray of int
        (velocity, time): the traces that were live on each hyperbola. Where there were too few, it is zero, and so
        is the semblance.
    window : float
        The length of the window in time, in seconds.
    """

    semblance: NDArray
    velocities: NDArray
    times: NDArray
    fold: NDArray
    window: float


def velocity_spectrum(
    gather: ArrayLike,
    *,
    dt: float,
    offsets: ArrayLike,
    t0: float = 0.0,
    velocity_range: tuple[float, float] | None = None,
    velocities: ArrayLike | None = None,
    window: float | None = None,
    max_stretch: float | None = 0.5,
    min_fold: int = MIN_FOLD,
) -> VelocitySpectrum:
    r"""The semblance of a midpoint gather along hyperbolas, by stacking velocity and zero-offset time.

    Primaries are peaks along a trend that usually speeds up with time, and multiples are peaks on its slow side.
    Nothing is picked. `opsep.plot.semblance` draws the spectrum with your picks.

    Parameters
    ----------
    gather : array_like
        (trace, time), without normal moveout corrected. Mutes and dead traces are not counted.
    dt, t0 : float
        The sample interval and the time of the first sample, in seconds.
    offsets : array_like
        In metres, in any order, at any spacing and of either sign.
    velocity_range : (float, float), optional
        The slowest and the fastest velocity, in m/s: by default 1,200 and 5,000. Between them, 100 to 200 velocities
        are evenly spaced in slowness, as closely as the offsets and the dominant period call for.
    velocities : array_like, optional
        Instead of a range, the very velocities to try, in increasing order.
    window : float, optional
        The length of the window in time, in seconds, which is rounded to an odd number of samples. By default it is
        one dominant period.
    max_stretch : float or None
        Samples that normal moveout would stretch by more than this fraction are not counted. None counts them all.
    min_fold : int
        Where fewer traces are live, the semblance is zero. One trace alone would always give 1.

    Returns
    -------
    VelocitySpectrum

    Notes
    -----
    With :math:`y` the gather after `opsep.operators.VelocityScan`, and :math:`N` the number of its traces that are
    live, the semblance of Neidell and Taner (1971) is

    .. math:: S(v, \tau) = \frac{\sum_w \left(\sum_h y\right)^2}{\sum_w N \sum_h y^2}

    where :math:`w` runs over the window around :math:`\tau`. It is 1 if the traces are equal, and about
    :math:`1 / N` for noise. It does not show amplitude: a faint event that is alone at its time is a full peak.

    References
    ----------
    Neidell, N. S., and M. T. Taner, 1971, Semblance and other coherency measures for multichannel data:
    Geophysics, 36, 482-497.

    Examples
    --------
    >>> import numpy as np, opsep
    >>> offsets, t = np.linspace(100, 1500, 29), 0.004 * np.arange(400)
    >>> lag = t - np.hypot(0.8, offsets / 2000)[:, None]
    >>> gather = np.exp(-((60 * lag) ** 2)) * np.cos(150 * lag)
    >>> spectrum = opsep.velocity_spectrum(gather, dt=0.004, offsets=offsets, velocities=range(1500, 3000, 50))
    >>> float(spectrum.velocities[spectrum.semblance[:, 200].argmax()])
    2000.0
    """
    from opsep.operators import VelocityScan  # pylops is slow to import, and most uses of this package need none

    gather, dt = as_samples(gather, "gather", ndim=(2,)), positive(dt, "dt")
    offsets, samples = _checked_offsets(offsets, len(gather)), gather.shape[1]
    at_least_one(min_fold, "min_fold")
    if len(start := as_axis(t0, "t0")) != 1:
        raise InputError(f"t0 must be one time in seconds, not {len(start)}")
    d = without_faint_mutes(gather / peak(gather))
    period = 1 / measure_band(d, dt).dominant
    if window is not None and positive(window, "window") > samples * dt:
        raise InputError(f"the window of {window:g} s is longer than the traces, of {samples * dt:g} s")
    length = 2 * int((period if window is None else window) / dt / 2) + 1
    trials = _trial_velocities(velocity_range, velocities, abs(offsets).max(), period)
    require_memory(60 * len(trials) * samples, f"a spectrum of {len(trials):,} velocities", "give fewer")

    M = live_samples(d).astype(d.dtype)
    stack, energy = np.zeros((2, len(trials), samples))
    fold, step = np.zeros(stack.shape, np.int32), max(_AT_ONCE // d.size, 1)
    for first in range(0, len(trials), step):
        some = slice(first, first + step)
        scan = VelocityScan(samples, offsets, trials[some], dt=dt, t0=t0, max_stretch=max_stretch, dtype=d.dtype)
        live = scan @ M > 0.5  # the mutes move with the traces
        flat = live * (scan @ d)
        stack[some], energy[some] = flat.sum(axis=1), np.einsum("vht,vht->vt", flat, flat)
        fold[some] = live.sum(axis=1, dtype=np.int32)
    fold[fold < min_fold] = 0
    semblance = _semblance(stack, energy, fold, length).astype(d.dtype)
    return VelocitySpectrum(semblance, trials, start + dt * np.arange(samples), fold, length * dt)


def _semblance(stack: NDArray, energy: NDArray, fold: NDArray, length: int) -> NDArray:
    """From the sums over each hyperbola of the samples and of their squares, in a window of `length` samples."""
    # Each window is summed afresh. A running sum would carry the rounding of strong events into the weak ones below.
    coherent, total = (
        ndimage.convolve1d(power, np.ones(length), axis=1, mode="constant")
        for power in ((fold > 0) * np.square(stack), fold * energy)
    )
    silence = length * np.square(_SILENCE * fold)
    return np.divide(coherent, np.maximum(total, silence), out=np.zeros_like(total), where=fold > 0).clip(max=1)


def _checked_offsets(offsets: ArrayLike, traces: int) -> NDArray:
    offsets = as_axis(offsets, "offsets")
    if len(offsets) != traces:
        raise InputError(f"there are {len(offsets)} offsets and {traces} traces: give one offset for each trace")
    if not np.ptp(abs(offsets)):
        raise GeometryError(
            f"every trace is at an offset of {abs(offsets[0]):g} m, so there is no moveout to measure: "
            "give a midpoint gather with its offsets"
        )
    return offsets


def _trial_velocities(
    limits: tuple[float, float] | None, given: ArrayLike | None, farthest: float, period: float
) -> NDArray:
    """Those that were `given`, or else even steps in slowness, each of which changes the moveout about as much."""
    if given is not None:
        if limits is not None:
            raise InputError("give either velocity_range or velocities, not both")
        velocities = as_axis(given, "velocities")
        if velocities[0] <= 0 or (np.diff(velocities) <= 0).any():
            raise InputError("velocities must be above zero, in m/s, and in increasing order")
        return velocities
    ends = as_axis(USUAL_RANGE if limits is None else limits, "velocity_range")
    if len(ends) != 2 or not 0 < ends[0] < ends[1]:
        raise InputError(f"velocity_range must be a slower and then a faster velocity in m/s, above zero, not {limits}")
    moveout = farthest * (1 / ends[0] - 1 / ends[1])
    count = int(np.clip(moveout / (_STEP * period) + 1, *_COUNTS))
    velocities = 1 / np.linspace(1 / ends[0], 1 / ends[1], count)
    velocities[[0, -1]] = ends
    return velocities
