"""Files that hold a section, such as a stack or a single-channel profile: one trace at each place."""

import numpy as np
from numpy.typing import NDArray

from opsep.io import Headers, TraceFile
from opsep.survey.repeats import FEWEST_TRACES, SHOT_NUMBERS

_SAMPLED = slice(16384)  # the traces whose headers are looked at


def holds_a_section(file: TraceFile) -> bool:
    """Whether the traces all have one offset, and are not shots whose offsets were left out."""
    headers = file.headers(_SAMPLED).live_or_all()
    if not _is_one_offset(_offsets(headers)):
        return False
    shots = max(len(np.unique(word, axis=0)) for word in (headers["fldr"], headers["ep"], _words(headers, "sx", "sy")))
    has_shot_numbers = headers["fldr"].any() or headers["ep"].any()
    is_stack = np.ptp(headers["cdp"]) > 0 and (headers["nhs"].max() > 1 or not has_shot_numbers)
    return bool(is_stack or shots > max(len(headers) / FEWEST_TRACES, 1) or repeats_its_fixes(headers))


def repeats_its_fixes(headers: Headers) -> bool:
    """Whether these are the pings of a single-channel profile, which keep one position until the next satellite fix.

    Unlike a shot's traces, those with one source position have one receiver, offset and component. If each has its own
    shot number, that settles it. If not, the receivers must be filled in, and no cdp number may make gathers of them.
    """
    sources, receivers = _words(headers, "sx", "sy"), _words(headers, "gx", "gy")
    stays = ~np.diff(sources, axis=0).any(axis=1)
    channel = np.column_stack([receivers, headers["offset"], headers.components])
    if stays.all() or stays.mean() < 0.5 or np.diff(channel, axis=0)[stays].any():
        return False
    distances = np.hypot(*(receivers - sources).T) * receivers.any()
    if not (_is_one_offset(abs(headers["offset"])) and _is_one_offset(distances)):
        return False
    most = len(headers) / FEWEST_TRACES
    has_ping_numbers = any(np.diff(headers[word])[stays].all() for word in SHOT_NUMBERS)
    return bool(has_ping_numbers or (receivers.any() and not 1 < len(np.unique(headers["cdp"])) <= most))


def section_key(file: TraceFile) -> str:
    """The key that parts a 3-D stack into its inlines, and leaves any other section whole."""
    headers = file.headers(_SAMPLED).live_or_all()
    inlines = len(np.unique(headers["iline"]))
    return "iline" if 1 < inlines <= len(headers) / FEWEST_TRACES and np.ptp(headers["xline"]) else "none"


def section_offsets(headers: Headers) -> NDArray:
    """The offset of each trace of a section, in metres. That of a stack is zero, whatever its headers still hold."""
    offsets = _offsets(headers)
    return offsets * (headers["nhs"].max() <= 1 and _is_one_offset(offsets))


def _is_one_offset(offsets: NDArray) -> bool:
    from opsep.geometry.locating import is_one_offset  # slow to import, and needless for most files

    return is_one_offset(offsets)


def _offsets(headers: Headers) -> NDArray:
    if headers["offset"].any():
        return abs(headers.offsets)
    sources, receivers = _words(headers, "sx", "sy"), _words(headers, "gx", "gy")
    if not (sources.any() and receivers.any() and (sources != receivers).any()):  # in any unit, degrees included
        return np.zeros(len(headers))
    return np.hypot(*(headers.receivers - headers.sources).T)


def _words(headers: Headers, *names: str) -> NDArray:
    return np.column_stack([headers[name] for name in names])
