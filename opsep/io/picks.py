"""Velocity functions and mutes, from text tables."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import FileError, InputError
from opsep.io.file import PathLike
from opsep.io.headers import Headers
from opsep.io.text import number, read_table

# Words by which a column's name gives its role.
_ROLES = {
    "place": r"cdp|cmp|fldr|ffid|shot|ep",
    "time": r"t|t0|time|times|twt|tnmo|z|depth",
    "velocity": r"v|vel|velocity|velocities|vrms|vnmo|vstack",
    "inner": r"inner|inside|min|near",
    "outer": r"outer|outside|max|far",
}
_PLACE_WORDS = {"fldr": "fldr", "ffid": "fldr", "shot": "fldr", "ep": "ep"}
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
        The value of the header word `key` at which each pick was made.
    key : str
    """

    times: NDArray
    values: NDArray
    places: NDArray | None = None
    key: str = "cdp"

    def at(self, times: ArrayLike, place: Headers | float | None = None) -> NDArray:
        """The values at `times`: linear between picks and between places, and constant beyond them.

        `place` is a value of `key`, or the headers of a gather. It is needed if there are several places.
        """
        places = np.zeros(len(self.times)) if self.places is None else self.places
        known = np.unique(places)
        if isinstance(place, Headers):
            place = float(np.median(place[self.key]))
        if place is None and len(known) > 1:
            raise InputError(f"these picks vary with {self.key}: say at which {self.key} they are wanted")
        position = np.interp(place or 0, known, np.arange(len(known)))

        def function(index: int) -> NDArray:
            mine = places == known[index]
            rows = [
                np.interp(np.asarray(times, float), self.times[mine], row[mine]) for row in np.atleast_2d(self.values)
            ]
            return np.array(rows if self.values.ndim > 1 else rows[0])

        before = function(int(position))
        return before + (position % 1) * (function(int(np.ceil(position))) - before)


def read_velocities(path: PathLike) -> Picks:
    """Read a text table with the columns ``time velocity`` or ``cdp time velocity``.

    Columns may come in any order if a line names them. Times are in seconds, or in milliseconds if the
    name says so or they pass 60; velocities are in m/s, or in km/s if under 20, or as the name says.

    Returns
    -------
    Picks
        In seconds and metres a second.
    """
    columns = _Columns(Path(path), [("time", "velocity"), ("place", "time", "velocity")])
    times, speeds = columns["time"], columns["velocity"]
    if columns.says("time", "z|depth"):
        raise FileError(f"{path} gives velocity against depth: it must be against two-way time")
    if columns.says("time", "ms|msec|milliseconds") or times.max() > _LONGEST_SECONDS:
        times = times / 1000
    # A value such as 1.500 is the same speed whether the point marks kilometres or thousands.
    speeds = np.where(speeds < 20, speeds * 1000, speeds) * (0.3048 if columns.says("velocity", "k?ft|feet") else 1)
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
    elif not columns.says("time", "z|depth"):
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
            roles = [role for word in words for role in forms[-1] if re.fullmatch(_ROLES[role], word)]
            if roles and named.setdefault(roles[0], index) != index:
                raise FileError(f"{path} has more than one {roles[0]} column: keep one")
        first = next(iter(self.rows.values()))
        self.width = max(len(first), len(self.words))
        filled = [index for index, cell in enumerate(first) if cell]
        form = next((form for form in forms if len(form) == len(filled)), ())
        by_number = dict(zip(form, filled, strict=False))
        if form and len(named) < len(form) and named.items() <= by_number.items() and not self._has_index():
            self.roles = by_number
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
        places = self["place"] if "place" in self.roles else np.zeros(len(times))
        self.require(places % 1 == 0, "the cdp is not a whole number: write it without a thousands mark")
        order = np.lexsort((times, places))
        repeated = (np.diff(places[order]) == 0) & (np.diff(times[order]) == 0)
        clash = np.zeros(len(times), bool)
        clash[order[1:]] = repeated & np.diff(np.atleast_2d(values)[:, order]).any(axis=0)
        self.require(~clash, "this time was picked before, with another value: keep one")
        if "place" not in self.roles:
            return Picks(times[order], values[..., order])
        key = next((key for word, key in _PLACE_WORDS.items() if self.says("place", word)), "cdp")
        return Picks(times[order], values[..., order], places[order], key)
