"""The Radon panel of a flattened gather, by least squares or with a variance that is estimated from it."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from opsep.inversion import Problem, Solution, cg, stacking_preconditioner
from opsep.methods.moveout.flattened import Flattened
from opsep.methods.moveout.formulations import radon_goals
from opsep.methods.recorder import GENERIC_ITERATIONS, Recorder
from opsep.operators import ParabolicRadon
from opsep.operators.smoothing import local_mean

# Of a solve, relative to its misfit. On field gathers the multiples are then within 25 to 35 dB of the exact ones. A
# lone least-squares solve needs the tighter one for that, since it starts from nothing.
_TOLERANCE, _LONE = 0.012, 0.006
_ROUGH = (0.1, 0.05, 0.03)  # for the first sparse passes, which only show where the events are. It halves the steps
_SETTLED, _PASSES = 0.3, 9  # the panel's relative change at which its variance has settled, and the most full passes
_BACKGROUND = 0.01  # of the panel's mean power: the least variance anywhere, so that weak events can still appear
_GAIN = 4  # periods in which the weight of the gain's average falls by e, so that it follows no single event
_FLAT = 2.0  # the power that flat primaries are expected to have, over that of all other events together
_UNFLAT = 0.2  # periods at the farthest offset: the standard deviation of the moveout that good picks leave them


def find_panel(
    recorder: Recorder, gather: Flattened, L: ParabolicRadon, moveouts: NDArray, damping: float, sparse: bool
) -> NDArray:
    """The panel, whose rows have these `moveouts` in periods.

    If it is to be `sparse`, its variance is estimated from it and it is found again, until it settles. That usually
    takes the three rough passes and one or two full ones. The preconditioner follows the mute, the gain and Q.
    """
    d, M, period = gather.data, gather.live, gather.period
    G, Q, panel = _gain(d, M, _GAIN * period), _prior_variance(moveouts).astype(d.dtype), np.zeros(L.dims, d.dtype)
    for tolerance in [*_ROUGH, *[_TOLERANCE] * _PASSES] if sparse else [_LONE]:
        problem = radon_goals(d, L, epsilon=(damping * len(d)) ** 0.5, weight=G * M, variance=Q / G**2)
        solver, unedited = partial(_solve, panel, tolerance), partial(stacking_preconditioner, problem)
        last, panel = panel, recorder.solve("radon", problem, solver, preconditioner=unedited).model
        if tolerance == _TOLERANCE and np.linalg.norm(G * (panel - last)) <= _SETTLED * np.linalg.norm(G * panel):
            break
        power = local_mean(np.square(G * panel), (0.5, period / 2))  # an envelope, so zero crossings stay free
        Q = _BACKGROUND + power / (power.mean() or 1)
    return panel


def _prior_variance(moveouts: NDArray) -> NDArray:
    """Q before the data are seen: most of the power is expected in the rows of the flat primaries.

    Whatever the offsets cannot decide is shared out in proportion to Q. With one variance for all rows, most of such a
    primary would go to the multiples, whose rows are many more.
    """
    flat = np.exp(-0.5 * np.square(moveouts / _UNFLAT))
    return (1 + _FLAT * len(moveouts) * flat / flat.sum())[:, None]


def _solve(panel: NDArray, tolerance: float, problem: Problem, start: NDArray | None) -> Solution:
    return cg(
        problem,
        start=panel if start is None else start,
        preconditioner=stacking_preconditioner(problem),
        tolerance=tolerance,
        relative_to="misfit",
        max_iterations=GENERIC_ITERATIONS,
    )


def _gain(gather: NDArray, live: NDArray, length: float) -> NDArray:
    """One over the amplitude at each time, averaged with a weight that falls by e in `length` samples."""
    decay = np.exp(-1 / length)
    sums = np.stack([np.square(gather, dtype=float).sum(axis=0), live.sum(axis=0)])
    for _ in range(2):
        sums = lfilter([1 - decay], [1, -decay], sums)[:, ::-1]
    power = sums[0] / np.maximum(sums[1], 1e-6)
    return ((power / (power.max() or 1) + 1e-6) ** -0.5).astype(gather.dtype)
