"""From the rows of a table of picks to one function of time at each place."""

import re

import numpy as np
from numpy.typing import NDArray

from opsep.errors import FileError
from opsep.errors.warning import warn
from opsep.io.column_names import OTHER_PLACES
from opsep.io.columns import Columns
from opsep.io.quantities import speaks_of_feet
from opsep.io.units import FOOT, metres_in

_PLACE_WORDS = {"cdp|cmp": "cdp", "fldr|ffid|shot": "fldr", "ep|sp|shotpoint": "ep"}
_LOCATE = "name the column that locates the picks with --columns (cdp, shot, sp, inline and xline, or x and y)"


def by_place_and_time(
    columns: Columns, times: NDArray, values: NDArray, metres: float
) -> tuple[NDArray, NDArray, NDArray | None, str]:
    """The fields of `Picks`, in order of place and time. Rows that would mix two functions are refused.

    `metres` is the `unit_of_coordinates`.
    """
    key, places = _places(columns, metres)
    if "place" in columns.roles and "place" not in columns.named and _may_be_one_function(places, times):
        raise FileError(
            f"{columns.path} has one row for each value in its first column, which may be a cdp, a time or a row's "
            f"number: say what the columns are, as in {columns.flag()}"
        )
    grid = places.reshape(len(times), -1)
    which = np.unique(grid, axis=0, return_inverse=True)[1].ravel()
    _require_no_other_location(columns, which, times)
    order = np.lexsort((times, which))
    repeated = (np.diff(which[order]) == 0) & (np.diff(times[order]) == 0)
    clash, again = np.zeros((2, len(times)), bool)
    again[order[1:]] = repeated
    clash[order[1:]] = repeated & np.diff(np.atleast_2d(values)[:, order]).any(axis=0)
    columns.require(~clash, f"this time was picked before, with another value: keep one, or {_LOCATE}")
    in_file_order = np.flatnonzero(~again)[np.argsort(which[~again], kind="stable")]
    for rows in np.split(in_file_order, np.flatnonzero(np.diff(which[in_file_order])) + 1):
        _require_one_function(columns, rows, times[rows], np.atleast_2d(values)[-1, rows])
    return times[order], values[..., order], places[order] if key else None, key or "cdp"


def unit_of_coordinates(columns: Columns, traces: float, table: float | None) -> float:
    """In metres: the unit that the column x states, or else that of the `traces`, unless that is open to doubt.

    `table` is the unit of length in the table's velocities, if it has any.
    """
    if "x" not in columns.roles or "place" in columns.roles or {"inline", "crossline"} <= set(columns.roles):
        return 1.0
    if stated := stated_unit(columns, "x") or ("y" in columns.roles and stated_unit(columns, "y")):
        return stated
    if (traces != 1 and traces != table) or (traces != FOOT and table != FOOT and speaks_of_feet(columns)):
        flag = columns.flag(x="x:ft", y="y:ft")
        raise FileError(f"{columns.path} does not say what unit its coordinates have: pass {flag}, or the same with m")
    return traces


def stated_unit(columns: Columns, axis: str) -> float | None:
    """In metres, that of the column x or y, if the user or its name gives one."""
    return columns.given_size(axis) or next(filter(None, map(metres_in, columns.name(axis))), None)


def _may_be_one_function(first: NDArray, second: NDArray) -> bool:
    """Whether two unnamed columns both change from each row to the next, as a time and a depth beside it do."""
    return len(np.unique(first)) == len(first) > 1 and bool(np.ptp(second))


