import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import opsep
from opsep import Prediction, predict_multiples, srme
from opsep.errors import GeometryError, InputError
from opsep.synthetics import cable_survey, layered_gather, marine_line, snr, towed_survey


@pytest.fixture(scope="module")
def line():
    return marine_line(stations=48, duration=1.4, dt=0.008, frequency=14)


@pytest.fixture(scope="module")
def streamer():
    """One cable over a dipping floor and diffractors."""
    return cable_survey(lines=1, shots=32, channels=24, samples=200, dip=0)


def take(survey, traces):
    return replace(survey, **{n: getattr(survey, n)[traces] for n in ("data", "primaries", "sources", "receivers")})


def positions(survey):
    return {"dt": survey.dt, "sources": survey.sources, "receivers": survey.receivers}


def predict(survey, **options):
    return predict_multiples(survey.data, **positions(survey) | options)


def gain(case, result):
    return snr(case.primaries, result.signal) - snr(case.primaries, case.data)


class TestFixedSpread:
    def test_iterating_improves_on_one_prediction(self, line):
        once, thrice = (srme(line.data, dt=line.dt, dx=line.dx, iterations=n) for n in (1, None))
        assert gain(line, thrice) > max(gain(line, once) + 1, 12)
        assert thrice.signal.dtype == np.float32
        assert_allclose(thrice.signal + thrice.noise, line.data, atol=1e-6)
        assert thrice.solves

    @pytest.mark.parametrize("spreading", [False, True])
    def test_over_flat_layers_even_the_end_shots_predict_what_an_endless_spread_does(self, spreading):
        earth, x = layered_gather(reach=80, dx=20, samples=220), np.arange(40)
        root = np.sqrt(0.004 * np.arange(220).clip(1)) if spreading else 1
        P = opsep.operators.LayeredConvolution(root * earth.data, dt=0.004, dx=20, origin=80, taper=12)
        cube = 80 + x - x[:, None]
        expected = (P @ (root * earth.data) / root)[cube]
        M = predict_multiples(earth.data[cube], dt=0.004, dx=20, prediction=Prediction(spreading=spreading))
        assert snr(expected[20], M[20]) > 25
        assert snr(expected[0], M[0]) > 15

    @pytest.mark.parametrize("subtract", ["pattern", "separate", opsep.adaptive_subtract])
    def test_any_subtraction_serves(self, line, subtract):
        assert gain(line, srme(line.data, dt=line.dt, dx=line.dx, iterations=2, subtract=subtract)) > 6

    def test_the_unit_does_not_matter_and_the_input_is_not_changed(self, line):
        def run(unit):
            data = line.data[:24, :24] * np.float32(unit)
            data.flags.writeable = False
            return srme(data, dt=line.dt, dx=line.dx, iterations=2).signal / unit

        assert snr(run(1e-12), run(1e12)) > 45

    def test_dead_shots_and_receivers_are_rebuilt_for_the_sum_and_stay_dead(self, line):
        live = np.ones((48, 48, 1), np.float32)
        live[[10, 30]] = live[:, 21] = 0
        case = replace(line, data=line.data * live, primaries=line.primaries * live)
        result = srme(case.data, dt=line.dt, dx=line.dx, iterations=2)
        assert gain(case, result) > 9
        assert not (result.signal * (1 - live)).any()


