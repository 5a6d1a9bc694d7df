"""Surface multiples on a section: each trace convolved with its own."""

from __future__ import annotations

from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.operators._surface import SurfaceOperator, as_wavefield


class TraceConvolution(SurfaceOperator):
    r"""Convolve each trace with the same trace of the data, as if the waves were plane and travelled vertically.

    Each trace has its own filter, whereas pylops' ``Convolve1D`` has one for all.

    Parameters
    ----------
    data : array_like
        (trace, time), from time zero and at zero offset.
    dt : float
        The sample interval in seconds.
    dtype : float32 or float64, optional
        By default that of `data`.

    See Also
    --------
    LayeredConvolution : For a shot over flat layers.
    pylops.signalprocessing.Convolve1D

    Notes
    -----
    With no wrap-around:

    .. math:: m(x, \omega) = \Delta t\; u(x, \omega)\, p(x, \omega)

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import TraceConvolution
    >>> section = np.eye(2, 50, 10)
    >>> (TraceConvolution(section, dt=0.004) @ section).argmax(axis=1)
    array([20, 22])
    """

    def __init__(self, data: ArrayLike, *, dt: float, dtype: DTypeLike | None = None) -> None:
        data = as_wavefield(data, "(trace, time)", dtype)
        super().__init__(data.shape, data.shape, data, dt, 1.0)
        self._response = self._spectra(data, 1)

    def _convolve(self, spectra: NDArray) -> NDArray:
        return spectra * self._response

    def _correlate(self, spectra: NDArray) -> NDArray:
        return spectra * self._response.conj()
