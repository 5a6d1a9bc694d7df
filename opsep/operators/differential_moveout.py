"""Moving traces from one offset to another."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from opsep.kernels.jit import inline, kernel
from opsep.kernels.lanes import LANES, add_product, item, lane_sum, load, put, splat, store, zeros
from opsep.operators.base import Operator, real_dtype
from opsep.operators.resampling import LEAD, PHASES, sinc_weights


class DifferentialMoveout(Operator):
    """Each output trace is a blend of some input traces, moved along hyperbolas from their offsets to its own.

    It does the work of `Resampling` between a restriction and a sum, without storing a time for every sample.

    Parameters
    ----------
    dims : (int, int)
        Of the input, (trace, time).
    rows, weights, given : ndarray
        (output trace, member): which input traces are blended, with what weights, and their squared offsets.
    wanted : ndarray
        The squared offset of each output trace. An offset is given as the samples that a wave takes to cover it.
    start : float
        The time of the first sample, in samples.
    dtype : float32 or float64

    Notes
    -----
    ::

        y[i](t) = Σ weights[i, k] x[rows[i, k]](√(t² + given[i, k] − wanted[i]))

    No hyperbola arrives before t² = wanted. Those samples are shifted by as much as the first that it reaches.
    """

    def __init__(
        self,
        dims: tuple[int, int],
        rows: NDArray,
        weights: NDArray,
        given: NDArray,
        wanted: NDArray,
        *,
        start: float = 0.0,
        dtype: DTypeLike = np.float64,
    ) -> None:
        super().__init__(dims, (len(rows), dims[1]), real_dtype(dtype), "DNMO")
        terms = (weights, given - wanted[:, None], wanted, start + np.arange(dims[1]))
        self._plan = (np.ascontiguousarray(rows, np.int64), *(np.ascontiguousarray(x, self.dtype) for x in terms))

    def _forward(self, x: NDArray) -> NDArray:
        y = np.empty(self.dimsd, self.dtype)
        _move(x, *self._plan, sinc_weights(self.dtype), False, y)
        return y

    def _backward(self, y: NDArray) -> NDArray:
        x = np.zeros(self.dims, self.dtype)
        _move(x, *self._plan, sinc_weights(self.dtype), True, y)
        return x


@kernel
def _move(
    x: NDArray,
    rows: NDArray,
    weights: NDArray,
    change: NDArray,
    wanted: NDArray,
    t: NDArray,
    sinc: NDArray,
    adjoint: bool,
    y: NDArray,
) -> None:
    members, samples = rows.shape[1], t.size
    width = samples + 2 * LANES  # of a padded trace. A time outside the trace reads its last lanes, which are zero
    padded, ticks = np.zeros(members * width, x.dtype), np.empty((members, samples), np.int32)
    for i in range(len(rows)):
        for k in range(members):
            _place(t, change[i, k], wanted[i], k * width * PHASES, ticks[k])
            trace, source, weight = padded[k * width + LEAD :], x[rows[i, k]], 0 * t[0] if adjoint else weights[i, k]
            for j in range(samples):
                trace[j] = weight * source[j]
        if adjoint:
            _spread(y[i], ticks, sinc, padded)
            for k in range(members):
                x[rows[i, k]] += weights[i, k] * padded[k * width + LEAD : k * width + LEAD + samples]
        else:
            _gather(padded, ticks, sinc, y[i])


@kernel
def _place(t: NDArray, change: float, wanted: float, first: int, ticks: NDArray) -> None:
    """Where each output sample is read, in fractions of a sample, if the trace begins at the `first` tick."""
    real, whole = t.dtype.type, np.int32
    zero, tiny, most, phases = real(0), real(1e-6), real(t.size), real(PHASES)
    start, last, outside = whole(first), whole((t.size - 1) * PHASES + PHASES // 2), whole((t.size + LANES) * PHASES)
    for j in range(t.size):
        late = max(t[j] * t[j], wanted)
        shift = change / (np.sqrt(max(late + change, zero)) + np.sqrt(late) + tiny)
        tick = whole(whole(j * PHASES) + whole(np.floor(min(max(shift, -most), most) * phases + real(0.5))))
        ticks[j] = start + (max(tick, whole(0)) if (tick >= whole(-PHASES // 2)) & (tick <= last) else outside)


@inline
def _taps(sinc: NDArray, ticks: NDArray, i: int) -> tuple[Any, Any]:
    """The first sample that tick `i` reads, and the weights."""
    tick = np.uint32(item(ticks, i))
    return tick // np.uint32(PHASES), load(sinc, (tick & np.uint32(PHASES - 1)) * np.uint32(LANES))


@kernel
def _gather(padded: NDArray, ticks: NDArray, sinc: NDArray, y: NDArray) -> None:
    """Two samples at a time, since the members are too few for a loop of their own."""
    members, samples = ticks.shape
    for j in range(0, samples, 2):
        first = second = zeros(padded)
        other = min(j + 1, samples - 1)
        for k in range(members):
            (a, of_a), (b, of_b) = _taps(sinc, ticks, k * samples + j), _taps(sinc, ticks, k * samples + other)
            first, second = add_product(first, of_a, load(padded, a)), add_product(second, of_b, load(padded, b))
        put(y, j, lane_sum(first))
        put(y, other, lane_sum(second))


@kernel
def _spread(y: NDArray, ticks: NDArray, sinc: NDArray, padded: NDArray) -> None:
    for k, j in np.ndindex(ticks.shape):
        at, taps = _taps(sinc, ticks, k * y.size + j)
        store(padded, at, add_product(load(padded, at), taps, splat(y[j])))
