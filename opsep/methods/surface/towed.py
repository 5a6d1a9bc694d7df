"""3-D prediction for a survey as it is towed: each trace that a bounce needs is made from the nearest recorded ones.

After Dragoset, Verschuur, Moore and Bisley (2010). The traces of a few adjacent shots share one grid of bounce points,
so that the sum is a matrix product at each frequency. It is dense inline, and `crossline_sum` takes it across the
lines: plainly if they can be close enough, and otherwise by sparse inversion.
"""

from functools import partial, reduce
from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from opsep.gathers.sampling import resample
from opsep.methods.recorder import Recorder
from opsep.methods.surface.crossline import WATER_VELOCITY, Crossline, as_crossline, integrate_lines, line_widths
from opsep.methods.surface.nearest import NearestTraces
from opsep.methods.surface.raw import RawShots
from opsep.methods.surface.stations import APERTURE, BLOCK, Stations, group
from opsep.methods.surface.wavefield import Gathers, Wavefield
from opsep.operators.spectra import by_frequency
from opsep.resources.memory import require_memory

_SPACING = 0.4  # dominant wavelengths: between lines whose plain sum does not alias within the aperture
_MOST, _SPARSE = 61, 13  # lines for each cable: the most that are summed plainly, and those that are inverted instead
_ASIDE = 0.45  # of the water's depth: how far to the side of source and receiver a multiple may bounce, for dips to 10°
_FADE = 0.25  # of that depth: how much farther a plain sum reaches, to fade out
_TAPER = 6  # stations at each end of the inline sum
_SHOTS = 16  # that are predicted together, and receivers whose traces are in memory together
_CELL = 0.125  # dominant wavelengths: receivers of those shots that lie this close share their traces
_COPIES = 12  # of each trace to a bounce point, while it is made and transformed


