"""``opsep separate``."""

import math
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import opsep
from opsep.cli.job import Job
from opsep.errors import InputError

if TYPE_CHECKING:
    from opsep.survey import Batch


class Method(StrEnum):
    AUTO = "auto"
    WIENER = "wiener"
    SUBTRACTION = "subtraction"
    ADAPTIVE = "adaptive"


class Norm(StrEnum):
    L2 = "l2"
    HYBRID = "hybrid"
    L1 = "l1"


def separate(
    job: Job,
    noise_model: Annotated[
        list[Path], Option(metavar="FILE", help="The predicted noise. Repeatable, for auto and adaptive.")
    ],
    method: Annotated[
        Method,
        Option(
            help="auto suits most data. wiener and subtraction are pattern-based, and adaptive uses matching filters."
        ),
    ] = Method.AUTO,
    signal_model: Annotated[
        Path | None, Option(metavar="FILE", help="A model of the signal, for wiener and subtraction.")
    ] = None,
    norm: Annotated[Norm | None, Option(help="For adaptive: the norm of the misfit (default: l2).")] = None,
    clip: Annotated[
        str | None, Option(metavar="LEVEL", help="For adaptive: clip the data at this amplitude, or 'auto'.")
    ] = None,
    macrogather: Annotated[
        int, Option(metavar="N", help="Adjacent gathers to process together; 1 is gather by gather.")
    ] = 16,
    overlap: Annotated[
        int | None, Option(metavar="N", help="Gathers that macrogathers share (default: a third; none for auto).")
    ] = None,
) -> None:
    """Remove the noise that a model predicts."""
    from opsep.survey import Macrogathers

    if signal_model and method not in (Method.WIENER, Method.SUBTRACTION):
        raise InputError("--signal-model needs --method wiener or --method subtraction")
    if method is not Method.ADAPTIVE and (norm or clip):
        raise InputError("--norm and --clip need --method adaptive")
    if len(noise_model) > 1 and method in (Method.WIENER, Method.SUBTRACTION):
        raise InputError("a second --noise-model needs --method auto or --method adaptive")
    if overlap is None:  # auto gives each gather its own fit, so there are no seams to blend
        overlap = 0 if method is Method.AUTO else macrogather // 3
    window = Macrogathers(macrogather, overlap)
    models = {f"noise model {n}".removesuffix(" 1"): path for n, path in enumerate(noise_model, 1)}
    job.run(
        partial(_separate, method=method.value, norm=(norm or Norm.L2).value, clip=_level(clip)),
        models={**models, "signal model": signal_model},
        window=window,
        split="cables",
        memory=15 * len(noise_model) if method is Method.ADAPTIVE else 35 + 15 * len(noise_model),
    )


def _level(clip: str | None) -> float | str | None:
    if clip is None or clip == "auto":
        return clip
    try:
        if 0 < float(clip) < math.inf:
            return float(clip)
    except ValueError:
        pass
    raise InputError(f"--clip takes 'auto' or an amplitude above zero, not {clip!r}")


def _separate(batch: "Batch", *, method: str, norm: str, clip: Any) -> Any:
    lone = 0 if len(batch.data) == 1 else slice(None)
    data = batch.data[lone]
    noise = [model[lone] for name, model in batch.models.items() if name.startswith("noise")]
    if method == "auto":
        return opsep.separate(data, noise if len(noise) > 1 else noise[0])
    if method == "adaptive":
        return opsep.adaptive_subtract(data, noise if len(noise) > 1 else noise[0], norm=norm, clip=clip)
    signal = batch.models["signal model"][lone] if "signal model" in batch.models else None
    return opsep.pattern_separate(data, noise[0], signal, method=method)
