"""A time shift that differs from sample to sample."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.kernels.jit import kernel
from opsep.operators.base import Operator, real_array

_TAPS, _STEPS = 8, 512
_DISTANCES = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_STEPS)[:, None] / _STEPS
_SINCS = np.sinc(_DISTANCES) * np.i0(4.5 * np.sqrt(1 - (2 * _DISTANCES / _TAPS) ** 2))
_SINCS /= _SINCS.sum(axis=1, keepdims=True)


class TimeShift(Operator):
    """U: ``y(t) = x(t + shift(t))`` along the last axis. Beyond the ends, a trace keeps its end values.

    It interpolates with a Kaiser-windowed sinc of eight samples, good to 1 % up to 0.6 of Nyquist.
    pylops' ``Interp`` has one set of positions for all traces.

    Parameters
    ----------
    shifts : array_like
        In samples, of the data's shape.
    dtype : float32 or float64, optional
        By default that of `shifts`.
    name : str
    """

    def __init__(self, shifts: ArrayLike, *, dtype: DTypeLike | None = None, name: str = "U") -> None:
        shifts = real_array(shifts, dtype, "shifts")
        super().__init__(shifts.shape, shifts.shape, shifts.dtype, name)
        samples = shifts.shape[-1]
        self._shifts = np.clip(shifts, -2 * samples, 2 * samples).reshape(-1, samples)
        self._sincs = _SINCS.astype(self.dtype)

    def _forward(self, x: NDArray) -> NDArray:
        y = np.empty(self._shifts.shape, self.dtype)
        _shift(x.reshape(y.shape), self._shifts, self._sincs, y)
        return y

    def _backward(self, y: NDArray) -> NDArray:
        x = np.zeros(self._shifts.shape, self.dtype)
        _spread(y.reshape(x.shape), self._shifts, self._sincs, x)
        return x


@kernel
def _shift(x: NDArray, shifts: NDArray, sincs: NDArray, y: NDArray) -> None:
    n = x.shape[1]
    for i in range(x.shape[0]):
        row = x[i]
        for t in range(n):
            steps = int(np.floor(shifts[i, t] * _STEPS + 0.5))
            first, sinc, total = t + steps // _STEPS - (_TAPS // 2 - 1), sincs[steps % _STEPS], x.dtype.type(0)
            if 0 <= first <= n - _TAPS:
                near = row[first:]
                for k in range(_TAPS):
                    total += sinc[k] * near[k]
            else:
                for k in range(_TAPS):
                    total += sinc[k] * row[min(max(first + k, 0), n - 1)]
            y[i, t] = total


@kernel
def _spread(y: NDArray, shifts: NDArray, sincs: NDArray, x: NDArray) -> None:
    n = x.shape[1]
    for i in range(x.shape[0]):
        for t in range(n):
            steps = int(np.floor(shifts[i, t] * _STEPS + 0.5))
            first, sinc = t + steps // _STEPS - (_TAPS // 2 - 1), sincs[steps % _STEPS]
            for k in range(_TAPS):
                x[i, min(max(first + k, 0), n - 1)] += sinc[k] * y[i, t]
