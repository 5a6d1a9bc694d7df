"""A method's doubts about its result: Python warnings, unless a run over a file is collecting them."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from opsep.errors import OpsepWarning

__all__: list[str] = []

_collected: ContextVar[list[str] | None] = ContextVar("doubts", default=None)


def doubt(message: str) -> None:
    """Warn, at the line of the user's code that called opsep."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("opsep."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, OpsepWarning, stacklevel=level)


@contextmanager
def collecting_doubts() -> Iterator[list[str]]:
    """Take this thread's doubts in place of warnings. ``warnings.catch_warnings`` would take every thread's."""
    doubts: list[str] = []
    token = _collected.set(doubts)
    try:
        yield doubts
    finally:
        _collected.reset(token)
