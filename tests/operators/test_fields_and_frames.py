import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import convolve1d

from opsep.errors import InputError
from opsep.gathers.variances import smoothed
from opsep.operators import (
    FieldRoughness,
    LocalFourier,
    LocalFourierCombination,
    NodeInterpolation,
    TimeShift,
    WindowScaling,
)
from opsep.operators.coefficients import delayed_products, window_power
from opsep.operators.smoothing import local_mean


def test_local_fourier_is_a_tapered_fft_of_each_window(rng):
    x, T = rng.standard_normal((12, 30)), LocalFourier((12, 30), (4, 5))
    i, j = np.arange(8)[:, None], np.arange(10)
    window = x[4:12, 10:20] * np.sin(np.pi * (i + 0.5) / 8) * np.sin(np.pi * (j + 0.5) / 10)
    expected = np.fft.fftshift(np.fft.fft2(window * np.exp(-1j * np.pi * j / 10), norm="ortho"), 0)[:, :5]
    np.testing.assert_allclose(abs(T.spectra(x)[2, :, 3]), 2**0.5 * abs(expected), atol=1e-12)
    assert (T.centres[0][2], T.centres[1][3]) == (7.5, 14.5)


@pytest.mark.parametrize("dims", [(1, 1), (3, 7), (2, 17, 41)])
def test_local_fourier_is_a_tight_frame(rng, dims):
    x, T = rng.standard_normal(dims), LocalFourier(dims)
    np.testing.assert_allclose(T.H @ (T @ x), x, atol=1e-12)


@pytest.mark.parametrize("hop", [(1, 1), (3, 4), (2, 5), (8, 13)])
def test_local_fourier_is_its_defining_sum_for_any_hop_and_any_rows(rng, hop):
    x, T = rng.standard_normal((2, 21, 53)), LocalFourier((2, 21, 53), hop)
    waves = []
    for n, centres, step, cycles in zip(x.shape[1:], T.centres, hop, (T.wavenumbers, T.frequencies), strict=True):
        distance = np.arange(n) - centres[:, None, None]
        taper = np.cos(np.pi * distance / (2 * step)) * (abs(distance) < step) / np.sqrt(2 * step)
        waves.append(taper * np.exp(-2j * np.pi * distance * cycles[:, None]))
    expected = np.sqrt(2) * np.einsum("rkx,sxt,wft->srkwf", waves[0], x, waves[1], optimize=True)
    np.testing.assert_allclose(T.spectra(x), expected, atol=1e-12)
    np.testing.assert_allclose(T.spectra(x, [0, 2, 3]), expected[:, [0, 2, 3]], atol=1e-12)
    np.testing.assert_allclose(T.traces(expected), x, atol=1e-12)
    with pytest.raises(InputError, match="rows must"):
        T.spectra(x, [-1])


def test_window_scaling_multiplies_each_group_of_windows_and_declares_its_normal_matrix(rng):
    spectra = LocalFourier((2, 5, 23), (2, 3)).spectra(rng.standard_normal((2, 5, 23)))
    J = WindowScaling(spectra, 2)
    factors, weight = rng.standard_normal(J.dims), rng.random(J.dimsd)
    expected = spectra * np.repeat(factors, 2, axis=2)[:, :, None, : spectra.shape[3], None]
    np.testing.assert_allclose((J @ factors).view(complex)[..., 0], expected)
    dense = weight.reshape(-1, 1) * J.todense()
    np.testing.assert_allclose(np.diag(J.column_energies(weight).ravel()), dense.T @ dense, atol=1e-12)


def test_sums_over_windows_are_numpys(rng):
    a, b = rng.standard_normal((2, 2, 3, 4, 7, 5, 2)).view(complex)[..., 0]
    weight = rng.random(a.shape)
    np.testing.assert_allclose(window_power(a), np.mean(abs(a) ** 2, axis=(2, 4), keepdims=True))
    delays = (0, -2, 9)
    products, energies = delayed_products(a, b, np.stack([weight] * 2, axis=-1), delays)
    expected = np.stack([np.roll(weight * a, delay, axis=3) * np.conj(weight * b) for delay in delays])
    np.testing.assert_allclose(products.view(complex)[..., 0], expected.sum(axis=(3, 5)))
    np.testing.assert_allclose(energies, np.sum(abs(expected) ** 2, axis=(1, 2, 3, 4, 5)))


