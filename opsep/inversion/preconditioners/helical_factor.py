"""A preconditioner for goals that are filters."""

from __future__ import annotations

import numpy as np
import pylops
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError, StructureError
from opsep.errors.arguments import positive
from opsep.filters.bank import FilterBank
from opsep.filters.lags import is_causal, with_leading
from opsep.filters.micropatches import Micropatches
from opsep.inversion.problems.problem import Problem
from opsep.inversion.problems.structure import Factored, factor_goals, without_phase
from opsep.kernels.jit import kernel
from opsep.kernels.lanes import item, put, subtract_product
from opsep.operators.base import Operator
from opsep.operators.helix import Helix, Runs
from opsep.operators.structure import Filtering
from opsep.resources.memory import require_memory


def helical_preconditioner(
    problem: Problem, *, support: ArrayLike | None = None, shift: float = 2e-4
) -> pylops.LinearOperator:
    """An approximate inverse of the normal operator of weighted filters, such as ``NᵀWₙ²N + SᵀWₛ²S``.

    Parameters
    ----------
    problem : Problem
        Each goal is a `NonstationaryConvolution` (as a combination) or a `HelixConvolution`, with zero
        boundaries, or a diagonal. Weights and masks may stand in front of it. The goals may be complex.
    support : array_like of bool, optional
        Where the unknown is free. Elsewhere the result is zero, so the solve leaves those samples at
        their starting values.
    shift : float
        The fraction by which the diagonal is raised at first. A larger one fails less often, and serves a rough solve.

    Returns
    -------
    LinearOperator
        For the `preconditioner` of `cg`.

    Notes
    -----
    The normal operator is factored as ``FᴴDF``, where F is a filter on the helix with coefficients for
    every sample and the lags of the goals' autocorrelations: incomplete Cholesky. Applying the inverse
    is two divisions. If a pivot fails, the diagonal is raised and the factoring starts again
    (Manteuffel, 1980). F takes about twice as many values a sample as a 2-D filter has coefficients,
    and three times as many as a 3-D one.
    """
    (dims, *_), goals = problem.unknowns.values(), factor_goals(problem, allow_complex=True)
    banks = [_bank(goal, dims) for goal in goals]
    free = np.ones(dims, bool) if support is None else np.asarray(support, bool)
    if free.shape != dims:
        raise InputError(f"support has shape {free.shape} but the unknown has {dims}: they must be equal")

    lag_sets = [with_leading(bank.lags) for bank in banks]
    stencil = np.unique(np.vstack([(lags[:, None] - lags).reshape(-1, len(dims)) for lags in lag_sets]), axis=0)
    stencil = with_leading(stencil[is_causal(stencil) & (np.abs(stencil) < dims).all(axis=1)])
    helix = Helix(dims, np.vstack([stencil, *lag_sets]), "zero")
    offsets, *offset_sets = np.split(helix.offsets, np.cumsum([len(lags) for lags in (stencil, *lag_sets[:-1])]))
    require_memory(
        helix.size * len(stencil) * problem.dtype.itemsize,
        f"a helical factor of {len(stencil)} lags on shape {dims}",
        "use smaller filters, or work on a part of the data at a time",
    )
    free = helix.wind(free)
    unit = max(float(np.abs(goal.left).max()) for goal in goals) or 1.0
    updates = [pairs[len(stencil) :] for pairs in _pairs(stencil, offsets, stencil)]
    shift = positive(shift, "shift")
    while True:
        factor = np.zeros((helix.size, len(stencil)), problem.dtype)
        for goal, bank, lags, goal_offsets in zip(goals, banks, lag_sets, offset_sets, strict=True):
            weight = np.array(np.broadcast_to(without_phase(goal.left) / unit, dims), order="C").reshape(-1, dims[-1])
            a = np.insert(bank.coefficients.astype(problem.dtype, copy=False), 0, 1, axis=-1).reshape(-1, len(lags))
            runs, pairs = Runs.of(bank.patches), _pairs(lags, goal_offsets, stencil)
            _add_normal(weight, a, helix.starts, *runs, *pairs, factor)
        if _factor(factor, free, offsets, *updates, factor.real.dtype.type(shift)):
            return _FactorInverse(helix, offsets, factor, unit)
        if shift > len(stencil):  # the matrix is diagonally dominant by now, so only overflow is left
            raise InputError("the goals' coefficients overflow when squared: scale the filters down")
        shift *= 5


