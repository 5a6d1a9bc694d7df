"""From measured shots to models of their multiples: fill in the wavefield, estimate the primaries, and predict."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import at_least_one
from opsep.methods.recorder import Recorder
from opsep.methods.surface.raw import RawShots
from opsep.methods.surface.runs import as_wanted
from opsep.methods.surface.spreads import FixedSpread, MovingSpread, Section, grid_around
from opsep.methods.surface.towed import TowedSpread, TowedTraces
from opsep.methods.surface.wavefield import Wavefield, WorkingTraces


class SurfaceModels(NamedTuple):
    """What `predict_models` returns. The arrays have the data's shape.

    Attributes
    ----------
    models : list of ndarray
        First the surface multiples M, which have the wavelet twice. The others have the data's wavelet, in any scale:
        those of the water layer if they were asked for, and any that you add.
    uncertainty : ndarray
        The likely error of M, in its wavelet and scale, from the shots beyond the line's ends, which had to be
        guessed. Only its local spectra have a meaning.
    """

    models: list[NDArray]
    uncertainty: NDArray


def fill_wavefield(shots: RawShots, *, only: ArrayLike | None = None, decimate: bool = False) -> Wavefield:
    """The second step of `srme`: make the traces that bounces need and that were not recorded.

    Those are the other side of each shot, near offsets, missing shots, and shots beyond the ends of the line.

    Parameters
    ----------
    shots : RawShots
        From `measure_shots`.
    only : array_like of bool, optional
        The traces whose multiples are wanted. In 3-D they must be of one sail line.
    decimate : bool
        Keep only the samples that the band needs, as `srme` does to save time. The result's ``dt`` is their interval.
    """
    (wanted,) = np.nonzero(as_wanted(only, shots.record)[shots.rows])
    if len(np.unique(shots.stations.line[wanted])) != 1:
        raise InputError("the wanted traces must be live, and of one sail line: choose them with only=")
    return next(_wavefields(Recorder(), WorkingTraces(shots, decimate), [wanted]))


def filled(recorder: Recorder, shots: RawShots, wanted: NDArray) -> Iterator[Wavefield]:
    """`fill_wavefield` as a step of a method, for a few of the `wanted` shots at a time."""
    traces = WorkingTraces(shots, decimated=True)
    blocks = shots.stations.blocks(wanted, shots.settings.aperture, traces.samples)
    return _wavefields(recorder, traces, [wanted] if shots.record.is_fixed_spread else blocks)


def _wavefields(recorder: Recorder, traces: WorkingTraces, blocks: list[NDArray]) -> Iterator[Wavefield]:
    """One for each block of wanted traces. They share the traces that were made."""
    shots = traces.shots
    if shots.stations.is_section:
        return (Section(traces, wanted) for wanted in blocks)
    if shots.stations.towed:
        stored = TowedTraces(traces)
        return (TowedSpread(recorder, stored, wanted) for wanted in blocks)
    if shots.record.is_fixed_spread and len(shots.rows) == len(shots.record.traces) and not shots.settings.layered:
        return (FixedSpread(traces, wanted) for wanted in blocks)
    grid = grid_around(recorder, traces, np.concatenate(blocks))
    return (MovingSpread(recorder, traces, wanted, grid) for wanted in blocks)


def predict_models(wavefield: Wavefield, *, iterations: int | None = None) -> SurfaceModels:
    """The third step of `srme`: estimate the primaries by ``P₀ ← P − A M``, and predict the multiples from them.

    Parameters
    ----------
    wavefield : Wavefield
        From `fill_wavefield`.
    iterations : int, optional
        Predictions. By default 3, or 1 in 3-D.
    """
    shots, arrays = wavefield.shots, list[NDArray]()
    for numbers, (models, uncertainty) in cable_models(Recorder(), wavefield, iterations):
        parts = [uncertainty, *models]
        arrays = arrays or [np.zeros(shots.record.shape, part.dtype) for part in parts]
        for part, array in zip(parts, arrays, strict=True):
            shots.store(part * shots.unit, numbers, array)
    return SurfaceModels(arrays[1:], arrays[0])


def cable_models(
    recorder: Recorder, field: Wavefield, iterations: int | None
) -> Iterator[tuple[NDArray, SurfaceModels]]:
    """`predict_models` for each of the wavefield's cables, from time zero and over the shots' unit."""
    iterations = (1 if field.shots.stations.dy else 3) if iterations is None else iterations
    at_least_one(iterations, "iterations")
    primaries = field.primaries(iterations, recorder)
    for numbers in field.cables():
        models = [field.on_traces(primaries, numbers)]
        if field.shots.settings.water_layer:
            models.append(field.water_layer(numbers))
        uncertainty = field.uncertainty(primaries, numbers, models[0])
        for part in (*models, uncertainty):
            part *= field.shots.gain[numbers, None]
        yield numbers, SurfaceModels(models, uncertainty)
