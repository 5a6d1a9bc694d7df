"""Reading traces between their samples."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike, NDArray

from opsep.kernels.jit import kernel
from opsep.operators.base import Operator, real_dtype

_TAPS = 8
_PHASES = 1024


def _sinc_table() -> NDArray:
    """Kaiser-windowed sinc weights, (fraction of a sample, tap). Good to 0.2 % up to 0.55 of Nyquist."""
    distance = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
    weights = np.sinc(distance) * np.i0(5.5 * np.sqrt(1 - np.square(2 * distance / _TAPS)))
    return weights / weights.sum(axis=1, keepdims=True)


_WEIGHTS = _sinc_table()


class Resampling(Operator):
    """``y[..., i, t] = x[..., i, where[i, t]]`` for fractional `where`; zero where that is NaN."""

    def __init__(self, where: NDArray, batch: Sequence[int], dtype: DTypeLike, name: str) -> None:
        dims = (*batch, *where.shape)
        super().__init__(dims, dims, real_dtype(dtype), name)
        inside = (where >= -0.5) & (where <= where.shape[1] - 0.5)
        self._ticks = np.rint(np.where(inside, np.maximum(where, 0) * _PHASES, -1)).astype(np.int64)

    def _forward(self, x: NDArray) -> NDArray:
        return _resample(x.reshape(-1, *self._ticks.shape), self._ticks, _WEIGHTS.astype(x.dtype), False)

    def _backward(self, y: NDArray) -> NDArray:
        return _resample(y.reshape(-1, *self._ticks.shape), self._ticks, _WEIGHTS.astype(y.dtype), True)


@kernel
def _resample(given: NDArray, ticks: NDArray, weights: NDArray, adjoint: bool) -> NDArray:
    result = np.zeros_like(given)
    samples, lead = given.shape[2], _TAPS // 2 - 1
    padded = np.zeros(samples + _TAPS, given.dtype)
    for gather, trace in np.ndindex(given.shape[:2]):
        source, target = given[gather, trace], result[gather, trace]
        padded[:] = 0
        if not adjoint:
            padded[lead : lead + samples] = source
        for t in range(samples):
            tick = ticks[trace, t]
            if tick < 0:
                continue
            near, w = padded[tick // _PHASES :], weights[tick % _PHASES]
            if adjoint:
                for k in range(_TAPS):
                    near[k] += w[k] * source[t]
            else:
                total = w[0] * near[0]
                for k in range(1, _TAPS):
                    total += w[k] * near[k]
                target[t] = total
        if adjoint:
            target[:] = padded[lead : lead + samples]
    return result
