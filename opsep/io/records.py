"""Evidence for a layout of SEG-Y or SU traces: do headers stand where it says they do?"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from opsep.errors import FileError
from opsep.io.words import HEADER_BYTES

_PRINTABLE = bytes([9, 10, 13, *range(32, 127)])
_EBCDIC = _PRINTABLE.decode().encode("cp037") + b"\x15"


def read_bytes(path: Path, start: int, count: int) -> bytes:
    """Up to `count` bytes from `start`."""
    with path.open("rb") as file:
        file.seek(start)
        return file.read(count)


def is_text(block: bytes, padded: bool = False) -> bool:
    """Whether `block` is ASCII or EBCDIC text; if `padded`, zero bytes count as text."""
    spare = b"\0" if padded else b""
    return bool(block) and any(
        len(block.translate(None, alphabet + spare)) <= 0.02 * len(block) for alphabet in (_PRINTABLE, _EBCDIC)
    )


def swap_pairs(stored: NDArray) -> NDArray:
    """Bytes (..., even) with each pair of neighbours exchanged."""
    return np.ascontiguousarray(stored).view(np.uint16).byteswap().view(np.uint8)


def sample_headers(path: Path, start: int, record_bytes: int, traces: int, swapped: bool = False) -> NDArray:
    """What stands in the place of the first trace headers, the last, and some between: (trace, byte)."""
    rows = np.union1d(np.arange(min(traces, 8)), np.linspace(0, traces - 1, min(traces, 48)).astype(int))
    with path.open("rb", buffering=0) as file:
        blocks = []
        for row in rows:
            file.seek(start + int(row) * record_bytes)
            blocks.append(file.read(HEADER_BYTES).ljust(HEADER_BYTES, b"\0"))
    headers = np.frombuffer(b"".join(blocks), np.uint8).reshape(-1, HEADER_BYTES)
    return swap_pairs(headers) if swapped else headers


def cut_short(path: Path, present: int, record_bytes: int, samples: int) -> FileError:
    """The error for a file whose `present` bytes of traces end within one."""
    whole, rest = divmod(present, record_bytes)
    remedy = f"copy it again, or drop its last {rest:,} bytes" if whole else "or its sample count is wrong (--samples)"
    return FileError(
        f"{path} is cut short: it ends {rest:,} bytes into trace {whole + 1:,}, "
        f"where {samples:,} samples and a header take {record_bytes:,}; {remedy}"
    )


def uneven(path: Path, samples: int, cut: bool = False) -> FileError:
    """The error for a file whose trace headers are not evenly spaced, and which may be `cut` as well."""
    return FileError(
        f"{path} {'is cut short mid-trace, and ' if cut else ''}does not hold traces of {samples:,} samples "
        "throughout: it is damaged (copy it again), its traces vary in length (pad them, as suvlength does), "
        "or its headers lie (--samples, --sample-format)"
    )
