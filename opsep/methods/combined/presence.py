"""Where a fitted model is in the data, and where its corrections have only bent it towards them.

A fit lowers χ² by the weighted energy of its noise. Corrections can bend any model towards the data, so they gain some
χ² by chance, and the more the larger they are.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from opsep.inversion.weights.evidence import MARGIN
from opsep.methods.combined.model import SPAN, CorrectedModel
from opsep.methods.combined.whitening import Weighted
from opsep.methods.matching import ratio
from opsep.operators import LocalFourier, WindowScaling
from opsep.operators.coefficients import window_power
from opsep.operators.smoothing import local_mean

_CHANCE_IN_SHOT = 1.5  # χ² for each node, that fields of a neper or a radian gain by chance over a whole shot
_CHANCE_IN_STRIP = 3.0  # the same in the luckiest strip of traces, for a model that is changed beyond recognition
_STRIP = 1.5  # rows of windows: the standard deviation of the Gaussian under which traces are judged together
_SURE = 1.5  # times the χ² of chance, from which all of a strip's fitted noise is removed


def presence(T: LocalFourier, models: Sequence[CorrectedModel], fit: Weighted) -> NDArray:
    """The share of the fitted noise to remove from each trace, from 0 to 1, in the shape (trace, 1).

    It is 1 throughout if the shot as a whole gains more than chance. Otherwise each strip of traces is judged alone.
    """
    explained = WindowScaling(fit.noise, SPAN).column_energies(fit.W)[0]
    explained /= 1 + max(one.error for one in models)  # W allows for leftover multiples, which presumes the answer
    if explained.mean() > _CHANCE_IN_SHOT * min(warping(models, fit), 1):
        return np.ones((T.dims[1], 1), T.dtype)

    by_row = local_mean(explained.sum(axis=1, dtype=float), (_STRIP,))
    by_trace = np.interp(np.arange(T.dims[1]), T.centres[0], by_row)
    error = np.max([_error_in_strips(one, _STRIP * T.hop[0]) for one in models], axis=0)
    chance = _CHANCE_IN_STRIP * explained.shape[1] * error + 2 * MARGIN  # the strip's own scale is fitted too
    return np.clip((by_trace / chance - 1) / (_SURE - 1), 0, 1).astype(T.dtype)[:, None]


def warping(models: Sequence[CorrectedModel], fit: Weighted) -> float:
    """The mean square of the gain in nepers plus that of the shift in radians, where the noise is."""
    by_window = window_power(fit.noise)[:, :, 0, :, 0]
    energy = np.add.reduceat(by_window, np.arange(0, by_window.shape[2], SPAN), axis=2)
    return max(sum(ratio(energy * np.square(field), energy) for field in one.fields.values()) for one in models)


def _error_in_strips(model: CorrectedModel, width: float) -> NDArray:
    """Around each trace, the share of the fitted noise that the model does not give, at that trace's best scale."""
    n, m = model.noise[0].astype(float), model.model[0].astype(float)
    of_noise, of_model, of_both = np.sum(n * n, axis=1), np.sum(m * m, axis=1), np.sum(n * m, axis=1)
    given = np.square(of_both) / (of_model + 1e-300)
    return 1 - local_mean(given, (width,)) / (local_mean(of_noise, (width,)) + 1e-300)
