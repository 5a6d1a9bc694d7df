"""A check of a result, and the verdict of several.

They are apart from the methods, which take seconds to import, so that the process that leads a run needs none of those.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

from opsep.errors.region import Region
from opsep.errors.warning import warn

Verdict = Literal["ok", "warning", "failed"]
VERDICTS: tuple[Verdict, ...] = ("ok", "warning", "failed")
"""From best to worst."""

_checking = ContextVar("checking", default=True)
_locally = ContextVar("locally", default=True)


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

    @property
    def region(self) -> Region | None:
        """Where in the data the fault lies, if the check can tell."""
        return getattr(self, "_region", None)

    def at(self, region: Region) -> "Check":
        """The same check with a `region`."""
        check = _PlacedCheck(*self)
        check._region = region
        return check


class _PlacedCheck(Check):
    """The region is no fifth field, since programs unpack a check into four."""

    _region: Region | None = None

    def __repr__(self) -> str:
        return f"{Check(*self)!r}.at({self._region!r})"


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


@contextmanager
def checked_by_gather(so: bool = True) -> Iterator[None]:
    """Within this block methods do not look for regions. It is for a run over a file, which looks in every gather."""
    token = _locally.set(not so)
    try:
        yield
    finally:
        _locally.reset(token)


def is_checking_regions() -> bool:
    """False within `checked_by_gather`."""
    return _locally.get()


def graded(name: str, figure: float, limits: tuple[float, float], advice: str) -> Check:
    """A check whose `figure` draws a warning beyond the first of its `limits`, and fails beyond the second."""
    worse = 1 if limits[1] > limits[0] else -1
    return Check(name, float(figure), VERDICTS[sum(bool(worse * figure > worse * limit) for limit in limits)], advice)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The worst of some verdicts, or "ok" of none."""
    return max(verdicts, key=VERDICTS.index, default="ok")


def warn_of(checks: Iterable[Check]) -> None:
    """Raise an `OpsepWarning` with the advice of each check that is not "ok", after its region if it has one."""
    failing = (check for check in checks if check.verdict != "ok")
    for text in dict.fromkeys(f"{check.region}: " * bool(check.region) + check.advice for check in failing):
        warn(text)
