"""What a run has to say beyond its traces: the function's warnings and findings, and a change of release."""

from collections.abc import Iterator
from itertools import pairwise

from opsep.survey.gathers import Gathers
from opsep.survey.journal import State
from opsep.survey.task import Result

_LISTED = 6  # runs of gathers that a warning names


def with_warnings(warnings: dict[str, list[list[int]]], result: Result) -> dict[str, list[list[int]]]:
    """`State.warnings` with those of a later task."""
    warnings = dict(warnings)
    for gather, messages in sorted(result.warnings.items()):
        for message in messages:
            runs = warnings.get(message, [])
            if runs and runs[-1][1] >= gather:
                warnings[message] = [*runs[:-1], [runs[-1][0], max(runs[-1][1], gather + 1)]]
            else:
                warnings[message] = [*runs, [gather, gather + 1]]
    return warnings


def with_found(found: dict[str, list[float]], result: Result) -> dict[str, list[float]]:
    """`State.found` with the findings of a later task."""
    found = dict(found)
    for name, value in result.found:
        least, greatest, total, count = found.get(name, (value, value, 0.0, 0))
        found[name] = [min(least, value), max(greatest, value), total + value, count + 1]
    return found


def warnings_of(state: State, gathers: Gathers) -> Iterator[str]:
    """Each warning of a finished run, with the gathers that it is about."""
    for (release, first), (following, end) in pairwise(state.releases):
        if first < end:
            yield (
                f"{_named([[first, end]], gathers)}: kept as opsep {release} processed them, before {following} took "
                "over. The methods of the two may differ: for a uniform line, start again with --force"
            )
    for message, runs in state.warnings.items():
        yield f"{_named(runs, gathers)}: {message}"


def _named(runs: list[list[int]], gathers: Gathers) -> str:
    names = [gathers.name(a) + (f" to {gathers.name(b - 1)}" if b - a > 1 else "") for a, b in runs[:_LISTED]]
    others = sum(b - a for a, b in runs[_LISTED:])
    return ", ".join(names) + (f" and {others:,} more" if others else "")
