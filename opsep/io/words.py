"""Find a trace-header word by its name or its byte, and read, store and scale it."""

import difflib
import re
from functools import lru_cache

import numpy as np
import segyio
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.io.dictionary import WORDS

HEADER_BYTES = 240
UNSTORED = ("none", "axis2", "axis3")

_TYPES = dict(word.place for word in WORDS["segy"].values())
_SEGYIO_BYTES = {name.lower(): byte for name, byte in segyio.tracefield.keys.items()} | {"stat": segyio.su.stat}
_PLACES = {name: (byte, _TYPES[byte]) for name, byte in _SEGYIO_BYTES.items()} | {
    name: word.place for words in WORDS.values() for name, word in words.items()
}
_SCALAR_SIZES = np.array([0, 1, 10, 100, 1000, 10000])

Place = tuple[int, str]


@lru_cache(maxsize=1024)
def locate(key: str | int) -> Place | str:
    """The first byte (counting from 1) and the type of a word, or one of the names in `UNSTORED`."""
    name = str(key).strip().lower()
    if name in UNSTORED:
        return name
    if name in _PLACES:
        return _PLACES[name]
    if match := re.fullmatch(r"([0-9]{1,3})(?::([iu][1248]|f[48]))?", name):
        byte = int(match[1])
        kind = match[2] or _TYPES.get(byte, "i4")
        if 1 <= byte <= HEADER_BYTES + 1 - int(kind[1]):
            return byte, kind
        raise InputError(f"header word {key!r} lies outside bytes 1 to {HEADER_BYTES} of a trace header")
    close = difflib.get_close_matches(name, _PLACES, 1)
    raise InputError(
        f"there is no header word {key!r}{f' (did you mean {close[0]}?)' if close else ''}: "
        "give a name such as fldr, cdp or offset, a byte such as 189, or a byte and type such as 189:i2"
    )


def word(raw: NDArray, key: str | int | Place, order: str) -> NDArray:
    """One word from each row of `raw`, which is (trace, byte), as int64 or float64."""
    place = key if isinstance(key, tuple) else locate(key)
    assert isinstance(place, tuple)
    byte, kind = place
    values = np.ascontiguousarray(raw[:, byte - 1 : byte - 1 + int(kind[1])]).view(order + kind)[:, 0]
    with np.errstate(invalid="ignore"):
        return values.astype(np.float64 if kind[0] == "f" else np.int64)


def store(raw: NDArray, key: str | int | Place, order: str, values: NDArray | float) -> None:
    """The reverse of `word`, in place."""
    place = key if isinstance(key, tuple) else locate(key)
    assert isinstance(place, tuple)
    dtype = np.dtype(order + place[1])
    values = np.broadcast_to(values if dtype.kind == "f" else np.rint(values), len(raw)).astype(dtype)
    raw[:, place[0] - 1 : place[0] - 1 + dtype.itemsize] = values[:, None].view(np.uint8)


def is_scalar(values: NDArray) -> NDArray:
    """Where `values` are scalars that the SEG-Y standard allows, or unset."""
    return (np.abs(values)[..., None] == _SCALAR_SIZES).any(axis=-1)


def scaled(values: NDArray, scalars: NDArray) -> NDArray:
    """Multiply by positive scalars and divide by negative ones. Illegal scalars are ignored."""
    size = np.where(is_scalar(scalars) & (scalars != 0), np.abs(scalars), 1).astype(float)
    return np.where(scalars < 0, values / size, values * size)
