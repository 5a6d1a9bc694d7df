"""Filling dead and missing traces with prediction-error filters."""

from __future__ import annotations

from math import ceil

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from opsep.errors import InputError
from opsep.errors.arguments import at_least_one, one_of
from opsep.errors.warning import warn
from opsep.filters.lags import MOST_AXES
from opsep.gathers.inputs import as_known, as_samples, peak
from opsep.methods.patterns.fill_gathers import fill_gathers
from opsep.methods.patterns.fill_jointly import fill_jointly
from opsep.methods.patterns.pef import PEFDesign
from opsep.methods.recorder import Edit, Recorder

_TRIAL = 1024  # traces, about, on which the domain of complex data is tried
_HIDDEN = 8  # one known trace in this many is hidden in that trial, which leaves most rows of known traces whole


def interpolate(
    data: ArrayLike,
    known: ArrayLike | None = None,
    *,
    filters: PEFDesign | None = None,
    iterations: int = 3,
    domain: str | None = None,
    edit: Edit | None = None,
) -> NDArray:
    """Fill dead or missing traces along the data's own dips, also where they are regularly missing and aliased.

    Parameters
    ----------
    data : array_like
        (trace, time), (shot, trace, time) and so on, up to five axes, on a regular grid that has a place for each
        missing trace. Complex data may instead have frequency as their last axis, or be a single frequency slice.
    known : array_like of bool, optional
        For each trace, whether it was recorded. Zeros in a trace that was are data. By default the known traces are
        those that are not all zeros. In a frequency slice each value is a trace, so complex data are taken for a slice
        if `known` has their shape and no `domain` is given.
    filters : PEFDesign, optional
        With two axes, or one for a frequency slice, it serves along each spatial axis. With more it is a single
        filter across them, which is first fitted to the default's result. Its sizes count the input's samples in time.
    iterations : int
        How many times the filters are estimated, each time from the last result, and the traces filled.
    domain : {"time", "frequency"}, optional
        What the last axis of complex traces is. Frequencies are evenly spaced from zero up, as those of
        ``numpy.fft.rfft`` or ``fft`` of real traces are. By default a few known traces are hidden, and the one that
        restores them better is used.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    ndarray
        The data, with the known traces unchanged.

    Warns
    -----
    OpsepWarning
        If too few traces are known to learn filters from. The others are then left as zeros. Also if complex data
        seem to be a frequency slice with gaps, and `known` is not given.

    Notes
    -----
    The filters are first fitted where all their inputs are known. If every k-th trace is, their lags are stretched k
    times along time too, so that low frequencies give the dips of aliased high ones. The missing traces then meet
    `interpolation_goals`.

    Real data of two or three axes are filled shot by shot, and then missing shots channel by channel. That is done from
    both ends of each gather, and the two results are averaged. Other data are filled in one solve, whose goals are
    forward and backward prediction along every spatial axis. Spectra are filled in time, and transformed back.

    Examples
    --------
    >>> import numpy as np, opsep
    >>> shot = opsep.synthetics.marine_line().data[32]
    >>> sparse = shot * (np.arange(64) % 2 == 0)[:, None]
    >>> opsep.synthetics.snr(shot, opsep.interpolate(sparse)) > 30
    True
    """
    is_complex, recorder = np.iscomplexobj(data), Recorder(edit=edit)
    data = as_samples(data, ndim=tuple(range(1 if is_complex else 2, MOST_AXES + 1)), allow_complex=True)
    at_least_one(iterations, "iterations")
    one_of(domain, (None, "time", "frequency"), "domain")
    have = _known_traces(data, known, domain)
    if domain == "frequency" and not is_complex:
        raise InputError("domain is 'frequency' but the data are real: give the complex spectra, or leave domain out")
    if is_complex and have.ndim < data.ndim and domain is None and not have.all():
        domain = _likelier_domain(data, have)
    if not is_complex and data.ndim <= 3 and (filters is None or (filters.ndim or 2) <= 2):
        filled, have_now = fill_gathers(recorder, data, have, filters, iterations, find_mutes=known is None)
    elif domain == "frequency":
        traces, have_now = fill_jointly(recorder, _in_time(data * have[..., None]), have, filters, iterations)
        filled = np.where(have[..., None], data, _in_frequency(traces, data))
    else:
        filled, have_now = fill_jointly(recorder, data, have, filters, iterations)
    if not have_now.all():
        warn(
            f"{np.sum(~have_now):,} missing trace(s) are left as zeros: "
            "too few known ones lie near one another to give their dips"
        )
    return filled


