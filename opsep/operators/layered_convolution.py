"""Surface multiples in a locally layered earth: the f-k form."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy import fft

from opsep.errors import GeometryError
from opsep.filters.tapers import edge_taper
from opsep.operators._surface import SurfaceOperator, as_wavefield


class LayeredConvolution(SurfaceOperator):
    r"""Convolve a gather with another over offset and time, which needs no neighbouring shot.

    Parameters
    ----------
    data : array_like
        (offset, time), from time zero, at even offsets that include zero.
    dt, dx : float
        The sample interval in seconds, and the offset interval in metres.
    origin : int
        Which trace is at zero offset.
    taper : int
        Traces at each end of both gathers over which the sum fades out.
    spreading, half_derivative, max_frequency, dtype
        As for `SurfaceConvolution`.

    See Also
    --------
    SurfaceConvolution : For any earth, given a shot at every receiver.
    TraceConvolution : For a zero-offset section.

    Notes
    -----
    On ``(offset, time)``, with no wrap-around on either axis (Guitton et al., 2001, equations 12-15):

    .. math:: M(k_h, \omega) = \Delta x\, \Delta t\; U(k_h, \omega)\, P(k_h, \omega)

    References
    ----------
    Guitton, A., Brown, M., Rickett, J. and Clapp, R., 2001. A pattern-based technique for ground-roll and multiple
    attenuation. Stanford Exploration Project report 108.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import LayeredConvolution
    >>> gather = np.zeros((7, 50))
    >>> gather[4, 10] = 1
    >>> multiples = LayeredConvolution(gather, dt=0.004, dx=25, origin=3) @ gather
    >>> np.argwhere(multiples > 0.05)
    array([[ 5, 20]])
    """

    def __init__(
        self,
        data: ArrayLike,
        *,
        dt: float,
        dx: float,
        origin: int,
        taper: int = 0,
        spreading: bool = False,
        half_derivative: bool = False,
        max_frequency: float | None = None,
        dtype: DTypeLike | None = None,
    ) -> None:
        data = as_wavefield(data, "(offset, time)", dtype)
        if origin not in range(len(data)):
            raise GeometryError(f"origin={origin!r} is not one of the {len(data)} traces: include zero offset")
        super().__init__(data.shape, data.shape, data, dt, dx, spreading, half_derivative, max_frequency)
        self._taper = edge_taper(len(data), taper).astype(self.dtype)[:, None]
        padded = fft.next_fast_len(2 * len(data) - 1)
        shift = np.exp(2j * np.pi * origin * fft.fftfreq(padded)).astype(self._factor.dtype)[:, None]
        self._response = shift * fft.fft(self._taper * self._spectra(data, self._gain), padded, axis=0)

    def _filter(self, spectra: NDArray, response: NDArray) -> NDArray:
        return fft.ifft(response * fft.fft(spectra, len(response), axis=0), axis=0)[: len(spectra)]

    def _convolve(self, spectra: NDArray) -> NDArray:
        return self._filter(self._taper * spectra, self._response)

    def _correlate(self, spectra: NDArray) -> NDArray:
        return self._taper * self._filter(spectra, self._response.conj())
