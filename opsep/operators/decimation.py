"""Fewer samples for traces whose band does not need them all."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import fft

from opsep.errors.arguments import positive
from opsep.operators.base import Operator, as_dims, real_dtype

_WORTHWHILE = 0.9  # of the samples. Traces that need more than this share are left as they are


class CosineResampling(Operator):
    """Traces at another sample interval, such that `before` of their intervals last as long as `after` new ones.

    The output has so many `samples`. A cosine transform keeps the two ends of a trace apart.
    """

    def __init__(self, dims: Sequence[int], samples: int, before: int, after: int, dtype: DTypeLike, name: str) -> None:
        super().__init__(dims, (*dims[:-1], samples), real_dtype(dtype), name)
        self._before, self._after = before, after
        self._mirrored = np.pad(np.arange(dims[-1]), (0, before + 1 - dims[-1]), "reflect")

    def _forward(self, x: NDArray) -> NDArray:
        if self._before == self._after:
            return x.copy()
        cosines = fft.dct(x.take(self._mirrored, axis=-1), 1, norm="forward", overwrite_x=True)
        return fft.idct(cosines, 1, self._after + 1, norm="forward", overwrite_x=True)[..., : self.dimsd[-1]]

    def _backward(self, y: NDArray) -> NDArray:
        if self._before == self._after:
            return y.copy()
        padded = _transposed_dct(_transposed_dct(y, self._after + 1), self._before + 1) / (2 * self._before)
        x = np.zeros(self.dims, self.dtype)
        np.add.at(x.T, self._mirrored, padded.T)
        return x


class Decimation(CosineResampling):
    r"""Resample traces to as few samples as their band needs. The first sample stays at its time.

    pylops' ``Restriction`` and ``Interp`` have no anti-alias filter, and ``Restriction`` only takes whole steps.

    Parameters
    ----------
    dims : tuple of int
        (..., time).
    band : float
        The fraction of the Nyquist frequency to keep. A little more is kept if that makes the transforms quicker.
    dtype : float32 or float64

    Attributes
    ----------
    step : float
        The new sample interval, in old samples. It is 1 if there is little to gain.

    See Also
    --------
    pylops.Restriction
    pylops.signalprocessing.Interp

    Notes
    -----
    A trace is written as a sum of cosines, :math:`x[i] = \sum_{k \le n} c_k \cos(\pi k i / n)`. Those that the new
    `step` s can hold are kept:

    .. math:: y[j] = \sum_{k \le n / s} c_k \cos\frac{\pi k j s}{n}

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import Decimation
    >>> D = Decimation((3, 101), 0.5)
    >>> D.step, D.dimsd, np.allclose(D.inverse @ (D @ np.ones((3, 101))), 1)
    (2.0, (3, 51), True)
    """

    def __init__(self, dims: Sequence[int], band: float, *, dtype: DTypeLike = np.float64) -> None:
        dims = as_dims(dims)
        before = fft.next_fast_len(max(dims[-1] - 1, 1), real=True)
        after = fft.next_fast_len(ceil(before * min(positive(band, "band"), 1)), real=True)
        if after > _WORTHWHILE * before:
            after = before
        self.step = before / after
        super().__init__(dims, -(-(dims[-1] - 1) * after // before) + 1, before, after, dtype, "D")

    @property
    def inverse(self) -> Operator:
        """Back to the first sampling, by interpolation."""
        return CosineResampling(self.dimsd, self.dims[-1], self._after, self._before, self.dtype, "D⁻¹")


def _transposed_dct(x: NDArray, count: int) -> NDArray:
    """The transpose of the type I cosine transform, which counts its first and last samples half as much."""
    weights = np.r_[1, np.full(count - 2, 2), 1].astype(x.dtype)
    return weights * fft.dct(x[..., :count] / weights[: x.shape[-1]], 1, count)
