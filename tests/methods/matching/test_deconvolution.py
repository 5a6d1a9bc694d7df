import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from opsep import predictive_deconvolution
from opsep.errors import InputError, OpsepWarning
from opsep.synthetics import land_shot, snr
from opsep.synthetics._arrivals import record

DT = 0.004
FLOOR = 0.3 + 0.02 * np.sin(np.arange(32) / 12)


def section(floor):
    """Primaries, and with them the water layer's multiples and peg-legs, for these times of the sea floor."""
    r, ones = 0.45, np.ones_like(floor)
    primaries = [(floor, r * ones), (floor + 0.37, 0.12 * ones), (floor + 0.83, -0.1 * ones)]
    multiples = [(k * floor, -((-r) ** k) * ones) for k in range(2, 10)]
    multiples += [(t + k * floor, (k + 1) * (-r) ** k * a) for t, a in primaries[1:] for k in range(1, 8)]
    return (record(events, len(floor), 600, 0.004, 30) for events in (primaries, primaries + multiples))


def test_the_gap_follows_a_sloping_sea_floor_and_leaves_no_steps():
    primaries, data = section(0.2 + 0.04 * np.sin(np.arange(160) / 40))
    result = predictive_deconvolution(data, dt=0.004)
    assert snr(primaries, result.signal) > snr(primaries, data) + 8
    jumps = np.square(np.diff(result.noise, axis=0)).sum(axis=1)
    assert jumps[7::8].mean() < 1.3 * jumps.mean()


def stack(seed, floor=0.4, bounce=0.0, samples=600):
    """A gained section of many beds under a sea floor that reflects `bounce`, with a wavelet that has side lobes."""
    rng, f, x = np.random.default_rng(seed), np.fft.rfftfreq(2048, DT), np.linspace(0, 1, 16)[:, None]
    beds = zip(np.r_[4, rng.laplace(size=80)], np.r_[floor, rng.uniform(floor, samples * DT, 80)], strict=True)
    spectra = sum(a * np.exp(-2j * np.pi * f * t * (1 + 0.01 * np.sin(4 * x + 3 * t))) for a, t in beds)
    spectra *= np.interp(f, (10, 15, 40, 50), (0, 1, 1, 0)) / (1 + bounce * np.exp(-2j * np.pi * f * floor))
    data = np.fft.irfft(spectra)[:, :samples]
    return data + 0.02 * data.std() * rng.standard_normal(data.shape)


def with_bubble(data):
    return lfilter([1], np.r_[1, np.zeros(22), 0.6], data)


@pytest.mark.parametrize(
    "make",
    [
        *(lambda seed=seed: stack(seed, 0.15 + 0.1 * seed) for seed in range(6)),
        lambda: with_bubble(stack(6)),
        lambda: np.tile(stack(7)[0], (40, 1)),  # copies of a trace are no further evidence
        lambda: np.random.default_rng(0).standard_normal((16, 500)),
        lambda: land_shot().data,
        lambda: stack(8, 1.5, 0.5)[:, :400],
    ],
)
def test_neither_side_lobes_nor_a_bubble_nor_chance_are_taken_for_the_period(make):
    with pytest.warns(OpsepWarning, match="no period.*sea_floor.*gap"):
        result = predictive_deconvolution(make(), dt=DT)
    assert not result.noise.any() and result.verdict == "warning" and "period (s)" not in result.found


@pytest.mark.parametrize("floor", [0.2, 0.5])
def test_the_water_layer_is_found_under_a_stronger_bubble(floor):
    data = with_bubble(stack(1, floor, bounce=0.4))
    result = predictive_deconvolution(data, dt=DT)
    assert result.found["period (s)"] == pytest.approx(floor, abs=0.01)
    assert np.square(result.noise[:, : round(1.5 * floor / DT)]).sum() < 1e-3 * np.square(result.noise).sum()


def test_a_loud_direct_wave_is_not_the_sea_floor_and_predicts_nothing():
    primaries, data = section(FLOOR)
    direct = record([(np.full(32, 0.04), np.full(32, 0.5))], 32, 600, DT, 30)
    result = predictive_deconvolution(data + direct, dt=DT)
    assert snr(primaries, result.signal - direct) > snr(primaries, data) + 8


