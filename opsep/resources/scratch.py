"""Rows of numbers that may be too many for memory."""

from __future__ import annotations

import tempfile
import threading
import weakref
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from opsep.errors import LimitError

__all__: list[str] = []

IN_MEMORY = 192 * 2**20
"""Bytes. Beyond them the rows move to a file that has no name, and so goes with the process however it ends."""


class Scratch:
    """A table of `width` columns that grows as it is written. Indexing by an array of row numbers reads them."""

    def __init__(self, width: int, dtype: DTypeLike) -> None:
        self.width, self.dtype, self._rows = width, np.dtype(dtype), 0
        self._file, self._lock = tempfile.SpooledTemporaryFile(IN_MEMORY), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, _discard, self._file)

    def __len__(self) -> int:
        return self._rows

    @property
    def shape(self) -> tuple[int, int]:
        return self._rows, self.width

    def append(self, rows: NDArray) -> NDArray:
        """Add `rows` (..., width), and return their numbers."""
        first = self._rows
        self.write(first, rows)
        return np.arange(first, self._rows).reshape(rows.shape[:-1])

    def write(self, first: int, rows: NDArray) -> None:
        """Put `rows` (..., width) from row `first` on."""
        flat, size = np.ascontiguousarray(rows, self.dtype).reshape(-1), self.width * self.dtype.itemsize
        try:
            with self._lock:
                if first * size + flat.nbytes > IN_MEMORY:
                    self._file.rollover()
                self._file.seek(first * size)
                self._file.write(flat.view(np.uint8).data)
                self._file.flush()
        except OSError as error:
            raise LimitError(
                f"the scratch folder {tempfile.tempdir or ''} is full, or cannot be written ({error.strerror}): "
                "set TMPDIR to a folder with more room"
            ) from error
        self._rows = max(self._rows, first + flat.size // self.width)

    def __getitem__(self, numbers: NDArray) -> NDArray:
        wanted = np.ravel(numbers)
        rows = np.empty((len(wanted), self.width), self.dtype)
        edges = [0, *(np.flatnonzero(np.diff(wanted) != 1) + 1).tolist(), len(wanted)] if len(wanted) else []
        with self._lock:
            size, target = self.width * self.dtype.itemsize, rows.reshape(-1).view(np.uint8).data
            for start, stop in pairwise(edges):
                self._file.seek(int(wanted[start]) * size)
                self._file.readinto(target[start * size : stop * size])
        return rows.reshape(*np.shape(numbers), self.width)

    def __reduce__(self) -> tuple[Any, ...]:
        return _holding, (self[np.arange(self._rows)],)


def _discard(file: Any) -> None:
    with suppress(OSError):  # on a full disk, closing fails to write what nobody wants any more
        file.close()


def _holding(rows: NDArray) -> Scratch:
    scratch = Scratch(rows.shape[1], rows.dtype)
    scratch.append(rows)
    return scratch
