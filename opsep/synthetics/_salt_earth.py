"""An earth with salt, faults and diffractors. Lengths are in metres, speeds in m/s and densities in g/cm³."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

WATER = (1500.0, 1.0)  # speed and density
_SALT = (4500.0, 2.15)
_FLOOR = (1700.0, 1.8)  # the sediments at the sea floor, which reflects a third of the amplitude
_COMPACTION = (0.55, 2.5e-4)  # what each gains in a metre of burial
_BEDS = (0.02, 0.06)  # the most that a bed departs from that trend in each, as a fraction: hard and soft in turn
_THICKNESS = (45.0, 150.0)  # of a bed: from a third of a wavelength to a whole one
_SEA = 400.0  # mean depth: three orders of its multiples arrive among the primaries
_DIFFRACTORS, _RADIUS, _DENSER = 12, 22.0, 1.7  # so many bodies, far smaller than a wavelength, and so much denser
_FINE = 4  # the earth is drawn on a grid this much finer and then smoothed, or its slopes would diffract as stairs


def salt_earth(x: NDArray, z: NDArray, seed: int) -> tuple[NDArray, NDArray]:
    """Velocity and density (x, z) on a square grid, where x = 0 is the middle of the line. The salt is right of it."""
    rng, cell = np.random.default_rng(seed), z[1] - z[0]
    x, z = (axis[0] + cell / _FINE * np.arange(_FINE * len(axis)) for axis in (x, z))
    x = x[:, None]

    def relief(height: float, shortest: float, longest: float) -> NDArray:
        """A random surface of this root mean square height, between two wavelengths."""
        lengths = np.geomspace(shortest, longest, 8)
        waves = np.sin(2 * np.pi * (x / lengths + rng.random(len(lengths)))) * np.sqrt(lengths)
        return height * waves.sum(axis=1, keepdims=True) / np.sqrt(lengths.sum() / 2)

    floor = _SEA + 40 * np.tanh(x / 2000) * rng.choice([-1, 1]) + relief(10, 900, 4000)
    burial = np.maximum(z - floor, 0)

    # The depth at which each point was laid down, before folding and three normal faults.
    level = burial - relief(45, 1800, 7000) * np.tanh(burial / 700)
    for place in np.array([-1500, -650, 1300]) + rng.uniform(-150, 150, 3):
        slope, throw = rng.choice([-1, 1]) * rng.uniform(0.45, 0.7), rng.uniform(35, 70)
        hanging = np.sign(slope) * (x - place - slope * (z - 1200)) > 0
        level = level - throw * hanging * np.tanh(burial / 400)
    bed = np.searchsorted(np.cumsum(rng.uniform(*_THICKNESS, 80)), level)
    contrast = np.r_[0, (-1) ** np.arange(80) * rng.uniform(0.2, 1, 80)][bed]
    velocity, density = (
        (top + gain * burial) * (1 + spread * contrast)
        for top, gain, spread in zip(_FLOOR, _COMPACTION, _BEDS, strict=True)
    )
    for across, depth in rng.uniform([-1900, 600], [1900, 1900], (_DIFFRACTORS, 2)):
        density[np.square(x - across) + np.square(z - depth) < _RADIUS**2] *= _DENSER

    along = (x - rng.uniform(600, 800)) / rng.uniform(850, 1000)
    lens, middle = np.sqrt(np.maximum(1 - along**2, 0)), 1080 + rng.uniform(-80, 80) * along
    top = middle - lens * (290 + relief(35, 170, 900))
    base = middle + lens * (240 + relief(25, 900, 2500))
    for inside, (speed, weight) in (((z > top) & (z < base), _SALT), (z < floor, WATER)):
        velocity[inside], density[inside] = speed, weight

    def on_grid(fine: NDArray) -> NDArray:
        return ndimage.gaussian_filter(fine, 0.4 * _FINE, mode="nearest")[::_FINE, ::_FINE]

    return (1 / on_grid(1 / velocity)).astype(np.float32), np.exp(on_grid(np.log(density))).astype(np.float32)
