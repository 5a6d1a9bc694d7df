"""3-D prediction for a survey as it is towed: where its lines of bounce points lie, and how they are summed.

`TowedConvolution` makes the sum, which is dense inline. Across the lines it is a plain sum if they can be close enough,
and otherwise the sparse inversion of `crossline_sum`.
"""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from opsep.geometry import NearestTraces
from opsep.geometry.cables import by_cable
from opsep.geometry.stations import APERTURE, BLOCK, Stations, group
from opsep.methods.recorder import Recorder
from opsep.methods.surface.crossline import Crossline, as_crossline, integrate_lines, line_widths
from opsep.methods.surface.raw import in_chunks
from opsep.methods.surface.source import InverseSource, fitted_traces
from opsep.methods.surface.wavefield import WRAPAROUND, Gathers, Wavefield, WorkingTraces
from opsep.operators import TowedConvolution
from opsep.operators.towed_convolution import SHOTS
from opsep.resources.memory import require_memory
from opsep.resources.scratch import Scratch

_SPACING = 0.4  # dominant wavelengths: between lines whose plain sum does not alias within the aperture
_MOST, _SPARSE = 61, 13  # lines for each cable: the most that are summed plainly, and those that are inverted instead
_ASIDE = 0.45  # of the water's depth: how far to the side of source and receiver a multiple may bounce, for dips to 10°
_FADE = 0.25  # of that depth: how much farther a plain sum reaches, to fade out
_TAPER = 6  # stations at each end of the inline sum
_CELL = 0.125  # dominant wavelengths: receivers of adjacent shots that lie this close share their traces
_COPIES = 12  # of each trace to a bounce point, while it is made and transformed


class TowedTraces:
    """All the traces of a run of shots, which may be more than memory holds, and the search for the nearest."""

    def __init__(self, traces: WorkingTraces) -> None:
        at = traces.shots.stations
        self.working, self.stored = traces, Scratch(traces.samples, traces.dtype)
        for rows in in_chunks(np.arange(len(at.shot))):
            self.stored.append(traces[rows])
        self.nearest = NearestTraces(at.source, at.receiver)