class TestStreamer:
    @pytest.mark.parametrize("step", [1, 2], ids=["every shot", "every other shot"])
    def test_an_end_on_line_with_a_gap(self, line, step):
        shot, receiver = np.indices((48, 48))
        kept = (shot - receiver >= 4) & (shot - receiver <= 30) & (shot % step == 0) & (shot != 20)
        case = replace(line, data=line.data[kept], primaries=line.primaries[kept])
        result = srme(case.data, dt=line.dt, sources=line.dx * shot[kept], receivers=line.dx * receiver[kept])
        assert gain(case, result) > 9

    def test_the_finite_difference_line_cut_to_end_on_with_a_100_m_gap(self, test_data):
        stored = np.load(test_data / "marine_line.npz")
        shot, receiver = np.indices((96, 96))
        kept = (shot - receiver >= 5) & (shot - receiver <= 52) & (shot < 56)
        data, primaries = stored["data"][kept], stored["primaries"][kept]
        result = srme(data, dt=0.004, sources=20 * shot[kept], receivers=20 * receiver[kept], iterations=2)
        assert snr(primaries, result.signal) > snr(primaries, data) + 12

    def test_order_azimuth_and_rounded_map_coordinates_make_no_difference(self, streamer, rng):
        order, turn = rng.permutation(len(streamer.data)), np.array([[-0.6, 0.8], [-0.8, -0.6]])
        shuffled = take(streamer, order)
        moved = {n: np.round(getattr(shuffled, n) @ turn + [5e5, 7e6], 1) for n in ("sources", "receivers")}
        assert snr(predict(streamer)[order], predict(shuffled, **moved)) > 40

    def test_gathers_may_keep_their_axes(self, streamer):
        cube = streamer.data.reshape(32, 24, -1)
        x = {"sources": streamer.sources[::24, :1], "receivers": streamer.receivers[:, 0].reshape(32, 24)}
        assert_allclose(predict_multiples(cube, dt=streamer.dt, **x), predict(streamer).reshape(cube.shape))

    @pytest.mark.parametrize("layered", [False, True])
    @pytest.mark.parametrize("first", [8, 9], ids=["on stations", "between stations"])
    def test_over_flat_layers_a_streamer_predicts_what_a_full_spread_does(self, first, layered):
        earth = layered_gather(reach=100, dx=10, samples=300)
        full = opsep.operators.LayeredConvolution(earth.data, dt=0.004, dx=10, origin=100, taper=12) @ earth.data
        channels, x = 100 + np.arange(first, 100, 2), 60.0 * np.arange(4)[:, None]
        data = np.tile(earth.data[channels], (4, 1, 1))
        settings = Prediction(layered=layered, aperture=700, spreading=False)
        M = predict_multiples(data, dt=0.004, sources=x, receivers=x + earth.offsets[channels], prediction=settings)
        assert M.dtype == np.float64
        assert snr(full[channels[:30]], M[1, :30]) > 20

    def test_a_delay_is_allowed_for(self, streamer):
        late = predict(replace(streamer, data=streamer.data[:, 30:]), t0=30 * streamer.dt)
        early = predict(replace(streamer, data=np.pad(streamer.data, ((0, 0), (5, 0)))), t0=-5 * streamer.dt)
        assert snr(predict(streamer)[:, 30:], late) > 60
        assert snr(predict(streamer), early[:, 5:]) > 60

    def test_the_mute_keeps_the_direct_wave_out_of_the_prediction(self, streamer):
        offsets = np.linalg.norm(streamer.receivers - streamer.sources, axis=1, keepdims=True)
        phase = np.square(np.pi * 14 * (streamer.dt * np.arange(200) - offsets / 1500))
        raw = replace(streamer, data=streamer.data + 1e3 / offsets * (1 - 2 * phase) * np.exp(-phase))
        assert snr(predict(streamer), predict(raw, prediction=Prediction(find_direct_wave=False))) < 0
        assert snr(predict(streamer), predict(raw, prediction=Prediction(mute=0.08))) > 30

    def test_a_long_line_is_done_in_pieces_whose_memory_does_not_grow(self):
        def run(shots):
            survey = cable_survey(lines=1, shots=shots, channels=12, samples=150, dip=0)
            tracemalloc.start()
            multiples = predict(survey)
            peak = tracemalloc.get_traced_memory()[1] - multiples.nbytes
            tracemalloc.stop()
            return survey, multiples, peak

        run(8)  # compiles
        *_, short = run(192)
        survey, multiples, long = run(448)
        assert long < 1.2 * short
        across_a_join = abs(survey.sources[:, 0] - 25 * 256) < 100
        alone = predict(survey, only=across_a_join)
        assert snr(multiples[across_a_join], alone[across_a_join]) > 40
        assert not alone[~across_a_join].any()


