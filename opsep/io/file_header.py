"""The text and binary headers of a new SEG-Y file, with every word that its revision makes mandatory."""

import struct
from dataclasses import dataclass

import numpy as np

from opsep.io.headers import AUXILIARY, Headers
from opsep.io.layout import Layout
from opsep.io.segy import FILE_HEADER_BYTES

ENSEMBLE_SAMPLE = 2**17  # traces from the start of a file, in which its ensembles are counted

# Trace sorting codes.
UNKNOWN, AS_RECORDED, BY_MIDPOINT, STACKED = 0, 1, 2, 4

_MOST_IN_REVISION_1 = 32767  # its two-byte words are signed
_IEEE_FLOATS, _METRES = 5, 1


@dataclass(frozen=True)
class Ensembles:
    """How a file's traces are grouped: the most data and auxiliary traces in an ensemble, and the sorting code."""

    traces: int
    auxiliary: int = 0
    sorting: int = UNKNOWN

    @classmethod
    def of(cls, headers: Headers) -> "Ensembles":
        """By the record, source point or midpoint number, whichever the traces are sorted by."""
        sortings = {"fldr": AS_RECORDED, "ep": AS_RECORDED, "cdp": BY_MIDPOINT}
        starts = {
            key: np.r_[0, np.flatnonzero(np.diff(values)) + 1] for key in sortings if (values := headers[key]).any()
        }
        grouping = sorted(
            (key for key in starts if 1 < len(starts[key]) <= len(headers) / 2), key=lambda k: len(starts[k])
        )
        if not grouping and len(starts.get("cdp", ())) == len(headers) > 1 and not headers["offset"].any():
            return cls(1)
        # Where both numbers are constant the file is one midpoint gather, since "fldr" is filled in by default.
        key = next(iter(grouping or sorted(reversed(starts), key=lambda k: len(starts[k]))), None)
        auxiliary = np.isin(headers.components, AUXILIARY)
        edges = starts[key] if key else [0]
        data, others = (int(np.add.reduceat(kind, edges, dtype=int).max()) for kind in (~auxiliary, auxiliary))
        return cls(data, others, sortings[key] if key else UNKNOWN)


def segy_file_header(layout: Layout, ensembles: Ensembles) -> bytes:
    """Of revision 1, or of revision 2 if a count or the sample interval is too large for that."""
    samples, micros = layout.shape[-1], layout.micros or 0
    fold = ensembles.traces if ensembles.sorting == BY_MIDPOINT else 1
    revision = 1 if max(samples, micros, ensembles.traces, ensembles.auxiliary) <= _MOST_IN_REVISION_1 else 2

    def short(count: int) -> int:
        """A count that does not fit is left to revision 2's longer word."""
        return count if count <= _MOST_IN_REVISION_1 else 0

    words: dict[int, tuple[str, float]] = {
        3213: ("h", short(ensembles.traces)),
        3215: ("h", short(ensembles.auxiliary)),
        3217: ("H", micros),
        3221: ("H", samples),
        3225: ("h", _IEEE_FLOATS),
        3227: ("h", short(fold)),
        3229: ("h", ensembles.sorting),
        3255: ("h", _METRES),
        3501: ("B", revision),
        3503: ("h", 1),  # all traces have one length
    }
    if revision == 2:
        words |= {
            3261: ("i", ensembles.traces),
            3265: ("i", ensembles.auxiliary),
            3269: ("i", samples),
            3273: ("d", micros),
            3293: ("i", fold),
            3297: ("i", 0x01020304),  # which shows the byte order
        }
    cards = {1: "WRITTEN BY OPSEP", 39: "SEG Y REV1" if revision == 1 else "SEG-Y_REV2.0", 40: "END TEXTUAL HEADER"}
    text = "".join(f"C{line:2} {cards.get(line, '')}".ljust(80) for line in range(1, 41))
    head = bytearray(text.encode("cp037").ljust(FILE_HEADER_BYTES, b"\0"))
    for byte, (kind, value) in words.items():
        struct.pack_into(">" + kind, head, byte - 1, value)
    return bytes(head)
