"""Warnings about a result: raised as Python warnings, unless a run over a file is collecting them."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from opsep.errors import OpsepWarning

_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


class Notice(str):
    """The text of a warning that casts no doubt on the result, such as a cache that is full. No verdict counts it."""


def about(subject: str, text: str) -> str:
    """A warning's `text` after the name of its `subject`. A `Notice` stays one."""
    return (Notice if isinstance(text, Notice) else str)(f"{subject}: {text}")


def warn(message: str) -> None:
    """Warn, at the line of the user's code that called opsep."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("opsep."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, OpsepWarning, stacklevel=level)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Put this thread's warnings in a list, and raise none. ``warnings.catch_warnings`` would take every thread's."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
