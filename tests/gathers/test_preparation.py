import numpy as np
import pytest

from opsep.errors import InputError
from opsep.errors.arguments import positive
from opsep.filters.tapers import overlapping
from opsep.gathers import WorkingForm, measure_band
from opsep.gathers.macrogathers import by_macrogather
from opsep.gathers.windows import TimeWindows
from opsep.synthetics import snr


def test_macrogathers_blend_without_seams(rng):
    data, shapes = rng.standard_normal((45, 130, 20)), []

    def double(region, block):
        np.testing.assert_array_equal(block, data[region])
        shapes.append(block.shape)
        return 2 * block

    np.testing.assert_allclose(by_macrogather(double, [data], traces=50), 2 * data)
    assert len(shapes) > 6 and max(shape[0] for shape in shapes) <= 21


@pytest.mark.parametrize("total", [1, 5, 16, 27, 100])
def test_overlapping_windows_add_up_to_one(total):
    covered = np.zeros(total)
    for window, weights in overlapping(total, 16, 5):
        assert len(weights) <= 16
        covered[window] += weights
    np.testing.assert_allclose(covered, 1)


def test_time_windows_give_the_traces_back(rng):
    traces, windows = rng.standard_normal((2, 3, 205)), TimeWindows(205, 40, 8)
    np.testing.assert_allclose(windows.traces(windows.spectra(traces)), traces, atol=1e-12)


def test_the_band_of_a_gaussian_pulse():
    """Its power spectrum is a normal curve about 30 Hz, with a deviation of 1 / (2π√2 × 0.02 s)."""
    t = 0.002 * np.arange(2000) - 2
    band = measure_band(np.exp(-0.5 * (t / 0.02) ** 2) * np.cos(2 * np.pi * 30 * t), 0.002, neglected=0.00135)
    deviation = 1 / (2 * np.pi * 2**0.5 * 0.02)
    assert band.dominant == pytest.approx(30, abs=0.3)
    assert band.highest == pytest.approx(30 + 3 * deviation, abs=0.3)
    assert band.onset == pytest.approx(2 - 3.09 * 0.02 / 2**0.5, abs=0.005)


def test_the_working_form_and_back(rng):
    t = np.arange(600) - 300.0
    data = 1e-9 * np.exp(-((t / 40) ** 2)) * np.cos(t / 4) * rng.uniform(0.9, 1.1, (9, 1))
    data[4] *= 50
    form = WorkingForm(data)
    d = form.convert(data)
    assert form.period == pytest.approx(6, abs=0.5) and form.step * d.shape[-1] == pytest.approx(600)
    assert abs(d[4]).max() < 2.5 * abs(d[3]).max()
    assert snr(data, form.restore(d)) > 60
    with pytest.raises(InputError, match="this working form takes"):
        form.restore(data)


def test_a_positive_number_may_be_alone_in_an_array():
    assert positive([0.004], "dt") == positive(np.float64(0.004), "dt") == 0.004
    for bad in ([1, 2], 0, np.nan, "fast", None):
        with pytest.raises(InputError, match="dt must be a finite number above zero"):
            positive(bad, "dt")
