"""A stationary filter along time as the unknown, with its output as local spectra."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.kernels.jit import kernel
from opsep.operators.base import Operator
from opsep.operators.local_fourier import LocalFourier

_CHUNK = 384  # values of every column that are weighted at a time, so that they stay in the fastest cache


class LocalFourierCombination(Operator):
    r"""T Y: the `LocalFourier` transform of some models, each convolved with its own unknown filter, and summed.

    It is the product of the two operators, except that what a filter moves past the ends of the record stays in the
    windows there. A delay of a whole hop then only moves the windows along, so the spectra of the delays within one hop
    give every column. Those are stored.

    Parameters
    ----------
    T : LocalFourier
        For arrays of (shot, trace, time).
    models : ndarray
        (model, shot, trace, time).
    lags : range
        Of the filters, in samples, from zero or less to zero or more. The unknown is one filter after another.
    rows : array_like of int, optional
        The windows along traces that the output holds. By default it has them all.
    name : str

    See Also
    --------
    LocalFourier, CombinationMatrix : Its two factors.
    opsep.methods.separate : The method that uses it.

    Notes
    -----
    With a filter :math:`f_j` for each of the `models` :math:`m_j`:

    .. math:: T Y f = T \sum_j \sum_{\ell} f_j[\ell]\; m_j(t - \ell)

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import LocalFourier, LocalFourierCombination
    >>> T, model = LocalFourier((1, 8, 12)), np.eye(8, 12)[None]
    >>> TY = LocalFourierCombination(T, model[None], range(-1, 2))
    >>> np.allclose(TY @ np.array([0.0, 2.0, 0.0]), T @ (2 * model))
    True
    """

    def __init__(
        self, T: LocalFourier, models: NDArray, lags: range, *, rows: ArrayLike | None = None, name: str = "T Y"
    ) -> None:
        if np.shape(models)[1:] != T.dims or len(T.dims) != 3 or 0 not in lags:
            raise InputError(f"models must be (model, shot, trace, time) with T's {T.dims} last, and lags must hold 0")
        rows = np.arange(T.dimsd[1]) if rows is None else np.asarray(rows)
        if rows.ndim != 1 or not np.isin(rows, range(T.dimsd[1])).all():
            raise InputError(f"rows must be a list of numbers from 0 to {T.dimsd[1] - 1}, not {rows!r}")
        (across, hop), samples = T.hop, T.dims[2]
        moves, remainders = np.divmod(lags, hop)
        delays, slots = np.unique(remainders, return_inverse=True)
        before, after = moves.max() + 1, 1 - moves.min()  # in hops
        strips = np.zeros(
            (len(delays), *models.shape[:2], len(rows), 2 * across, samples + (before + after) * hop), T.dtype
        )
        for i, row in enumerate(rows):  # the traces under each row of windows, at each delay
            first = (row - 1) * across
            traces = models[:, :, max(first, 0) : first + 2 * across]
            for strip, start in zip(strips[:, :, :, i, max(-first, 0) :], before * hop + delays, strict=True):
                strip[:, :, : traces.shape[2], start : start + samples] = traces
        spectra = LocalFourier(strips.shape, T.hop, dtype=T.dtype).spectra(strips, rows=[1])
        # One line of values for each shot, row and wavenumber. A column is a stretch of one source's every line.
        self._sources = spectra.view(T.dtype).reshape(len(delays) * len(models), -1, 2 * hop * spectra.shape[-2])
        self._which = (slots * len(models) + np.arange(len(models))[:, None]).ravel()
        self._starts = np.tile((before - moves) * 2 * hop, len(models))
        self._last: tuple[NDArray, NDArray] | None = None
        super().__init__((len(models) * len(lags),), (T.dims[0], len(rows), *T.dimsd[2:]), T.dtype, name)

    def normal_matrix(self, weight: NDArray) -> NDArray:
        """``YᵀTᵀW²TY``. The last is kept, since choosing a damping and then solving need the same."""
        if self._last is None or not np.array_equal(self._last[0], weight):
            lines = self._as_lines(np.ascontiguousarray(np.broadcast_to(weight, self.dimsd), self.dtype))
            self._last = weight.copy(), _normal_matrix(self._sources, self._which, self._starts, lines)
        return self._last[1]

    def _as_lines(self, y: NDArray) -> NDArray:
        return y.reshape(self._sources.shape[1], -1)

    def _forward(self, f: NDArray) -> NDArray:
        y = np.zeros(self.dimsd, self.dtype)
        _combine(self._sources, self._which, self._starts, f, self._as_lines(y))
        return y

    def _backward(self, y: NDArray) -> NDArray:
        return _correlate(self._sources, self._which, self._starts, self._as_lines(y)).astype(self.dtype)


@kernel
def _combine(sources: NDArray, which: NDArray, starts: NDArray, f: NDArray, y: NDArray) -> None:
    for line in range(len(y)):
        for i in range(len(f)):
            factor, column, out = f[i], sources[which[i], line, starts[i] :], y[line]
            if factor != 0:
                for t in range(len(out)):
                    out[t] += factor * column[t]


@kernel
def _correlate(sources: NDArray, which: NDArray, starts: NDArray, y: NDArray) -> NDArray:
    f = np.zeros(len(which))
    for line in range(len(y)):
        for i in range(len(f)):
            total, column, values = y.dtype.type(0), sources[which[i], line, starts[i] :], y[line]
            for t in range(len(values)):
                total += column[t] * values[t]
            f[i] += total
    return f


@kernel
def _normal_matrix(sources: NDArray, which: NDArray, starts: NDArray, weight: NDArray) -> NDArray:
    """Products are summed for two columns against four at a time, since loading them takes longer than that."""
    count = len(which)
    weighted, normal = np.zeros((count + 4, _CHUNK), weight.dtype), np.zeros((count + 4, count + 4))
    for line in range(len(weight)):
        for first in range(0, weight.shape[1], _CHUNK):
            w = weight[line, first : first + _CHUNK]
            for i in range(count):
                column, out = sources[which[i], line, starts[i] + first :], weighted[i]
                for t in range(len(w)):
                    out[t] = w[t] * column[t]
            for i in range(0, count, 2):
                for j in range(0, i + 2, 4):
                    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = weight.dtype.type(0)
                    for t in range(len(w)):
                        a, b = weighted[i, t], weighted[i + 1, t]
                        x0, x1, x2, x3 = weighted[j, t], weighted[j + 1, t], weighted[j + 2, t], weighted[j + 3, t]
                        a0, a1, a2, a3 = a0 + a * x0, a1 + a * x1, a2 + a * x2, a3 + a * x3
                        b0, b1, b2, b3 = b0 + b * x0, b1 + b * x1, b2 + b * x2, b3 + b * x3
                    for k, total in enumerate((a0, a1, a2, a3, b0, b1, b2, b3)):
                        normal[i + k // 4, j + k % 4] += total
    for i in range(count):
        for j in range(i):
            normal[j, i] = normal[i, j]
    return normal[:count, :count].copy()
