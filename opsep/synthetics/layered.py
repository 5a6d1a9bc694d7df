"""A shot over flat layers, with each order of surface multiple in closed form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from opsep.synthetics._arrivals import ricker_spectrum


@dataclass(frozen=True, eq=False)
class LayeredGather:
    """A split-spread gather (offset, time).

    Attributes
    ----------
    data : ndarray
        With all its multiples.
    orders : ndarray
        (order, offset, time): the primaries, then the multiples of order 1, 2, and so on.
    offsets : ndarray
    wavelet : ndarray
        Of odd length, with time zero in the middle.
    dt : float
    """

    data: NDArray
    orders: NDArray
    offsets: NDArray
    wavelet: NDArray
    dt: float

    @property
    def primaries(self) -> NDArray:
        """The data without a free surface."""
        return self.orders[0]


def layered_gather(*, reach: int = 60, dx: float = 12.5, samples: int = 400) -> LayeredGather:
    r"""A line source over three density contrasts in water, in float64.

    Parameters
    ----------
    reach : int
        Traces on each side of the shot.
    dx : float
        Between traces, in metres.
    samples : int
        Of 4 ms.

    Notes
    -----
    With :math:`R = \sum_i r_i e^{-2 i k_z z_i}`, the multiples of order n are :math:`W R (-R)^n`, and
    the data are their sum, :math:`W R / (1 + R)`.
    """
    dt, velocity, peak = 0.004, 1500.0, 18.0
    length = fft.next_fast_len(2 * samples, real=True)
    width = fft.next_fast_len(2 * reach + int(velocity * length * dt / dx))
    decay = 12 / (length * dt)  # a complex frequency damps what would wrap round
    omega = 2 * np.pi * fft.rfftfreq(length, dt) - 1j * decay
    ikz = np.sqrt(np.square(2 * np.pi * fft.fftfreq(width, dx))[:, None] - np.square(omega / velocity))
    depths, strengths = (240.0, 390.0, 660.0), (0.4, -0.15, 0.2)
    R = sum(r * np.exp(-2 * ikz * z) for z, r in zip(depths, strengths, strict=True))
    W = ricker_spectrum(omega / (2 * np.pi), peak)
    traces = np.arange(-reach, reach + 1)

    def gather(spectrum: NDArray) -> NDArray:
        damped = fft.irfft(fft.ifft(spectrum, axis=0)[traces], length)[:, :samples]
        return damped * np.exp(decay * dt * np.arange(samples)) / (dx * dt)

    count = int(samples * dt * velocity / (2 * depths[0])) + 1
    orders = np.stack([gather(W * R * (-R) ** n) for n in range(count)])
    phase = np.square(np.pi * peak * dt * np.arange(-25, 26))
    return LayeredGather(gather(W * R / (1 + R)), orders, dx * traces, (1 - 2 * phase) * np.exp(-phase), dt)
