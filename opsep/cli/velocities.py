"""The options that give stacking velocities, and what commands do with any table of picks."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from opsep.cli.source import Source
from opsep.errors import InputError

if TYPE_CHECKING:
    from opsep.io import Picks, TraceFile

VELOCITY = Annotated[
    str | None,
    Option(metavar="TABLE|M/S", help="For gathers without NMO: a number, or a table of picks, VFUNC or tnmo= vnmo=."),
]
MAX_STRETCH = Annotated[float, Option(metavar="FRACTION", help="Mute where NMO would stretch a wavelet by more.")]
VELOCITY_UNIT = Annotated[
    Literal["m/s", "ft/s"] | None, Option(help="Of a table that states none (default: m/s, unless IN is in feet).")
]
COLUMNS = Annotated[
    str | None,
    Option(
        metavar="NAMES",
        help="What the table's columns are, with any units, as in cdp,-,time:ms,velocity:ft/s. A - skips one.",
    ),
]


def read_velocity(
    source: Source, text: str | None, unit: str | None, columns: str | None, *, flattened: bool = False
) -> "Picks | float | None":
    """What ``--velocity`` gives, in m/s, once it has been shown and checked against the gathers of the `source`.

    Gathers that are `flattened` have had NMO already.
    """
    from opsep.io import read_velocities
    from opsep.io.picks import FASTEST, SLOWEST
    from opsep.io.units import FOOT
    from opsep.survey.velocity_check import check_moveout

    velocity: Picks | float | None = None
    if text is not None:
        try:
            velocity = float(text)
        except ValueError:
            unit = unit or default_velocity_unit(source.file._layout.length_unit)
            velocity = read_picks(source, partial(read_velocities, unit=unit), Path(text), columns)
    if columns is not None and isinstance(velocity, float | None):
        raise InputError("--columns says what the columns of a table are, so it needs --velocity TABLE")
    if isinstance(velocity, float):
        if not SLOWEST <= velocity <= FASTEST:
            raise InputError(f"--velocity must be from {SLOWEST} to {FASTEST:,} m/s, or a table, not {text}")
        velocity *= FOOT if unit == "ft/s" else 1
    if velocity is not None:
        check_moveout(source.gathers, velocity, flattened=flattened)
    return velocity


def default_velocity_unit(length_unit: float) -> str | None:
    """For a table that states none, beside traces whose lengths are in so many metres. If in feet, it must be said."""
    from opsep.io.units import FOOT

    return None if length_unit == FOOT else "m/s"


def read_picks(source: Source, reader: "Callable[..., Picks]", path: Path, columns: str | None) -> "Picks":
    """Read a table with this `reader`, say how it was read, and place its picks among the gathers of the `source`."""
    from opsep.io.units import FOOT
    from opsep.survey.placing import placed

    file = source.file
    length_unit = source.length_unit or ("ft" if file._layout.length_unit == FOOT else "m")
    picks = reader(path, record=_record_of(file), columns=columns, length_unit=length_unit)
    source.say(picks.reading)
    in_place = placed(picks, source.gathers, f"the picks in {path}")
    if in_place.key != picks.key:
        source.say(f"{source.path.name} is a 3-D survey, so the picks are placed at their bins, by {in_place.key}")
    return in_place


def _record_of(file: "TraceFile") -> tuple[float, float] | None:
    """The earliest and the latest time of a file's samples, in seconds, if it has times."""
    from opsep.survey.placing import sampled_headers

    if file.dt is None or file._layout.domain != "time":
        return None
    headers = sampled_headers(file)
    return float(headers.delays.min()), float((headers.delays + (file.shape[1] - 1) * headers.intervals).max())


def tables_of(text: str | None, velocity: "Picks | float | None") -> dict[str, Path]:
    """The file that the velocities came from, if any, under the name of its option."""
    return {} if isinstance(velocity, float | None) else {"velocity": Path(str(text))}


def stacking(velocity: "Picks | float | None") -> Any:
    """As a function of the times and a gather's headers."""
    return (lambda times, headers: velocity) if isinstance(velocity, float | None) else velocity.at
