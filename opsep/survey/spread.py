"""Tasks for SRME: runs of shots, with the shots that lie along their spreads."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from opsep.errors import GeometryError
from opsep.io import TraceFile
from opsep.io.geometry import positions
from opsep.methods.surface import BLOCK, Stations, locate
from opsep.survey.gathers import Gathers
from opsep.survey.windows import Halo, Span

_SAMPLED_SHOTS = 200  # in a row, from which the spread is measured


def shot_key(file: TraceFile, shot_spacing: float | None) -> str:
    """The header word that numbers the shots or, failing one, their coordinates."""
    headers = file.headers(slice(16384))
    if shot_spacing is not None:
        return "ep" if np.ptp(headers["ep"]) and not np.ptp(headers["fldr"]) else "fldr"
    sources, _ = positions(headers)
    shots = len(np.unique(sources, axis=0))
    for key in ("fldr", "ep"):
        if len(np.unique(headers[key])) == len(np.unique(np.c_[headers[key], sources], axis=0)) == shots:
            return key
    return "sy,sx"


def measure_spread(gathers: Gathers, shot_spacing: float | None, layered: bool) -> Stations:
    """The grid of the middle shots. Geometry that cannot work is refused here, before any work is done."""
    first = max(len(gathers) - _SAMPLED_SHOTS, 0) // 2
    rows = [gathers.rows(i) for i in range(first, min(first + _SAMPLED_SHOTS, len(gathers)))]
    sources, receivers = positions(gathers.file.headers(np.concatenate(rows)), shot_spacing, gathers.key)
    sizes = [len(some) for some in rows]
    if (sources != np.repeat(sources[np.cumsum(sizes) - 1], sizes, axis=0)).any():
        raise GeometryError(
            f"a gather by {gathers.key} has several source positions, and SRME works on shots: pass --key sy,sx"
        )
    return locate(sources, receivers, layered)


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
    """

    inline: complex = 1
    along: tuple[float, float] = (-1.0, 1.0)
    across: float = 1.0
    shot_spacing: float | None = None

    @classmethod
    def around(cls, stations: Stations, aperture: float | None, shot_spacing: float | None) -> "SpreadHalo":
        """The halo that SRME on this grid needs."""
        behind, ahead = (float(stations.dx * end) for end in stations.reach(aperture))
        if stations.dy:  # other lines may be sailed the other way
            behind, ahead = min(behind, -ahead), max(ahead, -behind)
        across = stations.dy * (2 * stations.width + 0.5) or ahead - behind
        return cls(BLOCK, inline=stations.inline, along=(behind, ahead), across=across, shot_spacing=shot_spacing)

    def memory(self, gathers: Gathers, stations: Stations, aperture: float | None) -> float:
        """A task's peak memory, in multiples of the traces that it reads."""
        offsets, lines = len(stations.offsets(aperture)), 2 * stations.width + 1
        shots = min(BLOCK, int(np.ptp(stations.station)) + 1)
        surface, subtraction = 3 * (shots + offsets) * offsets, (20 + 3 * lines) * shots * offsets
        return 3 + (surface + subtraction) / max(gathers.sizes[span.reads].sum() for span in self._spans(gathers))

    def _spans(self, gathers: Gathers) -> Iterator[Span]:
        sources, _ = positions(gathers.first_headers(), self.shot_spacing, gathers.key)
        turned, half = sources @ [1, 1j] / self.inline, (self.along[1] - self.along[0]) / 2
        points = np.column_stack([turned.real / half, turned.imag / self.across])
        tree, centre = KDTree(points), [sum(self.along) / 2 / half, 0]
        for run in np.split(np.arange(len(points)), np.flatnonzero(abs(np.diff(turned)) > half) + 1):
            for block in np.array_split(run, math.ceil(len(run) / self.size)):
                near = tree.query_ball_point(points[block] + centre, 1 + 1e-9, p=np.inf)
                reads = np.union1d(block, np.concatenate(list(near)))
                yield Span(reads, range(block[0], block[-1] + 1), np.ones(len(block)))
