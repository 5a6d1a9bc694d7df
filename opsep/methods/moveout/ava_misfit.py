"""The multiples in what an angle gather's simulated primaries leave, found by their pattern."""

import numpy as np
from numpy.typing import NDArray

from opsep.inversion import Hybrid
from opsep.methods.blocks import Block
from opsep.methods.matching import match, wavelet_lags
from opsep.methods.patterns import Patterns, PEFDesign
from opsep.operators.smoothing import local_mean

_OWN_MISFIT = 3.0  # times the misfit's power at its quieter angles: what random noise and slight moveout seldom exceed
_EXACT = 2e-3  # of the data's power: no primaries are taken to follow three terms more closely

_PRIMARIES = PEFDesign(prewhitening=0.005, smoothness=3)


def noise_in_misfit(
    block: Block, simulated: NDArray, curved: NDArray | None, *, strengths: tuple[float, float], method: str
) -> NDArray:
    """The `curved` multiples, if any, and those in the misfit. `strengths` are the two models' peaks in the data."""
    known = np.zeros_like(simulated) if curved is None else strengths[1] * curved
    d, primaries = block.data - known, strengths[0] * simulated * block.live
    of_noise, of_signal = Patterns(block, method), Patterns(block, method, _PRIMARIES)
    (correction,), _ = match(
        block.recorder,
        "match",
        d - primaries,
        primaries[None],
        wavelet_lags(d.shape, block.period, periods=0.4),
        patch=(1, 8, round(4 * block.period)),
        epsilon=5.0,
        damping=1e-2,
        weight=block.live,
        penalty=Hybrid(0.05 * float(np.sqrt(np.mean(np.square(d)))) or 1.0),
    )
    multiples = (d - primaries - correction) * block.live
    if curved is not None:
        multiples *= _beyond_the_primaries_own(multiples, d, block.period)
    block.recorder.keep_traces("simulated primaries", primaries + correction, "the AVA fit, matched, by angle")
    block.recorder.keep_traces("noise model", multiples, "the pattern of the multiples that are left, by angle")
    if not np.abs(multiples).max() > 1e-6:
        return np.zeros_like(d)
    N, S = (
        of_noise.of(multiples, "noise"),
        of_signal.of(d - multiples, "signal"),
    )
    return known + of_noise.noise_in(d, N, S, block.mask)


def _beyond_the_primaries_own(misfit: NDArray, d: NDArray, period: float) -> NDArray:
    """A weight that rises from 0 to 1 where the `misfit` exceeds what the primaries leave at the same depth.

    Their own small moveout and random noise leave a misfit at all angles, and a multiple only at some.
    """
    power = local_mean(np.square(misfit), (0, 2, 0.7 * period))
    own = _OWN_MISFIT * local_mean(np.quantile(power, 0.3, axis=1, keepdims=True), (0, 0, period))
    own += _EXACT * local_mean(np.square(d).mean(axis=1, keepdims=True), (0, 0, 2 * period))
    return power / (power + 2 * own + 1e-30)
