"""Where each trace of a stack lies, in the header words of SEG-Y and SU."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from opsep.io import Headers
from opsep.io.geometry import has_bin_centres, line_words, midpoints
from opsep.io.new_headers import fits
from opsep.io.words import scaled
from opsep.survey.gathers import Gathers

Words = dict[str, float]

_PAIRS = (("sx", "sy"), ("gx", "gy"), ("cdpx", "cdpy"))
LENGTH_CODE, _ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 1, 2, 3, 4  # SEG-Y's codes for the unit of coordinates
# The finest scalar that coordinates need: centimetres, or the finest that holds any angle.
_FINEST = {LENGTH_CODE: -100, _ARC_SECONDS: -1000, _DEGREES: -10000}
_SCALARS = (-10000, -1000, -100, -10, 1, 10, 100, 1000, 10000)


def place_of(gathers: Gathers, gather: int, headers: Headers) -> Words:
    """A bin's numbers and coordinates, before any scalar. Its mean midpoint is both its source and its receiver."""
    words: Words = {word: float(np.median(headers[word])) for word in line_words(headers)}
    if gathers.bins:
        words["cdp"] = gathers.values[gather, 0]
    else:
        words["cdp"] = headers["cdp"][0] if headers.is_set("cdp") and not np.ptp(headers["cdp"]) else gather + 1
    if headers._are_angles().any():
        return words | _in_angles(headers)
    if (points := midpoints(headers)) is None:
        return words
    centres = headers._positions("cdpx", "cdpy") if has_bin_centres(headers) else points
    return words | coordinate_words(points.mean(axis=0), np.median(centres, axis=0), LENGTH_CODE)


def as_stored(place: Words, format: str, source_format: str) -> Words:
    """The words of a `place_of` that a SEG-Y or SU header has, under the finest scalar that has room for them."""
    unit, names = int(place.get("counit", LENGTH_CODE)), [name for pair in _PAIRS for name in pair if name in place]
    values = np.array([place[name] for name in names])
    roomy = (s for s in _SCALARS if s >= _FINEST[unit] and fits(scaled(values, np.array(-s)), "i4"))
    scalar = next(roomy, _SCALARS[-1])
    words = place | dict(zip(names, scaled(values, np.array(-scalar)).tolist(), strict=True)) | {"scalco": scalar}
    # An SU file keeps line numbers in SEG-Y's bytes only if it had them there.
    foreign = () if format == "segy" else ("cdpx", "cdpy", *(() if source_format == "su" else ("iline", "xline")))
    return {name: value for name, value in words.items() if name not in foreign}


def coordinate_words(midpoint: NDArray, centre: NDArray, unit: int) -> Words:
    """The words for a bin's `midpoint` and `centre`, each (x, y), and for the code of their `unit`."""
    points = zip(_PAIRS, (midpoint, midpoint, centre), strict=True)
    return {name: float(v) for pair, point in points for name, v in zip(pair, point, strict=True)} | {"counit": unit}


def _in_angles(headers: Headers) -> Words:
    """Longitudes and latitudes stay so. Degrees, minutes and seconds cannot be averaged, and become seconds."""
    unit = int(headers["counit"][headers._are_angles()][0])

    def mean(pairs: Sequence[tuple[str, str]]) -> NDArray:
        stored = [np.column_stack([headers[x], headers[y]]) for x, y in pairs]
        angles = np.concatenate([scaled(one, headers["scalco"][:, None]) for one in stored])
        if unit == _SEXAGESIMAL:
            size = abs(angles)
            angles = np.sign(angles) * (3600 * (size // 10000) + 60 * (size // 100 % 100) + size % 100)
        # A bin may lie across the date line.
        return np.unwrap(angles, period=360 * (1 if unit == _DEGREES else 3600), axis=0).mean(axis=0)

    ends = [pair for pair in _PAIRS[:2] if headers.is_set(*pair)]
    centres = _PAIRS[2:] if has_bin_centres(headers) else ends
    if len(ends) < 2 and not has_bin_centres(headers) and (not ends or headers["offset"].any()):
        return {}  # one end of a trace is not its midpoint
    midpoint = mean(ends if len(ends) == 2 else centres)
    return coordinate_words(midpoint, mean(centres), _ARC_SECONDS if unit == _SEXAGESIMAL else unit)
