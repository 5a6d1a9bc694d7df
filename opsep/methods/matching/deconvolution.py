"""Gapped predictive deconvolution (Peacock and Treitel, 1969)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from opsep.errors import InputError
from opsep.errors.arguments import at_least_one, positive
from opsep.errors.warning import warn
from opsep.gathers import live_samples, measure_sampling
from opsep.gathers.inputs import as_cube, as_samples, peak
from opsep.methods.matching.filters import match
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation
from opsep.operators import AGCWeight

_GATE = 1.5  # periods, on each side of a multiple's lag, that the filter spans
_PLAIN = (0.12, 4.0)  # a peak of the autocorrelation must exceed this, and so many times its usual size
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
    """Remove what each trace's own past predicts: multiples that repeat at a steady period.

    It needs no geometry, so it serves a stack or a lone gather. Away from zero offset multiples are not periodic,
    and it does less.

    Parameters
    ----------
    data : array_like
        (time,), (trace, time) or (shot, trace, time).
    dt : float
        Seconds between samples.
    gap : float, optional
        The least lag that is predicted from, in seconds. By default the autocorrelation gives the multiples' period,
        and the filter has the lags around once and twice that.
    length : float, optional
        Seconds from the least lag to the greatest. By default twice the gap.
    traces : int
        How many neighbours share a filter.
    prewhitening : float
        Added to the autocorrelation at zero lag, as a fraction of it.
    keep : bool
        Return what was estimated and solved, as ``result.pieces``.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    Separation
        Its ``found`` has the period and the gap that were chosen.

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

    Examples
    --------
    >>> import opsep
    >>> shot = opsep.synthetics.layered_gather(samples=600)
    >>> result = opsep.predictive_deconvolution(shot.data[58:63], dt=shot.dt)
    >>> round(result.found["period (s)"], 2)
    0.32
    """
    data, dt, recorder = as_samples(data), positive(dt, "dt"), Recorder(keep, edit)
    at_least_one(traces, "traces")
    d, live, sampling = as_cube(data / peak(data)), as_cube(live_samples(data)), measure_sampling(data)
    stride, reach = sampling.stride, _GATE * sampling.period
    W = AGCWeight(d, (0, 2, 8 * sampling.period), floor=0.1).values * live
    if gap is None:
        if (period := _period(W * d, sampling.period)) is None:
            warn(
                "the autocorrelation shows no period of multiples, so nothing was removed: give the gap if you know it"
            )
            return recorder.separation(data, np.zeros_like(data))
        first = max(period - reach, min(reach, 0.8 * period))
        recorder.found |= {"period (s)": period * dt, "gap (s)": first * dt}
    elif not 1 <= (first := positive(gap, "gap") / dt) < data.shape[-1]:
        raise InputError(f"gap is {gap:g} s, for samples of {dt:g} s and a record of {dt * data.shape[-1]:g} s")
    lags = np.arange(round(first), data.shape[-1], stride)
    if gap is None and length is None and period:
        lags = lags[(lags <= period + reach) | (abs(lags - 2 * period) <= reach)]
    else:
        lags = lags[lags <= lags[0] + (2 * first if length is None else positive(length, "length") / dt)]
    if len(lags) > _MOST:
        raise InputError(f"the filter would have {len(lags):,} coefficients: give a shorter length, in seconds")
    (noise,), _ = match(
        recorder.within(unit=peak(data)),
        "prediction",
        d,
        d[None],
        np.outer(lags, (0, 0, 1)),
        patch=(1, traces, d.shape[2]),
        damping=positive(prewhitening, "prewhitening"),
        weight=W,
    )
    return recorder.separation(data, (noise * live * peak(data)).reshape(data.shape))


def _period(traces: NDArray, wavelet: float) -> float | None:
    """The lag of the deepest trough of the mean autocorrelation, beyond the `wavelet`'s own, if it stands out."""
    samples, flat = traces.shape[-1], traces.reshape(-1, traces.shape[-1])
    spectra = fft.rfft(flat[:: -(-len(flat) // 512)], 2 * samples)
    correlation = fft.irfft(np.square(abs(spectra)).sum(axis=0))[: 2 * samples // 3]
    start = round(1.5 * wavelet)
    if len(correlation) <= start or not correlation[0] > 0:
        return None
    later = correlation[start:] / correlation[0]
    plain = -later.min() > max(_PLAIN[0], _PLAIN[1] * np.median(abs(later)))
    return float(start + later.argmin()) if plain else None
