"""``opsep groundroll``."""

import math
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import opsep
from opsep.cli.job import Job
from opsep.errors import GeometryError, InputError

if TYPE_CHECKING:
    from opsep.survey import Batch


class Method(StrEnum):
    WIENER = "wiener"
    SUBTRACTION = "subtraction"


def groundroll(
    job: Job,
    speeds: Annotated[
        tuple[float, float] | None,
        Option(
            metavar="SLOWEST FASTEST", help="The noise's apparent speeds, in m/s. Every event between them is removed."
        ),
    ] = None,
    reflection_velocity: Annotated[
        float | None, Option(metavar="M/S", help="The reflections' slowest stacking velocity (default: estimated).")
    ] = None,
    cutoff: Annotated[
        float | None, Option(metavar="HZ", help="The frequency below which ground roll dominates (default: measured).")
    ] = None,
    method: Annotated[Method, Option(help="The form of pattern-based separation.")] = Method.WIENER,
    cone_velocity: Annotated[
        float | None, Option(metavar="M/S", help="Seek noise only at times after |offset| / this velocity.")
    ] = None,
) -> None:
    """Remove ground roll, gather by gather."""
    nyquist = 0.5 / job.interval
    if cutoff is not None and not 0 < cutoff < nyquist:
        raise InputError(f"--cutoff must lie between 0 and the Nyquist frequency, {nyquist:g} Hz, not {cutoff:g}")
    for flag, speed in (("--cone-velocity", cone_velocity), ("--reflection-velocity", reflection_velocity)):
        if speed is not None and not 0 < speed < math.inf:
            raise InputError(f"{flag} must be a speed above zero, not {speed:g}")
    if speeds is not None and not 0 < speeds[0] <= speeds[1] < math.inf:
        raise InputError(
            f"--speeds takes the slowest and then the fastest, above zero, not {speeds[0]:g} {speeds[1]:g}"
        )
    job.needs("shots")
    in_metres: dict[str, Any] = {
        "cone_velocity": cone_velocity,
        "speeds": speeds,
        "reflection_velocity": reflection_velocity,
    }
    job.run(partial(_remove, cutoff=cutoff, method=method.value, **in_metres), split="cables")


def _remove(batch: "Batch", *, cutoff: float | None, method: str, cone_velocity: float | None, **speeds: Any) -> Any:
    try:
        offsets = batch.headers.offsets
    except GeometryError:  # the first breaks then stand in for them, but a speed needs the true ones
        if any(speed is not None for speed in (cone_velocity, *speeds.values())):
            raise
        offsets = None
    cone = None if offsets is None or cone_velocity is None else opsep.methods.Cone(offsets, cone_velocity, t0=batch.t0)
    return opsep.remove_ground_roll(
        batch.data, dt=batch.dt, t0=batch.t0, offsets=offsets, cutoff=cutoff, method=method, cone=cone, **speeds
    )
