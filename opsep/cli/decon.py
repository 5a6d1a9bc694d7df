"""``opsep decon``."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import opsep
from opsep.cli.job import Job
from opsep.errors import InputError

if TYPE_CHECKING:
    from opsep.survey import Batch


def decon(
    job: Job,
    sea_floor: Annotated[
        float | None, Option(metavar="SECONDS", help="The two-way time through the water (default: picked).")
    ] = None,
    water_depth_key: Annotated[
        str | None, Option(metavar="FIELD", help="Take that time from a header word of water depths, such as swdep.")
    ] = None,
    water_speed: Annotated[
        float | None, Option(metavar="M/S", help="The speed of sound for those depths (default: 1,500).")
    ] = None,
    window: Annotated[
        tuple[float, float] | None,
        Option(metavar="FROM TO", help="The times on which to design the filters, in seconds (default: all)."),
    ] = None,
    gap: Annotated[
        float | None,
        Option(metavar="SECONDS", help="The prediction gap, a little under the multiples' period (default: measured)."),
    ] = None,
    length: Annotated[float | None, Option(metavar="SECONDS", help="The length of the prediction filter.")] = None,
    traces: Annotated[int, Option(metavar="N", min=1, help="Neighbouring traces that share a filter.")] = 8,
    prewhitening: Annotated[
        float, Option(metavar="FRACTION", help="White noise added to stabilise the filters.")
    ] = 1e-3,
) -> None:
    """Remove periodic multiples by gapped predictive deconvolution."""
    from opsep.errors.arguments import positive

    _ = job.interval
    if sum(value is not None for value in (sea_floor, water_depth_key, gap)) > 1:
        raise InputError("--sea-floor, --water-depth-key and --gap each say which lags to predict from: give only one")
    if water_speed is not None:
        positive(water_speed, "--water-speed")
        if water_depth_key is None:
            raise InputError("--water-speed only turns depths into times: give --water-depth-key too, or leave it out")
    water: dict[str, Any] = {"sea_floor": sea_floor, "water_depth_key": water_depth_key, "water_speed": water_speed}
    design: dict[str, Any] = {
        "window": window,
        "gap": gap,
        "length": length,
        "traces": traces,
        "prewhitening": prewhitening,
    }
    job.run(partial(_deconvolve, **water, **design), memory=20)


def _deconvolve(batch: "Batch", *, water_depth_key: str | None, water_speed: float | None, **options: Any) -> Any:
    from opsep.io.geometry import water_times
    from opsep.methods.surface import WATER_VELOCITY

    if water_depth_key is not None:
        options["sea_floor"] = water_times(batch.headers, water_depth_key, water_speed or WATER_VELOCITY)
    return opsep.predictive_deconvolution(batch.data, dt=batch.dt, t0=batch.t0, **options)
