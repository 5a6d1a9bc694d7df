"""The faint top of the band, which the working sampling leaves out."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.inputs import as_cube, normalised, peak
from opsep.gathers.sampling import Sampling, resample, working_length
from opsep.operators.smoothing import local_mean


def beyond_the_band(data: NDArray, models: Sequence[NDArray], sampling: Sampling) -> NDArray:
    """The noise above the working band, gather by gather. There a model gets a scale and nothing more."""
    samples, unit, noise = data.shape[-1], peak(data), np.zeros_like(as_cube(data))
    if (length := working_length(samples, sampling)) == samples:
        return noise.reshape(data.shape)
    for i, (gather, *own) in enumerate(zip(*map(as_cube, (data, *models)), strict=True)):
        stack = np.stack([gather / unit, *(normalised(model, data.dtype) for model in own)])
        stack -= resample(resample(stack, length), samples)
        level = local_mean(np.square(stack[0]).mean(axis=0), (5 * sampling.period,))
        flat = (stack / np.sqrt(level + 1e-2 * level.mean() + 1e-30)).reshape(len(stack), -1).astype(float)
        products = flat @ flat.T
        scales = np.linalg.lstsq(products[1:, 1:], products[1:, 0], rcond=1e-6)[0]
        noise[i] = unit * np.tensordot(scales, stack[1:], 1)
    return noise.reshape(data.shape)
