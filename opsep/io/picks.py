"""Velocity functions and mutes, from text tables."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from opsep.errors import FileError
from opsep.errors.warning import warn
from opsep.io.cards import read_table
from opsep.io.column_names import DEPTHS, Form, find_names, role_of, words_of
from opsep.io.columns import Columns
from opsep.io.file import PathLike
from opsep.io.functions import by_place_and_time, stated_unit, unit_of_coordinates
from opsep.io.picked_functions import Picks
from opsep.io.quantities import metres_of_speeds, require_stacking_velocities, seconds_of_times, two_way_factor
from opsep.io.reading import LENGTH_UNITS, TIME_UNITS, describe_reading, span, unit_name
from opsep.io.text import number
from opsep.io.units import FOOT, required_metres_in

SLOWEST, FASTEST = 20, 20000  # m/s. A velocity beyond them is in another unit, or a slip

_UNITS = {"m/s": 1.0, "ft/s": FOOT}
_LONGEST_SECONDS = 60  # of a record: later times are milliseconds
_USUAL_SPEEDS = (1400, 7000)  # m/s: from water to basement. Unnamed times that all lie between them may be velocities
_FASTEST_KILOMETRES = 9  # km/s: no rock is faster, so greater numbers up to 90 are angles
_THOUSANDS = re.compile(r"1?[0-9][.,][0-9]{3}")
_VELOCITY_FORMS: list[Form] = [("time", "velocity"), ("place", "time", "velocity")]
_MUTE_FORMS: list[Form] = [("time", "outer"), ("time", "inner", "outer"), ("place", "time", "inner", "outer")]
_ASSUMED = " (assumed)"


def read_velocities(
    path: PathLike,
    *,
    unit: str | None = "m/s",
    record: tuple[float, float] | None = None,
    columns: str | None = None,
    length_unit: str = "m",
) -> Picks:
    """Read a text table with the columns ``time velocity`` or ``cdp time velocity``.

    Columns may come in any order if a line names them. Units are those that a column's name or a title states.
    Failing that, times are in seconds, or in milliseconds if they pass 60, and velocities are in m/s, or in km/s
    if under 20. VFUNC cards, and Seismic Unix's ``tnmo=`` and ``vnmo=``, are read too.

    Parameters
    ----------
    path : path
    unit : {"m/s", "ft/s", None}
        Of velocities for which the table states none. With None, such a table is refused.
    record : (float, float), optional
        The times of the traces' first and last samples, in seconds. Picks that miss them draw a warning, or are
        refused if another unit of time would explain it.
    columns : str, optional
        The columns from the first on, with any units, as in ``"cdp,-,time:ms,velocity:ft/s"``. It goes before
        whatever the table says. A column with any other name, such as ``-``, is skipped, as are those left unnamed.
    length_unit : str
        That of the traces' coordinates, which picks by x and y share unless they state their own.

    Returns
    -------
    Picks
        In seconds and metres a second. Their ``reading`` says how the table was read.
    """
    table = Columns(Path(path), _VELOCITY_FORMS, columns)
    times, speeds = table["time"], table["velocity"]
    require_stacking_velocities(table)
    if "time" not in table.named and _may_be_swapped(times, speeds):
        raise FileError(
            f"{path} may give velocity before time, or two velocities: say what its columns are, as in {table.flag()}"
        )
    seconds = stated = seconds_of_times(table)
    if stated in (None, 1) and times.max() > _LONGEST_SECONDS and not table.given_size("time"):
        seconds = 1e-3
        if stated:
            warn(f"{path} gives its times in seconds, but they run to {times.max():g}: they are taken as milliseconds")
    times = _two_way_seconds(table, seconds)
    speeds, metres, speed_unit = _metres_a_second(table, _UNITS.get(unit or ""))
    coordinates = unit_of_coordinates(table, required_metres_in(length_unit), metres)
    picks = Picks(*by_place_and_time(table, times, speeds, coordinates))
    _check_against(record, picks, table, unit_known=seconds is not None)
    meanings = {"time": _time_in(table, seconds, seconds == stated), "velocity": f"velocity in {speed_unit}"}
    ranges = f"{span(times)} s and {span(np.rint(speeds), ',')} m/s"
    meanings |= _coordinates_in(table, picks, coordinates)
    return replace(picks, reading=describe_reading(table, picks, "velocity function", meanings, ranges))


def read_mutes(
    path: PathLike, *, record: tuple[float, float] | None = None, columns: str | None = None, length_unit: str = "m"
) -> Picks:
    """Read a text table with the columns ``time outer``, ``time inner outer`` or ``cdp time inner outer``.

    Columns may come in any order if a line names them. Times are in seconds unless a name or a title says otherwise;
    a column named depth is taken as it is. Angles are in degrees, unless they say radians. The other parameters are as
    for `read_velocities`, with `columns` such as ``"cdp,time:ms,outer:deg"``.

    Returns
    -------
    Picks
        Whose values are the inner and the outer angle.
    """
    table = Columns(Path(path), _MUTE_FORMS, columns)
    times, in_depth, seconds = table["time"], table.says("time", DEPTHS), None
    if not in_depth:
        seconds = seconds_of_times(table)
        times = _two_way_seconds(table, seconds)
        table.require(
            (times <= _LONGEST_SECONDS) | bool(table.given_size("time")),
            f"the time is not in seconds: pass {table.flag(time='time:ms')}, or name that column depth",
        )
    says_radians = table.says("outer", "rad|radians?") or table.noted(r"\bradians\b|[(\[]rad[)\]]")
    shared = table.given_size("outer") or table.given_size("inner") or (math.degrees(1) if says_radians else 1)
    sizes = {role: table.given_size(role) or shared for role in ("inner", "outer")}
    angles = np.stack([table[role] * size if role in table.roles else 0 * times for role, size in sizes.items()])
    good = (angles[0] >= 0) & (angles[0] <= angles[1]) & (angles[1] <= 90)
    table.require(good, "angles must have 0 ≤ inner ≤ outer ≤ 90")
    coordinates = unit_of_coordinates(table, required_metres_in(length_unit), None)
    picks = Picks(*by_place_and_time(table, times, angles, coordinates))
    _check_against(record, picks, table, unit_known=in_depth or seconds is not None)
    meanings = {role: f"{role} angle in {'degrees' if size == 1 else 'radians'}" for role, size in sizes.items()}
    meanings |= {"time": "depth" if in_depth else _time_in(table, seconds, True)}
    meanings |= _coordinates_in(table, picks, coordinates)
    inner, outer = (span(row.round(1)) for row in angles)
    ranges = f"{f'depth {span(times)}' if in_depth else f'{span(times)} s'}, inner {inner}° and outer {outer}°"
    return replace(picks, reading=describe_reading(table, picks, "mute function", meanings, ranges))


def holds_mutes(path: Path, columns: str | None) -> bool:
    """Whether a table is of mutes: by the names of its columns, or else by angles in its last."""
    table = read_table(path)
    names = table.names or (columns.split(",") if columns else find_names(table, _MUTE_FORMS)[1])
    if roles := {role_of(words_of(name), [("velocity", "outer")]) for name in names} & {"velocity", "outer"}:
        return roles == {"outer"}
    return _FASTEST_KILOMETRES < max(number(row[-1]) or 0 for row in table.rows) <= 90


def _may_be_swapped(times: NDArray, speeds: NDArray) -> bool:
    """Whether the column that is taken for time has the size of velocities, in m/s or in km/s."""
    if (times.min() > 300 and speeds.max() < SLOWEST) or speeds.min() < 1000 <= times.min():
        return True
    as_speeds = times * (1000 if speeds.max() < SLOWEST else 1)
    return bool(_USUAL_SPEEDS[0] <= as_speeds.min() and as_speeds.max() <= _USUAL_SPEEDS[1])


def _marks(table: Columns, role: str) -> tuple[NDArray, NDArray]:
    """Which cells of a column have a point or a comma, and in which of those it may set off thousands."""
    cells = table.cells(table.roles[role])
    marked = np.array([bool(re.search(r"[.,]", cell)) for cell in cells])
    return marked, np.array([bool(_THOUSANDS.fullmatch(cell)) for cell in cells]) & (table[role] >= 1)


def _two_way_seconds(table: Columns, seconds: float | None) -> NDArray:
    """The times, if their unit is so many `seconds`."""
    marked, thousands = _marks(table, "time")
    if seconds not in (None, 1) and np.array_equal(marked, thousands):
        table.require(~marked, "the mark in this time may set off thousands: drop it, or add a zero if it is decimal")
    return two_way_factor(table) * table["time"] / round(1 / (seconds or 1))


def _metres_a_second(table: Columns, default: float | None) -> tuple[NDArray, float, str]:
    """The velocities in m/s; 1 if the table's are metric, or else a foot; and the name of their unit."""
    speeds, given = table["velocity"], table.given_size("velocity")
    stated = given or metres_of_speeds(table, default)
    if (size := stated or default) is None:
        raise FileError(
            f"{table.path} does not say if its velocities are in m/s or ft/s: pass --velocity-unit, or "
            f"{table.flag(velocity='velocity:ft/s')}"
        )
    if not given and speeds.max() < SLOWEST:
        size *= 1000
    elif size <= 1:  # no velocity is 1.500 m/s, so that mark sets off thousands
        speeds = np.where(_marks(table, "velocity")[1], 1000 * speeds, speeds)
    speeds, name = speeds * size, unit_name(size, LENGTH_UNITS)
    table.require(
        (speeds >= SLOWEST) & (speeds <= FASTEST),
        f"the velocity must be from {SLOWEST} to {FASTEST:,} m/s: mend it, or name its column and unit with --columns",
    )
    return speeds, FOOT if "ft" in name else 1.0, f"{name}/s" + _ASSUMED * (not stated and default == 1)


