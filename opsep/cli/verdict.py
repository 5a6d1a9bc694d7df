"""The last line of a command that separates or compares, and the exit status that ``--strict`` makes of it."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from opsep.cli import messages
from opsep.cli.source import Source

if TYPE_CHECKING:
    from opsep.survey import Assessment, Summary

_FAILED = 3  # an exit status of its own, so that a script can tell a bad result from an error, which leaves none

STRICT = Annotated[
    bool, Option("--strict", help="Exit with status 3 if the verdict is 'failed'. The output is still written.")
]


def conclude(
    source: Source, assessment: "Assessment", summary: "Summary | None", *, strict: bool, quiet: bool = False
) -> None:
    """Give the reasons that no warning has given yet, and then the verdict. If `quiet`, "ok" goes without saying."""
    from opsep.survey.summary import copied_unprocessed

    told = {copied_unprocessed(*one) for one in summary.passed_through.items()} if summary else set()
    for concern in assessment.concerns:
        if concern.text not in told and not any(text.endswith(concern.text) for text in messages.warned):
            messages.note(f"warning: {concern}")
    if assessment.verdict != "ok":
        messages.say(f"Verdict: {assessment.verdict}, for {assessment.extent(source.gathers)}")
    elif not quiet:
        messages.say("Verdict: ok")
    if strict and assessment.verdict == "failed":
        source.exit_status = _FAILED
