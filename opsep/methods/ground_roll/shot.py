"""The steps on one shot: predict its ground roll, and separate it (Guitton et al., 2001).

::

    F d                                       the fan of the user's speeds, if any are given
    0 ≈ c / σₙ,    0 ≈ (c − T d) / σₛ         Tᵀ c in the rest, with the variances of `formulations`
    0 ≈ N n / σₙ,  0 ≈ S (d − n) / σₛ         with the prediction-error filters of n and of d − n, in turn
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.inputs import peak
from opsep.gathers.sampling import Sampling, low_pass
from opsep.methods.blocks import noise_in_blocks
from opsep.methods.ground_roll.band import CUTOFF, on_the_scale
from opsep.methods.ground_roll.first_estimate import first_estimate
from opsep.methods.ground_roll.measure import GroundRoll
from opsep.methods.ground_roll.refinement import correction, one_pass
from opsep.methods.recorder import Recorder
from opsep.operators import AGCWeight

# In dominant frequencies, the top of the band that is worked on. The high frequencies tell the first estimate where
# the reflections are. The patterns need only the ground roll's band.
_WHOLE_BAND, _ROLL_BAND = 6.25, 3.5
# The first estimate's power over the rest's in its band, from no ground roll to surely some. Reflections alone seldom
# reach the first, and faint ground roll on wide groups has the second.
_PRESENT = (0.25, 0.5)
_GAIN = (4, 2)  # traces and periods: the window of the gain under which those powers are compared


class Shot(NamedTuple):
    """One gather (trace, time), and the `mask` of where noise may be taken from it."""

    recorder: Recorder
    data: NDArray
    mask: NDArray
    dt: float
    t0: float

    def predict(self, roll: GroundRoll) -> NDArray:
        """The first estimate: all that has the given speeds, and what the local spectra claim of the rest."""
        first = self._in_fan(roll, self.data)
        by_spectra = partial(first_estimate, roll=roll, dt=self.dt, t0=self.t0)
        first += self._in_blocks(by_spectra, on_the_scale(roll.dominant * self.dt), _WHOLE_BAND, self.data - first)
        self.recorder.keep_traces("slow noise", first, "the model that the patterns start from")
        return first

    def evidence(self, roll: GroundRoll, first: NDArray) -> float:
        """How sure it is, from 0 to 1, that a `first` estimate is ground roll and not a part of the reflections."""
        frequency = roll.dominant * self.dt
        gain = AGCWeight(self.data, (_GAIN[0], _GAIN[1] / frequency)).values
        rest = low_pass(self.data - first, CUTOFF * frequency, order=8)
        taken, left = (np.square(gain * a, dtype=float).sum() for a in (first, rest))
        return float(np.interp(taken / (left + 1e-300), _PRESENT, (0, 1)))

    def separate(self, roll: GroundRoll, first: NDArray, method: str, passes: int) -> NDArray:
        """The ground roll, by the patterns of a `first` estimate."""
        refine = partial(correction, strength=peak(first) / peak(self.data), method=method, passes=passes)
        noise = first + self._in_blocks(refine, on_the_scale(roll.dominant * self.dt), _ROLL_BAND, self.data, first)
        return noise + self._in_fan(roll, self.data - noise)  # the patterns may not overrule the user's speeds

    def separate_once(self, dominant: float, method: str, seed: int) -> NDArray:
        """The ground roll of this `dominant` frequency in hertz, by the paper's form."""
        return self._in_blocks(partial(one_pass, method=method, seed=seed), dominant * self.dt, _WHOLE_BAND, self.data)

    def _in_fan(self, roll: GroundRoll, traces: NDArray) -> NDArray:
        return np.zeros_like(traces) if roll.fan is None else self.mask * (roll.fan @ traces)

    def _in_blocks(self, step: Callable[..., NDArray], dominant: float, top: float, *arrays: NDArray) -> NDArray:
        """A `step` on the data and any model, up to `top` times a `dominant` frequency in cycles a sample."""
        sampling = Sampling(1 / dominant, min(2 * top * dominant, 1.0))
        return noise_in_blocks(step, self.recorder, *arrays, mask=self.mask, sampling=sampling)
