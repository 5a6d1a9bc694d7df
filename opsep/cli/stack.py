"""``opsep stack``."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from opsep.cli import messages
from opsep.cli.source import Source
from opsep.cli.velocities import COLUMNS, MAX_STRETCH, VELOCITY, VELOCITY_UNIT, read_velocity, stacking, tables_of
from opsep.errors import InputError


@dataclass(kw_only=True)
class Section(Source):
    """A file to stack."""

    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT", help="The stack, a trace for each midpoint; or - for a pipe.")
    ]
    force: Annotated[bool, Option("--force", help="Replace an existing output.")] = False
    quiet: Annotated[bool, Option("--quiet", "-q", help="Show only warnings and errors.")] = False


def stack(
    job: Section,
    velocity: VELOCITY = None,
    velocity_unit: VELOCITY_UNIT = None,
    columns: COLUMNS = None,
    max_stretch: MAX_STRETCH = 0.5,
) -> None:
    """Stack midpoint gathers, after NMO if velocities are given."""
    from opsep.errors.arguments import positive
    from opsep.survey import stack_gathers
    from opsep.survey.wording import counted

    if velocity is not None:
        _ = job.interval
        positive(max_stretch, "--max-stretch")
    elif {"velocity_unit", "max_stretch"} & job.given.keys():
        raise InputError("--velocity-unit and --max-stretch need --velocity: without it the gathers must be flat")
    job.needs("bins")
    picks = read_velocity(job, velocity, velocity_unit, columns)
    warnings = [f"{job.path.name}: {text}" for text in job.file.warnings]
    with ExitStack() as shown:
        if not job.quiet:
            shown.enter_context(messages.compile_notice())
            show = shown.enter_context(messages.progress_bar(job.path.name))

        def progress(done: int, total: int) -> None:
            while warnings:  # once the run is sure to start, so that a refusal stands alone
                messages.note(f"warning: {warnings.pop(0)}")
            if not job.quiet:
                show(done, total)

        folds = stack_gathers(
            job.gathers,
            job.output,
            velocity=picks and stacking(picks),  # as a function, since the picks have been placed and checked
            max_stretch=max_stretch,
            force=job.force,
            progress=progress,
            protected=list(tables_of(velocity, picks).values()),
        )
    bins = job.gathers.bins
    how = f"in bins of {bins.size:g} m" if bins else f"by {job.gathers.key}"
    job.say(
        f"Wrote {job.name_of(job.output)}: {counted(len(folds), 'trace')} {how}, of fold {folds.min():,} to "
        f"{folds.max():,}, stacked {'after normal moveout' if velocity else 'as they were, without normal moveout'}"
    )
