"""Surface multiples on a moving spread: the surface integral in shot and offset."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import GeometryError
from opsep.filters.tapers import edge_taper
from opsep.kernels.jit import inline, kernel
from opsep.operators._surface import SurfaceOperator, as_wavefield
from opsep.resources.scratch import Scratch

_BLOCK = 64  # frequencies a pass: a gather of them stays in cache
_SHOTS = 8  # a pass, which share each trace fetched from memory
_STATIONS = 8  # a pass, whose bounces are summed in registers
_FADE = 0.25  # of the highest frequency: the width of the band over which a trace fades out
_SAMPLES = 2**24  # transformed at a time


class TraceTable(NamedTuple):
    """Gathers (station, offset), each trace a row of `traces`. It is zero where `rows` is −1."""

    traces: Scratch | NDArray
    rows: NDArray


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
    highest : array_like, optional
        For each offset, the frequency in hertz by which its traces have faded out of the sum, in both gathers. That
        keeps out bounces whose sum would be aliased.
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
        data: ArrayLike | TraceTable,
        *,
        dt: float,
        dx: float,
        origin: int,
        shots: ArrayLike | None = None,
        taper: int = 0,
        highest: ArrayLike | None = None,
        spreading: bool = False,
        half_derivative: bool = False,
        max_frequency: float | None = None,
        dtype: DTypeLike | None = None,
    ) -> None:
        if not isinstance(data, TraceTable):
            cube = as_wavefield(data, "(station, offset, time)", dtype)
            own = np.where(cube.any(axis=2), np.arange(cube[..., 0].size).reshape(cube.shape[:2]), -1)
            data = TraceTable(cube.reshape(-1, cube.shape[2]), own)
        (stations, offsets), none = data.rows.shape, data.traces[np.arange(0)]
        samples = none.shape[1]
        if origin not in range(offsets):
            raise GeometryError(f"origin={origin!r} is not one of the {offsets} traces: include zero offset")
        shots = np.arange(stations) if shots is None else np.atleast_1d(shots)
        if shots.ndim != 1 or not np.isin(shots, np.arange(stations)).all():
            raise GeometryError(f"shots must be a list of stations, each from 0 to {stations - 1}")
        dims = (len(shots), offsets, samples)
        super().__init__(dims, dims, none, dt, dx, spreading, half_derivative, max_frequency)
        self._starts, self._origin = shots.astype(np.int64) - int(origin), int(origin)
        f, limit = np.arange(len(self._factor)) / (self._length * dt), np.full(offsets, np.inf)
        if highest is not None:
            if np.shape(highest) != (offsets,) or not (np.asarray(highest) > 0).all():
                raise GeometryError(f"highest must be a frequency above zero for each of the {offsets} offsets")
            limit[:] = highest
        fade = np.clip((1 - f / limit[:, None]) / _FADE, 0, 1)
        self._taper = (edge_taper(offsets, taper)[:, None] * fade).astype(self.dtype)
        used = np.unique(data.rows[data.rows >= 0])
        self._rows = np.where(data.rows >= 0, np.searchsorted(used, data.rows), -1).astype(np.int32)
        self._count = len(used)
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
            (weights,) = _to_blocks((1 + 1j) * self._taper[:, i * _BLOCK : (i + 1) * _BLOCK])
            _bounce(given, data, self._rows, weights, starts, self._origin, adjoint, result)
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
    taper: NDArray,
    starts: NDArray,
    origin: int,
    adjoint: bool,
    result: NDArray,
) -> None:
    """Offset index i of a shot lands on a station; that station's index j goes on to index i + j − origin."""
    stations, offsets = rows.shape
    near, far = (result, given) if adjoint else (given, result)
    u, p = np.empty((_SHOTS, _STATIONS, 2 * _BLOCK), given.dtype), np.empty((_STATIONS, 2 * _BLOCK), given.dtype)
    for first in range(0, len(starts), _SHOTS):
        some = starts[first : first + _SHOTS]
        for station in range(max(some.min(), 0), min(some.max() + offsets, stations), _STATIONS):
            u[:] = 0
            if not adjoint:
                _exchange(u, near, first, some, station, False)
                if not u.any():
                    continue
            lowest, highest = max(some.min() + origin, station), min(some.max() + origin, station + _STATIONS - 1)
            for receiver in range(lowest, highest + offsets):  # plus the origin
                if not _fetch(p, data, rows, taper, station, receiver):
                    continue
                for shot in range(len(some)):
                    h = receiver - origin - some[shot]
                    if not 0 <= h < offsets:
                        continue
                    if adjoint:
                        _correlate(u, shot, p, far, first + shot, h)
                    else:
                        _convolve(u, shot, p, far, first + shot, h)
            if adjoint:
                _exchange(u, near, first, some, station, True)


@inline
def _exchange(u: NDArray, gathers: NDArray, first: int, starts: NDArray, station: int, back: bool) -> None:
    """Copy to `u` the traces of some shots that land on the stations from `station` on, or copy them `back`."""
    for shot in range(len(starts)):
        for k in range(_STATIONS):
            i = station + k - starts[shot]
            if 0 <= i < gathers.shape[1]:
                if back:
                    gathers[first + shot, i] = u[shot, k]
                else:
                    u[shot, k] = gathers[first + shot, i]


@inline
def _fetch(p: NDArray, data: NDArray, rows: NDArray, taper: NDArray, station: int, receiver: int) -> bool:
    """Fill `p` with the traces from those stations to one receiver, and say if there are any."""
    found = False
    for k in range(_STATIONS):
        at, j = station + k, receiver - station - k
        if at < rows.shape[0] and 0 <= j < rows.shape[1] and rows[at, j] >= 0:
            row, found = rows[at, j], True
            for f in range(2 * _BLOCK):
                p[k, f] = taper[j, f] * data[row, f]
        else:
            for f in range(2 * _BLOCK):
                p[k, f] = 0
    return found


@inline
def _convolve(u: NDArray, shot: int, p: NDArray, m: NDArray, gather: int, h: int) -> None:
    for f in range(_BLOCK):
        real, imaginary = m[gather, h, f], m[gather, h, _BLOCK + f]
        for k in range(_STATIONS):
            c, s, x, y = p[k, f], p[k, _BLOCK + f], u[shot, k, f], u[shot, k, _BLOCK + f]
            real += x * c - y * s
            imaginary += x * s + y * c
        m[gather, h, f], m[gather, h, _BLOCK + f] = real, imaginary


@inline
def _correlate(u: NDArray, shot: int, p: NDArray, m: NDArray, gather: int, h: int) -> None:
    for k in range(_STATIONS):
        for f in range(_BLOCK):
            c, s, x, y = p[k, f], p[k, _BLOCK + f], m[gather, h, f], m[gather, h, _BLOCK + f]
            u[shot, k, f] += x * c + y * s
            u[shot, k, _BLOCK + f] += y * c - x * s
