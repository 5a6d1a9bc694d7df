"""Moving traces from one offset to another."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import positive
from opsep.kernels.jit import inline, kernel
from opsep.kernels.lanes import LANES, add_product, item, lane_sum, load, put, splat, store, zeros
from opsep.operators.base import Operator, real_dtype
from opsep.operators.resampling import LEAD, PHASES, sinc_weights
from opsep.resources.scratch import Scratch


class Blend(NamedTuple):
    """Which recorded traces make each wanted one. `opsep.geometry` works it out from their positions.

    Attributes
    ----------
    rows, weights, given : ndarray
        (wanted trace, member): the numbers of the recorded traces, their weights, and their offsets in metres.
    wanted : ndarray
        The offset of each wanted trace, in metres.
    """

    rows: NDArray
    weights: NDArray
    given: NDArray
    wanted: NDArray

    @classmethod
    def copies(cls, rows: NDArray) -> Blend:
        """Each wanted trace is the recorded one of that number as it is, or zero for −1."""
        rows = np.reshape(rows, (-1, 1))
        return cls(np.maximum(rows, 0), rows >= 0, np.zeros(rows.shape), np.zeros(len(rows)))

    @property
    def used(self) -> NDArray:
        """The numbers of the traces that it reads, ascending."""
        return np.unique(self.rows)

    def among(self, used: NDArray) -> Blend:
        """The same blend, of the recorded traces with these ascending numbers alone."""
        return self._replace(rows=np.searchsorted(used, self.rows))


class DifferentialMoveout(Operator):
    r"""N: makes traces that were not recorded from those that were, each moved along a hyperbola to the wanted offset.

    It serves for reciprocity, dead channels, receivers between stations, and the nearest traces of a 3-D survey.
    pylops has no such operator.

    Parameters
    ----------
    dims : (int, int)
        Of the recorded traces, (trace, time), from time zero.
    blend : opsep.geometry.Blend
        Which of them make each output trace, such as from `opsep.geometry.NearestTraces`.
    dt : float
        The sample interval in seconds.
    velocity : float
        Of the hyperbolas, in metres a second.
    dtype : float32 or float64

    See Also
    --------
    NormalMoveout : Moves every trace to zero offset.
    TowedConvolution : The 3-D prediction that uses it.

    Notes
    -----
    Output trace i is wanted at the offset :math:`h_i`. It is a blend, with weights :math:`w_{ik}`, of recorded traces
    :math:`x_{ik}` whose offsets are :math:`g_{ik}`:

    .. math:: y_i(t) = \sum_k w_{ik}\; x_{ik}\left(\sqrt{t^2 + (g_{ik}^2 - h_i^2) / v^2}\right)

    No hyperbola arrives before :math:`t = h_i / v`. Those samples are shifted by as much as the first that it reaches.

    Examples
    --------
    >>> import numpy as np, opsep
    >>> nearest = opsep.geometry.NearestTraces([[0, 0]], [[450, 0]])
    >>> N = opsep.operators.DifferentialMoveout((1, 200), nearest.between([[0, 0]], [[0, 0]]), dt=0.004)
    >>> int((N @ np.eye(1, 200, 125)).argmax())
    100
    """

    def __init__(
        self, dims: tuple[int, int], blend: Blend, *, dt: float, velocity: float = 1500.0, dtype: DTypeLike = np.float64
    ) -> None:
        rows, weights, given, wanted = map(np.asarray, blend)
        if len(dims) != 2 or not (
            rows.ndim == 2 and weights.shape == given.shape == rows.shape == (wanted.size, rows.shape[1])
        ):
            raise InputError("dims must be (trace, time), and the blend must have an equal row for each wanted trace")
        super().__init__(dims, (len(rows), dims[1]), real_dtype(dtype), "N")
        if rows.min() < 0 or rows.max() >= dims[0]:
            raise InputError(f"the blend reads traces {rows.min()} to {rows.max()}, and there are {dims[0]}")
        step = positive(velocity, "velocity") * positive(dt, "dt")  # metres a sample
        given, wanted = np.square(given / step), np.square(wanted / step)
        terms = (weights, given - wanted[:, None], wanted, np.arange(dims[1]))
        self._plan = (np.ascontiguousarray(rows, np.int64), *(np.ascontiguousarray(x, self.dtype) for x in terms))

    def _forward(self, x: NDArray) -> NDArray:
        y = np.empty(self.dimsd, self.dtype)
        _move(x, *self._plan, sinc_weights(self.dtype), False, y)
        return y

    def _backward(self, y: NDArray) -> NDArray:
        x = np.zeros(self.dims, self.dtype)
        _move(x, *self._plan, sinc_weights(self.dtype), True, y)
        return x


def blended(traces: NDArray | Scratch, blend: Blend, *, dt: float, velocity: float) -> NDArray:
    """``DifferentialMoveout(...) @ traces``. Of traces in a scratch file, only those that the blend uses are read."""
    if isinstance(traces, Scratch):
        used = blend.used
        traces, blend = traces[used], blend.among(used)
    return DifferentialMoveout(traces.shape, blend, dt=dt, velocity=velocity, dtype=traces.dtype) @ traces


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
        if _stays(weights[i], change[i]):
            _copy(x, rows[i], weights[i], adjoint, y[i])
            continue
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


@inline
def _stays(weights: NDArray, change: NDArray) -> bool:
    """Whether every member that has a weight is at the wanted offset already."""
    moved = 0
    for k in range(weights.size):
        moved += weights[k] != 0 and change[k] != 0
    return moved == 0


@kernel
def _copy(x: NDArray, rows: NDArray, weights: NDArray, adjoint: bool, y: NDArray) -> None:
    if not adjoint:
        y[:] = 0
    for k in range(rows.size):
        source, target, weight = (y, x[rows[k]], weights[k]) if adjoint else (x[rows[k]], y, weights[k])
        if weight != 0:
            for j in range(y.size):
                target[j] += weight * source[j]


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
