from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pylops
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

from opsep.errors import InputError
from opsep.inversion import Goal, Huber, Problem, Status, cg


def draw(rng, shape, dtype):
    values = rng.standard_normal(shape)
    return (values + 1j * rng.standard_normal(shape) if np.dtype(dtype).kind == "c" else values).astype(dtype)


@given(
    st.integers(0, 999),
    st.integers(1, 12),
    st.sampled_from([np.float32, np.float64, np.complex64, np.complex128]),
)
def test_weighted_goals_agree_with_a_dense_solve(seed, n, dtype):
    rng = np.random.default_rng(seed)
    A, B, d = draw(rng, (3 * n + 3, n), dtype), draw(rng, (n, n), dtype), draw(rng, 3 * n + 3, dtype)
    w = rng.uniform(0.5, 2, len(d))
    solution = cg(Problem(Goal(A, d, weight=w, name="fit"), Goal(B, weight=0.3)))
    exact = np.linalg.lstsq(np.vstack([w[:, None] * A, 0.3 * B]), np.r_[w * d, np.zeros(n)])[0]
    assert solution.converged and solution.model.dtype == dtype
    np.testing.assert_allclose(solution.model, exact, atol=1e-4 if np.finfo(dtype).bits == 32 else 1e-8)
    assert len(solution.history["fit"]) == solution.iterations + 1
    np.testing.assert_allclose(solution.history["fit"][-1], np.linalg.norm(w * (A @ exact - d)), rtol=1e-4)
    np.testing.assert_allclose(solution.history["goal 1"][-1], 0.3 * np.linalg.norm(B @ exact), rtol=1e-3)


@pytest.mark.parametrize("data_unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize("operator_unit", [1e-12, 1, 1e12])
def test_units_do_not_matter(rng, data_unit, operator_unit):
    A, d = draw(rng, (30, 8), np.float32), draw(rng, 30, np.float32)
    model = cg(A * operator_unit, d * data_unit).model
    np.testing.assert_allclose(model * (operator_unit / data_unit), np.linalg.lstsq(A, d)[0], atol=1e-5)


@pytest.mark.parametrize("wrap", [pylops.MatrixMult, aslinearoperator, scipy.sparse.csr_array])
def test_takes_anybodys_operator(rng, wrap):
    A, d = draw(rng, (9, 4), float), draw(rng, 9, float)
    np.testing.assert_allclose(cg(wrap(A), d).model, np.linalg.lstsq(A, d)[0], atol=1e-9)


def test_an_identity_that_returns_views_is_safe(rng):
    d = draw(rng, (3, 4), np.float32)
    kept = d.copy()
    model = cg(Problem(Goal(pylops.Identity((3, 4)), d), Goal(pylops.Identity(12), weight=2))).model
    assert model.dtype == np.float32
    np.testing.assert_allclose(model, kept / 5, rtol=1e-5)
    np.testing.assert_array_equal(d, kept)


def test_a_real_fft_gives_a_real_model(rng):
    F, x = pylops.signalprocessing.FFT(16, real=True), draw(rng, 16, float)
    np.testing.assert_allclose(cg(F, F @ x).model, x, atol=1e-9)


def test_the_start_keeps_its_null_space_part(rng):
    A, d, start = draw(rng, (3, 7), float), draw(rng, 3, float), draw(rng, 7, float)
    expected = start + np.linalg.pinv(A) @ (d - A @ start)
    np.testing.assert_allclose(cg(A, d, start=start).model, expected, atol=1e-9)
    assert cg(A, d, start=expected).iterations == 0


def test_a_change_of_variables_gives_the_smallest_p(rng):
    A, C, d = draw(rng, (3, 7), float), draw(rng, (7, 5), float), draw(rng, 3, float)
    expected = C @ np.linalg.pinv(A @ C) @ d
    np.testing.assert_allclose(cg(A, d, change=C).model, expected, atol=1e-9)
    by_name = cg(Goal({"a": A, "b": 0 * A}, d), change={"a": C}).model
    np.testing.assert_allclose(by_name["a"], expected, atol=1e-9)


def test_an_exact_preconditioner_takes_one_step(rng):
    A, d = draw(rng, (40, 20), float) * np.logspace(0, 3, 20), draw(rng, 40, float)
    solution = cg(A, d, preconditioner=np.linalg.inv(A.T @ A), tolerance=1e-8)
    assert solution.iterations == 1 < cg(A, d).iterations
    np.testing.assert_allclose(solution.model, np.linalg.lstsq(A, d)[0], atol=1e-9)


def test_statuses(rng):
    A, d, seen = draw(rng, (40, 20), float), draw(rng, 40, float), []
    assert cg(A, d, max_iterations=2).status is Status.ITERATION_LIMIT
    stopped = cg(A, d, callback=lambda i, model: seen.append(model) or i == 3)
    assert (stopped.status, stopped.iterations) == (Status.STOPPED, 3)
    np.testing.assert_array_equal(seen[-1], stopped.model)
    assert not np.allclose(seen[0], seen[-1])
    assert cg(A, d, preconditioner=-np.eye(20)).status is Status.BREAKDOWN
    broken = cg(pylops.FunctionOperator(lambda x: x * np.nan, lambda y: y, 40), d)
    assert broken.status is Status.BREAKDOWN and np.isfinite(broken.model).all()
    nothing = cg(A, 0 * d)
    assert nothing.converged and not nothing.model.any()


def test_running_past_the_precision_does_no_harm(rng):
    A, d = draw(rng, (60, 20), np.float32), draw(rng, 60, np.float32)
    np.testing.assert_allclose(cg(A, d, tolerance=0, max_iterations=2000).model, np.linalg.lstsq(A, d)[0], atol=1e-5)


def test_threads_can_share_a_problem(rng):
    problem = Problem(Goal(draw(rng, (200, 80), float), draw(rng, 200, float)))
    with ThreadPoolExecutor(4) as pool:
        for solution in pool.map(cg, [problem] * 8):
            np.testing.assert_array_equal(solution.model, cg(problem).model)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": np.zeros(4)}, r"shape \(4,\) but the goals need \(3,\)"),
        ({"start": {"x": np.zeros(3)}}, "no unknown 'x'"),
        ({"change": np.eye(4)}, "needs 3 rows"),
        ({"change": {"x": np.eye(3)}}, "keys among the unknowns"),
        ({"preconditioner": np.eye(4)}, r"must be \(3, 3\)"),
        ({"tolerance": 2}, "tolerance"),
        ({"max_iterations": -1}, "max_iterations"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        cg(np.eye(3), np.ones(3), **options)


def test_a_penalty_is_not_silently_dropped():
    with pytest.raises(InputError, match=r"'robust'.*irls"):
        cg(Goal(np.eye(3), np.ones(3), penalty=Huber(), name="robust"))


def test_a_wrong_adjoint_is_a_breakdown_and_not_a_blow_up(rng):
    A, d = draw(rng, (30, 30), float), draw(rng, 30, float)
    solution = cg(pylops.FunctionOperator(lambda x: A @ x, lambda y: A @ y, 30), d)
    assert solution.status is Status.BREAKDOWN
    assert np.linalg.norm(A @ solution.model - d) <= 1.01 * np.linalg.norm(d)
