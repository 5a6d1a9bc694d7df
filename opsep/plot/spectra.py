"""Frequency-wavenumber spectra of gathers and of filters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.filters.tapers import edge_taper
from opsep.plot.frame import canvas, one_gather

if TYPE_CHECKING:
    from opsep.filters import HelixFilter

_GRID = 256  # the fewest wavenumbers and frequencies drawn


def spectrum(
    data: ArrayLike,
    *,
    dt: float | None = None,
    dx: float | None = None,
    decibels: float = 60.0,
    title: str = "",
    ax: Axes | None = None,
) -> Figure:
    """Draw a gather's f-k amplitude spectrum.

    An event that comes later on later traces, with slowness p, lies along k = p f.

    Parameters
    ----------
    data : array_like
        (trace, time), evenly spaced. Of (shot, trace, time), the middle shot is drawn.
    dt, dx : float, optional
        The sample interval in seconds and the trace spacing in metres. By default, cycles are per sample
        and per trace.
    decibels : float
        How far below the peak the colours reach.
    title : str, optional
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Figure
    """
    samples = np.nan_to_num(one_gather(data), posinf=0, neginf=0)
    # Without a taper the gather's edges would streak across the picture.
    tapered = samples * np.outer(*(edge_taper(size, 0.1 * size) for size in samples.shape))
    return _draw(_amplitude(tapered), dt, dx, decibels, title, ax)


def filter_spectrum(
    filter: HelixFilter,
    *,
    dt: float | None = None,
    dx: float | None = None,
    inverse: bool = False,
    decibels: float = 60.0,
    title: str = "",
    ax: Axes | None = None,
) -> Figure:
    """Draw a filter's f-k amplitude response, on the axes of `spectrum`.

    Parameters
    ----------
    filter : HelixFilter
        Of one with more than two axes, the response at zero wavenumber along the others is drawn. That of a complex
        one is drawn at negative frequencies too.
    inverse : bool
        Draw the response of division by the filter. For a PEF, that resembles the spectrum of its data.
    dt, dx, decibels, title, ax
        As for `spectrum`.

    Returns
    -------
    Figure
    """
    lags = np.pad(filter.lags, ((1, 0), (1, 0)))[:, -2:]  # with the leading 1, as (trace, time)
    lags -= lags.min(axis=0)
    impulse = np.zeros(lags.max(axis=0) + 1, np.result_type(filter.coefficients, float))
    np.add.at(impulse, tuple(lags.T), np.r_[1, filter.coefficients])
    amplitude = _amplitude(impulse)
    if inverse:  # a perfect notch would otherwise take up the whole range of colours
        amplitude = 1 / np.maximum(amplitude, amplitude.max() * 10 ** (-decibels / 20))
    return _draw(amplitude, dt, dx, decibels, title, ax, two_sided=np.iscomplexobj(impulse))


def _amplitude(samples: NDArray) -> NDArray:
    """(wavenumber, frequency), with wavenumbers from -Nyquist up. So are the frequencies of complex samples."""
    nk, nf = (max(size + size % 2, _GRID) for size in samples.shape)
    spectra = np.fft.fftshift(np.fft.fft(samples, nf), axes=1) if np.iscomplexobj(samples) else np.fft.rfft(samples, nf)
    # The inverse transform over traces gives the sign convention exp(i(kx - ωt)).
    return np.abs(np.fft.fftshift(np.fft.ifft(spectra, nk, axis=0), axes=0))


def _draw(
    amplitude: NDArray,
    dt: float | None,
    dx: float | None,
    decibels: float,
    title: str,
    ax: Axes | None,
    two_sided: bool = False,
) -> Figure:
    for name, value in (("dt", dt), ("dx", dx), ("decibels", decibels)):
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"{name} must be a finite number above zero, not {value}")
    level = 20 * np.log10(np.maximum(amplitude / (amplitude.max() or 1), 10 ** (-decibels / 20)))
    k, f = 0.5 * (1000 / dx if dx else 1), 0.5 / (dt or 1)
    half_k, half_f = k / len(level), f / level.shape[1] if two_sided else f / (level.shape[1] - 1) / 2
    frequencies = (-f - half_f, f - half_f) if two_sided else (-half_f, f + half_f)
    figure, ax = canvas(ax, (6, 5))
    extent = (-k - half_k, k - half_k, *frequencies)
    image = ax.imshow(level.T, "magma", aspect="auto", origin="lower", extent=extent, vmin=-decibels, vmax=0)
    ax.set_xlabel(f"Wavenumber (cycles/{'km' if dx else 'trace'})")
    ax.set_ylabel("Frequency (Hz)" if dt else "Frequency (cycles/sample)")
    ax.set_title(title)
    figure.colorbar(image, ax=ax, label="Amplitude (dB)")
    return figure
