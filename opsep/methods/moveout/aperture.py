"""How wide the angles are over which an angle gather is lit, and how far its AVA fit can then be trusted."""

import numpy as np
from numpy.typing import NDArray

from opsep.methods.checks import Check
from opsep.operators.smoothing import local_mean

# In degrees. The fit is not trusted up to the first, where sin²θ and tan²θ differ by under 0.02, and is fully trusted
# from the second, which is the least that is usually asked of three-term AVA.
_NARROW, _WIDE = 20.0, 30.0
_DARK = 0.01  # of the brightest angle's power at that depth: 20 dB down, which AVA alone seldom explains
_DEPTHS = 4  # periods over which the power is averaged, so that no one event decides


def widest_lit_angle(gather: NDArray, angles: NDArray, period: float) -> NDArray:
    """At each depth, the widest angle that is neither muted nor dark. The `gather` is near unit size."""
    power = (gather != 0) * local_mean(np.square(gather, dtype=float), (0, _DEPTHS * period))
    return (abs(angles)[:, None] * (power > _DARK * power.max(axis=0))).max(axis=0)


def trust_in_fit(widest: NDArray, period: float) -> NDArray:
    """A smooth weight at each depth, from 0 where the `widest` angle is narrow to 1 where it is wide.

    Over narrow angles a multiple hardly curves, while the edge of the illumination changes the primaries faster than
    three terms can follow. What the fit leaves is then mostly primaries.
    """
    return local_mean(np.clip((widest - _NARROW) / (_WIDE - _NARROW), 0, 1), (period / 2,))


def check_aperture(widest: NDArray) -> list[Check]:
    """Whether the `widest` angle is wide at three quarters of the depths that hold anything."""
    if not widest.any():
        return []
    angle = round(float(np.quantile(widest[widest > 0], 0.25)), 1)
    advice = (
        "much of the gather is lit over too few angles to tell residual multiples from changes in the primaries' "
        "illumination, so multiples may be left or primaries taken: check the angles, and look at the noise"
    )
    return [Check("widest angle that is lit (°)", angle, "ok" if angle >= _WIDE else "warning", advice)]
