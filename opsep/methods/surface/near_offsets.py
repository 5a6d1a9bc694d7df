"""The traces between the source and the first receiver, by parabolic Radon extrapolation."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from opsep.gathers.band import Band
from opsep.gathers.windows import TimeWindows
from opsep.inversion.weights.shared_cauchy import SharedCauchy
from opsep.methods.recorder import Recorder
from opsep.methods.surface.formulations import near_offset_goals
from opsep.methods.surface.sparse import sums_of_sparse_model
from opsep.operators import NormalMoveout, ParabolicTransform

TRACES = 8
"""How many of a midpoint's nearest traces are worth fitting."""


def extrapolate(
    recorder: Recorder, gathers: NDArray, recorded: NDArray, missing: NDArray, dt: float, band: Band, speed: float
) -> NDArray:
    """Midpoint gathers (gather, offset, time) at the `missing` offsets, from the `recorded` ones.

    Moveout at the `speed` of water flattens the sea floor and its multiples, and leaves of the rest a small parabola.
    """
    count, _, samples = gathers.shape

    def nmo(offsets: NDArray) -> NormalMoveout:
        return NormalMoveout(samples, offsets, speed, dt=dt, batch=(count,), dtype=gathers.dtype)

    moveout = np.hypot(band.onset, recorded.max() / speed) - band.onset  # the most that NMO takes off
    q = np.linspace(-1, 0.5, 22) * moveout / recorded.max() ** 2
    length = max(8 / band.dominant, 2 * moveout)
    windows = TimeWindows(samples, round(length / dt), round(length / dt / 4))
    f = fft.rfftfreq(windows.size, dt)
    f = f[f <= max(band.highest, f[1])]
    d = windows.spectra(nmo(recorded) @ gathers)[..., : len(f)]

    L = ParabolicTransform(f, recorded, q, batch=d.shape[:2], dtype=d.dtype)
    problem = near_offset_goals(d, L, epsilon=0.05, prior=SharedCauchy(1e-4, batch_axes=2))
    rebuilt = sums_of_sparse_model(
        recorder, "near offsets", problem, ParabolicTransform(f, missing, q).matrices(), iterations=4
    )
    return nmo(missing).inverse @ windows.traces(rebuilt.reshape(count, -1, len(missing), len(f)))
