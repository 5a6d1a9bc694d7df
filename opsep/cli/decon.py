"""``opsep decon``."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import opsep
from opsep.cli.job import Job

if TYPE_CHECKING:
    from opsep.survey import Batch


def decon(
    job: Job,
    gap: Annotated[
        float | None, Option(metavar="SECONDS", help="The least lag to predict from (default: found).")
    ] = None,
    length: Annotated[float | None, Option(metavar="SECONDS", help="From the least lag to the greatest.")] = None,
    traces: Annotated[int, Option(metavar="N", min=1, help="Neighbouring traces that share a filter.")] = 8,
    prewhitening: Annotated[float, Option(metavar="FRACTION", help="White noise to allow for.")] = 1e-3,
) -> None:
    """Remove periodic multiples by gapped predictive deconvolution."""
    _ = job.interval
    job.run(partial(_deconvolve, gap=gap, length=length, traces=traces, prewhitening=prewhitening), memory=20)


def _deconvolve(batch: "Batch", **options: Any) -> Any:
    return opsep.predictive_deconvolution(batch.data, dt=batch.dt, **options)
