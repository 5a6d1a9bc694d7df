"""The options that give stacking velocities."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from opsep.errors import InputError

if TYPE_CHECKING:
    from opsep.io import Picks, TraceFile

VELOCITY = Annotated[
    str | None,
    Option(metavar="TABLE|M/S", help="For gathers without NMO: a number, rows of [cdp] time velocity, or tnmo= vnmo=."),
]
VELOCITY_UNIT = Annotated[
    Literal["m/s", "ft/s"] | None, Option(help="Of a table that states none (default: m/s, unless IN is in feet).")
]


def read_velocity(text: str | None, unit: str | None, file: "TraceFile") -> "Picks | float | None":
    """What ``--velocity`` gives, in m/s."""
    from opsep.io import read_velocities
    from opsep.io.layout import FOOT

    if text is None:
        return None
    try:
        speed = float(text)
    except ValueError:
        return read_velocities(Path(text), unit=unit or ("m/s" if file._layout.length_unit == 1 else None))
    if not 20 <= speed <= 20000:
        raise InputError(f"--velocity must be from 20 to 20,000 m/s, or a table, not {text}")
    return speed * (FOOT if unit == "ft/s" else 1)


def tables_of(text: str | None, velocity: "Picks | float | None") -> dict[str, Path]:
    """The file that the velocities came from, if any, under the name of its option."""
    return {} if isinstance(velocity, float | None) else {"velocity": Path(str(text))}


def stacking(velocity: "Picks | float | None") -> Any:
    """As a function of the times and a gather's headers."""
    return (lambda times, headers: velocity) if isinstance(velocity, float | None) else velocity.at
