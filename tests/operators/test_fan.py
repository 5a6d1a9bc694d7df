"""The fan filter, against plane waves and a fan on the whole gather's f-k spectrum."""

import numpy as np
import pytest

from opsep.errors import InputError
from opsep.operators import FanFilter
from opsep.synthetics import snr

X, T = np.ogrid[:128, :400]
INSIDE = np.s_[32:-32, 64:-64]


def wave(dip, radians=0.6):
    return np.sin(radians * (T - dip * X))


@pytest.mark.parametrize(("dip", "gain"), [(0, 0), (0.4, 0), (2.5, 1), (-2.5, 1), (4.9, 0)])
def test_a_plane_wave_passes_only_between_the_dips(dip, gain):
    passed = FanFilter(wave(0).shape, 1.5, 3.5) @ wave(dip)
    np.testing.assert_allclose(passed[INSIDE], gain * wave(dip)[INSIDE], atol=0.05)


def test_it_is_the_fan_of_a_two_dimensional_fft(rng):
    data = rng.standard_normal((128, 400))
    k, f = abs(np.fft.fftfreq(128))[:, None], np.fft.rfftfreq(400)
    expected = np.fft.irfft2(np.fft.rfft2(data) * ((k >= 0.5 * f) & (k <= 4 * f)))
    assert snr(expected[INSIDE], (FanFilter(data.shape, 0.5, 4) @ data)[INSIDE]) > 13


def test_a_margin_passes_the_waves_on_the_bounds_whole_and_no_flat_ones():
    F = FanFilter(wave(0).shape, 2, 3, margin=1.5)
    assert all(snr(wave(dip)[INSIDE], (F @ wave(dip))[INSIDE]) > 20 for dip in (2, 3))
    assert abs(F @ wave(0))[INSIDE].max() < 0.05


def test_the_dips_may_change_with_time():
    passed = FanFilter(wave(0).shape, np.broadcast_to(np.where(T < 200, 4, 1), wave(0).shape)) @ wave(2.5)
    assert abs(passed[32:-32, 64:150]).max() < 0.05 and snr(wave(2.5)[32:-32, 260:-64], passed[32:-32, 260:-64]) > 25


@pytest.mark.parametrize(
    ("dips", "message"), [((3, 1), "smaller one first"), ((-1, 1), "0 or more"), ((np.ones(3), 2), r"\(9, 20\)")]
)
def test_bad_dips(dips, message):
    with pytest.raises(InputError, match=message):
        FanFilter((9, 20), *dips)