def _places(columns: Columns, metres: float) -> tuple[str, NDArray]:
    """The header words that locate the picks, and their values. A grid goes before a cdp, which repeats."""
    roles = columns.roles
    if "inline" in roles and "crossline" in roles:
        return "iline,xline", np.column_stack([columns["inline"], columns["crossline"]])
    if "place" in roles:
        name = " ".join(columns.name("place"))
        key = next((key for words, key in _PLACE_WORDS.items() if columns.says("place", words)), None)
        if key is None and columns.says("place", OTHER_PLACES):
            raise FileError(f"{columns.path} is located by {name!r}, which no header word matches: {_LOCATE}")
        if key is None and name:
            warn(f"{columns.names_at}: the column {name!r} is taken as the cdp; if it is not that, {_LOCATE}")
        places = columns["place"]
        columns.require(places % 1 == 0, "the cdp is not a whole number: write it without a thousands mark")
        return "ep" if columns.says("place", "point") else key or "cdp", places
    if "x" in roles:
        axes = [axis for axis in "xy" if axis in roles]
        places = np.column_stack([columns[axis] * (stated_unit(columns, axis) or metres) for axis in axes])
        return ",".join(axes), places if len(axes) > 1 else places[:, 0]
    for role, word in (("inline", "iline"), ("crossline", "xline")):
        if role in roles:
            return word, columns[role]
    return "", np.zeros(len(columns.table.rows))


def _require_no_other_location(columns: Columns, which: NDArray, times: NDArray) -> None:
    """Refuse a column that is not read, if it tells apart functions which have the same place."""
    order = np.argsort(which, kind="stable")
    same_place = np.diff(which[order]) == 0
    restarts = (np.diff(times[order]) <= 0) & same_place
    read = {index for role, index in columns.roles.items() if role in ("time", "velocity", "inner", "outer")}
    read |= {index for index in columns.roles.values() if "" in columns.cells(index)}  # given on first rows only
    for index in sorted(set(range(columns.width)) - read):
        cells = np.array(columns.cells(index))[order]
        changes = (cells[1:] != cells[:-1]) & same_place
        words = columns.words[index]
        is_location = any(re.fullmatch(f"{OTHER_PLACES}|y|north|northing", word) for word in words)
        name = " ".join(words) or index + 1
        if changes.any() and (is_location or (np.array_equal(changes, restarts) and not changes.all())):
            raise columns.table.fault(
                order[changes.argmax() + 1],
                f"there are several functions, told apart by the column {name!r}, which no header word "
                f"matches: {_LOCATE}",
            )
        if words[:1] == ["line"] and index not in columns.roles.values() and len(set(cells)) > 1:
            warn(
                f"{columns.path} has picks of {len(set(cells))} lines, which are taken as one: keep those of this line"
            )


def _one_astray(times: NDArray) -> bool:
    """Whether the times would increase if one were left out, where they first fail to."""
    at = int(np.argmax(np.diff(times) < 0))
    return any((np.diff(np.delete(times, index)) > 0).all() for index in (at, at + 1))


def _require_one_function(columns: Columns, rows: NDArray, times: NDArray, values: NDArray) -> None:
    """Refuse the rows of one place if their times start again, as those of a second function do.

    A pick that is only out of order is sorted in, with a warning.
    """
    steps, table = np.diff(times), columns.table
    after_a_gap = np.diff([table.lines[row] for row in rows]) > 1
    if (steps > 0).all() or (steps < 0).all():
        return
    backwards = steps < 0 if np.median(steps) > 0 or steps[0] > 0 else steps > 0
    slopes = np.sign(np.diff(values[np.argsort(times)]))
    zigzags = np.count_nonzero(np.diff(slopes[slopes != 0])) > 1
    new_block = (backwards & after_a_gap).any() and not after_a_gap.all()
    two_runs = np.count_nonzero(backwards) == 1 and not (backwards[0] or backwards[-1]) and not _one_astray(times)
    row = rows[np.argmax(backwards & after_a_gap if new_block else backwards) + 1]
    if new_block or zigzags or two_runs:
        raise table.fault(
            row, f"the times start again, as in a second function: sort them if they are one, or {_LOCATE}"
        )
    warn(f"{table.fault(row, 'this time is out of order')}; the picks are sorted, and taken as one function")