class TowedSpread(Wavefield):
    """Some shots of one sail line, and the traces of the lines around them. It has no regular `gathers`."""

    def __init__(self, recorder: Recorder, shots: RawShots, wanted: NDArray, traces: NearestTraces) -> None:
        super().__init__(shots, wanted)
        self._recorder, self._stations, self._traces, self.gathers = recorder, shots.stations, traces, {}
        self._wavelength = WATER_VELOCITY * shots.period * self.dt
        self._aperture = shots.settings.aperture or APERTURE * self.dx
        self._depth = max(WATER_VELOCITY * shots.sea_floor / 2, 1.5 * shots.stations.dy / _ASIDE)
        self._samples = shots.record.traces.shape[1] + shots.record.delay
        bounce_memory(shots.stations, shots.settings.aperture, self._samples * shots.gain.itemsize)

    def on_traces(self, primaries: Gathers, numbers: NDArray) -> NDArray:
        """The data convolved with themselves."""
        at, model, rows = self._stations, self._zeros(numbers), numbers.ravel()
        run = np.arange(len(numbers)).repeat(numbers.shape[1]) * ceil(len(numbers) / _SHOTS) // len(numbers)
        is_ahead = at.receiver[rows].real > at.source[rows].real
        for places in group(np.flatnonzero(rows >= 0), run, is_ahead):
            M = self._multiples(at.source[rows[places]], at.receiver[rows[places]])
            model.reshape(len(rows), -1)[places] = resample(M, self._samples)
        return model

    def inline_gather(self, trace: int) -> tuple[NDArray, NDArray]:
        first, last = self._stations.extent(self.wanted)
        source, offsets = self._stations.source[trace], np.arange(first - APERTURE, last + APERTURE + 1)
        return resample(self._traces.between(source, source + self.dx * offsets), self._samples), offsets

    def _multiples(self, sources: NDArray, receivers: NDArray) -> NDArray:
        """(trace, time) for some adjacent shots, whose receivers are on one cable and all behind them or all ahead."""
        shared = _shared(receivers, _CELL * self._wavelength)
        y, crossline = self._lines(np.quantile(np.append(sources.imag, receivers.imag), (0.05, 0.95)))
        sums = (self._inline_sums(sources, shared, line) for line in y)
        if crossline.method == "sum":
            M = reduce(np.add, map(np.multiply, line_widths(y).tolist(), sums))
        else:
            M = integrate_lines(
                self._recorder, np.stack(list(sums), axis=1), y=y, dt=self._traces.dt, crossline=crossline
            )
        return self._traces.moved(M, abs(shared - sources), abs(receivers - sources))

    def _lines(self, between: NDArray) -> tuple[NDArray, Crossline]:
        """Where the lines lie, for sources and receivers `between` two crossline positions, and how to sum them."""
        narrow, wide = (np.ptp(between) / 2 + aside * self._depth for aside in (_ASIDE, _ASIDE + _FADE))
        dense = max(ceil(2 * wide / (_SPACING * self._wavelength)) + 1, _SPARSE)
        crossline = as_crossline(self.shots.settings.crossline or ("sum" if dense <= _MOST else "cauchy"))
        reach, count = (wide, dense) if crossline.method == "sum" else (narrow, _SPARSE)
        return between.mean() + np.linspace(-reach, reach, count), crossline

    def _inline_sums(self, sources: NDArray, receivers: NDArray, y: float) -> NDArray:
        """(trace, time), summed over the bounce points x of the line at `y`: at each frequency, Σ P(s, x) P(x, g)."""
        (s, shot), (g, receiver) = (np.unique(points, return_inverse=True) for points in (sources, receivers))
        side, ends = 1 if np.sum(receivers - sources).real > 0 else -1, np.append(s, g).real - s[0].real
        first, last = np.rint((ends.min() - self._aperture) / self.dx), np.rint((ends.max() + self._aperture) / self.dx)
        x = s[0].real + self.dx * np.arange(first, last + 1) + 1j * y
        length = fft.next_fast_len(2 * self._traces.samples, real=True)
        spectra = partial(by_frequency, length=length, count=length // 2 + 1)
        down = spectra(self._traces.between(s[:, None], x, self._taper(side * (s[:, None] - x).real)))
        product = np.empty((len(down), len(s), len(g)), down.dtype)
        for some in np.array_split(np.arange(len(g)), ceil(len(g) / _SHOTS)):
            taper = self._taper(side * (x[:, None] - g[some]).real)
            (reached,) = np.nonzero(taper.any(axis=1))
            part = slice(reached[0], reached[-1] + 1)
            product[:, :, some] = down[:, :, part] @ spectra(self._traces.between(x[part, None], g[some], taper[part]))
        return fft.irfft(product[:, shot, receiver].T, length)[:, : self._traces.samples] * (self.dx * self._traces.dt)

    def _taper(self, beyond: NDArray) -> NDArray:
        """The weight of bounces so many metres `beyond` the source or the receiver."""
        return np.sin(np.pi / 2 * np.clip(((self._aperture - beyond) / self.dx + 1) / (_TAPER + 1), 0, 1)) ** 2


def bounce_memory(stations: Stations, aperture: float | None, trace_bytes: int) -> float:
    """The bytes that the bounce points of one line need. An aperture for which there is no room is refused."""
    length = stations.farthest - stations.nearest + BLOCK + 2 * (aperture / stations.dx if aperture else APERTURE)
    needed = _COPIES * _SHOTS * length * trace_bytes
    require_memory(needed, f"an aperture of {aperture or 0:,.0f} m", "pass a smaller --aperture, which is in metres")
    return needed


def _shared(receivers: NDArray, cell: float) -> NDArray:
    """For each receiver, the mean position of those in its cell of a square grid."""
    _, which, counts = np.unique(np.round((receivers - receivers[0]) / cell), return_inverse=True, return_counts=True)
    return ((np.bincount(which, receivers.real) + 1j * np.bincount(which, receivers.imag)) / counts)[which]
