"""Prediction-error filters and interpolation for complex data, and for four and five axes."""

import numpy as np
import pytest
from scipy.signal import hilbert

import opsep
from opsep import PEFDesign
from opsep.errors import InputError, OpsepWarning
from opsep.filters import Micropatches, pef_lags
from opsep.filters.lags import with_leading
from opsep.inversion import Goal, Problem, cg, helical_preconditioner, patch_preconditioner, solve_patches
from opsep.methods import check_output, check_regions, stabilise
from opsep.operators import CombinationMatrix, NonstationaryConvolution, PatchLaplacian, Weight


def plane_waves(*grid, samples=64):
    """Two crossing Ricker wavelets with a period of ten samples, which dip by up to 1.5 samples a trace."""
    positions, data = np.moveaxis(np.indices(grid), 0, -1) - np.divide(grid, 2), 0
    for time, dips in ((0.4, [1.5, -0.5, 0.8, 0.3]), (0.6, [-0.7, 1.1, 0.2, -1.2])):
        delay = np.arange(samples) - time * samples - (positions @ dips[: len(grid)])[..., None]
        phase = np.square(np.pi * delay / 10)
        data = data + (1 - 2 * phase) * np.exp(-phase)
    return data.astype(np.float32)


def at_random(grid, fraction):
    return np.random.default_rng(1).random(grid) < fraction


def restored(truth, known, **options):
    """The signal-to-noise ratio of the filled traces, in decibels. The others hold rubbish, which must not be read."""
    data = truth.copy()
    data[~known] = 7
    filled = opsep.interpolate(data, known, **options)
    assert filled.dtype == truth.dtype and np.array_equal(filled[known], truth[known])
    return 20 * np.log10(np.linalg.norm(truth[~known]) / np.linalg.norm((truth - filled)[~known]))


