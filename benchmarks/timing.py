"""Measuring on one core, against that core's own limit."""

import resource
import sys
import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from threadpoolctl import ThreadpoolController

REFERENCE_RATE = 43e9
"""Multiply-adds a second of the core for which the target times are stated."""

_MATRIX = np.ones((700, 700), np.float32)


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of some runs, after one that compiles."""
    return least_of_each([work], repeats)[0]


def least_of_each(works: list[Callable[[], object]], repeats: int) -> list[float]:
    """As `cpu_seconds`, taking turns, so that a busy spell of the machine falls on all alike."""
    times = np.zeros((repeats + 1, len(works)))
    with ThreadpoolController().limit(limits=1):
        for turn, i in np.ndindex(times.shape):
            start = time.process_time()
            works[i]()
            times[turn, i] = time.process_time() - start
    return times[1:].min(axis=0).tolist()


def beside_sgemm(work: Callable[[], object], repeats: int) -> tuple[float, float]:
    """Seconds for `work`, and the multiply-adds a second of a float32 matrix product meanwhile."""
    seconds, product = least_of_each([work, lambda: _MATRIX @ _MATRIX], repeats)
    return seconds, len(_MATRIX) ** 3 / product


def peak_bytes(work: Callable[[], object]) -> int:
    """The most that `work` has allocated at once."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def peak_gigabytes() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def row(name: str, value: str, remark: str = "") -> None:
    print(f"  {name:52}{value:>18}  {remark}".rstrip(), flush=True)
