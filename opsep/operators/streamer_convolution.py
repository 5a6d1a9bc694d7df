"""Surface multiples on a moving spread: the surface integral in shot and offset."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import GeometryError
from opsep.filters.tapers import edge_taper
from opsep.kernels.jit import kernel
from opsep.operators._surface import SurfaceOperator, as_wavefield
from opsep.scratch import Scratch

_BLOCK = 64  # frequencies a pass: a gather of them stays in cache
_SHOTS = 8  # a pass, which share each trace fetched from memory
_SAMPLES = 2**24  # transformed at a time


class Blends(NamedTuple):
    """Gathers (station, offset), each trace a blend of two rows of `traces`. It is zero where `first` is −1."""

    traces: Scratch | NDArray
    first: NDArray
    second: NDArray
    share: NDArray
    """Of the second."""

    def gather(self, station: int) -> NDArray:
        """(offset, time)."""
        first, second, share = self.first[station], self.second[station], self.share[station, :, None]
        gather = self.traces[np.maximum(first, 0)] * (first >= 0)[:, None]
        if (mixed := (first >= 0) & (share[:, 0] > 0)).any():
            gather[mixed] += share[mixed] * (self.traces[second[mixed]] - gather[mixed])
        return gather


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

    Stations and offsets that `data` does not have add nothing. The spectra of `data` are kept by blocks of
    frequency, in a scratch file if they are many, and one block is in memory at a time.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import StreamerConvolution
    >>> StreamerConvolution(np.ones((40, 12, 50)), dt=0.004, dx=25, origin=3, shots=[10, 12]).dims
    (2, 12, 50)
    """

    def __init__(
        self,
        data: ArrayLike | Blends,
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
        if not isinstance(data, Blends):
            cube = as_wavefield(data, "(station, offset, time)", dtype)
            own = np.where(cube.any(axis=2), np.arange(cube[..., 0].size).reshape(cube.shape[:2]), -1)
            data = Blends(cube.reshape(-1, cube.shape[2]), own, own, np.zeros(own.shape, cube.dtype))
        (stations, offsets), none = data.first.shape, data.traces[np.arange(0)]
        samples = none.shape[1]
        if origin not in range(offsets):
            raise GeometryError(f"origin={origin!r} is not one of the {offsets} traces: include zero offset")
        shots = np.arange(stations) if shots is None else np.atleast_1d(shots)
        if shots.ndim != 1 or not np.isin(shots, np.arange(stations)).all():
            raise GeometryError(f"shots must be a list of stations, each from 0 to {stations - 1}")
        dims = (len(shots), offsets, samples)
        super().__init__(dims, dims, none, dt, dx, spreading, half_derivative, max_frequency)
        self._starts, self._origin = shots.astype(np.int64) - int(origin), int(origin)
        self._taper = edge_taper(offsets, taper).astype(self.dtype)[:, None]
        pairs = np.where(data.first >= 0, [data.first, data.second], -1)
        used = np.unique(pairs[pairs >= 0])
        self._rows = np.where(pairs >= 0, np.searchsorted(used, pairs), -1).astype(np.int32)
        self._share, self._count = data.share.astype(self.dtype), len(used)
        self._data, step = Scratch(2 * _BLOCK, self.dtype), max(_SAMPLES // (4 * samples), 1)
        for start in range(0, len(used), step):
            for i, block in enumerate(_to_blocks(self._spectra(data.traces[used[start : start + step]], self._gain))):
                self._data.write(i * len(used) + start, block)

    def _forward(self, x: NDArray) -> NDArray:
        return self._by_shots(x, False)

    def _backward(self, y: NDArray) -> NDArray:
        return self._by_shots(y, True)

    def _by_shots(self, given: NDArray, adjoint: bool) -> NDArray:
        result, step = np.empty_like(given), _SHOTS * max(_SAMPLES // (_SHOTS * given[0].size), 1)
        for start in range(0, len(given), step):
            part = slice(start, start + step)
            if adjoint:
                spectra = self._taper * self._sum(self._spectra(given[part], 1), self._starts[part], True)
                traces = self._traces(spectra, self._factor.conj()) * self._gain
            else:
                spectra = self._sum(self._taper * self._spectra(given[part], self._gain), self._starts[part], False)
                traces = self._traces(spectra, self._factor)
            result[part] = traces.reshape(-1, *given.shape[1:])
        return result

    def _sum(self, spectra: NDArray, starts: NDArray, adjoint: bool) -> NDArray:
        """In place."""
        for i in range(-(-spectra.shape[-1] // _BLOCK)):
            part = spectra[..., i * _BLOCK : (i + 1) * _BLOCK]
            (given,), data = _to_blocks(part), self._data[np.arange(i * self._count, (i + 1) * self._count)]
            result = np.zeros_like(given)
            _bounce(given, data, self._rows, self._share, self._taper[:, 0], starts, self._origin, adjoint, result)
            part.real, part.imag = result[..., : part.shape[-1]], result[..., _BLOCK : _BLOCK + part.shape[-1]]
        return spectra


def _to_blocks(spectra: NDArray) -> NDArray:
    """(..., frequency) as (block, ..., the block's real parts and then its imaginary ones)."""
    blocks = np.zeros((-(-spectra.shape[-1] // _BLOCK), *spectra.shape[:-1], 2 * _BLOCK), spectra.real.dtype)
    for i, block in enumerate(blocks):
        part = spectra[..., i * _BLOCK : (i + 1) * _BLOCK]
        block[..., : part.shape[-1]], block[..., _BLOCK : _BLOCK + part.shape[-1]] = part.real, part.imag
    return blocks


@kernel
def _bounce(
    given: NDArray,
    data: NDArray,
    rows: NDArray,
    share: NDArray,
    taper: NDArray,
    starts: NDArray,
    origin: int,
    adjoint: bool,
    result: NDArray,
) -> None:
    """Offset index i of a shot lands on a station; that station's index j goes on to index i + j − origin."""
    _, stations, offsets = rows.shape
    p = np.empty(2 * _BLOCK, given.dtype)
    for first in range(0, len(starts), _SHOTS):
        last = min(first + _SHOTS, len(starts))
        for station in range(max(starts[first:last].min(), 0), min(starts[first:last].max() + offsets, stations)):
            for j in range(offsets):
                if rows[0, station, j] < 0:
                    continue
                blended = False
                for shot in range(first, last):
                    i = station - starts[shot]
                    h = i + j - origin
                    if not (0 <= i < offsets and 0 <= h < offsets):
                        continue
                    if not blended:
                        one, other, blended = data[rows[0, station, j]], data[rows[1, station, j]], True
                        b = taper[j] * share[station, j]
                        a = taper[j] - b
                        for f in range(2 * _BLOCK):
                            p[f] = a * one[f] + b * other[f]
                        if adjoint:
                            for f in range(_BLOCK, 2 * _BLOCK):
                                p[f] = -p[f]
                    u, m = given[shot, h if adjoint else i], result[shot, i if adjoint else h]
                    for f in range(_BLOCK):
                        c, s, x, y = p[f], p[_BLOCK + f], u[f], u[_BLOCK + f]
                        m[f] += x * c - y * s
                        m[_BLOCK + f] += x * s + y * c
