"""A midpoint gather as the Radon demultiple fits it: after NMO, and at the sampling that its band needs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import LinearOperator

from opsep.gathers import live_samples, measure_sampling
from opsep.gathers.picks import at_each_time
from opsep.operators import Decimation, Mask, NormalMoveout


class Flattened(NamedTuple):
    """A gather whose primaries are flat.

    Attributes
    ----------
    data, live : ndarray
        (trace, time): its samples, and which of them lie outside the mutes and dead traces.
    stretched : ndarray of bool
        The times at which the stretch mute hides even the nearest trace.
    t0, dt : float
        The time of its first sample, and its sample interval, in seconds.
    period : float
        The dominant period, in its samples.
    band : float
        The fraction of the recorded Nyquist frequency that it keeps.
    restore : LinearOperator
        Takes a part of it back to the recorded gather.
    """

    data: NDArray
    live: NDArray
    stretched: NDArray
    t0: float
    dt: float
    period: float
    band: float
    restore: LinearOperator

    @property
    def times(self) -> NDArray:
        """Of its samples, in seconds."""
        return self.t0 + self.dt * np.arange(self.data.shape[1])


def flatten(
    gather: NDArray, offsets: NDArray, velocity: ArrayLike | None, *, t0: float, dt: float, max_stretch: float
) -> Flattened:
    """Apply NMO if there is a `velocity`, and drop the samples that the band does not need."""
    samples, live = gather.shape[1], live_samples(gather)
    restore, stretched = Mask(live, dtype=gather.dtype), np.zeros(samples, bool)
    if velocity is not None:
        velocity = at_each_time(velocity, t0 + dt * np.arange(samples))
        nmo = NormalMoveout(samples, offsets, velocity, dt=dt, t0=t0, max_stretch=max_stretch, dtype=gather.dtype)
        gather, live = nmo @ gather, nmo @ live.astype(gather.dtype) > 0.5
        restore, stretched = restore @ nmo.inverse, ~nmo.live[abs(offsets).argmin()]

    period, band = measure_sampling(gather)
    D = Decimation(gather.shape, band, dtype=gather.dtype)
    nearest = np.minimum(np.rint(D.step * np.arange(D.dimsd[1])).astype(int), samples - 1)
    live, stretched = live.take(nearest, axis=1), stretched[nearest]
    return Flattened(live * (D @ gather), live, stretched, t0, dt * D.step, period / D.step, band, restore @ D.inverse)