class TestThreeD:
    def test_gauss_cauchy_beats_gauss_gauss_and_2d(self):
        survey = cable_survey(shots=32, channels=20, centre_only=True)
        centre = (survey.sources[:, 1] == 0) & (survey.receivers[:, 1] == 0)
        line = take(survey, centre)
        flat = snr(line.primaries, srme(line.data, iterations=1, subtract="adaptive", **positions(line)).signal)
        results = [
            srme(
                survey.data,
                only=centre,
                subtract="adaptive",
                prediction=Prediction(crossline=name),
                **positions(survey),
            )
            for name in ("gauss", "cauchy")
        ]
        gauss, cauchy = (snr(line.primaries, result.signal[centre]) for result in results)
        assert cauchy > max(flat + 6, gauss + 2)
        assert not results[1].noise[~centre].any()

    def test_a_second_iteration_helps_on_every_cable_of_a_line(self):
        survey = cable_survey(lines=5, shots=12, channels=14, samples=220, dip=4)
        middle = survey.sources[:, 1] == 0
        once, twice = (
            srme(survey.data, only=middle, iterations=n, subtract="adaptive", **positions(survey)).signal
            for n in (1, 2)
        )
        assert snr(survey.primaries[middle], twice[middle]) > snr(survey.primaries[middle], once[middle])
        for y in (-200, -100, 0, 100, 200):
            cable = middle & (survey.receivers[:, 1] == y)
            assert snr(survey.primaries[cable], twice[cable]) > snr(survey.primaries[cable], survey.data[cable]) + 6

    def test_a_lone_sail_line_is_processed_as_towed(self):
        survey = cable_survey(lines=3, shots=8, channels=12, samples=170, dip=2)
        survey = take(survey, survey.sources[:, 1] == 0)
        assert gain(survey, srme(survey.data, **positions(survey))) > 5

    def test_a_towed_survey_does_better_than_its_cable_alone(self):
        survey = towed_survey(shots=28, channels=16, samples=200)
        line, shot, cable, _ = np.indices((3, 28, 6, 16)).reshape(4, -1)
        own = (line == 1) & (cable == 3) & (shot % 2 == 0)
        wanted = own & (abs(shot - 19) < 4)
        whole = srme(survey.data, only=wanted, **positions(survey))
        alone = srme(survey.data[own], only=wanted[own], **positions(take(survey, own)))
        scores = [snr(survey.primaries[wanted], s) for s in (whole.signal[wanted], alone.signal[wanted[own]])]
        assert scores[0] > scores[1] and not whole.noise[~wanted].any()

    def test_a_second_iteration_gives_a_towed_surveys_higher_orders_their_strength(self):
        survey = towed_survey(cables=2, shots=24, channels=12, samples=330)
        line, shot, cable, _ = np.indices((3, 24, 2, 12)).reshape(4, -1)
        wanted = (line == 1) & (cable == 0) & (abs(shot - 16) < 2)
        multiples, design = (survey.data - survey.primaries)[wanted], opsep.MatchDesign((31,))

        def score(iterations):
            M = predict(survey, only=wanted, iterations=iterations)[wanted]
            return snr(multiples, opsep.methods.estimate_matching_filters(multiples, M, design)(M))

        assert score(2) > score(1) + 1

    def test_shots_that_share_their_receivers_traces_predict_what_each_does_alone(self):
        survey = towed_survey(shots=24, channels=12, samples=180)
        line, shot, cable, _ = np.indices((3, 24, 6, 12)).reshape(4, -1)
        run, one = (line == 1) & (cable == 4) & (shot >= 12), shot == 22
        assert snr(predict(survey, only=run & one)[run & one], predict(survey, only=run)[run & one]) > 15

    def test_receivers_ahead_of_the_source_are_predicted_as_those_behind_it_are(self):
        survey = towed_survey(cables=2, shots=12, channels=10, samples=150)
        wanted = np.indices((3, 12, 20))[0].ravel() == 1
        turned = replace(survey, sources=survey.sources * [-1, 1], receivers=survey.receivers * [-1, 1])
        assert snr(predict(survey, only=wanted), predict(turned, only=wanted)) > 20

    def test_a_towed_survey_is_summed_plainly_unless_that_takes_too_many_lines(self, monkeypatch):
        survey = towed_survey(shots=40, channels=20)
        line, shot, cable, _ = np.indices((3, 40, 6, 20)).reshape(4, -1)
        wanted = (line == 1) & (cable == 4) & (shot % 2 == 0) & (abs(shot - 26) < 4)

        def signal(**settings):
            return srme(survey.data, only=wanted, prediction=Prediction(**settings), **positions(survey)).signal[wanted]

        plain, sparse = signal(), signal(crossline="cauchy")
        before, by_sparse, by_plain = (snr(survey.primaries[wanted], s) for s in (survey.data[wanted], sparse, plain))
        assert by_plain > by_sparse + 1 > before + 6
        monkeypatch.setattr("opsep.methods.surface.towed._MOST", 5)
        np.testing.assert_array_equal(signal(), sparse)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, InputError, "either dx"),
        ({"dx": 25, "sources": 0, "receivers": 0}, InputError, "either dx"),
        ({"dx": 25}, GeometryError, "not a fixed spread"),
        ({"sources": np.zeros(7), "receivers": 0}, InputError, "one for each trace"),
        ({"sources": np.nan, "receivers": 0}, GeometryError, "NaN"),
        ({"dx": 25, "iterations": 0}, InputError, "iterations"),
        ({"dx": 25, "subtract": "l2"}, InputError, "'pattern'"),
        ({"dx": 25, "t0": 1000}, InputError, "in seconds"),
    ],
)
def test_bad_arguments_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        srme(np.ones((5, 8, 50)), dt=0.004, **options)


def test_silence_comes_back_silent():
    assert not srme(np.zeros((8, 8, 50)), dt=0.004, dx=25).signal.any()
