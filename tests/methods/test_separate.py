from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

import opsep
from opsep.errors import OpsepWarning
from opsep.inversion import Huber
from opsep.operators import TimeShift
from opsep.synthetics import cable_survey, distort, marine_line, marine_shot, snr
from opsep.synthetics._arrivals import record

shot = cache(partial(marine_shot, traces=64, duration=1.8))
earths = cache(lambda: [marine_shot(seed) for seed in range(5)])


def score(case, model, method=opsep.separate):
    return snr(case.primaries, method(case.data, model).signal)


def along_a_multiple(overstated):
    """A strong primary with exactly the times of the second-order multiple. Data, primaries and model."""

    def events(*arrivals):
        x = 20.0 * np.arange(60)
        return record([(np.hypot(t, x / v), a + 0 * x) for t, a, v in arrivals], 60, 500, 0.004, 22)

    primaries = events((0.4, 1, 1500), (0.66, 0.3, 1900), (1.2, 0.8, 1500), (1.45, 0.2, 2200))
    others, second = events((0.8, -0.4, 1500), (1.06, -0.2, 1700), (1.6, -0.06, 1500)), events((1.2, 0.16, 1500))
    return primaries + others + second, primaries, others + overstated * second


@pytest.mark.parametrize(
    "method", [opsep.separate, *(partial(opsep.adaptive_subtract, norm=norm) for norm in ("l2", "hybrid", "l1"))]
)
def test_a_strong_primary_along_a_weak_multiple_is_kept(method):
    data, primaries, model = along_a_multiple(1)
    assert snr(primaries, method(data, model).signal) > 30


@pytest.mark.parametrize("method", [opsep.separate, partial(opsep.adaptive_subtract, norm="hybrid")])
def test_and_costs_no_more_than_plain_subtraction_when_its_order_is_overstated(method):
    data, primaries, model = along_a_multiple(2)
    assert snr(primaries, method(data, model).signal) > snr(primaries, data - model) - 1


def test_an_exact_model_gets_a_scale_and_nothing_more():
    for case in map(shot, (0, 2, 4)):
        exact = opsep.separate(case.data, -3 * case.noise)
        assert snr(case.primaries, exact.signal) > 28 and exact.found["taken by pattern (%)"] < 0.01


@pytest.mark.parametrize("spoil", [np.asarray, distort])
def test_over_new_earths_it_is_ahead_of_matching_and_of_patterns(spoil):
    methods = opsep.separate, opsep.adaptive_subtract, opsep.pattern_separate
    means = np.mean([[score(case, spoil(case.model), m) for m in methods] for case in earths()], axis=0)
    assert means.argmax() == 0


def test_errors_of_gain_and_time_are_reported():
    case = shot(0)
    wave = np.sin(np.arange(64)[:, None] / 7 + np.arange(450) / 40)
    data, energy = case.primaries + 4 * case.noise, np.square(case.noise)
    wave /= np.sqrt(np.cov(wave.ravel(), aweights=energy.ravel()))
    gained = opsep.separate(data, case.noise * 10 ** (2 * wave / 20)).found
    late = opsep.separate(data, TimeShift(0.5 * wave) @ case.noise).found
    assert gained["gain error (dB)"] == pytest.approx(2, rel=0.3) and gained["time error (samples)"] < 0.15
    assert late["time error (samples)"] == pytest.approx(0.5, rel=0.3) and late["gain error (dB)"] < 1


def test_a_model_that_explains_nothing_removes_nothing_and_warns():
    case = shot(0)
    for data, model in ((case.primaries, case.model), (case.data, shot(1).model), (case.data, 0 * case.model)):
        with pytest.warns(OpsepWarning, match="explains nothing"):
            assert not opsep.separate(data, model).noise.any()


def test_a_stretch_that_the_model_does_not_explain_is_named():
    case = shot(0)
    data = np.stack([case.data] * 10 + [case.primaries] * 14)
    with pytest.warns(OpsepWarning, match=r"nothing of shots 10:24"):
        opsep.separate(data, np.stack([case.model] * 24))


def test_a_wide_gather_has_one_wavelet_so_a_false_event_leaves_no_stripe():
    case = marine_shot(1, traces=300, duration=1.6)
    false = record([(0.1 + np.zeros(300), np.exp(-(((np.arange(300) - 150) / 25) ** 2)))], 300, 400, 0.004, 22)
    result = opsep.separate(case.data, case.noise + abs(case.noise).max() * false, keep=True)
    assert len(result.pieces.every("wavelet filters")) == 1
    below = np.s_[110:190, 80:]
    assert snr(case.primaries[below], result.signal[below]) > 20


def test_several_models_each_get_their_own_fit():
    both, first = [], []
    for case in map(shot, range(5)):
        early = case.noise * (1 / (1 + np.exp((np.arange(450) - 300) / 4))).astype(np.float32)
        both.append(score(case, [early, -np.roll(case.noise - early, 3, axis=1)]))
        first.append(score(case, early))
    assert np.mean(both) > max(25, np.mean(first) + 8)