def _bank(goal: Factored, dims: tuple[int, ...]) -> FilterBank:
    core, whole = goal.core, Micropatches(dims)
    if core is None:
        return FilterBank(np.zeros((0, len(dims))), np.zeros((*whole.shape, 0)), whole)
    if isinstance(core, Filtering) and (goal.right == 1).all() and (bank := core.as_filter_bank()):
        return bank
    raise StructureError(
        f"goal {goal.row.name!r} is not a weighted filter with zero boundaries, which a helical preconditioner "
        "needs: build it from a Problem of the filter goals alone, and give a mask on the unknown as `support`"
    )


def _pairs(lags: NDArray, offsets: NDArray, stencil: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Each pair (a, b) of lags whose product falls in the stencil, and where, from the row of the output."""
    reach = 2 * np.abs(np.vstack([lags, stencil])).max(axis=0)
    place = np.cumprod(np.append(1, 2 * reach[:0:-1] + 1))[::-1]
    keys, wanted = stencil @ place, (lags[None] - lags[:, None]) @ place
    column = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    a, b = np.nonzero(keys[column] == wanted)
    return a.astype(np.int32), b.astype(np.int32), column[a, b] - offsets[a] * len(stencil)


class _FactorInverse(Operator):
    def __init__(self, helix: Helix, offsets: NDArray, factor: NDArray, unit: float) -> None:
        super().__init__(helix.dims, helix.dims, factor.dtype, "helical factor")
        self._helix, self._offsets, self._factor, self._unit = helix, offsets, factor, unit

    def _forward(self, x: NDArray) -> NDArray:
        y = self._helix.wind(x / self._unit)
        _solve(self._factor, self._offsets, y)
        return self._helix.inside(y) / self._unit

    _backward = _forward


@kernel
def _add_normal(
    weight: NDArray,
    a: NDArray,
    starts: NDArray,
    trace_patch: NDArray,
    start: NDArray,
    length: NDArray,
    patch: NDArray,
    first: NDArray,
    second: NDArray,
    place: NDArray,
    normal: NDArray,
) -> None:
    """Add each output's outer product to the lower band of the normal matrix, which has a row a sample."""
    width, products = normal.shape[1], np.empty(place.size, normal.dtype)
    for trace in range(starts.size):
        for r in range(start.size):
            row = (trace_patch[trace] + patch[r]) * a.shape[1]
            for q in range(place.size):
                products[q] = item(a, row + item(first, q)).conjugate() * item(a, row + item(second, q))
            for t in range(start[r], start[r] + length[r]):
                square, at = weight[trace, t] * weight[trace, t], (starts[trace] + t) * width
                if square != 0:
                    for q in range(place.size):
                        i = at + item(place, q)
                        put(normal, i, item(normal, i) + square * item(products, q))


@kernel
def _factor(
    factor: NDArray, free: NDArray, offsets: NDArray, first: NDArray, second: NDArray, place: NDArray, shift: float
) -> bool:
    """Eliminate from the last sample back, in place: 1/D in column 0, then F. False if a pivot fails."""
    width = factor.shape[1]
    diagonal, row = factor[:, 0].real.copy(), np.empty(width, factor.dtype)
    for i in range(free.size):
        free[i] = free[i] and diagonal[i] > 1e-30
    for i in range(free.size - 1, -1, -1):
        if not free[i]:
            factor[i] = 0
            continue
        pivot = factor[i, 0].real + shift * diagonal[i]
        if not pivot > shift * diagonal[i]:
            return False
        factor[i, 0] = 1 / pivot
        for k in range(1, width):
            row[k] = factor[i, k] if free[i - item(offsets, k)] else 0
            factor[i, k] = row[k] * factor[i, 0]
        at = i * width
        for q in range(place.size):
            j = at + item(place, q)
            put(factor, j, item(factor, j) - item(row, item(first, q)).conjugate() * item(factor, at + item(second, q)))
    return True


@kernel
def _solve(factor: NDArray, offsets: NDArray, y: NDArray) -> None:
    """y becomes F⁻¹ D⁻¹ F⁻ᴴ y."""
    width = factor.shape[1]
    for i in range(y.size - 1, -1, -1):
        value, inverse = item(y, i), item(factor, i * width)
        put(y, i, value * inverse)
        if inverse != 0:
            for k in range(1, width):
                j = i - item(offsets, k)
                put(y, j, subtract_product(item(y, j), item(factor, i * width + k).conjugate(), value))
    for i in range(y.size):
        if item(factor, i * width) != 0:
            value = item(y, i)
            for k in range(width - 1, 0, -1):
                value = subtract_product(value, item(factor, i * width + k), item(y, i - item(offsets, k)))
            put(y, i, value)
