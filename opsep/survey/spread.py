"""Tasks for SRME: runs of shots, with the shots that lie along their spreads."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from opsep.errors import GeometryError
from opsep.io import TraceFile
from opsep.io.geometry import positions
from opsep.methods.surface import BLOCK, Stations, lines_of, locate
from opsep.resources.memory import require_memory
from opsep.survey.gathers import Gathers
from opsep.survey.windows import Halo, Span

_FEATHER = 0.3  # radians by which a cable may swing on one line
_FIXED = 6e8  # bytes, of the subtraction's blocks and of stores that have not yet gone to a scratch file
# Traces that a towed survey needs in memory for each station of its aperture: about 15 for each bounce point, as
# measured, on at least 13 lines.
_BOUNCE_COPIES = 200
_SAMPLED_SHOTS = 200  # in a row, from which the spread is measured


def shot_key(file: TraceFile, shot_spacing: float | None) -> str:
    """The header word that numbers the shots or, failing one, their coordinates."""
    headers = file.headers(slice(16384)).live_or_all()
    if shot_spacing is not None:
        return "ep" if np.ptp(headers["ep"]) and not np.ptp(headers["fldr"]) else "fldr"
    sources, _ = positions(headers)
    shots = len(np.unique(sources, axis=0))
    for key in ("fldr", "ep"):
        if len(np.unique(headers[key])) == len(np.unique(np.c_[headers[key], sources], axis=0)) == shots:
            return key
    return "sy,sx"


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
    sources, receivers = positions(headers.take(live), shot_spacing, gathers.key)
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
        In 2-D, from a source to its first receiver. The box turns with that, for lines at other azimuths.
    """

    inline: complex = 1
    along: tuple[float, float] = (-1.0, 1.0)
    across: float = 1.0
    shot_spacing: float | None = None
    aim: complex = field(default=0j, repr=False)

    @classmethod
    def around(cls, stations: Stations, aperture: float | None, shot_spacing: float | None) -> "SpreadHalo":
        """The halo that SRME on this grid needs."""
        behind, ahead = (float(stations.dx * end) for end in stations.reach(aperture))
        if stations.dy:  # other lines may be sailed the other way
            behind, ahead = min(behind, -ahead), max(ahead, -behind)
        across = stations.dy * (2 * stations.width + 0.5 + stations.towed) or ahead - behind
        aim = (
            0j
            if stations.dy
            else complex((stations.receiver - stations.source)[np.argmin(stations.shot)]) * stations.inline
        )
        return cls(
            BLOCK, aim=aim, inline=stations.inline, along=(behind, ahead), across=across, shot_spacing=shot_spacing
        )

    def memory(self, gathers: Gathers, stations: Stations, aperture: float | None) -> float:
        """A task's peak memory, in multiples of the traces that it reads."""
        offsets, lines = len(stations.offsets(aperture)), 2 * stations.width + 1
        shots = min(BLOCK, int(np.ptp(stations.station)) + 1)
        working = (8 + 3 * lines) * shots * offsets + _FIXED / (gathers.file.shape[1] * gathers.file.dtype.itemsize)
        if stations.towed and aperture is not None:  # elsewhere the aperture ends with the spread
            bounces = _BOUNCE_COPIES * 2 * aperture / stations.dx
            require_memory(
                bounces * gathers.file.shape[1] * gathers.file.dtype.itemsize,
                f"an aperture of {aperture:,.0f} m",
                "pass a smaller --aperture, which is in metres",
            )
            working += bounces
        return 1.3 + working / max(gathers.sizes[span.reads].sum() for span in self._spans(gathers))

    def _spans(self, gathers: Gathers) -> Iterator[Span]:
        sources, receivers = (p @ [1, 1j] for p in positions(gathers.live_headers(), self.shot_spacing, gathers.key))
        half, centre = (self.along[1] - self.along[0]) / 2, sum(self.along) / 2
        tree = KDTree(np.column_stack([sources.real, sources.imag]))
        for run in np.split(np.arange(len(sources)), np.flatnonzero(abs(np.diff(sources)) > half) + 1):
            for block in np.array_split(run, math.ceil(len(run) / self.size)):
                aim = np.sum(receivers[block] - sources[block]) * np.conj(self.aim)
                inline = self.inline * (aim / abs(aim) if aim and abs(np.angle(aim)) > _FEATHER else 1)
                around = tree.query_ball_point(tree.data[block], math.hypot(abs(centre) + half, self.across) + 1)
                near = np.unique(np.concatenate(list(around))).astype(int)
                away = (sources[near, None] - sources[block]) / inline - centre
                inside = (abs(away.real) <= half * (1 + 1e-9)) & (abs(away.imag) <= self.across)
                reads = np.union1d(block, near[inside.any(axis=1)])
                yield Span(reads, range(block[0], block[-1] + 1), np.ones(len(block)))
