from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from opsep import Prediction, srme
from opsep.errors import OpsepWarning
from opsep.gathers import measure_band
from opsep.methods import measure_shots
from opsep.synthetics import marine_line, marine_shot, raw_line, snr, towed_survey

line = cache(lambda: raw_line(shots=10, channels=28))
fixed = cache(lambda: marine_line(stations=32, duration=1.2))


def positions(survey):
    return {"dt": survey.dt, "sources": survey.sources, "receivers": survey.receivers}


def signs(shape, shots=(), channels=()):
    sign = np.ones((*shape, 1), np.float32)
    sign[list(shots)] *= -1
    sign[:, list(channels)] *= -1
    return sign


@pytest.mark.parametrize(
    ("shots", "channels"),
    [((), [0]), ((), [27]), ((), [1, 4, 5, 11, 20]), ((), range(8, 20)), ([0], ()), ([4, 5], [3])],
)
def test_reversed_shots_and_channels_are_found_wherever_they_are(shots, channels):
    sign = signs((10, 28), shots, channels)
    with pytest.warns(OpsepWarning, match="polarity is reversed"):
        measured = measure_shots(sign * line().data, **positions(line()))
    assert_array_equal(np.sign(measured.gain), sign.ravel())
    assert (measured.found["reversed shots"], measured.found["reversed channels"]) == (len(shots), len(channels))


def test_they_cost_nothing_keep_their_polarity_and_are_named():
    sign, plain = signs((10, 28), [3], [1, 11]), srme(line().data, **positions(line()))
    with pytest.warns(OpsepWarning) as caught:
        result = srme(sign * line().data, **positions(line()))
    assert snr(sign * plain.noise, result.noise) > 40
    assert (plain.verdict, result.verdict) == ("ok", "warning")
    shot = f"x = {line().sources[3, 0, 0]:.0f} m"
    named = {name for name, value in result.found.items() if value == -1}
    assert named == {
        f"polarity of the shot at {shot}",
        *(f"polarity of the channel at {x} m offset" for x in (125, 333)),
    }
    said = " ".join(str(warning.message) for warning in caught)
    assert shot in said and "125 m offset" in said and "333 m offset" in said


def test_on_a_fixed_spread_a_channel_is_a_receiver():
    sign = signs((32, 32), [20], [7])
    with pytest.warns(OpsepWarning, match="polarity is reversed"):
        measured = measure_shots(sign * fixed().data, dt=fixed().dt, dx=fixed().dx)
    assert_array_equal(np.sign(measured.gain), sign.ravel())
    assert f"polarity of the channel at x = {7 * fixed().dx:.0f} m" in measured.found


def test_in_a_towed_survey_a_channel_is_on_one_cable():
    survey = towed_survey(cables=2, shots=8, channels=12, samples=170)
    sign = np.where(np.arange(len(survey.data)) % 24 == 17, -1, 1)
    with pytest.warns(OpsepWarning, match="on the cable"):
        assert_array_equal(np.sign(measure_shots(sign[:, None] * survey.data, **positions(survey)).gain), sign)


@pytest.mark.filterwarnings("error::opsep.errors.OpsepWarning")
@pytest.mark.parametrize("seed", range(3))
def test_aliased_channels_and_shots_half_a_period_late_are_not_reversed(seed):
    shot = marine_shot(seed, traces=120, duration=2.0, direct=True)
    late = round(0.5 / (shot.dt * measure_band(shot.data, shot.dt).dominant))
    data, x = (
        np.stack([np.roll(shot.data[::3], late * (i % 2), axis=1) for i in range(8)]),
        100.0 * np.arange(8)[:, None],
    )
    assert (measure_shots(data, dt=shot.dt, sources=x, receivers=x - shot.positions[::3]).gain > 0).all()


def test_the_factors_are_the_strengths_that_change_abruptly():
    shot, x = marine_shot(1, traces=60, duration=1.6), 25.0 * np.arange(24)[:, None]
    geometry = {"dt": shot.dt, "sources": x, "receivers": x - shot.positions}
    geology, gain = np.exp(np.linspace(0, 0.5, 24))[:, None], np.ones((24, 60))
    gain[7] *= 0.5
    gain[:, 30] *= 2
    data = ((geology * gain)[..., None] * shot.data).astype(np.float32)
    assert_allclose(measure_shots(data, **geometry).gain, gain.ravel(), rtol=0.1)
    assert (measure_shots(data, prediction=Prediction(balance=False), **geometry).gain == 1).all()