def test_smoothing_local_spectra_is_a_gaussian_along_each_axis(rng):
    power = rng.random((3, 4, 8, 9, 5))
    taps = np.exp(-0.5 * (np.arange(-2, 3) / 0.6) ** 2)
    expected = convolve1d(local_mean(power, (0.5, 1, 0, 0.7)), taps / taps.sum(), axis=2, mode="wrap")
    expected = convolve1d(expected, taps, axis=4, mode="constant") / convolve1d(np.ones(5), taps, mode="constant")
    np.testing.assert_allclose(smoothed(power, (0.5, 1, 0.6, 0.7, 0.6)), expected)


def test_a_dipping_event_lies_where_the_notes_say():
    T = LocalFourier((32, 64), (8, 8))
    frequency = T.frequencies[2]
    spectrum = abs(T.spectra(np.cos(2 * np.pi * frequency * (np.arange(64) - 1.6 * np.arange(32)[:, None]))))[2, :, 4]
    k, f = np.unravel_index(spectrum.argmax(), spectrum.shape)
    assert (T.wavenumbers[k], f) == (-1.6 * frequency, 2)


def test_nodes_are_interpolated_as_scipy_does(rng):
    L = NodeInterpolation((14, 30), (6, 7.5))
    nodes = rng.standard_normal(L.dims)
    oracle = RegularGridInterpolator((np.linspace(0, 13, 4), np.linspace(0, 29, 5)), nodes)
    np.testing.assert_allclose(L @ nodes, oracle(np.stack(np.indices((14, 30)), -1)), atol=1e-12)


def test_nodes_at_given_places_are_interpolated_as_numpy_does(rng):
    places, values = [1.5, 4, 12], rng.standard_normal(3)
    np.testing.assert_allclose(NodeInterpolation.at((10,), [places]) @ values, np.interp(range(10), places, values))


def test_roughness_is_the_stated_stencil_and_gives_unit_variance(rng):
    R, x = FieldRoughness((5, 9), (0.5, 3)), rng.standard_normal((5, 9))
    stencil = x + sum(length**2 * convolve1d(x, [-1, 2, -1], axis) for axis, length in enumerate((0.5, 3)))
    np.testing.assert_allclose(R @ x, R.factor * stencil)
    assert np.trace(np.linalg.inv(R.todense() @ R.todense())) == pytest.approx(45)


def test_time_shift_follows_a_sine(rng):
    t, shifts = np.arange(100.0), rng.uniform(-3, 3, (2, 100))
    shifted = TimeShift(shifts) @ np.tile(np.sin(0.5 * np.pi * t), (2, 1))
    np.testing.assert_allclose(shifted[:, 8:-8], np.sin(0.5 * np.pi * (t + shifts))[:, 8:-8], atol=0.004)


def test_bad_sizes():
    for build in (lambda: LocalFourier((9,)), lambda: NodeInterpolation((9,), (0,)), lambda: FieldRoughness((9,), ())):
        with pytest.raises(InputError, match="must"):
            build()


@pytest.mark.parametrize("lags", [range(-4, 8), range(-1, 2), range(0, 1)])
def test_a_filter_in_the_frame_is_convolution_and_declares_its_normal_matrix(rng, lags):
    T, models = LocalFourier((2, 5, 40), (2, 3)), rng.standard_normal((2, 2, 5, 40))
    Y, weight = LocalFourierCombination(T, models, lags), rng.random(T.dimsd)
    dense = weight.reshape(-1, 1) * Y.todense()
    np.testing.assert_allclose(Y.normal_matrix(weight), dense.T @ dense, atol=1e-9)
    np.testing.assert_allclose(Y.normal_matrix(2 * weight), 4 * dense.T @ dense, atol=1e-9)

    some = LocalFourierCombination(T, models, lags, rows=[0, 3]).todense()
    np.testing.assert_allclose(some, Y.todense().reshape(2, 4, -1)[:, [0, 3]].reshape(some.shape), atol=1e-12)

    models[..., :8] = models[..., -8:] = 0  # so that nothing is moved past an end
    f = rng.standard_normal((2, len(lags)))
    filtered = sum(f[i, k] * np.roll(models[i], lag, axis=-1) for i in range(2) for k, lag in enumerate(lags))
    np.testing.assert_allclose(LocalFourierCombination(T, models, lags) @ f.ravel(), T @ filtered, atol=1e-12)
