"""Read a file whole, or any of its traces."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.errors import FileError, InputError
from opsep.io.detect import detect
from opsep.io.headers import Headers
from opsep.io.layout import FORMATS, Overrides
from opsep.io.offsets import compare_offsets
from opsep.io.records import swap_pairs, uneven
from opsep.io.samples import ORDER, decode
from opsep.io.words import HEADER_BYTES, word
from opsep.resources.memory import require_memory

PathLike = str | os.PathLike[str]
_BLOCK_BYTES = 2**21


def runs(rows: NDArray) -> Iterator[tuple[int, int]]:
    """The start and stop, within `rows`, of each run of consecutive numbers."""
    edges = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1).tolist(), len(rows)]
    return zip(edges[:-1], edges[1:], strict=True) if len(rows) else iter(())  # noqa: RUF007


class TraceFile:
    """A SEG-Y, SU, RSF or .npy file, whose traces are read on demand.

    It holds no open handle, so it needs no closing and can be shared by threads or sent to other processes.

    Parameters
    ----------
    path : path
        The format and the byte order are found from the content, not the name.
    overrides : Overrides, optional
        Facts that replace what the headers say.

    Attributes
    ----------
    path : Path
    format : {"segy", "su", "rsf", "npy"}
    shape : tuple of int
        (traces, samples).
    dtype : dtype
        Of the samples once read: float64 if that is stored, otherwise float32.
    dt : float or None
        The sample interval in seconds, if the file has one.
    t0 : float
        The time of the first trace's first sample, in seconds.
    warnings : tuple of str
        Whatever is doubtful about the headers. Reading all of them, as `scan` does, may add to it.

    Raises
    ------
    FileError
        If the file is missing, cut short, inconsistent or in no known format; and on reading, if it has changed.
    """

    def __init__(self, path: PathLike, overrides: Overrides | None = None) -> None:
        self._overrides = overrides or Overrides()
        layout = detect(Path(path), self._overrides)
        self.path = Path(path).absolute()
        self._layout = layout
        self._data_path = layout.data_path.absolute()
        self._stamp = self._stamp_of(self._data_path.stat())
        self.format = layout.format
        self.shape = (layout.traces, layout.shape[-1])
        self.dtype = np.dtype(np.float64 if layout.sample_format == "float64" else np.float32)
        self.dt, self.t0, self.warnings = layout.dt, layout.t0, layout.warnings
        self._offsets_compared = not layout.header_bytes

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        interval = f"{self.dt * 1e3:g} ms" if self.dt else "an unknown interval"
        return f"<{self.path.name}: {len(self):,} traces of {self.shape[1]:,} samples at {interval}>"

    def read(self, traces: Any = slice(None)) -> NDArray:
        """The samples of `traces` (a slice, or indices from 0 in any order), as (trace, time)."""
        layout = self._layout
        rows = self._rows(traces, self.shape[1] * self.dtype.itemsize)
        samples = np.empty((len(rows), self.shape[1]), self.dtype)
        for block in self._blocks(len(rows)):
            records = self._records(rows[block])
            samples[block] = decode(
                records[:, layout.header_bytes :], layout.sample_format, layout.sample_order or layout.byte_order
            )
            if ((weights := Headers(records, rows[block], layout).weights) != 1).any():
                with np.errstate(over="ignore"):
                    samples[block] *= weights[:, None]
        return samples

    def headers(self, traces: Any = slice(None)) -> Headers:
        """The headers of `traces` (a slice, or indices from 0 in any order)."""
        layout = self._layout
        width = min(layout.header_bytes, HEADER_BYTES)
        rows = self._rows(traces, width)
        raw = np.empty((len(rows), width), np.uint8)
        if width:
            for block in self._blocks(len(rows)):
                raw[block] = self._records(rows[block], headers_only=True)[:, :width]
        return Headers(raw, rows, layout)

    def scan(self) -> Iterator[Headers]:
        """The headers of the whole file, a few thousand at a time."""
        for start in range(0, len(self), 4096):
            headers = self.headers(slice(start, start + 4096))
            self._compare_offsets(headers)
            yield headers
        self._offsets_compared = True

    def describe(self) -> dict[str, tuple[str, str]]:
        """For each fact about the file, what was found and how."""
        layout, found = self._layout, self._layout.found
        stacked = f" ({' × '.join(map(str, layout.shape[:-1]))})" if len(layout.shape) > 2 else ""
        facts = {
            "format": (FORMATS[self.format], found["format"]),
            "byte order": (f"{layout.byte_order}-endian", found["byte_order"]),
            "sample format": (layout.sample_format, found["sample_format"]),
            "traces": (f"{len(self):,}{stacked}", "the size of the file" if layout.header_bytes else "header"),
            "samples": (f"{self.shape[1]:,}", found["samples"]),
            "interval": (f"{self.dt * 1e3:g} ms", found["dt"]) if self.dt else ("unknown", "give it with --dt"),
            "first sample": (f"{self.t0:g} s", found["t0"]),
        }
        if layout.domain != "time":
            facts["interval"] = (
                f"{self.dt:g}" if self.dt else "unknown",
                f"{found['dt']}; the samples are {layout.domain}",
            )
            facts["first sample"] = (f"{self.t0:g}", found["t0"])
        if layout.length_unit != 1 or "length_unit" in found:
            how = f"{found.get('length_unit', 'binary header')}; offsets and coordinates are converted to metres"
            facts["length unit"] = (self._overrides.length_unit or "feet", how)
        return facts

    def _compare_offsets(self, headers: Headers) -> None:
        """Add a warning for the first headers whose offset words and coordinates disagree."""
        if not self._offsets_compared and (conflict := compare_offsets(headers).conflict()):
            self.warnings += (conflict,)
            self._offsets_compared = True

    @staticmethod
    def _stamp_of(status: os.stat_result) -> tuple[int, int]:
        return status.st_size, status.st_mtime_ns

    def _require_unchanged(self, status: os.stat_result) -> None:
        if self._stamp_of(status) != self._stamp:
            raise FileError(
                f"{self.path} has changed since it was opened, or is another file on this machine: "
                "let whatever writes it finish, and start again"
            )

    def _rows(self, traces: Any, bytes_each: int) -> NDArray:
        rows = range(len(self))[traces] if isinstance(traces, slice) else np.atleast_1d(traces)
        require_memory(
            len(rows) * (bytes_each + 8),
            f"{len(rows):,} traces of {self.path.name}",
            "read a part with TraceFile.read, or stream it with opsep.survey.map_gathers",
        )
        if isinstance(rows, range):
            return np.arange(rows.start, rows.stop, rows.step)
        if rows.size and (rows.ndim > 1 or rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= len(self)):
            raise InputError(f"traces must be a slice, or whole numbers from 0 to {len(self) - 1}")
        return rows.astype(np.int64)

    def _blocks(self, count: int) -> Iterator[slice]:
        step = max(_BLOCK_BYTES // self._layout.record_bytes, 1)
        return (slice(start, start + step) for start in range(0, count, step))

    def _records(self, rows: NDArray, headers_only: bool = False) -> NDArray:
        """The stored bytes of some traces, headers included: (trace, byte)."""
        layout = self._layout
        try:
            if layout.transposed:
                self._require_unchanged(self._data_path.stat())
                item = f"V{layout.record_bytes // self.shape[1]}"
                array = np.memmap(self._data_path, item, "r", layout.start, (1, *layout.shape), order="F")
                return np.ascontiguousarray(array[np.unravel_index(rows, array.shape[:-1])]).view(np.uint8)
            # Seeking from header to header pays once a trace is longer than several pages.
            skip = headers_only and layout.record_bytes > 2**15
            records = np.empty((len(rows), HEADER_BYTES if skip else layout.record_bytes), np.uint8)
            with self._data_path.open("rb") as file:
                for start, stop in ((i, i + 1) for i in range(len(rows))) if skip else runs(rows):
                    file.seek(layout.start + int(rows[start]) * layout.record_bytes)
                    if file.readinto(records[start:stop].data) != records[start:stop].nbytes:
                        raise FileError(f"{self.path} was cut short after it was opened")
                self._require_unchanged(os.fstat(file.fileno()))
        except OSError as error:
            raise FileError(f"{self._data_path} cannot be read: {error.strerror or error}") from error
        records = swap_pairs(records) if layout.pairs_swapped else records
        if layout.counted:
            counts = word(records, "ns", ORDER[layout.byte_order])
            if ((counts != self.shape[1]) & (counts != 0)).any():
                raise uneven(self.path, self.shape[1])
        return records


@dataclass(frozen=True, eq=False)
class Traces:
    """The whole content of a file.

    Attributes
    ----------
    data : ndarray
        (trace, time), in the file's order.
    dt : float or None
        The sample interval in seconds, if the file has one.
    t0 : float
        The time of the first sample, in seconds.
    headers : Headers
    file : TraceFile
        Where they came from.
    """

    data: NDArray = field(repr=False)
    dt: float | None
    t0: float
    headers: Headers = field(repr=False)
    file: TraceFile


def read(path: PathLike, **overrides: Any) -> Traces:
    """Read a SEG-Y, SU, RSF or .npy file into memory.

    Parameters
    ----------
    path : path
        The format and the byte order are found from the content, not the name.
    **overrides
        The fields of `Overrides`, for headers that lie.

    Returns
    -------
    Traces

    Raises
    ------
    FileError
        If the file is missing, cut short, inconsistent or in no known format.
    LimitError
        If it does not fit in memory.
    """
    file = TraceFile(path, Overrides(**overrides))
    data = file.read()
    if file._layout.sample_format == "ibm32" and not np.isfinite([data.min(), data.max()]).all():
        raise FileError(
            f"{path} has IBM floats beyond 3.4e38: it is damaged, or they are IEEE (--sample-format float32)"
        )
    headers = file.headers()
    file._compare_offsets(headers)
    return Traces(data, file.dt, file.t0, headers, file)
