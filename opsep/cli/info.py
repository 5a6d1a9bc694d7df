"""``opsep info``."""

import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from opsep.cli.source import Source
from opsep.cli.velocities import COLUMNS, VELOCITY_UNIT, default_velocity_unit
from opsep.errors import FileError, GeometryError, InputError

if TYPE_CHECKING:
    from opsep.io import TraceFile

_WORDS = ("fldr", "tracf", "trid", "ep", "cdp", "offset", "scalco", "sx", "sy", "gx", "gy", "delrt", "iline", "xline")
_SAMPLED_BYTES = 2**23


def info(source: Source, velocity_unit: VELOCITY_UNIT = None, columns: COLUMNS = None) -> None:
    """Describe a file of traces, or a table of picks."""
    try:
        _ = source.file
    except FileError:
        if source.format or not _is_text(source.path):
            raise
        print(_reading_of(source, velocity_unit, columns))
        return
    if source.given:
        raise InputError(f"--columns and --velocity-unit are for a table of picks, and {source.path} holds traces")
    file, gathers = source.file, source.gathers
    facts = file.describe()
    sizes = _span(gathers.sizes.min(), gathers.sizes.max())
    names = dict.fromkeys([gathers.name(0), gathers.name(len(gathers) - 1)])
    how = "given" if source.key else "key chosen from the headers (--key changes it)"
    facts["gathers"] = (
        f"{len(gathers):,} of {sizes} traces",
        "each in one piece" if gathers.is_sorted else "scattered through the file",
    )
    if repeated := int((gathers.repeats > 0).sum()):
        how += f"; {repeated:,} of the shots repeat a number, and are told apart by their order"
    facts["key"] = (" to ".join(names), how)
    facts |= _headers(file) | _amplitudes(file)
    width = max(len(value) for value, _ in facts.values())
    print(source.path)
    for name, (value, how) in facts.items():
        print(f"  {name:14} {value:{width}}  {how}".rstrip())
    for warning in file.warnings:
        print(f"  warning: {warning}")


def _is_text(path: Path) -> bool:
    """Whether a file is text that may hold picks, and not the header of an RSF file."""
    from opsep.io import rsf
    from opsep.io.text import read_lines

    try:
        lines = read_lines(path) if path.is_file() else {}
    except FileError:
        return False
    has_numbers = any(re.search(r"[0-9]\W+[0-9]", line) for line in lines.values())
    return has_numbers and "n1" not in rsf.keys_in(rsf.header_text(path)[0])


def _reading_of(source: Source, unit: str | None, columns: str | None) -> str:
    """How the commands would read a table. Without traces, it cannot be checked against them."""
    from opsep.io import read_mutes, read_velocities
    from opsep.io.picks import holds_mutes
    from opsep.io.units import required_metres_in

    length_unit = source.length_unit or "m"
    unit = unit or default_velocity_unit(required_metres_in(length_unit))
    reader = read_mutes if holds_mutes(source.path, columns) else partial(read_velocities, unit=unit)
    return reader(source.path, columns=columns, length_unit=length_unit).reading


def _span(low: float, high: float, spec: str = ".10g") -> str:
    return f"{low:{spec}}" if low == high else f"{low:{spec}} to {high:{spec}}"


def _headers(file: "TraceFile") -> dict[str, tuple[str, str]]:
    """The range of the offsets, and of each common word that is set."""
    from opsep.io.layout import LARGEST_LINE
    from opsep.io.offsets import compare_offsets

    ranges: dict[str, tuple[float, float]] = {}
    is_rounded = False
    for headers in file.scan():
        comparison = compare_offsets(headers)
        is_rounded |= bool(comparison.word.any() and (abs(comparison.best - comparison.word) > 1e-6).any())
        words = {name: headers[name] for name in _WORDS}
        with suppress(GeometryError):
            words["offsets"] = headers.offsets
        for name, values in words.items():
            low, high = ranges.get(name, (values[0], values[0]))
            ranges[name] = min(low, values.min()), max(high, values.max())
    facts = {"offsets": ("none", "no offset word, and no usable coordinates")}
    if "offsets" in ranges:
        stored = "the offset word" if file.format in ("segy", "su") else "an axis"
        how = stored if any(ranges["offset"]) else "coordinates, as the offset word is empty"
        how = "coordinates, as the offset word is rounded" if is_rounded else how
        facts["offsets"] = (f"{_span(*ranges['offsets'], '.6g')} m", how)
    if file.format in ("segy", "su"):
        facts |= {f"word {name}": (_span(*ranges[name]), "") for name in _WORDS if any(ranges[name])}
        for name in ("iline", "xline"):  # SU keeps floats there, and revision 0 anything
            if max(map(abs, ranges[name])) > LARGEST_LINE:
                del facts[f"word {name}"]
    return facts


def _amplitudes(file: "TraceFile") -> dict[str, tuple[str, str]]:
    import numpy as np

    count = min(len(file), max(_SAMPLED_BYTES // (4 * file.shape[1]), 1))
    data = file.read(np.linspace(0, len(file) - 1, count).round().astype(int))
    finite = data[np.isfinite(data)]
    how = "all traces" if count == len(file) else f"{count:,} traces spread over the file"
    if dead := int((~data.any(axis=1)).sum()):
        how += f"; {dead:,} dead"
    if finite.size < data.size:
        how += f"; {data.size - finite.size:,} samples NaN or infinite"
    return {"amplitudes": (_span(finite.min(), finite.max(), ".4g") if finite.size else "none", how)}
