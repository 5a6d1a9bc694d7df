from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import opsep
from opsep import Prediction, predict_multiples, predictive_deconvolution, srme
from opsep.errors import InputError, OpsepWarning
from opsep.methods import predict_water_layer
from opsep.methods.surface import near_offsets
from opsep.operators import WaterLayer
from opsep.resources import scratch
from opsep.synthetics import cable_survey, layered_gather, marine_shot, snr


@cache
def raw(depth, seed=4, shots=6):
    """Uneven shots with their direct wave: data, what should remain, and the geometry."""
    shot, rng = marine_shot(seed, depth=depth, traces=48, duration=2.0, direct=True), np.random.default_rng(0)
    gain = np.exp(0.1 * rng.standard_normal((shots, 1, 1)) + 0.1 * rng.standard_normal((48, 1))).astype(np.float32)
    x = 2 * shot.dx * np.arange(shots)[:, None]
    return gain * shot.data, gain * shot.primaries, {"dt": shot.dt, "sources": x, "receivers": x - shot.positions}


@pytest.mark.parametrize(("depth", "gain"), [(130, 5), (400, 10)])
def test_raw_shots_need_no_settings(depth, gain):
    data, primaries, geometry = raw(depth)
    result = srme(data, **geometry)
    assert snr(primaries, result.signal) > snr(primaries, data) + gain
    assert result.found["water depth (m)"] == pytest.approx(depth, abs=3)
    assert result.found["near gap (m)"] == abs(geometry["receivers"][0, 0])
    assert result.found["point sources (1 yes, 0 no)"] == 1 and 5 < result.found["uneven channels (%)"] < 15
    for off in ("find_direct_wave", "balance") if depth > 200 else ():
        worse = srme(data, prediction=Prediction(**{off: False}), **geometry)
        assert snr(primaries, worse.signal) < snr(primaries, result.signal) - 1


def test_line_sources_are_recognised_and_a_setting_rules():
    line = opsep.synthetics.marine_line(stations=32, duration=1.2)
    for given, expected in ((None, 0), (True, 1)):
        found = srme(
            line.data, dt=line.dt, dx=line.dx, subtract="adaptive", prediction=Prediction(spreading=given)
        ).found
        assert found["point sources (1 yes, 0 no)"] == expected and "direct wave's speed (m/s)" not in found


def test_without_multiples_nothing_is_removed_and_it_says_why():
    _, primaries, geometry = raw(400)
    with pytest.warns(OpsepWarning, match="predicted multiples are not in the data"):
        assert not srme(primaries, **geometry).noise.any()


def test_the_closed_loop_mends_near_offsets_that_were_extrapolated_too_late(monkeypatch):
    earth, extrapolate = layered_gather(reach=48, samples=300), near_offsets.extrapolate
    monkeypatch.setattr(near_offsets, "extrapolate", lambda *given: np.roll(extrapolate(*given), 1, axis=-1))
    data, primaries = (np.tile(a[60:], (2, 1, 1)) for a in (earth.data, earth.primaries))
    x = 12.5 * np.arange(2)[:, None]
    options = {
        "dt": earth.dt,
        "sources": x,
        "receivers": x + earth.offsets[60:],
        "subtract": lambda d, m: opsep.Separation(d - m, m),
    }
    plain, closed = (
        srme(data, prediction=Prediction(closed_loop=on, spreading=False), **options) for on in (False, True)
    )
    assert snr(primaries, closed.signal) > snr(primaries, plain.signal) + 0.1


def test_the_water_layer_carries_a_reflection_to_its_multiple():
    earth = layered_gather(reach=90, samples=220)
    floor = earth.primaries * (earth.dt * np.arange(220) < np.hypot(earth.offsets, 630)[:, None] / 1500)
    moved = WaterLayer(floor.shape, 240, dt=earth.dt, dx=12.5) @ floor
    assert snr(earth.orders[1][80:100, :190], -0.4 * moved[80:100, :190]) > 25
    found = predict_water_layer(earth.data, dt=earth.dt, offsets=earth.offsets)
    assert snr(predict_water_layer(earth.data, dt=earth.dt, offsets=earth.offsets, depth=240), found) > 15


def test_the_water_layer_is_one_more_model():
    data, primaries, geometry = raw(130)
    result = srme(data, prediction=Prediction(water_layer=True), keep=True, **geometry)
    assert any(name.startswith("matched model") and "model 2" in name for name in result.pieces)
    assert snr(primaries, result.signal) > snr(primaries, data) + 4


@pytest.mark.parametrize(("seed", "rings"), [(4, True), (8, False)])
def test_only_shots_that_ring_get_the_water_layer_and_patterns(seed, rings):
    shot = marine_shot(seed, depth=90, traces=48, duration=2.0)
    x, t = 2 * shot.dx * np.arange(6)[:, None], np.arange(shot.data.shape[1])
    data, geometry = np.stack([shot.data] * 6), {"dt": shot.dt, "sources": x, "receivers": x - shot.positions}
    found, told = (srme(data, prediction=Prediction(water_layer=choice), **geometry) for choice in (None, False))
    gain = snr(shot.primaries * t, found.signal[3] * t) - snr(shot.primaries * t, told.signal[3] * t)
    assert (found.found["by water layer and patterns (%)"] > 0) == rings
    assert gain > 1 if rings else gain == 0


def test_two_lines_in_one_call_are_each_predicted_alone():
    one = cable_survey(lines=1, shots=12, channels=12, samples=170, dip=0)
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    both = {
        name: np.r_[p, p @ turn]
        for name, p in (("sources", np.add(one.sources, [5, 0])), ("receivers", np.add(one.receivers, [5, 0])))
    }
    alone = predict_multiples(one.data, dt=one.dt, sources=one.sources, receivers=one.receivers)
    assert snr(np.r_[alone, 4 * alone], predict_multiples(np.r_[one.data, 2 * one.data], dt=one.dt, **both)) > 40


def test_a_scratch_file_gives_what_memory_does(monkeypatch):
    data, _, geometry = raw(400)
    expected = predict_multiples(data, **geometry)
    monkeypatch.setattr(scratch, "IN_MEMORY", 10_000)
    assert_allclose(predict_multiples(data, **geometry), expected)


class TestDeconvolution:
    @pytest.fixture
    def primaries(self, rng):
        spikes = rng.standard_normal((16, 700)) * (rng.random((16, 700)) < 0.05)
        return lfilter(layered_gather(reach=1, samples=8).wavelet, 1, spikes)

    @pytest.mark.parametrize("given", [{}, {"gap": 0.12}, {"gap": 0.12, "length": 0.26}])
    def test_a_reverberation_is_undone(self, primaries, given):
        bounce = np.r_[1, np.zeros(39), 0.5]
        data = lfilter([1], np.convolve(bounce, bounce), primaries)
        result = predictive_deconvolution(data, dt=0.004, traces=16, **given)
        assert snr(primaries, result.signal) > snr(primaries, data) + 11
        assert given or result.found["period (s)"] == pytest.approx(0.16, abs=0.005)

    def test_without_a_period_nothing_is_removed(self, primaries):
        with pytest.warns(OpsepWarning, match="no period"):
            assert not predictive_deconvolution(primaries, dt=0.004).noise.any()
        with pytest.raises(InputError, match="gap is 120 s"):
            predictive_deconvolution(primaries, dt=0.004, gap=120)
