"""Seismic Unix files: SEG-Y traces of IEEE floats, with no file header."""

from pathlib import Path

import numpy as np

from opsep.io.layout import Layout, Overrides
from opsep.io.records import cut_short, is_text, read_bytes, sample_headers, uneven
from opsep.io.samples import ORDER, sample_bytes
from opsep.io.words import HEADER_BYTES, word


def probe(path: Path, given: Overrides) -> Layout | None:
    """The layout of `path`, or None if it does not look like SU."""
    size = path.stat().st_size
    head = read_bytes(path, 0, HEADER_BYTES)
    if size < HEADER_BYTES or is_text(head):
        return None
    first = np.frombuffer(head, np.uint8)[None]
    sample_format = given.sample_format or "float32"
    fits, faults = [], []
    for byte_order in [given.byte_order] if given.byte_order else ORDER:
        order = ORDER[byte_order]
        samples = given.samples or int(word(first, "ns", order)[0])
        if not samples:
            continue
        record = HEADER_BYTES + samples * sample_bytes(sample_format)
        headers = sample_headers(path, 0, record, (size - HEADER_BYTES) // record + 1)
        agree = word(headers, "ns", order) == samples
        if size % record == 0 and (agree.all() or given.samples):
            micros = int(word(first, "dt", order)[0])
            layout = Layout(
                format="su",
                data_path=path,
                byte_order=byte_order,
                sample_format=sample_format,
                shape=(size // record, samples),
                start=0,
                header_bytes=HEADER_BYTES,
                dt=micros / 1e6 or None,
                counted=not given.samples,
                found={
                    "format": "no file header, and trace headers at even steps",
                    "byte_order": "the one in which the sample count fits the file",
                    "sample_format": "as in all SU files",
                    "samples": "trace headers",
                    "dt": "first trace header",
                },
            )
            fits.append(layout)
        elif agree[:2].sum() == 2 or given.format or _looks_like_header(first, order):
            whole = agree.all() or given.samples
            error = cut_short(path, size, record, samples) if whole else uneven(path, samples, cut=bool(size % record))
            faults.append((agree.sum(), -_word_bits(first, order), error))
    if len(fits) == 2:  # as with 1028 samples, which reads the same both ways
        return min(fits, key=_strangeness)
    if faults and not fits:
        raise max(faults, key=lambda fault: fault[:2])[2]
    return fits[0] if fits else None


def _looks_like_header(first: np.ndarray, order: str) -> bool:
    """Whether a lone header has a usual interval, and the many empty words that headers have."""
    micros = word(first, "dt", order)[0]
    return bool(micros > 0 and micros % 250 == 0 and (first == 0).mean() > 0.5)


def _word_bits(headers: np.ndarray, order: str) -> float:
    """Bits that the common words need. They are small numbers in the right byte order."""
    names = ("tracl", "tracr", "fldr", "tracf", "cdp", "trid", "offset", "scalco")
    return float(sum(np.log2(1 + np.abs(word(headers, name, order))).mean() for name in names))


def _strangeness(layout: Layout) -> float:
    """Low in the right byte order: header words are small, and neighbouring samples have like exponents."""
    order = ORDER[layout.byte_order]
    middle = layout.traces // 2 * layout.record_bytes
    record = np.frombuffer(read_bytes(layout.data_path, middle, layout.record_bytes), np.uint8)
    words = record[HEADER_BYTES : len(record) // 4 * 4].view(order + "u4")
    steps = np.abs(np.diff((words >> 23 & 0xFF).astype(int), prepend=127))
    micros = round((layout.dt or 0) * 1e6)
    return _word_bits(record[None], order) + steps.sum() / max(len(steps), 1) + 4 * bool(micros % 10)
