"""The limit on BLAS and OpenMP threads, which all the tasks of a process share."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController


class _Limit:
    """Counts those who hold the limit, so that the first task to end does not lift it under the others."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self._holders = 0
        self._modules = 0  # how many were imported when the libraries were last listed
        self._libraries: list[Any] = []
        self._before: dict[str, int] = {}  # the threads that each library had, by its path

    def take(self) -> None:
        with self.lock:
            if self._modules != len(sys.modules):  # listing is slow, and only an import brings another library
                self._modules = len(sys.modules)
                self._libraries = ThreadpoolController().lib_controllers
            # Only the first holder has anything to set, unless a library keeps a limit for each thread, as OpenMP does.
            for library in self._libraries:
                if (threads := library.num_threads) not in (None, 1):
                    self._before.setdefault(library.filepath, threads)
                    _set_threads(library, 1)
            self._holders += 1

    def release(self) -> None:
        with self.lock:
            self._holders -= 1
            if not self._holders:
                for library in self._libraries:
                    if threads := self._before.pop(library.filepath, None):
                        _set_threads(library, threads)

    def after_fork(self) -> None:
        """The thread that held the lock may not exist in a forked process."""
        self.lock = threading.Lock()


def _set_threads(library: Any, threads: int) -> None:
    library.set_num_threads(threads)
    # From threadpoolctl 3.8 on, OpenBLAS obeys only the thread that set its limit, until that thread lets go.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


_limit = _Limit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_limit.after_fork)


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS and OpenMP to one thread, so cores are not oversubscribed and sums are the same anywhere.

    The limit lasts until the last task of this process that holds it has ended. Before version 3.7, threadpoolctl
    lists libraries under the loader's lock, and so deadlocks with a thread that imports one.
    """
    import scipy.linalg  # noqa: F401 (it brings a BLAS of its own, which must be loaded to be limited)

    _limit.take()
    try:
        yield
    finally:
        _limit.release()
