"""Shaping models to fit the data with matching filters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod, sqrt
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.filters import Micropatches, box_lags
from opsep.gathers.inputs import as_cube, as_samples
from opsep.gathers.sampling import PERIOD
from opsep.inversion import patch_preconditioner, solve_patches
from opsep.methods.matching.formulations import matching_goals
from opsep.methods.recorder import Recorder
from opsep.operators import CombinationMatrix, PatchLaplacian

Penalty = Callable[[NDArray], NDArray] | None

WAVELET = 2.4
"""Periods that a filter spans if it is to correct a wavelet."""


def wavelet_lags(dims: Sequence[int], period: float = PERIOD, stride: int = 1, periods: float = WAVELET) -> NDArray:
    """Lags along time that span so many periods, but no more than a quarter of a trace."""
    reach = min(round(periods / 2 * period / stride), dims[-1] // (8 * stride))
    return box_lags((*[1] * (len(dims) - 1), 2 * reach + 1)) * stride


@dataclass(frozen=True, eq=False, repr=False)
class MatchingFilters:
    """Filters that shape one or more models to the data. Call it on models to filter them.

    Attributes
    ----------
    lags : ndarray
        (lag, axis), for arrays of (shot, trace, time).
    coefficients : ndarray
        (model, patches along each axis..., lag).
    patches : Micropatches
        They reach a few samples past the end of the traces, which are continued so that the filters do not ring.
    dims : tuple of int
        (shot, trace, time) of the data.
    smooth : bool
        Whether the filters are interpolated between the patches, so that no seams show.
    """

    lags: NDArray
    coefficients: NDArray
    patches: Micropatches
    dims: tuple[int, ...]
    smooth: bool = False

    def __repr__(self) -> str:
        count, patches = len(self.coefficients), self.patches.shape
        return f"<MatchingFilters: {len(self.lags)} coefficients on each of {patches} patches, for {count} model(s)>"

    def __call__(self, *models: ArrayLike) -> NDArray:
        """The sum of the `models`, each through its own filters."""
        arrays = [as_samples(model, "a model") for model in models]
        if [as_cube(array).shape for array in arrays] != [self.dims] * len(self.coefficients):
            raise InputError(
                f"these filters are for {len(self.coefficients)} model(s) of shape {self.dims}, "
                f"not for {[array.shape for array in arrays]}"
            )
        stack = _continued(np.stack([as_cube(array) for array in arrays]), self.lags)
        return self._each(stack).sum(axis=0).reshape(arrays[0].shape)

    def _each(self, continued: NDArray) -> NDArray:
        patches, filters = self.patches, list(self.coefficients)
        if self.smooth:
            steps = np.minimum(patches.size, (1, 1, 8))
            patches = Micropatches(patches.dims, np.where(np.equal(patches.shape, 1), patches.size, steps).tolist())
            filters = [self.patches.interpolate(f, patches) for f in filters]
        own = zip(continued, filters, strict=True)
        filtered = [CombinationMatrix(m, self.lags, patches).matvec(f.ravel()).reshape(patches.dims) for m, f in own]
        return np.stack(filtered)[..., : self.dims[-1]]


class Match(NamedTuple):
    """Each model (model, shot, trace, time) through its filters, and those."""

    models: NDArray
    filters: MatchingFilters


def match(
    recorder: Recorder,
    name: str,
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
) -> Match:
    """Each of `models` (model, shot, trace, time), filtered so that their sum fits `data`.

    `epsilon` and `damping` are relative to the models' energy in an average patch. With a `stride`, which
    must divide the lags and the patch along time, only every so many samples are fitted, and `penalty`
    sees those alone.
    """
    step, count, models = (1, 1, stride), len(models), _continued(models, lags)
    if patch is not None and patch[-1] >= data.shape[-1]:
        patch = (*patch[:-1], models.shape[-1])
    patches, fitted = Micropatches(models.shape[1:], patch), models[..., ::stride]
    d, W = (
        _padded(np.broadcast_to(a, data.shape)[..., ::stride], fitted.shape[-1], data.dtype) for a in (data, weight)
    )

    Y = CombinationMatrix(fitted, lags // step, Micropatches(d.shape, (-(-np.array(patches.size) // step)).tolist()))
    energy = float(np.mean(np.square(W * fitted))) * prod(Y.patches.size)
    problem = matching_goals(
        d,
        Y,
        weight=W,
        penalty=penalty,
        damping=np.sqrt(np.resize(damping, Y.dims[-1]) * energy),
        R=PatchLaplacian(Y.dims, dtype=Y.dtype) if epsilon else None,
        epsilon=epsilon * sqrt(energy),
    )
    solution = recorder.within(step=stride).solve(
        name,
        problem,
        solve_patches,
        preconditioner=lambda: patch_preconditioner(problem),
        start={},
        tolerance=1e-2,
        max_iterations=15,
    )
    filters = MatchingFilters(lags, np.stack(np.split(solution.model, count, -1)), patches, data.shape, bool(epsilon))
    recorder.keep(f"{name} filters", filters, "the matching filters, for models with a peak of 1")
    return Match(filters._each(models), filters)


def _padded(array: NDArray, length: int, dtype: np.dtype) -> NDArray:
    padded = np.zeros((*array.shape[:-1], length), dtype)
    padded[..., : array.shape[-1]] = array
    return padded


def _continued(models: NDArray, lags: NDArray) -> NDArray:
    """The traces, with as many more samples at the end as the `lags` read, by linear prediction.

    A filter that inverts a wavelet rings loudly on a trace that just stops.
    """
    samples, step = int(max(-lags[:, -1].min(), 0)), max(int(np.gcd.reduce(lags[:, -1])), 1)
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
            for t in range(end, end + samples):
                model[:, t] = model[:, t - reach : t : step] @ predictor
    return longer
