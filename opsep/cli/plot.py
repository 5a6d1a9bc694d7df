"""``opsep plot``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from opsep.cli import pictures
from opsep.cli.source import Source
from opsep.errors import InputError


class Style(StrEnum):
    IMAGE = "image"
    WIGGLES = "wiggles"
    FK = "fk"
    SIMILARITY = "similarity"


def plot(
    source: Source,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="PNG", help="The picture (default: IN's name, here, as .png).")
    ] = None,
    gather: Annotated[
        str | None, Option(metavar="VALUE", help="The key of the gather to draw (default: the middle one).")
    ] = None,
    style: Annotated[Style, Option(help="What to draw; similarity needs --signal.")] = Style.IMAGE,
    signal: Annotated[
        Path | None, Option(metavar="FILE", help="A processed file: draw data, signal and noise side by side.")
    ] = None,
    clip: Annotated[float | None, Option(metavar="LEVEL", help="The amplitude drawn black (default: to suit).")] = None,
    gain: Annotated[
        float | None, Option(metavar="POWER", help="Multiply by time to this power (default: 0, 1 or 2, to suit).")
    ] = None,
    times: Annotated[
        tuple[float, float] | None, Option(metavar="FROM TO", help="Draw only these times, in seconds.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace an existing picture.")] = False,
) -> None:
    """Draw one gather of a file."""
    import numpy as np

    import opsep
    from opsep.survey.models import matching

    if style is not Style.IMAGE and (style is Style.SIMILARITY) != (signal is not None):
        raise InputError("--style similarity needs --signal, and wiggles and fk draw one file without it")
    if times is not None and (style is Style.FK or not 0 < abs(times[1] - times[0]) / source.interval < np.inf):
        raise InputError("--times takes two different times, and does not apply to --style fk")
    file = source.file
    processed = None if signal is None else matching("signal", source.companion(signal), file)
    output = output or Path(f"{source.path.stem}.png")
    pictures.check(output, [file, processed or file], force)
    gathers = source.gathers
    index = len(gathers) // 2 if gather is None else _find(source, gather)
    source.require_memory(15 if processed is None else 20, gather=index)  # as measured
    rows, axes = gathers.rows(index), pictures.axes_of(gathers, index)
    data = file.read(rows)
    shading: dict[str, Any] = {"clip": clip, "gain": (0 if clip else "auto") if gain is None else gain}
    if processed is not None and style is Style.SIMILARITY:
        kept = processed.read(rows)
        figure = opsep.plot.similarity((kept, data - kept), **axes)
    elif processed is not None:
        figure = pictures.before_and_after(gathers, index, processed, **shading)
    elif style is Style.FK:
        dx = None if axes["offsets"] is None else float(np.median(np.abs(np.diff(axes["offsets"])))) or None
        figure = opsep.plot.spectrum(data, dt=file.dt, dx=dx, title=axes["title"])
    else:
        draw = opsep.plot.wiggles if style is Style.WIGGLES else opsep.plot.gather
        figure = draw(data, **shading, **axes)
    if times is not None:
        figure.axes[0].set_ylim(max(times), min(times))
    pictures.save(figure, output)
    print(f"Wrote {output}: {gathers.name(index)}")


def _find(source: Source, value: str) -> int:
    gathers = source.gathers
    names = [gathers.name(index) for index in range(len(gathers))]
    if f"{gathers.key} {value}" not in names:
        raise InputError(f"{source.path} has no {gathers.key} {value}: its gathers run from {names[0]} to {names[-1]}")
    return names.index(f"{gathers.key} {value}")
