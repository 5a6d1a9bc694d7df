"""A stationary filter along time as the unknown, with its output as local spectra."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from opsep.filters import Micropatches
from opsep.operators.base import Operator
from opsep.operators.combination_matrix import CombinationMatrix
from opsep.operators.local_fourier import LocalFourier


class LocalFourierCombination(Operator):
    """T Y: the `LocalFourier` transform of some models, each convolved with its own unknown filter, and summed.

    It is the product of the two operators, except that what a filter moves past the ends of the record stays in the
    windows there. A delay of a whole hop then only moves the windows along, which makes its normal matrix cheap.

    Parameters
    ----------
    T : LocalFourier
        For arrays of (shot, trace, time).
    models : ndarray
        (model, shot, trace, time).
    lags : range
        Of the filters, in samples, from zero or less to zero or more. The unknown is one filter after another.
    name : str
    """

    def __init__(self, T: LocalFourier, models: NDArray, lags: range, *, name: str = "T Y") -> None:
        hop, self._lags = T.hop[1], lags
        before, after = lags[-1] // hop + 1, -(lags[0] // hop) + 1  # in hops
        self._models = np.pad(models, ((0, 0), (0, 0), (0, 0), (before * hop, after * hop)))
        self._T = LocalFourier(self._models.shape[1:], T.hop, dtype=T.dtype)
        self._Y = CombinationMatrix(self._models, np.outer(lags, (0, 0, 1)), Micropatches(self._T.dims))
        self._windows = slice(before, before + T.dimsd[3])
        self._last: tuple[NDArray, NDArray] | None = None
        super().__init__((len(models) * len(lags),), T.dimsd, T.dtype, name)

    def normal_matrix(self, weight: NDArray) -> NDArray:
        """``YᵀTᵀW²TY``. The last is kept, since choosing a damping and then solving need the same."""
        if self._last is None or not np.array_equal(self._last[0], weight):
            self._last = weight.copy(), self._sum_over_windows(np.broadcast_to(weight, self.dimsd))
        return self._last[1]

    def _sum_over_windows(self, weight: NDArray) -> NDArray:
        hop, count = self._T.hop[1], self.dimsd[3]
        T = LocalFourier((len(self._models), hop, *self._T.dims[1:]), self._T.hop, dtype=self.dtype)
        normal, lags = np.zeros(self.dims * 2), np.array(self._lags)
        columns = np.empty((len(self._models), len(lags), *self.dimsd[2:]), self.dtype)
        for shot, models in enumerate(self._models.swapaxes(0, 1)):
            delayed = T @ np.stack([np.roll(models, delay, axis=-1) for delay in range(hop)], axis=1)
            # (model, delay within a hop, row of windows, first window, wavenumber, window, frequency, part)
            moved = np.moveaxis(sliding_window_view(delayed, count, axis=4), (4, -1), (3, 5))
            for row in range(self.dimsd[1]):
                for delay in range(hop):
                    own = slice((delay - lags[0]) % hop, None, hop)
                    if len(firsts := self._windows.start - lags[own] // hop):
                        windows = moved[:, delay, row, firsts[-1] : firsts[0] + 1][:, ::-1]
                        np.multiply(windows, weight[shot, row], out=columns[:, own])
                flat = columns.reshape(len(normal), -1)
                normal += flat @ flat.T
        return normal

    def _forward(self, f: NDArray) -> NDArray:
        spectra = self._T.matvec(self._Y.matvec(f)).reshape(self._T.dimsd)
        return np.ascontiguousarray(spectra[:, :, :, self._windows])

    def _backward(self, y: NDArray) -> NDArray:
        spectra = np.zeros(self._T.dimsd, self.dtype)
        spectra[:, :, :, self._windows] = y
        return self._Y.rmatvec(self._T.rmatvec(spectra.ravel()))