def _known_traces(data: NDArray, known: ArrayLike | None, domain: str | None) -> NDArray:
    """One flag a trace. They have the shape of the data if those are a frequency slice."""
    if data.ndim == 1:
        if domain is not None:
            raise InputError(
                "data with one axis are a frequency slice, which has no time or frequency: leave domain out"
            )
        return data != 0 if known is None else np.broadcast_to(as_known(known, data.shape), data.shape)
    may_be_slice = np.iscomplexobj(data) and domain is None
    if known is None:
        if may_be_slice and _has_scattered_zeros(data):
            warn("lone zeros in complex traces are kept as data: if this is a frequency slice, pass known=(data != 0)")
        return np.asarray(data.any(axis=-1))
    flags = as_known(known, data.shape)
    if may_be_slice and np.shape(known) == data.shape:
        return np.asarray(known, bool)
    if flags.ndim == data.ndim:
        raise InputError(f"known has shape {np.shape(known)}: give one value for each trace, {data.shape[:-1]}")
    return flags


def _has_scattered_zeros(data: NDArray) -> bool:
    """Whether a zero lies between two other values along the last axis, at a place that is not zero in every trace."""
    live = data != 0
    lone = ~live[..., 1:-1] & live[..., :-2] & live[..., 2:]
    return bool((lone & live[..., 1:-1].any(axis=tuple(range(data.ndim - 1)))).any())


def _in_time(spectra: NDArray) -> NDArray:
    """The real traces that have these spectra. A first value that is not real cannot be at zero frequency."""
    if _is_two_sided(spectra):
        return fft.ifft(spectra).real
    if spectra[..., 0].imag.any():
        spectra = np.insert(spectra, 0, 0, axis=-1)
    return fft.irfft(spectra, 2 * spectra.shape[-1] - 1)  # an odd length keeps the last frequency's imaginary part


def _in_frequency(traces: NDArray, like: NDArray) -> NDArray:
    """The reverse of `_in_time`, for spectra laid out `like` these."""
    return fft.fft(traces) if traces.shape == like.shape else fft.rfft(traces)[..., -like.shape[-1] :]


def _is_two_sided(spectra: NDArray) -> bool:
    """Whether the second half of each spectrum mirrors the first, as in the full transform of a real trace."""
    rest = spectra[..., 1:]
    rounding = np.finfo(np.float32).eps ** 0.5 * peak(spectra)
    return rest.shape[-1] > 1 and bool(np.abs(rest - rest[..., ::-1].conj()).max() <= rounding)


def _likelier_domain(data: NDArray, known: NDArray) -> str:
    """The meaning of the last axis under which hidden traces are better restored, around the strongest known one."""
    side = ceil(_TRIAL ** (1 / known.ndim))
    centre = np.unravel_index(np.argmax(known * np.abs(data).sum(axis=-1)), known.shape)
    part = tuple(
        slice(first, first + side)
        for first in np.clip(np.subtract(centre, side // 2), 0, np.maximum(np.subtract(known.shape, side), 0))
    )
    data, known = data[part] * known[part][..., None], known[part]
    data = data / peak(data)
    hidden = known & (known.cumsum().reshape(known.shape) % _HIDDEN == _HIDDEN // 2)
    as_time, _ = fill_jointly(Recorder(), data, known & ~hidden, None, 1)
    as_frequency, _ = fill_jointly(Recorder(), _in_time(data), known & ~hidden, None, 1)
    errors = [np.linalg.norm((x - data)[hidden]) for x in (as_time, _in_frequency(as_frequency, data))]
    return "frequency" if errors[1] < errors[0] else "time"
