"""The trace headers of a new SEG-Y or SU file: defaults, scalars that keep fractions, and the range of each word."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.io.dictionary import WORDS
from opsep.io.layout import FORMATS, Layout
from opsep.io.samples import ORDER
from opsep.io.words import HEADER_BYTES, locate, scaled, store

# Scalars in the order in which they are tried. Fractions of a length get what room there is, down to a millimetre.
_SCALARS = (-1000, -100, -10)
_TIME_SCALARS = (1, -10, -100, -1000, 10, 100)
_EXACT = 1e-6  # of a word's step: a smaller fraction is only the rounding of floats


def new_headers(layout: Layout, rows: NDArray, given: Mapping[str, ArrayLike]) -> NDArray:
    """(trace, byte) for the traces at `rows`, with the `given` words in place of the defaults."""
    if not layout.header_bytes:
        if given:
            raise InputError(
                f"{FORMATS[layout.format]} files have no trace headers: write SEG-Y or SU, or leave out headers"
            )
        return np.empty((len(rows), 0), np.uint8)
    gather, trace = np.divmod(rows, (1, *layout.shape)[-2])
    defaults = {"tracl": rows + 1, "tracr": rows + 1, "fldr": gather + 1, "tracf": trace + 1, "trid": 1}
    defaults |= {"ns": layout.shape[-1], "dt": layout.micros}
    names = {word.place: name for name, word in WORDS[layout.format].items()}
    words = {
        names.get(locate(name), name): _for_each_trace(name, values, len(rows), layout)  # type: ignore[arg-type]
        for name, values in (*defaults.items(), *given.items())
    }
    _scale_times(words, layout, len(rows))
    for scalar in {"scalel", "scalco", "scalsp"} & WORDS[layout.format].keys():
        group = _scaled_by(scalar, words, layout.format)
        if scalar not in words and (group or scalar != "scalsp"):
            values = np.array([words[name] for name in group])
            fitting = [] if is_whole(values) else [s for s in _SCALARS if fits(_stored(values, s), "i4")]
            _apply(words, group, scalar, (*fitting, 1)[0], len(rows))
    return packed(words, layout, len(rows))


def packed(words: Mapping[str, NDArray], layout: Layout, count: int) -> NDArray:
    """(trace, byte) for `count` traces that have these words, unless one lies beyond the range of its type."""
    raw = np.zeros((count, HEADER_BYTES), np.uint8)
    for name, values in words.items():
        place = locate(name)
        if not isinstance(place, tuple):
            raise InputError(f"{name} is not a word of a trace header")
        if not fits(values, place[1]):
            raise InputError(
                f"header {name} runs from {np.min(values):g} to {np.max(values):g}, beyond {np.dtype(place[1]).name}"
            )
        store(raw, place, ORDER[layout.byte_order], values)
    return raw


def foreign_words(layout: Layout, names: Iterable[str]) -> list[str]:
    """A warning for each of these words that only the other format has, since its bytes mean something else here."""
    own = WORDS.get(layout.format, {})
    meanings = {word.byte: word.meaning for word in own.values()}
    return [
        f"{FORMATS[layout.format]} has no word {name}: other programs will read its bytes as the {meaning}"
        for name in names
        for words in WORDS.values()
        if name in words and name not in own and (meaning := meanings[words[name].byte]) != "unassigned"
    ]


def time_scalar(delays: NDArray, times: NDArray, layout: Layout) -> int | None:
    """The scalar that holds the `delays` exactly, and if it can all the `times`, which include them. Both are in ms."""
    if is_whole(times) and fits(times, "i2"):
        return 1
    scalars = _TIME_SCALARS if layout.has_time_scalar else (1,)
    exact = [s for s in scalars if is_whole(_stored(delays, s)) and fits(_stored(delays, s), "i2")]
    roomy = [s for s in exact if fits(_stored(times, s), "i2")]
    return next(iter([s for s in roomy if is_whole(_stored(times, s))] or roomy or exact), None)


def fits(values: NDArray, kind: str) -> bool:
    """Whether a word of this type holds the values, once they are rounded."""
    if kind.startswith("f"):
        return True
    rounded, limits = np.rint(values), np.iinfo(kind)
    return bool(np.all((limits.min <= rounded) & (rounded <= limits.max)))


def is_whole(values: NDArray) -> bool:
    """Whether rounding changes none of the values."""
    return bool(np.isclose(values, np.rint(values), rtol=0, atol=_EXACT).all())


def _scale_times(words: dict[str, NDArray], layout: Layout, count: int) -> None:
    """Add the delay, and store all times with the one scalar that they share."""
    delay = np.full(count, 1000 * layout.t0)
    if "sctrh" in words and layout.has_time_scalar:
        stored = words.get("delrt", _stored(delay, words["sctrh"]))
        scalar = 1 if "delrt" in words or (is_whole(stored) and fits(stored, "i2")) else None
        words["delrt"] = stored
    else:
        delay = words.setdefault("delrt", delay)
        group = _scaled_by("sctrh", words, layout.format)
        scalar = time_scalar(delay, np.array([words[name] for name in group]), layout)
        if scalar not in (None, 1):
            _apply(words, group, "sctrh", scalar, count)
    if scalar is None:
        raise InputError(
            f"t0={delay[0] / 1000:g} s does not fit the delay word of {FORMATS[layout.format]}: write RSF instead"
        )


def _scaled_by(scalar: str, words: Mapping[str, NDArray], format: str) -> list[str]:
    return [name for name, word in (WORDS["segy"] | WORDS[format]).items() if word.scalar == scalar and name in words]


def _apply(words: dict[str, NDArray], group: list[str], name: str, scalar: int, count: int) -> None:
    words |= {member: _stored(words[member], scalar) for member in group} | {name: np.full(count, scalar)}


def _stored(values: NDArray, scalar: ArrayLike) -> NDArray:
    """The numbers that give these true values under a scalar."""
    return scaled(values, -np.asarray(scalar))


def _for_each_trace(name: str, values: ArrayLike, count: int, layout: Layout) -> NDArray:
    array = np.asarray(values, float)
    if array.shape in ((count,), ()):
        return np.broadcast_to(array, count)
    try:
        return np.broadcast_to(array, layout.shape[:-1]).ravel()
    except ValueError:
        raise InputError(f"header {name} has shape {array.shape}, but traces are {layout.shape[:-1]}") from None
