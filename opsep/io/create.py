"""Write an array as a new file, or in the place of another file's samples."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from opsep.errors import GeometryError, InputError
from opsep.io import npy, rsf
from opsep.io.conversion import converted_headers, losses
from opsep.io.file import PathLike, TraceFile, Traces
from opsep.io.file_header import ENSEMBLE_SAMPLE, Ensembles, segy_file_header
from opsep.io.headers import Headers
from opsep.io.layout import FORMATS, SUFFIXES, Layout
from opsep.io.new_headers import foreign_words, new_headers
from opsep.io.output import Output, beside
from opsep.io.words import HEADER_BYTES

_MOST = 65535  # in the sample count and the interval of a trace header


def write(
    path: PathLike,
    data: ArrayLike,
    *,
    like: Traces | TraceFile | PathLike | None = None,
    dt: float | None = None,
    t0: float = 0.0,
    headers: Mapping[str, ArrayLike] | None = None,
    format: str | None = None,
    force: bool = False,
) -> None:
    """Write traces to a SEG-Y, SU, RSF or .npy file, which appears only when it is whole.

    Parameters
    ----------
    path : path
    data : array_like
        (trace, time) or (gather, trace, time).
    like : Traces, TraceFile or path, optional
        A file with as many traces and samples, whose format and headers are copied byte for byte, or
        converted to `format`.
        The next three parameters are for writing without one.
    dt, t0 : float, optional
        The sample interval and the time of the first sample, in seconds. A .npy file keeps neither.
    headers : mapping of str to array_like, optional
        SEG-Y or SU header words, each broadcast to one value a trace. Coordinates, elevations and times
        may have fractions, for which a scalar is chosen. If their scalar is given too, they are stored as they are.
        By default "fldr" counts gathers, and "tracf" their traces.
    format : {"segy", "su", "rsf", "npy"}, optional
        By default, that of `like`, or what the suffix of `path` says.
    force : bool
        Replace an existing file, other than `like`.
    """
    path, array = Path(path), np.asarray(data)
    if array.dtype.kind not in "fiu" or array.ndim == 0 or array.size == 0:
        raise InputError(f"data must be real samples with time as the last axis, not {array.dtype} {array.shape}")
    traces = array.reshape(-1, array.shape[-1])
    source = like.file if isinstance(like, Traces) else like
    if source is None:
        layout = new_layout(path, format or SUFFIXES.get(path.suffix.lower()), array.shape, array.dtype, dt, t0)
        raw = new_headers(layout, np.arange(len(traces)), headers or {})
        output = new_output(layout, Ensembles.of(Headers(raw, np.arange(len(traces)), layout)))
        output.warnings += foreign_words(layout, headers or {})
    else:
        source = source if isinstance(source, TraceFile) else TraceFile(source)
        if dt is not None or t0 or headers:
            raise InputError("like= copies a file's format and headers: leave out dt, t0 and headers")
        if traces.shape != source.shape:
            raise InputError(f"data are {traces.shape} traces by samples, but {source.path.name} is {source.shape}")
        output = output_for(source, path, format)
        if output.layout.sample_format == "ibm32" and not np.isfinite(traces).all():
            raise InputError("data have NaN or infinite samples, which IBM floats cannot hold: set them to zero")
    output.check([source] if source else [], force)
    try:
        output.open(fresh=True)
        step = max(2**21 // output.layout.record_bytes, 1)
        for start in range(0, len(traces), step):
            rows = np.arange(start, min(start + step, len(traces)))
            stored = source._records(rows)[:, : output.layout.header_bytes] if source else raw[rows]
            output.write(rows, stored, traces[rows])
        output.seal()
        output.publish()
    finally:
        output.close(discard=True)


def output_for(source: TraceFile, path: Path, format: str | None, shape: tuple[int, ...] | None = None) -> Output:
    """An output for the traces of `source`, in this `format` or else in its own.

    Converted to a format without trace headers, it has this `shape`, and the offsets if they are an axis of it.
    """
    old = source._layout
    if format in (None, source.format):
        return Output.like(source, path)
    if format in ("rsf", "npy"):
        delays, intervals = time_axes(source)
        if len(delays) > 1 or len(intervals) > 1:
            raise InputError(f"{FORMATS[format]} has one time axis, and {source.path.name} several: write SEG-Y or SU")
        shape = shape if shape and old.header_bytes else old.shape
        layout = new_layout(path, format, shape, source.dtype, source.dt, source.t0, old.domain)
        return new_output(layout, rsf_keys=_offset_axis(source, shape))
    layout = new_layout(path, format, source.shape, source.dtype, source.dt, source.t0, old.domain)
    output = new_output(layout, Ensembles.of(source.headers(slice(ENSEMBLE_SAMPLE))))
    output.convert = partial(converted_headers, source, layout)
    output.warnings += losses(source, layout)
    return output


def time_axes(source: TraceFile) -> tuple[set[float], set[float]]:
    """The different delays and sample intervals of a file's seismic traces, in seconds."""
    delays, intervals = set[float](), set[float]()
    for headers in source.scan():
        delays.update(headers.delays[headers.is_seismic].tolist())
        intervals.update(headers.intervals[headers.is_seismic].tolist() if source.dt else ())
    return delays, intervals


