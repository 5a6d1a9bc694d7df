"""Kernels that filter with one set of coefficients a patch, each output gathering or each input spreading."""

from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.kernels.jit import inline, kernel
from opsep.kernels.lanes import LANES, add_product, item, load, put, splat, store, times, zeros
from opsep.operators.helix import SLACK, Chains, Helix, Runs


def gather(helix: Helix, runs: Runs, a: NDArray, wound: NDArray, *, leading: float, adjoint: bool = False) -> NDArray:
    """``y[i] = leading x[i] + Σ a[patch(i), k] x[i − lags[k]]``, from x on the helix. `adjoint` negates the lags."""
    y = np.empty(prod(helix.dims) + SLACK, wound.dtype)
    _gather(wound, helix.starts, helix.chains(adjoint), runs, a.reshape(-1), y.dtype.type(leading), helix.dims[-1], y)
    return y[:-SLACK].reshape(helix.dims)


def spread(helix: Helix, runs: Runs, a: NDArray, x: NDArray, *, leading: float, adjoint: bool = False) -> NDArray:
    """``y[i] += leading x[i]`` and ``y[i + lags[k]] += a[patch(i), k] x[i]``. `adjoint` negates the lags."""
    y = helix.wind(x if leading == 1 else leading * x)
    _spread(x.reshape(-1), helix.starts, helix.chains(adjoint), runs, a.reshape(-1), helix.dims[-1], y)
    return helix.inside(y)


@inline
def _is_pair(trace: int, starts: NDArray, stride: int, trace_patch: NDArray) -> bool:
    """Whether the next trace is this one's neighbour, and has the same filters."""
    return (
        trace + 1 < starts.size
        and starts[trace + 1] - starts[trace] == stride
        and trace_patch[trace + 1] == trace_patch[trace]
    )


@kernel
def _gather(
    x: NDArray, starts: NDArray, chains: Chains, runs: Runs, a: NDArray, leading: float, nt: int, y: NDArray
) -> None:
    """Three runs of two traces at a time, in s and u. Lanes past the end of a run are overwritten by the next."""
    (offsets, lag, edges, stride), (trace_patch, start, _, patch) = chains, runs
    n, lead, second, trace = offsets.size, splat(leading), np.empty(nt + SLACK, y.dtype), 0
    while trace < starts.size:
        at, row, is_pair = starts[trace], trace_patch[trace], _is_pair(trace, starts, stride, trace_patch)
        step = stride if is_pair else 0
        for r in range(0, start.size, 3):
            r1, r2 = min(r + 1, start.size - 1), min(r + 2, start.size - 1)
            t0, t1, t2 = item(start, r), item(start, r1), item(start, r2)
            a0, a1, a2 = (row + item(patch, r)) * n, (row + item(patch, r1)) * n, (row + item(patch, r2)) * n
            s0, s1, s2 = _scaled(lead, x, at, t0, t1, t2)
            u0, u1, u2 = _scaled(lead, x, at + step, t0, t1, t2)
            for chain in range(edges.size - 1):
                i = at + step - item(offsets, item(edges, chain))
                x0, x1, x2 = load(x, i + t0), load(x, i + t1), load(x, i + t2)
                for q in range(item(edges, chain), item(edges, chain + 1)):
                    i, k = at - item(offsets, q), item(lag, q)
                    s0, u0, x0 = _gathered(s0, u0, x0, splat(item(a, a0 + k)), load(x, i + t0))
                    s1, u1, x1 = _gathered(s1, u1, x1, splat(item(a, a1 + k)), load(x, i + t1))
                    s2, u2, x2 = _gathered(s2, u2, x2, splat(item(a, a2 + k)), load(x, i + t2))
            for t, s, u in ((t0, s0, u0), (t1, s1, u1), (t2, s2, u2)):
                store(y, trace * nt + t, s)
                store(second, t, u)
        for t in range(0, nt * is_pair, LANES):
            store(y, (trace + 1) * nt + t, load(second, t))
        trace += 1 + is_pair


@inline
def _scaled(factor: Any, x: NDArray, at: int, t0: int, t1: int, t2: int) -> tuple[Any, Any, Any]:
    return times(factor, load(x, at + t0)), times(factor, load(x, at + t1)), times(factor, load(x, at + t2))


@inline
def _gathered(first: Any, second: Any, before: Any, coefficient: Any, values: Any) -> tuple[Any, Any, Any]:
    """The sums of two traces after one more member of a chain, which reads `values`; and those, for the next."""
    return add_product(first, coefficient, values), add_product(second, coefficient, before), values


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
def _spread(x: NDArray, starts: NDArray, chains: Chains, runs: Runs, a: NDArray, nt: int, y: NDArray) -> None:
    """Four runs of two traces at a time, from u and v. What v adds is held in h until the chain's next member."""
    (offsets, lag, edges, stride), (trace_patch, start, length, patch) = chains, runs
    n, trace = offsets.size, 0
    first, second = np.zeros(start.size * LANES, x.dtype), np.zeros(start.size * LANES, x.dtype)
    while trace < starts.size:
        at, row, is_pair = starts[trace], trace_patch[trace], _is_pair(trace, starts, stride, trace_patch)
        cut_into_runs(x, trace * nt, start, length, first)
        if is_pair:
            cut_into_runs(x, (trace + 1) * nt, start, length, second)
        else:
            second[:] = 0
        for r in range(0, start.size, 4):
            t0, t1, t2, t3 = item(start, r), item(start, r + 1), item(start, r + 2), item(start, r + 3)
            a0, a1 = (row + item(patch, r)) * n, (row + item(patch, r + 1)) * n
            a2, a3 = (row + item(patch, r + 2)) * n, (row + item(patch, r + 3)) * n
            (u0, u1, u2, u3), (v0, v1, v2, v3) = _four(first, r), _four(second, r)
            for chain in range(edges.size - 1):
                h0 = h1 = h2 = h3 = zeros(x)
                i = at
                for q in range(item(edges, chain), item(edges, chain + 1)):
                    i, k = at + item(offsets, q), item(lag, q)
                    h0 = _spread_one(y, i + t0, h0, splat(item(a, a0 + k)), u0, v0)
                    h1 = _spread_one(y, i + t1, h1, splat(item(a, a1 + k)), u1, v1)
                    h2 = _spread_one(y, i + t2, h2, splat(item(a, a2 + k)), u2, v2)
                    h3 = _spread_one(y, i + t3, h3, splat(item(a, a3 + k)), u3, v3)
                if is_pair:
                    _add(y, i + stride + t0, y.dtype.type(1), h0)
                    _add(y, i + stride + t1, y.dtype.type(1), h1)
                    _add(y, i + stride + t2, y.dtype.type(1), h2)
                    _add(y, i + stride + t3, y.dtype.type(1), h3)
        trace += 1 + is_pair


@inline
def _four(lanes: NDArray, r: int) -> tuple[Any, Any, Any, Any]:
    i = r * LANES
    return load(lanes, i), load(lanes, i + LANES), load(lanes, i + 2 * LANES), load(lanes, i + 3 * LANES)


@inline
def _spread_one(y: NDArray, i: int, held: Any, coefficient: Any, u: Any, v: Any) -> Any:
    _add(y, i, y.dtype.type(1), add_product(held, coefficient, u))
    return times(coefficient, v)
