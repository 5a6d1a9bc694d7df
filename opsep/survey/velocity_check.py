"""Whether a file's offsets and some velocities are in the units that they were taken for, as far as the traces show.

It runs before every command that takes velocities. So it has its own rough gain and NMO in plain NumPy: `AGCWeight` and
`velocity_spectrum` would make the command import pylops, which otherwise only its workers need.
"""

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError
from opsep.errors.warning import about, warn
from opsep.io import Headers
from opsep.io.units import FOOT
from opsep.resources.memory import require_memory
from opsep.survey.gathers import Gathers
from opsep.survey.moveout import Velocity, speeds_for

_GATHERS, _TRACES = 3, 64  # that are looked at, and of each: few enough to take no time
_COPIES = 8  # of those traces, as float64, that are in memory at once
_EARLY = 0.1  # of the record: the time at which moveout is measured, as few reflections come before it
_NEXT_TO_NONE = 0.1  # samples of moveout there, at the farthest offset
_STRETCH = 1.5  # traces are muted where NMO would lengthen a wavelet by this factor, which leaves out the first breaks
_GAIN_WINDOW = 0.1  # of the record: several wavelets, so that the gain leaves their shape
_FAINT = 1e-3  # of the greatest power in a window: the gain raises nothing weaker, such as the tails of a synthetic
_CLEARLY = 3  # times the semblance: picks that are only rough lose less than this to any unit
_LEAST_SEMBLANCE = 0.02  # with less, no unit has flattened anything. Recorded gathers give 0.02 to 0.25
_BY_CHANCE = 0.3  # over the fold: three standard deviations of the semblance of noise, some 200 wavelengths long
_IN_FEET = "the offsets may be in feet (--length-unit ft)"
_CAUSES = {  # by the factor on the offsets that would make up for them
    FOOT: f"{_IN_FEET}, or the velocities too slow",
    1 / FOOT: "the velocities may be in ft/s (--velocity-unit ft/s), or the gathers may have had NMO already",
}


def check_moveout(gathers: Gathers, velocity: Velocity, *, flattened: bool = False) -> None:
    """Warn if the moveout is next to none or absurd, or if the traces would stack far better in feet or in metres.

    Traces that are `flattened` already show nothing of it.
    """
    # The largest gather of each part of the line.
    parts = np.array_split(np.arange(len(gathers)), min(_GATHERS, len(gathers)))
    looks = [_look_at(gathers, int(part[gathers.sizes[part].argmax()]), velocity, flattened) for part in parts]
    doubts = [doubt for doubt in looks if doubt]
    if 2 * len(doubts) > sum(doubt is not None for doubt in looks):
        warn(about(gathers.file.path.name, doubts[0]))


def _look_at(gathers: Gathers, gather: int, velocity: Velocity, flattened: bool) -> str | None:
    """The doubt that a gather raises; empty if it raises none, and None if it cannot tell."""
    file = gathers.file
    headers = _alike(file.headers(gathers.rows(gather)).live_or_all())
    try:
        offsets = abs(headers.offsets)
    except GeometryError:  # the command says so, if it needs them
        return None
    if not (file.dt and offsets.any() and file.shape[1] > 1):
        return None
    dt, t0 = float(headers.intervals[0]), float(headers.delays[0])
    times = t0 + dt * np.arange(file.shape[1])
    speeds = np.broadcast_to(speeds_for(velocity, headers, len(times), dt, t0), times.shape)
    early = round(_EARLY * len(times))
    with_what = f"offsets of {offsets.min():.4g} to {offsets.max():.4g} m and a velocity of {speeds[early]:,.0f} m/s"
    moveout = np.hypot(times[early], offsets.max() / speeds[early]) - abs(times[early])
    if moveout < _NEXT_TO_NONE * dt:
        return f"{with_what} give next to no moveout: if the offsets are in kilometres, pass --length-unit km"
    if np.hypot(times, np.median(offsets) / speeds).min() > times[-1]:
        return (
            f"{with_what} give a moveout that leaves the record, which ends at {times[-1]:.4g} s, on most traces: "
            f"{_IN_FEET}, or the velocities in another unit"
        )
    if flattened or len(np.unique(offsets)) < 3:
        return None
    some = np.argsort(offsets)[:: -(-len(offsets) // _TRACES)]
    require_memory(_COPIES * 8 * len(some) * len(times), f"a look at {gathers.name(gather)}", "cut the traces shorter")
    traces = _balanced(np.nan_to_num(file.read(headers.rows[some]).astype(float), posinf=0, neginf=0))
    semblances = {scale: _semblance(traces, scale * offsets[some], times, speeds) for scale in (1, *_CAUSES)}
    best = max(_CAUSES, key=semblances.__getitem__)
    if semblances[best] < max(_CLEARLY * semblances[1], _LEAST_SEMBLANCE + _BY_CHANCE / len(some)):
        return ""
    return f"the gathers stack far better with {best:.3g} times their offsets than with {with_what}: {_CAUSES[best]}"


def _alike(headers: Headers) -> Headers:
    """The traces that share the first one's component and time axis."""
    kinds = np.column_stack([headers.components, headers.delays, np.nan_to_num(headers.intervals)])
    return headers.take((kinds == kinds[0]).all(axis=1))


def _balanced(traces: NDArray) -> NDArray:
    """Under an automatic gain, so that no one trace or time decides."""
    half = round(_GAIN_WINDOW * traces.shape[1] / 2)
    traces = traces / (abs(traces).max() or 1)
    traces -= traces.mean(axis=1, keepdims=True) * (traces != 0)
    energy = np.pad(np.square(traces), ((0, 0), (half + 1, half))).cumsum(axis=1)
    power = energy[:, 2 * half + 1 :] - energy[:, : traces.shape[1]]
    return traces / np.sqrt(power + _FAINT * power.max(axis=1, keepdims=True) + np.finfo(float).tiny)


def _semblance(traces: NDArray, offsets: NDArray, times: NDArray, speeds: NDArray) -> float:
    """The share of the traces' energy that NMO makes alike from trace to trace. For noise it is zero."""
    arrivals = np.hypot(times, offsets[:, None] / speeds)
    live = (arrivals <= _STRETCH * times) & (arrivals <= times[-1])
    flat = live * np.array([np.interp(when, times, trace) for when, trace in zip(arrivals, traces, strict=True)])
    pairs = np.square(flat.sum(axis=0)) - np.square(flat).sum(axis=0)
    return float(pairs.sum() / (len(traces) - 1) / (np.square(traces).sum() or 1))
