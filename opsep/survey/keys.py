"""The gathers that a method needs, shots or midpoints, and whether those that a key gives look like them."""

import re
from contextlib import suppress
from typing import Literal

import numpy as np

from opsep.errors import GeometryError
from opsep.io import Headers, TraceFile
from opsep.io.geometry import line_words
from opsep.io.words import locate
from opsep.survey.bins import MIDPOINT
from opsep.survey.gathers import Gathers, usual_key
from opsep.survey.repeats import FEWEST_TRACES, SHOT_NUMBERS

Kind = Literal["shots", "midpoints", "bins"]
"""For "bins", which are midpoint gathers too, traces that have no cdp number are binned by their coordinates."""

_SAMPLED = 5  # gathers that are looked at
_SCATTER = 0.25  # of a gather's range of offsets: how far apart its midpoints may lie. A shot's lie twice as far apart
_WIDEST_BIN = 100.0  # metres. Midpoints that are closer than this may share a bin, however short the offsets
_SHOT_WORDS = (*SHOT_NUMBERS, "sx", "sy")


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
    lines = line_words(headers)
    on_a_grid = len(lines) == 2
    if not headers.is_set("cdp"):
        if kind == "bins" and not on_a_grid and headers.is_set("sx", "sy", "gx", "gy"):
            return _binned(file, sort)
        return Gathers(file, "iline,xline" if on_a_grid else None, sort)
    gathers = Gathers(file, "cdp", sort)
    if has_inlines(headers) and _spans_several_bins(gathers, lines):
        return Gathers(file, "iline,xline" if on_a_grid else "iline,cdp", sort)
    return gathers


def has_inlines(headers: Headers) -> bool:
    """Whether the inline word numbers the lines of a survey. On a 2-D line it may number the shots instead.

    Then it changes with the source, and few of the traces that share it have the same offset.
    """
    if "iline" not in line_words(headers):
        return False

    def count(*words: str) -> int:
        return len(np.unique(np.column_stack([headers[word] for word in words]), axis=0))

    shots = [("sx", "sy")] if headers.is_set("sx", "sy") else [(word,) for word in SHOT_NUMBERS]
    goes_with_the_shot = any(count("iline") == count(*shot) == count("iline", *shot) for shot in shots)
    return not (
        count("iline") > 1 and goes_with_the_shot and 2 * count("iline", "offset") >= len(headers) > count("iline")
    )


def _spans_several_bins(gathers: Gathers, lines: list[str]) -> bool:
    """Whether these line numbers differ within a gather: between the ends of any, or anywhere in a sample of them."""
    first, last = (gathers.file.headers(rows) for rows in gathers.ends())
    live = first.is_live & last.is_live
    sample = _sample(gathers)
    return any(
        (first[word] != last[word])[live].any() or any(np.ptp(headers[word]) for headers in sample) for word in lines
    )


def _sample(gathers: Gathers) -> list[Headers]:
    """The live traces of a few gathers from all along the line."""
    numbers = np.unique(np.linspace(0, len(gathers) - 1, _SAMPLED).astype(int))
    return [gathers.file.headers(gathers.rows(i)).live_or_all() for i in numbers]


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
    sample = _sample(gathers)
    reasons = [
        reason for headers in sample if (reason := (_not_a_shot if kind == "shots" else _not_a_midpoint)(headers))
    ]
    if kind == "shots" and gathers.key in ("cdp", "iline,xline", "iline,cdp"):
        reasons = ["they are midpoint gathers"] * len(sample)
    elif kind != "shots" and gathers.key == "fldr" and re.search("shot|source", gathers.file._layout.axis_names[1]):
        reasons = ["the label of axis 3 says that they are shots"] * len(sample)
    elif kind != "shots" and (reason := _numbered_as_shots(gathers, sample)):
        reasons += [reason] * len(sample)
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
        if (spread := _spread_of_midpoints(headers)) is not None:
            if spread > max(_SCATTER * np.ptp(offsets), _WIDEST_BIN):
                return f"the midpoints of one lie {spread:,.0f} m apart"
        elif (
            np.count_nonzero(np.diff(np.sort(headers.rows)) > 1) == 1
            and len(np.unique(headers.offsets)) <= len(headers) / 2
        ):
            return "one lies in two pieces with the same offsets, as if its number were used twice"
    return None


def _spread_of_midpoints(headers: Headers) -> float | None:
    """How far apart the traces' midpoints lie, in metres, if the headers have the coordinates of both ends."""
    if not (headers.sources.any() and headers.receivers.any()):
        return None
    return float(np.hypot(*np.ptp((headers.sources + headers.receivers) / 2, axis=0)))


def is_unnumbered(gathers: Gathers) -> bool:
    """Whether a file is a lone gather whose number says nothing: programs number one of any kind 1."""
    return len(gathers) == 1 and bool(np.isin(gathers.values, (0, 1)).all())


def _numbered_as_shots(gathers: Gathers, sample: list[Headers]) -> str | None:
    """Why the header words alone make these gathers shots, unless their coordinates or bin numbers say otherwise."""
    if not gathers.file._layout.header_bytes or gathers.bins or all(map(_shares_a_midpoint, sample)):
        return None
    if len(gathers) == 1 and (shots := _whole_shots(sample[0])) > 1:
        return f"the only one holds {shots:,} shots with the same offsets"
    by_shot = any(locate(word) in map(locate, _SHOT_WORDS) for word in gathers.key.split(","))
    if not by_shot or is_unnumbered(gathers) or _have_bin_numbers(sample):
        return None
    if "," in gathers.key or locate(gathers.key) not in map(locate, SHOT_NUMBERS):
        return "the traces of each share a source"
    return f"that word numbers shots (if here it numbers midpoints, pass --word cdp={gathers.key})"


def _shares_a_midpoint(headers: Headers) -> bool:
    """Whether a gather's coordinates show that it is a midpoint gather."""
    with suppress(GeometryError):
        spread = _spread_of_midpoints(headers)
        return spread is not None and bool(spread <= _SCATTER * np.ptp(abs(headers.offsets)))
    return False


def _have_bin_numbers(sample: list[Headers]) -> bool:
    """Whether each of these gathers has one cdp, or one inline and crossline, which none of the others has."""
    for words in (("cdp",), ("iline", "xline")):
        bins = [np.unique(np.column_stack([headers[word] for word in words]), axis=0) for headers in sample]
        numbers = np.concatenate(bins)
        if numbers.any() and len(np.unique(numbers, axis=0)) == len(numbers) == len(sample):
            return True
    return False


def _whole_shots(headers: Headers) -> int:
    """How many shot numbers have most of a gather's offsets. A midpoint gather has a trace or two from each shot."""
    pairs = np.unique(np.column_stack([headers["fldr"], headers["offset"]]), axis=0)
    counts = np.unique(pairs[:, 0], return_counts=True)[1]
    return int(np.count_nonzero((counts >= FEWEST_TRACES) & (2 * counts > len(np.unique(pairs[:, 1])))))
