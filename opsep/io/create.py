"""Write an array as a new file, or in the place of another file's samples."""

import math
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import GeometryError, InputError
from opsep.io import npy, rsf, segy
from opsep.io.conversion import converted_headers
from opsep.io.file import PathLike, TraceFile, Traces
from opsep.io.layout import FORMATS, SUFFIXES, Layout
from opsep.io.output import Output, beside
from opsep.io.samples import ORDER
from opsep.io.words import HEADER_BYTES, locate, store

_COORDINATES = [locate(name) for name in ("sx", "sy", "gx", "gy", "cdpx", "cdpy")]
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
        SEG-Y or SU header words, each broadcast to one value a trace. Coordinates may have fractions,
        unless "scalco" is given too. By default "fldr" counts gathers, and "tracf" their traces.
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
        output, raw = _new(path, array, dt, t0, headers or {}, format or SUFFIXES.get(path.suffix.lower()))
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
    sampled = source.headers(np.unique(np.linspace(0, len(source) - 1, 256).astype(int)))
    if format in ("rsf", "npy"):
        live = sampled.take(sampled.is_seismic)
        if np.ptp(live.delays) or (source.dt and np.ptp(live.intervals)):
            raise InputError(f"{FORMATS[format]} has one time axis, and {source.path.name} several: write SEG-Y or SU")
        empty = np.broadcast_to(np.zeros((), source.dtype), shape if shape and old.header_bytes else old.shape)
        return _new(path, empty, source.dt, source.t0, {}, format, _offset_axis(source, empty.shape))[0]
    if old.domain != "time":
        raise InputError(f"{source.path.name} does not hold traces in time: keep its format, or write RSF")
    output, _ = _new(path, np.empty((1, source.shape[1]), np.float32), source.dt, source.t0, {}, format)
    output = Output(path, replace(output.layout, shape=source.shape), output._head)
    output.convert = partial(converted_headers, source, output.layout)
    return output


def named_format(source: TraceFile, path: Path) -> str:
    """The format that the suffix of `path` names, unless `source` lacks the sample interval that it needs."""
    format = SUFFIXES.get(path.suffix.lower(), source.format)
    return source.format if source.dt is None and format in ("segy", "su") else format


def _offset_axis(source: TraceFile, shape: tuple[int, ...]) -> list[str]:
    """RSF keys for axis 2, if the first and the last gather have the same, evenly spaced offsets."""
    count = (1, *shape)[-2]
    with suppress(GeometryError):
        first, last = (source.headers(slice(start, start + count)).offsets for start in (0, len(source) - count))
        step = (first[-1] - first[0]) / max(count - 1, 1)
        if step and max(abs(h - first[0] - step * np.arange(count)).max() for h in (first, last)) <= 1:
            return [f"o2={float(first[0])!r}", f"d2={float(step)!r}", 'label2="Offset"', 'unit2="m"']
    return []


def _new(
    path: Path,
    data: NDArray,
    dt: float | None,
    t0: float,
    words: Mapping[str, ArrayLike],
    format: str | None,
    more_keys: Sequence[str] = (),
) -> tuple[Output, NDArray]:
    """A new file, and its trace headers."""
    if format not in FORMATS:
        raise InputError(f"cannot tell which format {path.name} should have: pass format= one of {', '.join(FORMATS)}")
    if (dt is not None and not 0 < dt < math.inf) or not math.isfinite(t0):
        raise InputError(f"dt must be a number of seconds above zero and t0 finite, not {dt} and {t0}")
    has_headers = format in ("segy", "su")
    layout = Layout(
        format=format,
        data_path=path,
        byte_order="big" if format == "segy" else sys.byteorder,
        sample_format="float64" if data.dtype == np.float64 and not has_headers else "float32",
        shape=data.shape,
        start=0,
        header_bytes=HEADER_BYTES if has_headers else 0,
    )
    if has_headers:
        micros = round(dt * 1e6) if dt else 0
        if dt is None or not math.isclose(micros, dt * 1e6, rel_tol=1e-6) or max(micros, data.shape[-1]) > _MOST:
            raise InputError(
                f"{FORMATS[format]} needs dt, in whole microseconds up to {_MOST:,}, and at most {_MOST:,} "
                f"samples, not dt={dt} and {data.shape[-1]:,}: write RSF instead"
            )
        head = _segy_head(micros, data.shape[-1]) if format == "segy" else b""
        return Output(path, layout, head), _trace_headers(layout, micros, t0, words)
    if words:
        raise InputError(f"{FORMATS[format]} files have no trace headers: write SEG-Y or SU, or leave out headers")
    raw = np.empty((layout.traces, 0), np.uint8)
    if format == "npy":
        return Output(path, layout, npy.header(data.shape, layout.sample_format, layout.byte_order)), raw
    keys = [f"n{axis}={size}" for axis, size in enumerate(reversed(data.shape), 1)]
    keys += [f"o1={float(t0)!r}", 'label1="Time"', 'unit1="s"', *([f"d1={float(dt)!r}"] if dt else []), *more_keys]
    text = "".join(f"\t{key}\n" for key in keys).encode()
    text += rsf.storage_lines(layout.sample_format, layout.byte_order, beside(path, "@"))
    return Output(path, layout, b"", label=text), raw


