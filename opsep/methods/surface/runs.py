"""The arguments of SRME, checked, and cut into runs of shots that can each be predicted alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import GeometryError, InputError
from opsep.errors.arguments import positive
from opsep.errors.warning import warn
from opsep.gathers import edit_traces
from opsep.geometry import Stations, lines_of, locate
from opsep.geometry.locating import is_section, locate_section
from opsep.methods.recorder import Recorder
from opsep.methods.surface.direction import is_mirrored
from opsep.methods.surface.raw import RawShots, Record, in_chunks
from opsep.methods.surface.settings import Prediction
from opsep.methods.surface.water import WATER_VELOCITY
from opsep.resources.scratch import Scratch

_SHOT = 4  # traces with one source position, that could be a shot


class Survey(NamedTuple):
    """A `record`, and the source and the receiver of each of its traces, as (trace, 2) in metres."""

    record: Record
    sources: NDArray
    receivers: NDArray


def measure_shots(
    data: ArrayLike,
    *,
    dt: float,
    dx: float | None = None,
    sources: ArrayLike | None = None,
    receivers: ArrayLike | None = None,
    t0: float = 0.0,
    prediction: Prediction | None = None,
) -> RawShots:
    """The first step of `srme`: find the geometry, the band, the direct wave, the sea floor and uneven strengths.

    The parameters are those of `srme`, for one 2-D line, one 3-D survey or one section.

    Examples
    --------
    >>> import opsep
    >>> line = opsep.synthetics.marine_line(stations=32, duration=1.2)
    >>> opsep.methods.measure_shots(line.data, dt=line.dt, dx=line.dx).found["near gap (m)"]
    0.0
    """
    survey, settings = as_survey(edit_traces(data).data, dt, t0, dx, sources, receivers), prediction or Prediction()
    lines = _lines(survey, settings)
    if len(lines) != 1:
        raise GeometryError(f"the live traces make {len(lines)} lines: give one at a time, or use srme")
    return RawShots(survey.record, lines[0], _located(survey, lines[0], settings), settings)


def as_survey(
    data: NDArray | Scratch,
    dt: float,
    t0: float,
    dx: float | None,
    sources: ArrayLike | None,
    receivers: ArrayLike | None,
) -> Survey:
    """The arguments of `srme` that describe its data."""
    dt, shape, samples = positive(dt, "dt"), data.shape[:-1], data.shape[-1]
    if not -(samples - 0.5) * dt < t0 < 4 * samples * dt:
        raise InputError(f"t0 is {t0!r}, for a record of {samples * dt:g} s: give the first sample's time in seconds")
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
    traces = data if isinstance(data, Scratch) else data.reshape(-1, samples)
    record = Record(traces, data.shape, dt, round(t0 / dt), is_fixed_spread=dx is not None)
    return Survey(record, _positions(sources, shape, "sources"), _positions(receivers, shape, "receivers"))


def as_wanted(only: ArrayLike | None, record: Record) -> NDArray:
    """For each trace, whether it is to be processed."""
    return _broadcast(True if only is None else only, record.shape[:-1], "only").astype(bool).ravel()


def runs_of_shots(
    recorder: Recorder, survey: Survey, only: ArrayLike | None, settings: Prediction
) -> Iterator[tuple[RawShots, NDArray]]:
    """The shots that each prediction reads, and the numbers among their traces of those that it is for."""
    wanted = as_wanted(only, survey.record)
    for line in (line for line in _lines(survey, settings) if wanted[line].any()):
        stations = _located(survey, line, settings)
        whole = [(np.flatnonzero(wanted[line]), np.arange(len(line)))]
        for written, read in whole if survey.record.is_fixed_spread else stations.runs(wanted[line], settings.aperture):
            shots = RawShots(survey.record, line[read], stations.take(read), settings, recorder=recorder)
            yield shots, np.searchsorted(read, written)


def _lines(survey: Survey, settings: Prediction) -> list[NDArray]:
    """The live traces of each line."""
    traces = survey.record.traces
    live = np.concatenate([rows[traces[rows].any(axis=1)] for rows in in_chunks(np.arange(len(traces)))])
    if not live.size:
        return []
    positions = survey.sources[live], survey.receivers[live]
    return [live] if settings.layered or is_section(*positions) else [live[own] for own in lines_of(*positions)]


def _located(survey: Survey, line: NDArray, settings: Prediction) -> Stations:
    sources, receivers = survey.sources[line], survey.receivers[line]
    if is_section(sources, receivers):
        _check_section(sources, survey.record)
        return locate_section(sources, receivers)
    stations = locate(sources, receivers, settings.layered)
    if is_mirrored(survey.record.traces, line, stations, survey.record.dt, settings.water_speed or WATER_VELOCITY):
        warn(
            "the data show the cable on the other side of the shots from where the positions put it, so it was moved "
            "there: the offsets may lack their sign, or the shot numbers may count down"
        )
        return stations.mirrored()
    return stations


def _check_section(sources: NDArray, record: Record) -> None:
    """Shots whose receivers were given the source's position look like a section, so say how they were taken."""
    if (fold := len(sources) / len(np.unique(sources, axis=0))) < _SHOT:
        return
    if len(record.shape) > 2:
        raise GeometryError("all the traces of each gather have one receiver position: give each trace its own")
    warn(
        f"about {fold:.0f} traces share each position, and all have one offset, so they were taken for a "
        "single-channel profile: if they are shots, give the receivers' positions"
    )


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
