import numpy as np
import pytest
from scipy import ndimage

from opsep.errors import InputError
from opsep.filters import Micropatches, box_lags
from opsep.operators import AGCWeight, CoefficientMask, Mask, PatchLaplacian, RadialDerivative, Weight
from opsep.operators.smoothing import local_mean


@pytest.mark.parametrize("shape", [(50,), (3, 40), (7, 2, 30), (1, 9, 1)])
def test_local_mean_is_scipys_gaussian(rng, shape, dtype):
    x, width = rng.standard_normal(shape).astype(dtype), (2.0, 1.2, 4.0)[: len(shape)]
    expected = ndimage.gaussian_filter(x, width, radius=[int(np.ceil(2.5 * w)) for w in width])
    np.testing.assert_allclose(local_mean(x, width), expected, atol=1e-6)


def test_diagonals(rng):
    x = rng.standard_normal((2, 3))
    np.testing.assert_array_equal(Weight([1, 2, 3], (2, 3)) @ x, x * [1, 2, 3])
    np.testing.assert_array_equal(Mask(x > 0) @ x, np.maximum(x, 0))
    np.testing.assert_array_equal(CoefficientMask(box_lags(3), Micropatches(10, 5)) @ x, x * [1, 0, 1])


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_agc_undoes_an_envelope(unit):
    t = np.arange(800)
    data = (unit * np.exp(-t / 200) * np.sin(t * np.array([[0.5], [0.8]]))).astype(np.float32)
    np.testing.assert_allclose((AGCWeight(data, 12).values * unit * np.exp(-t / 200))[:, 50:-50], np.sqrt(2), rtol=0.02)


def test_agc_on_zeros_and_mutes():
    data = np.ones((3, 100))
    data[1], data[:, :30] = 0, 0
    assert np.isfinite(AGCWeight(data).values).all()
    np.testing.assert_allclose(AGCWeight(data, keep=data != 0).values, data, atol=1e-5)
    assert not AGCWeight(0 * data).values.any()
    with pytest.raises(InputError, match="window"):
        AGCWeight(data, (1, 2, 3))


@pytest.mark.parametrize("grid", [(6,), (5, 4), (3, 1, 4)])
def test_laplacian_is_scipys(rng, grid):
    x, weights = rng.standard_normal((*grid, 2)), [0.5, 2, 1][: len(grid)]
    R = PatchLaplacian(x.shape, weights=weights)
    expected = sum(w * ndimage.correlate1d(x, [-1, 2, -1], axis) for axis, w in enumerate(weights))
    np.testing.assert_allclose(R @ x, expected, atol=1e-12)
    np.testing.assert_allclose(np.broadcast_to(R.normal_diagonal(), R.dims).ravel(), np.square(R.todense()).sum(0))


def test_radial_derivative_sees_radius_and_not_angle():
    R = RadialDerivative(Micropatches((81, 60), (1, 1)), 1, origin=(40, -5))
    x, t = np.meshgrid(np.arange(81.0) - 40, np.arange(60.0) + 5, indexing="ij")
    np.testing.assert_allclose((R @ (abs(x) + t)[..., None])[:, 1:], 1)
    assert abs(R @ np.arctan2(x, t)[..., None])[:, 20:].max() < 1e-3
    small = RadialDerivative(Micropatches((7, 9), (1, 2)), 2, origin=(2.5, 3))
    diagonal = np.broadcast_to(small.normal_diagonal(), small.dims)
    np.testing.assert_allclose(diagonal.ravel(), np.square(small.todense()).sum(0))
