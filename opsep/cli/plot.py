"""``opsep plot``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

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
    clip: Annotated[
        float | None, Option(metavar="LEVEL", help="The amplitude drawn black (default: 99th percentile).")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace an existing picture.")] = False,
) -> None:
    """Draw one gather of a file."""
    import numpy as np

    import opsep
    from opsep.survey.models import matching

    if style is not Style.IMAGE and (style is Style.SIMILARITY) != (signal is not None):
        raise InputError("--style similarity needs --signal, and wiggles and fk draw one file without it")
    file = source.file
    processed = None if signal is None else matching("signal", source.companion(signal), file)
    output = output or Path(f"{source.path.stem}.png")
    pictures.check(output, [file, processed or file], force)
    gathers = source.gathers
    index = len(gathers) // 2 if gather is None else _find(source, gather)
    rows, axes = gathers.rows(index), pictures.axes_of(gathers, index)
    data = file.read(rows)
    if processed is not None and style is Style.SIMILARITY:
        kept = processed.read(rows)
        figure = opsep.plot.similarity((kept, data - kept), **axes)
    elif processed is not None:
        figure = pictures.before_and_after(gathers, index, processed, clip)
    elif style is Style.FK:
        dx = None if axes["offsets"] is None else float(np.median(np.abs(np.diff(axes["offsets"])))) or None
        figure = opsep.plot.spectrum(data, dt=file.dt, dx=dx, title=axes["title"])
    else:
        draw = opsep.plot.wiggles if style is Style.WIGGLES else opsep.plot.gather
        figure = draw(data, clip=clip, **axes)
    pictures.save(figure, output)
    print(f"Wrote {output}: {gathers.name(index)}")


def _find(source: Source, value: str) -> int:
    gathers = source.gathers
    names = [gathers.name(index) for index in range(len(gathers))]
    if f"{gathers.key} {value}" not in names:
        raise InputError(f"{source.path} has no {gathers.key} {value}: its gathers run from {names[0]} to {names[-1]}")
    return names.index(f"{gathers.key} {value}")