def complex_noise(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("smoothing", ["laplacian", "window"])
def test_an_fx_filter_has_the_wavenumbers_as_its_roots(smoothing, dtype):
    roots = np.exp([0.4j, -1.3j])
    wave = (roots ** np.arange(40)[:, None] @ [1, 0.5j]).astype(np.result_type(dtype, np.complex64))
    bank = opsep.estimate_pef(wave, PEFDesign((3,), (40,), prewhitening=1e-6, smoothing=smoothing))
    assert bank.coefficients.dtype == wave.dtype and bank.sigma.dtype == dtype
    np.testing.assert_allclose(bank.coefficients[0], np.poly(roots)[1:], atol=1e-3)
    assert NonstationaryConvolution(stabilise(bank)).inverse.gain() < 100


@pytest.mark.parametrize("grid", [(5, 5, 5), (4, 4, 4, 4)])
def test_a_filter_across_every_axis_annihilates_plane_waves(grid):
    data = plane_waves(*grid)
    bank = opsep.estimate_pef(data, PEFDesign(ndim=data.ndim))
    assert bank.lags.any(axis=0).all()
    error = (NonstationaryConvolution(bank) @ data)[CombinationMatrix(data, bank.lags).inside()]
    assert error.std() < 0.05 * data.std()


def test_complex_patch_problems_match_a_dense_solve(rng):
    y, patches = complex_noise(rng, 6, 24), Micropatches((6, 24), (3, 8))
    Y = CombinationMatrix(y, with_leading(pef_lags((2, 3))), patches)
    R, weight, target = PatchLaplacian(Y.dims, dtype=Y.dtype), rng.random(y.shape), complex_noise(rng, *y.shape)
    problem = Problem(Goal(Y, target, weight=weight), Goal(R))
    dense = np.vstack([weight.reshape(-1, 1) * Y.todense(), R.todense()])
    expected = np.linalg.lstsq(dense, np.r_[(weight * target).ravel(), np.zeros(R.shape[0])])[0]
    preconditioned = cg(problem, preconditioner=patch_preconditioner(problem), tolerance=1e-9)
    assert preconditioned.iterations <= 3
    for solution in (preconditioned, solve_patches(problem, tolerance=1e-9)):
        np.testing.assert_allclose(solution.model.ravel(), expected, atol=1e-6)


def test_the_helical_factor_of_complex_filters_along_one_axis_is_exact(rng):
    x = complex_noise(rng, 60)
    A = NonstationaryConvolution(opsep.estimate_pef(x + np.exp(0.7j * np.arange(60)), PEFDesign((4,), (20,))))
    P = helical_preconditioner(Problem(Goal(A), Goal(Weight(0.5, 60))), shift=1e-12)
    np.testing.assert_allclose(P @ (A.H @ (A @ x) + 0.25 * x), x, atol=1e-6)


@pytest.mark.parametrize("grid", [(8, 8, 8), (5, 5, 5, 5)])
def test_most_traces_missing_at_random(grid):
    assert restored(plane_waves(*grid), at_random(grid, 0.35)) > 30


def test_every_second_line_missing():
    assert restored(plane_waves(5, 11, 5), np.indices((5, 11, 5))[1] % 2 == 0) > 22


def test_a_filter_of_ones_own_across_every_axis():
    design = PEFDesign((2, 2, 2, 7), (6, 6, 6, 64), prewhitening=1e-4)
    assert restored(plane_waves(6, 6, 6), at_random((6, 6, 6), 0.5), filters=design) > 30


@pytest.mark.parametrize(
    ("transform", "domain"), [(np.fft.rfft, "frequency"), (np.fft.fft, "frequency"), (hilbert, "time")]
)
@pytest.mark.parametrize("known", [np.arange(25) % 2 == 0, at_random(25, 0.7)], ids=["regular", "random"])
def test_complex_traces_in_either_domain(transform, domain, known):
    truth = transform(plane_waves(25, samples=128))
    score = restored(truth, known, domain=domain)
    assert score > 15 and restored(truth, known) == score


@pytest.mark.parametrize("grid", [(40,), (6, 6, 6, 6)])
def test_a_frequency_slice_in_any_unit(grid):
    truth = np.fft.rfft(plane_waves(*grid, samples=160))[..., 16]
    assert all(restored(unit * truth, at_random(grid, 0.7)) > 30 for unit in (1e-12, 1e12))


def test_what_a_frequency_slice_lacks_is_said():
    truth = np.fft.rfft(plane_waves(8, 8))[..., 6]
    with pytest.warns(OpsepWarning, match="frequency slice, pass known"):
        opsep.interpolate(truth * at_random((8, 8), 0.7))
    with pytest.warns(OpsepWarning, match="32 missing trace"):  # one frequency cannot tell a dip from its alias
        opsep.interpolate(truth, np.indices((8, 8))[0] % 2 == 0)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.ones((2,) * 6), {}, "Loop over the leading axes"),
        (np.ones((4, 8)), {"domain": "frequency"}, "the data are real"),
        (np.ones(8, complex), {"domain": "time"}, "leave domain out"),
        (np.ones((4, 4), complex), {"known": np.eye(4), "domain": "time"}, "one value for each trace"),
        (np.ones((4, 8)), {"known": np.arange(4) > 0, "filters": PEFDesign(ndim=3)}, "3 axes does not fit"),
        (np.ones((4, 8), complex), {"known": np.arange(4) > 0, "filters": PEFDesign((3,))}, "along time alone"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(InputError, match=message):
        opsep.interpolate(data, **options)


@pytest.mark.parametrize("method", [opsep.pattern_separate, opsep.separate, opsep.adaptive_subtract])
def test_other_methods_refuse_such_data(method):
    for data, message in ((np.ones((4, 32), complex), "real numbers"), (np.ones((2, 2, 4, 32)), "leading axes")):
        with pytest.raises(InputError, match=message):
            method(data, data)


@pytest.mark.parametrize("check", [check_output, check_regions])
def test_the_checks_refuse_complex_data(check):
    with pytest.raises(InputError, match="signal must hold real numbers"):
        check(np.ones((4, 32)), np.ones((4, 32), complex))


def test_separation_refuses_complex_filters():
    data = plane_waves(8)
    with pytest.raises(InputError, match="complex filters"):
        opsep.pattern_separate(data, opsep.estimate_pef(hilbert(data)))
