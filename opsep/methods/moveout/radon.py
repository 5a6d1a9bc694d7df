"""Multiples told from primaries by their moveout: the parabolic Radon demultiple."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import GeometryError, InputError
from opsep.errors.arguments import as_axis, one_of, positive
from opsep.gathers.editing import without_faint_mutes
from opsep.gathers.inputs import as_samples, peak
from opsep.methods.checks import Check, Gained, check_first_arrival, check_flatness
from opsep.methods.moveout.flattened import flatten
from opsep.methods.moveout.leakage import beyond_leakage, crosstalk
from opsep.methods.moveout.onset import first_multiple
from opsep.methods.moveout.panel import find_panel
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation
from opsep.operators import Decimation, ParabolicRadon
from opsep.resources.memory import require_memory

_MOVEOUTS = 3  # to a period. With two, an event between them leaks across the cut
_TAPER = 0.15  # of the band. Without one, a raw gather that needs a gain of 400 takes five times the steps
_SLOWEST = 3000.0  # m/s. A wave in water, flattened at twice its speed, has at most the far offset over this as moveout
_CONFUSED = 0.95  # of crosstalk. Beyond it, multiples with under 4 % of the power are left, and a warning says why

NOTHING_CURVES = "few events curve down after NMO, so there may be no multiples, or the velocities may be too slow"
_UNRESOLVED = (
    "the offsets are too few, or too close together, to tell curved multiples from flat primaries: "
    "use gathers of higher fold, or a method that predicts the multiples"
)


def radon_demultiple(
    gather: ArrayLike,
    *,
    dt: float,
    offsets: ArrayLike,
    velocity: ArrayLike | None = None,
    t0: float = 0.0,
    method: Literal["sparse", "l2"] = "sparse",
    moveouts: tuple[float, float] | None = None,
    cut: float | None = None,
    start: float | None = None,
    max_stretch: float = 1.0,
    damping: float = 0.05,
    keep: bool = False,
    edit: Edit | None = None,
) -> Separation:
    r"""Remove the events of a midpoint gather that still curve down after NMO.

    Parameters
    ----------
    gather : array_like
        (trace, time). Mutes and dead traces are not fitted, and stay zero.
    dt, t0 : float
        The sample interval and the time of the first sample, in seconds.
    offsets : array_like
        In metres, in any order, at any spacing and of either sign.
    velocity : float or array_like, optional
        The primaries' stacking velocity in m/s, for a gather that has had no NMO: one number, one for
        each sample, or rows of (time, velocity). Only the multiples go through NMO and back.
    method : {"sparse", "l2"}
        A model of few events, which resolves smaller moveouts, or least squares, which is no faster.
    moveouts : (float, float), optional
        The least and greatest residual moveout modelled, in seconds at the farthest offset. By default
        the greatest is that offset over 3000 m/s, within a quarter of the record, and the least is
        minus a quarter of that.
    cut : float, optional
        Events with more moveout than this, at the farthest offset that is not muted at their time, are
        multiples. By default one dominant period.
    start : float, optional
        Events with an earlier zero-offset time are kept, however they curve. By default it is just under twice
        the time of the sea floor, as the gather shows it, or earlier if multiples plainly are. The first strong
        reflection is always kept.
    max_stretch : float
        With `velocity`, samples that NMO would stretch by more than this fraction are left as they are.
    damping : float
        ε², as a fraction of the number of traces.
    keep : bool
        Return what was estimated and solved, as ``result.pieces``.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    Separation
        Its ``found`` has the start that was chosen. Its pieces are sampled as the gather's band needs.

    Notes
    -----
    With **L** the `ParabolicRadon` transform, **M** the mute, and **G** a smooth gain that gives late
    events as much say as early ones:

    .. math:: 0 \approx G M (L m - d), \qquad 0 \approx \epsilon\, G m / \sqrt{Q}

    These are `radon_goals`. For least squares Q is 1, and greater near zero moveout, so that what the offsets cannot
    decide stays with the primaries. The sparse method, or high-resolution Radon, goes on from there with the power of
    the panel's envelope, which makes the prior a Cauchy distribution. The noise is **L** applied to the part of m
    beyond the cut. Less is removed where that part is faint, and the offsets hardly resolve the cut.

    Examples
    --------
    >>> import numpy as np, opsep
    >>> offsets, t = np.linspace(100, 2000, 40), 0.004 * np.arange(300)
    >>> def event(times):
    ...     return np.exp(-((60 * (t - times[:, None])) ** 2)) * np.cos(150 * (t - times[:, None]))
    >>> primary = event(0.2 + 0 * offsets) + event(0.5 + 0 * offsets)
    >>> multiple = event(0.45 + 0.2 * (offsets / 2000) ** 2)
    >>> result = opsep.radon_demultiple(primary + multiple, dt=0.004, offsets=offsets)
    >>> opsep.synthetics.snr(primary, result.signal) > 25
    True
    """
    raw, dt, recorder = as_samples(gather, "gather", ndim=(2,)), positive(dt, "dt"), Recorder(keep, edit)
    gather = without_faint_mutes(recorder.edited(raw))
    offsets, damping = _check_offsets(offsets, len(gather)), positive(damping, "damping")
    one_of(method, ("sparse", "l2"), "method")
    t0, far, unit = as_axis(t0, "t0")[0], abs(offsets).max(), peak(gather)
    flat = flatten(gather / unit, offsets, velocity, t0=t0, dt=dt, max_stretch=max_stretch)
    d, M, period = flat.data, flat.live, flat.dt * flat.period

    moveout, cut = _moveouts(moveouts, cut, period, min(far / _SLOWEST, gather.shape[1] * dt / 4), d)
    L = ParabolicRadon(d.shape[1], offsets, moveout / far**2, dt=flat.dt, taper=_TAPER, dtype=d.dtype)
    recorder = recorder.within(unit=unit, step=flat.dt / dt)
    panel = find_panel(recorder, flat, L, moveout / period, damping, sparse=method == "sparse")

    unmuted = np.maximum.accumulate((M * abs(offsets)[:, None]).max(axis=0)) / far
    multiples = moveout[:, None] * unmuted**2 > cut
    confusion = crosstalk(M, offsets / far, moveout / period, multiples, damping)
    delays = moveout * (abs(offsets).min() / far) ** 2 / flat.dt
    m = panel * beyond_leakage(panel, multiples, confusion, delays, flat.period)
    if start is None:
        start = t0 + flat.dt * first_multiple(flat, offsets, L, M * (L @ (multiples * m)))
        recorder.found["multiples start (s)"] = float(start)
    multiples &= flat.times >= as_axis(start, "start")
    curved = M * (L @ (multiples * m))

    rows = "Moveout at the farthest offset (s)", moveout
    back = Decimation((len(panel), gather.shape[1]), flat.band, dtype=d.dtype).inverse
    recorder.keep_traces("Radon panel", panel, "m, by moveout and zero-offset time", rows=rows, interpolation=back)
    recorder.keep("multiples", multiples, "where the panel is taken for multiples", rows=rows)

    def checks(gained: Gained) -> list[Check]:
        return check_first_arrival(gained) + check_flatness(d, d - curved, offsets)

    why = _UNRESOLVED if np.median(confusion) > _CONFUSED else NOTHING_CURVES
    return recorder.separation(raw, (flat.restore @ curved) * unit, checks, if_nothing=why, dt=dt, t0=t0)


def _check_offsets(offsets: ArrayLike, traces: int) -> NDArray:
    offsets = as_axis(offsets, "offsets")
    if len(offsets) != traces:
        raise InputError(f"there are {len(offsets)} offsets and {traces} traces: give one offset for each trace")
    if (distinct := len(np.unique(abs(offsets)))) < 3:
        raise GeometryError(
            f"the gather has {distinct} different offsets, and moveout needs three or more: "
            "give a midpoint gather with its offsets"
        )
    return offsets


def _moveouts(
    limits: tuple[float, float] | None, cut: float | None, period: float, usual: float, gather: NDArray
) -> tuple[NDArray, float]:
    """Evenly spaced moveouts that include zero, and the cut."""
    cut = period if cut is None else positive(cut, "cut")
    usual = max(usual, cut + 8 * period)
    ends = as_axis((-usual / 4, usual) if limits is None else limits, "moveouts")
    if len(ends) != 2 or not ends[0] <= 0 < cut < ends[1]:
        raise InputError(
            f"moveouts {limits} must run from zero or less, for the primaries, to beyond the cut at {cut:.3g} s"
        )
    first, last = np.floor(_MOVEOUTS * ends[0] / period), np.ceil(_MOVEOUTS * ends[1] / period)
    require_memory(30 * (last - first) * gather[0].nbytes, "the Radon model", "moveouts are in seconds")
    return np.arange(first, last + 1) * period / _MOVEOUTS, cut
