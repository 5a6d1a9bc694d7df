"""The gathers that a method needs, shots or midpoints, and whether those that a key gives look like them."""

import re
from contextlib import suppress
from typing import Literal

import numpy as np

from opsep.errors import GeometryError
from opsep.io import Headers, TraceFile
from opsep.io.layout import LARGEST_LINE
from opsep.survey.bins import MIDPOINT
from opsep.survey.gathers import Gathers, usual_key
from opsep.survey.repeats import SHOT_NUMBERS

Kind = Literal["shots", "midpoints", "bins"]
"""For "bins", which are midpoint gathers too, traces that have no cdp number are binned by their coordinates."""

_SAMPLED = 5  # gathers that are looked at


def gathers_for(kind: Kind, file: TraceFile, sort: str | None = None) -> Gathers:
    """The file's gathers of this kind, if a usual key gives them, and else those by which it is sorted."""
    if file.format not in ("segy", "su"):
        return Gathers(file, None, sort)
    headers = file.headers(slice(16384)).live_or_all()
    if kind == "shots":
        usual = usual_key(file)
        keys = [
            key for key in (usual, "fldr", "ep", "sx,sy") if key not in ("cdp", "none") and _are_shots(headers, key)
        ]
        return Gathers(file, (*keys, usual)[0], sort)
    on_a_grid = all(0 < abs(headers[word]).max() < LARGEST_LINE for word in ("iline", "xline"))
    if not headers["cdp"].any():
        if kind == "bins" and not on_a_grid and any(headers[word].any() for word in ("sx", "sy", "gx", "gy")):
            return _binned(file, sort)
        return Gathers(file, "iline,xline" if on_a_grid else None, sort)
    gathers = Gathers(file, "cdp", sort)
    if on_a_grid:
        first, last = (file.headers(rows) for rows in gathers.ends())
        repeats = (first["iline"] != last["iline"]) | (first["xline"] != last["xline"])
        if repeats.any() and len(grid := Gathers(file, "iline,xline", sort)) <= len(file) / 3:
            return grid
    return gathers


def _binned(file: TraceFile, sort: str | None) -> Gathers:
    gathers = Gathers(file, MIDPOINT, sort)
    if gathers.bins and not gathers.bins.is_straight:
        raise GeometryError(
            f"{file.path.name} has no cdp numbers, and its midpoints do not lie along one straight line: fill in cdp, "
            f"or inline and crossline; or pass --key {MIDPOINT} to bin them along that line all the same"
        )
    return gathers


def warnings_about(kind: Kind, gathers: Gathers) -> list[str]:
    """Why these gathers may not be of this kind."""
    sample = [
        gathers.file.headers(gathers.rows(i)).live_or_all()
        for i in np.unique(np.linspace(0, len(gathers) - 1, _SAMPLED).astype(int))
    ]
    reasons = [
        reason for headers in sample if (reason := (_not_a_shot if kind == "shots" else _not_a_midpoint)(headers))
    ]
    if kind == "shots" and gathers.key in ("cdp", "iline,xline"):
        reasons = ["they are midpoint gathers"] * len(sample)
    elif kind != "shots" and gathers.key == "fldr" and re.search("shot|source", gathers.file._layout.axis_names[1]):
        reasons = ["the label of axis 3 says that they are shots"] * len(sample)
    elif kind == "bins" and gathers.key in SHOT_NUMBERS and gathers.file._layout.header_bytes and len(gathers) > 1:
        reasons += ["that word numbers shots"] * len(sample)
    if 2 * len(reasons) <= len(sample):
        return []
    needed = "shots" if kind == "shots" else "midpoints"
    return [f"this method needs {needed}, and the gathers by {gathers.key} may not be: {reasons[0]}. Check --key"]


def _are_shots(headers: Headers, key: str) -> bool:
    values = np.column_stack([headers[word] for word in key.split(",")])
    count = len(np.unique(values, axis=0))
    with_sources = len(np.unique(np.column_stack([values, headers["sx"], headers["sy"]]), axis=0))
    unset = count == 1 and len(np.unique(headers["offset"])) < len(headers) / 8 and headers["offset"].any()
    return bool(values.any() and count <= len(headers) / 4 and with_sources <= 1.5 * count and not unset)


def _not_a_shot(headers: Headers) -> str | None:
    sources = len(np.unique(np.column_stack([headers["sx"], headers["sy"]]), axis=0))
    return f"one has {sources} source positions" if sources > max(len(headers) / 4, 1) else None


def _not_a_midpoint(headers: Headers) -> str | None:
    with suppress(GeometryError):
        offsets = abs(headers.offsets)
        if headers.sources.any() and headers.receivers.any():
            spread = float(np.hypot(*np.ptp((headers.sources + headers.receivers) / 2, axis=0)))
            if spread > max(0.25 * np.ptp(offsets), 100):
                return f"the midpoints of one lie {spread:,.0f} m apart"
        elif (
            np.count_nonzero(np.diff(np.sort(headers.rows)) > 1) == 1
            and len(np.unique(headers.offsets)) <= len(headers) / 2
        ):
            return "one lies in two pieces with the same offsets, as if its number were used twice"
    return None
