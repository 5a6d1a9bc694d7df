"""Refuse work that cannot fit in memory, before anything is allocated."""

import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from opsep.errors import LimitError

__all__: list[str] = []

_CGROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")


@cache
def _fixed_limits() -> dict[int, str]:
    limits = {int(psutil.virtual_memory().total): ""}
    files = [_CGROUPS / "memory.max", _CGROUPS / "memory/memory.limit_in_bytes"]
    with suppress(OSError, ValueError):
        for _, controllers, name in (line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()):
            for group in (Path(name.lstrip("/")), *Path(name.lstrip("/")).parents):  # any above it may set one
                if not controllers:
                    files.append(_CGROUPS / group / "memory.max")
                elif "memory" in controllers.split(","):
                    files.append(_CGROUPS / "memory" / group / "memory.limit_in_bytes")
    for file in files:
        with suppress(OSError, ValueError):  # no such controller, or "max"
            limits.setdefault(int(file.read_text()), " (the limit of this job's or container's cgroup)")
    return limits


def _limits() -> dict[int, str]:
    limits = dict(_fixed_limits())
    if sys.platform != "win32":
        import resource

        for kind, flag in ((resource.RLIMIT_AS, "-v"), (resource.RLIMIT_DATA, "-d")):
            if (soft := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits.setdefault(soft, f" (the limit set by ulimit {flag})")
    return limits


def memory_limit() -> int:
    """Bytes of memory that this process may use: the least of the machine's, its cgroup's and its ``ulimit``."""
    return min(_limits())


def require_memory(nbytes: float, what: str, remedy: str) -> None:
    """Raise `LimitError` if `what` needs more than `memory_limit` bytes."""
    limit = memory_limit()
    if nbytes > limit:
        raise LimitError(
            f"{what} would need {nbytes / 2**30:,.1f} GiB of memory and there is {limit / 2**30:,.1f} GiB"
            f"{_limits().get(limit, '')}: {remedy}"
        )
