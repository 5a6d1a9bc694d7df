import numpy as np
import pytest

import opsep
from opsep.gathers import edit_traces
from opsep.synthetics import angle_gather, land_shot, marine_line, marine_shot, snr, two_events


def spoiled(data):
    """With a bias on every trace, a spike, and a stuck, a noisy and a humming channel; and which traces are good."""
    rng, raw, top = np.random.default_rng(0), data.copy(), abs(data).max()
    raw += 0.03 * top * rng.choice([-1, 1], (len(raw), 1))
    raw[5, 150] += 20 * top
    raw[11] = top
    raw[17] += 0.5 * top * rng.standard_normal(raw.shape[1])
    raw[-1] += 0.5 * top * np.sin(1.26 * np.arange(raw.shape[1]))
    return raw, ~np.isin(np.arange(len(raw)), (11, 17, len(raw) - 1))


@pytest.mark.parametrize("make", [land_shot, marine_shot, angle_gather, marine_line, lambda: two_events(5)])
def test_sound_data_are_left_as_they_are(make):
    data = make().data
    edited = edit_traces(data)
    assert np.shares_memory(edited.data, data) and edited[1:] == (0, 0)


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_each_kind_is_found_and_counted_in_any_unit(unit):
    data = angle_gather().data
    raw, good = spoiled(data)
    edited = edit_traces(unit * raw)
    assert edited.bad_samples == 1 + 3 * data.shape[1] and edited.biased_traces == good.sum()
    assert not edited.data[~good].any() and snr(data[good], edited.data[good] / unit) > 35


def test_mutes_stay_zero_under_a_bias_and_a_loud_near_trace_is_not_bad():
    data = land_shot().data.copy()
    data[40, :150] *= 8
    data[:, :20] = 0
    edited = edit_traces((data + 0.1 * abs(data).max()) * (np.arange(data.shape[1]) >= 20))
    assert not edited.data[:, :20].any() and edited.bad_samples == 0 and snr(data, edited.data) > 35


def periodic():
    case = opsep.synthetics.layered_gather(samples=600)
    return np.tile(case.data[60], (30, 1)), lambda d: opsep.predictive_deconvolution(d, dt=case.dt)


def with_model(method):
    case = marine_shot(0, traces=48, duration=1.8)
    return case.data, lambda d: method(d, case.model)


ANGLES = angle_gather().positions
METHODS = {
    "separate": lambda: with_model(opsep.separate),
    "patterns": lambda: with_model(opsep.pattern_separate),
    "matching": lambda: with_model(opsep.adaptive_subtract),
    "ground roll": lambda: (land_shot().data, lambda d: opsep.remove_ground_roll(d, dt=0.004)),
    "radon": lambda: (angle_gather().data, lambda d: opsep.radon_demultiple(d, dt=0.004, offsets=50 * ANGLES)),
    "ava": lambda: (angle_gather().data, lambda d: opsep.ava_demultiple(d, angles=ANGLES)),
    "decon": periodic,
}


@pytest.mark.parametrize("name", METHODS)
def test_every_method_treats_bad_channels_as_dead_and_says_how_many(name):
    data, method = METHODS[name]()
    raw, good = spoiled(data)
    result = method(raw)
    assert (
        snr(method(data * good[:, None]).noise, result.noise) > 20 and result.found["bad samples"] > 3 * data.shape[1]
    )
    np.testing.assert_allclose(result.signal + result.noise, raw, atol=1e-5 * abs(raw).max())


def test_srme_predicts_nothing_from_a_spike():
    line = marine_line(stations=24, duration=1.0)
    raw = line.data.copy()
    raw[10, 12, 60] += 20 * abs(raw).max()
    clean, spiked = (opsep.predict_multiples(d, dt=line.dt, dx=line.dx) for d in (line.data, raw))
    assert snr(clean, spiked) > 30 and opsep.srme(raw, dt=line.dt, dx=line.dx).found["bad samples"] == 1
