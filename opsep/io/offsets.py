"""The offset word, compared with the distance that the coordinates give. Every command takes its offsets from here."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from opsep.io.words import scaled

if TYPE_CHECKING:
    from opsep.io.headers import Headers

_FARTHEST = 1e5  # metres: a source and a receiver that seem farther apart are a map position and an empty word


@dataclass(frozen=True, eq=False)
class OffsetComparison:
    """Each trace's distance from source to receiver by both accounts, in metres and without a sign."""

    headers: "Headers"
    word: NDArray
    distance: NDArray
    """By the coordinates. It is zero where they give none."""
    agree: NDArray
    """Where the two differ by no more than the rounding of the stored numbers."""
    finer: NDArray
    """Where the coordinates are stored more finely than the word."""

    @property
    def best(self) -> NDArray:
        """The distance where the word is only a rounded form of it, and elsewhere the word."""
        return np.where(self.agree & self.finer & (self.distance > 0), self.distance, self.word)

    @property
    def ratio(self) -> float:
        """The greatest distance over the greatest word, which shows a wrong unit or scalar."""
        return float(self.distance.max() / self.word.max())

    def conflict(self) -> str | None:
        """A warning about the live trace on which the two disagree most, or None if they all agree."""
        headers = self.headers
        differ = ~self.agree & (self.distance > 0) & ((headers["gx"] != 0) | (headers["gy"] != 0))
        if not (self.word.any() and differ.any() and (differ := differ & headers.is_live).any()):
            return None
        worst = np.argmax(abs(self.distance - self.word) * differ)
        return (
            f"the offset word and the coordinates disagree: trace {headers.rows[worst] + 1:,} has an offset of "
            f"{self.word[worst]:.6g} m, and its source and receiver are {self.distance[worst]:.6g} m apart. "
            "Offsets are taken from the word: to trust the coordinates, pass --word offset=none"
        )


def compare_offsets(headers: "Headers") -> OffsetComparison:
    """Compare the offset words of these traces with their coordinates."""
    unit, stored = headers._layout.length_unit, headers["offset"]
    distance = np.where(headers._are_angles() | lacks_an_end(headers), 0, _distances(headers))
    # A whole number may have been rounded or cut short, so it is good to one step. A float is taken as exact.
    word_step = unit * (stored.dtype.kind != "f")
    coordinate_step = unit * scaled(np.ones(len(headers)), headers["scalco"])
    word = unit * np.abs(stored)
    agree = abs(distance - word) <= unit + np.sqrt(2) * coordinate_step
    finer = (coordinate_step < word_step) | (headers["gx"].dtype.kind == "f" and word_step > 0)
    return OffsetComparison(headers, word, distance, agree, finer)


def lacks_an_end(headers: "Headers") -> NDArray:
    """Where only the source or only the receiver has coordinates, as far as their distance shows."""
    sx, sy, gx, gy = (headers[name] == 0 for name in ("sx", "sy", "gx", "gy"))
    return ((sx & sy) | (gx & gy)) & (_distances(headers) > _FARTHEST)


def _distances(headers: "Headers") -> NDArray:
    steps = [scaled(headers["g" + axis] - headers["s" + axis], headers["scalco"]) for axis in "xy"]
    return headers._layout.length_unit * np.hypot(*steps)
