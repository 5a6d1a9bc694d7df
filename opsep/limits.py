"""Refuse work that cannot fit in memory, before anything is allocated."""

from functools import cache
from pathlib import Path

import psutil

from opsep.errors import LimitError

__all__: list[str] = []

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def memory_limit() -> int:
    """Bytes of memory that this process may use: the machine's, or its container's if that is less."""
    limits = [psutil.virtual_memory().total]
    for name in _CGROUP_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):  # no such controller, or "max"
            continue
    return int(min(limits))


def require_memory(nbytes: float, what: str, remedy: str) -> None:
    """Raise `LimitError` if `what` needs more than `memory_limit` bytes."""
    limit = memory_limit()
    if nbytes > limit:
        raise LimitError(
            f"{what} would need {nbytes / 2**30:,.1f} GiB of memory and there is {limit / 2**30:,.1f} GiB: {remedy}"
        )
