"""SEG-Y files, revisions 0 to 2.

The layout is worked out here, and checked against the trace headers, because segyio takes a file's word
for it: it cannot be told that a header lies, and misreads some valid files without a warning. Version 1.9.14 does so
with unnormalised IBM floats, which are decoded here by the standard's formula, and with a text header count of -1.
"""

import math
import re
import struct
from dataclasses import replace
from itertools import count, product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from opsep.errors import FileError
from opsep.errors.warning import Notice
from opsep.io.layout import Layout, Overrides
from opsep.io.records import cut_short, is_text, read_bytes, sample_headers, swap_pairs, uneven
from opsep.io.samples import ORDER, SEGY_CODES, sample_bytes
from opsep.io.units import FOOT
from opsep.io.words import HEADER_BYTES, word

TEXT_BYTES = 3200
FILE_HEADER_BYTES = 3600
_FORMAT_CODE = 3224
_LABEL_BYTES = 128
_PAIRS_SWAPPED = bytes([2, 1, 4, 3])
_MOST_TEXT_HEADERS = 32767


class _BinaryHeader:
    """The words of the binary file header that say where traces are."""

    def __init__(self, head: bytes, order: str, origin: int, size: int) -> None:
        """`head` is the file header, which begins `origin` bytes into a file of this `size`."""
        self.order, self.origin, self.swapped = order, origin, head[3296:3300] == _PAIRS_SWAPPED
        major, minor = sorted(head[3500:3502], reverse=True) if head[3500] == 0 or self.swapped else head[3500:3502]
        if self.swapped:
            head = swap_pairs(np.frombuffer(head, np.uint8)).tobytes()

        def get(byte: int, kind: str) -> int:
            return struct.unpack_from(order + kind, head, byte - 1)[0]

        self.micros: float = get(3217, "H")
        self.samples, self.code, self.feet = get(3221, "H"), get(3225, "H"), get(3255, "H") == 2
        self.texts, self.revision = get(3505, "h"), major
        self.extensions = self.traces = self.start = self.trailers = 0
        # Revision 2.0 gives the count of extra headers 32 bits and 2.1 gives it 16. Writers mix them up.
        extensions = min(filter(None, (get(3507, "I"), get(3507, "H"))), default=0)
        sizes = get(3269, "I"), HEADER_BYTES * extensions, get(3521, "Q"), TEXT_BYTES * get(3529, "i")
        if major == 2 and minor < 10 and max(sizes) <= max(size, 2**24):  # or else these bytes hold junk
            self.samples = get(3269, "I") or self.samples
            self.micros = get(3273, "d") if 1e-6 < get(3273, "d") < math.inf else self.micros
            self.extensions = get(3507, "H") if minor else extensions
            self.traces, self.start, self.trailers = get(3513, "Q"), get(3521, "Q"), get(3529, "i")

    def headers(self, path: Path, start: int, record: int = 0, traces: int = 1) -> NDArray:
        """As `sample_headers`."""
        return sample_headers(path, start, record, traces, self.swapped)


def is_tape_label(head: bytes, standard: str) -> bool:
    """Whether a file begins with the storage unit label of SEG-Y ("SY") or SEG-D ("SD")."""
    return any(re.match(rf"[ 0-9]{{4}}{standard}[0-9]\.[0-9]", head.decode(c)) for c in ("latin1", "cp037"))


def probe(path: Path, given: Overrides) -> Layout | None:
    """The layout of `path`, or None if it does not look like SEG-Y."""
    origin = _LABEL_BYTES * is_tape_label(read_bytes(path, 0, _LABEL_BYTES), "SY")
    head = read_bytes(path, origin, FILE_HEADER_BYTES)
    textual = is_text(head[:TEXT_BYTES], padded=True) and any(head[:TEXT_BYTES])
    if len(head) < FILE_HEADER_BYTES:
        if given.format or (textual and head[:1] in (b"C", b"\xc3") and b"\n" not in head[:79]):
            raise FileError(f"{path} is cut short: it has {len(head):,} bytes of SEG-Y's 3,600-byte file header")
        return None
    readings = [
        _BinaryHeader(head, ORDER[name], origin, path.stat().st_size)
        for name in ORDER
        if given.byte_order in (None, name)
    ]
    legal = [binary for binary in readings if 1 <= binary.code <= 16]
    if not (legal or given.format or (textual and 0 in head[TEXT_BYTES:])):
        return None
    faults = []
    for binary in legal or readings:
        sample_format = given.sample_format or SEGY_CODES.get(binary.code)
        if sample_format is None:
            kind = "4 (fixed point with gain), which is obsolete" if binary.code == 4 else binary.code
            raise FileError(
                f"{path} gives the SEG-Y sample format code {kind}: convert it or, if the code is wrong, "
                "say what the samples are with --sample-format (such as ibm32 or float32)"
            )
        try:
            return _describe(_find_traces(path, binary, sample_format, given), binary, given)
        except FileError as fault:
            faults.append(fault)
    raise faults[0]