def _time_in(table: Columns, seconds: float | None, as_stated: bool) -> str:
    name = "one-way time" if two_way_factor(table) == 2 else "time"
    return f"{name} in {unit_name(seconds or 1, TIME_UNITS)}" + _ASSUMED * (seconds is None or not as_stated)


def _coordinates_in(table: Columns, picks: Picks, metres: float) -> dict[str, str]:
    axes = [axis for axis in picks.key.split(",") if axis in ("x", "y")]
    return {axis: f"{axis} in {unit_name(stated_unit(table, axis) or metres, LENGTH_UNITS)}" for axis in axes}


def _check_against(record: tuple[float, float] | None, picks: Picks, table: Columns, unit_known: bool) -> None:
    """Picks that miss the record give it one value throughout, which is seldom what was meant."""
    if record is None or not np.ptp(picks.times) or not np.ptp(picks.values, axis=-1).any():
        return
    (start, end), first, last = record, picks.times.min(), picks.times.max()
    spans = f"its picks run from {first:g} to {last:g} s, and the traces from {start:g} to {end:g} s"
    none_within = not ((picks.times > 0) & (picks.times <= end)).any()
    # In milliseconds they would cover a tenth of the record or more.
    if none_within and not unit_known and last / 1000 > end / 10:
        raise FileError(
            f"{table.path} may be in milliseconds, as {spans}: pass {table.flag(time='time:ms')}, or the same with s"
        )
    if first > end or last < max(start, end / 100):
        warn(f"{table.path} does not cover the record, as {spans}: check the unit of its times")
