"""A trace between any two points of a 3-D survey, made from the nearest that were recorded."""

from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.spatial import KDTree

from opsep.gathers.sampling import resample
from opsep.methods.surface.offsets import moved_in_water
from opsep.methods.surface.raw import RawShots
from opsep.methods.surface.stations import group
from opsep.resources.scratch import Scratch

_NEAREST = 3  # recorded traces that are blended, so that their errors of midpoint partly cancel
_OFFSET, _AZIMUTH = 0.08, 0.005  # metres of midpoint that do as much harm as a metre of each


class NearestTraces:
    """The traces of some shots, in as few `samples` of `dt` seconds as their band needs."""

    def __init__(self, shots: RawShots) -> None:
        at, dt = shots.stations, shots.record.dt
        recorded = shots.record.traces.shape[1] + shots.record.delay
        self.samples = min(fft.next_fast_len(ceil(2.4 * shots.band.highest * dt * recorded), real=True), recorded)
        self.dt, self._store = dt * recorded / self.samples, Scratch(self.samples, shots.gain.dtype)
        self._start = 0.5 - 0.5 * dt / self.dt  # resampling moves the first sample
        gathers = group(np.arange(len(at.shot)), at.shot)
        for rows in gathers:
            self._store.append(resample(shots[rows], self.samples))
        order = np.concatenate(gathers)
        self._offset = abs(at.receiver - at.source)[order]
        self._tree = KDTree(_features(at.source[order], at.receiver[order]), balanced_tree=False)

    def between(self, sources: NDArray, receivers: NDArray, weights: NDArray | float = 1.0) -> NDArray:
        """(..., time) for positions x + iy that broadcast together, each trace times its weight."""
        sources, receivers, weights = np.broadcast_arrays(sources, receivers, weights)
        distance, nearest = self._tree.query(_features(sources.ravel(), receivers.ravel()), range(1, _NEAREST + 1))
        shares = 1 / (distance + 1) ** 2
        shares *= weights.reshape(-1, 1) / shares.sum(axis=1, keepdims=True)
        used, which = np.unique(nearest, return_inverse=True)
        given, wanted = self._offset[nearest] ** 2, abs(receivers - sources).ravel() ** 2
        moved = moved_in_water(
            self._store[used], which.reshape(nearest.shape), shares, given, wanted, self.dt, self._start
        )
        return moved.reshape(*sources.shape, -1)

    def moved(self, traces: NDArray, given: NDArray, wanted: NDArray) -> NDArray:
        """`traces` of this sampling, moved from the `given` offsets to those `wanted`, in metres."""
        own = np.arange(len(traces))[:, None]
        return moved_in_water(traces, own, np.ones(own.shape), given[:, None] ** 2, wanted**2, self.dt, self._start)


def _features(sources: NDArray, receivers: NDArray) -> NDArray:
    """Midpoint, offset and azimuth, scaled so that distance in them is the error that moveout cannot mend."""
    midpoint, step = (sources + receivers) / 2, receivers - sources
    turned = step**2 / np.maximum(abs(step), 1)  # the same for a trace and its reciprocal
    return np.column_stack(
        [midpoint.real, midpoint.imag, _OFFSET * abs(step), _AZIMUTH * turned.real, _AZIMUTH * turned.imag]
    )
