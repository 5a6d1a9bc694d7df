import numpy as np
import pytest

import opsep
from opsep.synthetics import snr
from opsep.synthetics._arrivals import record

REACH = np.linspace(0.05, 1, 30)


def events(*arrivals):
    return record([(t + moveout * REACH**2, a + 0 * REACH) for t, moveout, a in arrivals], 30, 450, 0.004, 25)


METHODS = {
    "radon": lambda d, **given: opsep.radon_demultiple(d, dt=0.004, offsets=2000 * REACH, **given),
    "ava": lambda d, **given: opsep.ava_demultiple(d, dt=0.004, angles=np.degrees(np.arctan(0.7 * REACH)), **given),
}
pytestmark = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def test_deep_water_keeps_its_bubble_and_its_stretched_direct_wave(method, rng):
    kept = events((0.6, 0, 1), (0.72, 0.07, 0.3), (0.75, 0, 0.6), (0.95, 0, -0.5), (1.4, 0, 0.4))
    kept[8:20, 40:100] += rng.standard_normal((12, 60))
    result = method(kept + events((1.2, 0.15, -0.6), (1.35, 0.2, 0.3)))
    assert 1.05 < result.found["multiples start (s)"] < 1.17 and snr(kept, result.signal) > 25
    assert snr(kept, method(kept, start=0).signal) < 22


@pytest.mark.parametrize(("top", "t0"), [(0.03, 0), (0.03, 2.0), (0.4, 0)])
def test_land_and_plain_early_multiples_are_treated_from_the_top(method, top, t0):
    kept = events((top, 0, 1), (top + 0.3, 0, 0.5), (1.2, 0, 0.5))
    result = method(kept + events((top + 0.15, 0.15, 0.8)), t0=t0)
    assert result.found["multiples start (s)"] < t0 + top + 0.12 and snr(kept, result.signal) > 20


@pytest.mark.parametrize("moveout", [0.1, 0.3])
def test_the_first_strong_reflection_is_kept_however_it_curves(method, moveout):
    kept = events((0.5, moveout, 1), (0.7, 0, 0.5), (1.3, 0, 0.4))
    result = method(kept + events((1.1, 0.2, -0.5)))
    assert 0.85 < result.found["multiples start (s)"] < 1 and snr(kept, result.signal) > 22


def test_a_mute_that_is_nearly_zero_is_a_mute(method, rng):
    data = events((0.4, 0, 1), (0.9, 0, 0.5), (0.85, 0.2, -0.6)) + 0.01 * rng.standard_normal((30, 450))
    live = np.arange(450) > 260 * REACH[:, None]
    exact, nearly = method(data * live), method(np.where(live, data, 1e-7 * data))
    assert not nearly.noise[~live].any() and snr(exact.noise, nearly.noise) > 60
