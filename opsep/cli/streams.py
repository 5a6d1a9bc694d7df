"""``-`` for the standard streams, as Seismic Unix's programs have it. The traces pass through a temporary file."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Any

from opsep.errors import FileError, InputError

_DASH = Path("-")


@contextmanager
def piped(options: Any) -> Iterator[None]:
    """While a command runs, give its `options` files in place of dashes, and send what it says to standard error."""
    reading = options.path == _DASH
    writing = [name for name in ("output", "noise_out") if getattr(options, name, None) == _DASH]
    if not (reading or writing):
        yield
        return
    if len(writing) > 1 or getattr(options, "resume", False) or getattr(options, "scheduler", None):
        raise InputError("a pipe carries one output, and cannot be resumed or read on a cluster: give files")
    if (reading and sys.stdin.isatty()) or (writing and sys.stdout.isatty()):
        raise InputError("- stands for a pipe of SU traces, and this is a terminal: redirect it, or give a file")
    with _scratch_folder() as folder:
        options.scratch = folder
        if reading:
            options.path = folder / "stdin.su"
            _receive(options.path)
        for name in writing:
            setattr(options, name, folder / "stdout.su")
        with redirect_stdout(sys.stderr) if writing else nullcontext():
            yield
        if writing:
            _send(folder / "stdout.su")


@contextmanager
def _scratch_folder() -> Iterator[Path]:
    """A folder that is removed however the command ends. If it fills up, the error says so."""
    from opsep.io.output import DiskFullError
    from opsep.resources.temporary import removed_if_killed

    remedy = "set TMPDIR to a folder with more room, or give files in place of -"
    try:
        folder = Path(tempfile.mkdtemp(prefix="opsep-"))
    except OSError as error:
        raise FileError(f"a pipe needs a scratch folder, and none could be made ({error}): {remedy}") from error
    with removed_if_killed(folder):
        try:
            yield folder
        except DiskFullError as error:
            if not str(error).startswith(str(folder)):
                raise
            raise FileError(
                f"the scratch folder {folder.parent} has no room for the pipe's traces: {remedy}"
            ) from error
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _receive(path: Path) -> None:
    from opsep.io.output import cannot_write

    try:
        with path.open("wb") as file:
            shutil.copyfileobj(sys.stdin.buffer, file)
    except OSError as error:
        raise cannot_write(path, error) from error


def _send(path: Path) -> None:
    try:
        with path.open("rb") as file:
            shutil.copyfileobj(file, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    except OSError as error:
        # Python would try the rest of its buffer again on leaving, and complain of that too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise FileError(f"standard output cannot be written: {error.strerror or error}") from error
