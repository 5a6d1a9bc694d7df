"""`gauss_newton` against SciPy, and `sample_posterior` against the dense covariance."""

import pickle

import numpy as np
import pylops
import pytest
from scipy.optimize import least_squares

from opsep.errors import InputError, OpsepWarning
from opsep.inversion import L1, Goal, Huber, Nonlinear, Problem, Status, cg, fista, gauss_newton, sample_posterior

t = np.linspace(0, 4, 40)


def decay(m):
    return m[0] * np.exp(-m[1] * t)


def of_decay(m):
    return np.stack([np.exp(-m[1] * t), -t * decay(m)], axis=1)


@pytest.fixture
def d(rng):
    return decay([3, 1.3]) + 0.05 * rng.standard_normal(40)


@pytest.mark.parametrize("start", [(1, 0.1), (20, 6), (0.1, -1)])
def test_a_decay_from_near_and_far_never_goes_uphill(d, start):
    solution = gauss_newton(Nonlinear(decay, of_decay), d, start=start)
    assert solution.converged and np.all(np.diff(solution.history["objective"]) < 0)
    np.testing.assert_allclose(solution.model, least_squares(lambda m: decay(m) - d, (3, 1)).x, rtol=1e-3)


def test_rosenbrock_with_no_residual_at_the_end(dtype):
    valley = Nonlinear(
        lambda m: np.array([10 * (m[1] - m[0] ** 2), 1 - m[0]], dtype),
        lambda m: np.array([[-20 * m[0], 10], [-1, 0]], dtype),
    )
    solution = gauss_newton(Goal(valley), start=np.array([-1.2, 1], dtype))
    assert solution.converged and solution.model.dtype == dtype
    np.testing.assert_allclose(solution.model, 1, atol=1e-3)


def test_a_robust_penalty_and_a_linear_prior(d):
    d[[3, 20]] += 5
    problem = Problem(
        Goal(Nonlinear(decay, of_decay), d, weight=20, penalty=Huber(1.0)), Goal(np.eye(2), [2, 1], weight=0.1)
    )
    best = least_squares(lambda m: np.r_[20 * (decay(m) - d), 0.1 * (m - [2, 1])], (3, 1), loss="huber").x
    np.testing.assert_allclose(gauss_newton(problem, start=(1, 1), tolerance=1e-6).model, best, rtol=1e-3)


def test_several_unknowns_of_other_units_jointly_and_by_blocks(rng):
    A, B = rng.standard_normal((2, 30, 4))
    truth = {"a": 1e-4 * rng.standard_normal((2, 2)), "b": 1e4 * rng.standard_normal(4)}

    def product(m):
        return (1 + 1e3 * A @ m["a"].ravel()) * (B @ m["b"])

    def jacobian(m):
        return {"a": 1e3 * (B @ m["b"])[:, None] * A, "b": (1 + 1e3 * A @ m["a"].ravel())[:, None] * B}

    solution = gauss_newton(
        Goal(Nonlinear(product, jacobian), product(truth)), start={"a": np.zeros((2, 2)), "b": np.zeros(4)}
    )
    assert solution.converged
    for name, part in truth.items():
        np.testing.assert_allclose(solution.model[name], part, rtol=1e-4)

    blocks = {"decay": Nonlinear(decay, of_decay), "bias": np.ones((40, 1))}
    model = gauss_newton(Goal(blocks, decay([3, 1.3]) + 0.7), start={"decay": (1, 1), "bias": [0]}).model
    np.testing.assert_allclose([*model["decay"], *model["bias"]], [3, 1.3, 0.7], rtol=1e-4)


def test_the_line_search_keeps_out_of_where_f_is_not_defined():
    solution = gauss_newton(Nonlinear(np.log, lambda m: np.diag(1 / m)), [-6.0, 2.0], start=[5.0, 0.1])
    assert solution.converged
    np.testing.assert_allclose(solution.model, np.exp([-6, 2]), rtol=1e-3)


def test_statuses(d):
    with pytest.warns(OpsepWarning, match="check_jacobian"):
        assert gauss_newton(Nonlinear(decay, lambda m: -of_decay(m)), d, start=(1, 1)).status is Status.BREAKDOWN
    goal = Goal(Nonlinear(decay, of_decay), d)
    assert gauss_newton(goal, start=(1, 5), max_iterations=1).status is Status.ITERATION_LIMIT
    assert gauss_newton(goal, start=(1, 5), callback=lambda iteration, model: True).status is Status.STOPPED


