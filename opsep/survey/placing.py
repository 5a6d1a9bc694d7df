"""Picks set among the traces of a file: are they located as the traces are, and where do they lie in a 3-D survey?"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError, InputError
from opsep.errors.warning import warn
from opsep.io import Headers, Picks, TraceFile
from opsep.io.geometry import line_words, midpoints
from opsep.io.places import along_a_line
from opsep.io.reading import span
from opsep.survey.cable import check_cable_side
from opsep.survey.gathers import Gathers
from opsep.survey.wording import counted

_SAMPLED = 1000  # traces, from which the times and places of a file are known


def sampled_headers(file: TraceFile) -> Headers:
    """Those of live traces from all along the file."""
    return file.headers(np.unique(np.linspace(0, len(file) - 1, _SAMPLED).astype(int))).live_or_all()


def placed(picks: Picks, gathers: Gathers, name: str = "the picks") -> Picks:
    """The picks as these gathers need them. On a 3-D survey, those that go by cdp number go by their bins instead.

    Messages call them `name`.
    """
    if len(picks._functions[0]) == 1:
        return picks
    if picks.key in ("x", "x,y"):
        check_cable_side(gathers.file)
    if picks.key == "cdp" and (key := _areal_key(gathers)):
        return _at_their_bins(picks, gathers, key, name)
    _check_places(picks, gathers.file, name)
    return picks


def _check_places(picks: Picks, file: TraceFile, name: str) -> None:
    """Picks that vary along the line must be located as its traces are, or the nearest would serve for all."""
    known, places = picks._functions[0], picks._places_of(sampled_headers(file))
    if places is None:
        message = (
            f"{name} go by {picks.key}, which is zero in the traces of {file.path.name}: "
            "say where it is with --word, or locate them by what the traces have"
        )
        if known.any(axis=1).all():
            raise InputError(message)
        warn(message)  # one function is at zero, so that may be the one that was meant
        return
    apart = (places.min(axis=0) > known.max(axis=0)) | (places.max(axis=0) < known.min(axis=0))
    if (apart := apart & (np.ptp(known, axis=0) > 0)).any():
        axis = int(apart.argmax())
        warn(
            f"{name} lie at {picks.key.split(',')[axis]} {span(known[:, axis])}, and the traces at "
            f"{span(places[:, axis])}: the nearest function serves for all of them"
        )


def _areal_key(gathers: Gathers) -> str | None:
    """What locates the bins if they cover an area: their line numbers, or else their coordinates."""
    first, last = (gathers.file.headers(rows) for rows in gathers.ends())
    live = first.is_live & last.is_live & (first["cdp"] == last["cdp"])
    if np.count_nonzero(live) < 3 or not first.is_set("cdp"):
        return None
    first, last = first.take(live), last.take(live)
    if len(line_words(first)) == 2 and np.array_equal(_lines(first), _lines(last)):
        return None if along_a_line(np.unique(_lines(first), axis=0)) is not None else "iline,xline"
    with suppress(GeometryError):
        if (points := midpoints(first)) is not None and _starts_new_rows(points[np.argsort(first["cdp"])]):
            return "x,y"
    return None


def _lines(headers: Headers) -> NDArray:
    return np.column_stack([headers["iline"], headers["xline"]])


def _starts_new_rows(points: NDArray) -> bool:
    """Whether bins in the order of their numbers ever jump back across the survey, as those of a 2-D line never do."""
    along = points @ np.median(np.diff(points, axis=0), axis=0)
    return bool((np.diff(along) < -np.ptp(along) / 2).any()) and along_a_line(points) is None


def _at_their_bins(picks: Picks, gathers: Gathers, key: str, name: str) -> Picks:
    headers, (known, which) = gathers.live_headers(), picks._functions
    numbers, wanted = headers["cdp"], known[:, 0]
    bins = replace(picks, key=key)._places_of(headers)
    assert bins is not None
    order = np.argsort(numbers, kind="stable")
    if key != "x,y" and np.diff(bins[order], axis=0)[np.diff(numbers[order]) == 0].any():
        warn(
            f"{name} go by cdp, and the same cdp numbers come on several lines of {gathers.file.path.name}: each "
            "function serves all those lines. Locate the picks by inline and crossline if it should not"
        )
        return picks
    nearest = order[np.searchsorted(numbers, wanted, sorter=order).clip(max=len(order) - 1)]
    by_rule = _by_the_numbering(numbers, bins, wanted) if key != "x,y" else np.nan
    places = np.where((numbers[nearest] == wanted)[:, None], bins[nearest], by_rule)
    lost: NDArray = np.isnan(places[:, 0])
    if lost.any():
        message = (
            f"{name} go by cdp, and the 3-D survey {gathers.file.path.name} has no bin for "
            f"{counted(int(lost.sum()), 'function')} of {len(lost):,}, first at cdp {wanted[lost][0]:.0f}"
        )
        remedy = "locate the picks by inline and crossline, or by x and y"
        if lost.all():
            raise InputError(f"{message}: {remedy}")
        warn(f"{message}. They are left out: to keep them, {remedy}")
    kept = ~lost[which]
    return replace(picks, times=picks.times[kept], values=picks.values[..., kept], places=places[which[kept]], key=key)


def _by_the_numbering(numbers: NDArray, lines: NDArray, wanted: NDArray) -> NDArray:
    """The line numbers of bins that the file lacks, if its cdp numbers count along rows; NaN where they cannot tell."""
    places, design = np.full((len(wanted), 2), np.nan), np.column_stack([lines - lines[0], np.ones(len(lines))])
    rule = np.linalg.lstsq(design, numbers)[0]
    slow, fast = np.argsort(-abs(rule[:2]))
    if abs(design @ rule - numbers).max() > 0.1 or abs(rule[fast]) < 1e-6:
        return places
    # Only within the part of a row that the file has is it certain which row a number is on.
    step = np.gcd.reduce(np.rint(design[:, slow]).astype(int))
    for along in np.unique(design[:, fast]):
        row = (wanted - rule[2] - rule[fast] * along) / rule[slow] / step
        fits = abs(row - np.rint(row)) * abs(rule[slow] * step) < 0.1
        places[fits, slow], places[fits, fast] = step * np.rint(row[fits]), along
    return places + lines[0]
