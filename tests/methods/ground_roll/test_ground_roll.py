import numpy as np
import pytest
from scipy import ndimage, signal

from opsep import Cone, io, remove_ground_roll
from opsep.errors import InputError, OpsepWarning
from opsep.methods.ground_roll.first_breaks import nominal_distances
from opsep.operators import TimeShift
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
    flat = [ndimage.uniform_filter1d(a, 9, axis=0) for a in (noise, data)]
    flank = np.sum(flat[0][200:250, 400:] ** 2) / np.sum(flat[1][200:250, 400:] ** 2)
    cone = np.sum(noise[120:160, 1150:] ** 2) / np.sum(data[120:160, 1150:] ** 2)
    high = signal.butter(6, 35, "high", fs=250, output="sos")
    under_the_cone = [signal.sosfiltfilt(high, a)[125:150, 1100:1450] for a in (data, data - noise)]
    assert flank < 0.1 and cone > 0.7 and snr(*under_the_cone) > 14


def test_the_band_is_found_and_a_wrong_hint_costs_little(shot):
    found = remove_ground_roll(shot.data, dt=shot.dt)
    assert 7 < found.found["dominant frequency (Hz)"] < 13
    for cutoff in (11, 19):
        hinted = remove_ground_roll(shot.data, dt=shot.dt, cutoff=cutoff)
        assert snr(shot.primaries, hinted.signal) > snr(shot.primaries, found.signal) - 1.5 > 12


def test_without_ground_roll_nothing_is_removed_and_it_says_so(shot):
    with pytest.warns(OpsepWarning, match="no ground roll stands out .* in shots 1,"):
        assert not remove_ground_roll(np.stack([shot.data, shot.primaries]), dt=shot.dt, cutoff=15).noise[1].any()


def test_a_small_change_of_input_is_a_small_change_of_output(shot, rng):
    change = 0.02 * np.roll(shot.primaries, 31, axis=1)
    before, after = (remove_ground_roll(data, dt=shot.dt).noise for data in (shot.data, shot.data + change))
    assert snr(change, change - (after - before)) > 3


def test_24_uneven_channels_with_statics_and_a_noisy_trace(shot, rng):
    channels = np.sort(rng.choice(np.arange(20, 48), 24, replace=False))
    station = TimeShift(np.repeat(rng.normal(0, 0.3, (24, 1)), 350, 1))
    gain = np.exp(rng.normal(0, 0.2, (24, 1)))
    data, primaries = (gain * (station @ a[channels]) for a in (shot.data, shot.primaries))
    data[9] += primaries.std() * 3 * rng.standard_normal(350)
    others = np.arange(24) != 9
    signal = remove_ground_roll(data, dt=shot.dt).signal
    assert snr(primaries[others], signal[others]) > snr(primaries[others], data[others]) + 13


def test_the_papers_one_pass_is_well_ahead_of_its_own_low_pass():
    case = land_shot()
    assert snr(case.primaries, remove_ground_roll(case.data, dt=case.dt, cutoff=15, iterations=1).signal) > 11


@pytest.mark.parametrize("samples", [1000, 1500])
def test_weak_events_added_to_a_field_shot_change_little_else_under_agc(test_data, samples):
    shot = io.read(test_data / "field" / "land_shot.su")
    data = shot.data[90:190, :samples]
    before = remove_ground_roll(data, dt=shot.dt, cutoff=15).noise
    level = np.sqrt(ndimage.gaussian_filter(np.square(data - before, dtype=float), (5, 30)))
    phase = np.square(np.pi * 30 * shot.dt * (np.arange(samples) % 100 - 50))
    reached = shot.dt * np.arange(samples) > 0.1 + abs(shot.headers["offset"][90:190, None]) / 4500
    for size in (0.1, 0.3):
        added = (size * reached * level * (1 - 2 * phase) * np.exp(-phase)).astype(data.dtype)
        change = remove_ground_roll(data + added, dt=shot.dt, cutoff=15).noise - before
        assert np.linalg.norm(change / level) < np.linalg.norm(added / level)


def scattered(shot):
    return sum(np.roll(shot.noise[:: (-1) ** i], (11 * i, 53 * i), (0, 1)) for i in range(8))


@pytest.mark.parametrize("size", [0.5, 1, 2])
def test_the_band_is_found_when_scattered_ground_roll_fills_the_gather(shot, size):
    result = remove_ground_roll(
        shot.primaries + size * scattered(shot), dt=shot.dt, cutoff=15, cone=Cone(shot.positions, 1e6)
    )
    alone = remove_ground_roll(shot.data, dt=shot.dt).found["cutoff (Hz)"]
    assert result.found["cutoff (Hz)"] == pytest.approx(alone, rel=0.25)
    assert snr(size * scattered(shot), result.noise) > 10


def test_ground_roll_that_is_left_for_want_of_evidence_is_warned_of(shot):
    with pytest.warns(OpsepWarning, match="no ground roll stands out.* as speeds"):
        assert not remove_ground_roll(shot.primaries + scattered(shot), dt=shot.dt).noise.any()


def test_a_field_shots_band_does_not_depend_on_the_records_length(test_data):
    shot = io.read(test_data / "field" / "land_shot.su")
    short, long = (
        remove_ground_roll(shot.data[:, :n], dt=shot.dt, offsets=shot.headers["offset"], cutoff=20).found["cutoff (Hz)"]
        for n in (1000, 2000)
    )
    assert short == pytest.approx(long, rel=0.15)


