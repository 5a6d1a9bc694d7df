"""A few traces beyond the end of the cable, where the multiples of its last channels partly bounce."""

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.windows import TimeWindows

FITTED = 12
"""Of the last traces, from which the continuation is learnt."""

_ORDER = 3  # dips that are followed in each window
_PERIODS = 8  # in a window


def continued(gather: NDArray, count: int, period: float) -> NDArray:
    """The `count` traces after those of `gather` (trace, time), by Burg's prediction in windows of time."""
    windows = TimeWindows(gather.shape[1], round(_PERIODS * period), round(_PERIODS * period))
    spectra = np.moveaxis(windows.spectra(gather[None, -FITTED:])[0], 1, 0)
    ahead, behind, pef = spectra, spectra, np.ones_like(spectra[:1])
    for _ in range(_ORDER):
        ahead, behind = ahead[1:], behind[:-1]
        energy = (abs(ahead) ** 2 + abs(behind) ** 2).sum(axis=0)
        reflection = -2 * (ahead * behind.conj()).sum(axis=0) / (energy + 1e-3 * abs(spectra[-1]) ** 2 + 1e-30)
        ahead, behind = ahead + reflection * behind, behind + reflection.conj() * ahead
        pef = np.concatenate([pef, np.zeros_like(pef[:1])])
        pef = pef + reflection * pef[::-1].conj()
    traces = list(spectra[-_ORDER:])
    for _ in range(count):
        traces.append(-(pef[1:] * traces[: -_ORDER - 1 : -1]).sum(axis=0))
    return windows.traces(np.stack(traces[_ORDER:], axis=1)[None])[0]
