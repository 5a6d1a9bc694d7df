"""Running a method over overlapping macrogathers, so that its memory does not grow with the data."""

from collections.abc import Callable, Sequence
from itertools import product
from math import ceil

import numpy as np
from numpy.typing import NDArray

from opsep.inversion.solution import Report
from opsep.operators._axes import edge_taper

Solves = dict[str, Report]

_SHOTS, _SHOT_OVERLAP = 16, 5
_TRACE_OVERLAP = 12


def by_macrogather(
    find_noise: Callable[..., tuple[NDArray, Solves]],
    arrays: Sequence[NDArray | None],
    *,
    samples: int | None = 1_200_000,
) -> tuple[NDArray, Solves]:
    """Blend ``find_noise(*arrays)`` over macrogathers, each cut by trace too if it has more than `samples`."""
    data = arrays[0]
    assert data is not None
    shot_spans = _spans(len(data), _SHOTS, _SHOT_OVERLAP)
    traces = max((samples or data.size) // (len(shot_spans[0][1]) * data.shape[2]), 4 * _TRACE_OVERLAP)
    blocks = list(product(shot_spans, _spans(data.shape[1], traces, _TRACE_OVERLAP)))
    if len(blocks) == 1:
        return find_noise(*arrays)

    noise, coverage, solves = np.zeros_like(data), np.zeros((*data.shape[:2], 1), data.dtype), Solves()
    for (across, shot_taper), (along, trace_taper) in blocks:
        part, reports = find_noise(*(None if a is None else np.ascontiguousarray(a[across, along]) for a in arrays))
        taper = np.outer(shot_taper, trace_taper).astype(data.dtype)[..., None]
        noise[across, along] += taper * part
        coverage[across, along] += taper
        where = f"shots {across.start}:{across.stop}, traces {along.start}:{along.stop}"
        solves |= {f"{name} ({where})": report for name, report in reports.items()}
    noise /= coverage
    return noise, solves


def _spans(n: int, most: int, overlap: int) -> list[tuple[slice, NDArray]]:
    """Equal spans that cover `n`, each with a taper over its overlaps."""
    count = 1 if n <= most else ceil((n - overlap) / (most - overlap))
    size = ceil((n + (count - 1) * overlap) / count)
    taper = edge_taper(size, overlap)
    return [
        (slice(first, first + size), taper) for first in np.linspace(0, n - size, count).round().astype(int).tolist()
    ]
