"""Models of ground roll that go by its speed, and the dips that reflections can have."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from opsep.errors import GeometryError
from opsep.errors.arguments import positive
from opsep.gathers import measure_sampling
from opsep.gathers.inputs import as_samples, peak
from opsep.gathers.variances import frame_for
from opsep.inversion import cg
from opsep.methods.ground_roll.speeds import SurfaceWaves, as_distances
from opsep.methods.moveout import radon_goals
from opsep.operators import FanFilter, ParabolicTransform, Weight
from opsep.operators.smoothing import local_mean

FASTEST = 2.8
"""Times the measured group speed: the phase speed of a higher mode at low frequencies."""

_WATER = 1500.0  # m/s
_SLOWEST = 0.7  # times the measured group speed
_RINGING = 10.0  # dominant periods for which a mode lasts behind its slowest arrival
_BAND = (0.2, 3.0)  # dominant frequencies, between which modes are fitted
_SLOWNESSES, _PASSES, _DAMPING = 180, 5, 0.01  # of the sparse fit; the last as a fraction of the number of traces
_SMOOTH = 0.1  # dominant frequencies over which a mode's speed hardly changes, while that of an alias does
_DIP = 0.1  # of a reflection's slowness: the most that structure adds to its moveout, which is about 3°
_FAN = (4.0, 16)  # periods and traces from one window to the next. Smaller windows do not resolve the dips
_SPREAD = 1.5  # wavenumbers, on each side, over which a window spreads a plane wave


def predict_surface_waves(
    gather: ArrayLike,
    waves: SurfaceWaves,
    *,
    dt: float,
    offsets: ArrayLike,
    t0: float = 0.0,
    reflection_velocity: float = _WATER,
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
    reflection_velocity : float
        The slowest stacking velocity of the reflections, in m/s. By default it is the speed of water. Give it for dry
        soil or S waves, which are slower.
    """
    gather = as_samples(gather, "gather", ndim=(2,))
    dt, r = positive(dt, "dt"), as_distances(offsets, len(gather))
    samples, slowest, unit = gather.shape[1], _SLOWEST * waves.speeds[0], peak(gather)
    behind = (t0 + dt * np.arange(samples) - r[:, None] / slowest) * waves.dominant / _RINGING
    mute = np.clip(3 * (1 - behind), 0, 1).astype(gather.dtype)
    length = fft.next_fast_len(round(1.3 * samples), real=True)
    f, spectra = fft.rfftfreq(length, dt), fft.rfft(mute * gather / unit, length)
    band = (f > _BAND[0] * waves.dominant) & (f < _BAND[1] * waves.dominant)
    if not band.any():
        return np.zeros_like(gather)
    spreading = ((r[:, None] / r.mean() + 0.02) ** -0.5).astype(gather.dtype)  # bounded at the source
    # The fit has the reflections' slownesses too. Left out, they would be explained by the aliases of the modes.
    slownesses = np.linspace(0, 1 / slowest, _SLOWNESSES)
    bound = max(positive(reflection_velocity, "reflection_velocity"), 1.2 * waves.speeds[1])
    is_mode = slownesses > 1 / min(FASTEST * waves.speeds[1], bound)
    L = ParabolicTransform(f[band], np.sqrt(r), slownesses, dtype=spectra.dtype)  # a parabola in √r is a line in r
    d, Q, live = spectra[:, band] / spreading, np.ones(L.dims, gather.dtype), gather.any(axis=1, keepdims=True)
    for _ in range(_PASSES):
        problem = radon_goals(d, L, epsilon=(_DAMPING * len(r)) ** 0.5, weight=live, variance=Q)
        m = cg(problem, preconditioner=Weight(1 / (1 + _DAMPING / Q)), tolerance=3e-3).model
        power = local_mean(np.square(abs(m)), (0, _SMOOTH * waves.dominant / f[1]))
        Q = power / (power.mean(axis=0) + 1e-30) + 1e-3
    spectra[:] = 0
    spectra[:, band] = spreading * (L @ (m * is_mode[:, None]))
    return unit * live * np.clip(4 - 3 * behind, 0, 1).astype(gather.dtype) * fft.irfft(spectra, length)[:, :samples]


def too_steep_for_reflections(
    gather: ArrayLike, *, dt: float, offsets: ArrayLike, t0: float = 0.0, reflection_velocity: float = _WATER
) -> NDArray:
    """What a `FanFilter` rejects: the dips that no reflection has at that time and offset.

    A hyperbola of velocity v has the slope ``x / (v² t)``. Where steeper dips are aliased, nothing is rejected.

    Parameters
    ----------
    gather : array_like
        (trace, time), in order along a cable.
    dt, offsets, t0, reflection_velocity
        As for `predict_surface_waves`.
    """
    gather, dt = as_samples(gather, "gather", ndim=(2,)), positive(dt, "dt")
    r, velocity = as_distances(offsets, len(gather)), positive(reflection_velocity, "reflection_velocity")
    dx, times = group_interval(r), t0 + dt * np.arange(gather.shape[1])
    if not dx:
        return np.zeros_like(gather)
    gentlest = steepest_reflection(r[:, None] + _FAN[1] * dx / 2, times, velocity) * dx / dt
    return FanFilter(gather.shape, gentlest, hop=_fan_hop(gather), margin=-1, dtype=gather.dtype) @ gather


def fan_of_speeds(gather: NDArray, dt: float, distances: NDArray, speeds: tuple[float, float]) -> FanFilter:
    """The filter that passes all that crosses the spread at these apparent `speeds`, slowest first."""
    if not (dx := group_interval(distances)):
        raise GeometryError("the offsets do not change from trace to trace, so no speed shows: give the true ones")
    steepest, gentlest = (dx / (speed * dt) for speed in speeds)
    return FanFilter(gather.shape, gentlest, steepest, hop=_fan_hop(gather), margin=_SPREAD, dtype=gather.dtype)


def steepest_reflection(distances: NDArray, times: NDArray, velocity: float) -> NDArray:
    """The greatest slope of a reflection that has this stacking `velocity` or more, in seconds a unit of distance."""
    sine = distances / np.maximum(velocity * times, distances + 1e-300)  # of the angle at which it emerges
    return (sine + _DIP) / velocity


def group_interval(distances: NDArray) -> float:
    """The usual distance between neighbours. Abreast of the source, their offsets differ by less."""
    return float(np.quantile(abs(np.diff(distances)), 0.75)) if len(distances) > 1 else 0.0


def _fan_hop(gather: NDArray) -> tuple[int, ...]:
    return frame_for(gather[None], measure_sampling(gather).period, *_FAN).hop
