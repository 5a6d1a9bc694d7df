import numpy as np
import pytest

from opsep.errors import InputError
from opsep.operators import AngleMute, AVAModelling, DepthDerivative


def test_the_three_curves():
    gather = AVAModelling([0, 30, 45], 2) @ np.array([[1.0, 0], [2, 0], [3, 1]])
    np.testing.assert_allclose(gather, [[1, 0], [2.5, 1 / 3], [5, 1]])


def test_mutes_follow_depth():
    assert AngleMute([-20, 0, 10, 30], 2, [0, 10], 25).values.tolist() == [[1, 1], [1, 0], [1, 1], [0, 0]]


def test_derivative_and_its_exact_inverse(rng):
    x, D = rng.standard_normal((3, 50)), DepthDerivative((3, 50))
    np.testing.assert_allclose(D @ x, np.diff(x, prepend=0))
    np.testing.assert_allclose(D.inverse @ x, np.cumsum(x, axis=1))


def test_bad_angles():
    with pytest.raises(InputError, match="convert offsets"):
        AVAModelling([0, 500], 4)
    with pytest.raises(InputError, match="one a sample"):
        AngleMute([0, 5], 4, [1, 2])
