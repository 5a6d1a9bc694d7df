import numpy as np
import pytest
from scipy import signal

from opsep import Cone, io, remove_ground_roll
from opsep.errors import InputError
from opsep.synthetics import land_shot, snr


@pytest.fixture(scope="module")
def shot():
    return land_shot(traces=48, duration=1.4)


@pytest.mark.parametrize("method", ["wiener", "subtraction"])
def test_beats_every_high_pass(shot, method):
    filters = (signal.butter(4, f, "high", fs=1 / shot.dt, output="sos") for f in range(10, 32, 2))
    best = max(snr(shot.primaries, signal.sosfiltfilt(sos, shot.data)) for sos in filters)
    assert snr(shot.primaries, remove_ground_roll(shot.data, dt=shot.dt, cutoff=15, method=method).signal) > best + 6


def test_the_cone_and_mutes_are_left_alone(shot):
    data = shot.data.copy()
    data[5], data[:, :20] = 0, 0
    noise = remove_ground_roll(data, dt=shot.dt, cutoff=15, cone=Cone(shot.positions, 1000, t0=0.1), iterations=1).noise
    outside = 0.1 + shot.dt * np.arange(350) < abs(shot.positions)[:, None] / 1000
    assert not noise[outside | (data == 0)].any() and np.linalg.norm(noise) > 0.5 * np.linalg.norm(data)


def test_shots_are_taken_one_by_one_whatever_their_unit(shot):
    cube = np.stack([shot.data, 0 * shot.data, 1e12 * shot.data])
    noise = remove_ground_roll(cube, dt=shot.dt, cutoff=15, iterations=2).noise
    np.testing.assert_array_equal(noise[0], remove_ground_roll(shot.data, dt=shot.dt, cutoff=15, iterations=2).noise)
    assert not noise[1].any() and snr(noise[0], noise[2] / 1e12) > 40


@pytest.mark.parametrize(("shape", "cutoff"), [((1, 100), 15), ((3, 20), 15), ((6, 80), 100)])
def test_small_gathers_and_high_cutoffs(rng, shape, cutoff):
    assert remove_ground_roll(rng.standard_normal(shape), dt=0.004, cutoff=cutoff).removed < 1.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dt": 4}, "dt in seconds"),
        ({"cutoff": 0}, "cutoff"),
        ({"iterations": 0}, "iterations"),
        ({"cone": Cone(np.zeros(48), 900)}, "every offset is zero"),
        ({"cone": Cone(np.ones(3), 900)}, "for each trace"),
        ({"cone": Cone(np.ones(48), -1)}, "velocity"),
    ],
)
def test_bad_options(shot, options, message):
    with pytest.raises(InputError, match=message):
        remove_ground_roll(shot.data, **{"dt": 0.004, "cutoff": 15} | options)


def test_a_field_shot_keeps_its_reflections(test_data):
    shot = io.read(test_data / "field" / "land_shot.su")
    data = shot.data[:, :1500]
    noise = remove_ground_roll(data, dt=shot.dt, cutoff=15).noise
    flank, cone = (np.sum(noise[z] ** 2) / np.sum(data[z] ** 2) for z in (np.s_[200:250, 400:], np.s_[120:160, 1150:]))
    assert flank < 0.01 and cone > 0.7
