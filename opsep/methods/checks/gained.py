"""Some traces of a result under a gain, so that weak, late events count as much as the first."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.gathers import measure_band
from opsep.gathers.inputs import peak
from opsep.operators.smoothing import local_mean

_RUNS, _RUN = 16, 8  # at most so many runs of so many adjacent traces are looked at, which keeps the checks cheap
_SHARE = 3  # and of a larger gather, one trace in so many
_WINDOW = 4  # traces and periods: the standard deviation of the gain's window
_FLOOR = 1e-3  # of the mean power: what is fainter, as ahead of the first arrival, is not raised further


class Gained(NamedTuple):
    """Traces (trace, time) of the `data` and the `noise`, their `gain`, and the dominant `period` in samples."""

    data: NDArray
    noise: NDArray
    gain: NDArray
    period: float

    @classmethod
    def of(cls, data: ArrayLike, noise: ArrayLike, among: NDArray | None = None) -> Gained:
        """Runs of live traces from all through the data, or from `among` some of them."""
        d, n = (np.reshape(a, (-1, np.shape(a)[-1])) for a in (data, noise))
        live = np.flatnonzero(d.any(axis=1) & (True if among is None else among.ravel()))
        runs = int(np.clip(len(live) // (_SHARE * _RUN), 4, _RUNS))
        starts = np.linspace(0, max(len(live) - _RUN, 0), runs).astype(int)
        rows = live[np.unique(starts[:, None] + np.arange(min(_RUN, len(live))))] if live.size else [0]
        d, n = (np.nan_to_num(a[rows] / peak(d[rows])).astype(np.float32) for a in (d, n))
        period = 1 / measure_band(d).dominant
        level = local_mean(np.square(d), (_WINDOW / 2, _WINDOW * period))
        return cls(d, n, (level + _FLOOR * level.mean() + 1e-30) ** -0.5, period)

    def share(self, part: NDArray) -> float:
        """The energy of `part` under the gain, in % of the data's."""
        energy, whole = (np.square(self.gain * a, dtype=float).sum() for a in (part, self.data))
        return float(100 * energy / whole) if whole else 0.0