def first_breaks(shot):
    phase = np.square(
        np.pi * 16 * (shot.dt * np.arange(shot.data.shape[1]) - 0.04 - abs(shot.positions)[:, None] / 1800)
    )
    return (2 * abs(shot.primaries).max() * (1 - 2 * phase) * np.exp(-phase)).astype(np.float32)


def test_first_breaks_in_the_ground_rolls_band_stay_unless_a_cone_says_otherwise():
    shot = land_shot()
    breaks, far = first_breaks(shot), abs(shot.positions) > 500
    found, told = (
        remove_ground_roll(shot.data + breaks, dt=shot.dt, cone=cone) for cone in (None, Cone(shot.positions, 9000))
    )
    assert abs(np.sum((found.noise * breaks)[far]) / np.sum(breaks[far] ** 2)) < 0.02
    assert np.count_nonzero(told.noise) > 1.05 * np.count_nonzero(found.noise)
    assert found.found["left for first breaks (%)"] > 5 and told.found["left for first breaks (%)"] == 0
    assert snr((shot.primaries + breaks)[far], found.signal[far]) > 20


@pytest.mark.parametrize("size", [1, 30])
def test_ground_roll_that_arrives_first_is_not_taken_for_first_breaks(shot, size):
    assert snr(size * shot.noise, remove_ground_roll(shot.primaries + size * shot.noise, dt=shot.dt).noise) > 20


def test_first_breaks_stand_in_for_offsets():
    x = 50.0 * (np.arange(48) - 14)
    phase = np.square(np.pi * 30 * (0.004 * np.arange(400) - 0.05 - abs(x)[:, None] / 1870))
    on_the_cable = nominal_distances((1 - 2 * phase) * np.exp(-phase), 0.004)[0]
    np.testing.assert_allclose(50 * on_the_cable, abs(x), rtol=0.05, atol=25)


@pytest.mark.parametrize("with_offsets", [False, True])
def test_strong_low_reflections_on_wide_groups_stay(test_data, with_offsets):
    line = np.load(test_data / "field" / "texas_shots.npz")
    high = signal.butter(6, 20, "high", fs=1 / line["dt"], output="sos")
    for data, x in zip(line["data"], line["offsets"], strict=True):
        noise = remove_ground_roll(data, dt=float(line["dt"]), offsets=x if with_offsets else None).noise
        removed, there = (np.square(signal.sosfiltfilt(high, a)[:, 950:1150]).sum() for a in (noise, data))
        assert removed < 0.1 * there


@pytest.mark.parametrize("with_offsets", [False, True])
def test_deep_reflections_that_have_lost_their_high_frequencies_stay(test_data, with_offsets):
    line = np.load(test_data / "field" / "texas_shots.npz")
    data, offsets = line["data"][0], line["offsets"][0] if with_offsets else None
    noise = remove_ground_roll(data, dt=0.002, offsets=offsets).noise
    for window in (np.s_[18:, 1050:1280], np.s_[17:24, 750:880]):
        assert np.square(noise[window]).sum() < 0.1 * np.square(data[window]).sum()


def test_nothing_is_taken_from_a_marine_field_shot_without_offsets(test_data):
    shots = io.read(test_data / "field" / "viking_small.segy")
    with pytest.warns(OpsepWarning, match="no ground roll"):
        assert not remove_ground_roll(shots.data[:120], dt=shots.dt).noise.any()


def test_first_breaks_are_sought_without_fault_in_any_finite_traces(rng):
    for i in range(100):
        shape = rng.integers(1, 40), rng.integers(1, 90)
        gather = (
            rng.standard_normal(shape) * (rng.random(shape) < rng.choice([0.01, 1])) * 10.0 ** rng.integers(-30, 30)
        )
        gather[:: 1 + i % 3] = i % 2  # stuck or dead channels
        distances = np.array(nominal_distances(gather.astype(np.float32), 0.004))
        assert np.isfinite(distances).all() and distances.min() >= 0 and distances.any()


def test_a_field_shot_keeps_its_first_breaks_with_dead_traces_too(test_data):
    shot = io.read(test_data / "field" / "land_shot.su")
    data, distance = shot.data[:, :700].copy(), abs(shot.headers["offset"])[:, None]
    data[30:34] = 0
    breaks = (shot.dt * np.arange(700) < 0.2 + distance / 5000) & (distance > 0.4 * distance.max())
    noise = remove_ground_roll(data, dt=shot.dt, cutoff=15).noise
    assert noise.any() and np.sum(noise[breaks] ** 2) < 0.01 * np.sum(data[breaks] ** 2)


@pytest.mark.parametrize("size", [30, 100])
def test_the_band_is_found_when_the_reflections_hold_next_to_none_of_the_energy(shot, size):
    result = remove_ground_roll(shot.primaries + size * shot.noise, dt=shot.dt, offsets=shot.positions)
    alone = remove_ground_roll(shot.data, dt=shot.dt, offsets=shot.positions).found["cutoff (Hz)"]
    assert result.found["cutoff (Hz)"] == pytest.approx(alone, rel=0.15)
    assert snr(size * shot.noise, result.noise) > 30


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize("cutoff", [15, 20])
def test_a_cutoff_on_a_field_shot_with_little_ground_roll_leaves_its_reflections(test_data, number, cutoff):
    line = np.load(test_data / "field" / "texas_shots.npz")
    data = line["data"][number]
    noise = remove_ground_roll(data, dt=0.002, offsets=line["offsets"][number], cutoff=cutoff).noise
    for window in (np.s_[29:, 950:1150], np.s_[:4, 950:1150]):
        assert np.square(noise[window]).sum() < {15: 0.05, 20: 0.3}[cutoff] * np.square(data[window]).sum()
