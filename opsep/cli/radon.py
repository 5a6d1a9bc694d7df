"""``opsep radon``."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

import opsep
from opsep.cli.fold import is_thin, require_fold
from opsep.cli.job import Job
from opsep.cli.velocities import COLUMNS, VELOCITY, VELOCITY_UNIT, read_velocity, stacking, tables_of

if TYPE_CHECKING:
    from opsep.survey import Batch

_FEWEST = 3  # different offsets, which a parabola needs


def radon(
    job: Job,
    velocity: VELOCITY = None,
    velocity_unit: VELOCITY_UNIT = None,
    columns: COLUMNS = None,
    method: Annotated[
        Literal["sparse", "l2"], Option(help="sparse separates closer moveouts than least squares (l2) does.")
    ] = "sparse",
    moveouts: Annotated[
        tuple[float, float] | None,
        Option(metavar="MIN MAX", help="Residual moveouts to model, in seconds at the farthest offset."),
    ] = None,
    cut: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Events with more residual moveout are multiples (default: a period)."),
    ] = None,
    start: Annotated[
        float | None, Option(metavar="SECONDS", help="Keep all events before this time (default: found).")
    ] = None,
    max_stretch: Annotated[
        float, Option(metavar="FRACTION", help="Leave samples unprocessed where NMO would stretch a wavelet by more.")
    ] = 1.0,
) -> None:
    """Remove multiples from midpoint gathers, by their moveout."""
    _ = job.interval
    job.needs("midpoints")
    require_fold(job.gathers, _FEWEST)
    options: dict[str, Any] = {
        "method": method,
        "moveouts": moveouts,
        "cut": cut,
        "start": start,
        "max_stretch": max_stretch,
    }
    picks = read_velocity(job, velocity, velocity_unit, columns)
    function = partial(_demultiple, velocity=picks, **options)
    job.run(function, memory=100, tables=tables_of(velocity, picks), stack=stacking(picks))


def _demultiple(batch: "Batch", *, velocity: Any, **options: Any) -> Any:
    import numpy as np

    if is_thin(batch.headers, _FEWEST):
        return batch.data
    offsets = batch.headers.offsets
    if not isinstance(velocity, float | None):
        velocity = velocity.at(batch.t0 + batch.dt * np.arange(batch.data.shape[1]), batch.headers)
    return opsep.radon_demultiple(batch.data, dt=batch.dt, t0=batch.t0, offsets=offsets, velocity=velocity, **options)
