"""Velocity functions and mutes, from text tables."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import FileError, InputError
from opsep.io.file import PathLike
from opsep.io.headers import Headers
from opsep.io.layout import FOOT
from opsep.io.text import number, read_table

# Words by which a column's name gives its role.
_ROLES = {
    "place": r"(cdp|cmp|fldr|ffid|shot|shotpoint|sp|ep)(no|nr|num|number)?",
    "inline": r"inline|iline|il|inl",
    "crossline": r"crossline|xline|xl|crl",
    "x": r"x|cdpx|cmpx|east|easting",
    "y": r"y|cdpy|cmpy|north|northing",
    "time": r"t|t0|time|times|twt|twtt|owt|tnmo|z|depth|tvd|tvdss|md",
    "velocity": r"v|vel|velocity|velocities|vrms|vnmo|vstack|vstk|vint|vinterval|vavg|vave|slowness",
    "inner": r"inner|inside|min|near",
    "outer": r"outer|outside|max|far",
}
_PLACE_WORDS = {r"(fldr|ffid|shot)(no|nr|num|number)?": "fldr", r"(ep|sp|shotpoint)(no|nr|num|number)?": "ep"}
_OTHER_PLACES = "line|station|stn|trace|tracl|channel|receiver|well|distance|km|lat|latitude|lon|longitude"
_PAIRS = {"iline,xline": ("inline", "crossline"), "x,y": ("x", "y")}
_LOCATE = "locate the picks by cdp, shot, sp, inline and xline, or x and y; or give each function its own file"
_DEPTHS = "z|depth|tvd|tvdss|md"
_UNITS = {"m/s": 1.0, "ft/s": FOOT}
_LONGEST_SECONDS = 60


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
        A word, ``"iline,xline"``, or ``"x,y"`` for the midpoint in metres.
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

    def _located(self, place: Headers | ArrayLike | None, known: NDArray) -> NDArray:
        if not isinstance(place, Headers):
            return np.reshape(np.asarray(place, float), known.shape[1])
        if self.key == "x,y":
            values = (place.sources + place.receivers) / 2
        else:
            values = np.column_stack([place[word] for word in self.key.split(",")])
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


def read_velocities(path: PathLike, *, unit: str | None = "m/s") -> Picks:
    """Read a text table with the columns ``time velocity`` or ``cdp time velocity``.

    Columns may come in any order if a line names them. Times are in seconds, or in milliseconds if the
    name says so or they pass 60; velocities are in m/s, or in km/s if under 20, or as the name says.
    Seismic Unix's ``tnmo=`` and ``vnmo=`` are read too.

    Parameters
    ----------
    path : path
    unit : {"m/s", "ft/s", None}
        Of velocities whose column states none. With None, such a table is refused.

    Returns
    -------
    Picks
        In seconds and metres a second.
    """
    columns = _Columns(Path(path), [("time", "velocity"), ("place", "time", "velocity")])
    times, speeds = columns["time"], columns["velocity"]
    if columns.says("time", f"{_DEPTHS}|k?m|k?ft"):
        raise FileError(f"{path} gives velocity against depth: it must be against two-way time")
    if columns.says("velocity", "vint|vinterval|int|interval|vavg|vave|avg|average|instantaneous|slowness"):
        raise FileError(f"{path} does not give stacking velocities: convert them to RMS velocities (suintvel does)")
    if not columns.says("time", _ROLES["time"]) and times.min() > 300 and speeds.max() < 20:
        raise FileError(f"{path} may give velocity before time: name its columns on a line above, as 'velocity time'")
    if columns.says("time", "us|microseconds"):
        times = times / 1e6
    elif columns.says("time", "ms|msec|milliseconds") or times.max() > _LONGEST_SECONDS:
        times = times / 1000
    times = times * (2 if columns.says("time", "owt|one|oneway") else 1)
    if columns.says("velocity", "k?ft|feet|k?fps|ftps|fts|f"):
        unit = "ft/s"
    elif columns.says("velocity", "k?m|k?mps|metres|meters"):
        unit = "m/s"
    if unit not in _UNITS:
        raise FileError(
            f"{path} does not say if its velocities are in m/s or ft/s: "
            "name the column 'velocity (ft/s)', or pass --velocity-unit"
        )
    # A value such as 1.500 is the same speed whether the point marks kilometres or thousands.
    speeds = np.where(speeds < 20, speeds * 1000, speeds) * _UNITS[unit]
    columns.require((speeds >= 20) & (speeds <= 20000), "the velocity must be from 20 to 20,000 m/s")
    return columns.picks(times, speeds)


def read_mutes(path: PathLike) -> Picks:
    """Read a text table with the columns ``time outer``, ``time inner outer`` or ``cdp time inner outer``.

    Columns may come in any order if a line names them. Times are in seconds unless the name says ms;
    a column named depth is taken as it is. Angles are in degrees.

    Returns
    -------
    Picks
        Whose values are the inner and the outer angle.
    """
    forms = [("time", "outer"), ("time", "inner", "outer"), ("place", "time", "inner", "outer")]
    columns = _Columns(Path(path), forms)
    times, outer = columns["time"], columns["outer"]
    inner = columns["inner"] if "inner" in columns.roles else np.zeros_like(outer)
    if columns.says("time", "ms|msec|milliseconds"):
        times = times / 1000
    elif not columns.says("time", _DEPTHS):
        columns.require(times <= _LONGEST_SECONDS, "the time is not in seconds: name its column 'time (ms)' or 'depth'")
    columns.require((inner >= 0) & (inner <= outer) & (outer <= 90), "angles must have 0 ≤ inner ≤ outer ≤ 90")
    return columns.picks(times, np.stack([inner, outer]))


class _Columns:
    """A table's columns by role: from their names if those are known, otherwise from their number."""

    def __init__(self, path: Path, forms: list[tuple[str, ...]]) -> None:
        table = read_table(path)
        self.path, self.rows = path, table.rows
        self.words = [re.findall(r"[a-z]+0?", name) for name in table.names]
        named: dict[str, int] = {}
        for index, words in enumerate(self.words):
            known = ("x", "y", "inline", "crossline", *forms[-1])
            roles = [role for word in words for role in known if re.fullmatch(_ROLES[role], word)]
            roles = [role for role in roles if role != "place"] or roles  # as in: cdp x
            roles = ["velocity"] if "velocity" in roles else roles
            if roles and named.setdefault(roles[0], index) != index:
                raise FileError(f"{path} has more than one {roles[0]} column: keep one")
        first = next(iter(self.rows.values()))
        self.width = max(len(first), len(self.words))
        filled = [index for index, cell in enumerate(first) if cell]
        form = next((form for form in forms if len(form) == len(filled)), ())
        by_number = dict(zip(form, filled, strict=False))
        if form and len(named) < len(form) and named.items() <= by_number.items() and not self._has_index():
            self.roles = by_number
            if "place" in by_number and "place" not in named and self.says("place", _OTHER_PLACES):
                raise FileError(
                    f"{path} is located by {' '.join(self.words[by_number['place']])!r}, which no header word matches: "
                    f"{_LOCATE}"
                )
        elif set(forms[0]) <= set(named):
            self.roles = named
        else:
            wanted = " or ".join(f"'{' '.join(form).replace('place', 'cdp')}'" for form in forms)
            raise FileError(
                f"{path}, line {next(iter(self.rows))}: cannot tell what its {len(filled)} column(s) are; "
                f"give {wanted}, or name them so on a line above"
            )
        self.require(
            np.array([len(cells) <= self.width for cells in self.rows.values()]),
            f"there are more than {self.width} cells: check the separators and decimal commas",
        )

    def _has_index(self) -> bool:
        """Whether the first column only numbers the rows, as data frames and spreadsheets write it."""
        return bool(self.words) and set(self.words[0]) <= {"index", "id", "row", "no", "unnamed"}

    def __getitem__(self, role: str) -> NDArray:
        index = self.roles[role]
        values = [number(cells[index]) if index < len(cells) else None for cells in self.rows.values()]
        self.require(np.array([value is not None for value in values]), f"the {role} is not a number: mend or drop it")
        return np.array(values, float)

    def says(self, role: str, pattern: str) -> bool:
        """Whether the name of a column has a word that matches `pattern`."""
        return bool(self.words) and any(re.fullmatch(pattern, word) for word in self.words[self.roles[role]])

    def require(self, good: NDArray, fault: str) -> None:
        """Refuse the first row that is not `good`."""
        if not good.all():
            line = list(self.rows)[int(good.argmin())]
            raise FileError(f"{self.path}, line {line} ({' | '.join(self.rows[line])[:60]}): {fault}")

    def picks(self, times: NDArray, values: NDArray) -> Picks:
        key, places = self._places()
        grid = places.reshape(len(times), -1)
        self._require_one_function_a_place(grid, times)
        order = np.lexsort((times, *grid.T[::-1]))
        repeated = ~np.diff(grid[order], axis=0).any(axis=1) & (np.diff(times[order]) == 0)
        clash = np.zeros(len(times), bool)
        clash[order[1:]] = repeated & np.diff(np.atleast_2d(values)[:, order]).any(axis=0)
        self.require(~clash, "this time was picked before, with another value: keep one")
        return Picks(times[order], values[..., order], *([places[order], key] if key else []))  # type: ignore[arg-type]

    def _places(self) -> tuple[str, NDArray]:
        """The header words that locate the picks, and their values. A grid goes before a cdp, which repeats."""
        grid, coordinates = (set(roles) <= self.roles.keys() for roles in _PAIRS.values())
        if "place" in self.roles and not grid:
            places = self["place"]
            self.require(places % 1 == 0, "the cdp is not a whole number: write it without a thousands mark")
            return next((key for word, key in _PLACE_WORDS.items() if self.says("place", word)), "cdp"), places
        if grid or coordinates:
            key = "iline,xline" if grid else "x,y"
            unit = FOOT if not grid and self.says("x", "ft|feet") else 1
            return key, unit * np.column_stack([self[role] for role in _PAIRS[key]])
        for role, word in (("inline", "iline"), ("crossline", "xline")):
            if role in self.roles:
                return word, self[role]
        return "", np.zeros(len(self.rows))

    def _require_one_function_a_place(self, places: NDArray, times: NDArray) -> None:
        """Refuse a column that is not read, if time starts again just where it changes: it is a location."""
        again = (np.diff(times) <= 0) & ~np.diff(places, axis=0).any(axis=1)
        read = {index for role, index in self.roles.items() if role in ("time", "velocity", "inner", "outer")}
        for index in sorted(set(range(self.width)) - read):
            cells = np.array([row[index] if index < len(row) else "" for row in self.rows.values()])
            changes = (cells[1:] != cells[:-1]) & ~np.diff(places, axis=0).any(axis=1)
            if changes.any() and np.array_equal(changes, again) and not changes.all():
                name = " ".join(self.words[index]) if index < len(self.words) else index + 1
                raise FileError(
                    f"{self.path} has several functions, told apart by its column {name!r}, which no header word "
                    f"matches: {_LOCATE}"
                )
