"""Taking the predicted multiples out of the recorded traces.

::

    n = subtract(P, M)                         `separate` fits the wavelet itself, and the others are given A M
    0 ≈ T r / σᵣ,  0 ≈ T (P − n − r) / σₛ      the remainder r, with σᵣ = |T A U|

Near the ends of a line, multiples bounce where no shot was fired, and are predicted only roughly. What is missed of
them has the local spectra of the prediction's uncertainty U, though not its phase.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors.arguments import one_of
from opsep.errors.warning import collecting_warnings
from opsep.gathers import measure_band, measure_sampling
from opsep.gathers.inputs import as_model, as_samples, normalised, peak
from opsep.gathers.variances import frame_for, power, smoothed
from opsep.methods.checks import check_first_arrival, unchecked
from opsep.methods.combined import separate
from opsep.methods.matching import adaptive_subtract
from opsep.methods.patterns import by_local_spectra, pattern_separate
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation
from opsep.methods.surface.prediction import SurfaceModels
from opsep.methods.surface.source import InverseSource
from opsep.operators import Decimation

Subtraction = Callable[[NDArray, NDArray], Separation]
SUBTRACTIONS: dict[str, Subtraction] = {
    "adaptive": adaptive_subtract,
    "pattern": pattern_separate,
    "separate": separate,
}

NOT_PREDICTED = (
    "the record may end before its first multiple, or the times, positions or amplitudes may not be as they were "
    "recorded"
)

_SIGNAL = 0.5  # of the local power that is left: the least variance of the primaries, since losing one is worse
_WINDOW = (2, 16)  # periods and traces between windows. The uncertainty tells its dips, and not just where it lies


def subtract_models(
    data: ArrayLike,
    predicted: SurfaceModels,
    *,
    subtract: Literal["adaptive", "pattern", "separate"] | Subtraction = "separate",
    keep: bool = False,
    edit: Edit | None = None,
) -> Separation:
    """The last step of `srme`: match the models together, subtract them, and take out what they missed.

    Parameters
    ----------
    data : array_like
        (shot, channel, time), of one cable, with the channels in order.
    predicted : SurfaceModels
        From `predict_models`, or with models of your own added.
    subtract, keep, edit
        As for `srme`.
    """
    raw, recorder = as_samples(data, ndim=(3,)), Recorder(keep, edit)
    data = recorder.edited(raw)
    arrays = [as_model(array, data) for array in (*predicted.models, predicted.uncertainty)]
    P, unit = normalised(data, data.dtype), peak(data)
    predicted, period = SurfaceModels(arrays[:-1], arrays[-1]), 1 / measure_band(P).dominant
    noise = subtracted(recorder.within(unit=unit), as_subtraction(subtract), P, predicted, period)
    return recorder.separation(
        raw, unit * noise, partial(check_first_arrival, of_multiples=True), if_nothing=NOT_PREDICTED
    )


def as_subtraction(subtract: str | Subtraction) -> Subtraction:
    """The function, or the one so named."""
    if callable(subtract):
        return subtract
    one_of(subtract, tuple(SUBTRACTIONS), "subtract")
    return SUBTRACTIONS[subtract]


def subtracted(recorder: Recorder, method: Subtraction, P: NDArray, predicted: SurfaceModels, period: float) -> NDArray:
    """`subtract_models`, as a step of a method."""
    M, uncertainty = predicted
    # Where the multiples are weak, A would move the prediction onto the primaries, and `separate` would then find it
    # there. Its own wavelet is held back until the data show it.
    models = M if inspect.unwrap(method) is separate else [_matched(recorder, P, M, period)]
    recorder.keep_traces("prediction", models[0], "the subtraction's model, as (shot, channel, time) from time zero")
    noise = _noise_by(recorder, method, P, models[0] if len(models) == 1 else np.stack(models))
    if not (noise.any() and uncertainty.any()):
        return noise
    return noise + _unpredicted(recorder, P, noise, M[0], uncertainty, period)


def _matched(recorder: Recorder, P: NDArray, M: list[NDArray], period: float) -> NDArray:
    """A M, plus any other models, each with its own scale."""
    model = InverseSource.fitted(recorder.within(stage="source"), P, M[:1], period)(M[:1])
    if len(M) == 1:
        return model
    terms = [model, *M[1:]]  # a scale is enough for the others, and longer filters would match them to primaries
    return InverseSource.fitted(recorder.within(stage="models"), P, terms, period, periods=0)(terms)


def _noise_by(recorder: Recorder, method: Subtraction, P: NDArray, model: NDArray) -> NDArray:
    """What `method` removes. Our own methods are also given the user's `keep` and `edit`, which change no result."""
    with collecting_warnings() as warnings, unchecked():
        if method in SUBTRACTIONS.values():
            result = recorder.run(method, P, model)
        else:
            result = method(P, model)
            for name, report in result.solves.items():
                recorder.record(name, report)
    if not np.any(result.noise) and P.any():
        warnings = [
            f"the predicted multiples are not in the data, so nothing was removed from some shots: {NOT_PREDICTED}"
        ]
    for text in warnings:
        recorder.doubt("warnings of the subtraction", len(warnings), text.replace("the noise model", "the prediction"))
    return np.array(result.noise, P.dtype)


def _unpredicted(
    recorder: Recorder, P: NDArray, noise: NDArray, M: NDArray, uncertainty: NDArray, period: float
) -> NDArray:
    """The multiples that are still in ``P − noise``, by a Wiener filter on the local spectra of each shot."""
    A = InverseSource.fitted(recorder.within(stage="uncertainty"), noise, [M], period)
    D = Decimation(P.shape[1:], measure_sampling(noise).band, dtype=P.dtype)
    T, missed = frame_for(np.empty((1, *D.dimsd), P.dtype), period / D.step, *_WINDOW), np.zeros_like(P)
    for shot in np.flatnonzero(noise.any(axis=(1, 2))):
        spectra = T.spectra(D @ (P[shot] - noise[shot]))
        of_rest, of_noise = smoothed(power(spectra)), smoothed(power(T.spectra(D @ A([uncertainty[shot]]))))
        of_signal = np.maximum(of_rest - of_noise, _SIGNAL * of_rest)
        view = recorder.within(f"shot {shot}", stage="unpredicted", step=D.step)
        missed[shot] = D.inverse @ by_local_spectra(view, "remainder", T, spectra, of_noise, of_signal)[0]
    missed *= P != 0
    return missed
