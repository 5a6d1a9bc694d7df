"""3-D prediction for a survey as it is towed: each trace that a bounce needs is made from the nearest recorded ones.

After Dragoset, Verschuur, Moore and Bisley (2010). The sum is dense inline, and `crossline_sum` takes it across the
lines: plainly if they can be close enough, and otherwise by sparse inversion.
"""

from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.spatial import KDTree

from opsep.filters.tapers import edge_taper
from opsep.gathers.sampling import resample
from opsep.methods.recorder import Recorder
from opsep.methods.surface.crossline import WATER_VELOCITY, Crossline, as_crossline, integrate_lines
from opsep.methods.surface.raw import RawShots
from opsep.methods.surface.stations import group
from opsep.methods.surface.wavefield import Gathers, Wavefield
from opsep.operators.resampling import Resampling
from opsep.resources.memory import require_memory
from opsep.resources.scratch import Scratch

_SPACING = 0.4  # dominant wavelengths: between lines whose plain sum does not alias within the aperture
_MOST, _SPARSE = 61, 13  # lines for each cable: the most that are summed plainly, and those that are inverted instead
_ASIDE = 0.45  # of the water's depth: how far to the side of source and receiver a multiple may bounce, for dips to 10°
_FADE = 0.25  # of that depth: how much farther a plain sum reaches, to fade out
_APERTURE = 14  # stations: how far beyond them inline
_NEAREST = 3  # recorded traces that are blended, so that their errors of midpoint partly cancel
_BOUNCE_COPIES = 20  # traces in memory for each bounce point, as measured
_OFFSET, _AZIMUTH = 0.08, 0.005  # metres of midpoint that do as much harm as a metre of each


