"""Velocity functions and mutes, from text tables."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import FileError, InputError
from opsep.errors.warning import warn
from opsep.io.columns import DEPTHS, Columns
from opsep.io.file import PathLike
from opsep.io.functions import by_place_and_time
from opsep.io.headers import Headers
from opsep.io.layout import FOOT
from opsep.io.quantities import metres_of_speeds, require_stacking_velocities, seconds_of_times, two_way_factor

_UNITS = {"m/s": 1.0, "ft/s": FOOT}
_LONGEST_SECONDS = 60  # of a record: later times are milliseconds
_SLOWEST, _FASTEST = 20, 20000  # m/s. A velocity under the first is in km/s


@dataclass(frozen=True, eq=False)
class Picks:
    """Functions of time, picked once for a line or at several places along it.

    Attributes
    ----------
    times : ndarray
        Of each pick, in seconds.
    values : ndarray
        One for each pick; for mutes, (2, pick).
    places : ndarray or None
        The value of the header word `key` at which each pick was made; (pick, 2) for two words.
    key : str
        A word, ``"iline,xline"``, or ``"x,y"`` or ``"x"`` for the midpoint in metres.
    """

    times: NDArray
    values: NDArray
    places: NDArray | None = None
    key: str = "cdp"

    def at(self, times: ArrayLike, place: Headers | ArrayLike | None = None) -> NDArray:
        """The values at `times`: linear between picks and between places, and constant beyond them.

        `place` is a value of `key`, or the headers of a gather. It is needed if there are several places.
        """
        places = np.zeros((len(self.times), 1)) if self.places is None else self.places.reshape(len(self.times), -1)
        known, which = np.unique(places, axis=0, return_inverse=True)
        if len(known) > 1 and place is None:
            raise InputError(f"these picks vary with {self.key}: say at which {self.key} they are wanted")
        shares = _shares(known, self._located(place, known)) if len(known) > 1 else np.ones(1)
        times, functions = np.asarray(times, float), np.atleast_2d(self.values)
        rows = np.zeros((len(functions), *times.shape))
        for i in np.flatnonzero(shares):
            own = which.ravel() == i
            rows += shares[i] * np.array([np.interp(times, self.times[own], row[own]) for row in functions])
        return rows if self.values.ndim > 1 else rows[0]

    def _places_of(self, headers: Headers) -> NDArray:
        """(trace, word): where these traces lie, by the picks' key."""
        words = self.key.split(",")
        if words[0] == "x":
            return ((headers.sources + headers.receivers) / 2)[:, : len(words)]
        return np.column_stack([headers[word] for word in words])

    def _located(self, place: Headers | ArrayLike | None, known: NDArray) -> NDArray:
        if not isinstance(place, Headers):
            return np.reshape(np.asarray(place, float), known.shape[1])
        values = self._places_of(place)
        if not values.any() and abs(known).max(axis=1).min() > np.ptp(known, axis=0).max() / len(known) / 2:
            raise InputError(f"the picks go by {self.key}, which is zero in the traces: say where it is with --word")
        return np.median(values, axis=0)


def _shares(known: NDArray, point: NDArray) -> NDArray:
    """The weight of each `known` place at a point: linear along a line or within a triangle, and else the nearest."""
    centred, own = known - known.mean(axis=0), np.eye(len(known))
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    if len(sizes) == 1 or sizes[1] < 0.02 * sizes[0]:
        order = np.argsort(along := centred @ axes[0])
        position = np.interp((point - known.mean(axis=0)) @ axes[0], along[order], np.arange(len(known)))
        return np.maximum(1 - abs(np.argsort(order) - position), 0)
    from scipy.interpolate import LinearNDInterpolator  # slow to import, and seldom needed

    shares = LinearNDInterpolator(centred, own)(point - known.mean(axis=0))[0]
    return own[np.hypot(*(known - point).T).argmin()] if np.isnan(shares).any() else shares


