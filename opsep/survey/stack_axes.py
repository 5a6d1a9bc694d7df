"""Where each trace of a stack lies, for RSF, which has axes in place of trace headers."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.io import TraceFile, rsf
from opsep.survey.gathers import Gathers
from opsep.survey.stack_places import LENGTH_CODE, Words, coordinate_words

_NUMBERED_AXES = {"cdp": r"(cdp|cmp)\W*(no|number)?\W*$", "iline": r"i(n[ -]?)?line", "xline": r"(cross|x)[ -]?line"}
_ON_THE_AXIS = 0.25  # of a step: how far the mean midpoint of a bin may lie from its place on an even axis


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
        scale, unit = (file._layout.length_unit, "m") if given and _word_for(label) is None else (1.0, unit)
        origin, step = rsf.number_in(file.path, keys, f"o{number}", 0), rsf.number_in(file.path, keys, f"d{number}", 1)
        axes.append(Axis(size, scale * origin, scale * step, label, unit))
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
    return words | (coordinate_words(point, point, LENGTH_CODE) if lengths else {})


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
        is_along_x = first["counit"] == LENGTH_CODE and not column("sy").any()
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
