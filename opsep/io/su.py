"""Seismic Unix files: SEG-Y traces of IEEE floats, with no file header."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from opsep.io.layout import Layout, Overrides
from opsep.io.records import cut_short, is_text, read_bytes, sample_headers, uneven
from opsep.io.samples import ORDER, sample_bytes
from opsep.io.words import HEADER_BYTES, word

_DOMAINS = {
    **dict.fromkeys([25, 130], "depth"),
    **dict.fromkeys([110, 111, 112, 114, 116, 117, 118, 119, 121, 122, 126], "a spectrum"),
    **dict.fromkeys([113, 115], "complex traces"),
    **dict.fromkeys([201, 202], "packed traces"),
}
"""By trace identification code."""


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
        steady = any(w[0] and (w == w[0]).all() for w in (word(headers, name, order) for name in ("ns", "dt")))
        if given.samples and not (given.format or (steady and (first == 0).mean() > 0.2)):
            continue  # raw floats can be cut into records of any length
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
                micros=micros,
                found={
                    "format": "no file header, and trace headers at even steps",
                    "byte_order": "the one in which the sample count fits the file",
                    "sample_format": "as in all SU files",
                    "samples": "trace headers",
                    "dt": "first trace header",
                },
            )
            fits.append(_with_own_axis(layout, first, order))
        elif agree[:2].sum() == 2 or given.format or _looks_like_header(first, order):
            whole = agree.all() or given.samples
            error = cut_short(path, size, record, samples) if whole else uneven(path, samples, cut=bool(size % record))
            faults.append((agree.sum(), -_word_bits(first, order), error))
    if len(fits) == 2:  # as with 1028 samples, which reads the same both ways
        return min(fits, key=_strangeness)
    if faults and not fits:
        raise max(faults, key=lambda fault: fault[:2])[2]
    return fits[0] if fits else None


def _with_own_axis(layout: Layout, first: np.ndarray, order: str) -> Layout:
    """SU gives the axis of data that are not in time, or that have no interval word, as d1 and f1."""
    step, origin, kind = (word(first, name, order)[0] for name in ("d1", "f1", "trid"))
    domain = _DOMAINS.get(int(kind), "time")
    if not (1e-9 < step < 1e9 and abs(origin) < 1e9 and (domain != "time" or layout.dt is None)):
        return replace(layout, domain=domain)
    step, origin = (float(str(np.float32(value))) for value in (step, origin))
    own = domain != "time" or bool(origin)
    found = {**layout.found, "dt": "d1", **({"t0": "f1"} if own else {})}
    return replace(layout, domain=domain, dt=step, t0=origin, t0_given=own, micros=None, found=found)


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