def read_velocities(path: PathLike, *, unit: str | None = "m/s", record: tuple[float, float] | None = None) -> Picks:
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

    Returns
    -------
    Picks
        In seconds and metres a second.
    """
    columns = Columns(Path(path), [("time", "velocity"), ("place", "time", "velocity")])
    times, speeds = columns["time"], columns["velocity"]
    require_stacking_velocities(columns)
    # The first column has the size of velocities in m/s, and the second that of times in seconds or milliseconds.
    looks_swapped = (times.min() > 300 and speeds.max() < _SLOWEST) or speeds.min() < 1000 <= times.min()
    if "time" not in columns.named and looks_swapped:
        raise FileError(f"{path} may give velocity before time: name its columns on a line above, as 'velocity time'")
    seconds = stated = seconds_of_times(columns)
    if stated in (None, 1) and times.max() > _LONGEST_SECONDS:
        seconds = 1e-3
        if stated:
            warn(f"{path} gives its times in seconds, but they run to {times.max():g}: they are taken as milliseconds")
    times = _two_way_seconds(columns, seconds)
    metres = metres_of_speeds(columns) or _UNITS.get(unit or "")
    if metres is None:
        raise FileError(
            f"{path} does not say if its velocities are in m/s or ft/s: "
            "name the column 'velocity (ft/s)', or pass --velocity-unit"
        )
    # A value such as 1.500 is the same speed whether the point marks kilometres or thousands.
    speeds = np.where(speeds < _SLOWEST, speeds * 1000, speeds) * metres
    columns.require((speeds >= _SLOWEST) & (speeds <= _FASTEST), "the velocity must be from 20 to 20,000 m/s")
    picks = Picks(*by_place_and_time(columns, times, speeds))
    _check_against(record, picks, path, unit_known=seconds is not None)
    return picks


def read_mutes(path: PathLike, *, record: tuple[float, float] | None = None) -> Picks:
    """Read a text table with the columns ``time outer``, ``time inner outer`` or ``cdp time inner outer``.

    Columns may come in any order if a line names them. Times are in seconds unless a name or a title says otherwise;
    a column named depth is taken as it is. Angles are in degrees, unless they say radians. `record` is as for
    `read_velocities`.

    Returns
    -------
    Picks
        Whose values are the inner and the outer angle.
    """
    forms = [("time", "outer"), ("time", "inner", "outer"), ("place", "time", "inner", "outer")]
    columns = Columns(Path(path), forms)
    times, outer = columns["time"], columns["outer"]
    angles = np.stack([columns["inner"] if "inner" in columns.roles else np.zeros_like(outer), outer])
    in_depth, seconds = columns.says("time", DEPTHS), None
    if not in_depth:
        seconds = seconds_of_times(columns)
        times = _two_way_seconds(columns, seconds)
        columns.require(times <= _LONGEST_SECONDS, "the time is not in seconds: name its column 'time (ms)' or 'depth'")
    if columns.says("outer", "rad|radians?") or columns.noted(r"\bradians\b|[(\[]rad[)\]]"):
        angles = np.degrees(angles)
    good = (angles[0] >= 0) & (angles[0] <= angles[1]) & (angles[1] <= 90)
    columns.require(good, "angles must have 0 ≤ inner ≤ outer ≤ 90")
    picks = Picks(*by_place_and_time(columns, times, angles))
    _check_against(record, picks, path, unit_known=in_depth or seconds is not None)
    return picks


def _two_way_seconds(columns: Columns, seconds: float | None) -> NDArray:
    """The times, if their unit is so many `seconds`."""
    times, cells = columns["time"], columns.cells(columns.roles["time"])
    marked = np.array([bool(re.search(r"[.,]", cell)) for cell in cells])
    thousands = np.array([bool(re.fullmatch(r"1?[0-9][.,][0-9]{3}", cell)) for cell in cells]) & (times >= 1)
    if seconds not in (None, 1) and np.array_equal(marked, thousands):
        columns.require(~marked, "the mark in this time may set off thousands: drop it, or add a zero if it is decimal")
    return two_way_factor(columns) * times / round(1 / (seconds or 1))


def _check_against(record: tuple[float, float] | None, picks: Picks, path: PathLike, unit_known: bool) -> None:
    """Picks that miss the record give it one value throughout, which is seldom what was meant."""
    if record is None or not np.ptp(picks.times) or not np.ptp(picks.values, axis=-1).any():
        return
    (start, end), first, last = record, picks.times.min(), picks.times.max()
    spans = f"its picks run from {first:g} to {last:g} s, and the traces from {start:g} to {end:g} s"
    none_within = not ((picks.times > 0) & (picks.times <= end)).any()
    # In milliseconds they would cover a tenth of the record or more.
    if none_within and not unit_known and last / 1000 > end / 10:
        raise FileError(f"{path} may be in milliseconds, as {spans}: name the column 'time (ms)' or 'time (s)'")
    if first > end or last < max(start, end / 100):
        warn(f"{path} does not cover the record, as {spans}: check the unit of its times")
