"""The checks that look at each part of a gather, since a hole hardly shows in figures for the whole of it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from opsep.errors import InputError
from opsep.errors.arguments import real_samples
from opsep.errors.region import Region
from opsep.errors.verdict import Check, graded
from opsep.gathers import measure_band
from opsep.gathers.inputs import peak
from opsep.methods.checks.cells import LENGTH, STEP, WIDTH, Cells
from opsep.methods.checks.events import lost_events
from opsep.methods.checks.gained import Gained
from opsep.methods.checks.quiet import quietness

_PANEL = 2**20  # samples that are looked at together, which bounds the memory. A larger gather is cut between traces
_PANELS = 16  # that are looked at, evenly spread through the data, which bounds the time
_FEWEST = (2 * WIDTH, 4 * LENGTH)  # traces and periods: a smaller gather has no room for a region and its surroundings
_SPECTRA = 8  # traces that give the dominant period
_SHORTEST = 3  # samples in a period, below which the upper half of the band would pass the Nyquist frequency

# Each check's name, measure, limit in dB and advice. A third and a quarter of the amplitude are plain in a picture.
_CHECKS = (
    (
        "deepest hole in the output (dB)",
        quietness,
        10.0,
        "the output is far quieter in one region than the record around it, so signal may have gone with the noise: "
        "look for reflections in the noise there, and narrow what counts as noise",
    ),
    (
        "events lost in one region, over what is left (dB)",
        lost_events,
        12.0,
        "events that are kept on other traces are in the noise in one region: if they are signal, narrow what counts "
        "as noise, and if they are noise, it was removed only there",
    ),
)


def check_regions(
    data: ArrayLike, signal: ArrayLike, *, dt: float | None = None, t0: float = 0.0, among: ArrayLike | None = None
) -> list[Check]:
    """Whether the `signal` that is left of some `data` has a hole, or lacks events in one region that it has elsewhere.

    Parameters
    ----------
    data, signal : array_like
        Of one shape: (trace, time) or (shot, trace, time), with the traces in their order along the spread.
        Of a large array, 16 evenly spread shots, or parts of a million samples, are looked at.
    dt, t0 : float, optional
        The sample interval and the time of the first sample, in seconds. They serve only to name a region's times.
    among : array_like of bool, optional
        The traces that were processed, if not all. It has the shape of the data without their last axis.

    Returns
    -------
    list of Check
        One for holes and one for lost events. Each that is not "ok" has the `Check.region` that is worst. The list is
        empty for gathers of under 16 traces or 16 periods, and for an output of zeros.

    Examples
    --------
    >>> import numpy as np, opsep
    >>> data = opsep.synthetics.marine_shot(seed=0).primaries
    >>> signal = data.copy()
    >>> signal[30:60, 300:450] = 0
    >>> [check.verdict for check in opsep.methods.check_regions(data, signal, dt=0.004)]
    ['warning', 'warning']
    """
    data, signal = np.atleast_2d(data), np.atleast_2d(signal)
    real_samples(data, "data")
    real_samples(signal, "signal")
    judged = np.ones(data.shape[:-1], bool) if among is None else np.atleast_1d(among).astype(bool)
    if signal.shape != data.shape or judged.shape != data.shape[:-1]:
        raise InputError(
            f"the data have shape {data.shape}, so the signal must too, and among must have {data.shape[:-1]}: "
            f"they have {signal.shape} and {judged.shape}"
        )
    if dt is not None and not 0 < dt < np.inf:
        raise InputError(f"dt must be a number of seconds above zero, not {dt}")
    worst: dict[str, Check] = {}
    for shot, rows in _panels(judged, data.shape[-1]):
        traces = rows if among is not None else slice(rows[0], rows[-1] + 1)  # a slice makes no copy
        index: Any = (*np.unravel_index(shot, data.shape[:-2]), traces) if data.ndim > 2 else traces
        d, s = _normalised(data[index], signal[index])
        if not s.any() or d.shape[1] < _FEWEST[1] * (period := _period(s)):
            continue
        cells = Cells.of(d, s, period)
        for name, measure, limit, advice in _CHECKS:
            sized, each = measure(cells)
            check = graded(name, 10 * np.log10(max(sized.max(), 1)), (limit, np.inf), advice)
            if name in worst and check.figure <= worst[name].figure:
                continue
            if check.verdict != "ok":
                (first, last), samples = _extent(sized, each > 10 ** (limit / 20), period)
                times = None if dt is None else (float(t0 + dt * samples[0]), float(t0 + dt * samples[1]))
                check = check.at(
                    Region((int(rows[first]), int(rows[last])), samples, times, shot if data.ndim > 2 else None)
                )
            worst[name] = check
    return list(worst.values())


def _panels(judged: NDArray, samples: int) -> Iterator[tuple[int, NDArray]]:
    """The number of a shot and some of its traces, for each part of the data that is to be looked at."""
    shots = judged.reshape(-1, judged.shape[-1]) if judged.size and samples else np.zeros((0, 0), bool)
    counts, widest = shots.sum(axis=1), max(_PANEL // max(samples, 1), 2 * _FEWEST[0])
    parts = np.where(counts >= _FEWEST[0], -(-counts // widest), 0)
    ends = parts.cumsum()
    for panel in np.linspace(0, parts.sum() - 1, min(parts.sum(), _PANELS)).round().astype(int):
        shot = int(np.searchsorted(ends, panel, side="right"))
        yield shot, np.array_split(np.flatnonzero(shots[shot]), parts[shot])[panel - ends[shot]]


def _normalised(data: NDArray, signal: NDArray) -> tuple[NDArray, NDArray]:
    """Both as float32 of at most 1, with zeros where either is not finite."""
    unit = float(np.max([peak(data), peak(signal)]))
    if not np.isfinite(unit):
        finite = np.isfinite(data) & np.isfinite(signal)
        return _normalised(np.where(finite, data, 0), np.where(finite, signal, 0))
    return (data / unit).astype(np.float32, copy=False), (signal / unit).astype(np.float32, copy=False)


def _period(signal: NDArray) -> int:
    """The dominant period of the output under a gain, in samples. That of the data may be the ground roll's."""
    live = np.flatnonzero(signal.any(axis=1))
    traces = signal[live[:: -(-len(live) // _SPECTRA)]]
    gained = Gained.of(traces - traces.mean(axis=1, keepdims=True), traces)
    return max(round(1 / measure_band(gained.gain * gained.data).dominant), _SHORTEST)


def _extent(sized: NDArray, affected: NDArray, period: int) -> tuple[tuple[int, int], tuple[int, int]]:
    """The first and last trace and sample of the `affected` cells that join the one where `sized` is greatest."""
    centre = np.unravel_index(sized.argmax(), sized.shape)
    affected[centre] = True
    labels = ndimage.label(affected, np.ones((3, 3)))[0]
    across, along = ndimage.find_objects((labels == labels[centre]).astype(int))[0]
    traces = STEP * across.start, STEP * (across.stop - 1) + WIDTH - 1
    return traces, (period * along.start, period * (along.stop - 1 + LENGTH) - 1)
