"""Matching filters of a size that the user gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import positive
from opsep.filters import box_lags
from opsep.filters.lags import as_dims
from opsep.gathers import live_samples
from opsep.gathers.inputs import as_cube, as_model, as_models, as_samples, normalised, peak
from opsep.methods.matching.filters import Match, MatchingFilters, match
from opsep.methods.matching.misfit import Misfit, Norm, as_norm
from opsep.methods.recorder import Recorder


@dataclass(frozen=True)
class MatchDesign:
    """The size and smoothness of matching filters, when they are not to be chosen from the data.

    Parameters
    ----------
    shape : tuple of int
        The box that holds a filter, centred on zero lag: (samples,), (traces, samples) or (shots,
        traces, samples).
    patch : tuple of int, optional
        The size of a micropatch, along the data's last axes; it spans the others. By default one
        stationary filter serves all the data.
    epsilon : float
        The weight of the Laplacian that ties neighbouring filters, relative to the data in one patch.
        With 0 the patches are independent.
    damping : float
        Added to the diagonal of the normal equations, as a fraction of its mean.
    """

    shape: Sequence[int]
    patch: Sequence[int] | None = None
    _: KW_ONLY
    epsilon: float = 1.0
    damping: float = 1e-4

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", as_dims(self.shape, "shape"))
        if self.patch is not None:
            object.__setattr__(self, "patch", as_dims(self.patch, "patch"))
        positive(self.damping, "damping")
        if self.epsilon != 0:
            positive(self.epsilon, "epsilon")

    def _check_fits(self, dims: tuple[int, ...]) -> None:
        axes = max(len(self.shape), len(self.patch or ()))
        if axes > len(dims) or np.greater(self.shape, dims[-len(self.shape) :]).any():
            raise InputError(f"{self} does not fit data of shape {dims}: give it fewer axes or samples")


def estimate_matching_filters(
    data: ArrayLike,
    model: ArrayLike | Sequence[ArrayLike],
    design: MatchDesign,
    *,
    norm: Norm = "l2",
    weight: ArrayLike | None = None,
) -> MatchingFilters:
    """Find the filters that shape a model to the data: one step of `adaptive_subtract`.

    Parameters
    ----------
    data : array_like
        (time,), (trace, time) or (shot, trace, time).
    model : array_like, or a list of them
        Of the data's shape.
    design : MatchDesign
    norm : {"l2", "hybrid", "l1"} or penalty
        As for `adaptive_subtract`.
    weight : array_like, optional
        Of the data's shape: multiplies each residual. Dead traces and mutes are always left out.

    Returns
    -------
    MatchingFilters
        ``filters(model)`` is the matched model, in the data's unit.

    Examples
    --------
    >>> import opsep
    >>> model = opsep.synthetics.two_events(1).model
    >>> filters = opsep.methods.estimate_matching_filters(-3 * model, model, opsep.MatchDesign((1,)))
    >>> round(filters.coefficients.item(), 2)
    -3.0
    """
    data = as_samples(data)
    models, unit, W = as_models(model, data), peak(data), live_samples(data)
    design._check_fits(data.shape)
    if weight is not None:
        W = W * normalised(as_model(weight, data, "weight"), data.dtype)
    stack = np.stack([as_cube(normalised(model, data.dtype)) for model in models])
    _, filters = as_designed(Recorder(), as_cube(data / unit), as_cube(W), stack, as_norm(norm, unit), None, design)
    scales = np.reshape([unit / peak(model) for model in models], (-1, 1, 1, 1, 1))
    return replace(filters, coefficients=scales * filters.coefficients)


def as_designed(
    recorder: Recorder,
    data: NDArray,
    weight: NDArray,
    models: NDArray,
    norm: Norm,
    clip: float | str | None,
    design: MatchDesign,
) -> Match:
    """One fit, on arrays (shot, trace, time) with peaks of 1."""
    misfit, patch = Misfit(data, weight != 0, models), tuple(design.patch or ())
    return match(
        recorder,
        "match",
        misfit.target(clip, recorder),
        models,
        box_lags((1, 1, *design.shape)[-3:]),
        patch=data.shape[: 3 - len(patch)] + patch,
        epsilon=design.epsilon if patch else 0.0,
        damping=design.damping,
        weight=weight,
        penalty=misfit.penalty(norm),
    )
