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
) -> tuple[NDArray, Report]:
    """Each of `models` (model, ...), filtered so that their sum fits `data`.

    `epsilon` and `damping` are relative to the models' energy in an average patch. Filters are
    interpolated between the patches before they are applied, so that no seams show.
    """
    samples, beyond = data.shape[-1], int(max(-lags[:, -1].min(), 0))
    models = _continued(models, beyond, step=max(int(np.gcd.reduce(lags[:, -1])), 1))
    data, weight = (_padded(np.broadcast_to(np.asarray(a, data.dtype), data.shape), beyond) for a in (data, weight))
    if patch is not None and patch[-1] >= samples:
        patch = (*patch[:-1], samples + beyond)
    patches = Micropatches(data.shape, patch)
    energy = float(np.mean(np.square(weight * models))) * prod(patches.size)

    Y = CombinationMatrix(models, lags, patches)
    goals = [
        Goal(Y, data, weight=weight, penalty=penalty, name="match"),  # 0 ≈ W(Y f − d)
        Goal(
            Weight(np.ones(1, Y.dtype), Y.dims, name="I"),
            weight=np.sqrt(np.resize(damping, Y.dims[-1]) * energy),
            name="damping",
        ),  # 0 ≈ λ f
    ]
    if epsilon and prod(patches.shape) > 1:
        R = PatchLaplacian(Y.dims, dtype=Y.dtype)
        goals.append(Goal(R, weight=epsilon * sqrt(energy), name="smoothness"))  # 0 ≈ ε R f
    problem = Problem(*goals)
    if penalty is None:
        solution = solve_patches(problem, tolerance=1e-3 if epsilon else 1e-5)
    else:
        solution = irls(problem, start={}, solver=solve_patches, tolerance=3e-3, max_iterations=15)

    filters, finer = solution.model, patches
    if epsilon:
        steps = np.minimum(patches.size, (*[1] * (data.ndim - 1), 8))
        finer = Micropatches(data.shape, np.where(np.equal(patches.shape, 1), patches.size, steps).tolist())
        filters = patches.interpolate(filters, finer)
    matched = [
        CombinationMatrix(model, lags, finer).matvec(own.ravel()).reshape(data.shape)[..., :samples]
        for model, own in zip(models, np.split(filters, len(models), axis=-1), strict=True)
    ]
    return np.stack(matched), solution.report


def _padded(array: NDArray, samples: int) -> NDArray:
    padded = np.zeros((*array.shape[:-1], array.shape[-1] + samples), array.dtype)
    padded[..., : array.shape[-1]] = array
    return padded


def _continued(models: NDArray, samples: int, step: int) -> NDArray:
    """The traces, with more samples at the end by linear prediction.

    A filter that inverts a wavelet rings loudly on a trace that just stops.
    """
    longer, end, order = _padded(models, samples), models.shape[-1], 10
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
