"""Coarsely sampled crossline gathers, and their integrals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opsep.synthetics._arrivals import record


@dataclass(frozen=True, eq=False)
class CrosslineGathers:
    """`gathers` (trace, line, time) at the positions `y`, and their `integrals` (trace, time) over all y."""

    gathers: NDArray
    integrals: NDArray
    y: NDArray
    dt: float


def crossline_gathers(*, count: int = 16, events: int = 12, samples: int = 768, seed: int = 0) -> CrosslineGathers:
    """What the inline sums of 3-D SRME look like on seven cables 100 m apart.

    Parameters
    ----------
    count, events, samples : int
        Gathers, hyperbolas in each, and samples of 4 ms.
    seed : int
        Draws the hyperbolas' times, apexes, velocities and strengths.
    """
    rng, dt = np.random.default_rng(seed), 0.004
    shape = (events, count, 1)
    tau = rng.uniform(0.35, 0.9, shape) * samples * dt
    apex, velocity = rng.normal(60, 90, shape), rng.uniform(700, 1200, shape)
    strength = rng.choice([-1, 1], shape) * rng.uniform(0.3, 1, shape) / tau

    def gathers(y: NDArray) -> NDArray:
        times = np.hypot(tau, (y - apex) / velocity)
        traces = record(zip(times, strength * tau / times, strict=True), times[0].size, samples, dt, 22)
        return traces.reshape(count, len(y), samples)

    y, dense = np.arange(-300.0, 301, 100), np.arange(-1800.0, 1801, 8)
    widths = 8 * np.sin(np.pi / 2 * np.minimum((1800 - abs(dense)) / 800, 1)).astype(np.float32) ** 2
    return CrosslineGathers(gathers(y), widths @ gathers(dense), y, dt)
