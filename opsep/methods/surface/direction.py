"""Which side of the boat the cable is on, from the data.

Traces that share a midpoint are alike. Offsets without their sign, or shot numbers that count down, pair the wrong
traces. Over flat layers the two pairings are equally good, and the mistake does no harm.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.inputs import normalised
from opsep.geometry.cables import along_cable
from opsep.geometry.locating import SAMPLED_SHOTS
from opsep.geometry.stations import Stations, group
from opsep.methods.surface.water import NEAR, WATER_VELOCITY
from opsep.operators.differential_moveout import blended

_SURE = 4.0  # standard errors


def is_mirrored(data: Any, rows: NDArray, stations: Stations, dt: float, speed: float = WATER_VELOCITY) -> bool:
    """Whether the `rows` of `data`, an end-on 2-D line, clearly have their receivers on the other side of the shots.

    `data` gives traces when it is indexed by an array, so they may be in a file.
    """
    if stations.dy or stations.nearest * stations.farthest < 0:
        return False
    shots = group(np.argsort(abs(stations.offset), kind="stable"), stations.station)
    offsets, side, evidence = abs(stations.offset), 1 if stations.farthest > 0 else -1, []
    for i in np.unique(np.linspace(0, len(shots) - 2, min(len(shots) - 1, SAMPLED_SHOTS)).astype(int)):
        one, other = shots[i], shots[i + 1]
        apart = 2 * int(stations.station[other[0]] - stations.station[one[0]])
        near = np.ceil(max(offsets[one[0]], offsets[other[0]])) + np.arange(NEAR)
        at_near, at_far = (
            [_at(data[rows[shot]], offsets[shot], near + step, near, stations.dx, dt, speed) for shot in (one, other)]
            for step in (0, apart)
        )
        live = np.all([gather.any(axis=1) for gather in at_near + at_far], axis=0)
        if live.any():
            misfits = [np.square(a - b)[live].sum() + 1e-6 for a, b in zip(at_far, at_near[::-1], strict=True)]
            evidence.append(side * np.log(misfits[0] / misfits[1]))
    return len(evidence) > 3 and bool(np.mean(evidence) > _SURE * np.std(evidence) / len(evidence) ** 0.5 + 0.01)


def _at(
    gather: NDArray, given: NDArray, taken: NDArray, wanted: NDArray, dx: float, dt: float, speed: float
) -> NDArray:
    """The traces at the offsets `taken`, moved to those `wanted`, under a gain and each of unit energy."""
    blend = along_cable(given, taken, dx, after=dx**2 * (wanted**2 - taken**2))
    moved = blended(normalised(gather, gather.dtype), blend, dt=dt, velocity=speed)
    moved *= np.linspace(0, 1, moved.shape[1], dtype=moved.dtype)
    return moved / (np.linalg.norm(moved, axis=1, keepdims=True) + 1e-30)
