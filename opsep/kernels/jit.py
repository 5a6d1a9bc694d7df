"""How kernels are compiled: serial, free of the GIL, and cached on disk.

Numba's own thread pools die under fork or concurrent callers, so parallelism is left to the caller.
"""

import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba

from opsep.errors.warning import Notice, warn

# Reassociation lets sums vectorise. NaN and infinity keep their meaning, so a blow-up can be detected.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
}
_unsaved: list[Any] = []  # the first cache that could not be written, so that a process says so once


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on its first call."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        return numba.njit(**_OPTIONS)(function)
    if cache := getattr(compiled, "_cache", None):  # there is none if compilation is switched off
        cache.load_overload = partial(_load_or_renew, cache, cache.load_overload)
        cache.save_overload = partial(_save_if_possible, cache, cache.save_overload)
    return compiled


def _load_or_renew(cache: Any, load: Callable[..., Any], *arguments: Any) -> Any:
    """A cached kernel, or None so that it is compiled. Numba would raise whatever unpickling does."""
    try:
        return load(*arguments)
    except Exception:
        warn(Notice(f"the cache of compiled kernels in {cache.cache_path} is damaged, and is being made again"))
        _drop_index(cache)
        return None


def _save_if_possible(cache: Any, save: Callable[..., None], *arguments: Any) -> None:
    """The kernel is compiled by now, so a cache that cannot take it only costs the next run some time."""
    try:
        save(*arguments)
    except (OSError, pickle.UnpicklingError, EOFError) as error:
        # Numba writes the index first. Left there, it could lead to the code of an older version of the kernel.
        _drop_index(cache)
        if not _unsaved:
            _unsaved.append(cache)
            text = (
                f"the cache of compiled kernels in {cache.cache_path} cannot be written "
                f"({getattr(error, 'strerror', None) or error}), so each run compiles them again: "
                "make room there, or set NUMBA_CACHE_DIR to another folder"
            )
            warn(Notice(text))


def _drop_index(cache: Any) -> None:
    """Forget what is cached of one kernel. Unlike Numba's own flush, this needs no room on the disk."""
    with suppress(OSError):
        os.remove(cache._cache_file._index_path)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` into the kernels that call it. Keep it in their file: the cache watches only that."""
    return numba.njit(inline="always", **_OPTIONS)(function)
