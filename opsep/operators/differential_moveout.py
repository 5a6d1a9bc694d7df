"""Moving traces from one offset to another."""

import numpy as np
from numpy.typing import DTypeLike, NDArray

from opsep.kernels.jit import kernel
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
            _place(t, change[i, k], wanted[i], ticks[k])
            trace, source = padded[k * width + LEAD :], x[rows[i, k]]
            for j in range(samples):
                trace[j] = 0 if adjoint else weights[i, k] * source[j]
        for j in range(samples):
            total = zeros(x)
            for k in range(members):
                tick = item(ticks, k * samples + j)
                at, taps = k * width + tick // PHASES, load(sinc, tick % PHASES * LANES)
                if adjoint:
                    store(padded, at, add_product(load(padded, at), taps, splat(y[i, j])))
                else:
                    total = add_product(total, taps, load(padded, at))
            if not adjoint:
                put(y, i * samples + j, lane_sum(total))
        for k in range(members if adjoint else 0):
            x[rows[i, k]] += weights[i, k] * padded[k * width + LEAD : k * width + LEAD + samples]


@kernel
def _place(t: NDArray, change: float, wanted: float, ticks: NDArray) -> None:
    """Where each output sample is read, in fractions of a sample."""
    zero, tiny, phases, last = t.dtype.type(0), t.dtype.type(1e-6), t.dtype.type(PHASES), (t.size - 1) * PHASES
    most = t.dtype.type(t.size)
    for j in range(t.size):
        late = max(t[j] * t[j], wanted)
        shift = change / (np.sqrt(max(late + change, zero)) + np.sqrt(late) + tiny)
        tick = np.int32(j * PHASES) + np.int32(np.rint(min(max(shift, -most), most) * phases))
        is_inside = (tick >= -PHASES // 2) & (tick <= last + PHASES // 2)
        ticks[j] = max(tick, 0) if is_inside else (t.size + LANES) * PHASES
