"""``opsep nmo``."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from opsep.cli.job import Job
from opsep.cli.velocities import COLUMNS, MAX_STRETCH, VELOCITY_UNIT, read_velocity, tables_of

if TYPE_CHECKING:
    from opsep.survey import Batch

_MEMORY = 20  # times a gather: the places from which its samples are read are float64 and int64


@dataclass(kw_only=True)
class Correction(Job):
    """A job that removes nothing, so it has no noise to write, draw, report on or judge."""

    noise_out: Path | None = field(init=False, default=None)
    plot: Path | None = field(init=False, default=None)
    report: Path | None = field(init=False, default=None)
    strict: bool = field(init=False, default=False)
    separates: bool = field(init=False, default=False)


def nmo(
    job: Correction,
    velocity: Annotated[
        str,
        Option(metavar="TABLE|M/S", help="A number, or a table of picks, VFUNC or tnmo= vnmo=.", show_default=False),
    ],
    velocity_unit: VELOCITY_UNIT = None,
    columns: COLUMNS = None,
    max_stretch: MAX_STRETCH = 0.5,
    inverse: Annotated[bool, Option("--inverse", help="Put the moveout back into flattened gathers.")] = False,
) -> None:
    """Correct for normal moveout, midpoint by midpoint."""
    from opsep.errors.arguments import positive
    from opsep.survey.moveout import require_offsets

    _ = job.interval
    positive(max_stretch, "--max-stretch")
    job.needs("bins")
    require_offsets(job.gathers)
    picks = read_velocity(job, velocity, velocity_unit, columns, flattened=inverse)
    job.product = f"{{gathers}} by {job.gathers.key}, with normal moveout {'put back' if inverse else 'corrected'}"
    function = partial(_correct, velocity=picks, max_stretch=max_stretch, inverse=inverse)
    job.run(function, memory=_MEMORY, tables=tables_of(velocity, picks))


def _correct(batch: "Batch", *, velocity: Any, **options: Any) -> Any:
    from opsep.gathers.inputs import as_samples
    from opsep.survey.moveout import normal_moveout, offsets_of, speeds_for

    data = as_samples(batch.data, ndim=None)
    speeds = speeds_for(velocity, batch.headers, data.shape[1], batch.dt, batch.t0)
    return normal_moveout(data, offsets_of(batch.headers), speeds, dt=batch.dt, t0=batch.t0, **options)
