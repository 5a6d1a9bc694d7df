"""Running a method over overlapping macrogathers, so that its memory does not grow with the data."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.filters.tapers import overlapping

Region = tuple[slice, slice]
"""Shots and traces."""

_SHOTS, _SHOT_OVERLAP = 21, 5  # at most
_TRACE_OVERLAP = 12
_SAMPLES = 1_200_000  # of a macrogather. Pattern-based methods take about a hundred times their size


def by_macrogather(
    find_noise: Callable[..., NDArray],
    arrays: Sequence[Any],
    *,
    traces: int | None = None,
    by_shot: bool = False,
) -> NDArray:
    """Blend ``find_noise(region, *arrays)`` over macrogathers of up to so many `traces`.

    By default that is as many as fit in a fixed number of samples. The arrays are (shot, trace, time), or None.
    The region is None if one macrogather holds them all. With `by_shot`, each macrogather has a single shot.
    """
    data = arrays[0]
    shot_spans = list(overlapping(len(data), *((1, 0) if by_shot else (_SHOTS, _SHOT_OVERLAP))))
    traces = max(traces or _SAMPLES // (len(shot_spans[0][1]) * data.shape[2]), 4 * _TRACE_OVERLAP)
    blocks = list(product(shot_spans, overlapping(data.shape[1], traces, _TRACE_OVERLAP)))
    if len(blocks) == 1:
        return find_noise(None, *arrays)

    noise, coverage = np.zeros_like(data), np.zeros((*data.shape[:2], 1), data.dtype)
    for (across, shot_taper), (along, trace_taper) in blocks:
        parts = (None if a is None else np.ascontiguousarray(a[across, along]) for a in arrays)
        taper = np.outer(shot_taper, trace_taper).astype(data.dtype)[..., None]
        noise[across, along] += taper * find_noise((across, along), *parts)
        coverage[across, along] += taper
    noise /= coverage
    return noise
