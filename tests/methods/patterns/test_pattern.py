from dataclasses import replace

import numpy as np
import pylops
import pytest
import scipy.sparse as sp
from scipy import signal
from scipy.sparse.linalg import spsolve

import opsep
from opsep import PatternDesign, PEFDesign, estimate_pef, pattern_separate
from opsep.errors import InputError
from opsep.filters import FilterBank
from opsep.methods import local_similarity
from opsep.synthetics import distort, land_shot, marine_line, snr


@pytest.fixture(scope="module")
def line():
    return marine_line()


def whitening(bank):
    """N/σ as a sparse matrix."""
    dims = bank.patches.dims
    index, a, (x, t) = np.arange(np.prod(dims)).reshape(dims), bank.patches.expand(bank.coefficients), np.indices(dims)
    A = sp.eye_array(index.size)
    for k, (across, along) in enumerate(bank.lags):
        ok = (x >= across) & (t >= along) & (t - along < dims[1])
        A = A + sp.coo_array((a[..., k][ok], (index[ok], index[x[ok] - across, t[ok] - along])), A.shape)
    return (sp.diags_array(1 / bank.sigma.ravel().astype(float)) @ A).tocsc()


def exact_signal(data, noise_bank, signal_bank, epsilon=1):
    """Equation 20 of Guitton (2005)."""
    N, S = whitening(noise_bank), whitening(signal_bank)
    return spsolve(N.T @ N + epsilon**2 * S.T @ S, N.T @ (N @ data.ravel())).reshape(data.shape)


@pytest.mark.parametrize("problem", ["marine", "ground roll"])
def test_fifty_iterations_come_within_a_decibel_of_the_exact_solve(line, problem):
    if problem == "marine":
        data, primaries, design = line.data[30, 16:48], line.primaries[30, 16:48], PEFDesign()
    else:
        shot = land_shot(traces=32, duration=1.0)
        data, primaries, design = shot.data, shot.primaries, PEFDesign((3, 15), prewhitening=1e-3)
    N, S = estimate_pef(data - primaries, design), estimate_pef(primaries, design)
    exact, result = snr(primaries, exact_signal(data, N, S)), pattern_separate(data, N, S)
    assert result.solves["separation"].iterations <= 50
    assert exact > 24 and snr(primaries, result.signal) > exact - 1


@pytest.fixture(scope="module")
def small():
    """Two dips in white noise, with their filters."""
    rng, (x, t) = np.random.default_rng(0), np.indices((6, 40))
    parts = [np.sin(w * (t - dip * x)) + 0.2 * rng.standard_normal(x.shape) for w, dip in ((0.9, 1), (0.7, -1))]
    return sum(parts), *(estimate_pef(part, PEFDesign((2, 5), (3, 20))) for part in parts)


TIGHT = PatternDesign(tolerance=1e-10, max_iterations=2000)


@pytest.mark.parametrize("method", ["wiener", "subtraction"])
@pytest.mark.parametrize("weighted", [True, False])
def test_both_methods_solve_equation_20(small, method, weighted):
    data, N, S = small
    result = pattern_separate(data, N, S, method=method, design=replace(TIGHT, epsilon=2, weighted=weighted))
    banks = (N, S) if weighted else (replace(bank, sigma=np.ones(data.shape)) for bank in (N, S))
    np.testing.assert_allclose(result.signal, exact_signal(data, *banks, epsilon=2), atol=1e-6)


@pytest.mark.parametrize("roughen", [False, True])
def test_regularised_subtraction_solves_the_block_row(small, roughen):
    data, N, S = small
    Cn = pylops.Identity(data.size) + roughen * pylops.FirstDerivative(data.shape)
    Cs = pylops.Diagonal(np.linspace(1, 1 + roughen, data.size))
    Ln, Ls = (np.linalg.inv(whitening(bank).toarray()) for bank in (N, S))
    epsilon, zero = 0.3 * np.sqrt(np.mean(data**2)), np.zeros_like(Ln)
    stack = np.block([[Ln, Ls], [epsilon * Cn.todense(), zero], [zero, epsilon * Cs.todense()]])
    mn = np.linalg.lstsq(stack, np.r_[data.ravel(), np.zeros(2 * data.size)])[0][: data.size]
    design = replace(TIGHT, damping=0.3, regularisers=(Cn, Cs) if roughen else None)
    result = pattern_separate(data, N, S, method="subtraction", design=design)
    np.testing.assert_allclose(result.noise.ravel(), Ln @ mn, atol=1e-6)


def test_saved_filters_give_the_same_result(small, tmp_path):
    data, N, S = small
    N.save(tmp_path / "n.npz")
    again = pattern_separate(data, FilterBank.load(tmp_path / "n.npz"), S)
    np.testing.assert_array_equal(again.signal, pattern_separate(data, N, S).signal)
    with pytest.raises(InputError, match=r"filters for shape \(6, 40\)"):
        pattern_separate(data[1:], N)


