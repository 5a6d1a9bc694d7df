"""Tell a file's format from its content, whatever its name."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from opsep.errors import FileError
from opsep.errors.warning import Notice
from opsep.io import npy, rsf, segy, su
from opsep.io.foreign import foreign
from opsep.io.geometry import cable_direction
from opsep.io.headers import Headers
from opsep.io.layout import FORMATS, Layout, Overrides
from opsep.io.records import is_text, read_bytes, sample_headers, swap_pairs
from opsep.io.samples import ORDER
from opsep.io.units import metres_in
from opsep.io.words import is_scalar

_PROBES = {"npy": npy.probe, "rsf": rsf.probe, "segy": segy.probe, "su": su.probe}
_LARGEST_WEIGHT = 60  # in the trace weighting factor: beyond it, the word holds something else


def detect(path: Path, given: Overrides) -> Layout:
    """The layout of `path`, with the user's overrides applied."""
    try:
        if not path.is_file():
            state = "is not a regular file: folders and pipes cannot be read" if path.exists() else "does not exist"
            raise FileError(f"{path} {state}")
        return _complete(_probe(path, given), given)
    except OSError as error:
        raise FileError(f"{path} cannot be read: {error.strerror or error}") from error


def _probe(path: Path, given: Overrides) -> Layout:
    head = read_bytes(path, 0, segy.TEXT_BYTES)
    if not head:
        raise FileError(f"{path} holds no traces: it is empty")
    if not given.format and (what := foreign(head, surely=True)):
        raise FileError(f"{path} is {what}")
    # Samples can mimic a format code, so SEG-Y goes before SU only if the file starts as SEG-Y should.
    names = ["npy", "rsf", *(("segy", "su") if is_text(head, padded=True) else ("su", "segy"))]
    faults = []
    for name in [given.format] if given.format else names:
        try:
            if layout := _PROBES[name](path, given):
                return layout
        except FileError as fault:
            if name in ("npy", "rsf"):  # these are never mistaken
                raise
            faults.append(fault)
    if what := foreign(head, surely=False):
        raise FileError(f"{path} is {what}")
    if faults:
        raise faults[0]
    if given.format:
        raise FileError(f"{path} is not in {FORMATS[given.format]} format: leave out --format to have it detected")
    raise FileError(
        f"{path} ({path.stat().st_size:,} bytes) is not SEG-Y, SU, RSF or .npy, or is cut short: "
        "if its headers are wrong, say what it is with --format, --byte-order and --samples. "
        "Raw floats need a header: read them with numpy.fromfile and write them with opsep.io.write, or use suaddhead"
    )


def _complete(layout: Layout, given: Overrides) -> Layout:
    """Apply the overrides that do not move traces, and look through a few trace headers."""
    facts = ("format", "byte_order", "sample_format", "samples", "dt", "t0", "length_unit")
    if given.samples not in (None, layout.shape[-1]):
        raise FileError(f"{layout.data_path} has {layout.shape[-1]} samples a trace: --samples is for SEG-Y and SU")
    layout = replace(
        layout,
        dt=given.dt or layout.dt,
        t0=layout.t0 if given.t0 is None else given.t0,
        t0_given=layout.t0_given or given.t0 is not None,
        micros=None if given.dt else layout.micros,
        domain="time" if given.dt else layout.domain,
        length_unit=metres_in(given.length_unit or "") or layout.length_unit,
        words={**layout.words, **given.words},
        found={"t0": "first trace header" if layout.header_bytes else "assumed", **layout.found}
        | {name: "given" for name in facts if getattr(given, name) is not None},
    )
    if given.byte_order is None and (layout.header_bytes or "assumed" in layout.found["byte_order"]):
        layout = _with_sample_order(layout)
    if layout.domain != "time":
        what = layout.domain + " data" * (layout.domain == "depth")
        layout = _warned(
            layout,
            Notice(f"the header says that it holds {what}, not time traces"),
        )
    return _with_trace_headers(layout) if layout.header_bytes else layout


def _warned(layout: Layout, warning: str, ignoring: str | None = None) -> Layout:
    ignored = layout.ignored | ({ignoring} if ignoring else set())
    return replace(layout, warnings=(*layout.warnings, warning), ignored=ignored)


def _with_sample_order(layout: Layout) -> Layout:
    """IEEE floats in the wrong byte order are often too small, too large or too unlike their neighbours."""
    if layout.sample_format != "float32":
        return layout
    size = min(4 * layout.shape[-1], 2**15)
    rows = np.unique(np.linspace(0, layout.traces - 1, 8).astype(int)).tolist()
    places = (layout.start + row * layout.record_bytes + layout.header_bytes for row in rows)
    stored = np.frombuffer(b"".join(read_bytes(layout.data_path, place, size) for place in places), np.uint8)
    words = (swap_pairs(stored) if layout.pairs_swapped else stored).view(ORDER[layout.byte_order] + "u4")
    words = words[(words & 0x7FFFFF7F) != 0]  # zeros of either sign, in either order
    if len(words) < 32:
        return layout
    exponents = [(w >> 23 & 0xFF).astype(int) - 127 for w in (words, words.byteswap())]
    own, turned = (np.mean((abs(e) > 100) | (abs(np.diff(e, prepend=e[0])) > 30)) for e in exponents)
    if own < 0.12 or turned > own / 10:
        return layout
    order = "little" if layout.byte_order == "big" else "big"
    warning = f"the samples make sense only in the {order}-endian byte order, unlike the header's, and are read so"
    return _warned(
        replace(layout, sample_order=order) if layout.header_bytes else replace(layout, byte_order=order), warning
    )


def _with_trace_headers(layout: Layout) -> Layout:
    raw = sample_headers(layout.data_path, layout.start, layout.record_bytes, layout.traces, layout.pairs_swapped)
    layout = replace(layout, set_bytes=np.bitwise_or.reduce(raw).tobytes())
    headers = Headers(raw, raw[:, 0], layout)
    if not headers.is_seismic.any():
        layout = _warned(
            layout,
            f"its traces are flagged dead or auxiliary (trid {headers['trid'][0]}) throughout: that is ignored",
            "trid",
        )
    if layout.format == "segy" and abs(headers["trwf"]).max() > _LARGEST_WEIGHT:
        layout = _warned(
            layout, "the trace weighting factors (bytes 169-170) are too large to be true, and are ignored", "trwf"
        )
    if layout.format == "segy" and not layout.revision and (headers["delrt"] * (abs(headers["sctrh"]) > 1)).any():
        layout = _warned(
            layout, "revision 0 has no time scalar, so bytes 215-216 are ignored: give --t0 if they are one"
        )
    headers = Headers(raw, raw[:, 0], layout)
    headers = headers.take(headers.is_seismic)
    delays, scalars = headers.delays, headers["scalco"]
    if delays.min() != delays.max():
        layout = _warned(
            layout,
            Notice(f"traces start at different times, {delays.min():g} to {delays.max():g} s: see Headers.delays"),
        )
    if layout.dt and np.ptp(intervals := headers.intervals):
        text = f"traces have different intervals, {intervals.min():g} to {intervals.max():g} s: see Headers.intervals"
        layout = _warned(layout, Notice(text))
    if not is_scalar(scalars).all():
        text = f"the coordinate scalar {scalars[~is_scalar(scalars)][0]} is not a legal one, and is ignored"
        # The offset word has no scalar. Where it is set, coordinates of the wrong scale draw a warning of their own.
        layout = _warned(layout, Notice(text) if headers["offset"].any() else text)
    return replace(layout, t0=float(delays[0]), cable=cable_direction(headers))
