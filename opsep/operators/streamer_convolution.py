"""Surface multiples on a moving spread: the surface integral in shot and offset."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import GeometryError
from opsep.filters.tapers import edge_taper
from opsep.kernels.jit import kernel
from opsep.operators._surface import SurfaceOperator, as_wavefield

_BLOCK = 64  # frequencies a pass: a gather of them stays in cache
_SHOTS = 8  # a pass, which share each trace fetched from memory


class StreamerConvolution(SurfaceOperator):
    r"""`SurfaceConvolution` for a spread that moves with the shot. Its size follows the spread.

    Parameters
    ----------
    data : array_like
        (station, offset, time), from time zero: a gather at every station, at offsets one station
        apart that include zero. Offsets and stations count in the same direction.
    dt, dx : float
        The sample interval in seconds, and the station interval in metres.
    origin : int
        Which trace of a gather is at zero offset.
    shots : array_like of int, optional
        The stations of the gathers that the operator acts on; by default all.
    taper : int
        Offsets at each end of both gathers over which the sum fades out.
    spreading, half_derivative, max_frequency, dtype
        As for `SurfaceConvolution`.

    Notes
    -----
    On ``(shot, offset, time)``, with no wrap-around (Guitton et al., 2001, equation 16):

    .. math:: m(s, h, \omega) = \Delta x\, \Delta t \sum_{h'} w(h')\, u(s, h', \omega)\;
              w(h - h')\, p(s + h', h - h', \omega)

    Stations and offsets that `data` does not have add nothing.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import StreamerConvolution
    >>> StreamerConvolution(np.ones((40, 12, 50)), dt=0.004, dx=25, origin=3, shots=[10, 12]).dims
    (2, 12, 50)
    """

    def __init__(
        self,
        data: ArrayLike,
        *,
        dt: float,
        dx: float,
        origin: int,
        shots: ArrayLike | None = None,
        taper: int = 0,
        spreading: bool = False,
        half_derivative: bool = False,
        max_frequency: float | None = None,
        dtype: DTypeLike | None = None,
    ) -> None:
        data = as_wavefield(data, "(station, offset, time)", dtype)
        stations, offsets, samples = data.shape
        if origin not in range(offsets):
            raise GeometryError(f"origin={origin!r} is not one of the {offsets} traces: include zero offset")
        shots = np.arange(stations) if shots is None else np.atleast_1d(shots)
        if shots.ndim != 1 or not np.isin(shots, np.arange(stations)).all():
            raise GeometryError(f"shots must be a list of stations, each from 0 to {stations - 1}")
        dims = (len(shots), offsets, samples)
        super().__init__(dims, dims, data, dt, dx, spreading, half_derivative, max_frequency)
        self._starts, self._origin = shots.astype(np.int64) - int(origin), int(origin)
        self._taper = edge_taper(offsets, taper).astype(self.dtype)[:, None]
        blocks = -(-len(self._factor) // _BLOCK)
        self._data = np.zeros((blocks, stations, offsets, 2 * _BLOCK), self.dtype)
        self._live = np.asarray(data.any(axis=2))
        for station, live in enumerate(self._live):
            if live.any():
                spectra = self._taper[live] * self._spectra(data[station, live], self._gain)
                self._data[:, station, live] = _to_blocks(spectra)

    def _sum(self, spectra: NDArray, adjoint: bool) -> NDArray:
        given = _to_blocks(spectra)
        result = np.zeros_like(given)
        _bounce(given, self._data, self._live, self._starts, self._origin, adjoint, result)
        result = np.moveaxis(result, 0, 2)
        joined = result[..., :_BLOCK] + 1j * result[..., _BLOCK:]
        return joined.reshape(*spectra.shape[:2], -1)[..., : spectra.shape[2]]

    def _convolve(self, spectra: NDArray) -> NDArray:
        return self._sum(self._taper * spectra, False)

    def _correlate(self, spectra: NDArray) -> NDArray:
        return self._taper * self._sum(spectra, True)


def _to_blocks(spectra: NDArray) -> NDArray:
    """(..., frequency) as (block, ..., the block's real parts and then its imaginary ones)."""
    blocks = np.zeros((-(-spectra.shape[-1] // _BLOCK), *spectra.shape[:-1], 2 * _BLOCK), spectra.real.dtype)
    for i, block in enumerate(blocks):
        part = spectra[..., i * _BLOCK : (i + 1) * _BLOCK]
        block[..., : part.shape[-1]], block[..., _BLOCK : _BLOCK + part.shape[-1]] = part.real, part.imag
    return blocks


@kernel
def _bounce(
    given: NDArray, data: NDArray, live: NDArray, starts: NDArray, origin: int, adjoint: bool, result: NDArray
) -> None:
    """Offset index i of a shot lands on a station; that station's index j goes on to index i + j − origin."""
    stations, offsets = live.shape
    sign = np.float32(-1 if adjoint else 1)
    for block in range(len(data)):
        for first in range(0, len(starts), _SHOTS):
            for station in range(stations):
                for shot in range(first, min(first + _SHOTS, len(starts))):
                    i = station - starts[shot]
                    if not 0 <= i < offsets:
                        continue
                    gather, source, target = data[block, station], given[block, shot], result[block, shot]
                    for j in range(max(0, origin - i), min(offsets, offsets + origin - i)):
                        if not live[station, j]:
                            continue
                        h = i + j - origin
                        p, u, m = gather[j], source[h if adjoint else i], target[i if adjoint else h]
                        for f in range(_BLOCK):
                            c, s, a, b = p[f], sign * p[_BLOCK + f], u[f], u[_BLOCK + f]
                            m[f] += a * c - b * s
                            m[_BLOCK + f] += a * s + b * c
