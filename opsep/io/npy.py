"""NumPy .npy files. Only the header is parsed, as a literal: nothing is unpickled."""

import io
import sys
from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from opsep.errors import FileError
from opsep.io.layout import Layout, Overrides, check_array_size
from opsep.io.records import read_bytes
from opsep.io.samples import ORDER, SAMPLE_FORMATS


def header(shape: tuple[int, ...], sample_format: str, byte_order: str) -> bytes:
    """What stands before the samples of an array in C order."""
    stream = io.BytesIO()
    descr = np.dtype(sample_format).newbyteorder(ORDER[byte_order]).str
    npy_format.write_array_header_1_0(stream, {"descr": descr, "fortran_order": False, "shape": shape})
    return stream.getvalue()


def probe(path: Path, given: Overrides) -> Layout | None:
    """The layout of `path`, or None if it is not a .npy file."""
    stream = io.BytesIO(read_bytes(path, 0, 2**14))
    if not stream.getvalue().startswith(npy_format.MAGIC_PREFIX):
        return None
    try:
        major, _ = npy_format.read_magic(stream)
        read = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
        shape, transposed, dtype = read(stream)
    except Exception as error:  # NumPy's parser raises half a dozen kinds
        raise FileError(f"{path} has a NumPy header that is damaged or cut short: save it again") from error
    if dtype.name not in SAMPLE_FORMATS or not shape:
        raise FileError(
            f"{path} holds a {dtype.name} array of shape {shape}: save real numbers, with time as the last axis"
        )
    layout = Layout(
        format="npy",
        data_path=path,
        byte_order=given.byte_order or {">": "big", "<": "little"}.get(dtype.byteorder, sys.byteorder),
        sample_format=given.sample_format or dtype.name,
        shape=shape,
        start=stream.tell(),
        transposed=transposed,
        found={"format": "its signature", "byte_order": "header", "sample_format": "header", "samples": "last axis"},
    )
    return check_array_size(path, layout)
