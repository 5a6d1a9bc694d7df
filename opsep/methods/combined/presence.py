"""On which traces a fitted model is in the data, and on which the fields have only bent it towards them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from opsep.methods.combined.model import SPAN, CorrectedModel
from opsep.methods.combined.whitening import Weighted
from opsep.operators import LocalFourier, WindowScaling
from opsep.operators.smoothing import local_mean

_STRIP = 1.5  # rows of windows: the standard deviation of the Gaussian under which traces are judged together
_SURE = 1.5  # times the χ² of chance, from which all of the fitted noise is removed


def presence(T: LocalFourier, models: Sequence[CorrectedModel], fit: Weighted) -> NDArray:
    """The share of the fitted noise to remove from each trace, from 0 to 1, in the shape (trace, 1).

    The fit lowers χ² by the weighted energy of the noise. Fields can bend any model towards the data, and so gain some
    χ² by chance. Nothing is removed from a strip of traces where the fit gained no more than that.
    """
    explained = WindowScaling(fit.noise, SPAN).column_energies(fit.W)[0].astype(float)
    energy = WindowScaling(fit.noise, SPAN).column_energies(np.ones((), T.dtype))[0].astype(float)
    chance = np.max([sum(_by_chance(field[0], energy) for field in one.fields.values()) for one in models], axis=0)
    excess = (_in_strip(explained) - chance) / ((_SURE - 1) * chance + 1e-30)
    return np.interp(np.arange(T.dims[1]), T.centres[0], np.clip(excess, 0, 1)).astype(T.dtype)[:, None]


def _by_chance(field: NDArray, energy: NDArray) -> NDArray:
    """The χ² that a field can gain by chance in each row of nodes: its variance for each node, and at most 1.

    The variance is taken where the noise has its `energy`, and about the strip's mean, which bends nothing.
    """
    total = _in_strip(energy) + 1e-300
    variance = _in_strip(energy * np.square(field)) / total - np.square(_in_strip(energy * field) / total)
    return field.shape[1] * np.clip(variance, 0, 1)


def _in_strip(values: NDArray) -> NDArray:
    """The sum along time, averaged over neighbouring rows."""
    return local_mean(values.sum(axis=1), (_STRIP,))
