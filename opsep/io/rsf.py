"""Madagascar RSF files. The header is only ever read as key=value text: nothing in it is run or expanded."""

import math
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from opsep.errors import FileError
from opsep.io.layout import Layout, Overrides, check_array_size
from opsep.io.records import read_bytes
from opsep.io.units import metres_in, seconds_in

END_OF_HEADER = b"\x0c\x0c\x04"
_LONGEST_HEADER = 2**24
# A quoted string is one word, so a remark cannot set a key.
_PAIR = re.compile(r"""(?<!\S)(\w{1,64})=(?:"([^"\n]*)"|'([^'\n]*)'|(\S*))|"[^"\n]*\"""")
_TYPES = {
    "float": "float32",
    "double": "float64",
    "int": "int32",
    "short": "int16",
    "long": "int64",
    "char": "int8",
    "uchar": "uint8",
    "byte": "uint8",
}
_BY_SIZE = {0: "ascii_float", 1: "native_uchar", 8: "native_complex"}  # if there is no data_format
_UNSTATED = ("", "none", "unknown", "undefined")  # units that are only a program's default
# A unit in a label, as in "Offset (km)", "Time [ms]", "Offset, ft" and "Offset in feet".
_UNIT_IN_LABEL = re.compile(r"[(\[]([^)\]]*)[)\]]|(?:,|\sin\s)(.*)$")
_DOMAIN_KEYS = {
    "time": ('label1="Time"', 'unit1="s"'),
    "depth": ('label1="Depth"',),
    "a spectrum": ('label1="Frequency"',),
}


def header_text(path: Path) -> tuple[bytes, bool]:
    """The header, and whether data follow it in the same file. Empty if the file does not start with text."""
    head = read_bytes(path, 0, 4096)
    if b"\0" not in head and END_OF_HEADER not in head:
        head = read_bytes(path, 0, _LONGEST_HEADER)
    text, end, _ = head.partition(END_OF_HEADER)
    return (b"", False) if b"\0" in text else (text, bool(end))


def storage_lines(sample_format: str, byte_order: str, data_path: Path | None) -> bytes:
    """The end of a header, for data in `data_path` or, if that is None, straight after it."""
    form = "native" if byte_order == sys.byteorder else "xdr"
    kind, size = ("double", 8) if sample_format == "float64" else ("float", 4)
    where = "stdin" if data_path is None else data_path.absolute()
    lines = f'\nopsep:\n\tdata_format="{form}_{kind}"\n\tesize={size}\n\tin="{where}"\n\n'
    return lines.encode(errors="surrogateescape") + (END_OF_HEADER if data_path is None else b"")


def first_axis_keys(domain: str) -> tuple[str, ...]:
    """The label and the unit of axis 1 in a new header."""
    return _DOMAIN_KEYS.get(domain, ())


def keys_in(text: bytes) -> dict[str, str]:
    """A header is a history: the last value of a key wins."""
    pairs = _PAIR.findall(text.decode("utf-8-sig", errors="surrogateescape"))
    return {name: "".join(values) for name, *values in pairs}


def number_in(path: Path, keys: dict[str, str], name: str, default: float) -> float:
    """The value of a key in the header of `path`."""
    try:
        if math.isfinite(value := float(keys.get(name, default))):
            return value
    except ValueError:
        pass
    raise FileError(f"{path} has {name}={keys[name][:40]!r} in its header, where a number belongs")


def metres_stated(unit: str, label: str) -> float | None:
    """The size of the unit of length that an axis states, if it does."""
    return next(filter(None, map(metres_in, _units(unit, label.strip().lower()))), None)