class TowedSpread(Wavefield):
    """Some shots of one sail line, and the traces of the lines around them. It has no regular `gathers`."""

    def __init__(self, recorder: Recorder, raw: RawShots, wanted: NDArray) -> None:
        super().__init__(raw, wanted)
        stations, dt = raw.stations, self.dt
        self._recorder, self._stations, self._settings, self.gathers = recorder, stations, raw.settings, {}
        self._depth = max(WATER_VELOCITY * raw.sea_floor / 2, 1.5 * stations.dy / _ASIDE)
        self._samples = raw.recorded(wanted[:1]).shape[1]
        working = min(fft.next_fast_len(ceil(2.4 * raw.band.highest * dt * self._samples), real=True), self._samples)
        self._dt, self._store = dt * self._samples / working, Scratch(working, raw.gain.dtype)
        shots = group(np.arange(len(stations.shot)), stations.shot)
        for rows in shots:
            self._store.append(resample(raw[rows], working))
        order = np.concatenate(shots)
        self._offset = abs(stations.receiver - stations.source)[order]
        self._tree = KDTree(_features(stations.source[order], stations.receiver[order]), balanced_tree=False)

    def on_traces(self, primaries: Gathers, numbers: NDArray) -> NDArray:
        """The data convolved with themselves."""
        at, model = self._stations, self._zeros(numbers)
        y, crossline = self._lines(float(np.quantile(abs((at.receiver - at.source).imag[numbers[numbers >= 0]]), 0.9)))
        for some in np.array_split(np.arange(len(numbers)), ceil(len(numbers) / 8)):
            sums = np.concatenate([self._inline_sums(shot[shot >= 0], y) for shot in numbers[some]])
            M = integrate_lines(self._recorder, sums, y=y, dt=self._dt, crossline=crossline)
            model[some[0] : some[-1] + 1][numbers[some] >= 0] = resample(M, self._samples)
        return model

    def inline_gather(self, trace: int) -> tuple[NDArray, NDArray]:
        source, offsets = self._stations.source[trace], self._stations.offsets(_APERTURE * self.dx)
        gather = self._traces(np.full(len(offsets), source), source + self.dx * offsets)
        return resample(gather, self._samples), offsets

    def _lines(self, apart: float) -> tuple[NDArray, Crossline]:
        """Where the lines lie, for a cable so many metres `apart` from the source's track, and how to sum them."""
        narrow, wide = (apart / 2 + aside * self._depth for aside in (_ASIDE, _ASIDE + _FADE))
        dense = max(ceil(2 * wide / (_SPACING * WATER_VELOCITY * self.shots.period * self.dt)) + 1, _SPARSE)
        crossline = as_crossline(self._settings.crossline or ("sum" if dense <= _MOST else "cauchy"))
        reach, count = (wide, dense) if crossline.method == "sum" else (narrow, _SPARSE)
        return np.linspace(-reach, reach, count), crossline

    def _inline_sums(self, rows: NDArray, y: NDArray) -> NDArray:
        """(trace, line, time) for one shot's traces on one cable, on lines at `y` from the mean midpoint."""
        at, length = self._stations, fft.next_fast_len(2 * self._store.width, real=True)
        source, receivers = at.source[rows[0]], at.receiver[rows]
        aperture = _APERTURE * at.dx if self._settings.aperture is None else self._settings.aperture
        ends = [np.sort([0 * receivers.real, receivers.real - source.real], axis=0)[i] / at.dx for i in (0, 1)]
        first, last = (
            np.rint(end + side * aperture / at.dx).astype(int) for end, side in zip(ends, (-1, 1), strict=True)
        )
        require_memory(
            _BOUNCE_COPIES * len(y) * float(last.max() - first.min()) * self._store.width * self._store.dtype.itemsize,
            f"an aperture of {aperture:,.0f} m",
            "choose a smaller one, in metres",
        )
        x = np.arange(first.min(), last.max() + 1)
        points = source.real + at.dx * x + 1j * ((source.imag + receivers.imag.mean()) / 2 + y[:, None])
        down = fft.rfft(self._traces(np.full(points.shape, source), points), length)
        sums = np.empty((len(rows), len(y), self._store.width), self._store.dtype)
        for i, receiver in enumerate(receivers):
            part = slice(first[i] - x[0], last[i] - x[0] + 1)
            up = self._traces(points[:, part], np.full(points[:, part].shape, receiver))
            up *= edge_taper(up.shape[1], min(6, up.shape[1] // 3)).astype(up.dtype)[:, None]
            product = np.einsum("kxf,kxf->kf", down[:, part], fft.rfft(up, length))
            sums[i] = fft.irfft(product, length)[:, : self._store.width]
        return sums * (at.dx * self._dt)

    def _traces(self, sources: NDArray, receivers: NDArray) -> NDArray:
        """Traces between these points: the nearest recorded, moved to their offset as a water-borne event would."""
        distance, nearest = self._tree.query(_features(sources.ravel(), receivers.ravel()), range(1, _NEAREST + 1))
        weights = 1 / (distance + 1) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        dtype, speed = self._store.dtype, WATER_VELOCITY * self._dt
        wanted, had = (
            np.square(h / speed).astype(dtype)[..., None]
            for h in (abs(receivers - sources).reshape(-1, 1), self._offset[nearest])
        )
        t = np.arange(self._store.width, dtype=dtype) + dtype.type(0.5 - 0.5 * self.dt / self._dt)
        late = np.maximum(t * t, wanted)
        where = np.arange(len(t), dtype=dtype) + np.sqrt(late + had - wanted) - np.sqrt(late)
        used, which = np.unique(nearest, return_inverse=True)
        moved = Resampling(where.reshape(-1, len(t)), (), dtype, "moveout") @ self._store[used][which.ravel()]
        return np.einsum("nk,nkt->nt", weights.astype(dtype), moved.reshape(where.shape)).reshape(*sources.shape, -1)


def _features(sources: NDArray, receivers: NDArray) -> NDArray:
    """Midpoint, offset and azimuth, scaled so that distance in them is the error that moveout cannot mend."""
    midpoint, step = (sources + receivers) / 2, receivers - sources
    turned = step**2 / np.maximum(abs(step), 1)  # the same for a trace and its reciprocal
    return np.column_stack(
        [midpoint.real, midpoint.imag, _OFFSET * abs(step), _AZIMUTH * turned.real, _AZIMUTH * turned.imag]
    )
