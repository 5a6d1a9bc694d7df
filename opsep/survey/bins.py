"""Midpoint bins along a 2-D line, for traces that have coordinates and no cdp number."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError, InputError
from opsep.io import Headers, TraceFile
from opsep.io.geometry import direction_of, positions
from opsep.survey.cable import check_cable_side

MIDPOINT = "midpoint"
"""The key that bins the traces. "midpoint:12.5" also gives the size of a bin in metres."""

_SAMPLED_RUNS, _RUN = 16, 1024  # runs of so many adjacent traces, from which the line is measured
# How far to the side of a 2-D line a midpoint may lie: a cable that feathers by 20° puts it 0.17 offsets away,
# and the source may wander by a few bins.
_ASIDE_OFFSETS, _ASIDE_BINS = 0.2, 4


@dataclass(frozen=True)
class Bins:
    """Bins of one `size` in metres along a unit `direction`, x + iy. The first is centred `origin` metres along it."""

    direction: complex
    origin: float
    size: float
    is_straight: bool

    @classmethod
    def along_line(cls, file: TraceFile, key: str) -> "Bins":
        """Bins of the size that the `key` gives, or else of half the group interval, centred on the midpoints."""
        check_cable_side(file)
        starts = np.linspace(0, max(len(file) - _RUN, 0), _SAMPLED_RUNS).astype(int)
        rows = np.unique(starts[:, None] + np.arange(min(_RUN, len(file))))
        sources, receivers = _ends(file.headers(rows).live_or_all())
        midpoints = (sources + receivers) / 2
        # The sources' track is the line, if they move.
        direction = direction_of(sources if np.ptp(sources.real) or np.ptp(sources.imag) else receivers)
        along, aside = (midpoints / direction).real, ((midpoints - sources.mean()) / direction).imag
        size = _given_size(key) or _half_group_interval(sources, receivers, along)
        # The mean phase of the midpoints within a bin. If they have none in common, keep them off the bins' edges.
        phase = np.exp(2j * np.pi * (along - along.min()) / size).mean()
        origin = along.min() + size * (np.angle(phase) / (2 * np.pi) if abs(phase) > 0.3 else 0.23)
        astray = abs(aside) > _ASIDE_OFFSETS * abs(receivers - sources) + _ASIDE_BINS * size
        bins = cls(direction, float(origin), size, bool(astray.mean() < 0.05))
        lowest = min(bins.numbers(headers)[headers.is_live].min(initial=1) for headers in file.scan())
        return replace(bins, origin=bins.origin + (lowest - 1) * size)

    def numbers(self, headers: Headers) -> NDArray:
        """Each trace's bin, counting from 1. One that is not live has no place, and is put in the first."""
        live, numbers = headers.is_live, np.ones(len(headers), int)
        if live.any():
            along = (sum(_ends(headers.take(live))) / 2 / self.direction).real
            numbers[live] = np.rint((along - self.origin) / self.size) + 1
        return numbers


def _ends(headers: Headers) -> tuple[NDArray, NDArray]:
    """Sources and receivers as x + iy."""
    if not headers.is_set("sx", "sy", "gx", "gy"):
        raise GeometryError(
            f"{headers._layout.data_path.name} has no coordinates from which to find midpoints: "
            "fill in sx and gx, or cdp"
        )
    sources, receivers = positions(headers)
    return sources @ [1, 1j], receivers @ [1, 1j]


def _given_size(key: str) -> float | None:
    if not (text := key.partition(":")[2]):
        return None
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"the size of a bin must be a number of metres above zero, as in {MIDPOINT}:12.5, not {text!r}")


def _half_group_interval(sources: NDArray, receivers: NDArray, along: NDArray) -> float:
    """If no shot has two receivers, the step between midpoints serves instead."""
    offsets = abs(receivers - sources)
    shot = np.unique(sources, return_inverse=True)[1]
    order = np.lexsort((along, shot))
    steps = abs(np.diff(receivers[order]))[np.diff(shot[order]) == 0] / 2
    if not steps.any():
        if np.ptp(along) < 0.05 * np.ptp(offsets):  # one midpoint gather, with the scatter of its navigation
            return float(4 * np.ptp(along) + 1)
        steps = np.diff(np.sort(along))
    steps = steps[steps > 0]
    if not steps.size:
        return 1.0
    # Coordinates are rounded, so the mean of the usual steps is nearer the truth than any one of them.
    usual = np.quantile(steps, 0.5, method="lower")
    return float(f"{steps[abs(steps - usual) <= usual / 4].mean():.5g}")
