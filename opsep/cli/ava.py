"""``opsep ava``."""

import math
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import opsep
from opsep.cli.fold import is_thin, require_fold
from opsep.cli.job import Job
from opsep.cli.velocities import read_picks, stacking
from opsep.errors import GeometryError, InputError

if TYPE_CHECKING:
    from opsep.io import Headers, Picks, TraceFile
    from opsep.survey import Batch

_FEWEST = 4  # different angles, since three curves fit any three


def ava(
    job: Job,
    angle_key: Annotated[
        str | None, Option(metavar="FIELD", help="The header word that holds the angle; for RSF, axis2.")
    ] = None,
    angle_scale: Annotated[float, Option(metavar="DEG", help="Degrees in one unit of that word.")] = 1.0,
    max_angle: Annotated[
        float | None,
        Option(metavar="DEG", help="Let |offset| stand in for angle, with this at the file's largest."),
    ] = None,
    inner_mute: Annotated[float | None, Option(metavar="DEG", help="Fit no angles below this.")] = None,
    outer_mute: Annotated[float | None, Option(metavar="DEG", help="Fit no angles above this.")] = None,
    mute: Annotated[
        Path | None, Option(metavar="TABLE", help="Mutes that vary, in rows of: [cdp] time [inner] outer.")
    ] = None,
    columns: Annotated[
        str | None,
        Option(metavar="NAMES", help="What that table's columns are, as in cdp,-,time:ms,outer:deg. A - skips one."),
    ] = None,
    start: Annotated[
        float | None, Option(metavar="SECONDS", help="Keep all events before this time (default: found).")
    ] = None,
    curved_only: Annotated[
        bool,
        Option(
            "--curved-only/--all-misfit",
            help="--all-misfit is the paper's form: whatever the AVA fit leaves is noise, so primaries must be flat.",
        ),
    ] = True,
) -> None:
    """Remove residual multiples from flattened gathers, by AVA."""
    from opsep.io import read_mutes

    if (angle_key is None) == (max_angle is None):
        raise InputError("give one of --angle-key FIELD and --max-angle DEG, to say what the angles are")
    if max_angle is not None:
        if not 0 < max_angle < 90:
            raise InputError(f"--max-angle must lie between 0 and 90 degrees, not {max_angle:g}")
        angle_scale = max_angle / max(map(_largest_offset, job.file.scan()))
    elif "angle_scale" not in job.given and _is_in_radians(job.file, str(angle_key)):
        angle_scale = math.degrees(1)
    limits: Any = None
    if inner_mute is not None or outer_mute is not None:
        limits = inner_mute or 0.0, 90.0 if outer_mute is None else outer_mute
        if mute is not None:
            raise InputError("give mutes either as a table (--mute) or as numbers, not both")
        if not 0 <= limits[0] < limits[1] <= 90:
            raise InputError("mutes must have 0 ≤ --inner-mute < --outer-mute ≤ 90 degrees")
    if columns is not None and mute is None:
        raise InputError("--columns says what the columns of a table are, so it needs --mute TABLE")
    job.needs("midpoints")
    if mute is not None:
        limits = read_picks(job, read_mutes, mute, columns)
    job.across = "Angle (°)", partial(_angles, key=angle_key, scale=angle_scale)  # type: ignore[misc]
    angles = partial(_angles, key=angle_key, scale=angle_scale)
    if angle_key is None or angles(job.file.headers(slice(16384))).any():  # all zeros get an error of their own
        require_fold(job.gathers, _FEWEST, angles)
    job.run(
        partial(
            _demultiple, angle_key=angle_key, angle_scale=angle_scale, mute=limits, start=start, curved_only=curved_only
        ),
        tables={"mute": mute} if mute else {},
        stack=stacking(None),
    )


def _largest_offset(headers: "Headers") -> float:
    """By the offset word if there is one: an unfinished run of an earlier release has recorded the scale from it."""
    word = headers["offset"] * headers._layout.length_unit
    return abs((word if word.any() else headers.offsets)[headers.is_seismic]).max(initial=0)


def _is_in_radians(file: "TraceFile", key: str) -> bool:
    """Whether `key` is an RSF axis whose label or unit says radians."""
    names = dict(zip(("axis2", "axis3"), file._layout.axis_names, strict=True))
    return bool(re.search(r"\brad(ians?)?\b", names.get(key.lower(), "")))


def _angles(headers: "Headers", key: str | None, scale: float) -> Any:
    return scale * (abs(headers.offsets) if key is None else headers[key])


def _demultiple(
    batch: "Batch",
    *,
    angle_key: str | None,
    angle_scale: float,
    mute: "Picks | tuple[float, float] | None",
    start: float | None,
    curved_only: bool,
) -> Any:
    import numpy as np

    if angle_key is None and is_thin(batch.headers, _FEWEST):
        return batch.data
    angles = _angles(batch.headers, angle_key, angle_scale)
    if angle_key is not None and (abs(angles).max() >= 90 or (len(angles) > 1 and not angles.any())):
        raise GeometryError(
            f"{angle_key} gives angles of {angles.min():g} to {angles.max():g} degrees: check --angle-key and "
            "--angle-scale, or use --max-angle"
        )
    if len(np.unique(abs(angles))) < _FEWEST:
        return batch.data
    limits: Any = mute
    if mute is not None and not isinstance(mute, tuple):
        limits = tuple(mute.at(batch.t0 + batch.dt * np.arange(batch.data.shape[1]), batch.headers))
    times: dict[str, Any] = {}
    with suppress(InputError):  # without a sample interval, times count samples
        times = {"dt": batch.dt, "t0": batch.t0}
    return opsep.ava_demultiple(batch.data, angles=angles, mute=limits, start=start, curved_only=curved_only, **times)
