"""Normal moveout on a gather of a file, with its offsets and its velocities found from the headers."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError
from opsep.io import Headers, Picks
from opsep.survey.gathers import Gathers

Velocity = Picks | float | Callable[[NDArray, Headers], NDArray | float]
"""In m/s: picks, one number, or a function of the times and a gather's headers."""


def speeds_for(velocity: Velocity, headers: Headers, samples: int, dt: float, t0: float) -> NDArray | float:
    """The stacking velocity at each sample of the gather that has these headers."""
    function = velocity.at if isinstance(velocity, Picks) else velocity
    return function(t0 + dt * np.arange(samples), headers) if callable(function) else function


def offsets_of(headers: Headers) -> NDArray:
    """The offsets of a gather in a file that has them. At the end of a line, the only one may be zero."""
    try:
        return headers.offsets
    except GeometryError:
        is_zero = np.array_equal(headers.sources, headers.receivers) and (len(headers) == 1 or headers.sources.any())
        if not is_zero:
            raise
        return np.zeros(len(headers))


def require_offsets(gathers: Gathers) -> None:
    """Refuse a file whose largest gather has no offsets, since moveout would change nothing."""
    rows = gathers.rows(int(gathers.sizes.argmax()))
    headers = gathers.file.headers(rows if len(rows) > 1 else slice(4096)).live_or_all()
    _ = headers.offsets


def normal_moveout(
    data: NDArray,
    offsets: NDArray,
    speeds: NDArray | float,
    *,
    dt: float,
    t0: float,
    max_stretch: float,
    inverse: bool = False,
) -> NDArray:
    """Flatten traces (trace, time), or put their moveout back."""
    from opsep.operators import NormalMoveout  # pylops is slow to import, and most uses of this package need none

    nmo = NormalMoveout(data.shape[1], offsets, speeds, dt=dt, t0=t0, max_stretch=max_stretch, dtype=data.dtype)
    return ((nmo.inverse if inverse else nmo) @ data).reshape(data.shape)
