r"""A marine shot by acoustic finite differences, of second order in time and eighth in space.

With :math:`q = p / \sqrt\rho`, the wave equation for variable density becomes

.. math:: v^{-2} \partial_t^2 q = \nabla^2 q - q \sqrt\rho\, \nabla^2 \rho^{-1/2}

so density changes only the centre of the Laplacian's stencil.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from opsep.kernels.jit import kernel

CELL = 12.5  # metres: four to the shortest wavelength in water, where the stencil's speed is 0.3 % slow
DT = 0.008  # seconds between recorded samples
PEAK = 13.0  # hertz, of the Ricker wavelet. It has little above 30 Hz
SPONGE = 28  # cells of absorbing border: three dominant wavelengths in water

_SKY = 2 * SPONGE  # cells of it above an absorbing surface, where any echo would pass for a multiple
_STEPS = 6  # to a recorded sample: stable up to 5,200 m/s, which leaves room for contrasts of density
_LEAD = 12  # samples modelled before time zero, since the wavelet is centred on it
_ABSORPTION = 55.0  # per second, at the border's outer edge. More reflects from the border, and less from behind it
_STENCIL = np.array([-1 / 560, 8 / 315, -1 / 5, 8 / 5, -205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560])
_HALO = len(_STENCIL) // 2
_C1, _C2, _C3, _C4 = _STENCIL[_HALO + 1 :].astype(np.float32)
_NEGLIGIBLE = np.float32(1e-20)  # is set to zero: subnormal numbers ahead of the wavefront are very slow


def acoustic_shot(
    velocity: NDArray, density: NDArray, source: int, receivers: NDArray, samples: int, *, free_surface: bool
) -> NDArray:
    """The pressure (receiver, time) from a line source, with the direct wave and both ghosts.

    `velocity` and `density` are (x, depth) from the sea surface down, and absorb within `SPONGE` cells of their sides
    and base. `source` and `receivers` are columns, and lie one cell deep. Without a free surface the water goes on
    upwards, and the ghosts come from a mirror image of the source and of each receiver.

    The source is the integral of a Ricker wavelet, so that a plane wave with both its ghosts has zero phase.
    """
    above, step = 0 if free_surface else _SKY, DT / _STEPS
    padding = ((_HALO + above, _HALO), (_HALO, _HALO))
    v, root = (np.pad(np.asarray(a, float).T, padding, "edge") for a in (velocity, density**-0.5))
    courant = np.square(v * step / CELL)
    curvature = sum(ndimage.correlate1d(root, _STENCIL, axis, mode="nearest") for axis in (0, 1))
    centre = 2 + courant * (2 * _STENCIL[_HALO] - curvature / root)

    down, across, border = np.ones(v.shape[0]), np.ones(v.shape[1]), _border(SPONGE)
    down[-len(border) :] = across[-len(border) :] = border
    across[: len(border)] = border[::-1]
    if not free_surface:
        down[: _SKY + _HALO] = _border(_SKY)[::-1]

    elapsed, surface = step * np.arange(_STEPS * (_LEAD + samples)), _HALO + above
    phase = np.pi * PEAK * (elapsed - _LEAD * DT)
    wavelet = courant[surface + 1, _HALO + source] * phase * np.exp(-np.square(phase))
    # Rows that no wave has reached, or from which none can return in time, are left out.
    earliest = np.cumsum(CELL / v[surface:].max(axis=1))
    reach = surface + 2 * _HALO + np.searchsorted(earliest, np.minimum(elapsed, elapsed[::-1] + _LEAD * DT))

    traces = np.zeros((len(receivers), _LEAD + samples), np.float32)
    medium = tuple(np.ascontiguousarray(a, np.float32) for a in (courant, centre, down, across))
    rows = np.minimum(reach, len(v) - _HALO)
    _propagate(medium, wavelet, rows, surface, _HALO + source, _HALO + np.asarray(receivers), traces)
    return traces[:, _LEAD:]


def _border(cells: int) -> NDArray:
    """The fraction of the wavefield that is kept at each step, outwards. Every width absorbs as much in all."""
    rate = _ABSORPTION * SPONGE / cells * np.square(np.arange(1, cells + _HALO + 1) / cells)
    return np.exp(-rate * DT / _STEPS)


@kernel
def _propagate(
    medium: tuple, wavelet: NDArray, rows: NDArray, surface: int, source: int, receivers: NDArray, traces: NDArray
) -> None:
    """Fill `traces`. The surface is free if only the halo lies above its row."""
    courant, centre, down, across = medium
    now, other = np.zeros_like(courant), np.zeros_like(courant)
    free = surface == _HALO
    for n in range(len(wavelet)):
        if n % _STEPS == 0:
            for r, column in enumerate(receivers):
                traces[r, n // _STEPS] = now[surface + 1, column] - (0 if free else now[surface - 1, column])
        _advance(now, other, courant, centre, down, across, _HALO + free, rows[n])
        now, other = other, now
        now[surface + 1, source] += wavelet[n]
        if free:
            for k in range(1, _HALO + 1):
                for j in range(now.shape[1]):
                    now[surface - k, j] = -now[surface + k, j]
        else:
            now[surface - 1, source] -= wavelet[n]


@kernel
def _advance(
    now: NDArray, other: NDArray, courant: NDArray, centre: NDArray, down: NDArray, across: NDArray, top: int, end: int
) -> None:
    """Replace the last wavefield, `other`, by the next, in the rows from `top` to `end`."""
    for i in range(top, end):
        row, out, speed, own, fade = now[i], other[i], courant[i], centre[i], down[i]
        up1, up2, up3, up4 = now[i - 1], now[i - 2], now[i - 3], now[i - 4]
        low1, low2, low3, low4 = now[i + 1], now[i + 2], now[i + 3], now[i + 4]
        for k in range(len(row) - 8):  # no index can be negative, so the loop vectorises
            j = k + 4
            around = (
                _C1 * (row[k + 3] + row[k + 5] + up1[j] + low1[j])
                + _C2 * (row[k + 2] + row[k + 6] + up2[j] + low2[j])
                + _C3 * (row[k + 1] + row[k + 7] + up3[j] + low3[j])
                + _C4 * (row[k] + row[k + 8] + up4[j] + low4[j])
            )
            kept = fade * across[j]
            value = kept * (own[j] * row[j] + speed[j] * around - kept * out[j])
            out[j] = value if abs(value) > _NEGLIGIBLE else np.float32(0)
