"""The checks of many gathers, summed up check by check."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import isfinite, nan
from typing import Any

from opsep.errors.region import Region
from opsep.errors.verdict import Check, Verdict
from opsep.survey.gathers import Gathers
from opsep.survey.wording import named

Runs = list[list[int]]
"""Gathers, as ascending runs [first, last + 1]."""

Tally = dict[str, dict[str, Any]]
"""JSON values, by the check's name. Its "figures" are [least, greatest, sum, count], or empty if none was finite.
Under "warning" and "failed" are the `Runs` that had that verdict, by the advice that they got.
A check that has pointed to regions has "regions": [figure, gather, *region] for each, the greatest figure first."""

_REGIONS = 100  # gathers whose region is kept for each check, so that a run's record stays small on any line


@dataclass(frozen=True)
class Concern:
    """One reason why a verdict is not "ok".

    Attributes
    ----------
    verdict : {"warning", "failed"}
    text : str
        What is wrong, and what to try.
    gathers : tuple of int
        The gathers concerned, counting from 0 along the line. It is empty if that is the run as a whole.
    where : str
        Their names, unless the text has them.
    """

    verdict: Verdict
    text: str
    gathers: tuple[int, ...] = ()
    where: str = ""

    def __str__(self) -> str:
        return f"{self.where}: {self.text}" if self.where else self.text


@dataclass(frozen=True)
class CheckSummary:
    """One check, over all the gathers that had it.

    Attributes
    ----------
    least, mean, greatest : float
        Of its finite figures; NaN if it had none.
    concerns : tuple of Concern
        Its advice and the gathers concerned, for each verdict other than "ok", the worst first.
    regions : dict of int to Region
        Where it found the fault, by gather: the worst first, and 100 at most. Traces count from 0 within the gather.
    """

    least: float
    mean: float
    greatest: float
    concerns: tuple[Concern, ...] = ()
    regions: dict[int, Region] = field(default_factory=dict, hash=False)

    @property
    def verdict(self) -> Verdict:
        """The worst that any gather had."""
        return self.concerns[0].verdict if self.concerns else "ok"

    @property
    def gathers(self) -> tuple[int, ...]:
        """Those on which it was not "ok", counting from 0 along the line."""
        return tuple(sorted({gather for concern in self.concerns for gather in concern.gathers}))


def with_checks(tally: Tally, checks: Mapping[int, Sequence[Check]]) -> Tally:
    """A new tally, with the `checks` of some more gathers."""
    tally = dict(tally)
    for gather, own in sorted(checks.items()):
        for check in own:
            name, figure, verdict, advice = check
            entry = tally[name] = dict(tally.get(name, {"figures": [], "warning": {}, "failed": {}}))
            if isfinite(figure):
                entry["figures"] = with_figure(entry["figures"], float(figure))
            if verdict != "ok":
                entry[verdict] = entry[verdict] | {advice: with_gather(entry[verdict].get(advice, []), gather)}
                if check.region:
                    entry["regions"] = _with_region(entry.get("regions", []), [float(figure), gather, *check.region])
    return tally


def _with_region(regions: list[list[Any]], new: list[Any]) -> list[list[Any]]:
    """The "regions" of a `Tally` with one more. A gather that was checked twice keeps the worse."""
    by_gather: dict[int, list[Any]] = {}
    for one in sorted([*regions, new], key=lambda one: -one[0]):
        by_gather.setdefault(one[1], one)
    return list(by_gather.values())[:_REGIONS]


def with_figure(figures: Sequence[float], value: float) -> list[float]:
    """[least, greatest, sum, count] with one more value. Before the first, they are empty."""
    least, greatest, total, count = figures or (value, value, 0.0, 0)
    return [min(least, value), max(greatest, value), total + value, count + 1]


def with_gather(runs: Runs, gather: int) -> Runs:
    """New runs that hold `gather` too. Macrogathers overlap, so it may come before the last or be there already."""
    place = len(runs)
    while place and runs[place - 1][1] >= gather:
        place -= 1
    merged: Runs = []
    for first, stop in sorted([*runs[place:], [gather, gather + 1]]):
        if merged and first <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], stop)
        else:
            merged.append([first, stop])
    return runs[:place] + merged


def concern_about(runs: Runs, gathers: Gathers, verdict: Verdict, text: str) -> Concern:
    """A concern that names its gathers."""
    numbers = tuple(gather for first, stop in runs for gather in range(first, stop))
    return Concern(verdict, text, numbers, named(numbers, gathers))


def summed_up(tally: Tally, gathers: Gathers) -> dict[str, CheckSummary]:
    """Each check of a finished tally, by its name."""

    def concerns(entry: dict[str, Any]) -> Iterator[Concern]:
        yield from (concern_about(runs, gathers, "failed", advice) for advice, runs in entry["failed"].items())
        yield from (concern_about(runs, gathers, "warning", advice) for advice, runs in entry["warning"].items())

    summaries = {}
    for name, entry in tally.items():
        least, greatest, total, count = entry["figures"] or (nan, nan, nan, 1)
        regions = {
            gather: Region(tuple(traces), tuple(samples), times and tuple(times), shot)
            for _, gather, traces, samples, times, shot in entry.get("regions", ())
        }
        placed = tuple(with_place(concern, regions, gathers) for concern in concerns(entry))
        summaries[name] = CheckSummary(least, total / count, greatest, placed, regions)
    return summaries


def with_place(concern: Concern, regions: dict[int, Region], gathers: Gathers) -> Concern:
    """A concern that ends with the worst region among its gathers, if they have any."""
    for gather, region in regions.items():
        if gather in concern.gathers:
            which = f"It is worst in {gathers.name(gather)}," if len(concern.gathers) > 1 else "It is"
            return replace(concern, text=f"{concern.text}. {which} on {region}")
    return concern
