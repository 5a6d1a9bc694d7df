"""What a method estimated and solved on its way, each with the sampling and scale that it is in."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.gathers.sampling import resample
from opsep.inversion.problems.tables import as_html, as_text


def plain_name(key: str) -> str:
    """The documented name in a key, without the place in brackets and the number of a repeat."""
    return re.sub(r"( \(.*\))?( #\d+)?$", "", key)


def keys_named(name: str, keys: Iterable[str]) -> list[str]:
    """The keys that have this documented name."""
    return [key for key in keys if plain_name(key) == name]


@dataclass(frozen=True, eq=False, kw_only=True)
class Piece:
    """One thing that a method estimated or solved, and how it relates to the data that the method was given.

    Attributes
    ----------
    value : ndarray, FilterBank, MatchingFilters, Problem or the like
    meaning : str
    step : float
        Its sample interval, in the data's samples.
    unit : float
        The amplitude of the data that its 1 stands for.
    gain : ndarray or float
        By how much each trace was multiplied besides.
    region : (slice, slice) or None
        The shots and traces that it covers, if not all.
    is_traces : bool
        Whether it is an array of amplitudes along time, which `restored` can convert.
    rows : (str, ndarray) or None
        What its rows stand for, if not the data's traces: a label and a value for each.
    interpolation : LinearOperator or None
        Takes it to the data's sampling, if the method worked on the output of a `Decimation`.
    """

    value: Any = field(repr=False)
    meaning: str
    step: float = 1.0
    unit: float = 1.0
    gain: NDArray | float = field(default=1.0, repr=False)
    region: tuple[slice, slice] | None = None
    is_traces: bool = False
    rows: tuple[str, NDArray] | None = field(default=None, repr=False)
    interpolation: Any = field(default=None, repr=False)

    def restored(self) -> NDArray:
        """The traces at the data's sampling and in their unit. A lone gather is (trace, time)."""
        if not self.is_traces:
            raise InputError(f"this piece ({self.meaning}) is not traces: use its `step` and `unit` to read it")
        traces = self.value / self.gain
        if self.interpolation is None:
            traces = resample(traces, round(self.step * traces.shape[-1])) * self.unit
        else:
            traces = (self.interpolation @ traces) * self.unit
        return traces[0] if traces.ndim == 3 and len(traces) == 1 else traces


class Pieces(Mapping[str, Any]):
    """The values that a method kept, by name, in the order found. Print it for a table of them.

    The key of a piece that comes again is numbered, as in ``"gain #2"``, and one that is for a part of the data says
    which in brackets. The plain name always works, and gives the first.
    """

    def __init__(self, pieces: Mapping[str, Piece] | None = None) -> None:
        self._pieces = dict(pieces or {})

    @property
    def names(self) -> tuple[str, ...]:
        """The plain names, each once."""
        return tuple(dict.fromkeys(map(plain_name, self._pieces)))

    def every(self, name: str) -> list[Piece]:
        """All the pieces of this plain name, in order: one for each pass and each part of the data."""
        return [self._pieces[key] for key in keys_named(name, self._pieces)]

    def about(self, name: str) -> Piece:
        """The `Piece` of this name: its meaning, sampling and scale."""
        found = [self._pieces[name]] if name in self._pieces else self.every(name)
        if not found:
            remedy = f"the pieces are {', '.join(map(repr, self.names))}" if self else "call the method with keep=True"
            raise KeyError(f"there is no piece {name!r}: {remedy}")
        return found[0]

    def __getitem__(self, name: str) -> Any:
        return self.about(name).value

    def __iter__(self) -> Iterator[str]:
        return iter(self._pieces)

    def __len__(self) -> int:
        return len(self._pieces)

    def _table(self) -> list[tuple[str, ...]]:
        table: list[tuple[str, ...]] = [("piece", "is", "step (samples)", "unit", "meaning")]
        for name, piece in self._pieces.items():
            kind = f"array {piece.value.shape}" if isinstance(piece.value, np.ndarray) else type(piece.value).__name__
            table.append((name, kind, f"{piece.step:.3g}", f"{piece.unit:.3g}", piece.meaning))
        return table

    def __repr__(self) -> str:
        return as_text(self._table()) if self else "<no pieces: call the method with keep=True>"

    def _repr_html_(self) -> str:
        return as_html(self._table())
