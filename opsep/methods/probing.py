"""How much signal a method takes, measured without knowing the answer: add some, and see what comes back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import positive
from opsep.errors.warning import collecting_warnings
from opsep.gathers import live_samples, measure_sampling
from opsep.gathers.inputs import as_cube, as_model, as_samples, peak
from opsep.methods.checks import unchecked
from opsep.operators.smoothing import local_mean

_MOVES = (3.0, 8.0)  # periods: the least and the most by which the signal is moved, to make events at other times
_LEVEL = (0, 8, 6)  # shots, traces and periods over which the signal's strength is taken
_MAP = (0, 3, 1.5)  # and those over which the map is averaged
_BEST = 60.0  # dB: a smaller loss is rounding


@dataclass(frozen=True, eq=False, kw_only=True)
class Probe:
    """What became of the events that `probe` added. `opsep.plot.probe` draws it.

    Attributes
    ----------
    decibels : float
        Their energy over that of the change in the noise, with late ones counting as much as early ones. At 20, a
        hundredth of their energy was lost or altered; at 0, they were removed. It is at most 60.
    map : ndarray
        The same in a window round each sample; NaN where nothing was added.
    events, lost : ndarray
        What was added, and the change in the noise.
    """

    decibels: float
    map: NDArray = field(repr=False)
    events: NDArray = field(repr=False)
    lost: NDArray = field(repr=False)


def probe(
    method: Callable[[NDArray], Any],
    data: ArrayLike,
    *,
    result: Any = None,
    like: ArrayLike | None = None,
    strength: float = 0.3,
    seed: int = 0,
) -> Probe:
    """Add weak events that look like the signal, separate again, and measure how much of them survives.

    Parameters
    ----------
    method : callable
        From data to a `Separation`, or to the signal. Bind its other arguments with a lambda.
    data : array_like
        (time,), (trace, time) or (shot, trace, time).
    result : Separation or array_like, optional
        ``method(data)``, if you have it already.
    like : array_like, optional
        The signal that the events look like; by default the method's own. To compare methods, give all the same:
        one that leaves much noise would otherwise be probed with events that look like noise.
    strength : float
        Of the events, as a fraction of the signal's amplitude around them.
    seed : int
        Draws their times.

    Returns
    -------
    Probe

    Notes
    -----
    The events are the method's own signal, moved a few periods earlier and later, so they have its wavelet and its
    dips. The probe sees lost signal, not leftover noise: a method that removes nothing scores best. Nor does it see
    the loss of a kind of event that the method has removed altogether, or of one that lies exactly on the noise.

    Hold a noise model fixed. If it is predicted from the data, as in `srme`, the events get predicted multiples that
    they do not have, and those would count as loss.

    Examples
    --------
    >>> import opsep
    >>> shot = opsep.synthetics.marine_line()
    >>> data, model = shot.data[30], shot.model[30]
    >>> matching = opsep.probe(lambda d: opsep.adaptive_subtract(d, model), data)
    >>> patterns = opsep.probe(lambda d: opsep.pattern_separate(d, model), data)
    >>> matching.decibels > patterns.decibels
    True
    """
    data, strength, rng = as_samples(data), positive(strength, "strength"), np.random.default_rng(seed)
    if not callable(method):
        raise InputError("method must be a function of the data, as in lambda d: opsep.separate(d, model)")
    before, unit = _signal(method(data) if result is None else result, data), peak(data)
    signal = as_cube((before if like is None else as_model(like, data, "like")) / unit)
    period = measure_sampling(signal).period

    def level(x: NDArray, widths: tuple[float, float, float] = _LEVEL) -> NDArray:
        return local_mean(np.square(x), (*widths[:2], widths[2] * period))

    moved = sum(rng.choice([-1, 1]) * _later(signal, round(side * rng.uniform(*_MOVES) * period)) for side in (-1, 1))
    usual, own = level(signal), level(np.asarray(moved))
    # Above the first arrival there is nothing for events to look like.
    arrived = np.logical_or.accumulate(level(signal, (0, 1, 0.5)) > 0.03 * usual, axis=2)
    events = (
        strength
        * moved
        * np.sqrt(usual / (own + 0.1 * usual + 1e-30))
        * local_mean(arrived.astype(data.dtype), (0, 0, period / 2))
    )
    events = (events * as_cube(live_samples(data))).astype(data.dtype)
    if not events.any():
        raise InputError("the method leaves no signal for a probe to look like, or the traces are too short for one")

    with collecting_warnings(), unchecked():  # the first run has spoken for these data
        after = _signal(method(data + unit * events.reshape(data.shape)), data)
    lost = events - as_cube((after - before) / unit)
    along_time = np.square(events).mean(axis=(0, 1), dtype=float)
    gain = 1 / (local_mean(along_time, (_LEVEL[2] * period,)) + 0.01 * along_time.mean())
    added, changed = level(events, _MAP), level(lost, _MAP)
    local = np.where(added > 1e-4 * strength**2 * usual + 1e-30, _decibels(added, changed), np.nan)
    whole = _decibels(gain @ along_time, gain @ np.square(lost).mean(axis=(0, 1), dtype=float))
    arrays = {"map": local, "events": unit * events, "lost": unit * lost}
    return Probe(decibels=float(whole), **{name: array.reshape(data.shape) for name, array in arrays.items()})


def _signal(result: Any, data: NDArray) -> NDArray:
    signal = as_samples(getattr(result, "signal", result), "the method's signal", ndim=None)
    if signal.shape != data.shape:
        raise InputError(f"the method returned shape {signal.shape} for data of {data.shape}: they must be equal")
    return signal


def _later(traces: NDArray, samples: int) -> NDArray:
    count = traces.shape[-1]
    return np.pad(traces, ((0, 0), (0, 0), (abs(samples),) * 2))[..., abs(samples) - samples :][..., :count]


def _decibels(energy: NDArray, error: NDArray) -> NDArray:
    return 10 * np.log10((energy + 1e-35) / (error + 10 ** (-_BEST / 10) * energy + 1e-35))
