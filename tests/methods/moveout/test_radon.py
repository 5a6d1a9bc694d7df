import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import resample

from opsep import radon_demultiple
from opsep.errors import GeometryError, InputError
from opsep.synthetics import snr

DT, SAMPLES = 0.004, 400
OFFSETS = np.random.default_rng(0).permutation(np.linspace(100, 1800, 32) + 15 * np.sin(np.arange(32)))
T = DT * np.arange(SAMPLES)


def events(times, strengths):
    phase = np.square(np.pi * 25 * (T - times[..., None]))
    return np.tensordot(strengths, (1 - 2 * phase) * np.exp(-phase), 1).astype(np.float32)


def parabolas(times, moveouts, strengths):
    return events(np.c_[times] + np.c_[moveouts] * np.square(OFFSETS / OFFSETS.max()), strengths)


PRIMARIES = parabolas([0.3, 0.62, 0.9, 1.3], [0, 0, 0, 0], [1, -0.6, 0.5, 0.3])
MULTIPLES = parabolas([0.58, 0.85, 1.2], [0.09, 0.16, 0.25], [-0.8, 0.7, -0.5])
DATA = PRIMARIES + MULTIPLES


def demultiple(gather, **options):
    return radon_demultiple(gather, dt=DT, offsets=OFFSETS, **options)


def test_the_sparse_model_separates_better_than_least_squares():
    sparse, l2 = (demultiple(DATA, method=method) for method in ("sparse", "l2"))
    assert snr(PRIMARIES, sparse.signal) > snr(PRIMARIES, l2.signal) + 8 > 23
    assert sparse.signal.dtype == np.float32
    assert_allclose(sparse.signal + sparse.noise, DATA, atol=1e-6)


def test_mutes_and_dead_traces_stay_zero_and_do_no_harm():
    live = OFFSETS[:, None] / 2500 < T
    live[7] = False
    result = demultiple(DATA * live)
    assert not result.signal[~live].any()
    assert snr(PRIMARIES * live, result.signal) > 25


def test_weak_late_events_are_separated_under_strong_early_ones():
    decay = np.exp(-4 * T, dtype=np.float32)
    primaries = parabolas([0.3, 1.3], [0, 0], decay[[75, 325]])
    data = primaries + parabolas([1.22], [0.2], decay[[305]])
    assert snr(primaries[:, 280:], demultiple(data).signal[:, 280:]) > 20


@pytest.mark.parametrize("skipped", [0, 50])
def test_a_raw_gather_needs_only_a_velocity_function(skipped):
    times, speeds = np.array([0.5, 0.85, 1.2]), np.array([1800, 2100, 2400])
    primaries = events(np.hypot(times[:, None], OFFSETS / speeds[:, None]), [1, 0.6, -0.5])[:, skipped:]
    multiples = events(np.hypot(np.c_[[0.8, 1.0]], OFFSETS / np.c_[[1600, 1750]]), [-0.8, 0.7])[:, skipped:]
    result = demultiple(primaries + multiples, velocity=np.c_[times, speeds], t0=skipped * DT)
    assert snr(primaries, result.signal) > snr(primaries, primaries + multiples) + 12


def test_cut_and_start_choose_what_is_removed():
    assert snr(parabolas([1.2], [0.25], [-0.5]), demultiple(DATA, cut=0.2).noise) > 20
    assert snr(parabolas([0.85, 1.2], [0.16, 0.25], [0.7, -0.5]), demultiple(DATA, start=0.72).noise) > 20


def test_the_result_does_not_depend_on_the_unit():
    noisy = DATA + 0.01 * np.random.default_rng(0).standard_normal(DATA.shape, np.float32)
    small, large = (demultiple(noisy * np.float32(unit)).signal / unit for unit in (1e-12, 1e12))
    assert snr(small, large) > 45


def test_finely_sampled_traces_are_fitted_at_their_band_and_the_panel_is_restored_to_their_times():
    fine = resample(DATA, 4 * SAMPLES, axis=1)
    result = radon_demultiple(fine, dt=DT / 4, offsets=OFFSETS, keep=True)
    panel = result.pieces.about("Radon panel")
    assert panel.value.shape[1] < SAMPLES and snr(demultiple(DATA).noise, result.noise[:, ::4]) > 25
    assert panel.restored().shape[1] == 4 * SAMPLES and panel.restored()[panel.rows[1] == 0].argmax() == 300


def test_a_raw_gather_that_needs_a_steep_gain_takes_few_steps(rng):
    noisy = (DATA + 0.1 * rng.standard_normal(DATA.shape)) * np.exp(-4 * T) * (OFFSETS[:, None] / 2500 < T)
    solves = demultiple(noisy).solves.values()
    assert all(solve.converged for solve in solves) and sum(solve.iterations for solve in solves) < 200


@pytest.mark.parametrize("damping", [0.001, 0.01, 0.3])
def test_any_reasonable_damping_removes_the_multiples(damping):
    assert snr(PRIMARIES, demultiple(DATA, damping=damping).signal) > 20


def test_an_empty_gather_comes_back_empty():
    assert not demultiple(np.zeros((32, 50))).signal.any()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"offsets": np.zeros(32)}, GeometryError, "three or more"),
        ({"offsets": OFFSETS[:5]}, InputError, "one offset for each trace"),
        ({"moveouts": (0.1, 0.5)}, InputError, "zero or less"),
        ({"moveouts": (-0.1, 0.2), "cut": 0.3}, InputError, "beyond the cut"),
        ({"velocity": [(1.0, 2000), (0.5, 1800)]}, InputError, "times that increase"),
        ({"method": "l1"}, InputError, "'sparse'"),
    ],
)
def test_bad_arguments_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        radon_demultiple(DATA, **{"dt": DT, "offsets": OFFSETS} | options)
