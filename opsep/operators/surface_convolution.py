"""Surface multiples on a fixed spread: the 2-D surface integral."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.filters.tapers import edge_taper
from opsep.operators._surface import SurfaceOperator, as_wavefield
from opsep.operators.base import as_dims


class SurfaceConvolution(SurfaceOperator):
    r"""Send shot gathers through the earth once more, from the surface.

    pylops' ``MDC`` is the same sum, but wraps round in time and has no corrections or taper.

    Parameters
    ----------
    data : array_like
        (shot, receiver, time), from time zero, with a shot at every point of the surface summed over.
    dt, dx : float
        The sample interval in seconds, and the spacing of those points in metres.
    shots : int, optional
        How many gathers the operator acts on; by default as many as `data` has receivers.
    taper : int
        Points at each end of the surface over which the sum fades out.
    spreading : bool
        Multiply both wavefields by √t, which turns a point source's decay into a line source's.
    half_derivative : bool
        Multiply by (1 − i) √(ω/4π), written for the transform :math:`e^{+i\omega t}`. It undoes the
        half integral that summing along a line makes.
    max_frequency : float, optional
        Higher frequencies are dropped, which saves their cost.
    dtype : float32 or float64, optional
        By default that of `data`.

    See Also
    --------
    StreamerConvolution : For a spread that moves with the shot.
    LayeredConvolution : For one shot over flat layers.
    pylops.waveeqprocessing.MDC

    Notes
    -----
    From ``(shot, point, time)`` to ``(shot, receiver, time)``, with no wrap-around (Guitton et al.,
    2001, equations 10 and 17):

    .. math:: m(s, g, \omega) = \Delta x\, \Delta t \sum_x w(x)\, u(s, x, \omega)\, p(x, g, \omega)

    Applied to the primaries it gives all the multiples, up to a filter. Applied to the data it makes
    a multiple of order n too strong by a factor of n (equation 21).

    References
    ----------
    Guitton, A., Brown, M., Rickett, J. and Clapp, R., 2001. A pattern-based technique for ground-roll and multiple
    attenuation. Stanford Exploration Project report 108.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import SurfaceConvolution
    >>> data = np.zeros((3, 3, 50))
    >>> data[..., 10] = 1
    >>> int((SurfaceConvolution(data, dt=0.004, dx=25) @ data)[0, 0].argmax())
    20
    """

    def __init__(
        self,
        data: ArrayLike,
        *,
        dt: float,
        dx: float,
        shots: int | None = None,
        taper: int = 0,
        spreading: bool = False,
        half_derivative: bool = False,
        max_frequency: float | None = None,
        dtype: DTypeLike | None = None,
    ) -> None:
        data = as_wavefield(data, "(shot, receiver, time)", dtype)
        points, receivers, samples = data.shape
        (shots,) = as_dims(receivers if shots is None else shots, "shots")
        dims, dimsd = (shots, points, samples), (shots, receivers, samples)
        super().__init__(dims, dimsd, data, dt, dx, spreading, half_derivative, max_frequency)
        self._matrices = _by_frequency(self._spectra(data, self._gain))
        self._matrices *= edge_taper(points, taper).astype(self.dtype)[:, None]

    def _convolve(self, spectra: NDArray) -> NDArray:
        return (_by_frequency(spectra) @ self._matrices).transpose(1, 2, 0)

    def _correlate(self, spectra: NDArray) -> NDArray:
        return (_by_frequency(spectra).conj() @ self._matrices.mT).conj().transpose(1, 2, 0)


def _by_frequency(spectra: NDArray) -> NDArray:
    return np.ascontiguousarray(spectra.transpose(2, 0, 1))
