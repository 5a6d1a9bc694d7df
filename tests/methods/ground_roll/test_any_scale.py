"""No length, time or speed is assumed, and what the user says comes first."""

import pickle
import warnings

import numpy as np
import pytest

from opsep import Cone, remove_ground_roll
from opsep.errors import GeometryError, InputError, OpsepWarning
from opsep.survey import fingerprint
from opsep.synthetics import land_shot, modal_shot, snr


def events(times, frequency, dt, samples):
    """The sum of Ricker wavelets of either sign at `times` (event, trace)."""
    signs = np.random.default_rng(len(times)).choice([-1, 1], len(times))
    phases = (np.square(np.pi * frequency * (dt * np.arange(samples) - t[:, None])) for t in times)
    return sum(sign * (1 - 2 * phase) * np.exp(-phase) for sign, phase in zip(signs, phases, strict=True))


def kept(output, part):
    return np.sum(output * part) / np.sum(part**2)


@pytest.mark.parametrize("seed", range(6))
def test_the_same_samples_at_another_scale_give_the_same_result(seed):
    rng = np.random.default_rng(seed)
    shot = (modal_shot if seed == 5 else land_shot)(traces=40, duration=1.2, seed=seed)

    def at_scale(length, time):
        speed, offsets = length / time, length * shot.positions
        given = [
            {"offsets": offsets},
            {},
            {"cutoff": 14 / time},
            {"offsets": offsets, "speeds": (250 * speed, 800 * speed), "reflection_velocity": 1400 * speed},
            {"offsets": offsets, "cone": Cone(offsets, 900 * speed)},
            {"offsets": offsets},
        ][seed]
        return remove_ground_roll(shot.data[:, 5:], dt=time * shot.dt, t0=5 * time * shot.dt, **given)

    length, time = 10 ** rng.uniform(-4, 2), 10 ** rng.uniform(-5, 1)
    ours, scaled = at_scale(1, 1), at_scale(length, time)
    assert ours.removed > 0.3 and snr(ours.signal, scaled.signal) > 50
    assert scaled.found["cutoff (Hz)"] == pytest.approx(ours.found["cutoff (Hz)"] / time)


@pytest.mark.parametrize(
    ("velocity", "given"), [(450, {}), (700, {}), (260, {"speeds": (150, 190), "reflection_velocity": 240})]
)
def test_reflections_that_are_slower_than_water_stay(velocity, given):
    x, dt = 1.0 + np.arange(60), 0.001
    reflections = events(np.hypot(np.array([[0.08], [0.14], [0.2], [0.3]]), x / velocity), 90, dt, 600)
    roll = 30 * events(0.03 + x[None] / 170, 28, dt, 600) / np.sqrt(x[:, None])
    result = remove_ground_roll(reflections + roll, dt=dt, offsets=x, **given)
    assert kept(result.signal, reflections) > 0.85 and abs(kept(result.signal, roll)) < 0.05
    assert 200 < result.found["slowest reflection velocity (m/s)"] < velocity


@pytest.mark.parametrize(("aside", "with_offsets"), [(400, False), (900, False), (900, True)])
def test_a_cable_that_passes_far_from_the_source_is_served(rng, aside, with_offsets):
    r, dt = np.hypot(20.0 * np.arange(-20, 28), aside), 0.004
    reflections = events(np.hypot(np.r_[0, rng.uniform(0.2, 2.4, 30)][:, None], r / 2300), 32, dt, 640)
    roll = 10 * events(r / np.array([[470], [520]]), 9, dt, 640)
    output = remove_ground_roll(reflections + roll, dt=dt, offsets=r if with_offsets else None).signal
    assert snr(reflections, output) > 10


@pytest.fixture(scope="module")
def guided():
    """Slow waves in the reflections' band, which start at all times and travel both ways."""
    rng, x = np.random.default_rng(3), 8.0 * np.arange(1, 81)
    reflections = events(np.hypot(rng.uniform(0.1, 1.6, (30, 1)), x / 2200), 25, 0.004, 400)
    slownesses = rng.choice([-1, 1], (60, 1)) / rng.uniform(700, 1000, (60, 1))
    return x, reflections, 1.5 * events(rng.uniform(-0.3, 1.9, (60, 1)) + slownesses * x, 23, 0.004, 400)


