"""Temporary files that have names, and are removed even if the process is killed."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

__all__: list[str] = []

# It waits on a pipe. If that closes with nothing in it, the process at the other end has died.
_WATCHER = """
import os, shutil, sys
if not sys.stdin.buffer.read(1):
    for path in sys.argv[1:]:
        if os.path.isdir(path):
            shutil.rmtree(path, ignore_errors=True)
        elif os.path.exists(path):
            os.remove(path)
"""


@contextmanager
def removed_if_killed(*paths: Path) -> Iterator[None]:
    """Remove these files and folders if this process dies within the block, by a signal that it cannot catch.

    A small process of its own does that. It has its own session, so a signal to the whole pipeline does not reach it.
    """
    command = [sys.executable, "-I", "-S", "-c", _WATCHER, *map(os.path.abspath, paths)]
    try:
        watcher = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True)
    except OSError:  # no more processes are allowed, which is no reason to stop the work
        watcher = None
    try:
        yield
    finally:
        if watcher is not None:
            with suppress(OSError):
                watcher.communicate(b".")
