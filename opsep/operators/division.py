"""Recursive division on the helix.

A trace is taken a block at a time. Lags that reach beyond the block meet only finished samples, so
they are a plain vectorised convolution; only the few near ones are recursive. The adjoint is the other
form of division on the array reversed. A complex filter mixes the two parts at every step of the recursion, so it has
a plain kernel of its own.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.filters.lags import is_causal
from opsep.filters.micropatches import Micropatches
from opsep.kernels.complex_division import divide_complex
from opsep.kernels.jit import kernel
from opsep.kernels.lanes import LANES, add_product, item, load, put, splat, store
from opsep.operators._patch_filtering import spread_runs
from opsep.operators.complex_filtering import by_parts
from opsep.operators.helix import Helix, Runs, spreading_order

_BLOCK = 4
"""Runs in a block."""
_HELD = 4
"""The recursion keeps this many of its latest samples in registers. Their coefficients come last."""


class Division:
    """Division by the filters `coefficients[patch, k]`, as a combination or as a convolution, of arrays of `dtype`."""

    def __init__(
        self, lags: NDArray, coefficients: NDArray, patches: Micropatches, boundary: str, dtype: np.dtype
    ) -> None:
        coefficients = coefficients.astype(
            dtype if np.iscomplexobj(coefficients) else np.finfo(dtype).dtype, copy=False
        )
        self.helix = Helix(patches.dims, lags, boundary)
        offsets = self.helix.offsets
        ahead = ~is_causal(lags) if boundary == "zero" else offsets <= 0
        if ahead.any():
            raise InputError(
                f"lag {tuple(lags[ahead][0].tolist())} does not point back along the helix of an array of shape "
                f"{patches.dims}, so the filter cannot be divided by: use lags like those of pef_lags"
            )
        order = np.argsort(-offsets)
        order = order[offsets[order] > _HELD]
        # An offset of 0 or less is a lag that lies wholly outside a small array, and is dropped.
        held = [coefficients[..., offsets == lag].sum(axis=-1, keepdims=True) for lag in range(_HELD, 0, -1)]
        self.offsets = np.append(offsets[order], np.arange(_HELD, 0, -1))
        self.negated = -np.concatenate([np.take(coefficients, order, axis=-1), *held], axis=-1).reshape(-1)
        self.runs = Runs.of(patches), Runs.of(patches, backwards=True)
        beyond_trace = int(np.count_nonzero(offsets[order] >= patches.dims[-1]))
        self.beyond_block = max(beyond_trace, int(np.count_nonzero(self.offsets >= _BLOCK * LANES)))
        spread = spreading_order(lags[order[: self.beyond_block]])
        self.spread = spread[spread >= beyond_trace], spread[spread < beyond_trace]

    def __call__(self, x: NDArray, *, gathering: bool, backwards: bool) -> NDArray:
        """`x` divided. Going `backwards` serves the adjoint, so it also conjugates the coefficients."""
        divide = partial(self._divide, gathering=gathering, backwards=backwards)
        return divide(x) if np.iscomplexobj(self.negated) else by_parts(divide, x)

    def _divide(self, x: NDArray, *, gathering: bool, backwards: bool) -> NDArray:
        order = (slice(None, None, -1 if backwards else 1),) * x.ndim
        y, runs = self.helix.wind(x[order]), self.runs[backwards]
        # A response that decays into a mute would go denormal, which some processors handle slowly.
        tiny = np.finfo(y.dtype).smallest_normal * y.real.dtype.type(2**20)
        lanes = np.zeros(len(runs.start) * LANES, y.dtype)
        shared = (y, self.helix.starts, self.offsets, *runs, self.negated, tiny, lanes, self.beyond_block)
        if np.iscomplexobj(y):
            divide_complex(y, self.helix.starts, self.offsets, *runs, self.negated, tiny, gathering, backwards)
        elif gathering:
            _divide_gathering(*shared)
        else:
            _divide_spreading(*shared, *self.spread)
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
            y1, y2 = item(y, at + t0 - 1), item(y, at + t0 - 2)
            y3, y4 = item(y, at + t0 - 3), item(y, at + t0 - 4)
            for run in range(r, r + _BLOCK):
                first, column = at + item(start, run), (row + item(patch, run)) * n
                c1, c2 = item(a, column + n - 1), item(a, column + n - 2)
                c3, c4 = item(a, column + n - 3), item(a, column + n - 4)
                for j in range(item(length, run)):
                    value = item(lanes, (run - r) * LANES + j)
                    for k in range(far, n - _HELD):
                        value = add_product(value, item(a, column + k), item(y, first + j - item(offsets, k)))
                    value = add_product(add_product(add_product(value, c4, y4), c3, y3), c2, y2)
                    y1, y2, y3, y4 = add_product(value, c1, y1), y1, y2, y3
                    put(y, first + j, y1)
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
    within_trace: NDArray,
    beyond_trace: NDArray,
) -> None:
    n = offsets.size
    for trace in range(starts.size):
        at, row = item(starts, trace), item(trace_patch, trace)
        due1 = due2 = due3 = due4 = zero = tiny - tiny  # what the next samples are still to receive
        for r in range(0, start.size, _BLOCK):
            for run in range(r, r + _BLOCK):
                first, column = at + item(start, run), (row + item(patch, run)) * n
                c1, c2 = item(a, column + n - 1), item(a, column + n - 2)
                c3, c4 = item(a, column + n - 3), item(a, column + n - 4)
                for j in range(item(length, run)):
                    value = item(y, first + j) + due1
                    put(y, first + j, value)
                    put(lanes, run * LANES + j, value)
                    due1, due2 = add_product(due2, c1, value), add_product(due3, c2, value)
                    due3, due4 = add_product(due4, c3, value), c4 * value
                    for k in range(far, n - _HELD):
                        i = first + j + item(offsets, k)
                        put(y, i, add_product(item(y, i), item(a, column + k), value))
            if abs(due1) + abs(due2) + abs(due3) + abs(due4) < tiny:
                due1 = due2 = due3 = due4 = zero
            if within_trace.size:
                spread_runs(lanes, r, r + _BLOCK, start, patch, within_trace, offsets, a, row, at, y)
        spread_runs(lanes, 0, start.size, start, patch, beyond_trace, offsets, a, row, at, y)
        end = at + item(start, start.size - 1) + item(length, start.size - 1)
        y[end] += due1
        y[end + 1] += due2
        y[end + 2] += due3
        y[end + 3] += due4
