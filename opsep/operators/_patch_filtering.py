"""Kernels that filter with one set of coefficients a patch, each output gathering or each input spreading."""

from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.kernels.jit import inline, kernel
from opsep.kernels.lanes import LANES, add_product, item, load, put, splat, store, times
from opsep.operators.helix import SLACK, Helix, Runs


def gather(helix: Helix, runs: Runs, a: NDArray, wound: NDArray, *, leading: float, adjoint: bool = False) -> NDArray:
    """``y[i] = leading x[i] + Σ a[patch(i), k] x[i − lags[k]]``, from x on the helix. `adjoint` negates the lags."""
    y = np.empty(prod(helix.dims) + SLACK, wound.dtype)
    offsets = -helix.offsets if adjoint else helix.offsets
    _gather(wound, helix.starts, offsets, *runs, a.reshape(-1), y.dtype.type(leading), helix.dims[-1], y)
    return y[:-SLACK].reshape(helix.dims)


def spread(helix: Helix, runs: Runs, a: NDArray, x: NDArray, *, adjoint: bool = False) -> NDArray:
    """``y[i] += x[i]`` and ``y[i + lags[k]] += a[patch(i), k] x[i]``. `adjoint` negates the lags."""
    y = helix.wind(x)
    offsets = -helix.offsets if adjoint else helix.offsets
    scratch = np.zeros(len(runs.start) * LANES, x.dtype)
    _spread(x.reshape(-1), helix.starts, offsets, *runs, helix.order, a.reshape(-1), helix.dims[-1], scratch, y)
    return helix.inside(y)


@kernel
def _gather(
    x: NDArray,
    starts: NDArray,
    offsets: NDArray,
    trace_patch: NDArray,
    start: NDArray,
    length: NDArray,
    patch: NDArray,
    a: NDArray,
    leading: float,
    nt: int,
    y: NDArray,
) -> None:
    """Four runs at a time. Lanes past the end of a run are overwritten by the next."""
    n, lead = offsets.size, splat(leading)
    for trace in range(starts.size):
        at, row = item(starts, trace), item(trace_patch, trace)
        for r in range(0, start.size, 4):
            t0, t1, t2, t3 = item(start, r), item(start, r + 1), item(start, r + 2), item(start, r + 3)
            a0, a1 = (row + item(patch, r)) * n, (row + item(patch, r + 1)) * n
            a2, a3 = (row + item(patch, r + 2)) * n, (row + item(patch, r + 3)) * n
            s0, s1 = times(lead, load(x, at + t0)), times(lead, load(x, at + t1))
            s2, s3 = times(lead, load(x, at + t2)), times(lead, load(x, at + t3))
            for k in range(n):
                i = at - item(offsets, k)
                s0 = add_product(s0, splat(item(a, a0 + k)), load(x, i + t0))
                s1 = add_product(s1, splat(item(a, a1 + k)), load(x, i + t1))
                s2 = add_product(s2, splat(item(a, a2 + k)), load(x, i + t2))
                s3 = add_product(s3, splat(item(a, a3 + k)), load(x, i + t3))
            store(y, trace * nt + t0, s0)
            store(y, trace * nt + t1, s1)
            store(y, trace * nt + t2, s2)
            store(y, trace * nt + t3, s3)


@kernel
def cut_into_runs(x: NDArray, at: int, start: NDArray, length: NDArray, lanes: NDArray) -> None:
    """Copy the trace that begins at ``x[at]`` into one vector a run. Spare lanes are left as they are: zero."""
    for r in range(start.size):
        if item(length, r) == LANES:
            store(lanes, r * LANES, load(x, at + item(start, r)))
        else:
            for j in range(item(length, r)):
                put(lanes, r * LANES + j, item(x, at + item(start, r) + j))


@inline
def _add(y: NDArray, i: int, coefficient: float, values: Any) -> None:
    store(y, i, add_product(load(y, i), splat(coefficient), values))


@kernel
def spread_runs(
    lanes: NDArray,
    first: int,
    last: int,
    start: NDArray,
    patch: NDArray,
    order: NDArray,
    offsets: NDArray,
    a: NDArray,
    row: int,
    at: int,
    y: NDArray,
) -> None:
    """Spread a trace's runs `first` to `last`, four at a time, along the lags listed in `order`."""
    n = offsets.size
    for r in range(first, last, 4):
        t0, t1, t2, t3 = item(start, r), item(start, r + 1), item(start, r + 2), item(start, r + 3)
        a0, a1 = (row + item(patch, r)) * n, (row + item(patch, r + 1)) * n
        a2, a3 = (row + item(patch, r + 2)) * n, (row + item(patch, r + 3)) * n
        x0, x1 = load(lanes, r * LANES), load(lanes, (r + 1) * LANES)
        x2, x3 = load(lanes, (r + 2) * LANES), load(lanes, (r + 3) * LANES)
        for q in range(order.size):
            k = item(order, q)
            i = at + item(offsets, k)
            _add(y, i + t0, item(a, a0 + k), x0)
            _add(y, i + t1, item(a, a1 + k), x1)
            _add(y, i + t2, item(a, a2 + k), x2)
            _add(y, i + t3, item(a, a3 + k), x3)


@kernel
def _spread(
    x: NDArray,
    starts: NDArray,
    offsets: NDArray,
    trace_patch: NDArray,
    start: NDArray,
    length: NDArray,
    patch: NDArray,
    order: NDArray,
    a: NDArray,
    nt: int,
    lanes: NDArray,
    y: NDArray,
) -> None:
    for trace in range(starts.size):
        cut_into_runs(x, trace * nt, start, length, lanes)
        at, row = item(starts, trace), item(trace_patch, trace)
        spread_runs(lanes, 0, start.size, start, patch, order, offsets, a, row, at, y)
