"""Filtering seen from the other side: the data are fixed and the coefficients are the unknown."""

from __future__ import annotations

from functools import cached_property
from math import prod

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import InputError
from opsep.filters.lags import as_lags
from opsep.filters.micropatches import Micropatches
from opsep.kernels.jit import kernel
from opsep.kernels.lanes import LANES, add_product, item, lane_sum, load, put, splat, store, zeros
from opsep.operators._patch_filtering import cut_into_runs, gather
from opsep.operators.base import Operator, finite_array
from opsep.operators.complex_filtering import from_parts
from opsep.operators.helix import Helix, Runs
from opsep.resources.memory import require_memory


class CombinationMatrix(Operator):
    r"""Y, which filters fixed data with unknown coefficients, so that a solver can estimate the filter.

    Unlike pylops' ``NonStationaryFilters2D``, it takes any lags in up to five axes, and gives its normal matrices.

    Parameters
    ----------
    data : array_like
        Real or complex, of shape ``patches.dims``. With one more axis in front, several arrays are each filtered and
        the results added; each one's coefficients follow those of the last.
    lags : array_like of int, (n, ndim)
        Any lags, the zero lag among them if it is wanted.
    patches : Micropatches, optional
        By default one patch, for a stationary filter.
    dtype : float32, float64, complex64 or complex128, optional
        By default that of the data. Complex data make the operator complex, in the precision given.
    boundary : {"zero", "helix"}
    name : str

    Attributes
    ----------
    dims : tuple
        ``(*patches.shape, n)``, or n times the number of arrays.

    See Also
    --------
    NonstationaryConvolution : The same sum, with the filters fixed and the data unknown.
    pylops.signalprocessing.NonStationaryFilters2D

    Notes
    -----
    With d the `data`, :math:`\ell_k` the `lags`, and p(i) the patch that holds sample i:

    .. math:: (Y a)[i] = \sum_k a[p(i), k]\; d[i - \ell_k]

    The output is linear in the coefficients, so estimating a filter is one least-squares solve.

    References
    ----------
    Guitton, A., 2005. Multiple attenuation in complex geology with a pattern-based approach. *Geophysics*.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import CombinationMatrix
    >>> Y = CombinationMatrix([1.0, 2.0, 4.0, 8.0], lags=[0, 1])
    >>> Y @ np.array([[1.0, -2.0]])
    array([1., 0., 0., 0.])
    """

    def __init__(
        self,
        data: ArrayLike,
        lags: ArrayLike,
        patches: Micropatches | None = None,
        *,
        dtype: DTypeLike | None = None,
        boundary: str = "zero",
        name: str = "Y",
    ) -> None:
        data, self.lags = finite_array(data, dtype, "data"), as_lags(lags)
        self.patches = Micropatches(data.shape) if patches is None else patches
        dims = self.patches.dims
        if dims not in (data.shape, data.shape[1:]):
            raise InputError(f"the data have shape {data.shape} but the patches cover {dims}: they must be equal")
        self._helix, self._runs = Helix(dims, self.lags, boundary), Runs.of(self.patches)
        # The arrays lie end to end on one helix, where a later one is just a further set of offsets.
        # The kernels are real: they see complex data as twice as many arrays, with the imaginary parts last.
        arrays = data.reshape(-1, *dims)
        parts = (arrays.real, arrays.imag) if np.iscomplexobj(data) else (arrays,)
        wound = [self._helix.wind(array) for part in parts for array in part]
        self._wound = np.concatenate(wound) if len(wound) > 1 else wound[0]
        self._helix.offsets = np.concatenate([self._helix.offsets - i * self._helix.size for i in range(len(wound))])
        super().__init__((*self.patches.shape, len(arrays) * len(self.lags)), dims, data.dtype, name)

    def inside(self, known: ArrayLike | None = None) -> NDArray:
        """True at the outputs that are fit for estimation: their inputs all lie within the array.

        With `known`, which is false at dead or missing samples, the output and its inputs must be known too.
        """
        first, last = self.lags.max(axis=0).clip(0), (self.dimsd + self.lags.min(axis=0).clip(max=0)).clip(0)
        inside = np.zeros(self.dimsd, bool)
        inside[tuple(map(slice, first, last))] = True
        if known is not None and not np.all(known):
            missing = ~np.broadcast_to(np.asarray(known, bool), self.dimsd)
            reads = CombinationMatrix(missing, self.lags, dtype=self._wound.dtype)
            inside &= ~missing & (reads.matvec(np.ones(len(self.lags), reads.dtype)).reshape(self.dimsd) == 0)
        return inside

    def normal_blocks(self, weight: ArrayLike = 1.0) -> NDArray:
        """The diagonal blocks of ``Yᴴ W² Y`` for a real W, of shape ``(*patches.shape, n, n)``. It has no others."""
        n, columns, real = self.dims[-1], len(self._helix.offsets), self._wound.dtype
        require_memory(
            prod(self.patches.shape) * columns**2 * real.itemsize,
            f"the normal matrices of {prod(self.patches.shape):,} filters of {n} coefficients",
            "use larger patches or smaller filters",
        )
        weight = np.ascontiguousarray(np.broadcast_to(np.asarray(weight, real), self.dimsd)).reshape(-1)
        blocks = np.zeros((*self.patches.shape, columns, columns), real)
        _normal_blocks(
            self._wound, self._helix.starts, self._helix.offsets, *self._runs, *self._groups,
            weight, self.dimsd[-1], blocks.reshape(-1),
        )  # fmt: skip
        if self.dtype.kind != "c":
            return blocks
        return from_parts(blocks[..., :n, :n] + blocks[..., n:, n:], blocks[..., :n, n:] - blocks[..., n:, :n])

    @cached_property
    def _groups(self) -> tuple[NDArray, NDArray, NDArray]:
        """The traces in patch order, where each patch's begin among them, and where each patch's runs begin."""
        traces = np.argsort(self._runs.trace_patch, kind="stable")
        by_trace, by_run = (
            np.diff(p, prepend=-1, append=-1) for p in (self._runs.trace_patch[traces], self._runs.patch)
        )
        return traces, np.flatnonzero(by_trace), np.flatnonzero(by_run)

    def _forward(self, a: NDArray) -> NDArray:
        if self.dtype.kind != "c":
            return self._combined(a)
        real, imaginary = np.concatenate([a.real, -a.imag], axis=-1), np.concatenate([a.imag, a.real], axis=-1)
        return from_parts(self._combined(real), self._combined(imaginary))

    def _backward(self, y: NDArray) -> NDArray:
        if self.dtype.kind != "c":
            return self._correlated(y)
        of_real, of_imaginary = (np.split(self._correlated(part.copy()), 2, axis=-1) for part in (y.real, y.imag))
        return from_parts(of_real[0] + of_imaginary[1], of_imaginary[0] - of_real[1])

    def _combined(self, a: NDArray) -> NDArray:
        """The real arrays on the helix, filtered by real coefficients and added."""
        return gather(self._helix, self._runs, a, self._wound, leading=0)

    def _correlated(self, y: NDArray) -> NDArray:
        """The adjoint of `_combined`."""
        a = np.zeros((*self.patches.shape, len(self._helix.offsets)))
        lanes = np.zeros(len(self._runs.start) * LANES, y.dtype)
        _correlate(
            self._wound, self._helix.starts, self._helix.offsets, *self._runs, self._groups[-1],
            y.reshape(-1), self.dimsd[-1], lanes, a.reshape(-1),
        )  # fmt: skip
        return a.astype(y.dtype, copy=False)


