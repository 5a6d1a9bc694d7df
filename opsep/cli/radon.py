"""``opsep radon``."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

import opsep
from opsep.cli.job import Job
from opsep.errors import InputError

if TYPE_CHECKING:
    from opsep.io import Picks
    from opsep.survey import Batch


def radon(
    job: Job,
    velocity: Annotated[
        str | None,
        Option(metavar="TABLE|M/S", help="For gathers without NMO: a number, or rows of: [cdp] time velocity."),
    ] = None,
    method: Annotated[Literal["sparse", "l2"], Option(help="sparse resolves more; l2 is faster.")] = "sparse",
    moveouts: Annotated[
        tuple[float, float] | None,
        Option(metavar="MIN MAX", help="Residual moveouts to model, in seconds at the farthest offset."),
    ] = None,
    cut: Annotated[
        float | None, Option(metavar="SECONDS", help="More moveout than this is a multiple (default: a period).")
    ] = None,
    start: Annotated[
        float | None, Option(metavar="SECONDS", help="Keep all events before this time (default: found).")
    ] = None,
    max_stretch: Annotated[float, Option(metavar="FRACTION", help="Leave what NMO would stretch more.")] = 1.0,
) -> None:
    """Remove multiples from midpoint gathers, by their moveout."""
    _ = job.interval
    if job.key is None and job.file.format in ("segy", "su") and job.file.headers(slice(4096))["cdp"].any():
        job.key = "cdp"
    options: dict[str, Any] = {
        "method": method,
        "moveouts": moveouts,
        "cut": cut,
        "start": start,
        "max_stretch": max_stretch,
    }
    job.run(partial(_demultiple, velocity=_velocity(velocity), **options), memory=100)


def _velocity(text: str | None) -> "Picks | float | None":
    from opsep.io import read_velocities

    if text is None:
        return None
    try:
        speed = float(text)
    except ValueError:
        return read_velocities(Path(text))
    if not 20 <= speed <= 20000:
        raise InputError(f"--velocity must be from 20 to 20,000 m/s, or a table, not {text}")
    return speed


def _demultiple(batch: "Batch", *, velocity: Any, **options: Any) -> Any:
    import numpy as np

    offsets = batch.headers.offsets
    if len(np.unique(abs(offsets))) < 3 and len(offsets) <= 4:  # the fold tapers off at the ends of a line
        return batch.data
    if not isinstance(velocity, float | None):
        velocity = velocity.at(batch.t0 + batch.dt * np.arange(batch.data.shape[1]), batch.headers)
    return opsep.radon_demultiple(batch.data, dt=batch.dt, t0=batch.t0, offsets=offsets, velocity=velocity, **options)
