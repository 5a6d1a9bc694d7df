import numpy as np
import pytest

from opsep.errors import InputError
from opsep.synthetics import areal_shot


def test_the_shot_is_the_same_from_both_ends_and_the_sea_floor_is_on_time():
    shot = areal_shot(lines=3, channels=4, samples=160, dip=10)
    assert shot.to_channels.shape == (3, 55, 4, 160) and list(shot.y) == [-25, 0, 25]
    np.testing.assert_allclose(shot.from_source[1, 24:31:2], shot.data, atol=1e-4)
    time = 2 * 420 * np.cos(np.radians(10)) / 1500
    assert shot.dt * shot.primaries[0].argmax() == pytest.approx(time, abs=shot.dt)
    assert shot.dt * (shot.data - shot.primaries)[0].argmin() == pytest.approx(2 * time * np.cos(0.175), abs=shot.dt)
    with pytest.raises(InputError, match="odd"):
        areal_shot(lines=4)
