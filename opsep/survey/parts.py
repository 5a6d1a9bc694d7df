"""The traces of a task that belong together: one component, one sample interval and, if asked, one cable."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError
from opsep.io import Headers

Split = Literal["none", "kinds", "cables"]

_JUMP = 4  # usual steps from receiver to receiver
_SHORTEST = 6  # channels of a cable


def label_parts(headers: Headers, gather: NDArray, samples: int, split: Split) -> NDArray:
    """For each trace, the number of its part, or −1 if it is left out. `gather` numbers each one's gather."""
    if split == "none":
        return np.zeros(len(headers), int)
    live, cable = headers.is_live, np.zeros(len(headers), int)
    intervals, components = np.nan_to_num(headers.intervals, nan=1), headers.components
    if split == "cables":
        for one in np.unique(np.column_stack([gather, components])[live], axis=0):
            own = live & (gather == one[0]) & (components == one[1])
            cable[own] = _cables(headers.take(own))
    # Traces that start within a record's length of one another can share a time axis.
    late = (headers.delays - headers.delays[live].min(initial=np.inf if live.any() else 0)) // (samples * intervals)
    kinds, labels = np.column_stack([components, intervals, late, cable]), np.full(len(headers), -1)
    labels[live] = np.unique(kinds[live], axis=0, return_inverse=True)[1].ravel()
    return labels


def _cables(headers: Headers) -> NDArray:
    """In one shot, the number of each trace's cable: the next begins where the receivers jump off their line."""
    one = np.zeros(len(headers), int)
    try:
        sources, receivers = headers.sources, headers.receivers @ [1, 1j]
    except GeometryError:
        return one
    steps = np.diff(receivers)
    if len(steps) < 2 * _SHORTEST or np.ptp(sources, axis=0).any() or not (usual := np.median(abs(steps))):
        return one
    before = np.r_[steps[1], steps[:-1]]
    aside = abs(np.angle(steps * np.conj(before))) > 0.5
    jumps = np.flatnonzero(aside & (abs(steps) > (_JUMP - 2) * usual) & (abs(before) < _JUMP * usual)) + 1
    if np.diff([0, *jumps, len(headers)]).min() < _SHORTEST:  # a crooked line, or traces in no order
        return one
    return np.searchsorted(jumps, np.arange(len(headers)), "right")
