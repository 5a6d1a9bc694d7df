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
    dx, velocity, hop = group_interval(roll.distances), roll.reflection_velocity, T.hop[0]
    left, middle, right = (np.interp(T.centres[0] + side, np.arange(len(r)), r)[:, None] for side in (-hop, 0, hop))
    nearest, farthest = middle - hop * dx / 2, middle + hop * dx / 2
    direct = np.zeros((len(middle), len(times)), bool)
    if roll.waves:
        (slowest, fastest), (early, late) = roll.waves.speeds, _DIRECT
        direct = (times > nearest / fastest - early * period) & (times < farthest / slowest + late * period)
    # Abreast of the source the distance hardly changes from trace to trace, so there direct ground roll is flat.
    spacing = np.where(direct, abs(right - left) / (2 * hop), dx)
    return Dips(dx * steepest_reflection(farthest, times, velocity) / period, spacing / velocity / period, direct)
