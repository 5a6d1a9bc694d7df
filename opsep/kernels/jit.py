"""How kernels are compiled: serial, free of the GIL, and cached on disk.

Numba's own thread pools die under fork or concurrent callers, so parallelism is left to the caller.
"""

from collections.abc import Callable
from typing import Any

import numba

# Reassociation lets sums vectorise. NaN and infinity keep their meaning, so a blow-up can be detected.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on its first call."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        return numba.njit(**_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` into the kernels that call it. Keep it in their file: the cache watches only that."""
    return numba.njit(inline="always", **_OPTIONS)(function)
