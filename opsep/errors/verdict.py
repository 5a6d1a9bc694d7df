"""A check of a result, and the verdict of several.

They are apart from the methods, which take seconds to import, so that the process that leads a run needs none of those.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

from opsep.errors.warning import warn

Verdict = Literal["ok", "warning", "failed"]
VERDICTS: tuple[Verdict, ...] = ("ok", "warning", "failed")
"""From best to worst."""

_checking = ContextVar("checking", default=True)


class Check(NamedTuple):
    """One test of whether a result is physically plausible. It needs no known answer.

    Attributes
    ----------
    name : str
        What was measured, ending in its unit.
    figure : float
    verdict : {"ok", "warning", "failed"}
        "warning" means that the result may not be what was wanted, and "failed" that it should not be used.
    advice : str
        What is wrong if the verdict is not "ok", its likely cause, and what to try. It is the same for any figure.
    """

    name: str
    figure: float
    verdict: Verdict
    advice: str


@contextmanager
def unchecked() -> Iterator[None]:
    """Within this block methods run no checks. It is for the steps of a method, which checks only its own result."""
    token = _checking.set(False)
    try:
        yield
    finally:
        _checking.reset(token)


def is_checking() -> bool:
    """False within `unchecked`."""
    return _checking.get()


def graded(name: str, figure: float, limits: tuple[float, float], advice: str) -> Check:
    """A check whose `figure` draws a warning beyond the first of its `limits`, and fails beyond the second."""
    worse = 1 if limits[1] > limits[0] else -1
    return Check(name, float(figure), VERDICTS[sum(bool(worse * figure > worse * limit) for limit in limits)], advice)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The worst of some verdicts, or "ok" of none."""
    return max(verdicts, key=VERDICTS.index, default="ok")


def warn_of(checks: Iterable[Check]) -> None:
    """Raise an `OpsepWarning` with the advice of each check that is not "ok"."""
    for advice in dict.fromkeys(check.advice for check in checks if check.verdict != "ok"):
        warn(advice)
