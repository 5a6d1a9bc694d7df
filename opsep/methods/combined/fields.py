"""A model's smooth errors of gain and time: Gauss-Newton steps on ``0 ≈ W T (n − d)`` and ``0 ≈ R a / τ``."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from opsep.inversion import FieldPrior, estimate_field_prior
from opsep.inversion.solvers.vectors import weighted_twice
from opsep.methods.combined.model import SPAN, CorrectedModel
from opsep.methods.combined.whitening import Weighted, Whitener
from opsep.methods.matching import matching_goals
from opsep.methods.recorder import Recorder
from opsep.operators import FieldRoughness, WindowScaling
from opsep.operators.coefficients import as_pairs

_LARGEST = 1.0  # nepers or radians: of a field's size, and of one step, beyond which n is far from linear in it
_EVIDENCE = 1.0  # the log Bayes factor that a field needs. A model that is out of phase is fitted too weak to show 3
_UNSEEN = 3.0  # standard errors of the mean gain: the size of a gain field without that evidence
_USUAL = 0.15  # nepers: the most that this size can be, which is a usual error in a good prediction's amplitudes
_NONE = 1e-6  # nepers or radians: a field of this size counts as none
_SAMPLED = 13  # nodes along the traces from which a prior is estimated. Its cost grows as their cube


def needed_fields(model: CorrectedModel) -> list[str]:
    """The names of the fields for which the data have given evidence."""
    return [name for name, prior in model.priors.items() if prior.evidence > _EVIDENCE]


def fit_fields(
    recorder: Recorder, whitener: Whitener, model: CorrectedModel, spectra: NDArray, fit: Weighted, new_priors: bool
) -> None:
    """Take one step in the gain and the time of a model, whose fitted noise has these local `spectra`.

    A change of gain and one of time are a quarter of a cycle apart, so both are fitted to the same residual.
    No two nodes share a window, so the normal matrix of J is diagonal, and each field takes one banded Cholesky solve.
    """
    residual, W, first, fields = as_pairs(fit.residual).reshape(fit.W.shape), fit.W, not model.priors, {}
    for name in model.fields if new_priors else needed_fields(model):
        field = model.fields[name]
        J = WindowScaling(spectra if name == "gain" else whitener.spectra(model.time_derivative()), SPAN)
        d = residual
        if field.any():
            d = J @ field
            d += residual
        if new_priors:
            precision = np.maximum(J.column_energies(W), 1e-12)
            values = (J.H @ weighted_twice(W, d)) / precision
            model.priors[name] = _prior(name, values, precision, model.priors.get(name))
        prior = model.priors[name]
        if prior.size > _NONE or first or field.any():  # the first step poses every problem, for `edit` to see
            R = FieldRoughness(J.dims, prior.lengths, dtype=J.dtype)
            problem = matching_goals(d, J, weight=W, R=R, epsilon=1 / prior.size)
            step = np.clip(recorder.solve_directly(name, problem) - field, -_LARGEST, _LARGEST)
            fields[name] = np.where(abs(field + step) > _NONE, field + step, 0)
    if fields:
        model.set_fields(fields)


def _prior(name: str, values: NDArray, precision: NDArray, start: FieldPrior | None) -> FieldPrior:
    """A field's size and lengths, from the `values` that the data alone ask for at the best determined nodes.

    Without evidence there is no time shift. But few predictions have their amplitudes exactly right, so the gain then
    keeps a size that is too small for these data to have shown.
    """
    strength = np.log(precision.sum(axis=(0, 2), dtype=float))
    first = int(np.convolve(strength, np.ones(min(_SAMPLED, len(strength))), "valid").argmax())
    values, precision = (array[:, first : first + _SAMPLED] for array in (values, precision))
    start = start if start and start.shown else None  # near a size of zero the search would find no slope
    prior = estimate_field_prior(values, np.sqrt(precision), start=start, largest=_LARGEST)
    if prior.evidence > _EVIDENCE:
        return replace(prior, size=max(prior.size, _NONE))
    unseen = _UNSEEN / float(precision.sum()) ** 0.5 if name == "gain" else 0.0
    return FieldPrior(min(max(unseen, _NONE), _USUAL), (1.0, 1.0, 1.0), prior.evidence)
