"""Trace editing: finding the samples that are not seismic, so that no method fits or predicts from them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, ndimage

from opsep.gathers.inputs import as_samples, live_samples, peak

_TRACES = 512  # that are edited at a time, which bounds the memory
_SIDE = 3  # traces on each side, with which a trace is compared
_SPIKE = 4.0  # times the largest sample around it. A wavelet's own neighbouring samples and traces are far closer
_AROUND = 24  # samples on each side: a few periods, and more than an event moves from trace to trace
_BIAS = 6.0  # standard deviations of the lowest frequencies' amplitudes, which a trace's mean must exceed
_NOISY = 10.0  # times its neighbours' power at a frequency. Uneven coupling gives up to about four
_MUTE = 0.02  # of the lower quartile of a trace's amplitudes, which ambient noise exceeds within a sample or two
_SHORTEST = 32  # samples that show a spectrum


class EditedTraces(NamedTuple):
    """What `edit_traces` made of some data.

    Attributes
    ----------
    data : ndarray
        Without bias, with spikes interpolated over, and with bad channels as zeros, which methods take for dead.
        It is the caller's own array if nothing was found.
    bad_samples : int
        In spikes, and in stuck, humming or noisy channels.
    biased_traces : int
    """

    data: NDArray
    bad_samples: int
    biased_traces: int


def edit_traces(data: ArrayLike) -> EditedTraces:
    """Find spikes, bias, and stuck, humming or noisy channels. Every method does this first.

    Parameters
    ----------
    data : array_like
        (..., trace, time), with neighbours side by side. Fewer than four traces are searched for bias alone.

    Examples
    --------
    >>> import opsep
    >>> data = opsep.synthetics.land_shot().data.copy()
    >>> data[20, 300] = 1e3
    >>> opsep.gathers.edit_traces(data).bad_samples
    1
    """
    data = as_samples(data, ndim=None)
    flat = edited = data.reshape(-1, data.shape[-1])
    width, bad, biased = data.shape[-2] if data.ndim > 1 else 1, 0, 0
    for gather in np.arange(len(flat)).reshape(-1, width) if data.shape[-1] >= _SHORTEST else ():
        for rows in np.array_split(gather, -(-width // _TRACES)):
            rows = rows[flat[rows].any(axis=1)]
            traces, count, has_bias = _edited(flat[rows]) if rows.size else (None, 0, 0)
            if count or has_bias:
                edited = flat.copy() if edited is flat else edited
                edited[rows], bad, biased = traces, bad + count, biased + has_bias
    return EditedTraces(edited.reshape(data.shape), bad, biased)


def _edited(traces: NDArray) -> tuple[NDArray, int, int]:
    """For traces that are not dead: their edited copies, and the counts of bad samples and of biased traces."""
    unit, live = peak(traces), live_samples(traces)
    d, compared = traces / unit, len(traces) > _SIDE
    spikes = _spikes(live * (d - np.median(d, axis=1, keepdims=True))) if compared else np.zeros_like(live)
    for row in np.flatnonzero(spikes.any(axis=1)):
        d[row, spikes[row]] = np.interp(np.flatnonzero(spikes[row]), np.flatnonzero(~spikes[row]), d[row, ~spikes[row]])
    stuck = np.where(live, d, -np.inf).max(axis=1) == np.where(live, d, np.inf).min(axis=1)
    stuck &= live.sum(axis=1) >= _SHORTEST
    bias = _bias(d, live) * ~stuck
    d -= live * bias[:, None]
    d[stuck] = 0
    channels = stuck | _noisy(d) if compared else stuck
    d[channels] = 0
    changed = channels | (bias != 0) | spikes.any(axis=1)
    bad = np.count_nonzero(spikes | (channels[:, None] & live))
    return np.where(changed[:, None], unit * d, traces), int(bad), int(np.count_nonzero(bias[~channels]))


def _neighbours(values: NDArray) -> NDArray:
    """Of the six nearest other traces, the second greatest value at each column."""
    own = np.arange(len(values))[:, None]
    near = np.clip(own - _SIDE, 0, max(len(values) - 2 * _SIDE - 1, 0)) + np.arange(min(2 * _SIDE + 1, len(values)))
    first, second = np.full((2, *values.shape), -np.inf, values.dtype)
    for rows in near[near != own].reshape(len(values), -1).T:
        other = values[rows]
        np.maximum(second, np.minimum(first, other), out=second)
        np.maximum(first, other, out=first)
    return second


def _spikes(d: NDArray) -> NDArray:
    """One or two samples that far exceed the rest of their trace around them, and its neighbours there."""
    size, spikes = abs(d), np.zeros(d.shape, bool)
    padded = np.pad(size, ((0, 0), (_AROUND + 1,) * 2))
    ahead = ndimage.maximum_filter1d(padded, _AROUND, axis=1, origin=-(_AROUND // 2))  # from each sample on
    own = np.maximum(ahead[:, : d.shape[1]], ahead[:, _AROUND + 3 :][:, : d.shape[1]])
    if (candidates := size > _SPIKE * own).any():
        around = ndimage.maximum_filter1d(size, 2 * _AROUND + 1, axis=1)
        spikes = candidates & (size > _SPIKE * _neighbours(around)) & (size > 1e-3 * np.median(size.max(axis=1)))
    return spikes


def _bias(d: NDArray, live: NDArray) -> NDArray:
    """Each trace's constant, where that stands out from its next lowest frequencies; and otherwise zero."""
    taper = live * np.hanning(d.shape[1] + 2)[1:-1].astype(d.dtype)
    total = taper.sum(axis=1) + 1e-30
    mean = (taper * d).sum(axis=1) / total
    waves = np.exp(2j * np.pi * np.outer(np.arange(d.shape[1]) / d.shape[1], np.arange(1, 5)))
    parts = (taper * (d - mean[:, None])) @ waves.view(float).astype(d.dtype)
    lowest = np.sqrt(2 * np.mean(np.square(parts), axis=1)) / total
    return np.where(abs(mean) > np.maximum(_BIAS * lowest, 0.03 * d.std(axis=1)), mean, 0)


def _noisy(d: NDArray) -> NDArray:
    """The traces with most of their energy where their neighbours have little: at some frequencies, and most times."""
    power = ndimage.uniform_filter1d(np.square(abs(fft.rfft(d))), 9, axis=1)
    foreign = np.maximum(power - _NOISY * _neighbours(power), 0).sum(axis=1) > power.sum(axis=1) / 2
    if not foreign.any():
        return foreign
    level = ndimage.uniform_filter1d(np.square(d), 2 * _AROUND, axis=1)  # a trace near the source is loud only early
    return foreign & (np.mean(level > 2 * _neighbours(level), axis=1) > 0.5)


def without_faint_mutes(gather: NDArray) -> NDArray:
    """`gather` with exact zeros in top and bottom mutes that filtering or rounding has left nearly zero.

    A mute is far quieter than the ambient noise between the trace's events. Quiet alone is not enough: data without
    noise are as quiet between events as before the first, and that silence is worth fitting.
    """
    size = abs(gather) / peak(gather)

    def from_first_to_last(loud: NDArray) -> NDArray:
        return np.logical_or.accumulate(loud, axis=1) & np.logical_or.accumulate(loud[:, ::-1], axis=1)[:, ::-1]

    inside = from_first_to_last(size > 1e-3 * size.max(axis=1, keepdims=True))
    ambient = [np.quantile(trace[part], 0.25) if part.any() else 0 for trace, part in zip(size, inside, strict=True)]
    return gather * from_first_to_last(size > _MUTE * np.array(ambient)[:, None])
