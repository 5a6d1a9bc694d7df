"""A model's smooth errors of gain and time: Gauss-Newton steps on ``0 ≈ W T (n − d)`` and ``0 ≈ R a / τ``."""

from functools import partial

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.gathers.variances import power
from opsep.inversion import FieldPrior, Problem, Solution, cg, estimate_field_prior
from opsep.inversion.preconditioners.field_band import field_preconditioner
from opsep.methods.combined.model import CorrectedModel
from opsep.methods.combined.whitening import Weighted, Whitener
from opsep.methods.matching import matching_goals, ratio
from opsep.methods.recorder import Recorder
from opsep.operators import FieldRoughness, Weight

_LARGEST = 1.0  # nepers or radians: of a field's size, and of one step, beyond which n is far from linear in it
_EVIDENCE = 1.0  # the log Bayes factor that a field needs. A model that is out of phase is fitted too weak to show 3
_NONE = 1e-6  # nepers or radians: the size of a field without that evidence
_SAMPLED = (2, 24)  # nodes along shots and traces from which a prior is estimated. Its cost grows as their cube
_TOLERANCE = 0.02  # of each solve. The next step corrects what is left


def fit_fields(
    recorder: Recorder,
    whitener: Whitener,
    model: CorrectedModel,
    fit: Weighted,
    priors: dict[str, FieldPrior],
    new_priors: bool,
) -> None:
    """Take one step in the model's gain and time. `priors` are those of the last step, and are updated."""
    T, L, W = whitener.T, model.L, fit.W
    residual, fields = fit.residual.view(T.dtype).reshape(T.dimsd), {}
    curvatures, descent = _lumped_curvatures(whitener, model, fit), T.traces(fit.precision * fit.residual)
    for name, field in model.fields.items():
        D = Weight(whitener.live * model.derivative(name), name=f"∂n/∂{name}")
        gradient = L.H @ (D @ descent)
        curvature = np.maximum(curvatures[name], 1e-12)  # a row's sum may be negative
        if new_priors:
            priors[name] = _most_likely_prior(field + gradient / curvature, curvature, priors.get(name))
        size = priors[name].size if priors[name].evidence > _EVIDENCE else _NONE
        J, R = T @ D @ L, FieldRoughness(L.dims, priors[name].lengths, dtype=L.dtype)
        problem = matching_goals(residual + J @ field, J, weight=W, R=R, epsilon=1 / size)
        P = field_preconditioner(curvature, R.laplacian_weights() / size)
        wanted = recorder.solve(name, problem, partial(_from, field, P)).model
        fields[name] = field + np.clip(wanted - field, -_LARGEST, _LARGEST)
    model.set_fields(fields)


def _from(field: NDArray, P: pylops.LinearOperator, problem: Problem, start: NDArray | None) -> Solution:
    return cg(problem, start=field if start is None else start, preconditioner=P, tolerance=_TOLERANCE)


def _lumped_curvatures(whitener: Whitener, model: CorrectedModel, fit: Weighted) -> dict[str, NDArray]:
    """For each field, the match goal's normal matrix with each row summed onto its diagonal.

    A time shift changes each frequency in proportion to it, so its curvature is the gain's times their mean square.
    """
    T, spectra = whitener.T, whitener.spectra(model.noise)
    of_gain = model.L.H @ (model.noise * whitener.live * T.traces(fit.precision * spectra))
    band = (fit.precision * power(spectra)).reshape(-1, spectra.shape[-1])
    band = np.ones(len(band), band.dtype) @ band
    return {"gain": of_gain, "time": of_gain * ratio(band * (T.frequencies * whitener.period) ** 2, band)}


def _most_likely_prior(values: NDArray, precision: NDArray, start: FieldPrior | None) -> FieldPrior:
    """A field's size and lengths, from the `values` that the data alone ask for at the best determined nodes."""
    for axis, count in enumerate(_SAMPLED):
        strength = np.moveaxis(precision, axis, 0).sum(axis=(1, 2), dtype=float)
        first = int(np.convolve(np.log(strength), np.ones(min(count, len(strength))), "valid").argmax())
        part = (slice(None),) * axis + (slice(first, first + count),)
        values, precision = values[part], precision[part]
    start = start if start and start.shown else None  # near a size of zero the search would find no slope
    return estimate_field_prior(values, np.sqrt(precision), start=start, largest=_LARGEST)