def test_a_common_offset_section_and_a_single_trace():
    line = marine_line(stations=48, duration=1.4)
    section = np.arange(42), np.arange(42) + 6
    for index, gain in ((section, 8), ((20, 26), 3)):
        data, primaries, model = line.data[index], line.primaries[index], line.model[index]
        ours, matching = (snr(primaries, f(data, model).signal) for f in (opsep.separate, opsep.adaptive_subtract))
        assert ours > max(snr(primaries, data) + gain, matching - 3)


def test_a_useful_model_is_not_given_up_when_its_first_evidence_is_thin():
    assert score(shot(3), shot(3).model) > score(shot(3), shot(3).model, opsep.adaptive_subtract) - 1


def test_every_shot_gains_on_plain_subtraction_when_errors_differ_from_shot_to_shot():
    case, rng = shot(0), np.random.default_rng(0)
    errors = np.exp(0.3 * np.sin(np.arange(64)[:, None] / 7 + np.arange(450) / 40 + rng.uniform(0, 7, (13, 1, 1))))
    data, models = np.tile(case.data, (13, 1, 1)), (case.noise * errors).astype(np.float32)
    signal = opsep.separate(data, models).signal
    assert all(snr(case.primaries, signal[i]) > snr(case.primaries, case.data - models[i]) for i in range(13))


def test_shots_together_do_as_well_as_one_by_one_whatever_their_statics_and_gains():
    case = shot(0)
    statics, gains = (0, 1.5, -3, 5, 0, -0.5), (1, 0.5, 2, 1, -1, 1)
    models = [case.noise, case.model, case.noise, distort(case.model), distort(case.noise), case.model]
    models = np.stack(
        [
            gain / abs(model).max() * (TimeShift(np.full(model.shape, static, np.float32)) @ model)
            for model, static, gain in zip(models, statics, gains, strict=True)
        ]
    )
    together = opsep.separate(np.tile(case.data, (len(models), 1, 1)), models).signal
    for signal, model in zip(together, models, strict=True):
        assert snr(case.primaries, signal) > max(score(case, model) - 0.5, snr(case.primaries, case.data))


def test_shots_of_few_traces_share_a_wavelet_that_their_own_primaries_would_draw():
    line = cable_survey(lines=1, shots=30, channels=16, samples=190, dip=0)
    model = opsep.predict_multiples(line.data, dt=line.dt, sources=line.sources, receivers=line.receivers)
    data, model, primaries = (a.reshape(30, 16, -1)[::3] for a in (line.data, model, line.primaries))
    alone = np.stack([opsep.separate(*pair).signal for pair in zip(data, model, strict=True)])
    assert snr(primaries, opsep.separate(data, model).signal) > snr(primaries, alone) + 1


@pytest.mark.filterwarnings("ignore::opsep.errors.OpsepWarning")
def test_a_time_shift_that_grows_slowly_from_shot_to_shot_is_followed():
    case, wave = shot(0), np.sin(np.arange(64)[:, None] / 12 + np.arange(450) / 60).astype(np.float32)
    models = np.stack([TimeShift(size * wave) @ case.noise for size in range(9)])
    last = opsep.separate(np.tile(case.data, (9, 1, 1)), models).signal[-1]
    assert snr(case.primaries, last) > score(case, models[-1]) + 3


def right_at_near_offsets():
    """Primaries, multiples, and a model of them whose times err more and more with offset."""
    rng, x = np.random.default_rng(0), 25.0 * np.arange(120)
    primaries = [(np.hypot(t, x / (1500 + 400 * t)), rng.normal() + 0 * x) for t in rng.uniform(0.5, 2.7, 60)]
    multiples = [(np.hypot(t, x / (1400 + 150 * t)), rng.normal() + 0 * x) for t in rng.uniform(1, 2.7, 30)]
    model = [(times + rng.normal() * 0.04 * x / 1500, sizes) for times, sizes in multiples]
    return (record(events, 120, 700, 0.004, 22) for events in (primaries, multiples, model))


def test_a_model_that_is_right_only_at_near_offsets_is_used_there_and_nowhere_else():
    primaries, multiples, model = right_at_near_offsets()
    data = primaries + multiples
    result = opsep.separate(data, model)
    assert snr(primaries[:16], result.signal[:16]) > snr(primaries[:16], data[:16]) + 3
    assert not result.noise[60:].any()
    with pytest.warns(OpsepWarning, match="explains nothing"):
        assert not opsep.separate(primaries, model).noise.any()


def test_a_robust_norm_on_the_match_goals_sees_the_residual_of_the_data():
    case, sizes = shot(0), {}

    def robust(name, problem):
        def noted(residual):
            sizes[name] = residual.size
            return Huber(3.0)(residual)

        return problem.with_goal(replace(problem["match"], penalty=noted)) if name in ("wavelet", "gain") else problem

    result = opsep.separate(case.data, case.model, edit=robust, keep=True)
    assert min(sizes["wavelet"], sizes["gain"]) >= 4 * result.pieces["data"].size  # T has four values for each sample
    assert result.solves["wavelet"].solver == "irls with solve_directly"
    assert abs(snr(case.primaries, result.signal) - score(case, case.model)) < 1


@pytest.mark.parametrize("seed", [3, 17, 46])
def test_an_exact_model_gets_no_wavelet_where_one_could_fit_the_primaries(seed):
    case = marine_shot(seed, depth=80, traces=32, duration=0.8)  # few events, all nearly parallel
    assert score(case, case.noise) > 25
