"""Giving pattern models the wavelet and the strength that they have in the data."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.gathers.inputs import as_model, as_samples
from opsep.methods.blocks import Block, lone_block
from opsep.methods.matching import Aligner, Analytic, is_filtered_copy, match, wavelet_lags
from opsep.operators.smoothing import local_mean

# Windows, as standard deviations.
_PHASE = 1.5  # traces, or half periods: small enough to follow a model's errors of phase
_SIGNAL = 3.0  # the same, for the rough signal: large enough to leave most primaries in it
_STRENGTH = (6, 12, 2.7)  # shots, traces and periods over which a strength is averaged


def calibrate(data: ArrayLike, noise_model: ArrayLike) -> tuple[NDArray, NDArray]:
    """Give a noise model the wavelet and the local strength that the noise has in the data.

    Patterns are weighted by their strength, so this comes before `estimate_pef`. The model's times are left as
    they are.

    Parameters
    ----------
    data, noise_model : array_like
        Of one shape: (time,), (trace, time) or (shot, trace, time).

    Returns
    -------
    model : ndarray
        The calibrated model, in the data's unit.
    signal : ndarray
        The data less a local fit of the model: a rough signal, for `spitz_pef`.
    """
    data = as_samples(data)
    block, unit, (model,) = lone_block(data, as_model(noise_model, data))
    model, _, signal = calibrated(block, model, None)
    return unit * model.reshape(data.shape), unit * signal.reshape(data.shape)


def calibrated(block: Block, noise: NDArray | None, signal: NDArray | None) -> tuple[NDArray, NDArray, NDArray]:
    """The two models, calibrated, and a rough signal. What is returned for a missing model means nothing.

    A least-squares fit is too weak wherever a model is out of phase. So the strength comes from fits in
    small windows, which follow the phase, and is then averaged over wide ones. A filtered copy of the data gets a
    scale in place of a wavelet, which would undo its filter.
    """
    d, models = block.data, [model for model in (noise, signal) if model is not None]
    if not models:
        return d, d, d
    copies = [is_filtered_copy(block.recorder, model, d, block.live, block.period, block.stride) for model in models]
    lags = np.zeros((1, 3), int) if any(copies) else wavelet_lags(d.shape, block.period, block.stride)
    shaped, _ = match(block.recorder, "wavelet", d, np.stack(models), lags, weight=block.live)

    results, guess = [], d
    for model, others in zip(shaped, shaped.sum(axis=0) - shaped, strict=True):
        aligner, analytic = Aligner(d - others, block.live, block.period), Analytic.of(model)
        wide = (*_STRENGTH[:2], _STRENGTH[2] * block.period)
        found, offered = (local_mean(np.square(x), wide) for x in (aligner.rotated(analytic, _PHASE), model))
        results.append(model * np.sqrt(found / (offered + 1e-5 * offered.mean() + 1e-24)))
        if signal is None:
            guess = d - aligner.rotated(analytic, _SIGNAL)
    return results[0], results[-1], guess
