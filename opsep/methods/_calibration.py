"""Giving pattern models the wavelet and the strength that they have in the data."""

import numpy as np
from numpy.typing import NDArray

from opsep.methods._alignment import Aligner, Analytic, is_filtered_copy, ratio
from opsep.methods._matching import match, wavelet_lags
from opsep.methods._working import Block
from opsep.operators.smoothing import local_mean


def calibrated(block: Block, noise: NDArray | None, signal: NDArray | None) -> tuple[NDArray, NDArray, NDArray]:
    """The two models, calibrated, and a rough signal. What is returned for a missing model means nothing.

    A least-squares fit is too weak wherever a model is out of phase. So the strength comes from fits in
    small windows, which follow the phase, and is then averaged over wide ones.
    """
    d, models = block.data, [model for model in (noise, signal) if model is not None]
    if not models:
        return d, d, d
    if any(is_filtered_copy(model, d, block.live, block.period, block.stride) for model in models):
        shaped = np.stack([_scaled(model, d) for model in models])
    else:
        shaped, _ = match(d, np.stack(models), wavelet_lags(d.shape, block.period, block.stride), weight=block.live)

    results, guess = [], d
    for model, others in zip(shaped, shaped.sum(axis=0) - shaped, strict=True):
        aligner, analytic = Aligner(d - others, block.live, block.period), Analytic.of(model)
        wide = (6, 12, 2.7 * block.period)
        found, offered = (local_mean(np.square(x), wide) for x in (aligner.rotated(analytic, 1.5), model))
        results.append(model * np.sqrt(found / (offered + 1e-4 * aligner.regional(offered))))
        if signal is None:
            guess = d - aligner.rotated(analytic, 3)
    return results[0], results[-1], guess


def _scaled(model: NDArray, data: NDArray) -> NDArray:
    return model * ratio(model * data, model * model)
