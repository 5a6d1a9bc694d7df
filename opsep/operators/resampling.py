"""Reading traces between their samples."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import DTypeLike, NDArray

from opsep.kernels.jit import kernel
from opsep.kernels.lanes import LANES, add_product, lane_sum, load, splat, store, times
from opsep.operators.base import Operator, real_dtype

PHASES = 1024
"""Times are rounded to one part in this many of a sample."""

LEAD = LANES // 2 - 1
"""Of the taps of the interpolator, those before the sample that a time follows."""


@cache
def sinc_weights(dtype: np.dtype) -> NDArray:
    """Kaiser-windowed sinc weights, (fraction of a sample, tap). Good to 0.2 % up to 0.55 of Nyquist."""
    distance = np.arange(LANES) - LEAD - np.arange(PHASES)[:, None] / PHASES
    weights = np.sinc(distance) * np.i0(5.5 * np.sqrt(1 - np.square(2 * distance / LANES)))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(dtype)


class Resampling(Operator):
    """``y[..., i, t] = x[..., i, where[i, t]]`` for fractional `where`; zero where that is NaN."""

    def __init__(self, where: NDArray, batch: Sequence[int], dtype: DTypeLike, name: str) -> None:
        dims = (*batch, *where.shape)
        super().__init__(dims, dims, real_dtype(dtype), name)
        self._ticks = _rounded(np.ascontiguousarray(where, np.float64))

    def _forward(self, x: NDArray) -> NDArray:
        return _resample(x.reshape(-1, *self._ticks.shape), self._ticks, sinc_weights(self.dtype), False)

    def _backward(self, y: NDArray) -> NDArray:
        return _resample(y.reshape(-1, *self._ticks.shape), self._ticks, sinc_weights(self.dtype), True)


@kernel
def _rounded(where: NDArray) -> NDArray:
    """Times in fractions of a sample, and −1 for those outside the trace."""
    ticks = np.empty(where.shape, np.int64)
    for trace in range(where.shape[0]):
        for t in range(where.shape[1]):
            time = where[trace, t]
            ticks[trace, t] = np.rint(max(time, 0) * PHASES) if -0.5 <= time <= where.shape[1] - 0.5 else -1
    return ticks


@kernel
def _resample(given: NDArray, ticks: NDArray, weights: NDArray, adjoint: bool) -> NDArray:
    result, samples = np.zeros_like(given), given.shape[2]
    padded = np.zeros(samples + LANES, given.dtype)
    for i in range(given.shape[0] * given.shape[1]):
        gather, trace = divmod(i, given.shape[1])
        source, target, inside = given[gather, trace], result[gather, trace], padded[LEAD:]
        for t in range(samples):
            inside[t] = 0 if adjoint else source[t]
        for t in range(samples):
            tick = ticks[trace, t]
            if tick >= 0:
                at, taps = tick // PHASES, load(weights, tick % PHASES * LANES)
                if adjoint:
                    store(padded, at, add_product(load(padded, at), taps, splat(source[t])))
                else:
                    target[t] = lane_sum(times(taps, load(padded, at)))
        if adjoint:
            target[:] = inside[:samples]
    return result
