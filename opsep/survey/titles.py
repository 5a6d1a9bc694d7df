"""What a picture of a gather is called and, if the gather is a section, what runs across it."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError
from opsep.io import Headers
from opsep.io.geometry import line_words, midpoints
from opsep.io.reading import span
from opsep.survey.gathers import Gathers


class Across(NamedTuple):
    """What places the traces of a section: its name, its unit, and its value at each trace."""

    name: str
    unit: str
    values: NDArray

    @property
    def label(self) -> str:
        """For an axis."""
        return self.name[0].upper() + self.name[1:] + f" ({self.unit})" * bool(self.unit)

    def __str__(self) -> str:
        return f"{self.name} {span(self.values.round(2))} {self.unit}".rstrip()


def across_a_section(headers: Headers) -> Across | None:
    """The first of cdp, line numbers and coordinates that changes along these traces, unless their offsets vary."""
    with suppress(GeometryError):
        if np.ptp(headers.offsets):
            return None
    layout, choices = headers._layout, [Across("CDP", "", headers["cdp"])]
    choices += [Across({"iline": "inline", "xline": "crossline"}[w], "", headers[w]) for w in line_words(headers)]
    if name := next((name for name in ("cdp", "crossline", "midpoint") if layout.axis_names[0].startswith(name)), ""):
        unit = layout.length_unit if name == "midpoint" else 1
        choices.append(Across(name.replace("cdp", "CDP"), "m" * (name == "midpoint"), unit * headers["axis2"]))
    with suppress(GeometryError):
        if (points := midpoints(headers)) is not None:
            axis = int(np.ptp(points, axis=0).argmax())
            choices.append(Across(f"midpoint {'xy'[axis]}", "m", points[:, axis]))
    # A place may have a trace for each of three components.
    return next((one for one in choices if 3 * len(np.unique(one.values)) >= len(headers) and np.ptp(one.values)), None)


def title_of(gathers: Gathers, gather: int) -> str:
    """As `Gathers.name`, but a file that is one section goes by its extent, as in "CDP 101 to 132"."""
    if len(gathers) == 1 and (across := across_a_section(gathers.file.headers(gathers.rows(gather)))):
        return str(across)
    return gathers.name(gather)