def probe(path: Path, given: Overrides) -> Layout | None:
    """The layout of `path`, or None if it does not look like RSF."""
    text, embedded = header_text(path)
    keys = keys_in(text)
    if "n1" not in keys:
        return None
    number = partial(number_in, path, keys)
    sizes = [number(f"n{axis}", 1) for axis in range(1, 10)]
    if any(size % 1 for size in sizes):
        raise FileError(f"{path} has an axis whose length is not a whole number: mend n1, n2, ... in its header")
    while len(sizes) > 2 and sizes[-1] == 1:
        sizes.pop()
    seplib = path.suffix in (".H", ".h") or b"sets next" in text  # whose default, unlike Madagascar's, is xdr
    assumed = _BY_SIZE.get(int(number("esize", 4)), "xdr_float" if seplib else "native_float")
    data_format = keys.get("data_format", assumed)
    form, _, kind = data_format.partition("_")
    if form not in ("native", "xdr") or not (given.sample_format or kind in _TYPES):
        raise FileError(
            f"{path} holds {data_format[:40]!r} data, and only real binary samples are read: "
            "convert it with sfdd form=native type=float"
        )
    data_path = _data_path(path, keys.get("in", "stdin"), embedded)
    labels = {axis: keys.get(f"label{axis}", "").strip().lower() for axis in (1, 2, 3)}
    units = {axis: _units(keys.get(f"unit{axis}", ""), label) for axis, label in labels.items()}
    domain, is_offset = _domain(labels[1], units[1]), _is_offset(labels[2])
    seconds, warnings = _size(units[1], seconds_in), []
    metres = {axis: 1.0 if given.length_unit else _size(units[axis], metres_in) for axis in (2, 3)}
    if domain == "time" and not given.dt:
        warnings += _doubts(1, units[1], seconds_in, "seconds")
    is_length = is_offset or "axis2" in (given.words.get(name) for name in ("offset", "sx", "gx"))
    if is_length and not given.length_unit:
        warnings += _doubts(2, units[2], metres_in, "metres")
    if is_offset and re.search(r"half|/\s*2", labels[2]):
        metres[2] *= 2
    per_second = round(1 / seconds)  # dividing by it keeps 4 ms exactly 0.004 s
    dt = number("d1", 0) / per_second
    layout = Layout(
        format="rsf",
        data_path=data_path,
        byte_order=given.byte_order or ("big" if form == "xdr" else sys.byteorder),
        sample_format=given.sample_format or _TYPES[kind],
        shape=tuple(int(size) for size in reversed(sizes)),
        start=len(text) + len(END_OF_HEADER) if data_path == path else 0,
        dt=dt if dt > 0 else None,
        domain=domain,
        t0=number("o1", 0) / per_second,
        axes=tuple((number(f"o{axis}", 0) * m, number(f"d{axis}", 1) * m) for axis, m in metres.items()),
        axis_names=tuple(" ".join([labels[axis], *units[axis]]) for axis in (2, 3)),
        words={"offset": "axis2"} if is_offset else {},
        warnings=tuple(warnings),
        found={
            "format": "a key=value header, with data " + ("after it" if data_path == path else f"in {data_path}"),
            "byte_order": data_format if "data_format" in keys else "assumed, as there is no data_format",
            "sample_format": data_format,
            "samples": "n1",
            "dt": "d1",
            "t0": "o1",
        },
    )
    return check_array_size(path, layout)


def _units(key: str, label: str) -> list[str]:
    """The units that an axis states: by its own key first, and then in its label."""
    match = _UNIT_IN_LABEL.search(label)
    rest = re.split(r"[\s_/:-]+", label)[1:]
    in_label = (match[1] or match[2] or "") if match else ""
    if not match and rest and (metres_in(rest[-1]) or seconds_in(rest[-1])):  # as in "offset_km"
        in_label = rest[-1]
    return [unit for text in (key, in_label) if (unit := text.strip(" ()[]").lower()) not in _UNSTATED]


def _size(units: list[str], size_of: Callable[[str], float | None]) -> float:
    """The size of the first of these units that is known, or 1."""
    return next(filter(None, map(size_of, units)), 1.0)


def _doubts(axis: int, units: list[str], size_of: Callable[[str], float | None], default: str) -> list[str]:
    """A warning if the unit of an axis is not known, or if its key and its label give different ones."""
    sizes = set(filter(None, map(size_of, units)))
    if units and not sizes:
        return [f"the unit {units[0][:40]!r} of axis {axis} is not known, and is taken as {default}: mend unit{axis}"]
    if len(sizes) > 1:
        return [f"unit{axis} says {units[0]} and label{axis} says {units[1]}: the former is used"]
    return []


def _is_offset(label: str) -> bool:
    return bool(re.match(r"((half|full|signed|absolute|source.receiver|s.r)[\s_-]*)?offset", label))


def _domain(label: str, units: list[str]) -> str:
    """What the samples are, by the label and the unit of axis 1."""
    if re.match(r"time|twt", label):
        return "time"
    if re.match(r"(depth|z)(?![a-z])", label) or (any(map(metres_in, units)) and not any(map(seconds_in, units))):
        return "depth"
    return "a spectrum" if label.startswith("freq") or {"hz", "khz", "hertz"} & set(units) else "time"


def _data_path(path: Path, name: str, embedded: bool) -> Path:
    if name == "stdin":
        if embedded:
            return path
        raise FileError(f"{path} is an RSF header with no data after it and no in= file: it may be cut short")
    # Madagascar resolves a relative name from where it runs; a pair that was moved lies side by side.
    for candidate in (path.parent / name, path.parent / Path(name).name, Path(name)):
        try:
            if candidate.is_file() and not candidate.samefile(path):
                return candidate.absolute()
        except OSError:
            continue
    raise FileError(f"{path} keeps its data in {name[:200]!r}, which is not a file: put that beside it, or mend in=")
