"""A file that is written under another name, and takes its own only when whole."""

import errno
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from opsep.errors import FileError
from opsep.errors.warning import Notice, warn
from opsep.io import npy, rsf
from opsep.io.file import TraceFile, runs
from opsep.io.headers import Headers
from opsep.io.layout import Layout
from opsep.io.records import read_bytes, swap_pairs
from opsep.io.samples import encode, float_format

_MARK, _MARK_BYTES = b"opsep partial file of run ", 4096


def beside(path: Path, suffix: str) -> Path:
    """`path` with `suffix` added to its whole name."""
    return path.with_name(path.name + suffix)


def same_file(one: Path, other: Path) -> bool:
    """Whether two names lead to one file, by any kind of link, or would once it is made."""
    return one.resolve() == other.resolve() or (one.exists() and other.exists() and one.samefile(other))


def check_target(path: Path, inputs: Iterable[TraceFile | Path], force: bool) -> None:
    """Refuse to write over an input or, unless forced, over anything."""
    names = [name for one in inputs for name in ((one,) if isinstance(one, Path) else (one.path, one._data_path))]
    if any(same_file(path, name) for name in names):
        raise FileError(f"{path} is an input, and inputs are never overwritten: choose another name")
    if not path.parent.is_dir():
        raise FileError(f"{path} cannot be written: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise FileError(f"{path} is not a regular file: give the name of a file to write")
    if path.exists() and not force:
        raise FileError(f"{path} exists: choose another name, or pass --force to replace it")


def check_draft(path: Path, inputs: Iterable[TraceFile | Path], force: bool) -> None:
    """As `check_target`, and try the draft that `write_atomically` will make, so that no work is done in vain."""
    check_target(path, inputs := list(inputs), force)
    check_target(beside(path, ".partial"), inputs, force=True)
    try:
        with _draft(path, b"\n"):
            pass
    except OSError as error:
        raise FileError(
            f"{path} cannot be written: {error.strerror or error}. Choose a folder that has room, and that you may "
            "write to"
        ) from error


def write_atomically(path: Path, content: bytes) -> None:
    """Make `path` hold `content`, or leave it as it was."""
    with _draft(path, content) as draft:
        draft.replace(path)


@contextmanager
def _draft(path: Path, content: bytes) -> Iterator[Path]:
    """A new file beside `path` that holds `content`. It is removed afterwards, unless it has been renamed."""
    draft = beside(path, ".partial")
    try:
        draft.unlink(missing_ok=True)
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        draft.unlink(missing_ok=True)


class Output:
    """Traces written in any order into ``NAME.partial``, which `publish` renames.

    `head` and `tail` stand before and after the traces. If `label` is given, it becomes the content of
    `path` and the traces go to ``NAME@``, as RSF has it.
    """

    def __init__(self, path: Path, layout: Layout, head: bytes, tail: bytes = b"", label: bytes = b"") -> None:
        self.path = path
        self.data_path = beside(path, "@") if label else path
        self.partial = beside(self.data_path, ".partial")
        self.layout = replace(layout, start=len(head))
        self.size = self.layout.end + len(tail)
        self._head, self._tail, self._label = head, tail, label
        self._descriptor: int | None = None
        self.convert: Callable[[NDArray], NDArray] | None = None
        """From the places of some traces to their headers, if not those that `write` is given."""
        self.warnings: list[str] = []
        """What the new format cannot hold. They are raised on opening, so that a refusal stands alone."""

    @classmethod
    def like(cls, source: TraceFile, path: Path) -> "Output":
        """An output in the format of `source`, with its file headers."""
        old = source._layout
        new = replace(old, sample_format=float_format(old.sample_format), transposed=False)
        if old.format == "npy":
            new = replace(new, sample_format=source.dtype.name)
            return cls(path, new, npy.header(new.shape, new.sample_format, new.byte_order))
        if old.format == "rsf":
            order = "big" if old.byte_order == "big" else sys.byteorder
            new = replace(new, sample_format=source.dtype.name, byte_order=order)
            history, _ = rsf.header_text(source.path)
            text = history + rsf.storage_lines(new.sample_format, order, None if old.start else beside(path, "@"))
            return cls(path, new, text) if old.start else cls(path, new, b"", label=text)
        head = bytearray(read_bytes(source.path, 0, old.start))
        if head and new.sample_format != old.sample_format:
            place, code = old.float_code
            head[place : place + 2] = code
        return cls(path, new, bytes(head), read_bytes(source.path, old.end, old.trailer_bytes))

    def check(self, inputs: Iterable[TraceFile | Path], force: bool) -> None:
        """Refuse names that would overwrite an input or, unless forced, anything."""
        inputs = list(inputs)
        for name in dict.fromkeys((self.path, self.data_path)):
            check_target(name, inputs, force)
            check_target(beside(name, ".partial"), inputs, force=True)

    def owner(self) -> bytes:
        """The mark of the run that the partial file belongs to, or nothing."""
        try:
            mark = read_bytes(self.partial, max(self.partial.stat().st_size - _MARK_BYTES, 0), _MARK_BYTES)
        except OSError:
            return b""
        return mark.removeprefix(_MARK).rstrip(b"\0") if mark.startswith(_MARK) else b""

    def mark(self, owner: bytes) -> None:
        """Write past the end of the partial file whose it is. `publish` cuts that off."""
        self._put(self.size, (_MARK + owner).ljust(_MARK_BYTES, b"\0")[:_MARK_BYTES])

    @property
    def is_whole(self) -> bool:
        """Whether the partial file has its size, with a mark or without."""
        return self.partial.is_file() and self.partial.stat().st_size in (self.size, self.size + _MARK_BYTES)

    def open(self, fresh: bool) -> None:
        """Open the partial file, which no other run may hold; if `fresh`, make it anew."""
        with self._writing():
            if fresh and (self.partial.is_symlink() or (self.partial.exists() and self.partial.stat().st_nlink > 1)):
                self.partial.unlink()  # never write through a link into somebody's file
            descriptor = os.open(self.partial, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666)
            if not _lock(descriptor):
                os.close(descriptor)
                raise FileError(f"{self.path} is being written by another run: wait for it, or choose another name")
            self._descriptor = descriptor
            if fresh:
                os.ftruncate(descriptor, 0)
                require_disk(self.path, self.size)
                os.ftruncate(descriptor, self.size)
        for warning in self.warnings:
            warn(Notice(warning))

    def write(self, rows: NDArray, headers: NDArray, samples: NDArray) -> None:
        """Store the traces whose places are `rows`. `headers` is (trace, byte)."""
        layout = self.layout
        headers = self.convert(rows) if self.convert else headers[:, : layout.header_bytes]
        if ((weights := Headers(headers, rows, layout).weights) != 1).any():
            samples = samples / weights[:, None]
        records = np.hstack([headers, encode(samples, layout.sample_format, layout.sample_order or layout.byte_order)])
        records = swap_pairs(records) if layout.pairs_swapped else records
        for start, stop in runs(rows):
            self._put(layout.start + int(rows[start]) * layout.record_bytes, records[start:stop].tobytes())

    def sync(self) -> None:
        """Return once all that was written is on the disk."""
        if self._descriptor is not None:
            with self._writing():
                os.fsync(self._descriptor)

    def seal(self) -> None:
        """Write the file headers. They come last, so that no program takes an unfinished file for data."""
        self._put(0, self._head)
        self._put(self.layout.end, self._tail)
        self.sync()

    def publish(self) -> None:
        """Give the sealed file its name. If that was interrupted, calling this again finishes it."""
        with self._writing():
            if self._descriptor is not None:
                os.ftruncate(self._descriptor, self.size)
            if sys.platform == "win32":  # which cannot rename an open file
                self.close()
            if self._label:
                self.path.unlink(missing_ok=True)  # an old header must never describe new data
            if self.partial.exists():
                self.partial.replace(self.data_path)
            if self._label:
                write_atomically(self.path, self._label)

    def close(self, discard: bool = False) -> None:
        """Let go of the partial file and, if told to `discard` it, delete it."""
        if self._descriptor is not None:
            _lock(self._descriptor, release=True)
            with suppress(OSError):
                os.close(self._descriptor)
            self._descriptor = None
            if discard:
                self.partial.unlink(missing_ok=True)

    def _put(self, position: int, content: bytes) -> None:
        assert self._descriptor is not None
        with self._writing():
            os.lseek(self._descriptor, position, os.SEEK_SET)
            rest = memoryview(content)
            while rest:
                rest = rest[os.write(self._descriptor, rest) :]

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise cannot_write(self.path, error) from error


class DiskFullError(FileError):
    """A file for which there is no room. Its message begins with the file's path."""


def cannot_write(path: Path, error: OSError) -> FileError:
    """The error to raise when writing to `path` has failed."""
    message = f"{path} cannot be written: {error.strerror or error}"
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return DiskFullError(f"{message}; make room") if full else FileError(message)


def require_disk(path: Path, nbytes: int) -> None:
    """Refuse to start on `nbytes` that the disk under `path` has no room for."""
    free = shutil.disk_usage(path.parent).free
    if nbytes > free:
        raise DiskFullError(
            f"{path} needs {nbytes / 2**30:,.2f} GiB of disk and {free / 2**30:,.2f} GiB is free: "
            "make room, or write elsewhere"
        )


def _lock(descriptor: int, release: bool = False) -> bool:
    """False if another run holds the file. Where the system has no locks, there is no telling."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_UN if release else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True
