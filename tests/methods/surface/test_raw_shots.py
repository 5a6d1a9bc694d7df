from functools import cache, partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import opsep
from opsep import Prediction, predict_multiples, predictive_deconvolution, srme
from opsep.errors import InputError, OpsepWarning
from opsep.methods import fill_wavefield, measure_shots, predict_models, predict_water_layer, subtract_models
from opsep.operators import WaterLayer
from opsep.resources import scratch
from opsep.synthetics import cable_survey, layered_gather, marine_shot, raw_line, snr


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
    assert 5 < result.found["uneven channels (%)"] < 15
    for off in ("find_direct_wave", "balance") if depth > 200 else ():
        worse = srme(data, prediction=Prediction(**{off: False}), **geometry)
        assert snr(primaries, worse.signal) < snr(primaries, result.signal) - 1


def test_the_four_steps_give_what_srme_does():
    data, _, geometry = raw(400)
    predicted = predict_models(fill_wavefield(measure_shots(data, **geometry)))
    assert len(predicted.models) == 1
    assert snr(srme(data, **geometry).noise, subtract_models(data, predicted).noise) > 25


def test_a_subtraction_of_ones_own_gets_the_model_that_a_named_one_does():
    data, _, geometry = raw(130)
    run, given = partial(srme, data, iterations=1, **geometry), []

    def wrapped(d, model):
        given.append(model)
        return opsep.adaptive_subtract(d, model)

    named = run(subtract="adaptive", keep=True)
    assert_allclose(run(subtract=wrapped).noise, named.noise)
    assert_allclose(given[0], named.pieces["prediction"])
    assert snr(named.noise, run(subtract="adaptive", prediction=Prediction(water_layer=True)).noise) < 40


def test_without_multiples_nothing_is_removed_and_it_says_why():
    _, primaries, geometry = raw(400)
    with pytest.warns(OpsepWarning, match="predicted multiples are not in the data"):
        assert not srme(primaries, **geometry).noise.any()


@pytest.mark.filterwarnings("ignore::opsep.errors.OpsepWarning")
@pytest.mark.parametrize("left", [0.02, 0.06, 0.2])
def test_where_the_multiples_are_mostly_gone_no_primaries_are_taken(left):
    line = raw_line(shots=24, channels=28)
    primaries = line.primaries[:6]
    data = primaries + left * (line.data[:6] - primaries)
    result = srme(data, dt=line.dt, sources=line.sources[:6], receivers=line.receivers[:6])
    assert snr(primaries, result.signal) > snr(primaries, data) - 0.1


def test_found_has_what_was_measured_and_not_what_was_given():
    data, primaries, geometry = raw(400)
    measured = fill_wavefield(measure_shots(data, prediction=Prediction(spreading=True), **geometry)).found
    result = srme(data, prediction=Prediction(water_speed=1500, water_depth=400), **geometry)
    assert measured.keys() - result.found.keys() == {"water depth (m)", "direct wave's speed (m/s)"}
    assert snr(primaries, result.signal) > snr(primaries, data) + 10


def test_a_given_depth_is_the_one_that_is_used():
    data, _, geometry = raw(400)
    field = fill_wavefield(measure_shots(data, prediction=Prediction(water_depth=350), **geometry))
    assert_allclose(field.depths[1], 350, atol=1)
    with pytest.raises(InputError, match="after the record ends"):
        srme(data, prediction=Prediction(water_speed=1.5, water_depth=400), **geometry)


def test_with_its_speed_given_a_tank_a_thousand_times_smaller_and_of_another_liquid_is_no_different():
    data, _, geometry = raw(400)
    small = {"dt": geometry["dt"] / 500} | {name: geometry[name] / 1000 for name in ("sources", "receivers")}
    sea = srme(data, prediction=Prediction(water_speed=1500), iterations=1, **geometry)
    tank = srme(data, prediction=Prediction(water_speed=750), iterations=1, **small)
    assert snr(sea.noise, tank.noise) > 30 and tank.verdict == "ok"
    assert tank.found["water depth (m)"] == pytest.approx(0.4, rel=0.01)


def test_the_traces_are_edited_once(monkeypatch):
    data, _, geometry = raw(400)
    shapes, edit_traces = [], opsep.gathers.edit_traces
    monkeypatch.setattr("opsep.methods.recorder.edit_traces", lambda d: shapes.append(d.shape) or edit_traces(d))
    srme(data, iterations=1, **geometry)
    assert shapes == [data.shape]


def test_the_closed_loop_says_that_it_changes_nothing():
    with pytest.warns(OpsepWarning, match="closed_loop changes nothing"):
        Prediction(closed_loop=True)


def test_the_water_layer_carries_a_reflection_to_its_multiple():
    earth = layered_gather(reach=90, samples=220)
    floor = earth.primaries * (earth.dt * np.arange(220) < np.hypot(earth.offsets, 630)[:, None] / 1500)
    moved = WaterLayer(floor.shape, 240, dt=earth.dt, dx=12.5) @ floor
    assert snr(earth.orders[1][80:100, :190], -0.4 * moved[80:100, :190]) > 25
    found = predict_water_layer(earth.data, dt=earth.dt, offsets=earth.offsets)
    assert snr(predict_water_layer(earth.data, dt=earth.dt, offsets=earth.offsets, depth=240), found) > 15


def test_the_water_layer_follows_a_sloping_sea_floor():
    x, t = 15.0 * np.arange(40), 0.004 * np.arange(150)
    depth = 80 + 0.04 * (x[:, None] + x) / 2

    def reflection(order):
        time = np.hypot(2 * order * depth, x[:, None] - x)[..., None] / 1500
        phase = np.square(np.pi * 25 * (t - time))
        return (-0.4) ** order * (1 - 2 * phase) * np.exp(-phase) / np.sqrt(time)

    field = fill_wavefield(
        measure_shots(sum(map(reflection, (1, 2, 3))), dt=0.004, dx=15, prediction=Prediction(water_layer=True))
    )
    assert_allclose(np.interp(x, *field.depths), depth.diagonal(), atol=2.5)
    model, multiple = (
        a.diagonal()[45:80, 8:32] for a in (predict_models(field, iterations=1).models[1], reflection(2))
    )
    assert np.vdot(model, multiple) > 0.85 * np.linalg.norm(model) * np.linalg.norm(multiple)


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
        spikes[:, :40], spikes[:, 40] = 0, 2  # the sea floor, whose time is the period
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
