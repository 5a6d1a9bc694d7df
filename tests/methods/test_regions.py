"""Holes and lost events are found where they are, at any scale, and quiet that is in order is not."""

import pickle
import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import signal as filters

import opsep
from opsep.errors import InputError, OpsepWarning
from opsep.methods import Check, Region, check_regions
from opsep.methods.recorder import Recorder

DT = 0.004
X, T = np.ogrid[:96, :600]
BOX = (X >= 30) & (X < 62) & (T >= 300) & (T < 460)


def events(starts, curvature=0.004, seed=0):
    """Ricker wavelets of ten samples' period, on parabolas."""
    sizes = np.random.default_rng(seed).choice([-1, -0.7, 0.7, 1], len(starts))
    f = np.fft.rfftfreq(1024)
    spikes = (sizes * np.exp(-2j * np.pi * f[:, None] * starts)).sum(axis=1) * f**2 * np.exp(-100 * f**2)
    return np.fft.irfft(spikes * np.exp(-2j * np.pi * f * curvature * X**2))[:, :600]


DENSE = events(np.random.default_rng(1).uniform(40, 600, 200))
SPARSE = events(np.array([100, 220, 380, 540]))
AMBIENT = filters.lfilter(*filters.butter(2, (0.1, 0.35), "band"), np.random.default_rng(2).normal(size=(96, 600)))


def regions(data, signal, **given):
    return [check.region for check in check_regions(data, signal, **given)]


@pytest.mark.parametrize("data", [DENSE, AMBIENT], ids=["reflections", "ambient noise"])
@pytest.mark.parametrize(
    "erased",
    [BOX, (T >= 300) & (T < 460) & (X >= 0), abs(X - 48) < T / 25, X < T / 12],
    ids=["box", "time window", "cone", "end-on cone"],
)
def test_a_hole_is_found_where_it_is(data, erased):
    hole = regions(data, data * np.where(erased, 0.05, 1))[0]
    assert (
        erased[hole.traces[0] : hole.traces[1] + 1, hole.samples[0] : hole.samples[1] + 1].mean() > 0.4
    )  # a cone fills half of its box


@pytest.mark.parametrize("side", ["low", "high"])
def test_a_hole_in_half_of_the_band_is_found(side):
    band = filters.sosfiltfilt(filters.butter(8, {"low": 0.26, "high": 0.17}[side], side, output="sos"), AMBIENT)
    hole = regions(AMBIENT, AMBIENT - BOX * band)[0]
    np.testing.assert_allclose(hole.traces, (30, 61), atol=6)
    np.testing.assert_allclose(hole.samples, (300, 459), atol=30)


@pytest.mark.parametrize("flip", [1, -1])
def test_a_lone_reflector_that_stops_is_found(flip):
    signal = SPARSE * ~((X < 30) & (T >= 300) & (T < 460))
    hole, lost = regions(SPARSE[::flip], signal[::flip])
    assert hole is None and lost.samples[0] < 380 < lost.samples[1]
    np.testing.assert_allclose(lost.traces, (0, 29) if flip == 1 else (66, 95), atol=8)


@pytest.mark.parametrize("signal", [DENSE, SPARSE, DENSE * (T < 250)], ids=["dense", "sparse", "no deep primaries"])
@pytest.mark.parametrize("live", [X >= 0, T > 4 * X, ~BOX, abs(X - 40) > 10], ids=["all", "mute", "gap", "dead traces"])
def test_noise_that_is_rightly_removed_leaves_no_region(signal, live):
    multiples = 3 * events(np.arange(260, 600, 23), curvature=0.012)
    assert regions(live * (signal + multiples), live * signal) == [None, None]


def test_events_are_not_followed_from_one_cable_to_the_next():
    one, other = events(np.array([100, 300]), 0), events(np.array([180, 450]), 0)
    cable = events(np.array([300, 520]), 0, seed=3)
    assert regions(np.r_[one, other + cable], np.r_[one, other]) == [None, None]


def test_the_figures_do_not_depend_on_the_unit_or_the_sampling():
    def figures(change):
        return [check.figure for check in check_regions(change(DENSE), change(DENSE * np.where(BOX, 0.1, 1)))]

    for unit in (1e-30, -1e30):
        assert figures(lambda a, unit=unit: (unit * a).astype(np.float32)) == pytest.approx(figures(np.copy), abs=0.01)
    assert figures(lambda a: filters.resample_poly(a, 3, 1, axis=1)) == pytest.approx(figures(np.copy), abs=2)


def test_a_method_warns_with_the_shot_the_traces_and_the_times():
    data = np.stack([AMBIENT] * 3)
    noise = data * np.where(BOX & (np.arange(3) == 2)[:, None, None], 1, 0.2)
    with pytest.warns(
        OpsepWarning, match=r"^shot 2, traces \d+ to \d+, 2\.1\d* to 2\.[89]\d* s: the output is far quieter"
    ):
        result = Recorder().separation(data, noise, dt=DT, t0=1.0)
    assert result.verdict == "warning"
    for shot, boxes in ((2, 1), (-1, 1), (None, 0)):
        figure = opsep.plot.separation(result, dt=DT, t0=1.0, offsets=-10 * X[:, 0], shot=shot)
        assert [len(ax.patches) for ax in figure.axes] == [boxes] * 3
        assert all(
            box.get_bbox().contains(-450, 2.5) and not box.get_bbox().contains(-100, 2.5)
            for box in figure.axes[0].patches
        )
        plt.close(figure)


def test_a_model_that_holds_the_signal_in_one_region_draws_the_warning():
    with pytest.warns(OpsepWarning, match=r"^traces \d+ to \d+, samples \d+ to \d+: "):
        assert opsep.adaptive_subtract(DENSE, DENSE * BOX).verdict == "warning"


def test_traces_that_were_not_processed_are_left_out():
    signal, among = DENSE * (T < 250) + DENSE * (T >= 250) * (X < 48), X[:, 0] >= 48
    assert regions(DENSE, signal)[1] and regions(DENSE, signal, among=among) == [None, None]


def test_a_check_keeps_its_region_and_its_four_fields():
    check = pickle.loads(pickle.dumps(Check("a", 1.0, "warning", "b").at(Region((1, 2), (3, 4)))))
    assert tuple(check) == ("a", 1.0, "warning", "b") and str(check.region) == "traces 1 to 2, samples 3 to 4"


def test_any_arrays_of_one_shape_are_taken():
    for data in (np.ones(9), np.ones((0, 5)), np.ones((20, 0)), DENSE[:15], DENSE[:, 300:400], 0 * DENSE):
        assert check_regions(data, data / 2) == []
    for data in (np.ones((16, 3000), int), np.where(BOX, np.nan, DENSE), np.where(BOX, np.inf, DENSE), BOX):
        assert not any(regions(data, data))
    with pytest.raises(InputError, match="shape"):
        check_regions(DENSE, DENSE[1:])
    with pytest.raises(InputError, match="dt"):
        check_regions(DENSE, DENSE, dt=0)


def test_a_large_cube_is_sampled():
    data, signal = (np.broadcast_to(a, (10_000, *a.shape)) for a in (DENSE, DENSE * ~BOX))
    tracemalloc.start()
    found = regions(data, signal)
    used = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found[0].shot == 0 and used < 1e7
