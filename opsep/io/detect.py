"""Tell a file's format from its content, whatever its name."""

from dataclasses import replace
from pathlib import Path

from opsep.errors import FileError
from opsep.io import npy, rsf, segy, su
from opsep.io.headers import Headers
from opsep.io.layout import FORMATS, Layout, Overrides
from opsep.io.records import is_text, read_bytes, sample_headers
from opsep.io.words import is_scalar

_PROBES = {"npy": npy.probe, "rsf": rsf.probe, "segy": segy.probe, "su": su.probe}
_OTHER_FILES = {
    b"\x1f\x8b\x08": "compressed with gzip: unpack it first",
    b"PK\x03\x04": "a zip or .npz archive: unpack it, or save one array with numpy.save",
    b"\x89HDF": "an HDF5 file: save its samples with numpy.save",
    b"version https://git-lfs": "a Git LFS pointer: fetch the file itself with git lfs pull",
}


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
    for signature, what in _OTHER_FILES.items():
        if head.startswith(signature):
            raise FileError(f"{path} is {what}")
    if faults:
        raise faults[0]
    if given.format:
        raise FileError(f"{path} is not in {FORMATS[given.format]} format: leave out --format to have it detected")
    raise FileError(
        f"{path} ({path.stat().st_size:,} bytes) is not SEG-Y, SU, RSF or .npy, or is cut short: "
        "if its headers are wrong, say what it is with --format, --byte-order and --samples"
    )


def _complete(layout: Layout, given: Overrides) -> Layout:
    """Apply the overrides that do not move traces, and look through a few trace headers."""
    facts = ("format", "byte_order", "sample_format", "samples", "dt", "t0")
    if given.samples not in (None, layout.shape[-1]):
        raise FileError(f"{layout.data_path} has {layout.shape[-1]} samples a trace: --samples is for SEG-Y and SU")
    layout = replace(
        layout,
        dt=given.dt or layout.dt,
        t0=layout.t0 if given.t0 is None else given.t0,
        t0_given=given.t0 is not None,
        words={**layout.words, **given.words},
        found={"t0": "first trace header" if layout.header_bytes else "assumed", **layout.found}
        | {name: "given" for name in facts if getattr(given, name) is not None},
    )
    if not layout.header_bytes:
        return layout
    raw = sample_headers(layout.data_path, layout.start, layout.record_bytes, layout.traces)
    headers = Headers(raw, raw[:, 0], layout)
    delays, scalars, warnings = headers.delays, headers["scalco"], list(layout.warnings)
    if delays.min() != delays.max():
        warnings.append(
            f"traces start at different times, {delays.min():g} to {delays.max():g} s; samples are not shifted"
        )
    if not is_scalar(scalars).all():
        warnings.append(f"the coordinate scalar {scalars[~is_scalar(scalars)][0]} is not a legal one, and is ignored")
    return replace(layout, t0=float(delays[0]), warnings=tuple(warnings))
