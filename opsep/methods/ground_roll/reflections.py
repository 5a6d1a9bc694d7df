"""The local spectra that reflections can have: at every frequency the same gentle dips.

Arrays of power are (window, wavenumber, frequency) here.
"""

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.variances import power, smoothed
from opsep.operators import LocalFourier

_BLUR = 0.7  # coefficients: the standard deviation of a plane wave's spectrum under the taper, once smoothed
_LEAK = 0.015  # of a window's mean power: what statics and uneven coupling spread to every wavenumber


class Reflections:
    """For the dips that are not aliased at a `frequency`, in cycles a sample, and the `power` of one gather."""

    def __init__(self, T: LocalFourier, spectra: NDArray, frequency: float) -> None:
        by_window = smoothed(power(spectra))[0].transpose(0, 2, 1, 3)
        self._shape, P = by_window.shape, by_window.reshape(-1, *by_window.shape[2:])
        self.unit = float(P.mean()) or 1.0
        self.power = P / self.unit + (1e-7 / self.unit * P.mean(axis=(1, 2), keepdims=True) + 1e-9)
        k, f = T.wavenumbers, T.frequencies
        dips = np.linspace(-0.5, 0.5, 3 * len(k) + 1) / frequency
        distance = len(k) * ((k[:, None, None] + f[:, None] * dips + 0.5) % 1 - 0.5)
        spread = np.exp(-0.5 * (distance / (_BLUR * np.hypot(1, dips * len(k) / (2 * len(f))))) ** 2)
        spread /= spread.sum(axis=0)
        spread /= spread.sum(axis=2).max(axis=0)[:, None]
        self.spread = spread.astype(P.dtype)
        """(wavenumber, frequency, dip): the power of one dip."""

    def of(self, strengths: NDArray) -> NDArray:
        """The power of reflections with a flat spectrum, and these `strengths` (window, dip)."""
        H = (strengths @ self.spread.reshape(-1, self.spread.shape[-1]).T).reshape(self.power.shape)
        return H + _LEAK * H.mean(axis=1, keepdims=True)

    def by_dip(self, values: NDArray) -> NDArray:
        """`values` summed along each dip: (window, dip)."""
        return values.reshape(len(values), -1) @ self.spread.reshape(-1, self.spread.shape[-1])

    def as_coefficients(self, values: NDArray) -> NDArray:
        """`values` in the layout of T's spectra."""
        whole = np.broadcast_to(values, self.power.shape).reshape(self._shape)
        return np.ascontiguousarray(whole.transpose(0, 2, 1, 3)[None], self.power.dtype)