def test_a_nonlinear_problem_can_be_edited_and_printed_but_not_solved_as_linear(d):
    problem = Problem(Goal(Nonlinear(decay, of_decay), d, name="fit"), Goal(np.eye(2), name="small"))
    edited = pickle.loads(pickle.dumps(problem.reweighted("fit", 2).without("small")))
    np.testing.assert_allclose(edited.residuals([1.0, 2.0])["fit"], 2 * (decay([1, 2]) - d))
    assert "nonlinear" in repr(problem)
    for solve in (cg, fista, lambda problem: sample_posterior(problem, 2)):
        with pytest.raises(InputError, match="'fit' is nonlinear: use gauss_newton"):
            solve(problem)
    for start, message in [((np.nan, 1), "finite numbers"), ((1, -1e4), "where it is defined")]:
        with pytest.raises(InputError, match=message), np.errstate(all="ignore"):
            gauss_newton(problem, start=start)
    with pytest.raises(InputError, match="two functions"):
        Nonlinear(decay, np.eye(2))


def test_samples_have_the_posteriors_mean_and_covariance(rng, dtype):
    A, d = rng.standard_normal((8, 5)).astype(dtype), rng.standard_normal(8).astype(dtype)
    weight = np.r_[0, 1 + rng.random(7)]
    problem = Problem(
        Goal({"a": A[:, :3], "b": A[:, 3:]}, d, weight=weight), Goal({"a": np.eye(3)}, np.ones(3, dtype), weight=2)
    )
    dense = problem.operator.todense()
    covariance = np.linalg.inv(dense.T @ dense)
    drawn = sample_posterior(problem, 600, seed=1)
    assert drawn["a"].shape == (600, 3) and drawn["b"].dtype == dtype
    whitened = (np.c_[drawn["a"], drawn["b"]] - covariance @ dense.T @ problem.target) @ np.linalg.cholesky(
        dense.T @ dense
    )
    assert abs(whitened.mean(axis=0)).max() < 0.15 and abs(np.cov(whitened.T) - np.eye(5)).max() < 0.2


def test_bounded_samples_are_the_free_ones_clipped_if_the_unknowns_are_independent():
    problem = Problem(Goal({"a": np.eye(3)}, [0.0, 1.0, 9.0], weight=2), Goal({"a": np.eye(3)}))
    free, bounded = (sample_posterior(problem, 12, bounds=bounds)["a"] for bounds in (None, {"a": (0, 7)}))
    assert free.min() < 0 and free.max() > 7 and bounded.min() == 0 and bounded.max() == 7
    np.testing.assert_allclose(bounded, free.clip(0, 7), atol=0.02)


def test_samples_are_seeded_and_complex_where_the_model_is():
    goal = Goal(pylops.Identity((20, 30), dtype=complex), np.zeros((20, 30), complex), weight=4)
    first, again, other = (sample_posterior(goal, 3, seed=seed) for seed in (1, 1, 2))
    assert first.shape == (3, 20, 30) and np.array_equal(first, again) and not np.allclose(first, other)
    assert (first.real.std(), first.imag.std()) == pytest.approx((0.25, 0.25), rel=0.06)


def test_a_spread_that_is_too_small_is_not_given_in_silence(rng):
    A = rng.standard_normal((6, 9))
    with pytest.warns(OpsepWarning, match="leave part of the model free"):
        sample_posterior(Goal(A, np.ones(6)), 2)
    with pytest.warns(OpsepWarning, match="iteration limit"):
        sample_posterior(Goal(A.T, np.ones(9)), 2, solver=lambda problem: cg(problem, max_iterations=2))
    with pytest.raises(InputError, match="not Gaussian"):
        sample_posterior(Goal(A, penalty=L1()), 2)


@pytest.mark.filterwarnings("error")
def test_a_mean_that_is_all_rounding_draws_no_warning(rng):
    A, d = rng.standard_normal((20, 2)), rng.standard_normal(20)
    at_minimum = Problem(Goal(A, d)).linearised(np.linalg.lstsq(A, d)[0] + 1e-11)
    assert cg(at_minimum).status is Status.PRECISION
    assert sample_posterior(at_minimum, 3).std() > 0.01