@kernel
def _correlate(
    x: NDArray,
    starts: NDArray,
    offsets: NDArray,
    trace_patch: NDArray,
    start: NDArray,
    length: NDArray,
    patch: NDArray,
    run_edges: NDArray,
    y: NDArray,
    nt: int,
    lanes: NDArray,
    a: NDArray,
) -> None:
    n = offsets.size
    for trace in range(starts.size):
        cut_into_runs(y, trace * nt, start, length, lanes)
        for p in range(run_edges.size - 1):
            first, last = item(run_edges, p), item(run_edges, p + 1)
            column = (item(trace_patch, trace) + item(patch, first)) * n
            for k in range(n):
                at, total = item(starts, trace) - item(offsets, k), zeros(x)
                for r in range(first, last):
                    total = add_product(total, load(lanes, r * LANES), load(x, at + item(start, r)))
                put(a, column + k, item(a, column + k) + lane_sum(total))


_BATCH = 128
"""Samples whose outer products are summed in registers before they are added to a block."""


@kernel
def _normal_blocks(
    x: NDArray,
    starts: NDArray,
    offsets: NDArray,
    trace_patch: NDArray,
    start: NDArray,
    length: NDArray,
    patch: NDArray,
    traces: NDArray,
    trace_edges: NDArray,
    run_edges: NDArray,
    weight: NDArray,
    nt: int,
    blocks: NDArray,
) -> None:
    n = offsets.size
    width = -(-n // LANES) * LANES
    rows, block = np.zeros((_BATCH + LANES) * width, x.dtype), np.zeros(width * width, x.dtype)
    total = np.zeros(width * width)  # a large patch is summed in double precision, a batch at a time
    for group in range(trace_edges.size - 1):
        for p in range(run_edges.size - 1):
            count, batches = 0, 0
            for member in range(item(trace_edges, group), item(trace_edges, group + 1)):
                trace = item(traces, member)
                for r in range(item(run_edges, p), item(run_edges, p + 1)):
                    for t in range(item(start, r), item(start, r) + item(length, r)):
                        w, at = item(weight, trace * nt + t), item(starts, trace) + t
                        if w != 0:
                            for k in range(n):
                                put(rows, count * width + k, w * item(x, at - item(offsets, k)))
                            count += 1
                    if count >= _BATCH:
                        _outer_products(rows, count, n, width, block)
                        for i in range(n * width):
                            total[i] += block[i]
                        count, batches = 0, batches + 1
            if count or batches:
                _outer_products(rows, count, n, width, block)
                if batches:
                    for i in range(n * width):
                        block[i] += total[i]
                        total[i] = 0
                first = item(trace_patch, item(traces, item(trace_edges, group))) + item(patch, item(run_edges, p))
                for i in range(n):
                    for j in range(i + 1):
                        put(blocks, (first * n + i) * n + j, item(block, i * width + j))
                        put(blocks, (first * n + j) * n + i, item(block, i * width + j))


@kernel
def _outer_products(rows: NDArray, count: int, n: int, width: int, block: NDArray) -> None:
    """The lower triangle of rowsᵀ rows, in tiles of four by `LANES`."""
    for i in range(0, n, 4):
        for j in range(0, i + 4, LANES):
            at = i * width + j
            s0 = s1 = s2 = s3 = zeros(block)
            for row in range(0, count * width, width):
                v = load(rows, row + j)
                s0 = add_product(s0, v, splat(item(rows, row + i)))
                s1 = add_product(s1, v, splat(item(rows, row + i + 1)))
                s2 = add_product(s2, v, splat(item(rows, row + i + 2)))
                s3 = add_product(s3, v, splat(item(rows, row + i + 3)))
            store(block, at, s0)
            store(block, at + width, s1)
            store(block, at + 2 * width, s2)
            store(block, at + 3 * width, s3)
