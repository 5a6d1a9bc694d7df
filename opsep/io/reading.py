"""The line that tells the user how a table of picks was read."""

from collections.abc import Mapping
from math import isclose

import numpy as np
from numpy.typing import NDArray

from opsep.io.columns import Columns
from opsep.io.picked_functions import Picks
from opsep.io.units import FOOT

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
LENGTH_UNITS = {"m": 1.0, "km": 1000.0, "ft": FOOT, "kft": 1000 * FOOT}
_WORDS = {"fldr": "shot", "ep": "shotpoint", "iline": "inline", "xline": "crossline"}


def unit_name(size: float, units: Mapping[str, float]) -> str:
    """The name among `units` of one that has this `size`."""
    return next((name for name, own in units.items() if isclose(own, size)), f"{size:g} {next(iter(units))}")


def span(values: NDArray, thousands: str = "") -> str:
    """Such as "100 to 300"."""
    low, high = (f"{float(f'{value:.9g}'):{thousands}.10g}" for value in (np.min(values), np.max(values)))
    return low if low == high else f"{low} to {high}"


def describe_reading(columns: Columns, picks: Picks, noun: str, meanings: Mapping[str, str], ranges: str) -> str:
    """`meanings` are the quantities with their units, by role, and `ranges` those of the picks in words."""
    table, known, words = columns.table, picks._functions[0], [_WORDS.get(word, word) for word in picks.key.split(",")]
    what = f"{len(known):,} {noun}{'s' * (len(known) > 1)}"
    where = ", ".join(
        f"{word} {span(own)}{' m' * (word in ('x', 'y'))}" for word, own in zip(words, known.T, strict=True)
    )
    where = "for the whole file" if picks.places is None else f"at {where}"
    rows = f"{len(table.rows):,} pick{'s' * (len(table.rows) > 1)} on line{'s' * bool(np.ptp(table.lines))}"
    locating = {"place": words[0]} if words[0] in ("cdp", "shot", "shotpoint") else {word: word for word in words}
    read = {index: text for role, index in columns.roles.items() if (text := (locating | dict(meanings)).get(role))}
    if table.kind:
        how = f"{table.kind} of {', '.join(read[index] for index in sorted(read))}"
    else:
        how = "column " + ", ".join(f"{index + 1} is {read.get(index, 'skipped')}" for index in range(columns.width))
        if heads := [read[index] for index in read if index >= columns.width]:
            how += f", and each block is headed by its {' and '.join(heads)}"
    return f"{columns.path.name}: {what} {where}, from {rows} {span(np.array(table.lines))}; {how}; {ranges}"
