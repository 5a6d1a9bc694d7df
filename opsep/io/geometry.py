"""Source and receiver positions, and the depth of the water, from whatever the headers give."""

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError
from opsep.io.headers import Headers
from opsep.io.offsets import compare_offsets
from opsep.io.words import scaled


def positions(headers: Headers, shot_spacing: float | None = None, key: str = "fldr") -> tuple[NDArray, NDArray]:
    """Sources and receivers in metres, each (trace, 2).

    Parameters
    ----------
    headers : Headers
        With source and receiver coordinates, or with offsets and either source x or shot numbers.
    shot_spacing : float, optional
        Ignore the coordinates, and put shots this far apart for each step in `key`. The line runs in the
        direction of positive offsets, or, if it is end-on, away from the receivers.
    key : str
        The header word that numbers the shots.
    """
    if shot_spacing is not None:
        offsets = headers.offsets
        ahead = -1 if offsets.min() >= 0 else 1
        x = ahead * shot_spacing * headers[key].astype(float)
        return _on_x_axis(x), _on_x_axis(x + offsets)

    sources, receivers, stored = headers.sources, headers.receivers, headers["offset"]
    if not (sources.any() or receivers.any()):
        raise GeometryError(
            "the headers give no source or receiver coordinates: fill in sx and gx, say where they are "
            "(--word sx=BYTE), or pass --shot-spacing METRES to lay the line out from its offsets"
        )
    if stored.any() and not receivers.any():
        return sources, sources + _on_x_axis(headers.offsets)
    if stored.any():
        ratio = compare_offsets(headers).ratio
        if not 0.8 < ratio < 1.25:
            raise GeometryError(
                f"the coordinates put receivers {ratio:.3g} times as far from their sources as the offsets do: "
                "mend the coordinate scalar, pass --word offset=none to trust the coordinates, or pass "
                "--shot-spacing METRES to trust the offsets"
            )
    return sources, receivers


def _on_x_axis(x: NDArray) -> NDArray:
    return np.column_stack([x, np.zeros(len(x))])


def water_times(headers: Headers, key: str, speed: float) -> NDArray:
    """The two-way time through the water at each trace, in seconds, for a `speed` in metres a second.

    The word `key` holds the depths in the file's unit of length, under the scalar of elevations and depths.
    """
    depths = scaled(headers[key], headers["scalel"]) * headers._layout.length_unit
    if (empty := np.flatnonzero(~(depths > 0))).size:
        raise GeometryError(
            f"the word {key} holds no water depth above zero in {len(empty):,} of {len(depths):,} traces, first in "
            f"trace {headers.rows[empty[0]] + 1:,}: fill it in, name another word such as swdep or gwdep, or leave "
            "out --water-depth-key to have the sea floor picked"
        )
    return 2 * depths / speed