class TowedSpread(Wavefield):
    """Some shots of one sail line, and the traces of the lines around them.

    It has no regular `gathers`. Its primaries are those of all the recorded traces, as (trace, time) under the key 0.
    """

    def __init__(self, recorder: Recorder, traces: TowedTraces, wanted: NDArray) -> None:
        super().__init__(shots := traces.working.shots, wanted, traces=traces.working)
        self._recorder, self._stored, self._nearest, self.gathers = recorder, traces.stored, traces.nearest, {}
        self._wavelength = shots.speed * self._traces.period * self.dt
        self._depth = max(shots.speed * shots.sea_floor / 2, 1.5 * shots.stations.dy / _ASIDE)
        bounce_memory(shots.stations, shots.settings.aperture, shots.record.samples * shots.gain.itemsize)

    def on_traces(self, primaries: Gathers, numbers: NDArray) -> NDArray:
        model, rows = self._zeros(numbers), numbers.ravel()
        for places in _adjacent(numbers):
            model.reshape(len(rows), -1)[places] = self._traces.restored(self._multiples(primaries, rows[places]))
        return model

    def primaries(self, iterations: int, recorder: Recorder | None = None) -> Gathers:
        """Each earlier prediction is for all the traces from which the next one's are interpolated."""
        wanted, passes = self.wanted, list[list[NDArray]]()
        for _ in range(1, iterations):
            wanted = np.unique(
                np.concatenate([self._convolution(rows)[0].on_used_traces()[0] for rows in self._parts(wanted)])
            )
            passes.insert(0, self._parts(wanted))
        primaries: Gathers = {}
        for i, parts in enumerate(passes, 1):
            primaries = {0: self._without_multiples(self._for_source(recorder, i), primaries, parts)}  # type: ignore[dict-item]
        return primaries

    def inline_gather(self, trace: int) -> tuple[NDArray, NDArray]:
        first, last = self.shots.stations.extent(self.wanted)
        source, offsets = self.shots.stations.source[trace], np.arange(first - APERTURE, last + APERTURE + 1)
        return self._traces.blended(self._stored, self._nearest.between(source, source + self.dx * offsets)), offsets

    def _without_multiples(self, recorder: Recorder, primaries: Gathers, parts: list[NDArray]) -> Scratch:
        """``P − A M`` on the traces of these `parts`, and P on the others."""
        M, better = (Scratch(self._stored.width, self._stored.dtype) for _ in range(2))
        predicted, place = np.concatenate(parts), np.full(len(self._stored), -1)
        for rows in parts:
            place[rows] = M.append(self._multiples(primaries, rows))
        some = fitted_traces(len(predicted), M.width)
        A = InverseSource.fitted(recorder, self._stored[predicted[some]], [M[some]], self._traces.period)
        for rows in in_chunks(np.arange(len(place))):
            traces, has_multiples = self._stored[rows], place[rows] >= 0
            traces[has_multiples] -= A([M[place[rows][has_multiples]]])
            better.append(traces)
        return better

    def _parts(self, traces: NDArray) -> list[NDArray]:
        """Some `traces`, parted into those that are predicted together."""
        cables = by_cable(self.shots.stations, traces)
        return [numbers.ravel()[places] for numbers in cables for places in _adjacent(numbers)]

    def _multiples(self, primaries: Gathers, rows: NDArray) -> NDArray:
        """(trace, time) for the traces of some adjacent shots on one cable."""
        P, y, crossline = self._convolution(rows)
        used, P = P.on_used_traces()
        M = P @ primaries.get(0, self._stored)[used]
        if crossline.method == "sum":
            return M
        view = self._recorder.within(step=self._traces.step)
        return integrate_lines(view, M, y=y, dt=self.dt, crossline=crossline, speed=self.shots.speed)

    def _convolution(self, rows: NDArray) -> tuple[TowedConvolution, NDArray, Crossline]:
        """The operator for those traces, the positions of its lines, and how they are summed."""
        sources, receivers = self.shots.stations.source[rows], self.shots.stations.receiver[rows]
        y, crossline = self._lines(np.quantile(np.append(sources.imag, receivers.imag), (0.05, 0.95)))
        P = TowedConvolution(
            self._stored,
            self._nearest,
            sources,
            receivers,
            lines=y,
            widths=line_widths(y) if crossline.method == "sum" else None,
            dt=self.dt,
            dx=self.dx,
            aperture=self.shots.settings.aperture or APERTURE * self.dx,
            taper=_TAPER,
            cell=_CELL * self._wavelength,
            velocity=self.shots.speed,
            wraparound=WRAPAROUND,
        )
        return P, y, crossline

    def _lines(self, between: NDArray) -> tuple[NDArray, Crossline]:
        """Where the lines lie, for sources and receivers `between` two crossline positions, and how to sum them."""
        narrow, wide = (np.ptp(between) / 2 + aside * self._depth for aside in (_ASIDE, _ASIDE + _FADE))
        dense = max(ceil(2 * wide / (_SPACING * self._wavelength)) + 1, _SPARSE)
        crossline = as_crossline(self.shots.settings.crossline or ("sum" if dense <= _MOST else "cauchy"))
        reach, count = (wide, dense) if crossline.method == "sum" else (narrow, _SPARSE)
        return between.mean() + np.linspace(-reach, reach, count), crossline


def bounce_memory(stations: Stations, aperture: float | None, trace_bytes: int) -> float:
    """The bytes that the bounce points of one line need. An aperture for which there is no room is refused."""
    length = stations.farthest - stations.nearest + BLOCK + 2 * (aperture / stations.dx if aperture else APERTURE)
    needed = _COPIES * SHOTS * length * trace_bytes
    require_memory(needed, f"an aperture of {aperture or 0:,.0f} m", "pass a smaller --aperture, which is in metres")
    return needed


def _adjacent(numbers: NDArray) -> list[NDArray]:
    """For each few shots of a cable's `numbers` (shot, channel), where their traces are in that array, flattened."""
    run = np.arange(len(numbers)).repeat(numbers.shape[1]) * ceil(len(numbers) / SHOTS) // len(numbers)
    return group(np.flatnonzero(numbers >= 0), run)
