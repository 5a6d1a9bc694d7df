"""``-`` for the standard streams, as Seismic Unix's programs have it. The traces pass through a temporary file."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Any

from opsep.errors import InputError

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
    with tempfile.TemporaryDirectory(prefix="opsep-") as folder:
        if reading:
            options.path = Path(folder, "stdin.su")
            with options.path.open("wb") as file:
                shutil.copyfileobj(sys.stdin.buffer, file)
        for name in writing:
            setattr(options, name, Path(folder, "stdout.su"))
        with redirect_stdout(sys.stderr) if writing else nullcontext():
            yield
        if writing:
            with Path(folder, "stdout.su").open("rb") as file:
                shutil.copyfileobj(file, sys.stdout.buffer)
            sys.stdout.buffer.flush()
