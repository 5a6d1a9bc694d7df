"""Models of ground roll that go by its speed, and so serve where it shares the reflections' band."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from opsep.errors.arguments import positive
from opsep.gathers import measure_sampling
from opsep.gathers.inputs import as_samples, peak
from opsep.gathers.variances import frame_for
from opsep.inversion import cg
from opsep.methods.ground_roll.speeds import SurfaceWaves, as_distances
from opsep.methods.moveout import radon_goals
from opsep.methods.recorder import Recorder
from opsep.operators import ParabolicTransform, Weight
from opsep.operators.smoothing import local_mean

FASTEST = 2.8
"""Times the measured group speed: the phase speed of a higher mode at low frequencies."""

_WATER = 1500.0  # m/s. No reflection has a lower stacking velocity
_SLOWEST = 0.7  # times the measured group speed
_RINGING = 0.5  # seconds for which a mode lasts behind its slowest arrival
_BAND = (0.2, 3.0)  # dominant frequencies, between which modes are fitted
_SLOWNESSES, _PASSES, _DAMPING = 180, 5, 0.01  # of the sparse fit; the last as a fraction of the number of traces
_SMOOTH = 2.0  # Hz over which a mode's speed hardly changes, while that of an alias does
_DIP = 1e-4  # s/m: the most that structure adds to a reflection's moveout, which is about 7° at 2,500 m/s
_MOVEOUT = 2e-4  # s/m: x / (v² t) for v = 2,350 m/s, on the edge of a cone of x / t = 1,100 m/s
_FAN_TRACES = 16  # from one window to the next. Fewer do not resolve the dips


def predict_surface_waves(
    gather: ArrayLike, waves: SurfaceWaves, *, dt: float, offsets: ArrayLike, t0: float = 0.0
) -> NDArray:
    """The surface-wave modes that come straight from the source, apex included: a model for any separation.

    At each frequency the gather is fitted by a few waves ``exp(−iωr / c) / √r`` over the true offset r. That is a
    high-resolution linear Radon transform, whose goals are `radon_goals`.

    Parameters
    ----------
    gather : array_like
        (trace, time), in any order.
    waves : SurfaceWaves
        From `measure_surface_waves`. They bound the speeds and the band.
    dt, t0 : float
        The sample interval and the time of the first sample, in seconds.
    offsets : array_like
        The distance of each trace from the source, in metres and of either sign.
    """
    gather = as_samples(gather, "gather", ndim=(2,))
    return modes(Recorder(), gather, waves, positive(dt, "dt"), as_distances(offsets, len(gather)), t0)


def modes(recorder: Recorder, gather: NDArray, waves: SurfaceWaves, dt: float, r: NDArray, t0: float) -> NDArray:
    """`predict_surface_waves`, as a step of a method."""
    samples, slowest, unit = gather.shape[1], _SLOWEST * waves.speeds[0], peak(gather)
    behind = (t0 + dt * np.arange(samples) - r[:, None] / slowest) / _RINGING
    mute = np.clip(3 * (1 - behind), 0, 1).astype(gather.dtype)
    length = fft.next_fast_len(round(1.3 * samples), real=True)
    f, spectra = fft.rfftfreq(length, dt), fft.rfft(mute * gather / unit, length)
    band = (f > _BAND[0] * waves.dominant) & (f < _BAND[1] * waves.dominant)
    if not band.any():
        return np.zeros_like(gather)
    spreading = ((r[:, None] / r.mean() + 0.02) ** -0.5).astype(gather.dtype)  # bounded at the source
    # The fit has the reflections' slownesses too. Left out, they would be explained by the aliases of the modes.
    slownesses = np.linspace(0, 1 / slowest, _SLOWNESSES)
    is_mode = slownesses > 1 / min(FASTEST * waves.speeds[1], max(_WATER, 1.2 * waves.speeds[1]))
    L = ParabolicTransform(f[band], np.sqrt(r), slownesses, dtype=spectra.dtype)  # a parabola in √r is a line in r
    d, Q, live = spectra[:, band] / spreading, np.ones(L.dims, gather.dtype), gather.any(axis=1, keepdims=True)
    for _ in range(_PASSES):
        problem = radon_goals(d, L, epsilon=(_DAMPING * len(r)) ** 0.5, weight=live, variance=Q)
        solver = partial(cg, preconditioner=Weight(1 / (1 + _DAMPING / Q)), tolerance=3e-3)
        m = recorder.solve("modes", problem, solver).model
        power = local_mean(np.square(abs(m)), (0, _SMOOTH / f[1]))
        Q = power / (power.mean(axis=0) + 1e-30) + 1e-3
    spectra[:] = 0
    spectra[:, band] = spreading * (L @ (m * is_mode[:, None]))
    return unit * live * np.clip(4 - 3 * behind, 0, 1).astype(gather.dtype) * fft.irfft(spectra, length)[:, :samples]


def too_steep_for_reflections(gather: ArrayLike, *, dt: float, offsets: ArrayLike, t0: float = 0.0) -> NDArray:
    """What a local f-k fan rejects: the dips that no reflection has at that time and offset.

    A hyperbola of velocity v has the slope ``x / (v² t)``, and v is at least that of water. Where such dips are
    aliased, nothing is rejected. The parameters are as for `predict_surface_waves`, with traces in order along a cable.
    """
    gather, dt = as_samples(gather, "gather", ndim=(2,)), positive(dt, "dt")
    r = as_distances(offsets, len(gather))
    if len(r) < 2:
        return np.zeros_like(gather)
    dx = _group_interval(r)
    T = frame_for(gather[None], measure_sampling(gather).period, traces=_FAN_TRACES)
    x = np.interp(T.centres[0], np.arange(len(r)), r) + T.hop[0] * dx / 2
    slope = np.minimum(x[:, None] / (_WATER**2 * np.maximum(t0 + dt * T.centres[1], dt)), 1 / _WATER) + _DIP
    edge = slope[:, None, :, None] * dx * T.frequencies / dt  # in cycles a trace
    beyond = (abs(T.wavenumbers)[:, None, None] - edge) * len(T.wavenumbers)  # in coefficients
    return T.traces(T.spectra(gather) * np.clip(beyond - 0.5, 0, 1).astype(gather.dtype))[0]


def gentle_dip(distances: NDArray) -> float:
    """The slope that moveout usually gives a reflection under the ground roll, in seconds a trace."""
    return _MOVEOUT * _group_interval(distances)


def _group_interval(distances: NDArray) -> float:
    """In metres. Beside the source, offset changes less than position does."""
    return float(np.quantile(abs(np.diff(distances)), 0.75)) if len(distances) > 1 else 0.0
