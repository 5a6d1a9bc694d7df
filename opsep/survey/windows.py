"""How a line is cut into tasks: which gathers each reads, which it writes, and with what weight."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError, InputError
from opsep.filters.tapers import overlapping
from opsep.survey.gathers import Gathers

_JUMP = 8  # usual steps from gather to gather: a longer one is a change of line


@dataclass(frozen=True)
class Span:
    """The gathers of one task. Those it writes are among those it reads."""

    reads: NDArray
    writes: range
    weights: NDArray  # one for each gather written


def _whole(value: object, least: int, name: str) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of gathers, {least} or more, not {value!r}")


@dataclass(frozen=True)
class Macrogathers:
    """Process adjacent gathers together as (gather, trace, time), and blend where they overlap.

    None spans a change of line or cable.

    Attributes
    ----------
    size : int
        The most gathers at once. Macrogathers shrink a little so that equal ones cover the line.
    overlap : int
        The fewest gathers that neighbours share. Across them one result fades into the next.
    """

    size: int = 16
    overlap: int = 5

    def __post_init__(self) -> None:
        _whole(self.size, 1, "the size of a macrogather")
        _whole(self.overlap, 0, "the overlap")
        if self.overlap >= self.size:
            raise InputError(f"an overlap of {self.overlap} needs macrogathers of more than {self.size} gathers")

    def _spans(self, gathers: Gathers) -> Iterator[Span]:
        for first, stop in pairwise([0, *_breaks(gathers), len(gathers)]):
            for window, weights in overlapping(stop - first, self.size, self.overlap):
                writes = range(first + window.start, first + window.stop)
                yield Span(np.array(writes), writes, weights)


def _breaks(gathers: Gathers) -> list[int]:
    """The gathers that begin another line or cable, as far as the coordinates tell."""
    try:
        first, last = gathers.live_headers(), gathers.file.headers(gathers.ends()[1])
        sources, receivers = first.sources, first.receivers
        shots = np.array_equal(sources[last.is_live], last.sources[last.is_live])
    except GeometryError:
        return []
    if len(gathers) < 3 or not sources.any():
        return []
    steps = np.hypot(*np.diff(sources if shots else (sources + receivers) / 2, axis=0).T)
    if not steps.any():
        return []
    broken = steps > _JUMP * np.quantile(steps[steps > 0], 0.5, method="lower")
    if shots:  # a gather from the same source is another cable
        broken |= (steps == 0) & np.diff(receivers, axis=0).any(axis=1)
    return (np.flatnonzero(broken) + 1).tolist()


@dataclass(frozen=True)
class Halo:
    """Process a few gathers at a time, as (trace, time), with their neighbours there to be read.

    Each gather is written once, so nothing is blended.

    Attributes
    ----------
    size : int
        Gathers that one call answers for.
    gathers : int
        Also read this many gathers before and after them.
    distance : float
        Also read every gather whose source lies within this many metres of one of theirs.
    """

    size: int = 1
    gathers: int = 0
    distance: float = 0.0
    _on_demand: ClassVar[bool] = False  # whether a batch's traces stay in their file until they are indexed

    def __post_init__(self) -> None:
        _whole(self.size, 1, "the size")
        _whole(self.gathers, 0, "the halo")
        if not 0 <= self.distance < math.inf:
            raise InputError(f"the distance must be a finite number of metres, 0 or more, not {self.distance}")

    def _spans(self, gathers: Gathers) -> Iterator[Span]:
        total = len(gathers)
        if self.distance:
            from scipy.spatial import KDTree  # slow to import, and seldom needed

            tree = KDTree(gathers.live_headers().sources)
            if total > 1 and not np.ptp(tree.data, axis=0).any():
                raise GeometryError(
                    f"every gather of {gathers.file.path.name} has the same source position, "
                    "so its neighbours cannot be found: fill in sx and sy"
                )
        for start in range(0, total, self.size):
            stop = min(start + self.size, total)
            reads = np.arange(max(start - self.gathers, 0), min(stop + self.gathers, total))
            if self.distance:
                near = tree.query_ball_point(tree.data[start:stop], self.distance * (1 + 1e-9))
                reads = np.union1d(reads, np.concatenate(list(near)))
            yield Span(reads, range(start, stop), np.ones(stop - start))


class Blend:
    """Weighted means of the results for gathers that are not finished yet."""

    def __init__(self) -> None:
        self._means: dict[int, tuple[NDArray, float]] = {}

    def add(self, gather: int, samples: NDArray, weight: float) -> None:
        # A running mean leaves samples on which all results agree, such as mutes, exactly as they are.
        if gather in self._means:
            mean, total = self._means[gather]
            samples, weight = mean + (samples - mean) * (weight / (total + weight)), total + weight
        self._means[gather] = samples, weight

    def pop(self, gather: int) -> NDArray | None:
        return self._means.pop(gather, (None, 0.0))[0]
