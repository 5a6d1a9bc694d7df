"""What every method that takes a noise model promises."""

from functools import partial

import numpy as np
import pytest

import opsep
from opsep.errors import InputError
from opsep.synthetics import marine_line, snr

METHODS = {
    "separate": opsep.separate,
    "wiener": opsep.pattern_separate,
    "subtraction": partial(opsep.pattern_separate, method="subtraction"),
    "l2": opsep.adaptive_subtract,
    "hybrid clipped": partial(opsep.adaptive_subtract, norm="hybrid", clip="auto"),
}
pytestmark = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@pytest.fixture(scope="module")
def shot():
    line = marine_line(stations=40, duration=1.2)
    for array in (line.data, line.model):
        array.flags.writeable = False  # so a method that changed its input would fail
    return line.data[20], line.model[20], line.primaries[20]


def test_parts_add_up_in_the_datas_precision(method, shot, dtype):
    data, model, primaries = shot
    result = method(data.astype(dtype), model)
    assert result.signal.dtype == result.noise.dtype == dtype
    np.testing.assert_allclose(result.signal + result.noise, data, atol=1e-6)
    assert snr(primaries, result.signal) > snr(primaries, data) + 3
    assert result.solves and "<table>" in result._repr_html_()


@pytest.mark.parametrize(("unit", "scale"), [(1e-12, -1e12), (1e12, 1e-12), (1e-30, 1e30)])
def test_units_and_the_models_sign_do_not_matter(method, shot, unit, scale):
    data, model, _ = shot
    assert snr(method(data, model).noise, method(data * unit, model * scale).noise / unit) > 40


def test_mutes_and_dead_traces_stay_zero(method, shot):
    data, model, primaries = shot
    live = np.arange(300) > 40 + 3 * np.arange(40)[:, None]
    live[[0, 17, 18]] = False
    result = method(data * live, model)
    assert not result.signal[~live].any() and not result.noise[~live].any()
    assert snr(primaries * live, result.signal) > snr(primaries * live, data * live) + 2


def test_nothing_in_gives_nothing_out(method, shot):
    data, model, _ = shot
    assert not method(0 * data, model).signal.any()
    np.testing.assert_array_equal(method(data, 0 * model).signal, data)
    assert np.isfinite(method(np.stack([data, 0 * data, data]), np.stack([model, model, 0 * model])).noise).all()


@pytest.mark.parametrize("shape", [(1,), (2,), (50,), (1, 1), (1, 40), (2, 3), (5, 1), (3, 9), (1, 1, 1), (2, 2, 20)])
def test_gathers_smaller_than_the_filters(method, rng, shape):
    data, model = rng.standard_normal((2, *shape))
    result = method(data, model)
    assert result.signal.shape == shape and np.linalg.norm(result.noise) <= 1.5 * np.linalg.norm(data)


def test_odd_but_valid_arrays(method, rng):
    spike = np.zeros((8, 100))
    spike[3, 50] = 1
    for data, model in [
        (np.ones((8, 100)), np.ones((8, 100))),
        (spike, spike),
        (spike, np.roll(spike, 40)),
        (rng.integers(-99, 99, (8, 100), np.int16), spike),
        (rng.standard_normal((100, 8)).T.astype(">f4"), rng.standard_normal((8, 100)).tolist()),
    ]:
        assert np.linalg.norm(method(data, model).noise) <= 1.5 * np.linalg.norm(data.astype(float))


def test_bad_arrays(method, shot):
    data, model, _ = shot
    holed = data.copy()
    holed[3, 7] = np.inf
    for arguments, message in [
        ((holed, model), r"data has 1 NaN or infinite samples, the first at \(3, 7\)"),
        ((data, holed * np.nan), "noise_model has 12000 NaN"),
        ((data, model.T), r"\(300, 40\) but the data have \(40, 300\)"),
        ((data[:0], model[:0]), "at least one sample"),
        ((data[None, None], model[None, None]), r"\(shot, trace, time\)"),
        ((data * 1j, model), "real numbers"),
        ((data, None), "noise_model must hold real numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            method(*arguments)
