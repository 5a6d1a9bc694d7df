"""Modelled arrays, kept on disk between runs."""

import os
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from opsep.errors.warning import Notice, warn


def cache_folder() -> Path:
    """``OPSEP_CACHE_DIR`` if it is set, or else a folder in the user's cache."""
    if chosen := os.environ.get("OPSEP_CACHE_DIR"):
        return Path(chosen)
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / usual) / "opsep"


def cached(key: str, shape: tuple[int, ...], model: Callable[[], NDArray]) -> NDArray:
    """The array of this `shape` that is kept under `key`. If it is missing or damaged, `model` makes it anew."""
    try:
        path = cache_folder() / f"{key}.npz"
    except RuntimeError:  # the user has no home folder
        return model()
    # A damaged archive fails its checksum, or raises whatever its parser meets first.
    with suppress(Exception), path.open("rb") as file, np.load(file) as archive:
        if (array := archive["array"]).shape == shape:
            return array
    array = model()
    _store(path, array)
    return array


def _store(path: Path, array: NDArray) -> None:
    """Write under a name of its own and then rename, so that no other process reads half a file."""
    partial = path.with_suffix(f".{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            np.savez(file, array=array)
        partial.replace(path)
    except OSError as error:
        text = (
            f"the cache of synthetics in {path.parent} cannot be written ({error.strerror or error}), so each run "
            "models them again: make room there, or set OPSEP_CACHE_DIR to another folder"
        )
        warn(Notice(text))
    finally:
        with suppress(OSError):
            partial.unlink()
