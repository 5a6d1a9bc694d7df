"""The arguments of SRME, checked, and cut into stretches that can each be predicted alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import GeometryError, InputError
from opsep.errors.arguments import positive
from opsep.methods.recorder import Recorder
from opsep.methods.surface.lines import lines_of
from opsep.methods.surface.prediction import FixedSpread, MovingSpread
from opsep.methods.surface.raw import RawShots
from opsep.methods.surface.settings import Prediction
from opsep.methods.surface.stations import locate
from opsep.methods.surface.towed import TowedSpread

Spread = FixedSpread | MovingSpread | TowedSpread


@dataclass(frozen=True, eq=False)
class Stretch:
    """A spread with its traces."""

    spread: Spread
    raw: RawShots
    _numbers: NDArray
    """Of each trace in the data; -1 if it is not wanted."""
    _delay: int

    def first(self, rows: NDArray) -> int:
        """The least number in the data of the traces `rows`."""
        return max(int(self._numbers[rows[rows >= 0]].min()), 0)

    def store(self, values: NDArray, rows: NDArray, target: NDArray) -> None:
        """Put `values` for the traces `rows` in their places in `target`, which is shaped like the data."""
        kept = (rows >= 0) & (self._numbers[rows] >= 0)
        flat = target.reshape(-1, target.shape[-1])
        flat[self._numbers[rows[kept]], max(-self._delay, 0) :] = values[kept, max(self._delay, 0) :]


def stretches(
    recorder: Recorder,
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

    if (dx is None) == (sources is None) or (sources is None) != (receivers is None):
        raise InputError("give either dx, for a fixed spread, or both sources and receivers, for any other")
    if dx is not None:
        if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 4:
            raise GeometryError(
                f"data of shape {data.shape} are not a fixed spread (shot, receiver, time) of four receivers or "
                "more with a shot at each: give sources and receivers in place of dx"
            )
        x = positive(dx, "dx") * np.arange(shape[0])
        sources, receivers = x[:, None], x[None]

    sources, receivers = _positions(sources, shape, "sources"), _positions(receivers, shape, "receivers")
    (live,) = np.nonzero(flat.any(axis=1))
    if not wanted[live].any():
        return
    if dx is not None and len(live) == len(flat) and not settings.layered:
        raw = RawShots(flat, live, delay, dt, locate(sources, receivers), settings, even=True)
        yield Stretch(FixedSpread(raw, shape[0], dt, dx), raw, np.where(wanted, live, -1), delay)
        return
    for line in (
        live[own] for own in ([slice(None)] if settings.layered else lines_of(sources[live], receivers[live]))
    ):
        if not wanted[line].any():
            continue
        stations = locate(sources[line], receivers[line], settings.layered)
        for written, read in stations.blocks(wanted[line], settings.aperture):
            near = stations.take(read)
            raw = RawShots(flat, line[read], delay, dt, near, settings, even=dx is not None)
            kind = TowedSpread if stations.towed else MovingSpread
            spread = kind(recorder.within(unit=raw.unit), raw, near, np.searchsorted(read, written), dt, settings)
            yield Stretch(spread, raw, line[read], delay)
            del spread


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
