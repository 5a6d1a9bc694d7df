"""Sample formats: stored bytes to floats and back."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

SEGY_CODES = {
    1: "ibm32",
    2: "int32",
    3: "int16",
    5: "float32",
    6: "float64",
    7: "int24",
    8: "int8",
    9: "int64",
    10: "uint32",
    11: "uint16",
    12: "uint64",
    15: "uint24",
    16: "uint8",
}
SAMPLE_FORMATS = (*SEGY_CODES.values(), "float16")
ORDER: dict[str, Literal[">", "<"]] = {"big": ">", "little": "<"}

# The value of an IBM float's last fraction bit, by its first byte: sign, then a power of 16 in excess 64.
_IBM_UNIT = np.outer([1.0, -1.0], 16.0 ** (np.arange(128) - 64) / 2**24).ravel()


def sample_bytes(sample_format: str) -> int:
    """Bytes in one stored sample."""
    return int(sample_format.lstrip("abcdefghijklmnopqrstuvwxyz")) // 8


def float_format(sample_format: str) -> str:
    """The format in which processed samples are stored: the same, if it is a float of 32 bits or more."""
    return sample_format if sample_format in ("ibm32", "float64") else "float32"


def decode(stored: NDArray, sample_format: str, byte_order: str) -> NDArray:
    """Turn (trace, byte) into (trace, time): float64 if that is stored, otherwise float32."""
    order = ORDER[byte_order]
    if sample_format == "ibm32":
        # The standard's formula holds for unnormalised numbers too, which bit-shifting decoders get wrong.
        words = stored.view(order + "u4")
        with np.errstate(over="ignore", under="ignore"):
            return ((words & 0xFFFFFF) * _IBM_UNIT[words >> 24]).astype(np.float32)
    if sample_format.endswith("24"):
        triples = stored.reshape(len(stored), -1, 3).astype(np.int32)
        values = triples @ np.array([65536, 256, 1] if byte_order == "big" else [1, 256, 65536], np.int32)
        if sample_format == "int24":
            values -= (values & 0x800000) << 1
        return values.astype(np.float32)
    values = stored.view(np.dtype(sample_format).newbyteorder(order))
    with np.errstate(invalid="ignore"):  # signalling NaNs
        return values.astype(np.float64 if sample_format == "float64" else np.float32)


def encode(samples: NDArray, sample_format: str, byte_order: str) -> NDArray:
    """Turn (trace, time) into (trace, byte), in one of the formats that `float_format` returns."""
    order = ORDER[byte_order]
    if sample_format != "ibm32":
        return np.ascontiguousarray(samples, np.dtype(sample_format).newbyteorder(order)).view(np.uint8)
    mantissa, exponent = np.frexp(np.abs(samples, dtype=np.float32))
    power = (exponent + 3) >> 2
    # Rounding cannot carry past 24 bits: a fraction that loses bits has been shifted right.
    fraction = np.rint(np.ldexp(mantissa, 24 + exponent - 4 * power)).astype(np.uint32)
    first = (power + 64).astype(np.uint32) | (samples < 0).astype(np.uint32) << 7
    return np.ascontiguousarray(np.where(fraction == 0, 0, first << 24 | fraction), order + "u4").view(np.uint8)
