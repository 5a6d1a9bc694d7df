"""Functions of time that were picked along a line or over a survey, and their values in between."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.io.geometry import midpoints
from opsep.io.headers import Headers
from opsep.io.places import Places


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
    reading : str
        For picks from a table, a line that says how it was read: the functions, columns, units and ranges.
    """

    times: NDArray
    values: NDArray
    places: NDArray | None = None
    key: str = "cdp"
    reading: str = field(default="", kw_only=True, repr=False, metadata={"opsep": "description"})

    def at(self, times: ArrayLike, place: Headers | ArrayLike | None = None) -> NDArray:
        """The values at `times`: linear between picks and between places, and constant beyond them.

        `place` is a value of `key`, or the headers of a gather. It is needed if there are several places.
        """
        known, which = self._functions
        if len(known) > 1 and place is None:
            raise InputError(f"these picks vary with {self.key}: say at which {self.key} they are wanted")
        shares = self._between.shares(self._located(place)) if len(known) > 1 else np.ones(1)
        times, functions = np.asarray(times, float), np.atleast_2d(self.values)
        rows = np.zeros((len(functions), *times.shape))
        for i in np.flatnonzero(shares):
            own = which == i
            rows += shares[i] * np.array([np.interp(times, self.times[own], row[own]) for row in functions])
        return rows if self.values.ndim > 1 else rows[0]

    @cached_property
    def _functions(self) -> tuple[NDArray, NDArray]:
        """The different places, (function, word), and the function to which each pick belongs."""
        places = np.zeros((len(self.times), 1)) if self.places is None else self.places.reshape(len(self.times), -1)
        known, which = np.unique(places, axis=0, return_inverse=True)
        return known, which.ravel()

    @cached_property
    def _between(self) -> Places:
        return Places(self._functions[0])

    def _places_of(self, headers: Headers) -> NDArray | None:
        """(trace, word): where these traces lie, by the picks' key; or None if their file does not say."""
        words = self.key.split(",")
        if words[0] == "x":
            return None if (found := midpoints(headers)) is None else found[:, : len(words)]
        return np.column_stack([headers[word] for word in words]) if headers.is_set(*words) else None

    def _located(self, place: Headers | ArrayLike | None) -> NDArray:
        known = self._functions[0]
        if not isinstance(place, Headers):
            return np.reshape(np.asarray(place, float), known.shape[1])
        if (values := self._places_of(place)) is not None:
            return np.median(values, axis=0)
        if abs(known).max(axis=1).min() > np.ptp(known, axis=0).max() / len(known) / 2:
            raise InputError(f"the picks go by {self.key}, which is zero in the traces: say where it is with --word")
        return np.zeros(known.shape[1])  # a function lies at or near zero, so that may be the one that was meant
