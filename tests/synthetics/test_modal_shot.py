import numpy as np
import pytest
from scipy import fft, linalg

from opsep.errors import InputError
from opsep.synthetics import modal_shot
from opsep.synthetics._rayleigh import Layers, rayleigh_modes

FREQUENCIES = np.linspace(3, 50, 12)


def test_a_poisson_solid_has_one_mode_with_the_speed_and_strength_of_lambs_problem():
    vs, rho = 400.0, 2000.0
    (mode,) = rayleigh_modes(Layers(*map(np.array, ([], [3**0.5 * vs], [vs], [rho]))), FREQUENCIES, 3)
    speed = vs * np.sqrt(2 - 2 / np.sqrt(3))
    np.testing.assert_allclose(2 * np.pi * FREQUENCIES / mode.wavenumber, speed, rtol=1e-3)
    np.testing.assert_allclose(mode.group_velocity, speed, rtol=2e-3)

    # The residue at the root of Rayleigh's function, with wavenumbers in units of the shear wave's.
    k = vs / speed + 1e-20j
    slope = ((2 * k**2 - 1) ** 2 - 4 * k**2 * np.sqrt((k**2 - 1 / 3) * (k**2 - 1))).imag / 1e-20
    residue = -np.sqrt(k.real**2 - 1 / 3) / slope
    np.testing.assert_allclose(mode.excitation, residue * mode.wavenumber / (2 * rho * vs**2), rtol=0.01)


def test_the_modes_of_a_layer_are_all_the_roots_of_the_propagator_matrix():
    layers, omega = Layers(*map(np.array, ([20.0], [600, 1500.0], [300, 800.0], [1.7, 2.1]))), 2 * np.pi * 25

    def system(k, layer):
        rho = layers.density[layer]
        mu, modulus = rho * layers.vs[layer] ** 2, rho * layers.vp[layer] ** 2
        ratio, inertia = 1 - 2 * mu / modulus, rho * omega**2
        along = k**2 * modulus * (1 - ratio**2) - inertia
        return np.array(
            [[0, k, 1 / mu, 0], [-k * ratio, 0, 0, 1 / modulus], [along, 0, 0, k * ratio], [0, -inertia, -k, 0]]
        )

    def determinant(k):
        """Of the two solutions with a free surface, and the two that die out in the half-space."""
        rates, waves = np.linalg.eig(system(k, 1))
        dying = waves[:, np.argsort(rates.real)[:2]].real
        return np.linalg.det(np.c_[linalg.expm(20 * system(k, 0))[:, :2], dying / dying[0]])

    k = omega / np.arange(250.5, 800)
    roots = omega / k[np.flatnonzero(np.diff(np.sign([determinant(one) for one in k])))] + 0.5
    modes = rayleigh_modes(layers, np.array([3, 25, 50]), 7)
    assert len(roots) >= 3
    np.testing.assert_allclose([omega / m.wavenumber[1] for m in modes if m.excitation[1]], roots, rtol=0.005)


def test_the_ground_roll_shares_the_reflections_band_and_is_slow():
    shot = modal_shot(traces=48, dx=20)
    balanced = (part / part.std(axis=1, keepdims=True) for part in (shot.noise, shot.primaries))  # or near traces rule
    roll, reflections = (np.square(np.abs(fft.rfft(part))).sum(axis=0) for part in balanced)
    assert np.minimum(roll / roll.sum(), reflections / reflections.sum()).sum() > 0.75
    ahead = shot.dt * np.arange(shot.data.shape[1]) < np.abs(shot.positions)[:, None] / 1000 - 0.06
    assert np.square(shot.noise[ahead]).sum() < 1e-3 * np.square(shot.noise).sum()


@pytest.mark.parametrize("bad", [{"traces": 0}, {"dx": -1}, {"duration": 0.1}])
def test_bad_arguments_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        modal_shot(**bad)
