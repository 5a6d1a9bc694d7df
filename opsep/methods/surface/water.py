"""The depth of the water, from the first reflection and the period of the multiples, and what it predicts."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from opsep.errors import GeometryError
from opsep.errors.arguments import as_axis, positive
from opsep.gathers.band import measure_band
from opsep.gathers.inputs import as_samples, normalised
from opsep.gathers.sea_floor import sea_floor_onsets
from opsep.operators import NormalMoveout, TimeShift, WaterLayer
from opsep.operators.smoothing import local_mean

WATER_VELOCITY = 1500.0
"""The speed of sound in sea water, in metres a second, unless the user gives another."""

NEAR = 12  # of the nearest traces. Farther out, the moveout of water no longer lines reflections up


def sea_floor_time(gather: NDArray, distance: NDArray, dt: float, period: float, speed: float) -> float:
    """When the first strong reflection sets in at zero offset, in seconds. The wavelet's delay is part of it."""
    near = np.argsort(distance)[:NEAR]
    path = np.hypot(speed * dt * np.arange(gather.shape[1]), distance[near].min())
    return dt * float(sea_floor_onsets(path * near_stack(gather[near], distance[near], dt, speed), period))


def near_stack(gather: NDArray, distance: NDArray, dt: float, speed: float) -> NDArray:
    """The mean of some traces after NMO at the speed of water, in any unit."""
    nmo = NormalMoveout(gather.shape[1], distance, speed, dt=dt, max_stretch=1e3, dtype=gather.dtype)
    return (nmo @ normalised(gather, gather.dtype)).mean(axis=0)


def follow_sea_floor(section: NDArray, onset: float, period: float) -> NDArray:
    """When the sea floor sets in on each trace of a zero-offset `section`, if it usually does at `onset`, in samples.

    Its reflection on the trace that is nearest to that time is the pilot. From there it is followed to either side by
    cross-correlation, within half a period of the last trace's time.
    """
    first = sea_floor_onsets(section, period)
    start, t = int(np.argsort(first, kind="stable")[len(first) // 2]), np.arange(section.shape[1])
    pilot = section[start] * np.exp(-0.5 * ((t - first[start]) / period - 1) ** 2)
    length, finer, lags = fft.next_fast_len(2 * len(t)), 8, np.zeros(len(section))
    steps = np.arange(-(half := round(finer * period / 2)), half + 1)
    for side in (range(start, len(section)), range(start, -1, -1)):
        lag = 0
        for i in side:
            correlation = fft.irfft(fft.rfft(section[i], length) * fft.rfft(pilot, length).conj(), finer * length)
            lag += int(steps[correlation.take(lag + steps, mode="wrap").argmax()]) * bool(section[i].any())
            lags[i] = lag / finer
    return onset + local_mean(lags, (1,))


def water_depth(gathers: NDArray, dt: float, dx: float, period: float, onset: float, speed: float) -> float:
    """In metres, for `gathers` (shot, offset, time) at even offsets, whose sea floor sets in at `onset` seconds.

    A multiple is its primary after another trip through the water, with the sign changed. So at the right depth the
    autocorrelation along that trip is most negative, whatever the wavelet's delay. Deeper than half the record there
    is no multiple to go by.
    """
    traces, samples = gathers.shape[1:]
    if 2.2 * onset > samples * dt:
        return speed * onset / 2
    kept = gathers[:: -(-len(gathers) // 4), :, : min(samples, round(4 * onset / dt + 30 * period))]
    shape = fft.next_fast_len(traces + 16) if traces > 1 else 1, fft.next_fast_len(2 * kept.shape[2], real=True)
    power = np.square(abs(fft.rfft2(normalised(kept, kept.dtype) * np.arange(kept.shape[2]), shape))).sum(axis=0)
    k, f = fft.fftfreq(shape[0], dx)[:, None], fft.rfftfreq(shape[1], dt) / speed
    level = local_mean(power, (1, shape[1] * dt / (onset + period * dt)))
    ripple = (power - level) / np.sqrt(level + 1e-3 * level.max() + 1e-300)
    steep = (abs(k) < 0.8 * f) & (level > 1e-3 * level.max())
    vertical = np.sqrt((f**2 - k**2)[steep])
    bins = np.bincount(np.rint(4 * vertical / f[1]).astype(int), ripple[steep], 1)
    times = np.arange(max(0.8 * onset - 2 * period * dt, period * dt), 1.1 * onset + 1.5 * period * dt, dt / 4)
    phases = np.outer(times, np.arange(len(bins)) * (2 * np.pi * speed * f[1] / 4))
    likely = np.exp(-0.5 * ((times - onset) / (1.5 * period * dt + 0.05 * onset)) ** 2)  # beds repeat themselves too
    return speed * float(times[np.argmin(likely * (np.cos(phases) @ bins))]) / 2


def over_sea_floor(gather: NDArray, depths: NDArray, usual: float, dt: float, dx: float, speed: float) -> NDArray:
    """−G d for one `gather` (offset, time), with these `depths` of water under its receivers.

    It is a split step: a phase shift for the `usual` depth, and a time shift for what differs from that.
    """
    flat = WaterLayer(gather.shape, usual, dt=dt, dx=dx, velocity=speed, dtype=gather.dtype) @ gather
    earlier = 2 * (usual - depths) / (speed * dt)
    return -(TimeShift(np.broadcast_to(earlier[:, None], gather.shape), dtype=gather.dtype) @ flat)


def predict_water_layer(
    data: ArrayLike, *, dt: float, offsets: ArrayLike, depth: float | None = None, water_speed: float = WATER_VELOCITY
) -> NDArray:
    """The multiples whose last bounce is in a flat layer of water: a noise model that needs no neighbouring shot.

    Parameters
    ----------
    data : array_like
        (offset, time) or (shot, offset, time), from time zero and without the direct wave.
    dt : float
        Seconds between samples.
    offsets : array_like
        Evenly spaced, in metres. The traces within the water's depth of a near gap are predicted poorly.
    depth : float, optional
        Of the water, in metres. By default it is found from the data.
    water_speed : float
        In metres a second.

    Returns
    -------
    ndarray
        ``−G d``, with G the `WaterLayer`. It has the data's wavelet, and lacks the sea floor's reflection coefficient.

    Examples
    --------
    >>> import opsep
    >>> shot = opsep.synthetics.layered_gather()
    >>> model = opsep.methods.predict_water_layer(shot.data, dt=shot.dt, offsets=shot.offsets)
    >>> opsep.synthetics.snr(shot.primaries, opsep.separate(shot.data, model).signal) > 14
    True
    """
    data, dt, offsets = as_samples(data, ndim=(2, 3)), positive(dt, "dt"), as_axis(offsets, "offsets")
    steps = np.diff(offsets)
    if len(offsets) != data.shape[-2] or not steps.any() or np.ptp(steps) > 0.2 * abs(steps.mean()):
        raise GeometryError(f"give one offset for each of the {data.shape[-2]} traces, in order and evenly spaced")
    if not data.any():
        return np.zeros_like(data)
    cube, dx = data.reshape(-1, *data.shape[-2:]), abs(float(steps.mean()))
    speed = positive(water_speed, "water_speed")
    if depth is None:
        period = 1 / measure_band(cube).dominant
        onset = sea_floor_time(cube[len(cube) // 2], abs(offsets), dt, period, speed)
        depth = water_depth(cube, dt, dx, period, onset, speed)
    return -(WaterLayer(data.shape, depth, dt=dt, dx=dx, velocity=speed, dtype=data.dtype) @ data)
