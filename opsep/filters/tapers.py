"""The squared sine with which every window fades."""

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError


def fade_in(count: int, length: float) -> NDArray:
    """Ones, rising over the first `length` points. Over those, a rise and a fall add up to one."""
    if not 0 <= length < np.inf:
        raise InputError(f"taper is a number of stations, 0 or more, not {length!r}")
    return np.sin(np.pi / 2 * np.minimum(np.arange(1, count + 1) / (length + 1), 1)) ** 2


def edge_taper(count: int, taper: float) -> NDArray:
    """Ones, falling over `taper` points at each end."""
    rise = fade_in(count, taper)
    return np.minimum(rise, rise[::-1])
