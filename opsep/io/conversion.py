"""Trace headers for a SEG-Y or SU file from a file in another format, word by word through the dictionary."""

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.io.dictionary import COORDINATE, LENGTH, SPEED, WORDS
from opsep.io.file import TraceFile
from opsep.io.headers import Headers
from opsep.io.layout import FORMATS, LARGEST_LINE, Layout
from opsep.io.new_headers import fits, is_whole, packed, time_scalar
from opsep.io.offsets import compare_offsets
from opsep.io.words import HEADER_BYTES, is_scalar, scaled

_CENTIMETRES = -100  # the scalar for lengths that were in feet: it has room for any place on Earth
_WATER_SPEED = 1500.0  # m/s, with which an error of offset becomes one of time
_RESTATED = ("sctrh", "d1", "f1", "ntr")  # words that one format lacks, but whose facts it keeps in another way


def converted_headers(source: TraceFile, layout: Layout, rows: NDArray) -> NDArray:
    """(trace, byte): the words of `source` that the new format has, in metres, and true of the samples written."""
    return packed(_converted_words(source.headers(rows), layout), layout, len(rows))


def losses(source: TraceFile, layout: Layout) -> list[str]:
    """Go through all the headers, and say what the new format cannot hold. What it must hold and cannot is refused."""
    dropped, rounded, shift = set[str](), set[str](), 0.0
    for headers in source.scan():
        words = _converted_words(headers, layout)
        for name, values in words.items():
            word = WORDS[layout.format][name]
            if not fits(values, word.type):
                raise _does_not_fit(f"{word.meaning} ({name})", headers, layout)
            if word.scalar == "sctrh" and not is_whole(values):
                rounded.add(name)
        dropped |= _dropped(headers, layout)
        if not compare_offsets(headers).distance.any():  # or else the coordinates keep the fractions
            shift = max(shift, abs(words["offset"] - np.rint(words["offset"])).max())
    new, old, said = FORMATS[layout.format], WORDS.get(source.format, {}), []
    if dropped:
        names = [
            name if word.meaning != "unassigned" else "unassigned bytes"
            for name, word in old.items()
            if name in dropped
        ]
        said.append(
            f"{new} has no place for some header words of {source.path.name}, which are left out: "
            f"{', '.join(dict.fromkeys(names))}. Write {FORMATS[source.format]} to keep them"
        )
    if source._layout.header_bytes > HEADER_BYTES:
        said.append(f"{new} has no place for the extra trace headers of {source.path.name}, which are left out")
    if rounded:
        said.append(
            f"{new} has no room for the fractions of a millisecond in {', '.join(sorted(rounded))}: they are rounded"
        )
    if shift / _WATER_SPEED > (source.dt or 0) / 2:
        said.append(
            f"{new} keeps offsets in whole metres, and rounding those of {source.path.name} moves an arrival by more "
            "than half a sample: keep its format for work that needs them"
        )
    return said


def _converted_words(headers: Headers, layout: Layout) -> dict[str, NDArray]:
    """The words to store, by name, before rounding."""
    old, count = headers._layout, len(headers)
    names = (WORDS["segy"].keys() & WORDS["su"].keys()) | _also_carried(headers, layout)
    words = {name: headers[name] for name in names}
    if not old.header_bytes:
        words |= {"tracr": words["tracl"], "trid": np.ones(count)}
    for scalar in ("scalel", "scalco"):
        _to_metres(words, scalar, headers)
    for name in names:
        word = WORDS[layout.format][name]
        if word.unit in (LENGTH, SPEED) and not word.scalar:
            words[name] = words[name] * old.length_unit
    _rescale_times(words, headers, layout)
    # The samples are written with their weighting factor applied.
    return words | {"ns": np.full(count, old.shape[-1]), "dt": 1e6 * headers.intervals, "trwf": np.zeros(count)}


def _also_carried(headers: Headers, layout: Layout) -> set[str]:
    """The words that only the new format defines, but that these headers are known to hold."""
    old, new = headers._layout, WORDS[layout.format]
    moved = {name for name, word in new.items() if word.byte > 180 and headers._place(name) != word.place}
    if old.format == "su" and has_line_numbers(headers):
        return moved | {"iline", "xline"}
    return moved - {"sctrh"}


def has_line_numbers(headers: Headers) -> bool:
    """Whether bytes 189-196 hold inline and crossline numbers, as they do in an SU file copied from SEG-Y.

    As SU's floats such numbers would be under 1e-37, so the two cannot be confused.
    """
    return all(abs(headers[name]).max() < LARGEST_LINE for name in ("iline", "xline"))


def _dropped(headers: Headers, layout: Layout) -> set[str]:
    """The words of these headers that are set, and have no place in the new format."""
    own, new = WORDS.get(headers._layout.format, {}), WORDS[layout.format]
    moved = [place for name in new if isinstance(place := headers._place(name), tuple) and place != new[name].place]
    kept = {byte for first, kind in moved for byte in range(first, first + int(kind[1]))}
    kept |= {new[name].byte for name in ("iline", "xline") if name in _also_carried(headers, layout)}
    return {
        name
        for name, word in own.items()
        if name not in (*new, *_RESTATED) and word.byte not in kept and headers[name].any()
    }


def _to_metres(words: dict[str, NDArray], scalar: str, headers: Headers) -> None:
    """Restate the words that share a scalar in metres, with a legal scalar that keeps their precision."""
    group = [WORDS["segy"][name] for name in words if name in WORDS["segy"] and WORDS["segy"][name].scalar == scalar]
    old = np.where(is_scalar(words[scalar]) & (words[scalar] != 0), words[scalar], 1)
    angles = headers._are_angles() if group[0].unit == COORDINATE else np.zeros(len(headers), bool)
    unit = np.where(angles, 1, headers._layout.length_unit)
    values = np.array([unit * scaled(words[word.name], old) for word in group])
    has_fractions = (unit != 1) | any(words[word.name].dtype.kind == "f" for word in group)
    has_room = abs(values).max(axis=0) * -_CENTIMETRES < np.iinfo("i4").max
    new = np.where(has_fractions & has_room, np.minimum(old, _CENTIMETRES), old)
    words |= {word.name: scaled(row, -new) for word, row in zip(group, values, strict=True)} | {scalar: new}


def _rescale_times(words: dict[str, NDArray], headers: Headers, layout: Layout) -> None:
    """Restate every time under the new format's scalar, or in milliseconds if it has none."""
    old = headers["sctrh" if headers._layout.has_time_scalar else "none"]
    times = {name: scaled(words[name], old) for name, word in WORDS["segy"].items() if word.scalar == "sctrh"}
    times["delrt"] = 1000 * headers.delays
    scalar = time_scalar(times["delrt"], np.array(list(times.values())), layout)
    if scalar is None:
        raise _does_not_fit("delay (delrt)", headers, layout)
    words |= {name: scaled(values, np.array(-scalar)) for name, values in times.items()}
    if scalar != 1:
        words["sctrh"] = np.full(len(headers), scalar)


def _does_not_fit(what: str, headers: Headers, layout: Layout) -> InputError:
    name = headers._layout.data_path.name
    return InputError(f"the {what} of {name} does not fit {FORMATS[layout.format]}: keep its format")
