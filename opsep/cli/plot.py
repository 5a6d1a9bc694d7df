"""``opsep plot``."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from opsep.cli import messages, pictures
from opsep.cli.fold import is_thin
from opsep.cli.source import Source
from opsep.cli.velocities import COLUMNS, MAX_STRETCH, VELOCITY_UNIT, read_velocity, tables_of
from opsep.errors import GeometryError, InputError
from opsep.errors.warning import about

if TYPE_CHECKING:
    from opsep.io import Picks

# The options that need --semblance.
_OF_SEMBLANCE = ("velocity", "velocity_unit", "columns", "velocity_range", "max_stretch")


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
        float | None, Option(metavar="LEVEL", help="The amplitude or semblance drawn black (default: to suit).")
    ] = None,
    gain: Annotated[
        float | None, Option(metavar="POWER", help="Multiply by time to this power (default: 0, 1 or 2, to suit).")
    ] = None,
    times: Annotated[
        tuple[float, float] | None, Option(metavar="FROM TO", help="Draw only these times, in seconds.")
    ] = None,
    semblance: Annotated[
        bool, Option("--semblance", help="Draw a midpoint gather's velocity spectrum; with --signal, before and after.")
    ] = False,
    velocity: Annotated[
        str | None,
        Option(metavar="TABLE|M/S", help="Picks to draw over the spectrum: a number, or a table as for radon."),
    ] = None,
    velocity_unit: VELOCITY_UNIT = None,
    columns: COLUMNS = None,
    velocity_range: Annotated[
        tuple[float, float] | None,
        Option(metavar="MIN MAX", help="Of the spectrum, in m/s (default: around the picks, or 1200 5000)."),
    ] = None,
    max_stretch: MAX_STRETCH = 0.5,
    force: Annotated[bool, Option("--force", help="Replace an existing picture.")] = False,
) -> None:
    """Draw one gather of a file, or its velocity spectrum."""
    import numpy as np

    import opsep
    from opsep.survey.models import matching
    from opsep.survey.titles import title_of

    _check_semblance_options(source.given, semblance)
    if style is not Style.IMAGE and (style is Style.SIMILARITY) != (signal is not None):
        raise InputError("--style similarity needs --signal, and wiggles and fk draw one file without it")
    if times is not None and (style is Style.FK or not 0 < abs(times[1] - times[0]) / source.interval < np.inf):
        raise InputError("--times takes two different times, and does not apply to --style fk")
    file = source.file
    processed = None if signal is None else matching("signal", source.companion(signal), file)
    output = output or Path(f"{source.path.stem}.png")
    if semblance:
        _ = source.interval
        source.needs("midpoints")
    picks = read_velocity(source, velocity, velocity_unit, columns)
    pictures.check(output, [file, processed or file, *tables_of(velocity, picks).values()], force)
    gathers = source.gathers
    index = len(gathers) // 2 if gather is None else _find(source, gather)
    source.require_memory(15 if processed is None and not semblance else 20, gather=index)  # as measured
    rows, axes = gathers.rows(index), pictures.axes_of(gathers, index)
    if semblance:
        rows, axes = _for_a_spectrum(source, index, picks)
    data, across = file.read(rows), axes.pop("across", None)
    shading: dict[str, Any] = {"clip": clip, "gain": (0 if clip else "auto") if gain is None else gain}
    if semblance:
        kept = None if processed is None else processed.read(rows)
        with np.errstate(invalid="ignore"):
            parts = data if kept is None else (kept, data - kept)
        figure = opsep.plot.semblance(parts, velocity_range=velocity_range, max_stretch=max_stretch, clip=clip, **axes)
        for text in file.warnings:
            messages.warn(about(file.path.name, text))
    elif processed is not None and style is Style.SIMILARITY:
        kept = processed.read(rows)
        figure = opsep.plot.similarity((kept, data - kept), **axes)
    elif processed is not None:
        figure = pictures.before_and_after(gathers, index, processed, **shading)
    elif style is Style.FK:
        in_metres = axes["offsets"] is not None and (across is None or across.endswith("(m)"))
        dx = (float(np.median(np.abs(np.diff(axes["offsets"])))) or None) if in_metres else None
        figure = opsep.plot.spectrum(data, dt=file.dt, dx=dx, title=axes["title"])
    else:
        draw = opsep.plot.wiggles if style is Style.WIGGLES else opsep.plot.gather
        figure = draw(data, **shading, **axes)
    if across and style is not Style.FK and not semblance:
        figure.axes[0].set_xlabel(across)
    if times is not None:
        figure.axes[0].set_ylim(max(times), min(times))
    pictures.save(figure, output)
    messages.say(f"Wrote {output}: {title_of(gathers, index)}")


def _check_semblance_options(given: dict[str, Any], semblance: bool) -> None:
    """Refuse the options that would have no effect, with a velocity spectrum or without one."""
    from opsep.errors.arguments import positive
    from opsep.io.picks import FASTEST, SLOWEST

    if not semblance:
        if idle := [name for name in _OF_SEMBLANCE if name in given]:
            raise InputError(f"--{idle[0].replace('_', '-')} is for a velocity spectrum: add --semblance")
        return
    if idle := [name for name in ("style", "gain") if name in given]:
        raise InputError(f"--{idle[0]} is for a picture of traces, and does not apply to --semblance")
    if "velocity_unit" in given and "velocity" not in given:
        raise InputError("--velocity-unit is the unit of the picks, so it needs --velocity")
    if "max_stretch" in given:
        positive(given["max_stretch"], "--max-stretch")
    if "velocity_range" in given:
        slowest, fastest = given["velocity_range"]
        if not SLOWEST <= slowest < fastest <= FASTEST:
            raise InputError(
                f"--velocity-range takes a slower and then a faster velocity, from {SLOWEST} to {FASTEST:,} m/s, "
                f"not {slowest:g} and {fastest:g}"
            )


def _for_a_spectrum(source: Source, index: int, picks: "Picks | float | None") -> tuple[Any, dict[str, Any]]:
    """The rows of a gather's live traces, and the keywords that give their spectrum its axes, title and picks."""
    from opsep.gathers.semblance import MIN_FOLD
    from opsep.survey.moveout import require_offsets, speeds_for
    from opsep.survey.wording import counted

    gathers, file = source.gathers, source.file
    require_offsets(gathers)
    headers = file.headers(gathers.rows(index))
    headers = headers.take(headers.is_live)
    if len(headers) < MIN_FOLD or is_thin(headers, 2):
        raise GeometryError(
            f"{gathers.name(index)} has {counted(len(headers), 'live trace')}, and a velocity spectrum needs "
            f"{MIN_FOLD} or more, not all at one offset: choose another with --gather, or check --key"
        )
    dt, t0 = float(headers.intervals[0]), float(headers.delays[0])
    velocity = None if picks is None else speeds_for(picks, headers, file.shape[1], dt, t0)
    own = {"dt": dt, "t0": t0, "offsets": headers.offsets, "velocity": velocity}
    return headers.rows, pictures.axes_of(gathers, index) | own


def _find(source: Source, value: str) -> int:
    gathers = source.gathers
    names = [gathers.name(index) for index in range(len(gathers))]
    if f"{gathers.key} {value}" not in names:
        raise InputError(f"{source.path} has no {gathers.key} {value}: its gathers run from {names[0]} to {names[-1]}")
    return names.index(f"{gathers.key} {value}")
