"""How a run went, and the one verdict that follows from all that is known of it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field

from opsep.errors.verdict import Verdict, worst
from opsep.errors.warning import Notice
from opsep.survey.checks import CheckSummary, Concern
from opsep.survey.gathers import Gathers
from opsep.survey.wording import counted, named

_NEXT_TO_NOTHING = 1e-3  # of the line's energy: the removal of less would not show in any picture
_ROUNDING = "out of precision"  # a solve's status
_ENDINGS = {
    "breakdown": "broke down, and gave the last good model",
    "iteration limit": "did not converge within the iteration limit, so the fit was stopped while still improving",
}


@dataclass(frozen=True)
class Summary:
    """How a run went.

    Attributes
    ----------
    gathers : int
        Gathers written.
    removed : float
        The energy of the noise, as a fraction of the data's, over the gathers that were processed.
    passed_through : dict of str to str
        The gathers that were copied unprocessed, and why.
    solves : dict of str to int
        How many solves ended with each `opsep.inversion.Status`.
    warnings : tuple of str
        The methods' warnings, and a change of release on resuming, each with its gathers. They are also raised as
        `opsep.errors.OpsepWarning`.
    found : dict of str to (float, float, float)
        The least, mean and greatest of each value in the results' ``found``.
    left_out : int
        Auxiliary and dead traces that were copied unchanged.
    checks : dict of str to CheckSummary
        The gathers' checks, by name.
    concerns : tuple of Concern
        All that keeps the `verdict` from being "ok": checks, other warnings about the result, gathers that were
        copied unprocessed, and solves that broke down.
    """

    gathers: int
    removed: float
    passed_through: dict[str, str]
    solves: dict[str, int]
    warnings: tuple[str, ...] = ()
    found: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    left_out: int = 0
    _: KW_ONLY
    checks: dict[str, CheckSummary] = field(default_factory=dict)
    concerns: tuple[Concern, ...] = ()

    @property
    def verdict(self) -> Verdict:
        """The worst of the `concerns`: "ok", "warning" or "failed"."""
        return Assessment(self.concerns).verdict


@dataclass(frozen=True)
class Assessment:
    """A verdict with its reasons.

    Attributes
    ----------
    concerns : tuple of Concern
    """

    concerns: tuple[Concern, ...]

    @property
    def verdict(self) -> Verdict:
        """The worst of the `concerns`: "ok", "warning" or "failed"."""
        return worst(concern.verdict for concern in self.concerns)

    def extent(self, gathers: Gathers) -> str:
        """Where the verdict applies, as in "2 of 24 gathers: fldr 9, fldr 12". It is empty for "ok"."""
        verdict = self.verdict
        deciding = [concern for concern in self.concerns if concern.verdict == verdict]
        if not deciding:
            return ""
        if not all(concern.gathers for concern in deciding):
            return "the run as a whole"
        numbers = {gather for concern in deciding for gather in concern.gathers}
        if len(gathers) == 1:
            return gathers.name(0)
        return f"{len(numbers):,} of {counted(len(gathers), 'gather')}: {named(numbers, gathers)}"


def assess(
    summary: Summary | None,
    *,
    removed: float,
    warnings: Iterable[str],
    fixed_steps: bool = False,
    more: Iterable[Concern] = (),
) -> Assessment:
    """The verdict of a separation, from its run's `summary` if it has one, the `warnings` beside that, and `more`.

    With `fixed_steps`, a solve that reaches its iteration limit has done what was meant. One that rounding stopped
    went as far as the samples' precision allows, so it is left to the checks to judge its result.
    """
    concerns = [*more]
    if summary is not None:
        concerns += summary.concerns or _of_bare_summary(summary)
        concerns += unfinished_solves(summary.solves, spared=[_ROUNDING, *["iteration limit"] * fixed_steps])
    if removed < _NEXT_TO_NOTHING:
        concerns.append(Concern("warning", "next to nothing was removed from the file"))
    counted_already = summary.warnings if summary else ()
    concerns += _from_warnings(text for text in warnings if text not in counted_already)
    return Assessment(tuple(sorted(dict.fromkeys(concerns), key=lambda concern: concern.verdict != "failed")))


def unfinished_solves(solves: Mapping[str, int], spared: Iterable[str] = ()) -> Iterator[Concern]:
    """A concern for each way in which solves ended without converging, but for the statuses that are `spared`."""
    for status, count in solves.items():
        if status not in ("converged", *spared):
            how = _ENDINGS.get(status, f"did not converge: {status}")
            yield Concern("warning", f"{count:,} of {counted(sum(solves.values()), 'solve')} {how}")


def copied_unprocessed(name: str, reason: str) -> str:
    """What is said of an entry in `Summary.passed_through`."""
    return f"{name} was copied unprocessed: {reason}"


def _of_bare_summary(summary: Summary) -> list[Concern]:
    """A summary that a program made itself may have warnings and no concerns."""
    return _from_warnings([*summary.warnings, *(copied_unprocessed(*one) for one in summary.passed_through.items())])


def _from_warnings(warnings: Iterable[str]) -> list[Concern]:
    return [Concern("warning", text) for text in warnings if not isinstance(text, Notice)]
