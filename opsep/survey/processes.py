"""Local worker processes that never outlive the run."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

PROCESS_BYTES = 2**28  # of a Python that has loaded numba and pylops


@contextmanager
def process_pool(count: int) -> Iterator[tuple[Callable[..., Future], Callable[[], bool]]]:
    """A `submit` function for `count` processes, and one that says if any has started.

    They are spawned: a fork would copy other threads' locks.
    """
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    started = context.RawValue("b", 0)
    pool = ProcessPoolExecutor(count, context, initializer=_watch, initargs=(lifeline, started))

    def submit(*arguments: Any) -> Future:
        if not hasattr(signal, "pthread_sigmask"):
            return pool.submit(*arguments)
        # Workers start here and inherit the mask, so Ctrl-C reaches only the process that saves the progress.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return pool.submit(*arguments)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    try:
        yield submit, lambda: bool(started.value)
    except KeyboardInterrupt:
        held.close()  # do not wait for the gathers in hand
        raise
    finally:
        # A worker that ends halfway through sending a result can hang the shutdown, so that gets a time limit.
        closer = threading.Thread(target=pool.shutdown, kwargs={"cancel_futures": True}, daemon=True)
        closer.start()
        closer.join(3 if held.closed else None)
        held.close()
        lifeline.close()


def _watch(lifeline: Any, started: Any) -> None:
    """End this worker when the run lets go of its end of the pipe, as it does even if it is killed."""

    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    started.value = 1
    threading.Thread(target=wait, daemon=True).start()
