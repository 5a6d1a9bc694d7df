"""Tasks for SRME: runs of shots, with the shots that lie along their spreads."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from opsep.errors import GeometryError
from opsep.gathers import edit_traces
from opsep.geometry import Stations, lines_of, locate
from opsep.geometry.stations import BLOCK
from opsep.io import Headers, TraceFile
from opsep.io.geometry import positions
from opsep.methods.surface import bounce_memory
from opsep.resources.scratch import Scratch
from opsep.survey.batch import Batch
from opsep.survey.gathers import Gathers
from opsep.survey.windows import Halo, Span

_FEATHER = 0.3  # radians by which a cable may swing on one line
_FIXED = 7e8  # bytes, of the program, the subtraction's blocks, and stores that have not yet gone to a scratch file
_WRITTEN = 2**27  # samples that a task writes at most by default. The more, the less often a shot is prepared
_HEADER = 700  # bytes of headers and geometry for each trace that is read
# Copies in memory: of the complete gathers of a block while it is predicted, and of a task's own traces
# while its blocks are at work and once they are done.
_OF_GATHERS, _OF_WRITTEN = 6, (1, 5)
_SAMPLED_SHOTS = 200  # in a row, from which the spread is measured


def shot_key(file: TraceFile, shot_spacing: float | None) -> str:
    """The header word that numbers the shots or, failing one, their coordinates."""
    headers = file.headers(slice(16384)).live_or_all()
    if shot_spacing is not None:
        return "ep" if np.ptp(headers["ep"]) and not np.ptp(headers["fldr"]) else "fldr"
    sources, _ = _positions(headers)
    shots = len(np.unique(sources, axis=0))
    for key in ("fldr", "ep"):
        if len(np.unique(headers[key])) == len(np.unique(np.c_[headers[key], sources], axis=0)) == shots:
            return key
    return "sy,sx"


def _positions(headers: Headers, shot_spacing: float | None = None, key: str = "fldr") -> tuple[NDArray, NDArray]:
    """As `positions`, with the remedies that only SRME's command has."""
    try:
        return positions(headers, shot_spacing, key)
    except GeometryError as error:
        if headers["offset"].any():
            error.add_note("Or pass --shot-spacing METRES, to lay the line out from its shot numbers and offsets.")
        else:
            error.add_note("If the file is a stack or a single-channel profile, pass --section.")
        raise


def measure_spread(gathers: Gathers, shot_spacing: float | None, layered: bool) -> Stations:
    """The grid of the middle shots' longest line. Geometry that cannot work is refused, before any work is done."""
    if shot_spacing is not None and gathers.repeats.any():
        raise GeometryError(
            f"{gathers.name(int(gathers.repeats.argmax()))} repeats the number of an earlier shot, and --shot-spacing "
            "places shots by their numbers: number them along the line, or give each line its own file"
        )
    first = max(len(gathers) - _SAMPLED_SHOTS, 0) // 2
    rows = [gathers.rows(i) for i in range(first, min(first + _SAMPLED_SHOTS, len(gathers)))]
    headers = gathers.file.headers(np.concatenate(rows))
    if not (live := headers.is_live).any():
        raise GeometryError("the middle shots have no live traces to take the geometry from: check trid in opsep info")
    sources, receivers = _positions(headers.take(live), shot_spacing, gathers.key)
    sizes = [some.sum() for some in np.split(live, np.cumsum([len(some) for some in rows])[:-1]) if some.any()]
    if (sources != np.repeat(sources[np.cumsum(sizes) - 1], sizes, axis=0)).any():
        raise GeometryError(
            f"a gather by {gathers.key} has several source positions, and SRME works on shots: pass --key sy,sx"
        )
    line = slice(None) if layered else lines_of(sources, receivers)[0]
    return locate(sources[line], receivers[line], layered)


