"""Recursive division on the helix.

A trace is taken a block at a time. Lags that reach beyond the block meet only finished samples, so
they are a plain vectorised convolution; only the few near ones are recursive. The adjoint is the other
form of division on the array reversed.
"""

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.filters.lags import is_causal
from opsep.filters.micropatches import Micropatches
from opsep.operators._helix import Helix, Runs
from opsep.operators._jit import kernel
from opsep.operators._lanes import LANES, add_product, item, load, put, splat, store
from opsep.operators._patch_filtering import spread_runs

_BLOCK = 4
"""Runs in a block."""


class Division:
    """Division by the filters `coefficients[patch, k]`, as a combination or as a convolution."""

    def __init__(self, lags: NDArray, coefficients: NDArray, patches: Micropatches, boundary: str) -> None:
        self.helix = Helix(patches.dims, lags, boundary)
        offsets = self.helix.offsets
        ahead = ~is_causal(lags) if boundary == "zero" else offsets <= 0
        if ahead.any():
            raise InputError(
                f"lag {tuple(lags[ahead][0].tolist())} does not point back along the helix of an array of shape "
                f"{patches.dims}, so the filter cannot be divided by: use lags like those of pef_lags"
            )
        order = np.argsort(-offsets)
        order = order[offsets[order] > 0]  # the rest lie wholly outside a small array
        self.offsets = offsets[order]
        self.negated = -np.take(coefficients, order, axis=-1).reshape(-1)
        self.runs = Runs.of(patches), Runs.of(patches, backwards=True)
        self.beyond_trace = int(np.count_nonzero(self.offsets >= patches.dims[-1]))
        self.beyond_block = max(self.beyond_trace, int(np.count_nonzero(self.offsets >= _BLOCK * LANES)))

    def __call__(self, x: NDArray, *, gathering: bool, backwards: bool) -> NDArray:
        order = (slice(None, None, -1 if backwards else 1),) * x.ndim
        y, runs = self.helix.wind(x[order]), self.runs[backwards]
        # A response that decays into a mute would go denormal, which some processors handle slowly.
        tiny = np.finfo(y.dtype).smallest_normal * y.dtype.type(2**10)
        lanes = np.zeros(len(runs.start) * LANES, y.dtype)
        shared = (y, self.helix.starts, self.offsets, *runs, self.negated, tiny, lanes, self.beyond_block)
        if gathering:
            _divide_gathering(*shared)
        else:
            _divide_spreading(*shared, self.beyond_trace)
        return self.helix.inside(y)[order]


@kernel
def _divide_gathering(
    y: NDArray,
    starts: NDArray,
    offsets: NDArray,
    trace_patch: NDArray,
    start: NDArray,
    length: NDArray,
    patch: NDArray,
    a: NDArray,
    tiny: float,
    lanes: NDArray,
    far: int,
) -> None:
    n = offsets.size
    unit_lag = n > far and offsets[n - 1] == 1  # its sample is kept in a register
    stored = n - 1 if unit_lag else n
    for trace in range(starts.size):
        at, row = item(starts, trace), item(trace_patch, trace)
        for r in range(0, start.size, _BLOCK):
            t0, t1, t2, t3 = item(start, r), item(start, r + 1), item(start, r + 2), item(start, r + 3)
            a0, a1 = (row + item(patch, r)) * n, (row + item(patch, r + 1)) * n
            a2, a3 = (row + item(patch, r + 2)) * n, (row + item(patch, r + 3)) * n
            s0, s1, s2, s3 = load(y, at + t0), load(y, at + t1), load(y, at + t2), load(y, at + t3)
            for k in range(far):
                i = at - item(offsets, k)
                s0 = add_product(s0, splat(item(a, a0 + k)), load(y, i + t0))
                s1 = add_product(s1, splat(item(a, a1 + k)), load(y, i + t1))
                s2 = add_product(s2, splat(item(a, a2 + k)), load(y, i + t2))
                s3 = add_product(s3, splat(item(a, a3 + k)), load(y, i + t3))
            store(lanes, 0, s0)
            store(lanes, LANES, s1)
            store(lanes, 2 * LANES, s2)
            store(lanes, 3 * LANES, s3)
            last = item(y, at + t0 - 1)
            for run in range(r, r + _BLOCK):
                first, column = at + item(start, run), (row + item(patch, run)) * n
                for j in range(item(length, run)):
                    value = item(lanes, (run - r) * LANES + j)
                    for k in range(far, stored):
                        value = add_product(value, item(a, column + k), item(y, first + j - item(offsets, k)))
                    last = add_product(value, item(a, column + stored), last) if unit_lag else value
                    put(y, first + j, last)
            for i in range(at + t0, at + t3 + item(length, r + 3)):
                put(y, i, tiny - tiny if abs(item(y, i)) < tiny else item(y, i))


@kernel
def _divide_spreading(
    y: NDArray,
    starts: NDArray,
    offsets: NDArray,
    trace_patch: NDArray,
    start: NDArray,
    length: NDArray,
    patch: NDArray,
    a: NDArray,
    tiny: float,
    lanes: NDArray,
    far: int,
    beyond_trace: int,
) -> None:
    n = offsets.size
    for trace in range(starts.size):
        at, row = item(starts, trace), item(trace_patch, trace)
        for r in range(0, start.size, _BLOCK):
            for run in range(r, r + _BLOCK):
                first, column = at + item(start, run), (row + item(patch, run)) * n
                for j in range(item(length, run)):
                    value = item(y, first + j)
                    if abs(value) < tiny:
                        value = tiny - tiny
                    put(lanes, run * LANES + j, value)
                    for k in range(far, n):
                        i = first + j + item(offsets, k)
                        put(y, i, add_product(item(y, i), item(a, column + k), value))
            if far > beyond_trace:
                spread_runs(lanes, (r, r + _BLOCK), (beyond_trace, far), start, patch, offsets, a, row, at, y)
        spread_runs(lanes, (0, start.size), (0, beyond_trace), start, patch, offsets, a, row, at, y)
