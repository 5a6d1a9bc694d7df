"""A model's smooth errors of gain and time: Gauss-Newton steps on ``0 ≈ W T (n − d)`` and ``0 ≈ R a / τ``."""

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
_NONE = 1e-6  # nepers or radians: the size of a field without that evidence
_SAMPLED = 13  # nodes along the traces from which a prior is estimated. Its cost grows as their cube


def needed_fields(model: CorrectedModel) -> list[str]:
    """The names of the fields for which the data have given evidence."""
    return [name for name, prior in model.priors.items() if prior.evidence > _EVIDENCE]


def fit_fields(
    recorder: Recorder, whitener: Whitener, model: CorrectedModel, spectra: NDArray, fit: Weighted, new_priors: bool
) -> None:
    """Take one step in the gain and the time of a model, whose fitted noise has these local `spectra`.

    A change of gain and one of time are a quarter of a cycle apart, so both are fitted to the same residual.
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
            model.priors[name] = _most_likely_prior(
                values,
                precision,
                model.priors.get(name),
            )
        prior, needed = model.priors[name], name in needed_fields(model)
        if needed or first or field.any():
            R = FieldRoughness(J.dims, prior.lengths, dtype=J.dtype)
            problem = matching_goals(d, J, weight=W, R=R, epsilon=1 / (prior.size if needed else _NONE))
            step = np.clip(recorder.solve_directly(name, problem) - field, -_LARGEST, _LARGEST)
            fields[name] = np.where(abs(field + step) > _NONE, field + step, 0)
    if fields:
        model.set_fields(fields)


def _most_likely_prior(values: NDArray, precision: NDArray, start: FieldPrior | None) -> FieldPrior:
    """A field's size and lengths, from the `values` that the data alone ask for at the best determined nodes."""
    strength = np.log(precision.sum(axis=(0, 2), dtype=float))
    first = int(np.convolve(strength, np.ones(min(_SAMPLED, len(strength))), "valid").argmax())
    part = np.s_[:, first : first + _SAMPLED]
    start = start if start and start.shown else None  # near a size of zero the search would find no slope
    return estimate_field_prior(values[part], np.sqrt(precision[part]), start=start, largest=_LARGEST)
