"""The options that give stacking velocities."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from opsep.errors import InputError
from opsep.errors.warning import warn

if TYPE_CHECKING:
    from opsep.io import Headers, Picks, TraceFile

_SAMPLED = 1000  # traces, from which the times and places of a file are known
SLOWEST, FASTEST = 20, 20000  # m/s. A velocity beyond them is in another unit, or a slip

VELOCITY = Annotated[
    str | None,
    Option(metavar="TABLE|M/S", help="For gathers without NMO: a number, or a table of picks, VFUNC or tnmo= vnmo=."),
]
MAX_STRETCH = Annotated[float, Option(metavar="FRACTION", help="Mute where NMO would stretch a wavelet by more.")]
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
        unit = unit or ("m/s" if file._layout.length_unit == 1 else None)
        picks = read_velocities(Path(text), unit=unit, record=record_of(file))
        check_places(picks, Path(text), file)
        return picks
    if not SLOWEST <= speed <= FASTEST:
        raise InputError(f"--velocity must be from {SLOWEST} to {FASTEST:,} m/s, or a table, not {text}")
    return speed * (FOOT if unit == "ft/s" else 1)


def record_of(file: "TraceFile") -> tuple[float, float] | None:
    """The earliest and the latest time of a file's samples, in seconds, if it has times."""
    if file.dt is None or file._layout.domain != "time":
        return None
    headers = _sampled_headers(file)
    return float(headers.delays.min()), float((headers.delays + (file.shape[1] - 1) * headers.intervals).max())


def check_places(picks: "Picks", path: Path, file: "TraceFile") -> None:
    """Picks that vary along the line must be located as its traces are, or the nearest would serve for all."""
    import numpy as np

    if picks.places is None or not np.ptp(picks.places, axis=0).any():
        return
    known, places = picks.places.reshape(len(picks.times), -1), picks._places_of(_sampled_headers(file))
    if not places.any():
        message = (
            f"the picks in {path} go by {picks.key}, which is zero in the traces of {file.path.name}: "
            "say where it is with --word, or locate them by what the traces have"
        )
        if known.any(axis=1).all():
            raise InputError(message)
        warn(message)  # one function is at zero, so that may be the one that was meant
    apart = (places.min(axis=0) > known.max(axis=0)) | (places.max(axis=0) < known.min(axis=0))
    if (apart := apart & (np.ptp(known, axis=0) > 0)).any():
        axis = int(apart.argmax())
        ours, theirs = (f"{one[:, axis].min():.10g} to {one[:, axis].max():.10g}" for one in (known, places))
        warn(
            f"the picks in {path} lie at {picks.key.split(',')[axis]} {ours}, and the traces at {theirs}: "
            "the nearest function serves for all of them"
        )


def _sampled_headers(file: "TraceFile") -> "Headers":
    """Those of live traces from all along the file."""
    import numpy as np

    return file.headers(np.unique(np.linspace(0, len(file) - 1, _SAMPLED).astype(int))).live_or_all()


def tables_of(text: str | None, velocity: "Picks | float | None") -> dict[str, Path]:
    """The file that the velocities came from, if any, under the name of its option."""
    return {} if isinstance(velocity, float | None) else {"velocity": Path(str(text))}


def stacking(velocity: "Picks | float | None") -> Any:
    """As a function of the times and a gather's headers."""
    return (lambda times, headers: velocity) if isinstance(velocity, float | None) else velocity.at
