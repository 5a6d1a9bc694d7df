from functools import partial

import numpy as np
import pylops
import pytest
from scipy.optimize import least_squares, linprog

from opsep.errors import InputError
from opsep.inversion import L1, Cauchy, Goal, Huber, Hybrid, Problem, Status, cg, irls


@pytest.fixture
def spiky(rng):
    A, model = rng.standard_normal((60, 5)), rng.standard_normal(5)
    d = A @ model + 0.05 * rng.standard_normal(60)
    d[::10] += 8
    return A, d, model


@pytest.mark.parametrize(("penalty", "loss"), [(Huber, "huber"), (Hybrid, "soft_l1"), (Cauchy, "cauchy")])
def test_agrees_with_scipy(spiky, penalty, loss):
    A, d, model = spiky
    expected = least_squares(lambda m: A @ m - d, model, loss=loss, f_scale=0.1, xtol=1e-14, ftol=1e-14).x
    solution = irls(A, d, penalty=penalty(0.1), tolerance=1e-8, max_iterations=200)
    assert solution.converged
    np.testing.assert_allclose(solution.model, expected, atol=1e-6)
    np.testing.assert_allclose(solution.history["goal 0"][[0, -1]], np.linalg.norm([d, A @ expected - d], axis=1))


def test_l1_agrees_with_a_linear_programme(spiky):
    A, d, _ = spiky
    best = linprog(
        np.r_[np.zeros(5), np.ones(120)],
        A_eq=np.c_[A, np.eye(60), -np.eye(60)],
        b_eq=d,
        bounds=[(None, None)] * 5 + [(0, None)] * 120,
    )
    model = irls(Goal(A, d, penalty=L1()), tolerance=1e-8, max_iterations=300).model
    np.testing.assert_allclose(model, best.x[:5], atol=1e-3)


def test_l1_on_a_complex_model_is_soft_thresholding(rng):
    d = rng.standard_normal(20) + 1j * rng.standard_normal(20)
    problem = Problem(Goal(np.eye(20), d), Goal(np.eye(20), penalty=L1(1e-6)))
    model = irls(problem, tolerance=1e-8, max_iterations=400).model
    np.testing.assert_allclose(model, d * np.maximum(1 - 1 / abs(d), 0), atol=5e-3)


def test_shared_weights_shrink_whole_rows(rng):
    d = rng.standard_normal((6, 30)) * np.array([0.1, 3, 0.2, 2, 0.3, 5])[:, None]
    identity = pylops.Identity(d.shape)
    problem = Problem(Goal(identity, d), Goal(identity, penalty=L1(1e-6, shared_axis=1)))
    shrink = np.maximum(1 - 1 / np.sqrt(np.mean(d**2, 1, keepdims=True)), 0)
    np.testing.assert_allclose(irls(problem, tolerance=1e-8, max_iterations=100).model, shrink * d, atol=1e-4)


@pytest.mark.parametrize("penalty", [L1, Huber, Hybrid, Cauchy])
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_default_scales_follow_the_data(spiky, penalty, unit):
    A, d, model = spiky
    found = irls(A.astype(np.float32), (unit * d).astype(np.float32), penalty=penalty()).model
    assert found.dtype == np.float32
    assert np.linalg.norm(found / unit - model) < 0.25 * np.linalg.norm(cg(A, d).model - model)


def test_own_penalty_solver_start_and_callback(spiky):
    A, d, model = spiky
    keep = np.arange(60) % 10 != 0
    solution = irls(A, d, penalty=lambda r: 1.0 * (abs(r) < 2), start=model, solver=partial(cg, change=2 * np.eye(5)))
    np.testing.assert_allclose(solution.model, np.linalg.lstsq(A[keep], d[keep])[0], atol=1e-8)
    stopped = irls(A, d, penalty=L1(), callback=lambda i, model: i == 2)
    assert (stopped.status, stopped.iterations) == (Status.STOPPED, 2)


def test_a_zero_residual_is_no_trouble():
    assert not irls(np.eye(3), np.zeros(3), penalty=L1()).model.any()
    np.testing.assert_allclose(irls(np.eye(3), np.ones(3), penalty=L1()).model, 1)


def test_bad_penalties(spiky):
    A, d, _ = spiky
    with pytest.raises(InputError, match="negative"):
        irls(A, d, penalty=lambda r: r)
    with pytest.raises(InputError, match="shared_axis"):
        irls(A, d, penalty=L1(shared_axis=3))
    with pytest.raises(InputError, match="scale"):
        Huber(0)
