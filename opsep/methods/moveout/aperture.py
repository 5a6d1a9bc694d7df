"""How wide the angles are over which an angle gather is lit, and how far its AVA fit can then be trusted."""

import numpy as np
from numpy.typing import NDArray

from opsep.methods.checks import Check
from opsep.operators.smoothing import local_mean

# In degrees. The fit is not trusted up to the first, where sin²θ and tan²θ differ by under 0.02, and is fully trusted
# from the second, which is the least that is usually asked of three-term AVA.
_NARROW, _WIDE = 20.0, 30.0
# Of the brightest angle's power at a depth. AVA alone seldom makes an angle as dim as the first, which draws a warning.
# Beside a strong multiple the other angles can be, so only those as dark as the second count against the fit.
_DIM, _DARK = 1e-2, 1e-3
_DEPTHS = 4  # periods over which the power is averaged, so that no one event decides


def _widest_lit_angle(gather: NDArray, angles: NDArray, period: float, least: float) -> NDArray:
    """At each depth, the widest angle that is not muted, and has over the `least` share of the greatest power."""
    power = (gather != 0) * local_mean(np.square(gather, dtype=float), (0, _DEPTHS * period))
    return (abs(angles)[:, None] * (power > least * power.max(axis=0))).max(axis=0)


def trust_in_fit(gather: NDArray, angles: NDArray, period: float) -> NDArray:
    """A smooth weight at each depth, from 0 where the `gather` is lit over narrow angles to 1 where over wide ones.

    Over narrow angles a multiple hardly curves, while the edge of the illumination changes the primaries faster than
    three terms can follow. What the fit leaves is then mostly primaries.
    """
    widest = _widest_lit_angle(gather, angles, period, _DARK)
    return local_mean(np.clip((widest - _NARROW) / (_WIDE - _NARROW), 0, 1), (period / 2,)).astype(gather.dtype)


def check_aperture(gather: NDArray, angles: NDArray, period: float, late: NDArray) -> list[Check]:
    """Whether the `gather` is lit over wide angles at three quarters of the `late` depths that hold anything."""
    widest = _widest_lit_angle(gather, angles, period, _DIM)[late]
    if not widest.any():
        return []
    angle = round(float(np.quantile(widest[widest > 0], 0.25)), 1)
    advice = (
        "much of the gather has too few angles to tell residual multiples from uneven illumination of the primaries, "
        "so multiples may be left or primaries removed: check the angles, and look at the noise"
    )
    return [Check("widest angle that is lit (°)", angle, "ok" if angle >= _WIDE else "warning", advice)]