def test_noise_of_given_speeds_goes_better_than_by_any_plain_fan(guided):
    x, reflections, noise = guided
    data, shape = reflections + noise, (160, 800)
    speed = np.fft.rfftfreq(800, 0.004) / (abs(np.fft.fftfreq(160, 8.0))[:, None] + 1e-12)
    fans = (np.clip((speed - 1000) / width, 0, 1) for width in (200, 500, 1000, 2000))
    best = max(snr(reflections, np.fft.irfft2(np.fft.rfft2(data, shape) * fan)[:80, :400]) for fan in fans)
    result = remove_ground_roll(data, dt=0.004, offsets=x, speeds=(700, 1000))
    assert snr(reflections, result.signal) > best > 8
    assert (result.found["least speed (m/s)"], result.found["greatest speed (m/s)"]) == (700, 1000)
    assert np.square(result.noise[-20:, :50]).sum() > 0.5 * np.square(noise[-20:, :50]).sum()  # ahead of any cone too


def test_given_speeds_take_next_to_nothing_from_reflections_alone(guided):
    x, reflections, _ = guided
    with warnings.catch_warnings(action="ignore", category=OpsepWarning):  # that next to nothing was removed
        assert remove_ground_roll(reflections, dt=0.004, offsets=x, speeds=(700, 1000)).removed < 0.02


@pytest.mark.parametrize("cutoff", [15, 25, 35])
def test_a_cutoff_in_the_reflections_band_does_not_erase_them(guided, cutoff):
    x, reflections, noise = guided
    with warnings.catch_warnings(action="ignore", category=OpsepWarning):
        output = remove_ground_roll(reflections + noise, dt=0.004, offsets=x, cutoff=cutoff).signal
    assert kept(output[:30, 200:], reflections[:30, 200:]) > 0.8


def test_when_nothing_is_found_the_advice_is_speeds_and_not_a_cutoff(guided):
    with pytest.warns(OpsepWarning, match="as speeds") as caught:
        remove_ground_roll(guided[1], dt=0.004, offsets=guided[0])
    assert not any("cutoff" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"speeds": (900, 300)}, InputError, "slowest and then the fastest"),
        ({"speeds": (0, 300)}, InputError, "above zero"),
        ({"speeds": (100, 200, 300)}, InputError, "slowest and then the fastest"),
        ({"speeds": 300}, InputError, "speeds"),
        ({"speeds": (100, np.nan)}, InputError, "speeds"),
        ({"reflection_velocity": -1}, InputError, "reflection_velocity"),
        ({"speeds": (300, 900), "offsets": None}, InputError, "give the offsets"),
        ({"reflection_velocity": 900, "offsets": None}, InputError, "give the offsets"),
        ({"speeds": (300, 900), "offsets": np.full(80, 50)}, GeometryError, "do not change"),
    ],
)
def test_bad_speeds(guided, options, error, message):
    with pytest.raises(error, match=message):
        remove_ground_roll(guided[1], dt=0.004, **{"offsets": guided[0]} | options)


@pytest.mark.parametrize(("own", "used"), [({}, 0.2), ({"t0": 0.0}, 0.0), ({"t0": 0.1}, 0.1)])
def test_a_cone_follows_the_calls_time_origin_unless_it_has_its_own(own, used):
    shot = land_shot(traces=32, duration=1.0)
    cone = pickle.loads(pickle.dumps(Cone(shot.positions, 700, **own)))
    noise = remove_ground_roll(shot.data[:, 50:], dt=shot.dt, t0=0.2, cutoff=15, iterations=1, cone=cone).noise
    inside = used + shot.dt * np.arange(200) >= abs(shot.positions)[:, None] / 700
    assert not noise[~inside].any() and np.mean(noise[inside] != 0) > 0.99


def test_a_stored_run_still_knows_its_cone():
    assert all(
        fingerprint.given_fields(Cone(1, 700, **own)).keys() == {"offsets", "velocity"} for own in ({}, {"t0": 0.0})
    )