def _starts(path: Path, binary: _BinaryHeader) -> list[int]:
    """Where the traces may start, after any extended text headers; the header's own claim comes first."""

    def block(index: int) -> bytes:
        return read_bytes(path, binary.origin + FILE_HEADER_BYTES + index * TEXT_BYTES, TEXT_BYTES)

    def may_be_text(text: bytes) -> bool:
        return bool(text) and is_text(text, padded=True) and (is_text(text[:8]) or not text.strip(b"\0"))

    if binary.start >= FILE_HEADER_BYTES:
        return [binary.origin + binary.start]
    seen = 0  # blocks that begin with text, as no trace header does
    while seen < _MOST_TEXT_HEADERS and is_text(block(seen)[:16]) and is_text(block(seen), padded=True):
        seen += 1
    counts = [seen]
    if binary.texts > 0 and all(may_be_text(block(i)) for i in range(seen, binary.texts)):
        counts.insert(0, binary.texts)
    elif binary.texts > 0 and binary.texts * TEXT_BYTES < path.stat().st_size:
        counts.append(binary.texts)  # they may hold anything, if the traces then fit
    elif binary.texts == -1:  # as many as it takes, up to a closing stanza
        for index in count():
            text = block(index)
            if index == _MOST_TEXT_HEADERS or not is_text(text, padded=True):
                break
            if any(re.search(r"(?i)\(\(\s*seg\s*:\s*end\s*text\s*\)\)", text.decode(c)) for c in ("latin1", "cp037")):
                counts.insert(0, index + 1)
                break
    return [
        binary.origin + FILE_HEADER_BYTES + n * TEXT_BYTES for n in dict.fromkeys(counts) if n >= seen or n == counts[0]
    ]


def _in_step(headers: NDArray, order: str) -> bool:
    """Whether these are all trace headers: they agree on a sample count, even a wrong one, or an interval."""
    filled = np.count_nonzero(headers, axis=1) > 0
    if not filled[0]:  # the headers were never filled in, so they are no evidence either way
        return True
    if filled.mean() < 0.5 or any(is_text(header.tobytes()) for header in headers):
        return False
    words = [word(headers[filled], name, order) for name in ("ns", "dt")]
    agreed = [values[0] for values in words if (values == values[0]).all()]
    return any(agreed) or len(agreed) == len(words)


