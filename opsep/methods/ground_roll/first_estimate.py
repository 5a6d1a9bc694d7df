"""The first estimate of the ground roll: what its local spectra claim of the data."""

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.variances import frame_for
from opsep.methods.blocks import Block
from opsep.methods.ground_roll.measure import GroundRoll
from opsep.methods.ground_roll.models import group_interval, steepest_reflection
from opsep.methods.ground_roll.spectra import Dips, fit_variances
from opsep.methods.patterns import by_local_spectra
from opsep.operators import LocalFourier

_PERIODS = 2.0  # from one window to the next. Shorter ones leak the ground roll's band into the reflections'
_DIRECT = (1.0, 3.0)  # periods before its fastest arrival and after its slowest, in which direct ground roll lies


def first_estimate(block: Block, *, roll: GroundRoll, dt: float, t0: float) -> NDArray:
    """The ground roll in a `block` of a shot whose samples were `dt` apart."""
    T, step = frame_for(block.data, block.period, _PERIODS), dt * block.recorder.step
    spectra, traces = T.spectra(block.data), block.recorder.region[1] if block.recorder.region else slice(None)
    dips = _dips(T, roll, roll.distances[traces], t0 + step * T.centres[1], step * block.period)
    of_roll, of_signal = fit_variances(T, spectra, block.period, dips)
    noise = block.mask * by_local_spectra(block.recorder, "first estimate", T, spectra, of_roll, of_signal)
    block.recorder.keep_traces("first noise", noise, "the ground roll by local spectra alone")
    return noise


def _dips(T: LocalFourier, roll: GroundRoll, r: NDArray, times: NDArray, period: float) -> Dips:
    """For traces at distances `r`, and windows at these `times`. The dominant `period` is in seconds."""
    dx, velocity, traces = group_interval(roll.distances), roll.reflection_velocity, np.arange(len(r))
    middle = np.interp(T.centres[0], traces, r)[:, None]
    nearest, farthest = middle - T.hop[0] * dx / 2, middle + T.hop[0] * dx / 2
    direct, spacing = np.zeros((len(middle), len(times)), bool), np.full_like(middle, dx)
    if roll.waves:
        slowest, fastest = roll.waves.speeds
        direct = (times > nearest / fastest - _DIRECT[0] * period) & (times < farthest / slowest + _DIRECT[1] * period)
        # Abreast of the source the distance hardly changes from trace to trace, so there direct ground roll is flat.
        spacing = np.where(direct, np.interp(T.centres[0], traces, abs(np.gradient(r)))[:, None], dx)
    reflections = dx * steepest_reflection(farthest, times, velocity)
    return Dips(reflections / period, np.broadcast_to(spacing / velocity / period, direct.shape), direct)
