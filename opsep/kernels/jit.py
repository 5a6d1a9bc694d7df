"""How kernels are compiled: serial, free of the GIL, and cached on disk.

Numba's own thread pools die under fork or concurrent callers, so parallelism is left to the caller.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba

from opsep.errors.warning import warn

# Reassociation lets sums vectorise. NaN and infinity keep their meaning, so a blow-up can be detected.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on its first call."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        return numba.njit(**_OPTIONS)(function)
    if cache := getattr(compiled, "_cache", None):  # there is none if compilation is switched off
        cache.load_overload = partial(_load_or_renew, cache, cache.load_overload)
    return compiled


def _load_or_renew(cache: Any, load: Callable[..., Any], *arguments: Any) -> Any:
    """A cached kernel, or None so that it is compiled. Numba would raise whatever unpickling does."""
    try:
        return load(*arguments)
    except Exception:
        warn(f"the cache of compiled kernels in {cache.cache_path} is damaged, and is being made again")
        cache.flush()
        return None


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` into the kernels that call it. Keep it in their file: the cache watches only that."""
    return numba.njit(inline="always", **_OPTIONS)(function)