def _find_traces(path: Path, binary: _BinaryHeader, sample_format: str, given: Overrides) -> Layout:
    """Try the file's claims, then the other readings, and keep the one that the trace headers bear out."""
    if binary.trailers < 0 and not binary.traces:
        raise FileError(f"{path} ends in an unknown number of trailer records: give its binary header a trace count")
    size = path.stat().st_size
    header_bytes = HEADER_BYTES * (1 + binary.extensions)
    fits, faults = [], []
    for start, source in product(_starts(path, binary), ("binary header", "trace headers")):
        present = size - start - TEXT_BYTES * max(binary.trailers, 0)
        if present <= 0:
            cause = "is cut short, or has a wrong file header" if present else "ends after its file header"
            faults.append(FileError(f"{path} holds no traces: it {cause}"))
            continue
        first = int(word(binary.headers(path, start), "ns", binary.order)[0])
        samples = given.samples or (binary.samples if source == "binary header" else first)
        if not samples:
            continue
        record = header_bytes + samples * sample_bytes(sample_format)
        if binary.trailers < 0:
            present = min(present, binary.traces * record)
        headers = binary.headers(path, start, record, max((present - HEADER_BYTES) // record + 1, 1))
        varying = bool(present % record) and len(set(word(headers, "ns", binary.order).tolist()) - {0}) > 1
        if not (given.samples or _in_step(headers, binary.order)) or varying:
            faults.append(uneven(path, samples, cut=bool(present % record) and not _in_step(headers, binary.order)))
        elif present % record:
            faults.append(cut_short(path, present, record, samples))
        elif binary.traces not in (0, present // record):
            faults.append(
                FileError(
                    f"{path} claims {binary.traces:,} traces but holds {present // record:,}: "
                    "it is cut short, or bytes 3513-3520 are wrong"
                )
            )
        else:
            # Some programs turn the trace headers round and not the file's, or the reverse.
            agreed = [o for o in (binary.order, *ORDER.values()) if (word(headers, "ns", o) == samples).all()]
            order, counted = (*agreed, binary.order)[0], bool(agreed) and not given.samples
            if source == "trace headers" and binary.samples and faults and not (counted and len(headers) > 1):
                continue  # a lone header is no evidence against the binary header
            layout = Layout(
                format="segy",
                data_path=path,
                byte_order="big" if order == ">" else "little",
                sample_format=sample_format,
                shape=(present // record, samples),
                start=start,
                header_bytes=header_bytes,
                trailer_bytes=size - start - present,
                counted=counted,
                revision=binary.revision,
                pairs_swapped=binary.swapped,
                float_code=(
                    binary.origin + _FORMAT_CODE,
                    struct.pack("<H" if binary.swapped else binary.order + "H", 5),
                ),
                found={"samples": source},
            )
            fits.append(layout)
    if fits:
        # If two counts fit, the longer one has a trace header among its samples.
        return max(fits, key=lambda layout: (layout.start == fits[0].start, layout.traces))
    raise faults[0] if faults else FileError(f"{path} gives no sample count in any header: pass --samples")


def _describe(layout: Layout, binary: _BinaryHeader, given: Overrides) -> Layout:
    """Add the interval, the unit, and whatever the user should know."""
    path, samples = layout.data_path, layout.shape[-1]
    first, order = binary.headers(path, layout.start), ORDER[layout.byte_order]
    if binary.swapped and sample_bytes(layout.sample_format) % 2:
        raise FileError(f"{path} has swapped byte pairs and samples of an odd size: undo that with dd conv=swab")
    trace_micros, trace_samples = (int(word(first, name, order)[0]) for name in ("dt", "ns"))
    found = {
        **layout.found,
        "format": "a binary file header, and trace headers where it says",
        "byte_order": "the one in which the file header makes sense",
        "sample_format": f"format code {binary.code}",
        "dt": "binary header" if binary.micros else "first trace header",
    }
    warnings: list[str] = []
    if order != binary.order:
        warnings.append(Notice("the file header and the trace headers are in different byte orders, and are read so"))
    found["byte_order"] += ", with its byte pairs swapped" * binary.swapped
    found["format"] += ", after a tape label" * bool(binary.origin)
    if not given.samples and {binary.samples, trace_samples} - {0, samples}:
        other = (
            f"trace headers say {trace_samples}"
            if binary.samples == samples
            else f"binary header says {binary.samples}"
        )
        found["samples"] += f" (the {other}, which does not fit)"
    if binary.micros and trace_micros not in (0, round(binary.micros)) and not given.dt:
        warnings.append(
            f"the binary header gives an interval of {binary.micros:g} µs and the first trace {trace_micros}; "
            "the former is used (--dt overrides it)"
        )
    if texts := (layout.start - binary.origin - FILE_HEADER_BYTES) // TEXT_BYTES:
        found["format"] += f", after {texts} extended text headers"
    if binary.extensions:
        extra = (
            "1 extra header, which is" if binary.extensions == 1 else f"{binary.extensions} extra headers, which are"
        )
        warnings.append(Notice(f"each trace has {extra} copied but not read"))
    if layout.sample_format == "ibm32" and not (given.sample_format or binary.swapped):
        middle = layout.start + layout.traces // 2 * layout.record_bytes + layout.header_bytes
        words = np.frombuffer(read_bytes(path, middle, 4 * min(samples, 10000)), order + "u4")
        fractions = words[words & 0xFFFFFF != 0] & 0xF00000
        if (fractions == 0).sum() > 1 + 0.02 * len(fractions):
            warnings.append(
                "some IBM floats are unnormalised, as IEEE floats would seem: "
                "if the data look wrong, pass --sample-format float32"
            )
    return replace(
        layout,
        dt=(binary.micros or trace_micros) / 1e6 or None,
        length_unit=FOOT if binary.feet else 1.0,
        micros=trace_micros,
        found=found,
        warnings=tuple(warnings),
    )
