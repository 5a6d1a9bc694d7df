"""Surface multiples in a towed 3-D survey: the surface integral, with every trace made from the nearest recorded."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from math import ceil
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import GeometryError
from opsep.errors.arguments import as_axis, as_points, positive
from opsep.filters.tapers import rising
from opsep.operators._surface import SurfaceOperator, as_wavefield
from opsep.operators.base import Operator
from opsep.operators.differential_moveout import Blend, DifferentialMoveout, blended
from opsep.operators.spectra import by_frequency
from opsep.resources.scratch import Scratch

SHOTS = 16
"""So many adjacent shots share their bounce points, and so many receivers have their traces in memory together."""


class Nearest(Protocol):
    """It says how to make traces from the recorded ones, as `opsep.geometry.NearestTraces` does."""

    def __len__(self) -> int: ...

    def between(self, sources: NDArray, receivers: NDArray, weights: NDArray) -> Blend: ...


class _Run(NamedTuple):
    """Some adjacent shots whose receivers are all behind them (`side` −1), or all ahead (1)."""

    traces: NDArray  # their numbers in the output
    side: int
    shot: NDArray  # for each trace, the number of its source among the run's
    receiver: NDArray  # and of its receiver among the `receivers`
    receivers: NDArray
    x: NDArray  # of the bounce points
    to_receivers: DifferentialMoveout  # from the receivers that traces share to their own
    downgoing: list[Blend]  # for each line, the traces from each source to each bounce point


class TowedConvolution(SurfaceOperator):
    r"""`SurfaceConvolution` in 3-D, for sources and receivers that lie anywhere.

    A multiple bounces at points where no gun was fired and no receiver lay. The traces to and from each such point are
    interpolated from the nearest recorded ones (Dragoset, Verschuur, Moore and Bisley, 2010).

    Parameters
    ----------
    data : array_like
        (trace, time), from time zero: the recorded traces. The operator acts on traces at the same positions.
    nearest : opsep.geometry.NearestTraces
        Where those lie.
    sources, receivers : array_like
        Of each trace to predict, as (trace, 2) or as x + iy, in metres. The boat sails along x.
    lines : array_like
        The y of each line of bounce points, in metres.
    widths : array_like, optional
        Δy for each line, with any taper. Without it the lines are not summed, and the output is the crossline multiple
        contribution gathers (trace, line, time) that `opsep.crossline_sum` takes.
    dt, dx : float
        The sample interval in seconds, and the spacing in metres of the bounce points on each line.
    aperture : float
        How far beyond the source and the receiver a multiple may bounce along x, in metres.
    taper : int
        Bounce points at each end of that aperture over which the sum fades out.
    cell : float
        Receivers in one square of this many metres share their traces, and the result is moved to each one's offset.
    velocity : float
        Of the water, in metres a second. Traces are moved from one offset to another along its hyperbolas.
    wraparound, dtype
        As for `StreamerConvolution`.

    See Also
    --------
    StreamerConvolution : For a 2-D line.
    DifferentialMoveout : Makes the traces that were not recorded.

    Notes
    -----
    With N(a, b) the `DifferentialMoveout` that makes the trace from a to b, and w the taper:

    .. math:: m(s, g, \omega) = \Delta x\, \Delta t \sum_y \Delta y \sum_x w\, [N(s, x) u](\omega)\; [N(x, g) p](\omega)

    For adjacent shots that is a matrix product at each frequency. The traces of `data` are made again at each use,
    since they are a thousand times as many as those predicted.

    Examples
    --------
    >>> import numpy as np, opsep
    >>> survey = opsep.synthetics.towed_survey(cables=2, shots=8, channels=6, samples=100)
    >>> nearest = opsep.geometry.NearestTraces(survey.sources, survey.receivers)
    >>> P = opsep.operators.TowedConvolution(
    ...     survey.data, nearest, survey.sources[:6], survey.receivers[:6],
    ...     lines=[-50, 0, 50], widths=[50, 50, 50], dt=survey.dt, dx=25, aperture=200,
    ... )
    >>> (P @ survey.data).shape
    (6, 100)
    """

    def __init__(
        self,
        data: ArrayLike | Scratch,
        nearest: Nearest,
        sources: ArrayLike,
        receivers: ArrayLike,
        *,
        lines: ArrayLike,
        widths: ArrayLike | None = None,
        dt: float,
        dx: float,
        aperture: float,
        taper: int = 0,
        cell: float = 0.0,
        velocity: float = 1500.0,
        wraparound: float = 0.0,
        dtype: DTypeLike | None = None,
    ) -> None:
        self._data = data if isinstance(data, Scratch) else as_wavefield(data, "(trace, time)", dtype)
        sources, receivers = as_points(sources, "sources"), as_points(receivers, "receivers")
        self._lines, self._is_summed = as_axis(lines, "lines"), widths is not None
        self._widths = as_axis(np.ones(len(self._lines)) if widths is None else widths, "widths").tolist()
        if len(nearest) != len(self._data):
            raise GeometryError(f"there are {len(self._data)} traces, and nearest has the positions of {len(nearest)}")
        if len(sources) != len(receivers) or len(self._widths) != len(self._lines):
            raise GeometryError("give as many receivers as sources, and as many widths as lines")
        samples = self._data.shape[1]
        dimsd = (len(sources), samples) if self._is_summed else (len(sources), len(self._lines), samples)
        super().__init__(self._data.shape, dimsd, self._data[np.arange(0)], dt, dx, wraparound=wraparound)
        self._nearest, self._dt, self._dx, self._velocity = nearest, dt, dx, positive(velocity, "velocity")
        self._aperture, self._taper = positive(aperture, "aperture"), taper
        self._runs = [
            self._run(traces, side, sources[traces], receivers[traces], cell)
            for traces, side in _adjacent_shots(sources, receivers)
        ]

    def on_used_traces(self) -> tuple[NDArray, TowedConvolution]:
        """The numbers of the input traces that the result depends on, and the same operator on those alone."""
        used = np.unique(np.concatenate([blend.used for run in self._runs for blend in run.downgoing]))
        narrower = copy(self)
        narrower._runs = [run._replace(downgoing=[blend.among(used) for blend in run.downgoing]) for run in self._runs]
        del narrower.shape, narrower.dims, narrower.dimsd
        Operator.__init__(narrower, (len(used), self.dims[1]), self.dimsd, self.dtype, self.name)
        return used, narrower

    def _forward(self, x: NDArray) -> NDArray:
        y = np.empty(self.dimsd, self.dtype).reshape(self.dimsd[0], -1, self.dims[1])
        for run in self._runs:
            sums = np.zeros((y.shape[1], len(self._factor), len(run.traces)), self._factor.dtype)
            for line, width in enumerate(self._widths):
                down = self._spectra_of(x, run.downgoing[line], len(run.x))
                product = np.empty((*down.shape[:2], len(run.receivers)), down.dtype)
                for some, points, up in self._upgoing(run, line):
                    product[:, :, some] = down[:, :, points] @ up
                sums[0 if self._is_summed else line] += width * product[:, run.shot, run.receiver]
            for line, spectra in enumerate(sums):
                y[run.traces, line] = run.to_receivers @ self._traces(spectra.T, self._factor, self._undamping)
        return y

    def _backward(self, y: NDArray) -> NDArray:
        x, y = np.zeros(self.dims, self.dtype), y.reshape(self.dimsd[0], -1, self.dims[1])
        for run in self._runs:
            for line, width in enumerate(self._widths):
                traces = run.to_receivers.H @ (width * y[run.traces, 0 if self._is_summed else line])
                product = np.zeros((len(self._factor), run.shot.max() + 1, len(run.receivers)), self._factor.dtype)
                np.add.at(product.transpose(1, 2, 0), (run.shot, run.receiver), self._spectra(traces, self._undamping))
                down = np.zeros((*product.shape[:2], len(run.x)), product.dtype)
                for some, points, up in self._upgoing(run, line):
                    down[:, :, points] += product[:, :, some] @ up.conj().mT
                blend = run.downgoing[line]
                N = self._moveout(len(blend.used), blend.among(blend.used))
                x[blend.used] += N.H @ self._traces(down.transpose(1, 2, 0), self._factor.conj(), self._gain)
        return x

    def _run(self, traces: NDArray, side: int, sources: NDArray, receivers: NDArray, cell: float) -> _Run:
        shared = _shared(receivers, cell) if cell else receivers
        (s, shot), (g, receiver) = (np.unique(points, return_inverse=True) for points in (sources, shared))
        ends = np.append(s, g).real
        first, last = np.floor((ends.min() - self._aperture) / self._dx), (ends.max() + self._aperture) / self._dx
        x = self._dx * np.arange(first, last + 1)
        own = np.arange(len(traces))[:, None]
        moved = Blend(own, np.ones(own.shape), abs(shared - sources)[own], abs(receivers - sources))
        taper = self._fade(side * (s[:, None].real - x))
        downgoing = [self._nearest.between(s[:, None], x + 1j * y, taper) for y in self._lines]
        return _Run(traces, side, shot, receiver, g, x, self._moveout(len(traces), moved), downgoing)

    def _upgoing(self, run: _Run, line: int) -> Iterator[tuple[NDArray, slice, NDArray]]:
        """A few receivers, the bounce points within their reach, and the spectra (frequency, point, receiver)."""
        for some in np.array_split(np.arange(len(run.receivers)), ceil(len(run.receivers) / SHOTS)):
            taper = self._fade(run.side * (run.x[:, None] - run.receivers[some].real))
            (reached,) = np.nonzero(taper.any(axis=1))
            points = slice(reached[0], reached[-1] + 1)
            bounces = run.x[points, None] + 1j * self._lines[line]
            blend = self._nearest.between(bounces, run.receivers[some], taper[points])
            yield some, points, self._spectra_of(self._data, blend, len(some))

    def _fade(self, beyond: NDArray) -> NDArray:
        """The weight of bounces that lie so many metres `beyond` the source or the receiver."""
        return rising((self._aperture - beyond) / self._dx, self._taper)

    def _moveout(self, traces: int, blend: Blend) -> DifferentialMoveout:
        dims = (traces, self.dims[1])
        return DifferentialMoveout(dims, blend, dt=self._dt, velocity=self._velocity, dtype=self.dtype)

    def _spectra_of(self, traces: NDArray | Scratch, blend: Blend, columns: int) -> NDArray:
        """The spectra of blended traces, as a matrix of so many `columns` at each frequency."""
        made = blended(traces, blend, dt=self._dt, velocity=self._velocity)
        return by_frequency(made.reshape(-1, columns, made.shape[1]), self._length, len(self._factor), self._gain)


def _adjacent_shots(sources: NDArray, receivers: NDArray) -> Iterator[tuple[NDArray, int]]:
    """The numbers of the traces of each few shots, and the side of their sources on which their receivers lie."""
    sides = np.where(receivers.real > sources.real, 1, -1)
    for side in np.unique(sides).tolist():
        (traces,) = np.nonzero(sides == side)
        positions, shot = np.unique(sources[traces], return_inverse=True)
        run = shot * ceil(len(positions) / SHOTS) // len(positions)
        yield from ((traces[run == number], side) for number in np.unique(run))


def _shared(receivers: NDArray, cell: float) -> NDArray:
    """For each receiver, the mean position of those in its cell of a square grid."""
    _, which, counts = np.unique(np.round((receivers - receivers[0]) / cell), return_inverse=True, return_counts=True)
    return ((np.bincount(which, receivers.real) + 1j * np.bincount(which, receivers.imag)) / counts)[which]
