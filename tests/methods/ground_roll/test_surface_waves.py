"""Ground roll by its speed, against waves whose speed and frequency are known in closed form."""

import numpy as np
import pytest

import opsep
from opsep.errors import GeometryError, InputError, OpsepWarning
from opsep.methods import measure_surface_waves, predict_surface_waves, too_steep_for_reflections
from opsep.synthetics import snr

DT, OFFSETS = 0.004, 5.0 * np.arange(1, 97)


def ricker(times, frequency):
    phase = np.square(np.pi * frequency * (DT * np.arange(500) - times[:, None]))
    return (1 - 2 * phase) * np.exp(-phase)


def reflections(offsets=OFFSETS):
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0.1, 1.9, 40))
    return sum(rng.choice([-1, 1]) * ricker(np.hypot(t, offsets / (1700 + 600 * t)), 25) for t in times)


def roll(speed, frequency):
    return 100 * ricker(0.06 + OFFSETS / speed, frequency) / np.sqrt(OFFSETS[:, None] + 5)


@pytest.mark.parametrize(("speed", "frequency"), [(300, 10), (550, 14)])
def test_the_speed_and_the_band_are_measured_in_any_order_of_traces(speed, frequency):
    order = np.random.default_rng(1).permutation(len(OFFSETS))
    waves = measure_surface_waves((reflections() + roll(speed, frequency))[order], dt=DT, offsets=-OFFSETS[order])
    assert waves.speeds == pytest.approx((speed, speed), rel=0.3)
    assert waves.dominant == pytest.approx(frequency, rel=0.25)


def test_the_modes_are_the_surface_wave():
    data = reflections() + roll(300, 10)
    waves = measure_surface_waves(data, dt=DT, offsets=OFFSETS)
    assert snr(roll(300, 10), predict_surface_waves(data, waves, dt=DT, offsets=OFFSETS)) > 10


def test_the_fan_takes_a_slow_wave_and_leaves_reflections():
    assert snr(roll(500, 20), too_steep_for_reflections(roll(500, 20), dt=DT, offsets=OFFSETS)) > 10
    assert snr(reflections(), reflections() - too_steep_for_reflections(reflections(), dt=DT, offsets=OFFSETS)) > 20


def test_ground_roll_in_the_band_of_the_reflections_is_removed_and_nothing_far_ahead_of_it():
    result = opsep.remove_ground_roll(reflections() + roll(400, 22), dt=DT, offsets=OFFSETS)
    assert snr(reflections(), result.signal) > 8
    assert not result.noise[-1, :40].any()


def test_the_near_traces_of_a_long_marine_cable_are_not_taken_for_surface_waves():
    offsets = 250 + 25.0 * np.arange(120)
    times = np.arange(0.5, 2, 0.04)
    data = sum((-1) ** i * ricker(np.hypot(t, offsets / 1500), 30) for i, t in enumerate(times))
    with pytest.warns(OpsepWarning, match="nothing was removed"):
        assert not opsep.remove_ground_roll(data, dt=DT, offsets=offsets).noise.any()


def test_offsets_that_cannot_be_right_are_refused():
    with pytest.raises(InputError, match="one for each trace"):
        opsep.remove_ground_roll(reflections(), dt=DT, offsets=OFFSETS[1:])
    with pytest.raises(GeometryError, match="every offset is zero"):
        opsep.remove_ground_roll(reflections(), dt=DT, offsets=0 * OFFSETS)


@pytest.mark.parametrize("seed", [3, 4])
def test_modes_that_are_aliased_onto_the_reflections_dips_go_and_those_stay(seed):
    shot = opsep.synthetics.modal_shot(traces=64, duration=1.4, seed=seed)
    signal, far = (
        opsep.remove_ground_roll(shot.data, dt=shot.dt, offsets=shot.positions).signal,
        abs(shot.positions) > 50,
    )
    assert snr(shot.primaries[far], signal[far]) > 10