@dataclass(frozen=True)
class SpreadHalo(Halo):
    """Read the shots in a box around each one written. A circle would take in a 3-D survey's far lines.

    Attributes
    ----------
    inline : complex
        The direction of the lines, as a unit x + iy.
    along : (float, float)
        The ends of the box in that direction, in metres from the shot.
    across : float
        Half its width.
    shot_spacing : float, optional
        As for `opsep.io.geometry.positions`.
    aim : complex
        From a source along its cable. The box turns with that, for lines at other azimuths.
    flips : bool
        In 3-D it only turns round, for lines that are sailed the other way.
    """

    inline: complex = 1
    along: tuple[float, float] = (-1.0, 1.0)
    across: float = 1.0
    shot_spacing: float | None = None
    aim: complex = field(default=0j, repr=False)
    flips: bool = field(default=False, repr=False)
    _on_demand: ClassVar[bool] = True

    @classmethod
    def around(
        cls, stations: Stations, aperture: float | None, shot_spacing: float | None, samples: int, size: int | None
    ) -> "SpreadHalo":
        """The halo that SRME on this grid needs, for tasks that write `size` shots with traces of so many `samples`."""
        shot = np.flatnonzero(stations.shot == np.bincount(stations.shot).argmax())
        behind, ahead = (float(stations.dx * end) for end in stations.reach(aperture, shot))
        steps = (stations.receiver - stations.source)[shot]
        if stations.dy and not stations.towed:  # a line's sources are the receivers of others, whichever way those run
            behind, ahead = min(behind, -ahead), max(ahead, -behind)
        return cls(
            size or int(np.clip(_WRITTEN // (len(shot) * samples), 1, 2 * BLOCK)),
            inline=stations.inline,
            along=(behind, ahead),
            across=stations.dy * (2 * stations.width + 0.5 + stations.towed) or ahead - behind,
            shot_spacing=shot_spacing,
            aim=complex(steps[0].real if stations.dy else steps[0]) * stations.inline,
            flips=bool(stations.dy),
        )

    def memory(self, gathers: Gathers, stations: Stations, aperture: float | None) -> float:
        """A task's peak memory, in multiples of the traces that it reads."""
        samples, trace = gathers.file.shape[1], gathers.file.shape[1] * gathers.file.dtype.itemsize
        spans = list(self._spans(gathers))
        read = max(gathers.sizes[span.reads].sum() for span in spans)
        written, shots = max(gathers.sizes[span.writes].sum() for span in spans), max(len(s.writes) for s in spans)
        block = min(stations.block_size(aperture, samples), shots)
        if stations.towed:
            working = 3 * written * block / shots + bounce_memory(stations, aperture, trace) / trace
        else:
            working = (_OF_GATHERS + 6 * stations.width) * block * len(stations.offsets(aperture))
        traces = max(_OF_WRITTEN[0] * written + working, _OF_WRITTEN[1] * written)
        return float((traces + (_FIXED + _HEADER * read) / trace) / read)

    def _spans(self, gathers: Gathers) -> Iterator[Span]:
        sources, receivers = (p @ [1, 1j] for p in positions(gathers.live_headers(), self.shot_spacing, gathers.key))
        half, centre = (self.along[1] - self.along[0]) / 2, sum(self.along) / 2
        tree = KDTree(np.column_stack([sources.real, sources.imag]))
        is_turned = ((receivers - sources) * np.conj(self.aim)).real < 0
        for run in np.split(
            np.arange(len(sources)), np.flatnonzero((abs(np.diff(sources)) > half) | np.diff(is_turned)) + 1
        ):
            for block in np.array_split(run, math.ceil(len(run) / self.size)):
                aim = np.sum(receivers[block] - sources[block]) * np.conj(self.aim)
                aim = aim.real if self.flips else aim
                inline = self.inline * (aim / abs(aim) if aim and abs(np.angle(aim)) > _FEATHER else 1)
                around = tree.query_ball_point(tree.data[block], math.hypot(abs(centre) + half, self.across) + 1)
                near = np.unique(np.concatenate(list(around))).astype(int)
                away = (sources[near, None] - sources[block]) / inline - centre
                inside = (abs(away.real) <= half * (1 + 1e-9)) & (abs(away.imag) <= self.across)
                reads = np.union1d(block, near[inside.any(axis=1)])
                yield Span(reads, range(block[0], block[-1] + 1), np.ones(len(block)))


def edited_copy(batch: Batch) -> tuple[Scratch, list[int]]:
    """A batch's traces after `edit_traces`, gather by gather and in little memory; and its counts for the core."""
    copy, counts = Scratch(batch.data.shape[1], batch.data.dtype), np.zeros(2, int)
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(batch.gather)) + 1), len(batch.gather)]):
        traces, *found = edit_traces(batch.data[start:stop])
        copy.append(traces)
        counts += np.multiply(found, batch.core.start <= start < batch.core.stop)
    return copy, counts.tolist()
