"""Surface multiples on a moving spread: the surface integral in shot and offset."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from math import ceil, prod
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import GeometryError
from opsep.filters.tapers import edge_taper
from opsep.kernels.jit import kernel
from opsep.kernels.lanes import item
from opsep.operators._surface import SurfaceOperator, as_wavefield
from opsep.operators.base import Operator
from opsep.operators.spectra import by_frequency
from opsep.resources.scratch import Scratch

_FADE = 0.25  # of the highest frequency: the width of the band over which a trace fades out
_SAMPLES = 2**27  # of the gathers that are multiplied together. The more, the less often the data are read
_STATIONS = 128  # the most that those gathers span, since the product is dense where the spread is banded
_STRIP = 128  # stations that are multiplied at a time, with only the receivers that they reach. They stay in cache
_ROWS = 2048  # of the data, that are transformed at a time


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
    wraparound : float
        By default traces are padded to twice their length. With a fraction such as 0.01 they are damped exponentially
        instead, which halves the cost. Multiples that are later than the record then wrap round with that fraction of
        their amplitude. Undoing the damping magnifies the ringing of a `max_frequency`, so decimate instead.
    spreading, half_derivative, max_frequency, dtype
        As for `SurfaceConvolution`.

    See Also
    --------
    SurfaceConvolution : For a fixed spread.
    TowedConvolution : For a 3-D survey.

    Notes
    -----
    On ``(shot, offset, time)``, with no wrap-around (Guitton et al., 2001, equation 16):

    .. math:: m(s, h, \omega) = \Delta x\, \Delta t \sum_{h'} w(h')\, u(s, h', \omega)\;
              w(h - h')\, p(s + h', h - h', \omega)

    Stations and offsets that `data` does not have add nothing. The sum is a matrix product at each frequency. The
    spectra of `data` go to a scratch file if they are many, and one frequency is in memory at a time.

    References
    ----------
    Guitton, A., Brown, M., Rickett, J. and Clapp, R., 2001. A pattern-based technique for ground-roll and multiple
    attenuation. Stanford Exploration Project report 108.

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
        wraparound: float = 0.0,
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
        super().__init__(dims, dims, none, dt, dx, spreading, half_derivative, max_frequency, wraparound)
        self._starts, self._origin = shots.astype(np.int64) - int(origin), int(origin)
        f, limit = np.arange(len(self._factor)) / (self._length * dt), np.full(offsets, np.inf)
        if highest is not None:
            if np.shape(highest) != (offsets,) or not (np.asarray(highest) > 0).all():
                raise GeometryError(f"highest must be a frequency above zero for each of the {offsets} offsets")
            limit[:] = highest
        fade = np.clip((1 - f / limit[:, None]) / _FADE, 0, 1)
        self._taper = np.ascontiguousarray((edge_taper(offsets, taper)[:, None] * fade).T, self.dtype)
        used = np.unique(data.rows[data.rows >= 0])
        self._rows = np.where(data.rows >= 0, np.searchsorted(used, data.rows), -1).astype(np.int32)
        self._data, self._part = Scratch(max(min(_ROWS, len(used)), 1), self._factor.dtype), range(offsets)
        for start in range(0, len(used), self._data.width):
            traces = data.traces[used.take(np.arange(start, start + self._data.width), mode="clip")]
            self._data.append(by_frequency(traces, self._length, len(f), self._gain))

    def at_offsets(self, part: slice) -> StreamerConvolution:
        """The same operator with only a `part` of each output gather, which takes that much less time."""
        narrower = copy(self)
        narrower._part = self._part[part]
        if narrower._part.step != 1 or not narrower._part:
            raise GeometryError(f"{part} must pick one or more adjacent traces of the {len(self._part)}")
        del narrower.shape, narrower.dims, narrower.dimsd
        Operator.__init__(narrower, self.dims, (self.dims[0], len(narrower._part), self.dims[2]), self.dtype, self.name)
        return narrower

    def _forward(self, x: NDArray) -> NDArray:
        y = np.empty(self.dimsd, self.dtype)
        for shots in self._runs():
            spectra = self._by_frequency(x, shots, self._gain)
            spectra *= self._taper[:, None]
            sums = self._products(spectra, self._starts[shots], adjoint=False)
            for i, shot in enumerate(shots):
                y[shot] = self._traces(sums[:, i].T, self._factor, self._undamping)
        return y

    def _backward(self, y: NDArray) -> NDArray:
        x = np.empty(self.dims, self.dtype)
        for shots in self._runs():
            sums = self._products(self._by_frequency(y, shots, self._undamping), self._starts[shots], adjoint=True)
            for i, shot in enumerate(shots):
                x[shot] = self._traces((self._taper * sums[:, i]).T, self._factor.conj(), self._gain)
        return x

    def _by_frequency(self, gathers: NDArray, shots: NDArray, gain: NDArray) -> NDArray:
        spectra = np.empty((len(self._factor), len(shots), gathers.shape[1]), self._factor.dtype)
        for i, shot in enumerate(shots):
            spectra[:, i] = by_frequency(gathers[shot], self._length, len(spectra), gain)
        return spectra

    def _runs(self) -> Iterator[NDArray]:
        """The gathers, in runs that lie near each other."""
        order = np.argsort(self._starts, kind="stable")
        stretch = (self._starts[order] - self._starts.min()) // _STATIONS
        for run in np.split(order, np.flatnonzero(np.diff(stretch)) + 1):
            yield from np.array_split(run, min(ceil(len(run) * prod(self.dims[1:]) / _SAMPLES), len(run)))

    def _products(self, spectra: NDArray, starts: NDArray, adjoint: bool) -> NDArray:
        """At each frequency, the gathers as a matrix (shot, station) times the data as one (station, receiver).

        `spectra` are (frequency, shot, offset), and are overwritten if there is room for the result in them.
        """
        first, shifts, offsets, kept = int(starts.min()), starts - starts.min(), self.dims[1], len(self._part)
        receivers, diagonal = shifts.max() + kept, self._part.start + self._origin
        given, made = (kept, offsets) if adjoint else (offsets, kept)
        U, product = (np.zeros((len(starts), shifts.max() + n), spectra.dtype) for n in (given, made))
        gathers, sums = (
            sliding_window_view(U, given, axis=1, writeable=True),
            sliding_window_view(product, made, axis=1),
        )
        result = spectra[..., :made] if made <= given else np.empty((*spectra.shape[:2], made), spectra.dtype)
        shot, room = np.arange(len(starts)), np.empty(_STRIP * (_STRIP + offsets), spectra.dtype)
        for i, taper in enumerate(self._taper):
            data = self._data[np.arange(i, len(self._data), len(self._taper))].ravel()
            gathers[shot, shifts], product[:] = spectra[i], 0
            (live,) = np.nonzero(taper)  # the offsets that have not faded out at this frequency
            least, stop = (int(live[0]), int(live[-1]) + 1) if live.size else (0, 0)
            stations = shifts.max() + stop
            for top in range(least, stations, _STRIP):
                rows = slice(top, min(top + _STRIP, stations))
                columns = slice(max(top - diagonal + least, 0), min(rows.stop - diagonal + stop - 1, receivers))
                shape = rows.stop - top, columns.stop - columns.start
                if shape[1] > 0:
                    P = room[: prod(shape)].reshape(shape)
                    _fill(P, data, self._rows, taper, first + top, diagonal - top + columns.start)
                    if adjoint:
                        product[:, rows] = (U[:, columns].conj() @ P.T).conj()
                    else:
                        product[:, columns] += U[:, rows] @ P
            result[i] = sums[shot, shifts]
        return result


@kernel
def _fill(P: NDArray, data: NDArray, rows: NDArray, taper: NDArray, first: int, diagonal: int) -> None:
    """Lay out the `data` from station `first` on. Those at the offset numbered `diagonal` lie on P's diagonal."""
    P[:] = 0
    for i in range(max(-first, 0), min(len(P), len(rows) - first)):
        begin = max(diagonal - i, 0)
        own, weights, target = rows[first + i, begin:], taper[begin:], P[i, begin - diagonal + i :]
        for j in range(min(len(own), len(target))):
            if own[j] >= 0:
                value = item(data, own[j])
                target[j] = complex(weights[j] * value.real, weights[j] * value.imag)
