"""Gapped predictive deconvolution (Peacock and Treitel, 1969)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from opsep.errors import InputError
from opsep.errors.arguments import at_least_one, positive
from opsep.gathers import live_samples, measure_sampling
from opsep.gathers.inputs import as_cube, as_samples, peak
from opsep.methods.checks import Check, Gained, check_first_arrival, check_period
from opsep.methods.matching.filters import match
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation
from opsep.operators import AGCWeight, TimeShift
from opsep.operators.smoothing import local_mean

_GATE = 1.5  # periods, on each side of a multiple's lag, that the filter spans
_PLAIN = (0.12, 4.0)  # a peak of the autocorrelation must exceed this, and so many times its usual size
_STEP = 0.1  # of the autocorrelation at zero lag: the cost of a change of period, which random troughs seldom repay
_EPSILON = 0.1  # ties neighbouring filters just enough to carry them across dead traces
_CHECKED = 16  # traces of a gather, in which the period is sought again
_MOST = 400  # coefficients


def predictive_deconvolution(
    data: ArrayLike,
    *,
    dt: float,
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
    gap : float, optional
        The least lag that is predicted from, in seconds. By default the autocorrelation gives the multiples' period
        on each trace, which follows the sea floor, and the filter has the lags around once and twice that.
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
        Its ``found`` has the median period and gap.

    Warns
    -----
    OpsepWarning
        If no gap is given and the autocorrelation shows no period. Nothing is then removed.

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
    data = recorder.edited(raw)
    d, live, sampling = as_cube(data / peak(data)), as_cube(live_samples(data)), measure_sampling(data)
    stride, reach = sampling.stride, _GATE * sampling.period
    W = AGCWeight(d, (0, 2, 8 * sampling.period), floor=0.1).values * live
    if gap is None:
        if (periods := _periods(W * d, sampling.period, traces)) is None:
            advice = "the autocorrelation shows no period of multiples. Give the gap if you know it"
            return recorder.separation(raw, np.zeros_like(data), if_nothing=advice)
        early = min(reach, periods.min() - min(reach, 0.8 * periods.min()))  # so that no wavelet predicts itself
        usual = float(np.median(periods))
        recorder.found |= {"period (s)": usual * dt, "gap (s)": float(usual - early) * dt}
        orders, first, last = (
            ((1, 2), -early, reach) if length is None else ((1,), -early, positive(length, "length") / dt - early)
        )
        delayed = np.stack(
            [TimeShift(np.broadcast_to(-order * periods[..., None], d.shape), dtype=d.dtype) @ d for order in orders]
        )
    elif 1 <= (first := positive(gap, "gap") / dt) < data.shape[-1]:
        delayed, last = d[None], round(first) + (2 * first if length is None else positive(length, "length") / dt)
    else:
        raise InputError(f"gap is {gap:g} s, for samples of {dt:g} s and a record of {dt * data.shape[-1]:g} s")
    lags = np.arange(round(first), min(int(last) + 1, data.shape[-1]), stride)
    if len(lags) > _MOST:
        raise InputError(f"the filter would have {len(lags):,} coefficients: give a shorter length, in seconds")
    noise, _ = match(
        recorder.within(unit=peak(data)),
        "prediction",
        d,
        delayed,
        np.outer(lags, (0, 0, 1)),
        patch=(1, traces, d.shape[2]),
        epsilon=_EPSILON,
        damping=positive(prewhitening, "prewhitening"),
        weight=W,
    )
    noise = noise.sum(axis=0) * live

    def checks(gained: Gained) -> list[Check]:
        if gap is not None:
            return check_first_arrival(gained)
        some = np.s_[:, :: -(-d.shape[1] // _CHECKED)]
        signal = (W * (d - noise))[some]
        later = TimeShift(np.broadcast_to(-periods[some][..., None], signal.shape), dtype=d.dtype) @ signal  # type: ignore[index]
        return check_first_arrival(gained) + check_period(signal, later)

    advice = "the gap may be longer than the multiples' period, or there may be none"
    return recorder.separation(raw, (noise * peak(data)).reshape(data.shape), checks, if_nothing=advice)


def _periods(d: NDArray, wavelet: float, traces: int) -> NDArray | None:
    """For each shot and trace, the lag of the multiples' trough in the autocorrelation, if one stands out.

    It is the deepest path along the traces, beyond the `wavelet`'s own lags, that moves by a sample a trace at most.
    """
    samples, start = d.shape[-1], round(1.5 * wavelet)
    correlation = fft.irfft(np.square(abs(fft.rfft(d, 2 * samples))))[..., : 2 * samples // 3]
    correlation = local_mean(correlation, (0, traces / 4))
    if correlation.shape[-1] <= start + 2 or not correlation[..., 0].any():
        return None
    later = correlation[..., start:] / (correlation[..., :1] + 1e-6 * correlation[..., 0].mean())
    paths = np.stack([_deepest_path(gather) for gather in later])
    alive = d.any(axis=-1)
    depth = -np.take_along_axis(later, paths[..., None], axis=-1)[alive].mean()
    if not depth > max(_PLAIN[0], _PLAIN[1] * np.median(abs(later[alive].mean(axis=0)))):
        return None
    return start + local_mean(paths.astype(float), (0, traces / 2))


def _deepest_path(values: NDArray) -> NDArray:
    """For each row, the column on the path of least sum, by dynamic programming. A step aside has a small cost."""
    totals, columns = values.astype(float), np.arange(values.shape[1])
    options = np.clip(columns + np.array([[0], [-1], [1]]), 0, len(columns) - 1)
    came_from = np.zeros(values.shape, int)
    for row in range(1, len(values)):
        costs = totals[row - 1][options] + np.array([[0], [_STEP], [_STEP]])
        came_from[row] = options[costs.argmin(axis=0), columns]
        totals[row] += costs.min(axis=0)
    path = [int(totals[-1].argmin())]
    for row in range(len(values) - 1, 0, -1):
        path.append(int(came_from[row, path[-1]]))
    return np.array(path[::-1])
