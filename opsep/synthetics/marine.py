"""A marine line with all its surface multiples."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from opsep.filters.tapers import edge_taper
from opsep.synthetics._arrivals import ricker_spectrum
from opsep.synthetics.case import Case

_WATER = 1500.0
_BEYOND = 16  # stations past each end of the spread, where multiples bounce unrecorded


def marine_line(
    *,
    stations: int = 64,
    duration: float = 1.6,
    dt: float = 0.004,
    frequency: float = 18.0,
    sea_floor: float = 0.35,
    seed: int = 0,
) -> Case:
    r"""A fixed spread (shot, receiver, time) over an uneven sea floor and dipping, folded layers.

    Its `model` is one autoconvolution of the data: right in time, but wrong in wavelet, sign and
    scale, and too strong in the higher orders.

    Parameters
    ----------
    stations : int
        Each has a shot and a receiver. They are a quarter of the dominant wavelength in water apart.
    duration, dt : float
        Seconds.
    frequency : float
        The peak of the Ricker wavelet, in hertz.
    sea_floor : float
        Its reflection coefficient, which those below follow. It sets how strong the multiples are.
    seed : int
        Draws the layers.

    Notes
    -----
    The primaries X are ray approximations to dipole responses. With the wavelet W and a surface that
    reflects with −1, the data are :math:`W X (I + X)^{-1}` (Verschuur et al., 1992).
    """
    rng, dx, samples = np.random.default_rng(seed), _WATER / frequency / 4, round(duration / dt)
    x = np.arange(-_BEYOND, stations + _BEYOND) * dx
    midpoint, offset = (x[:, None] + x) / 2 - x.mean(), x[:, None] - x
    length = fft.next_fast_len(samples + samples // 2, real=True)
    decay = 7 / (length * dt)  # a complex frequency damps what would wrap round
    f = fft.rfftfreq(length, dt)
    f = f[f < 3.6 * frequency] - 1j * decay / (2 * np.pi)

    floor = duration * rng.uniform(0.2, 0.24)
    depths = floor + (0.9 * duration - floor) * (np.arange(9) + rng.uniform(0.3, 1, 9)) / 9
    strengths = rng.choice([-1, 1], 9) * rng.uniform(0.04, 0.13, 9) * (sea_floor / 0.35)
    X = np.zeros((len(f), len(x), len(x)), np.complex64)
    for t0, strength in zip([floor, *depths], [sea_floor, *strengths], strict=True):
        velocity = _WATER + 1100 * (t0 - floor) / duration
        fold = 0.008 * np.sin(midpoint / rng.uniform(170, 300) + rng.uniform(0, 2 * np.pi))
        vertical = t0 + fold + rng.uniform(-3e-5, 3e-5) * midpoint
        time = np.hypot(vertical, offset / velocity)
        wave = (strength * dx * vertical / (velocity * time**1.5) * np.exp(-decay * time)).astype(np.complex64)
        step = np.exp(-2j * np.pi * time / (length * dt)).astype(np.complex64)
        for k, value in enumerate(np.sqrt(1j * f).astype(np.complex64)):
            X[k] += value * wave
            wave *= step

    def recorded(spectrum: NDArray, shaping: NDArray | float = 1.0) -> NDArray:
        inner = spectrum[:, _BEYOND:-_BEYOND, _BEYOND:-_BEYOND].transpose(1, 2, 0)
        traces = fft.irfft(inner * (shaping * ricker_spectrum(f, frequency)).astype(np.complex64), length)
        return traces[..., :samples] * np.exp(decay * dt * np.arange(samples, dtype=np.float32))

    fade = edge_taper(len(x), _BEYOND).astype(np.float32)
    primaries = recorded(X)
    data = recorded(np.linalg.solve(np.eye(len(x), dtype=np.float32) + X * fade, X))
    unit = np.abs(data).max()
    data, primaries = data / unit, primaries / unit

    spectrum = fft.rfft(data, 2 * samples).transpose(2, 0, 1).copy()
    aperture = edge_taper(stations, stations // 10).astype(np.float32)
    model = fft.irfft(((spectrum * aperture) @ spectrum).transpose(1, 2, 0))[..., :samples]
    return Case(data, primaries, dt, x[_BEYOND:-_BEYOND], np.ascontiguousarray(model))


def distort(model: NDArray, *, shift: float = 3.0, gain: float = 0.4, seed: int = 0) -> NDArray:
    """A poorer model: `model` with errors that vary smoothly along every axis.

    Parameters
    ----------
    model : ndarray
    shift : float
        The root mean square time shift, in samples. It changes over some fifteen times as many.
    gain : float
        The root mean square of the logarithm of the gain error.
    seed : int
    """
    rng, width = np.random.default_rng(seed), (*[8] * (model.ndim - 1), max(15 * shift, 16))
    fields = [ndimage.gaussian_filter(rng.standard_normal(model.shape), width, mode="wrap") for _ in range(2)]
    delay, error = (
        size * field / np.sqrt(np.mean(field**2)) for size, field in zip((shift, gain), fields, strict=True)
    )
    time, moved = np.arange(model.shape[-1]), np.empty_like(model)
    for trace in np.ndindex(model.shape[:-1]):
        moved[trace] = ndimage.map_coordinates(model[trace], [time - delay[trace]], mode="mirror")
    return (moved * np.exp(error)).astype(model.dtype)
