"""Shaping models to fit the data with matching filters."""

from collections.abc import Callable, Sequence
from math import prod, sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from opsep.filters import Micropatches, box_lags
from opsep.inversion import Goal, Problem, Report, irls, solve_patches
from opsep.methods._sampling import PERIOD
from opsep.operators import CombinationMatrix, PatchLaplacian, Weight

Penalty = Callable[[NDArray], NDArray] | None


def wavelet_lags(dims: Sequence[int], period: float = PERIOD, stride: int = 1, periods: float = 2.4) -> NDArray:
    """Lags along time that span so many periods, but no more than a quarter of a trace."""
    reach = min(round(periods / 2 * period / stride), dims[-1] // (8 * stride))
    return box_lags((*[1] * (len(dims) - 1), 2 * reach + 1)) * stride


def match(
    data: NDArray,
    models: NDArray,
    lags: NDArray,
    *,
    patch: Sequence[int] | None = None,
    epsilon: float = 0.0,
    damping: NDArray | float = 1e-4,
    weight: NDArray | float = 1.0,
    penalty: Penalty = None,
    stride: int = 1,
) -> tuple[NDArray, Report]:
    """Each of `models` (model, ...), filtered so that their sum fits `data`.

    `epsilon` and `damping` are relative to the models' energy in an average patch. With a `stride`, which
    must divide the lags and the patch along time, only every so many samples are fitted, and `penalty`
    sees those alone.
    """
    samples, step = data.shape[-1], (*[1] * (data.ndim - 1), stride)
    models = _continued(models, int(max(-lags[:, -1].min(), 0)), step=max(int(np.gcd.reduce(lags[:, -1])), 1))
    if patch is not None and patch[-1] >= samples:
        patch = (*patch[:-1], models.shape[-1])
    patches, fitted = Micropatches(models.shape[1:], patch), models[..., ::stride]
    d, W = (
        _padded(np.broadcast_to(a, data.shape)[..., ::stride], fitted.shape[-1], data.dtype) for a in (data, weight)
    )

    Y = CombinationMatrix(fitted, lags // step, Micropatches(d.shape, (-(-np.array(patches.size) // step)).tolist()))
    energy = float(np.mean(np.square(W * fitted))) * prod(Y.patches.size)
    small = Weight(np.sqrt(np.resize(damping, Y.dims[-1]) * energy), Y.dims, dtype=Y.dtype, name="λ")
    goals = [
        Goal(Y, d, weight=W, penalty=penalty, name="match"),  # 0 ≈ W(Y f − d)
        Goal(small, name="damping"),  # 0 ≈ λ f
    ]
    if epsilon and prod(patches.shape) > 1:
        R = PatchLaplacian(Y.dims, dtype=Y.dtype)
        goals.append(Goal(R, weight=epsilon * sqrt(energy), name="smoothness"))  # 0 ≈ ε R f
    if penalty is None:
        solution = solve_patches(Problem(*goals))
    else:
        solution = irls(Problem(*goals), start={}, solver=solve_patches, tolerance=1e-2, max_iterations=15)
    return _filtered(models, lags, patches, solution.model, smoothly=bool(epsilon))[..., :samples], solution.report


def _filtered(models: NDArray, lags: NDArray, patches: Micropatches, filters: NDArray, *, smoothly: bool) -> NDArray:
    """Each model through its own filters. `smoothly` interpolates them between the patches, so no seams show."""
    if smoothly:
        steps = np.minimum(patches.size, (*[1] * (len(patches.dims) - 1), 8))
        finer = Micropatches(patches.dims, np.where(np.equal(patches.shape, 1), patches.size, steps).tolist())
        filters, patches = patches.interpolate(filters, finer), finer
    own = zip(models, np.split(filters, len(models), axis=-1), strict=True)
    return np.stack([CombinationMatrix(m, lags, patches).matvec(f.ravel()).reshape(patches.dims) for m, f in own])


def _padded(array: NDArray, length: int, dtype: np.dtype) -> NDArray:
    padded = np.zeros((*array.shape[:-1], length), dtype)
    padded[..., : array.shape[-1]] = array
    return padded


def _continued(models: NDArray, samples: int, step: int) -> NDArray:
    """The traces, with more samples at the end by linear prediction.

    A filter that inverts a wavelet rings loudly on a trace that just stops.
    """
    longer, end, order = _padded(models, models.shape[-1] + samples, models.dtype), models.shape[-1], 10
    reach = order * step
    if not samples or end < 3 * reach:
        return longer
    for model in longer.reshape(len(models), -1, end + samples):
        tails = model[:: -(-len(model) // 48), max(end - 5 * reach, 0) : end].astype(float)
        rows = sliding_window_view(tails, reach + 1, axis=1)[:, ::step, ::step].reshape(-1, order + 1)
        normal = rows.T @ rows
        if normal.any():
            damped = normal[:-1, :-1] + 1e-5 * np.trace(normal) * np.eye(order)
            predictor = np.linalg.solve(damped, normal[:-1, -1]).astype(model.dtype)
            limit = np.abs(model[:, end - reach : end]).max(axis=1, keepdims=True)
            for t in range(end, end + samples):
                model[:, t] = model[:, t - reach : t : step] @ predictor
            np.clip(model[:, end:], -2 * limit, 2 * limit, out=model[:, end:])
    return longer
