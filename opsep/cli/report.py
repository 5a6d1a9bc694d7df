"""``opsep report``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from opsep.cli import messages, pictures, verdict
from opsep.cli.descriptions import moveout_assumptions
from opsep.cli.source import Source
from opsep.cli.velocities import COLUMNS, VELOCITY, VELOCITY_UNIT, read_velocity, stacking, tables_of
from opsep.errors import InputError


def report(
    source: Source,
    signal: Annotated[Path, Option(metavar="FILE", help="The processed copy of IN.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="HTML", help="The page (default: that file's name, as .html).")
    ] = None,
    velocity: VELOCITY = None,
    velocity_unit: VELOCITY_UNIT = None,
    columns: COLUMNS = None,
    flat: Annotated[bool, Option("--flat", help="The gathers are flat: stack them as they are.")] = False,
    force: Annotated[bool, Option("--force", help="Replace an existing page.")] = False,
    strict: verdict.STRICT = False,
) -> None:
    """Write a page that compares a file with its processed copy."""
    from opsep.report import Account, write_report

    if flat and velocity:
        raise InputError("give --velocity for gathers without NMO, or --flat for gathers that have had it; not both")
    if velocity or flat:
        _ = velocity and source.interval
        source.needs("midpoints")
    picks, output = read_velocity(source, velocity, velocity_unit, columns), output or Path(f"{signal.stem}.html")
    pictures.check_page(output, list(tables_of(velocity, picks).values()), force)
    source.require_memory(16 if velocity else 10, most_traces=2048)  # as measured, for the traces read at a time
    stack = stacking(picks) if velocity or flat else None
    processed = source.companion(signal)
    account = Account(
        command=messages.command_line(),
        warnings=messages.warned,  # the list itself, since comparing the two files may add to it
        files={role: path.name for role, path in tables_of(velocity, picks).items()},
        assumptions=moveout_assumptions(picks) if velocity or flat else [],
    )
    assessment = write_report(output, source.gathers, processed, account, velocity=stack, force=force)
    messages.say(f"Wrote {output}")
    verdict.conclude(source, assessment, None, strict=strict)