def test_the_sea_floor_is_followed_over_a_step_and_across_dead_traces():
    primaries, data = section(np.r_[FLOOR, FLOOR + 0.1])
    data[10:13] = primaries[10:13] = 0
    assert snr(primaries, predictive_deconvolution(data, dt=DT).signal) > snr(primaries, data) + 5


@pytest.mark.parametrize("first", [50, -50])
def test_the_sea_floors_time_counts_from_the_shot(first):
    _, data = section(FLOOR)
    moved = data[:, first:] if first > 0 else np.pad(data, ((0, 0), (-first, 0)))
    whole, late = predictive_deconvolution(data, dt=DT), predictive_deconvolution(moved, dt=DT, t0=first * DT)
    assert late.found["period (s)"] == pytest.approx(whole.found["period (s)"], abs=DT)
    assert snr(whole.noise[:, -500:], late.noise[:, -500:]) > 20


@pytest.mark.parametrize("floor", [FLOOR, np.full(32, 0.3)])
def test_a_given_sea_floor_serves_where_the_record_starts_below_it(floor):
    primaries, data = (a[:, 110:] for a in section(floor))
    result = predictive_deconvolution(data, dt=DT, t0=0.44, sea_floor=floor if np.ptp(floor) else 0.3)
    assert result.found["sea floor (s)"] == pytest.approx(np.median(floor))
    assert snr(primaries[:, 90:], result.signal[:, 90:]) > snr(primaries[:, 90:], data[:, 90:]) + 3


def test_a_given_sea_floor_without_a_trough_is_used_with_a_warning():
    with pytest.warns(OpsepWarning, match="used all the same"):
        result = predictive_deconvolution(stack(0), dt=DT, sea_floor=0.4)
    assert result.noise.any() and result.found["period (s)"] == pytest.approx(0.4) and result.verdict == "warning"


@pytest.mark.parametrize("lags", [{}, {"gap": 0.25, "length": 0.4}])
def test_what_lies_after_the_design_window_does_not_shape_the_filters(lags):
    _, data = section(FLOOR)
    other = data + 0.3 * np.roll(data, 150, axis=1) * (np.arange(600) > 500)
    one, two = (predictive_deconvolution(d, dt=DT, window=(0.4, 1.4), **lags) for d in (data, other))
    assert snr(one.noise[:, :500], two.noise[:, :500]) > 30 and one.noise[:, 400:].any()
    assert one.found["end of the design window (s)"] == pytest.approx(1.4)


@pytest.mark.parametrize("times", [{}, {"sea_floor": FLOOR, "window": (0.4, 2.0)}, {"gap": 0.25, "length": 0.2}])
@settings(max_examples=4, deadline=None)
@given(power=st.floats(-7, 2))
def test_the_result_is_the_same_when_all_times_are_multiplied(times, power):
    data, times = list(section(FLOOR))[1][:, 25:], times | {"dt": DT, "t0": 0.1}
    scaled = {name: np.multiply(value, 10**power) for name, value in times.items()}
    expected = predictive_deconvolution(data, **times).noise
    assert expected.any()
    assert_allclose(predictive_deconvolution(data, **scaled).noise, expected, atol=1e-5 * abs(data).max())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sea_floor": 300}, "in seconds"),
        ({"sea_floor": 0}, "in seconds"),
        ({"sea_floor": np.nan}, "finite"),
        ({"sea_floor": "deep"}, "numbers"),
        ({"sea_floor": [0.3, 0.3]}, "one for each trace"),
        ({"sea_floor": 0.3, "gap": 0.2}, "only one"),
        ({"window": (1.0, 0.5)}, "later end"),
        ({"window": (400, 2000)}, "within the record"),
        ({"window": 1.0}, "later end"),
        ({"window": (0.0, 0.4), "sea_floor": FLOOR}, "too few"),
        ({"window": (1.0, 1.02), "gap": 0.25}, "too few"),
        ({"t0": np.inf}, "t0"),
    ],
)
@pytest.mark.filterwarnings("ignore:the autocorrelation")
def test_bad_times_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        predictive_deconvolution(list(section(FLOOR))[1], dt=DT, **options)
