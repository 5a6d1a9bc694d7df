"""The arguments of SRME, checked, and cut into stretches that can each be predicted alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.arguments import positive
from opsep.errors import GeometryError, InputError
from opsep.gathers.inputs import peak
from opsep.methods.surface.prediction import FixedSpread, MovingSpread, Prediction
from opsep.methods.surface.stations import locate
from opsep.methods.workings import Workings


@dataclass(frozen=True, eq=False)
class Stretch:
    """A spread with its traces, which start at time zero and have been divided by `unit`."""

    spread: FixedSpread | MovingSpread
    traces: NDArray
    unit: float
    _numbers: NDArray
    """Of each trace in the data; -1 if it is not wanted."""
    _delay: int

    def recorded(self, rows: NDArray) -> NDArray:
        """The traces `rows`, with zeros for -1."""
        return self.traces[rows] * (rows >= 0)[..., None]

    def first(self, rows: NDArray) -> int:
        """The least number in the data of the traces `rows`."""
        return max(int(self._numbers[rows[rows >= 0]].min()), 0)

    def store(self, values: NDArray, rows: NDArray, target: NDArray) -> None:
        """Put `values` for the traces `rows` in their places in `target`, which is shaped like the data."""
        kept = (rows >= 0) & (self._numbers[rows] >= 0)
        flat = target.reshape(-1, target.shape[-1])
        flat[self._numbers[rows[kept]], max(-self._delay, 0) :] = values[kept, max(self._delay, 0) :]


def stretches(
    workings: Workings,
    data: NDArray,
    dt: float,
    t0: float,
    dx: float | None,
    sources: ArrayLike | None,
    receivers: ArrayLike | None,
    only: ArrayLike | None,
    settings: Prediction,
) -> Iterator[Stretch]:
    """One stretch for a complete fixed spread, and otherwise one for each run of shots."""
    dt, shape, samples = positive(dt, "dt"), data.shape[:-1], data.shape[-1]
    if not -(samples - 0.5) * dt < t0 < 4 * samples * dt:
        raise InputError(f"t0 is {t0!r}, for a record of {samples * dt:g} s: give the first sample's time in seconds")
    flat, delay = data.reshape(-1, samples), round(t0 / dt)
    wanted = np.ones(len(flat), bool) if only is None else _broadcast(only, shape, "only").astype(bool).ravel()

    def from_time_zero(rows: NDArray) -> tuple[NDArray, float]:
        traces = np.pad(flat[rows, max(-delay, 0) :], ((0, 0), (max(delay, 0), 0)))
        unit = peak(traces)
        traces /= unit
        return traces, unit

    if (dx is None) == (sources is None) or (sources is None) != (receivers is None):
        raise InputError("give either dx, for a fixed spread, or both sources and receivers, for any other")
    if dx is not None:
        if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 4:
            raise GeometryError(
                f"data of shape {data.shape} are not a fixed spread (shot, receiver, time) of four receivers or "
                "more with a shot at each: give sources and receivers in place of dx"
            )
        x = positive(dx, "dx") * np.arange(shape[0])
        if flat.any(axis=1).all() and not settings.layered:
            numbers = np.arange(len(flat))
            traces, unit = from_time_zero(numbers)
            spread = FixedSpread(traces.reshape(*shape, -1), dt, dx, settings)
            yield Stretch(spread, traces, unit, np.where(wanted, numbers, -1), delay)
            return
        sources, receivers = x[:, None], x[None]

    sources, receivers = _positions(sources, shape, "sources"), _positions(receivers, shape, "receivers")
    (live,) = np.nonzero(flat.any(axis=1))
    if not wanted[live].any():
        return
    stations = locate(sources[live], receivers[live], settings.layered)
    for written, read in stations.blocks(wanted[live], settings.aperture):
        traces, unit = from_time_zero(live[read])
        moving = MovingSpread(
            workings.within(unit=unit), traces, stations.take(read), np.searchsorted(read, written), dt, settings
        )
        yield Stretch(moving, traces, unit, live[read], delay)
        del moving, traces


def _broadcast(values: ArrayLike | None, shape: tuple[int, ...], name: str) -> NDArray:
    try:
        return np.broadcast_to(np.asarray(values, float), shape)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers that broadcast to {shape}, to give one for each trace") from None


def _positions(values: ArrayLike | None, shape: tuple[int, ...], name: str) -> NDArray:
    """(trace, 2), from x alone or from x and y on an extra last axis."""
    if np.ndim(np.asarray(values)) == len(shape) + 1 and np.shape(np.asarray(values))[-1] == 2:
        positions = _broadcast(values, (*shape, 2), name).reshape(-1, 2)
    else:
        positions = _broadcast(values, shape, name).reshape(-1, 1) * [1.0, 0.0]
    if not np.isfinite(positions).all():
        raise GeometryError(f"{name} hold NaN or infinite positions: mend them, or drop those traces")
    return positions
