"""What is known of one shot's ground roll: the user's word first, and then what the shot shows."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from opsep.gathers import measure_band
from opsep.gathers.sampling import in_samples
from opsep.methods.ground_roll.band import CUTOFF, dominant_under_a_gain
from opsep.methods.ground_roll.first_breaks import (
    P_OVER_RAYLEIGH,
    nominal_distances,
    pick_first_breaks,
    some_live_traces,
)
from opsep.methods.ground_roll.given import Given
from opsep.methods.ground_roll.models import FASTEST, fan_of_speeds
from opsep.methods.ground_roll.speeds import SurfaceWaves, find_surface_waves
from opsep.operators import FanFilter

_FADE = 0.3  # of the time of its earliest arrival, which is about as well as that is known
_LOWER = 0.95  # of a record's dominant frequency under a gain. Without one, absorption alone would make it higher
_HINT = 1.5  # the factor by which the frequency found may differ from that of a given cutoff
_P_OVER_GROUP = 2.0  # a P wave's least speed over the ground roll's group speed, which is below its phase speed


@dataclass(frozen=True)
class GroundRoll:
    """One shot's ground roll. Lengths are in metres, or in group intervals if there are no offsets.

    Attributes
    ----------
    distances : ndarray
        Of each trace from the source.
    dominant : float
        Its dominant frequency, in hertz.
    fastest : float
        None of it arrives before ``distance / fastest``. If that is infinite, it may be anywhere.
    reflection_velocity : float
        No reflection has a lower stacking velocity.
    waves : SurfaceWaves or None
        The part that comes straight from the source, if one stands out.
    fan : FanFilter or None
        It passes what has the user's speeds, if any were given.
    """

    distances: NDArray
    dominant: float
    fastest: float
    reflection_velocity: float
    waves: SurfaceWaves | None = None
    fan: FanFilter | None = None

    def reach(self, times: NDArray) -> NDArray:
        """(trace, time): 0 where it cannot have arrived, rising to 1 behind that, since its speed is an estimate."""
        front = self.distances[:, None] / self.fastest
        if not front.any():
            return np.ones((len(front), len(times)))
        return np.clip((times - front) / (_FADE * front + 1e-300), 0, 1)


def measure_ground_roll(d: NDArray, dt: float, t0: float, distances: NDArray | None, given: Given) -> GroundRoll | None:
    """The ground roll of a shot, or None if none shows and nothing is `given` that would tell it."""
    roll = _shown(d, dt, t0, distances, given)
    if roll and given.cutoff:
        hint = given.cutoff / CUTOFF
        roll = replace(roll, dominant=float(np.clip(roll.dominant, hint / _HINT, hint * _HINT)))
    if roll and given.reflection_velocity:
        roll = replace(roll, reflection_velocity=given.reflection_velocity)
    return roll


def _shown(d: NDArray, dt: float, t0: float, distances: NDArray | None, given: Given) -> GroundRoll | None:
    waves, r = find_surface_waves(d, dt, nominal_distances(d, dt, t0) if distances is None else [distances], t0)
    if given.speeds:
        fan = fan_of_speeds(d, dt, r, given.speeds)
        return GroundRoll(r, (waves or measure_band(fan @ d, dt)).dominant, np.inf, given.speeds[1], waves, fan)
    if waves:
        return GroundRoll(r, waves.dominant, FASTEST * waves.speeds[1], _P_OVER_GROUP * waves.speeds[1], waves)
    if not given.cutoff:
        return None
    live = some_live_traces(d)
    first = pick_first_breaks(d[live], in_samples(t0, dt))
    if not first.mean_speed(r[live]):  # most offsets are zero
        return None
    fastest, slowest = (speed(r[live]) / (P_OVER_RAYLEIGH * dt) for speed in (first.greatest_speed, first.mean_speed))
    # Ground roll that outweighs the reflections lowers the record's frequency to its own. Else only the cutoff tells.
    of_record = measure_band(d * np.sqrt(r[:, None] / r.max())).dominant
    is_its_own = of_record < _LOWER * dominant_under_a_gain(d[live])
    return GroundRoll(r, of_record / dt if is_its_own else given.cutoff / CUTOFF, fastest, slowest)
