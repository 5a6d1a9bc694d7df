"""Which side of its shots a 2-D line's cable is on, if the headers have sources and offsets but no receivers."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError
from opsep.errors.warning import about, warn
from opsep.io import Headers, TraceFile
from opsep.io.geometry import lacks_receivers, positions
from opsep.survey.on_demand import FileTraces

_SHOTS = 64  # adjacent ones in the middle of the line, which are enough to tell


def check_cable_side(file: TraceFile) -> None:
    """Move the cable of `file` across its shots, with a warning, if its cdp numbers or its samples show it there.

    Offsets often lack their sign. Taken at their word they then put the cable ahead of the boat, and every midpoint
    a whole offset from its place.
    """
    layout, first = file._layout, file.headers(0)
    if layout.cable_checked or not lacks_receivers(first) or first._are_angles().any():
        return
    file._layout = replace(layout, cable_checked=True)
    headers = _middle_shots(file)
    has_gathers = 1 < len(np.unique(headers["cdp"])) < len(headers)
    if _bins_fit_the_other_side(headers) if has_gathers else _samples_fit_the_other_side(file, headers):
        file._layout = replace(file._layout, cable=-layout.cable)
        text = (
            f"the {'cdp numbers' if has_gathers else 'data'} show the cable on the other side of the shots from where "
            "the offsets put it, so it was moved there: the offsets may lack their sign"
        )
        warn(about(file.path.name, text))


def _along(headers: Headers, points: NDArray) -> NDArray:
    return (points @ [1, 1j] / headers._layout.cable).real


def _middle_shots(file: TraceFile) -> Headers:
    """Their live traces of one component, wherever they lie in the file."""
    along = np.concatenate([_along(headers, headers.sources) for headers in file.scan()])
    shots = np.unique(along)
    shots = shots[max(len(shots) - _SHOTS, 0) // 2 :][:_SHOTS]
    headers = file.headers(np.flatnonzero((along >= shots[0]) & (along <= shots[-1]))).live_or_all()
    return headers.take(headers.components == headers.components[0])


def _bins_fit_the_other_side(headers: Headers) -> bool:
    """On the right side, the midpoints that share a cdp number lie together."""
    sources, receivers = (_along(headers, ends) for ends in positions(headers))
    which = np.unique(headers["cdp"], return_inverse=True)[1]

    def scatter(midpoints: NDArray) -> float:
        return float(np.std(midpoints - (np.bincount(which, midpoints) / np.bincount(which))[which]))

    half_offsets = (receivers - sources) / 2
    return 2 * scatter(sources - half_offsets) < scatter(sources + half_offsets)


def _samples_fit_the_other_side(file: TraceFile, headers: Headers) -> bool:
    """By the test that SRME makes: traces that share a midpoint are alike."""
    from opsep.geometry import locate  # these are slow to import, and needless for most files
    from opsep.methods.surface import is_mirrored

    try:
        stations = locate(*positions(headers), layered=True)
    except GeometryError:
        stations = None
    if stations is None or not file.dt:
        if (headers["offset"] >= 0).all():
            text = "the receivers are taken to lie ahead of the shots, as the offsets are all positive: if they lack "
            warn(about(file.path.name, text + "their sign, fill in gx or cdp"))
        return False
    traces = FileTraces(file, headers.rows, np.zeros(len(headers), bool))
    return is_mirrored(traces, np.arange(len(headers)), stations, file.dt)
