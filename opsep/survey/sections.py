"""Files that hold a section, such as a stack or a single-channel profile: one trace at each place."""

import numpy as np
from numpy.typing import NDArray

from opsep.geometry.locating import is_one_offset
from opsep.io import Headers, TraceFile
from opsep.survey.repeats import FEWEST_TRACES

_SAMPLED = slice(16384)  # the traces whose headers are looked at


def holds_a_section(file: TraceFile) -> bool:
    """Whether the traces all have one offset, and are not shots whose offsets were left out."""
    headers = file.headers(_SAMPLED).live_or_all()
    if not is_one_offset(_offsets(headers)):
        return False
    shots = max(len(np.unique(word, axis=0)) for word in (headers["fldr"], headers["ep"], headers.sources))
    has_shot_numbers = headers["fldr"].any() or headers["ep"].any()
    is_stack = np.ptp(headers["cdp"]) > 0 and (headers["nhs"].max() > 1 or not has_shot_numbers)
    return bool(is_stack or shots > max(len(headers) / FEWEST_TRACES, 1))


def section_key(file: TraceFile) -> str:
    """The key that parts a 3-D stack into its inlines, and leaves any other section whole."""
    headers = file.headers(_SAMPLED).live_or_all()
    inlines = len(np.unique(headers["iline"]))
    return "iline" if 1 < inlines <= len(headers) / FEWEST_TRACES and np.ptp(headers["xline"]) else "none"


def section_offsets(headers: Headers) -> NDArray:
    """The offset of each trace of a section, in metres. That of a stack is zero, whatever its headers still hold."""
    offsets = _offsets(headers)
    return offsets * (headers["nhs"].max() <= 1 and is_one_offset(offsets))


def _offsets(headers: Headers) -> NDArray:
    if headers["offset"].any():
        return abs(headers.offsets)
    sources, receivers = headers.sources, headers.receivers
    return np.hypot(*(receivers - sources).T) * (sources.any() and receivers.any())