def named_format(source: TraceFile, path: Path) -> str:
    """The format that the suffix of `path` names, unless `source` lacks the sample interval that it needs."""
    format = SUFFIXES.get(path.suffix.lower(), source.format)
    return source.format if source.dt is None and format in ("segy", "su") else format


def _offset_axis(source: TraceFile, shape: tuple[int, ...]) -> list[str]:
    """RSF keys for axis 2, if all gathers have the same, evenly spaced offsets."""
    count = (1, *shape)[-2]
    try:
        first = source.headers(slice(count)).offsets
        step = (first[-1] - first[0]) / max(count - 1, 1)
        error = max(abs(h.offsets - first[0] - step * (h.rows % count)).max() for h in source.scan())
    except GeometryError:
        return []
    # The offset word is rounded to a metre, but that must not hide uneven spacing where traces are close together.
    if not step or error > min(1, abs(step) / 4):
        return []
    return [f"o2={float(first[0])!r}", f"d2={float(step)!r}", 'label2="Offset"', 'unit2="m"']


def new_layout(
    path: Path,
    format: str | None,
    shape: tuple[int, ...],
    dtype: DTypeLike,
    dt: float | None,
    t0: float,
    domain: str = "time",
) -> Layout:
    """The layout of a new file, unless its format cannot hold such traces."""
    if format not in FORMATS:
        raise InputError(f"cannot tell which format {path.name} should have: pass format= one of {', '.join(FORMATS)}")
    if (dt is not None and not 0 < dt < math.inf) or not math.isfinite(t0):
        raise InputError(f"dt must be a number of seconds above zero and t0 finite, not {dt} and {t0}")
    has_headers, micros = format in ("segy", "su"), round(dt * 1e6) if dt else 0
    if has_headers and domain != "time":
        raise InputError(
            f"{path.name} would not hold traces in time, which a new {FORMATS[format]} file must: write RSF"
        )
    if has_headers and (not dt or not math.isclose(micros, dt * 1e6, rel_tol=1e-6) or max(micros, shape[-1]) > _MOST):
        raise InputError(
            f"{FORMATS[format]} needs dt, in whole microseconds up to {_MOST:,}, and at most {_MOST:,} "
            f"samples, not dt={dt} and {shape[-1]:,}: write RSF instead"
        )
    return Layout(
        format=format,
        data_path=path,
        byte_order="big" if format == "segy" else sys.byteorder,
        sample_format="float64" if dtype == np.float64 and not has_headers else "float32",
        shape=shape,
        start=0,
        header_bytes=HEADER_BYTES if has_headers else 0,
        dt=dt,
        t0=t0,
        micros=micros if has_headers else None,
        domain=domain,
    )


def new_output(layout: Layout, ensembles: Ensembles | None = None, rsf_keys: Sequence[str] = ()) -> Output:
    """The output for a `new_layout`, with its file header. SEG-Y needs the `ensembles`."""
    path = layout.data_path
    if layout.format == "segy":
        assert ensembles is not None
        return Output(path, layout, segy_file_header(layout, ensembles))
    if layout.format == "su":
        return Output(path, layout, b"")
    if layout.format == "npy":
        return Output(path, layout, npy.header(layout.shape, layout.sample_format, layout.byte_order))
    keys = [f"n{axis}={size}" for axis, size in enumerate(reversed(layout.shape), 1)]
    keys += [f"o1={float(layout.t0)!r}", *rsf.first_axis_keys(layout.domain)]
    keys += [*([f"d1={float(layout.dt)!r}"] if layout.dt else []), *rsf_keys]
    text = "".join(f"\t{key}\n" for key in keys).encode()
    text += rsf.storage_lines(layout.sample_format, layout.byte_order, beside(path, "@"))
    return Output(path, layout, b"", label=text)
