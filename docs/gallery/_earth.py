"""The synthetic data that several of the gallery's scripts share."""

import numpy as np
from scipy import fft


def ricker(time: np.ndarray, frequency: float) -> np.ndarray:
    """A zero-phase wavelet with this peak frequency, at these times."""
    phase = np.square(np.pi * frequency * time)
    return (1 - 2 * phase) * np.exp(-phase)


class FlatEarth:
    """Exact shots from a line source over flat layers that differ only in density. The speed is 1,500 m/s.

    A response is an array over wavenumber and frequency, so that one process after another is a product.
    """

    def __init__(self, *, reach: int, dx: float, samples: int, dt: float, frequency: float) -> None:
        self.offsets, self._traces = dx * np.arange(-reach, reach + 1), np.arange(-reach, reach + 1)
        length = 2 * samples
        width = fft.next_fast_len(2 * reach + int(1500 * length * dt / dx))
        decay = 8 / (length * dt)  # a complex frequency damps what would wrap round
        f = fft.rfftfreq(length, dt) - 1j * decay / (2 * np.pi)
        self._ikz = 2 * np.pi * np.sqrt(np.square(fft.fftfreq(width, dx))[:, None] - np.square(f / 1500))
        ratio = np.square(f / frequency)
        self._wavelet = 2 * ratio * np.exp(-ratio) / (np.sqrt(np.pi) * frequency * dt)
        self._undamping = np.exp(decay * dt * np.arange(samples))

    def travel(self, distance: float) -> np.ndarray:
        """The response of going straight up or down by this many metres."""
        return np.exp(-self._ikz * distance)

    def reflection(
        self, depths: list[float], coefficients: list[float], *, internal_multiples: bool = True
    ) -> np.ndarray:
        """The response of these interfaces, without a free surface."""
        response = 0
        for thickness, r in zip(np.diff(depths, prepend=0)[::-1], coefficients[::-1], strict=True):
            reverberation = 1 / (1 + r * response) if internal_multiples else 1
            response = self.travel(2 * thickness) * (r + (1 - r**2) * response * reverberation)
        return response

    def gather(self, response: np.ndarray) -> np.ndarray:
        """The shot (offset, time) that has this response, with a Ricker wavelet."""
        traces = fft.irfft(fft.ifft(self._wavelet * response, axis=0)[self._traces])
        return traces[:, : len(self._undamping)] * self._undamping
