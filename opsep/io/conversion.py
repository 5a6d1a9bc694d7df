"""Trace headers for a SEG-Y or SU file, from a file in another format."""

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.io.file import TraceFile
from opsep.io.layout import FORMATS, Layout
from opsep.io.samples import ORDER
from opsep.io.words import HEADER_BYTES, reversed_words, store

_LENGTHS = ("offset", "sx", "sy", "gx", "gy", "cdpx", "cdpy", "gelev", "selev", "sdepth", "swdep", "gwdep")


def converted_headers(source: TraceFile, layout: Layout, rows: NDArray) -> NDArray:
    """(trace, byte): all the words of `source`, in the new byte order, in metres, and true of the samples written."""
    old, headers, order = source._layout, source.headers(rows), ORDER[layout.byte_order]
    if old.header_bytes:
        raw = np.array(headers._raw if old.byte_order == layout.byte_order else reversed_words(headers._raw), order="C")
        words = {name: headers[name] for name in old.words if name not in ("axis2", "axis3")}
        words |= {name: old.length_unit * headers[name] for name in _LENGTHS if old.length_unit != 1}
    else:
        raw = np.zeros((len(rows), HEADER_BYTES), np.uint8)
        words = {name: headers[name] for name in ("tracl", "fldr", "tracf", "offset")} | {"trid": np.array(1)}
    delays, scalar = 1000 * headers.delays, 0
    if layout.format == "segy" and abs(delays - np.rint(delays)).max() > 1e-6:
        delays, scalar = 10 * delays, -10
    if abs(delays - np.rint(delays)).max() > 1e-6 or abs(delays).max() >= 2**15:
        raise InputError(f"the delays of {source.path.name} do not fit {FORMATS[layout.format]}: keep its format")
    timing = {"ns": source.shape[1], "dt": 1e6 * headers.intervals, "delrt": delays, "sctrh": scalar, "trwf": 0}
    for name, values in (words | timing).items():
        store(raw, name, order, values)
    return raw