@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({}, 6),
        ({"method": "subtraction"}, 6),
        ({"filters": PEFDesign(ndim=3)}, 5),
        ({"filters": PEFDesign(ndim=2)}, 6),
        ({"filters": PEFDesign((3, 7), (2, 8))}, 5),
        ({"filters": PEFDesign(smoothing="laplacian")}, 6),
        ({"filters": PEFDesign(smoothing="radial", origin=(30, 0))}, 5),
        ({"design": PatternDesign(signal_pef="division")}, 5),
        ({"design": PatternDesign(signal_pef="division", damping=0.01), "method": "subtraction"}, 4),
    ],
)
def test_gain_with_a_predicted_model(line, options, least):
    data, model, primaries = line.data[29:32], line.model[29:32], line.primaries[29:32]
    gain = snr(primaries, pattern_separate(data, model, **options).signal) - snr(primaries, data)
    print(options, gain)
    assert gain > least


def test_true_models_in_any_scale_beat_spitz(line):
    data, noise, primaries = line.data[30], line.noise[30], line.primaries[30]
    both = snr(primaries, pattern_separate(data, -50 * noise, 1e-3 * primaries).signal)
    assert both > snr(primaries, pattern_separate(data, noise).signal) + 3


def test_a_model_needs_only_the_pattern():
    """The model has the noise's dip and band, but none of its waveform."""
    rng, (x, t) = np.random.default_rng(0), np.indices((40, 300))
    traces = signal.lfilter(*signal.butter(3, (0.1, 0.35), "band"), rng.standard_normal((3, 500)))
    primaries, noise, model = traces[0][t + 100], traces[1][t - 2 * x + 100], traces[2][t - 2 * x + 100]
    assert snr(primaries, pattern_separate(primaries + noise, model).signal) > 8


def test_nothing_is_taken_above_the_first_multiple_or_outside_the_mask(line):
    noise = pattern_separate(line.data[30], line.model[30], mask=np.arange(400) < 300).noise
    first = np.flatnonzero(abs(line.noise[30]).max(axis=0) > 0.01)[0]
    assert not noise[:, : first - 30].any() and not noise[:, 300:].any() and abs(noise).max() > 0.05


def test_separate_serves_good_poor_and_needless_models(line):
    data, model, primaries = line.data[26:38], line.model[26:38], line.primaries[26:38]
    for given, margin, least in ((model, 0.5, 11), (distort(model), 2, 5)):
        best = snr(primaries, opsep.separate(data, given).signal)
        rivals = [snr(primaries, method(data, given).signal) for method in (opsep.adaptive_subtract, pattern_separate)]
        print(best, rivals, snr(primaries, data))
        assert best > snr(primaries, data) + least and best > max(rivals) + margin
    assert snr(primaries, opsep.separate(primaries, model).signal) > 35


def test_the_sample_interval_does_not_matter():
    scores = []
    for dt in (0.008, 0.004, 0.001):
        line = marine_line(stations=32, dt=dt, frequency=15)
        scores.append(snr(line.primaries[12:18], opsep.separate(line.data[12:18], line.model[12:18]).signal))
    assert np.ptp(scores) < 1.5


@pytest.mark.parametrize("method", [opsep.separate, pattern_separate])
def test_a_low_pass_model_does_not_take_the_whole_band(method):
    shot = land_shot()
    model = signal.sosfiltfilt(signal.butter(3, 16, fs=1 / shot.dt, output="sos"), shot.data)
    kept = method(shot.data, model).signal
    assert np.vdot(kept, shot.primaries) > 0.7 * np.vdot(shot.primaries, shot.primaries)
    assert snr(shot.primaries, kept) > snr(shot.primaries, shot.data) + 6


def test_local_similarity_finds_a_leak(rng):
    a, b = rng.standard_normal((2, 40, 400))
    b[:, 200:] = -0.1 * a[:, 200:]
    similarity = local_similarity(a, 1e-20 * b)
    assert abs(similarity[:, :150]).mean() < 0.1 and similarity[:, 250:].max() < -0.95


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "'wiener', 'subtraction'"),
        ({"mask": np.ones(7)}, "mask has shape"),
        ({"design": PatternDesign(damping=0.1)}, "subtraction method"),
        ({"signal_model": np.ones(3)}, "signal_model has shape"),
        ({"method": "subtraction", "design": PatternDesign(regularisers=(pylops.Identity(3),) * 2)}, "square operator"),
    ],
)
def test_bad_options(small, options, message):
    with pytest.raises(InputError, match=message):
        pattern_separate(small[0], small[0], **options)
