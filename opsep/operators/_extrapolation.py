"""One depth step of a one-way wavefield, by the split-step Fourier method with several reference velocities."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from opsep.filters.tapers import edge_taper

BORDER = 20  # columns that absorb at each side of a wavefield. With fewer, wide angles cross them and wrap round
_CLOSE = 1.15  # slownesses within this ratio share a reference: at 30°, a step's phase is then off by about 1 %


class SplitStep:
    """Carries wavefields (..., x, frequency) that are `width` columns wide through `slowness` (x, depth).

    Each column of each step belongs to one of at most `references` reference slownesses. It is shifted in phase
    with that one, and then corrected for its own.
    """

    def __init__(
        self, slowness: NDArray, omega: NDArray, width: int, cell: tuple[float, float], references: int, dtype: np.dtype
    ) -> None:
        (dx, dz), self.width = cell, width
        k = np.abs(2 * np.pi * fft.fftfreq(width, dx))[:, None]
        self._border = edge_taper(width, BORDER)[:, None].astype(np.finfo(dtype).dtype)
        self._steps = []
        for row in (slowness[:, 1:] + slowness[:, :-1]).T / 2:
            group = _groups(row, references)
            reference = np.bincount(group, row) / np.bincount(group)
            shifts = np.exp(-dz * np.sqrt(k**2 - np.square(reference[:, None, None] * omega) + 0j))
            correction = np.exp(-1j * dz * np.outer(row - reference[group], omega))
            self._steps.append((group, shifts.astype(dtype), correction.astype(dtype)))

    def down(self, field: NDArray, depth: int, start: int) -> NDArray:
        """The `field`, whose first column is `start`, delayed from this `depth` to the next."""
        group, shifts, correction = self._within(depth, start)
        spectrum, (first, *others) = fft.fft(field, axis=-2), np.unique(group)
        result = fft.ifft(spectrum * shifts[first], axis=-2, overwrite_x=True)
        for g in others:
            result[..., group == g, :] = fft.ifft(spectrum * shifts[g], axis=-2, overwrite_x=True)[..., group == g, :]
        result *= correction
        return result

    def up(self, field: NDArray, depth: int, start: int) -> NDArray:
        """The transpose of `down`, which by reciprocity delays an upgoing wave from the next depth to this one."""
        group, shifts, correction = self._within(depth, start)
        field = field * correction
        spectrum = sum(shifts[g] * fft.fft(field * (group == g)[:, None], axis=-2) for g in np.unique(group))
        return fft.ifft(spectrum, axis=-2, overwrite_x=True)

    def _within(self, depth: int, start: int) -> tuple[NDArray, NDArray, NDArray]:
        group, shifts, correction = self._steps[depth]
        columns = slice(start, start + self.width)
        return group[columns], shifts, correction[columns] * self._border


def _groups(slowness: NDArray, most: int) -> NDArray:
    """A group for each value. The widest group is halved until all are close, or there are `most`."""
    level, group = np.log(slowness), np.zeros(len(slowness), int)
    for count in range(1, most):
        ranges = np.array([(level[group == g].min(), level[group == g].max()) for g in range(count)])
        widest = np.ptp(ranges, axis=1).argmax()
        if np.ptp(ranges[widest]) < np.log(_CLOSE):
            break
        group[(group == widest) & (level > ranges[widest].mean())] = count
    return group
