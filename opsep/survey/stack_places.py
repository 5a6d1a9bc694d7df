"""Where each trace of a stack lies: in header words for SEG-Y and SU, and on the axes of RSF."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.io import Headers, TraceFile, rsf
from opsep.io.geometry import has_bin_centres, line_words, midpoints
from opsep.io.new_headers import fits
from opsep.io.words import scaled
from opsep.survey.gathers import Gathers

Words = dict[str, float]

_PAIRS = (("sx", "sy"), ("gx", "gy"), ("cdpx", "cdpy"))
# By the code of their unit, the finest scalar that coordinates need: centimetres, or the finest that holds any angle.
_LENGTHS, _ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 1, 2, 3, 4
_FINEST = {_LENGTHS: -100, _ARC_SECONDS: -1000, _DEGREES: -10000}
_SCALARS = (-10000, -1000, -100, -10, 1, 10, 100, 1000, 10000)
_NUMBERED_AXES = {"cdp": r"(cdp|cmp)\W*(no|number)?\W*$", "iline": r"i(n[ -]?)?line", "xline": r"(cross|x)[ -]?line"}
_ON_THE_AXIS = 0.25  # of a step: how far the mean midpoint of a bin may lie from its place on an even axis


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
    return words | _coordinates(points.mean(axis=0), np.median(centres, axis=0), _LENGTHS)


def as_stored(place: Words, format: str, source_format: str) -> Words:
    """The words of a `place_of` that a SEG-Y or SU header has, under the finest scalar that has room for them."""
    unit, names = int(place.get("counit", _LENGTHS)), [name for pair in _PAIRS for name in pair if name in place]
    values = np.array([place[name] for name in names])
    roomy = (s for s in _SCALARS if s >= _FINEST[unit] and fits(scaled(values, np.array(-s)), "i4"))
    scalar = next(roomy, _SCALARS[-1])
    words = place | dict(zip(names, scaled(values, np.array(-scalar)).tolist(), strict=True)) | {"scalco": scalar}
    # An SU file keeps line numbers in SEG-Y's bytes only if it had them there.
    foreign = () if format == "segy" else ("cdpx", "cdpy", *(() if source_format == "su" else ("iline", "xline")))
    return {name: value for name, value in words.items() if name not in foreign}


def _coordinates(midpoint: NDArray, centre: NDArray, unit: int) -> Words:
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
    if not centres:
        return {}
    midpoint = mean(ends if len(ends) == 2 else centres)
    return _coordinates(midpoint, mean(centres), _ARC_SECONDS if unit == _SEXAGESIMAL else unit)


class Axis(NamedTuple):
    """One of an RSF file, beyond its first."""

    size: int
    origin: float
    step: float
    label: str
    unit: str = ""

    def keys(self, number: int) -> list[str]:
        """For the header, with this as axis `number`."""
        names = {f"label{number}": self.label, f"unit{number}": self.unit}
        return [
            f"o{number}={self.origin!r}",
            f"d{number}={self.step!r}",
            *(f'{k}="{v}"' for k, v in names.items() if v),
        ]


def axes_of_gathers(gathers: Gathers) -> list[Axis]:
    """The axes along which the gathers of an RSF file lie, from its third on. Lengths in a given unit become metres."""
    file = gathers.file
    if file.format != "rsf" or gathers.key != "fldr":
        return []
    keys, given, axes = rsf.keys_in(rsf.header_text(file.path)[0]), file._overrides.length_unit, []
    for number, size in enumerate(reversed(file._layout.shape[:-2]), 3):
        label, unit = keys.get(f"label{number}", ""), keys.get(f"unit{number}", "")
        scale = file._layout.length_unit if given and _word_for(label) is None else 1.0
        origin, step = rsf.number_in(file.path, keys, f"o{number}", 0), rsf.number_in(file.path, keys, f"d{number}", 1)
        axes.append(Axis(size, scale * origin, scale * step, label, unit if scale == 1 else "m"))
    return axes


def place_on_axes(axes: Sequence[Axis], gather: int) -> Words:
    """As `place_of`, for a gather of an RSF file. An axis gives a number if its label says so, or else x or y."""
    words, lengths = dict[str, float](), []
    for axis in axes:
        gather, index = divmod(gather, axis.size)
        value, metres = axis.origin + axis.step * index, rsf.metres_stated(axis.unit, axis.label)
        if metres is None and (word := _word_for(axis.label)) and axis.origin % 1 == axis.step % 1 == 0:
            words[word] = value
        elif metres or (axis.origin, axis.step) != (0, 1):
            lengths.append(value * (metres or 1))
    point = np.array([*lengths, 0, 0][:2])
    return words | (_coordinates(point, point, _LENGTHS) if lengths else {})


def _word_for(label: str) -> str | None:
    return next((word for word, pattern in _NUMBERED_AXES.items() if re.match(pattern, label.lower())), None)


def axes_for(places: Sequence[Words], source: TraceFile) -> tuple[list[Axis], list[str]]:
    """RSF axes for bins at these `places`, if they are evenly spaced; and what those axes leave unsaid."""
    first = places[0]

    def column(word: str) -> NDArray:
        return np.array([place.get(word, 0) for place in places], float)

    choices = {}
    if "iline" in first or "xline" in first:
        choices["line numbers"] = _grid(column("iline"), column("xline"))
    if "sx" in first:
        is_along_x = first["counit"] == _LENGTHS and not column("sy").any()
        choices["coordinates"] = _even(column("sx"), "Midpoint", "m") if is_along_x else []
    if source.headers(0).is_set("cdp"):
        choices["cdp numbers"] = _even(column("cdp"), "CDP")
    kept = next((what for what, axes in choices.items() if axes), "")
    return choices.get(kept, []), [what for what in choices if what != kept]


def _even(values: NDArray, label: str, unit: str = "") -> list[Axis]:
    step = float(values[-1] - values[0]) / (len(values) - 1) if len(values) > 1 else 1.0
    astray = abs(values - values[0] - step * np.arange(len(values))).max()
    is_even = step and astray <= (_ON_THE_AXIS * abs(step) if unit else 0)
    return [Axis(len(values), float(values[0]), step, label, unit)] if is_even else []


def _grid(inlines: NDArray, crosslines: NDArray) -> list[Axis]:
    """Crosslines as the faster axis, if every inline has the same ones."""
    count = len(np.unique(inlines))
    if len(inlines) % count:
        return []
    inlines, crosslines = inlines.reshape(count, -1), crosslines.reshape(count, -1)
    if np.ptp(inlines, axis=1).any() or np.ptp(crosslines, axis=0).any():
        return []
    axes = _even(crosslines[0], "Crossline") + _even(inlines[:, 0], "Inline")
    return axes if len(axes) == 2 else []
