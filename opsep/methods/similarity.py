"""Finding leaked signal when the truth is not known."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.gathers.inputs import as_model, as_samples, normalised
from opsep.gathers.sampling import measure_sampling
from opsep.operators.smoothing import local_mean


def local_similarity(a: ArrayLike, b: ArrayLike) -> NDArray:
    """The correlation coefficient of two arrays in a window round every sample, from −1 to 1.

    Between a separation's signal and noise, an event that has been shared shows as a streak of one sign.
    So does any place where true signal and true noise run parallel: it is a guide, not a score.

    Parameters
    ----------
    a, b : array_like
        Of one shape, with time last. The window's standard deviation is three traces by one dominant period.
    """
    first = as_samples(a, "a")
    first, second = normalised(first, first.dtype), normalised(as_model(b, first, "b"), first.dtype)
    window = (0, 3, measure_sampling(first).period)[-first.ndim :]
    sizes = [np.sqrt(local_mean(x * x, window) + max(1e-4 * float(np.mean(x * x)), 1e-18)) for x in (first, second)]
    return np.clip(local_mean(first * second, window) / (sizes[0] * sizes[1]), -1, 1)
