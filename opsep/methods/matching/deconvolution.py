"""Gapped predictive deconvolution (Peacock and Treitel, 1969)."""

from __future__ import annotations

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import as_axis, at_least_one, positive
from opsep.gathers import live_samples, measure_sampling
from opsep.gathers.inputs import as_cube, as_samples, peak
from opsep.gathers.sampling import in_samples
from opsep.methods.checks import Check, Gained, check_added_at_one_time, check_first_arrival, check_period
from opsep.methods.matching.filters import match
from opsep.methods.matching.period import REACH, Period, below_floor, find_period, period_at
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation
from opsep.operators import AGCWeight, TimeShift

_SIGNIFICANCE = 0.01  # the probability with which chance may give a trough that is taken for the multiples'
_EPSILON = 0.1  # ties neighbouring filters just enough to carry them across dead traces
_CHECKED = 16  # traces of a gather, in which the period is sought again
_MOST = 400  # coefficients


def predictive_deconvolution(
    data: ArrayLike,
    *,
    dt: float,
    t0: float = 0.0,
    sea_floor: ArrayLike | None = None,
    window: tuple[float, float] | None = None,
    gap: float | None = None,
    length: float | None = None,
    traces: int = 8,
    prewhitening: float = 1e-3,
    keep: bool = False,
    edit: Edit | None = None,
) -> Separation:
    """Remove what each trace's own past predicts: multiples that repeat at the period of the water layer.

    It needs no geometry, so it serves a stack or a lone gather. Away from zero offset multiples are not periodic,
    and it does less.

    Parameters
    ----------
    data : array_like
        (time,), (trace, time) or (shot, trace, time).
    dt : float
        Seconds between samples.
    t0 : float
        The time of the first sample after the shot, in seconds.
    sea_floor : float or array_like, optional
        The two-way time through the water in seconds: one for all traces, or one for each. It is the multiples'
        period, to within a period of the wavelet. By default the first strong reflection is picked, and the
        multiples' period is sought near its time.
    window : (float, float), optional
        The times from and to which the filters are designed, in seconds. They are applied to the whole trace.
    gap : float, optional
        In place of `sea_floor`, the least lag that is predicted from, in seconds. By default the filter has the lags
        around once and twice the multiples' period, which follows the sea floor.
    length : float, optional
        Seconds from the least lag to the greatest. By default twice the gap.
    traces : int
        From one filter to the next. Between them the filters are interpolated.
    prewhitening : float
        Added to the autocorrelation at zero lag, as a fraction of it.
    keep : bool
        Return what was estimated and solved, as ``result.pieces``.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    Separation
        Its ``found`` has the median time of the sea floor, period and gap, the probability that chance gave the
        trough in the autocorrelation, and any design window.

    Warns
    -----
    OpsepWarning
        If no `gap` is given, and the autocorrelation has no trough near the sea floor's time that chance would not
        give. Nothing is then removed, unless `sea_floor` was given.

    Notes
    -----
    The signal is the output of the prediction-error filter ``1 − f``. With Y the delayed copies of the data, and W
    a slow gain::

        0 ≈ W (Y f − d)
        0 ≈ λ f
        0 ≈ ε R f

    Examples
    --------
    >>> import opsep
    >>> shot = opsep.synthetics.layered_gather(samples=600)
    >>> result = opsep.predictive_deconvolution(shot.data[58:63], dt=shot.dt)
    >>> round(result.found["period (s)"], 2)
    0.32
    """
    raw, dt, recorder = as_samples(data), positive(dt, "dt"), Recorder(keep, edit)
    at_least_one(traces, "traces")
    if gap is not None and sea_floor is not None:
        raise InputError("gap and sea_floor both say which lags to predict from: give only one of them")
    if not (isinstance(t0, Real) and np.isfinite(t0)):
        raise InputError(f"t0 must be a finite time in seconds, not {t0!r}")
    data = recorder.edited(raw)
    d, live, sampling = as_cube(data / peak(data)), as_cube(live_samples(data)), measure_sampling(data)
    wavelet, reach, times = sampling.period, REACH * sampling.period, in_samples(t0, dt) + np.arange(d.shape[-1])
    fitted = live & _design_window(recorder, window, times, dt)
    W = AGCWeight(d, (0, 2, 8 * wavelet), floor=0.1).values * live
    span = None if length is None else in_samples(positive(length, "length"), dt)
    if gap is None:
        if sea_floor is None:
            period = find_period(d, fitted, times, wavelet)
        else:
            period = period_at(d, fitted, times, _as_floor(sea_floor, data.shape, dt), wavelet)
        if (periods := _accepted(recorder, period, dt, is_given=sea_floor is not None)) is None:
            return recorder.separation(raw, np.zeros_like(data))
        source = below_floor(d, times, period.floor, wavelet)
        early = min(reach, periods.min() - min(reach, 0.8 * periods.min()))  # so that no wavelet predicts itself
        usual = float(np.median(periods))
        recorder.found |= {"period (s)": usual * dt, "gap (s)": float(usual - early) * dt}
        orders, first, last = ((1, 2), -early, reach) if span is None else ((1,), -early, span - early)
        earliest = (period.floor + periods)[..., None] - reach
        delayed = np.stack([_delayed(source, order * periods) for order in orders])
    elif 1 <= (first := in_samples(positive(gap, "gap"), dt)) < data.shape[-1]:
        recorder.found["gap (s)"] = round(first) * dt
        delayed, earliest, last = d[None], times[0] + first, round(first) + (2 * first if span is None else span)
    else:
        raise InputError(f"gap is {gap:g} s, for samples of {dt:g} s and a record of {dt * data.shape[-1]:g} s")
    lags = np.arange(round(first), min(int(last) + 1, data.shape[-1]), sampling.stride)
    if len(lags) > _MOST:
        raise InputError(f"the filter would have {len(lags):,} coefficients: give a shorter length, in seconds")
    if window is not None and d.any():
        _require_samples(fitted & (times >= earliest), len(delayed) * len(lags) * sampling.stride, traces)
    noise, _ = match(
        recorder.within(unit=peak(data)),
        "prediction",
        d,
        delayed,
        np.outer(lags, (0, 0, 1)),
        patch=(1, traces, d.shape[2]),
        epsilon=_EPSILON,
        damping=positive(prewhitening, "prewhitening"),
        weight=W * fitted,
    )
    noise = noise.sum(axis=0) * live

    def checks(gained: Gained) -> list[Check]:
        always = check_first_arrival(gained) + check_added_at_one_time(gained)
        if gap is not None:
            return always
        some = np.s_[:, :: -(-d.shape[1] // _CHECKED)]
        signal = (W * (d - noise))[some]
        return always + check_period(signal, _delayed(signal, periods[some]))

    advice = "the gap may be longer than the multiples' period, or there may be none"
    return recorder.separation(raw, (noise * peak(data)).reshape(data.shape), checks, if_nothing=advice, dt=dt, t0=t0)


def _accepted(recorder: Recorder, period: Period, dt: float, is_given: bool) -> NDArray | None:
    """The multiples' period on each trace, in samples. If chance explains the trough, only a given sea floor stands."""
    name, percent = "chance of so deep a trough (%)", 100 * period.chance
    recorder.found |= {"sea floor (s)": float(np.median(period.floor)) * dt, name: round(percent, 2)}
    if period.chance <= _SIGNIFICANCE:
        return period.lags
    advice = "the autocorrelation shows no period of multiples near the time of "
    if is_given:
        advice += "the given sea floor. It was used all the same: check that time, and look for primaries in the noise"
    else:
        advice += "the first strong reflection, so nothing was removed. Give the sea floor's time (sea_floor) or a gap"
    recorder.doubt(name, percent, advice)
    return period.floor if is_given else None


def _delayed(d: NDArray, delays: NDArray) -> NDArray:
    """Each trace, later by its own number of samples."""
    return TimeShift(np.broadcast_to(-delays[..., None], d.shape), dtype=d.dtype) @ d


def _as_floor(sea_floor: ArrayLike, shape: tuple[int, ...], dt: float) -> NDArray:
    """The given time of the sea floor for each shot and trace, in samples."""
    seconds = as_axis(np.ravel(np.asarray(sea_floor, object)).tolist(), "sea_floor")
    try:
        floor = np.broadcast_to(in_samples(seconds, dt).reshape(np.shape(sea_floor)), shape[:-1])
    except ValueError:
        raise InputError(
            f"sea_floor has shape {np.shape(sea_floor)}: give one time, or one for each trace, in shape {shape[:-1]}"
        ) from None
    if floor.min() < 2 or floor.min() >= shape[-1]:
        raise InputError(
            f"sea_floor is {seconds.min():g} s, for samples of {dt:g} s and a record of {dt * shape[-1]:g} s: give the "
            "two-way time through the water in seconds, which must be shorter than the record for it to show a period"
        )
    return floor.reshape((1, 1, *shape[:-1])[-2:])


def _design_window(recorder: Recorder, window: tuple[float, float] | None, times: NDArray, dt: float) -> NDArray:
    """Which of the `times`, in samples, the filters are fitted to."""
    if window is None:
        return np.ones(len(times), bool)
    ends = in_samples(as_axis(window, "window"), dt)
    inside = (times >= ends[0]) & (times <= ends[-1])
    if len(ends) != 2 or inside.sum() < 2:
        raise InputError(
            f"window is {window!r}: give its start and its later end in seconds, "
            f"within the record's {times[0] * dt:g} to {times[-1] * dt:g} s"
        )
    start, end = (dt * times[inside][[0, -1]]).tolist()
    recorder.found |= {"start of the design window (s)": start, "end of the design window (s)": end}
    return inside


def _require_samples(fitted: NDArray, unknowns: int, traces: int) -> None:
    """Refuse a design window that leaves a filter fewer samples than it spans, since any filter would fit those."""
    if fitted.sum(axis=-1).max() * min(traces, fitted.shape[1]) < unknowns:
        raise InputError(
            "the design window holds too few live samples after the first multiple to determine the filters: "
            "make it longer, or end it later"
        )