def _segy_head(micros: int, samples: int) -> bytes:
    cards = {1: "WRITTEN BY OPSEP", 39: "SEG Y REV1", 40: "END TEXTUAL HEADER"}
    text = "".join(f"C{line:2} {cards.get(line, '')}".ljust(80) for line in range(1, 41))
    head = bytearray(text.encode("cp037").ljust(segy.FILE_HEADER_BYTES, b"\0"))
    # IEEE floats, metres, revision 1, traces of one length
    for byte, value in {3217: micros, 3221: samples, 3225: 5, 3255: 1, 3501: 0x0100, 3503: 1}.items():
        head[byte - 1 : byte + 1] = value.to_bytes(2, "big")
    return bytes(head)


def _trace_headers(layout: Layout, micros: int, t0: float, given: Mapping[str, ArrayLike]) -> NDArray:
    rows = np.arange(layout.traces)
    gather, trace = np.divmod(rows, (1, *layout.shape)[-2])
    # Only SEG-Y has a time scalar, with which a delay can be a fraction of a millisecond or over 32 s.
    for scalar in (1, -10, -100, -1000, 10, 100) if layout.format == "segy" else (1,):
        delay = t0 * 1000 * (-scalar if scalar < 0 else 1 / scalar)
        if abs(delay - round(delay)) < 1e-6 and abs(delay) < 2**15:
            break
    else:
        raise InputError(f"t0={t0} s does not fit the delay word of {FORMATS[layout.format]}: write RSF instead")
    defaults = {"tracl": rows + 1, "fldr": gather + 1, "tracf": trace + 1, "trid": 1, "delrt": round(delay)}
    defaults |= {"ns": layout.shape[-1], "dt": micros, "sctrh": 0 if scalar == 1 else scalar}
    words = {}
    for name, values in (*defaults.items(), *given.items()):
        array = np.asarray(values, float)
        try:
            per_trace = array.shape == rows.shape
            words[locate(name)] = name, array if per_trace else np.broadcast_to(array, layout.shape[:-1]).ravel()
        except ValueError as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"header {name} has shape {array.shape}, but traces are {layout.shape[:-1]}") from None
    coordinates = [place for place in _COORDINATES if place in words]
    if locate("scalco") not in words and any((words[place][1] % 1).any() for place in coordinates):
        largest = max(np.abs(words[place][1]).max() for place in coordinates)
        factor = next((f for f in (1000, 100, 10) if largest * f < 2**31 - 1), 1)
        words |= {place: (words[place][0], words[place][1] * factor) for place in coordinates}
        words[locate("scalco")] = "scalco", np.full(len(rows), -factor)
    raw = np.zeros((len(rows), HEADER_BYTES), np.uint8)
    for place, (name, array) in words.items():
        if not isinstance(place, tuple):
            raise InputError(f"{name} is not a word of a trace header")
        dtype = np.dtype(ORDER[layout.byte_order] + place[1])
        if dtype.kind != "f":
            array = np.rint(array)
            if not (np.iinfo(dtype).min <= array.min() and array.max() <= np.iinfo(dtype).max):
                raise InputError(f"header {name} runs from {array.min():g} to {array.max():g}, beyond {dtype.name}")
        store(raw, place, ORDER[layout.byte_order], array)
    return raw
