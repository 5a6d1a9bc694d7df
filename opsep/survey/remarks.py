"""What a run has to say beyond its traces: the function's warnings, findings and checks, and a change of release."""

from collections.abc import Iterator
from itertools import pairwise

from opsep.errors.warning import Notice
from opsep.survey.checks import Concern, Runs, concern_about, summed_up, with_figure, with_gather, with_place
from opsep.survey.gathers import Gathers
from opsep.survey.journal import State
from opsep.survey.summary import Summary, copied_unprocessed, unfinished_solves
from opsep.survey.task import Result


def with_warnings(warnings: dict[str, Runs], result: Result) -> dict[str, Runs]:
    """`State.warnings` with those of a later task."""
    warnings = dict(warnings)
    for gather, messages in sorted(result.warnings.items()):
        for message in messages:
            warnings[str(message)] = with_gather(warnings.get(message, []), gather)
    return warnings


def with_notices(notices: list[str], result: Result) -> list[str]:
    """`State.notices` with those of a later task."""
    new = [str(text) for messages in result.warnings.values() for text in messages if isinstance(text, Notice)]
    return list(dict.fromkeys([*notices, *new]))


def with_found(found: dict[str, list[float]], result: Result) -> dict[str, list[float]]:
    """`State.found` with the findings of a later task."""
    found = dict(found)
    for name, value in result.found:
        found[name] = with_figure(found.get(name, []), value)
    return found


def summary_of(state: State, gathers: Gathers) -> Summary:
    """How a finished run went."""
    checks, warned = summed_up(state.checks, gathers), list(_warnings(state, gathers))
    concerns = [concern for check in checks.values() for concern in check.concerns]
    # A method warns with the advice of each check that it does not pass, and that is the same concern.
    regions = {
        text: checks[name].regions
        for name, entry in state.checks.items()
        for text in entry["warning"] | entry["failed"]
    }
    concerns += [one for one in warned if one.text not in regions and one.text not in state.notices]
    warned = [with_place(one, regions.get(one.text, {}), gathers) for one in warned]
    if state.unchecked:
        text = "not checked, as an earlier opsep processed them: opsep report checks the finished output"
        concerns.append(concern_about([[0, state.unchecked]], gathers, "warning", text))
    for gather in range(len(gathers)) if state.passed_through else ():
        if (name := gathers.name(gather)) in state.passed_through:
            concerns.append(Concern("warning", copied_unprocessed(name, state.passed_through[name]), (gather,)))
    concerns += unfinished_solves(state.solves, spared=set(state.solves) - {"breakdown"})
    return Summary(
        len(gathers),
        state.noise_energy / state.data_energy if state.data_energy else 0.0,
        state.passed_through,
        state.solves,
        tuple(Notice(one) if one.text in state.notices else str(one) for one in warned),
        {name: (least, total / n, greatest) for name, (least, greatest, total, n) in state.found.items()},
        state.left_out,
        checks=checks,
        concerns=tuple(concerns),
    )


def _warnings(state: State, gathers: Gathers) -> Iterator[Concern]:
    """Each warning of a finished run, with the gathers that it is about."""
    for (release, first), (following, end) in pairwise(state.releases):
        if first < end:
            text = (
                f"kept as opsep {release} processed them, before {following} took over. "
                "The methods of the two may differ: for a uniform line, start again with --force"
            )
            yield concern_about([[first, end]], gathers, "warning", text)
    for message, runs in state.warnings.items():
        yield concern_about(runs, gathers, "warning", message)
