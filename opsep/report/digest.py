"""One pass over a file and its processed copy, which keeps a few numbers a gather and a bounded sample of traces."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from opsep.errors import GeometryError
from opsep.gathers import live_samples
from opsep.io import Headers, TraceFile
from opsep.operators import NormalMoveout
from opsep.report.checks import check_gather
from opsep.survey import CheckSummary, Gathers
from opsep.survey.checks import Tally, summed_up, with_checks
from opsep.survey.regions import check_regions_of

Velocity = Callable[[NDArray, Headers], NDArray | float | None]
"""From the times and a gather's headers to its stacking velocity in m/s; None for a gather that is flat."""

_COLUMNS = 600  # gathers in a section, evenly spaced along the line
_SPECTRA = 8  # traces of each of those that count in the spectra
_ROWS = 2048  # traces that are read at a time
_OUTLYING = (5.0, 0.05)  # an outlier differs by so many robust deviations, and by at least this share of its energy


@dataclass(frozen=True, eq=False)
class Digest:
    """Arrays that begin with an axis of 2 are before and after."""

    energies: NDArray
    """(3, gather): of the data, the signal and the noise, on live traces."""
    columns: NDArray
    """The gathers that the sections show."""
    nearest: NDArray
    """(2, column, time)."""
    stack: NDArray | None
    spectra: NDArray
    """(2, frequency): mean power."""
    not_finite: NDArray
    """(2, gather): how many samples are NaN or infinite. They count as zeros in the other arrays."""
    checks: dict[str, CheckSummary]

    @property
    def removed(self) -> NDArray:
        """Each gather's noise as a share of its energy; NaN if it has none."""
        data, _, noise = self.energies
        return np.divide(noise, data, out=np.full(len(data), np.nan), where=data > 0)

    def outliers(self, *, high_only: bool = False) -> NDArray:
        """The gathers that lost far more or far less than their neighbours or the whole line, the worst first.

        With `high_only`, those that lost far less are left out.
        """
        share = self.removed
        if np.isnan(share).all():
            return np.zeros(0, int)
        share = np.where(np.isnan(share), np.nanmedian(share), share)
        scores = []
        for usual in (ndimage.median_filter(share, 15, mode="mirror"), np.median(share)):
            away = abs(share - usual)
            scores.append(
                (share - usual if high_only else away) / max(_OUTLYING[0] * 1.48 * float(np.median(away)), _OUTLYING[1])
            )
        score = np.maximum(*scores) + 2 * (self.energies[1] > 1.2 * self.energies[0])  # nothing should gain energy
        return np.argsort(-score, kind="stable")[: np.count_nonzero(score > 1)]


def digest(gathers: Gathers, signal: TraceFile, velocity: Velocity | None, *, checked: bool = False) -> Digest:
    """Read both files through, a gather at a time. A stack is made if there is a `velocity`.

    If the gathers are to be `checked`, one that is too large to read at once is checked in equal parts.
    """
    file, step = gathers.file, ceil(len(gathers) / _COLUMNS)
    columns, samples = np.arange(0, len(gathers), step), file.shape[1]
    energies, spectra = np.zeros((3, len(gathers))), np.zeros((2, samples // 2 + 1))
    nearest, stack = np.zeros((2, 2, len(columns), samples))
    not_finite = np.zeros((2, len(gathers)), int)
    tally: Tally = {}
    for i in range(len(gathers)):
        headers = file.headers(gathers.rows(i))
        headers = headers.take(headers.is_live)
        for part in np.array_split(np.arange(len(headers)), ceil(len(headers) / _ROWS)) if len(headers) else ():
            both = np.stack([one.read(headers.rows[part]) for one in (file, signal)])
            not_finite[:, i] += np.count_nonzero(~np.isfinite(both), axis=(1, 2))
            if checked:
                local = check_regions_of(file, gathers.rows(i), headers.rows[part], both[0], both[1])
                tally = with_checks(tally, {i: check_gather(both[0], both[1]) + local})
            before, after = np.nan_to_num(both, copy=False, posinf=0, neginf=0)
            energies[:, i] += [np.einsum("ij,ij", x, x, dtype=float) for x in (before, after, before - after)]
        if i % step or not len(headers):
            continue
        offsets = np.zeros(len(headers))
        with suppress(GeometryError):
            offsets = abs(headers.offsets)
        order = np.argsort(offsets, kind="stable")
        some = pair(file, signal, headers.rows[order[:: ceil(len(order) / _SPECTRA)]]).astype(float)
        nearest[:, i // step] = some[:, some[0].any(axis=1).argmax()]
        spectra += np.square(abs(fft.rfft(some * np.hanning(samples) ** 0.25))).mean(axis=1)
        if velocity is not None:
            kept = order[:: ceil(len(order) / _ROWS)]
            stack[:, i // step] = _stacked(
                pair(file, signal, headers.rows[kept]), headers.take(kept), offsets[kept], velocity
            )
    return Digest(
        energies, columns, nearest, None if velocity is None else stack, spectra, not_finite, summed_up(tally, gathers)
    )


def pair(file: TraceFile, signal: TraceFile, rows: NDArray) -> NDArray:
    """(2, trace, time): some traces before and after, with zeros for samples that are not finite."""
    return np.nan_to_num(np.stack([file.read(rows), signal.read(rows)]), posinf=0, neginf=0)


def _stacked(both: NDArray, headers: Headers, offsets: NDArray, velocity: Velocity) -> NDArray:
    dt, t0, samples = float(headers.intervals[0]), float(headers.delays[0]), both.shape[2]
    if (speed := velocity(t0 + dt * np.arange(samples), headers)) is not None:
        both = (
            NormalMoveout(samples, offsets, speed, dt=dt, t0=t0, max_stretch=0.5, batch=(2,), dtype=both.dtype) @ both
        )
    # Both are divided by the fold of the data, so that their difference is the stack of what was removed.
    return both.sum(axis=1, dtype=float) / np.maximum(live_samples(both[0]).sum(axis=0), 1)
