"""Sources, receivers, midpoints and the depth of the water, from whatever the headers give. All commands ask here."""

import re

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError
from opsep.io.headers import Headers
from opsep.io.layout import LARGEST_LINE
from opsep.io.offsets import compare_offsets, lacks_an_end
from opsep.io.words import locate, scaled

_STRAIGHT = 0.1  # how far a 2-D line's shots may stray to its side, as a share of their extent along it
_MIDPOINT_AXIS = re.compile(r"midpoint|distance|position|lateral|(cmp|cdp)?[\s_-]*x\b")  # the label of an RSF axis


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

    if not headers.is_set("sx", "sy", "gx", "gy"):
        raise GeometryError(
            "the headers give no source or receiver coordinates: fill in sx and gx, or say where they are "
            "(--word sx=BYTE)"
        )
    sources = headers.sources
    if lacks_receivers(headers):
        return sources, sources + _along_the_cable(headers)
    if headers["offset"].any() and not 0.8 < (ratio := compare_offsets(headers).ratio) < 1.25:
        raise GeometryError(
            f"the coordinates put receivers {ratio:.3g} times as far from their sources as the offsets do: "
            "mend the coordinate scalar or the offsets, or pass --word offset=none to trust the coordinates"
        )
    return sources, headers.receivers


def midpoints(headers: Headers) -> NDArray | None:
    """In metres, (trace, 2); or None if the headers give none.

    They lie between source and receiver. Failing one of those they are the bins' centres, and failing them too they lie
    half an offset from the end that is known.
    """
    has_sources, has_receivers = headers.is_set("sx", "sy"), headers.is_set("gx", "gy")
    if has_sources and has_receivers:
        return (headers.sources + headers.receivers) / 2
    if has_bin_centres(headers):
        return headers._positions("cdpx", "cdpy")
    if has_sources:
        return headers.sources + _along_the_cable(headers) / 2
    if has_receivers:
        has_offsets = headers.is_set("offset")
        shot_at_origin = compare_offsets(headers).agree.all() if has_offsets else not lacks_an_end(headers).any()
        return headers.receivers / 2 if shot_at_origin else headers.receivers - _along_the_cable(headers) / 2
    if _MIDPOINT_AXIS.match(headers._layout.axis_names[1]):
        return _on_x_axis(headers["axis3"] * headers._layout.length_unit)
    return None


def has_bin_centres(headers: Headers) -> bool:
    """Whether cdpx and cdpy are filled in. SU has other words in their bytes, and revision 0 of SEG-Y may have."""
    layout = headers._layout
    is_moved = headers._place("cdpx") != locate("cdpx")
    is_trusted = layout.format == "segy" and (layout.revision > 0 or not headers.is_set("sx", "sy", "gx", "gy"))
    return (is_moved or is_trusted) and headers.is_set("cdpx", "cdpy")


def line_words(headers: Headers) -> list[str]:
    """Those of "iline" and "xline" that are filled in with what can be line numbers."""
    return [word for word in ("iline", "xline") if headers.is_set(word) and abs(headers[word]).max() < LARGEST_LINE]


def lacks_receivers(headers: Headers) -> bool:
    """Whether the receivers can be found only from the sources and the offsets."""
    return headers.is_set("offset") and headers.is_set("sx", "sy") and not headers.is_set("gx", "gy")


def direction_of(points: NDArray) -> complex:
    """That of the line through `points` x + iy, towards greater x, or greater y if it runs mostly along y."""
    # Squaring doubles angles, so that opposite directions add up.
    direction = np.exp(0.5j * np.angle(np.square(points - points.mean()).sum()))
    return complex(-direction if max(direction.real, direction.imag, key=abs) < 0 else direction)


def cable_direction(headers: Headers) -> complex:
    """Where offsets point if traces have only one end: along the line if it is straight, or else along x."""
    has_sources = headers.is_set("sx", "sy")
    if has_sources == headers.is_set("gx", "gy"):  # with both ends or neither, it is never needed
        return 1
    headers, end = headers.live_or_all(), "s" if has_sources else "g"
    points = scaled(headers[f"{end}x"] + 1j * headers[f"{end}y"], headers["scalco"])
    if not np.isfinite(points).all():
        return 1
    turned = points / (direction := direction_of(points))
    return direction if np.ptp(turned.imag) < _STRAIGHT * np.ptp(turned.real) else 1


def _along_the_cable(headers: Headers) -> NDArray:
    """From each source to its receiver, (trace, 2), by the offset word."""
    cable = headers._layout.cable
    return np.outer(headers["offset"] * headers._layout.length_unit, [cable.real, cable.imag])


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
