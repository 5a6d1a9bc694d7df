"""The sum over the surface on sections, fixed and moving spreads: equations 2 and 4 of Hokstad and Sollie (2006)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import BlockDiag, Restriction

from opsep.errors.warning import warn
from opsep.geometry import Blend
from opsep.geometry.cables import along_cable
from opsep.geometry.reciprocity import widened_spread
from opsep.methods.recorder import Recorder
from opsep.methods.surface.crossline import integrate_lines
from opsep.methods.surface.grid import TraceGrid
from opsep.methods.surface.wavefield import WRAPAROUND, Gathers, Wavefield, WorkingTraces
from opsep.operators import (
    LayeredConvolution,
    StreamerConvolution,
    SurfaceConvolution,
    TimeShift,
    TraceConvolution,
    Weight,
)

_TAPER = 6  # offsets at each end of a moving spread
_BEYOND, _FADE = 8, 10  # stations added at each end of a fixed spread, and those that the sum fades over


class Section(Wavefield):
    """A stack or a single-channel profile. Each trace is moved to zero offset and convolved with itself.

    That is right for plane waves. A gain of √t turns a line source's decay into theirs, and one of t a point source's.
    """

    def __init__(self, traces: WorkingTraces, wanted: NDArray) -> None:
        super().__init__(traces.shots, wanted, traces=traces)
        own = np.arange(len(wanted))[:, None]
        self._offsets = self.dx * self.shots.stations.offset[wanted]
        P = traces.blended(traces[wanted], Blend(own, np.ones(own.shape), self._offsets[own], np.zeros(len(own))))
        gain = (self.dt * np.maximum(np.arange(traces.samples), 1)) ** (1.0 if self.spreading else 0.5)
        G, inverse = (Weight(values, P.shape, dtype=P.dtype, name="G") for values in (gain, 1 / gain))
        self.gathers, self._P = {0: P[None]}, inverse @ TraceConvolution(G @ P, dt=self.dt) @ G

    def multiples(self, primaries: Gathers, line: int) -> NDArray:
        return (self._P @ primaries[0][0])[None]

    def on_traces(self, primaries: Gathers, numbers: NDArray) -> NDArray:
        return self._as_recorded(self.multiples(primaries, 0)[0], numbers)

    def inline_gather(self, trace: int) -> tuple[NDArray, NDArray]:
        return self.gathers[0][:, np.searchsorted(self.wanted, trace)], np.zeros(1, int)

    def water_layer(self, numbers: NDArray) -> NDArray:
        P, depths = self.gathers[0][0], np.interp(self.shots.stations.source[self.wanted].real, *self.depths)
        delays = np.broadcast_to(2 * depths[:, None] / (self.shots.speed * self.dt), P.shape)
        return self._as_recorded(-(TimeShift(-delays, dtype=P.dtype) @ P), numbers)

    def _as_recorded(self, model: NDArray, numbers: NDArray) -> NDArray:
        rows = np.searchsorted(self.wanted, numbers).reshape(-1, 1)
        blend = Blend(rows, np.ones(rows.shape), np.zeros(rows.shape), self._offsets[rows[:, 0]])
        return self._traces.restored(self._traces.blended(model, blend)).reshape(*numbers.shape, -1)


class FixedSpread(Wavefield):
    """A complete (shot, receiver, time) cube, whose prediction is a matrix product at each frequency."""

    def __init__(self, traces: WorkingTraces, wanted: NDArray) -> None:
        super().__init__(traces.shots, wanted, traces=traces)
        self._rows = np.arange(len(self.shots.rows)).reshape(self.shots.record.shape[:2])
        self.gathers = {0: np.stack([traces[rows] for rows in self._rows])}
        self._P = SurfaceConvolution(
            self._widened(self.gathers[0].swapaxes(0, 1)).swapaxes(0, 1),
            dt=self.dt,
            dx=self.dx,
            shots=len(self._rows),
            taper=_FADE,
            spreading=self.spreading,
        )

    def cables(self) -> Iterator[NDArray]:
        yield self._rows

    def multiples(self, primaries: Gathers, line: int) -> NDArray:
        return _inline_sum(self._P, self._widened(primaries[0]), self.dt, self.spreading)

    def on_traces(self, primaries: Gathers, numbers: NDArray) -> NDArray:
        return self._traces.restored(self.multiples(primaries, 0))

    def inline_gather(self, trace: int) -> tuple[NDArray, NDArray]:
        shot = trace // len(self._rows)
        return self.gathers[0][shot], np.arange(len(self._rows)) - shot

    def _widened(self, cube: NDArray) -> NDArray:
        """With more receivers at both ends, since half the Fresnel zone of a trace there lies outside the spread."""
        rows = widened_spread(len(cube), _BEYOND)
        return self._traces.blended(cube.reshape(-1, cube.shape[2]), Blend.copies(rows)).reshape(*rows.shape, -1)


class MovingSpread(Wavefield):
    """Some shots of one sail line, and the traces around them."""

    def __init__(self, recorder: Recorder, traces: WorkingTraces, wanted: NDArray, grid: TraceGrid) -> None:
        super().__init__(shots := traces.shots, wanted, traces=traces)
        at, self._recorder, self._grid = shots.stations, recorder.within(step=traces.step), grid
        self._line, self._fired = int(at.line[wanted[0]]), np.unique(at.station[wanted])
        self._offsets = at.offsets(shots.settings.aperture)
        self._surface = np.arange(self._fired[0] + self._offsets[0], self._fired[-1] + self._offsets[-1] + 1)
        self._operator: dict[tuple[int, int, bool], Any] = {}
        self.gathers = {
            cable: self._grid.gathers(self._line, cable, self._fired, self._offsets)
            for cable in sorted(self._grid.index.lines_joined_to(self._line))
        }

    def multiples(self, primaries: Gathers, line: int, part: slice = slice(None), copied: bool = False) -> NDArray:
        dy, lines = self.shots.stations.dy, sorted(self._grid.index.lines_joined_to(line) & primaries.keys())
        if dy and len(lines) < 3:
            warn(
                "some cables have fewer than three source lines near them, too few to find a crossline apex: "
                "their multiples are predicted no better than in 2-D"
            )
        sums = [_inline_sum(self._P(k, line, copied, part), primaries[k], self.dt, self.spreading) for k in lines]
        if not (dy and sums):
            return sums[0] if sums else np.zeros_like(primaries[line][:, part])
        y, crossline = dy * np.array(lines), self.shots.settings.crossline or "cauchy"
        return integrate_lines(
            self._recorder, np.stack(sums, axis=2), y=y, dt=self.dt, crossline=crossline, speed=self.shots.speed
        )

    def on_traces(self, primaries: Gathers, numbers: NDArray, copied: bool = False) -> NDArray:
        at = self.shots.stations
        part = slice(at.nearest - self._offsets[0], at.farthest - self._offsets[0] + 1)
        regular, model = self.multiples(primaries, int(at.cable[numbers.max()]), part, copied), self._zeros(numbers)
        for traces, shot in zip(model, numbers, strict=True):
            rows = shot[shot >= 0]
            gather = regular[np.searchsorted(self._fired, at.station[rows[0]])]
            blend = along_cable(self._offsets[part], at.offset[rows], self.dx, after=at.excess[rows])
            traces[shot >= 0] = self._traces.restored(self._traces.blended(gather, blend))
        return model

    def uncertainty(self, primaries: Gathers, numbers: NDArray, multiples: NDArray) -> NDArray:
        """By how much they change if the last shot of a 2-D line is copied beyond it, and not extrapolated."""
        # In 3-D the sparse sum's own errors are larger.
        if self.shots.stations.dy or not self._grid.is_extrapolated(self._surface):
            return super().uncertainty(primaries, numbers, multiples)
        error = self.on_traces(primaries, numbers, copied=True)
        error -= multiples
        return error

    def inline_gather(self, trace: int) -> tuple[NDArray, NDArray]:
        gathers = self.gathers[min(self.gathers, key=lambda line: abs(line - self._line))]
        return gathers[np.searchsorted(self._fired, self.shots.stations.station[trace])], self._offsets

    def _P(self, line: int, cable: int, copied: bool, part: slice) -> Any:
        """From the shots' wavefield on `line` to their multiples on a `part` of `cable`. Only the last is kept."""
        if (key := (line, cable, copied)) not in self._operator:
            self._operator.clear()
            surface, offsets = self._surface, self._offsets
            options: dict[str, Any] = {
                "dt": self.dt,
                "dx": self.dx,
                "origin": -offsets[0],
                "taper": min(_TAPER, len(offsets) // 8),
                "spreading": self.spreading,
            }
            if self.shots.settings.layered:
                self._operator[key] = BlockDiag([LayeredConvolution(gather, **options) for gather in self.gathers[0]])
            else:
                table = self._grid.table(line, cable, surface, offsets, copied)
                table.rows[~np.isin(surface[:, None] + offsets, surface)] = -1
                self._operator[key] = StreamerConvolution(
                    table, shots=self._fired - surface[0], highest=self._unaliased(), wraparound=WRAPAROUND, **options
                )
        P = self._operator[key]
        if isinstance(P, StreamerConvolution):
            return P.at_offsets(part)
        return Restriction(self.gathers[0].shape, np.arange(len(self._offsets))[part], axis=1, dtype=P.dtype) @ P

    def _unaliased(self) -> NDArray:
        """The highest frequency that the sum can take at each offset. There is no limit on the side that was recorded.

        For a bounce beyond the source or the receiver, the slopes of the two legs add up. The short leg's is at most
        sin θ / v, with θ its angle at the sea floor, and the other's 1 / v. The sum aliases at one cycle a station.
        """
        at, offsets = self.shots.stations, self._offsets
        recorded = np.clip(offsets, min(at.nearest, 0), max(at.farthest, 0))
        outside = self.dx * abs(offsets - recorded)
        sine = np.sin(np.arctan2(outside, self.shots.speed * self.shots.sea_floor))
        return np.where(outside > 0, self.shots.speed / (self.dx * (1 + sine)), np.inf)


def grid_around(recorder: Recorder, traces: WorkingTraces, wanted: NDArray) -> TraceGrid:
    """The grid that reaches every bounce of the `wanted` traces."""
    at, settings = traces.shots.stations, traces.shots.settings
    offsets = at.offsets(settings.aperture)
    within = range(at.station[wanted].min() + offsets[0], at.station[wanted].max() + offsets[-1] + 1)
    return TraceGrid(recorder, traces, range(0) if settings.layered else within)


def _inline_sum(P: Any, primaries: NDArray, dt: float, spreading: bool) -> NDArray:
    """P p₀. If P corrects for `spreading`, 1/√t takes the result back from line sources to points."""
    M = P.matvec(primaries.ravel()).reshape(len(primaries), -1, primaries.shape[2])
    if spreading:
        M /= np.sqrt(dt * np.maximum(np.arange(M.shape[2]), 1), dtype=M.dtype)
    return M
