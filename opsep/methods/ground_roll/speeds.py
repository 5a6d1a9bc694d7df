"""The surface waves' speeds and band, from where their energy lies in time and offset.

Energy, unlike phase, is not aliased by wide groups, and needs no regular spread.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from opsep.errors import GeometryError, InputError
from opsep.errors.arguments import as_axis, positive
from opsep.gathers.inputs import as_samples, peak
from opsep.gathers.sampling import in_samples, low_pass
from opsep.methods.ground_roll.band import dominant_under_a_gain
from opsep.methods.ground_roll.first_breaks import P_OVER_RAYLEIGH, FirstBreaks, pick_first_breaks, some_live_traces
from opsep.operators.smoothing import local_mean

_STEP = 1.065  # from one speed to the next, which moves an arrival that is 15 periods late by one
_OCTAVES = np.arange(-3, 1.6, 0.25)  # about the gather's dominant frequency: where ground roll is sought
_CYCLES = 5  # that the record must hold of a frequency
_HIGHEST = 0.3  # cycles a sample, so that a band lies under the Nyquist frequency
_WIDTH = 0.3  # of its frequency: the standard deviation of each band-pass filter
_DELAYS = np.array([0.0, 0.75, 1.5, 2.25])  # dominant periods by which a source's energy may lag its time zero
_STANDS_OUT = 3.5  # times the usual power, on the median trace. Along some line, reflections alone reach about three
_APART = 1.5  # times the power along some faster line
_SOFTEST = 25.0  # the first breaks' speed over the group speed of ground roll, in wet clay over rock
_NEGLIGIBLE = 0.03  # of the record's power at the same place: a band that has less holds only some event's tail
_BANDS = 2  # in which it must stand out. They overlap so much that a wave shows in more than one
_BELOW = 0.7  # of the reflections' dominant frequency: a band there or lower has little above that frequency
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
    return find_surface_waves(gather, dt, [distance], t0)[0]


def find_surface_waves(
    gather: NDArray, dt: float, geometries: list[NDArray], t0: float
) -> tuple[SurfaceWaves | None, NDArray]:
    """The surface waves, and that set of distances among the `geometries` over which they have most energy.

    From here on times are in samples, so that not even a rounding depends on their unit.
    """
    live = some_live_traces(gather)
    if len(live) < _FEWEST:
        return None, geometries[0]
    order = live[np.argsort(geometries[0][live], kind="stable")]
    d, start = gather[order] / peak(gather), in_samples(t0, dt)
    first = pick_first_breaks(d, start)
    frequencies = 2**_OCTAVES / first.period
    frequencies = frequencies[(frequencies < _HIGHEST) & (frequencies * d.shape[1] > _CYCLES)]
    envelopes = list(_envelopes(d, frequencies, first.times - start))
    found = [_scan(envelopes, distance[order], first, start, d.shape[1]) for distance in geometries]
    best = int(np.argmax([energy.sum() for _, energy in found]))
    speed, energy = found[best]
    if np.count_nonzero(energy) < _BANDS:
        return None, geometries[0]
    total, strong = np.cumsum(energy), energy > 0.1 * energy.max()
    low, high = (frequencies[strong][[0, -1]] / dt).tolist()
    slowest, fastest = (np.sort(speed[strong])[[0, -1]] / dt).tolist()
    dominant = float(np.interp(total[-1] / 2, total - energy / 2, frequencies)) / dt
    return SurfaceWaves((slowest, fastest), (low, high), dominant), geometries[best]


def as_distances(offsets: ArrayLike, traces: int) -> NDArray:
    """The magnitudes of the `offsets`, of which there must be one for each trace."""
    distances = abs(as_axis(offsets, "offsets"))
    if len(distances) != traces:
        raise InputError(f"there are {len(distances)} offsets and {traces} traces: give one offset for each trace")
    if not distances.any():
        raise GeometryError("every offset is zero, so no speed can be measured: give the true ones, or leave them out")
    return distances


class _Envelope(NamedTuple):
    """The `power` (trace, time) in one band, every `step` samples, and its `usual` size without ground roll."""

    frequency: float
    step: float
    power: NDArray
    usual: NDArray


def _envelopes(d: NDArray, frequencies: NDArray, first: NDArray) -> Iterator[_Envelope]:
    """For each of the `frequencies`. The `first` breaks count from the first sample."""
    length = fft.next_fast_len(round(1.25 * d.shape[1]))
    spectra, f = fft.rfft(d, length, norm="forward"), fft.rfftfreq(length)
    of_signal = dominant_under_a_gain(d)
    whole, high = (np.square(a).cumsum(axis=1, dtype=float) for a in (d, d - low_pass(d, of_signal, order=8)))
    for centre in frequencies:
        count = min(max(np.count_nonzero(f < 2.2 * centre), 8), len(f))
        passed = spectra[:, :count] * np.exp(-0.5 * ((f[:count] / centre - 1) / _WIDTH) ** 2).astype(d.dtype)
        envelope = abs(fft.ifft(passed, norm="forward"))[:, : max(count * d.shape[1] // length, 1)]
        power, step = 2 * local_mean(np.square(envelope), (0, 1.5)), length / count
        times = step * np.arange(power.shape[1])
        reached = times >= first[:, None]
        reached |= reached.sum(axis=0) < _FEWEST

        # A reflection is as strong on the other traces that first breaks have reached.
        ranked = np.sort(np.where(reached, power, np.inf), axis=0)
        of_reflections = ranked[reached.sum(axis=0) // 2, np.arange(len(times))]
        # It has high frequencies too. Those tell it from ground roll that reaches all traces at about the same time.
        if centre < _BELOW * of_signal:
            above = _mean_about(high, times, 3 * step)
            of_reflections = np.minimum(of_reflections, above * np.median((power / above)[reached]))
        of_trace = np.median(power, axis=1, keepdims=True)  # a noisy trace is as strong at other times
        negligible = _NEGLIGIBLE * _mean_about(whole, times, 3 * step) + 1e-6 * power.mean()
        yield _Envelope(centre, step, power, np.maximum(np.maximum(of_reflections, of_trace), negligible))


def _mean_about(sums: NDArray, samples: NDArray, reach: float) -> NDArray:
    """From cumulative `sums` along time, the mean within `reach` of each of the `samples`. It is never zero."""
    start, end = (np.rint(samples + side).astype(int).clip(0, sums.shape[1] - 1) for side in (-reach, reach))
    return (sums[:, end] - sums[:, start]) / np.maximum(end - start, 1) + 1e-30


def _scan(
    envelopes: list[_Envelope], distances: NDArray, first: FirstBreaks, t0: float, duration: float
) -> tuple[NDArray, NDArray]:
    """In each band, the speed of the clearest line from the source and its energy beyond the usual, or zero."""
    fastest = first.greatest_speed(distances) / P_OVER_RAYLEIGH
    in_record = np.sort(distances)[:_FEWEST][-1] / max(t0 + duration, duration)
    slowest = max(in_record, first.mean_speed(distances) / _SOFTEST)
    if not envelopes or not 0 < slowest < fastest:
        return np.zeros(1), np.zeros(1)
    speeds = slowest * _STEP ** np.arange(np.log(fastest / slowest) / np.log(_STEP) + 1)
    times = distances / speeds[:, None, None] + first.period * _DELAYS[:, None] - t0
    lines, energies = zip(*(_clearest_line(envelope, times, distances) for envelope in envelopes), strict=True)
    return speeds[list(lines)], np.array(energies)


def _clearest_line(envelope: _Envelope, times: NDArray, distances: NDArray) -> tuple[int, float]:
    """Of lines through `times` (speed, delay, trace): the clearest one's speed, and its energy beyond the usual.

    That energy is corrected for cylindrical spreading. It is zero if no line stands out.
    """
    frequency, step, power, usual = envelope
    samples = np.rint(times / step).astype(int)
    inside = (samples >= 0) & (samples < power.shape[1])
    on_line = np.arange(len(power)), samples.clip(0, power.shape[1] - 1)
    ratios, counts = (power / usual)[on_line], inside.sum(axis=2)
    scores = (inside * np.log1p(np.minimum(ratios, 100))).sum(axis=2) / np.maximum(counts, 1) * (counts >= _FEWEST)
    by_speed = scores.max(axis=1)
    # Surface waves are parted from faster events by a quieter stretch. First breaks and early reflections are not.
    quietest_faster = np.minimum.accumulate(by_speed[::-1])[::-1]
    peaks = by_speed * (by_speed - quietest_faster > np.log(_APART))
    best = (speed := int(peaks.argmax())), int(scores[speed].argmax())
    if not peaks.any() or np.median(ratios[best][inside[best]]) < _STANDS_OUT:
        return speed, 0.0
    excess = np.maximum(power - usual, 0)[on_line[0], on_line[1][best]] * distances / distances.mean()
    return speed, float(np.mean(excess[inside[best]])) / frequency
