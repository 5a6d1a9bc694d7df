"""The surface waves' speeds and band, from where their energy lies in time and offset.

Energy, unlike phase, is not aliased by wide groups, and needs no regular spread.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, ndimage

from opsep.errors import GeometryError, InputError
from opsep.errors.arguments import as_axis, positive
from opsep.gathers.inputs import as_samples, peak
from opsep.methods.ground_roll.first_breaks import first_breaks, speed_limit

_SLOWEST = 80.0  # m/s: the group speed in the softest ground
_STEP = 1.065  # from one speed to the next, which moves an arrival at a second by about a period
_FREQUENCIES = np.geomspace(3.0, 70.0, 19)  # Hz, a quarter of an octave apart
_WIDTH = 0.3  # of its frequency: the standard deviation of each band-pass filter
_DELAYS = np.array([0.0, 0.06, 0.12, 0.18])  # seconds by which a source's energy may lag its time zero
_STANDS_OUT = 3.5  # times the usual power, on the median trace. Along some line, reflections alone reach about three
_APART = 1.5  # times the power along some faster line
_FEWEST = 8  # traces on which an arrival must lie within the record


class SurfaceWaves(NamedTuple):
    """What `measure_surface_waves` found.

    Attributes
    ----------
    speeds : (float, float)
        The least and the greatest group speed of their strongest mode, in m/s.
    band : (float, float)
        The frequencies between which they have a tenth of their greatest power or more, in hertz.
    dominant : float
        The median frequency of their energy.
    """

    speeds: tuple[float, float]
    band: tuple[float, float]
    dominant: float


def measure_surface_waves(gather: ArrayLike, *, dt: float, offsets: ArrayLike, t0: float = 0.0) -> SurfaceWaves | None:
    """Find slow energy that travels straight from the source, by a group-velocity analysis at each frequency.

    Parameters
    ----------
    gather : array_like
        (trace, time), in any order.
    dt, t0 : float
        The sample interval and the time of the first sample, in seconds.
    offsets : array_like
        The distance of each trace from the source, in metres and of either sign.

    Returns
    -------
    SurfaceWaves or None
        None if nothing slow stands out.

    Examples
    --------
    >>> import opsep
    >>> shot = opsep.synthetics.land_shot()
    >>> waves = opsep.methods.measure_surface_waves(shot.data, dt=shot.dt, offsets=shot.positions)
    >>> 250 < waves.speeds[0] < 500, 7 < waves.dominant < 13
    (True, True)
    """
    gather, dt = as_samples(gather, "gather", ndim=(2,)), positive(dt, "dt")
    distance = as_distances(offsets, len(gather))
    live, frequencies = gather.any(axis=1), _FREQUENCIES[_FREQUENCIES * dt < 0.3]
    if live.sum() < _FEWEST or not frequencies.size:
        return None
    order = np.flatnonzero(live)[np.argsort(distance[live], kind="stable")]
    d, distance = gather[order] / peak(gather), distance[order]
    first = t0 + first_breaks(d, dt)
    speeds = _SLOWEST * _STEP ** np.arange(np.log(speed_limit(distance, first) / _SLOWEST) / np.log(_STEP) + 1)
    times = distance / speeds[:, None, None] + _DELAYS[:, None] - t0

    length = fft.next_fast_len(round(1.25 * d.shape[1]))
    spectra, f, found = fft.rfft(d, length), fft.rfftfreq(length, dt), []
    for centre in frequencies:
        count = min(max(np.count_nonzero(f < 2.2 * centre), 8), len(f))
        passed = spectra[:, :count] * np.exp(-0.5 * ((f[:count] / centre - 1) / _WIDTH) ** 2).astype(d.dtype)
        envelope = abs(fft.ifft(passed, norm="forward"))[:, : max(count * d.shape[1] // length, 1)]
        step = length * dt / count
        reached = t0 + step * np.arange(envelope.shape[1]) >= first[:, None]
        line, excess = _clearest_line(np.square(envelope), reached, np.rint(times / step).astype(int), distance)
        found.append((speeds[line], excess / centre))
    speed, energy = np.transpose(found)
    if not energy.any():
        return None
    total, strong = np.cumsum(energy), energy > 0.1 * energy.max()
    low, high = frequencies[strong][[0, -1]].tolist()
    dominant = float(np.interp(total[-1] / 2, total - energy / 2, frequencies))
    return SurfaceWaves((float(speed[strong].min()), float(speed[strong].max())), (low, high), dominant)


def as_distances(offsets: ArrayLike, traces: int) -> NDArray:
    """The magnitudes of the `offsets`, of which there must be one for each trace."""
    distances = abs(as_axis(offsets, "offsets"))
    if len(distances) != traces:
        raise InputError(f"there are {len(distances)} offsets and {traces} traces: give one offset for each trace")
    if not distances.any():
        raise GeometryError("every offset is zero, so no speed can be measured: give the true ones, or leave them out")
    return distances


def _clearest_line(power: NDArray, reached: NDArray, samples: NDArray, distance: NDArray) -> tuple[int, float]:
    """Of lines through `samples` (speed, delay, trace): the clearest one's speed, and its power beyond the usual.

    That power is corrected for cylindrical spreading. It is zero if no line stands out.
    """
    power = ndimage.gaussian_filter1d(power, 1.5, axis=1)
    # A reflection is as strong on the other traces that first breaks have reached, and a noisy trace at other times.
    across = np.ma.median(np.ma.array(power, mask=~reached & (reached.sum(axis=0) >= _FEWEST)), axis=0).filled(0)
    usual = np.maximum(across, np.median(power, axis=1, keepdims=True)) + 1e-6 * power.mean() + 1e-30
    inside, on_line = (
        (samples >= 0) & (samples < power.shape[1]),
        (np.arange(len(power)), samples.clip(0, power.shape[1] - 1)),
    )
    ratios, counts = (power / usual)[on_line], inside.sum(axis=2)
    scores = (inside * np.log1p(np.minimum(ratios, 100))).sum(axis=2) / np.maximum(counts, 1) * (counts >= _FEWEST)
    by_speed = scores.max(axis=1)
    # Surface waves are parted from faster events by a quieter stretch. First breaks and early reflections are not.
    quietest_faster = np.minimum.accumulate(by_speed[::-1])[::-1]
    peaks = by_speed * (by_speed - quietest_faster > np.log(_APART))
    best = (speed := int(peaks.argmax())), int(scores[speed].argmax())
    if not peaks.any() or np.median(ratios[best][inside[best]]) < _STANDS_OUT:
        return speed, 0.0
    return speed, float(np.mean((np.maximum(power - usual, 0)[on_line][best] * distance)[inside[best]]))
