"""`fista` and `admm`, against SciPy and closed forms."""

import numpy as np
import pylops
import pyproximal
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import linprog, lsq_linear, minimize

from opsep.errors import InputError, OpsepWarning
from opsep.inversion import L1, Denoiser, Goal, Huber, Problem, Status, admm, cg, fista, irls
from opsep.operators import Weight

both = pytest.mark.parametrize("solver", [fista, admm])
CLOSE = {"tolerance": 1e-6, "max_iterations": 5000}


@pytest.fixture
def system(rng):
    return rng.standard_normal((30, 12)), 3 * rng.standard_normal(30)


def error(model, expected):
    return np.linalg.norm(np.ravel(model) - np.ravel(expected)) / np.linalg.norm(expected)


def generalised_lasso(A, d, D):
    """The m that minimises |A m − d|²/2 + |D m|₁, from its dual, which is least squares within bounds."""
    root = np.linalg.cholesky(A.T @ A)
    u = lsq_linear(np.linalg.solve(root, D.T), np.linalg.solve(root, A.T @ d), (-1, 1), method="bvls", tol=1e-14).x
    return np.linalg.solve(A.T @ A, A.T @ d - D.T @ u)


@both
@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_bounds_at_the_defaults_in_any_unit_and_precision(solver, system, unit, dtype):
    A, d = system
    low, high = np.linspace(-0.5, 0, 12), 0.3
    solution = solver(A.astype(dtype), (unit * d).astype(dtype), bounds=(unit * low, unit * high))
    assert solution.converged and solution.model.dtype == dtype and solution.solver == solver.__name__
    assert np.all(solution.model >= (unit * low).astype(dtype)) and np.all(solution.model <= dtype(unit * high))
    assert error(solution.model / unit, lsq_linear(A, d, (low, high), method="bvls").x) < 1e-2


@both
@pytest.mark.parametrize("bounds", [{"a": (0, None)}, ({"a": 0}, None)])
def test_bounds_by_unknown_with_unknowns_in_other_units(solver, system, bounds):
    A, d = system
    solution = solver(Goal({"a": A[:, :5], "b": 300 * A[:, 5:]}, d), bounds=bounds, **CLOSE)
    expected = lsq_linear(A, d, ([0] * 5 + [-np.inf] * 7, np.inf), method="bvls").x
    assert solution.converged and error(np.r_[solution.model["a"], 300 * solution.model["b"]], expected) < 1e-4


@both
@pytest.mark.parametrize("penalty", [L1(), pyproximal.L1()], ids=["ours", "pyproximal"])
@pytest.mark.parametrize("weight", [8.0, np.linspace(0, 12, 12)], ids=["one weight", "weights"])
def test_lasso_about_a_prior_model(solver, system, penalty, weight):
    (A, d), prior = system, np.linspace(-0.2, 0.2, 12)
    solution = solver(Problem(Goal(A, d), Goal(pylops.Identity(12), prior, weight=weight, penalty=penalty)), **CLOSE)
    expected = prior + generalised_lasso(A, d - A @ prior, weight * np.eye(12))
    assert solution.converged and error(solution.model, expected) < 1e-4
    cost = np.sum((A @ expected - d) ** 2) / 2 + np.sum(weight * abs(expected - prior))
    assert solution.history["objective"][-1] == pytest.approx(cost, rel=1e-5)


def test_total_variation_goes_to_admm(system):
    (A, d), D = system, np.diff(np.eye(12), axis=0)
    solution = fista(Problem(Goal(A, d), Goal(D, weight=6, penalty=L1())))
    assert (
        solution.converged
        and solution.solver == "admm"
        and error(solution.model, generalised_lasso(A, d, 6 * D)) < 1e-2
    )


def test_an_l1_misfit_with_no_smooth_goal_is_the_linear_programme(system):
    A, d = system
    constraints = np.block([[A, -np.eye(30)], [-A, -np.eye(30)]])
    best = linprog([0] * 12 + [1] * 30, constraints, np.r_[d, -d], bounds=(None, None))
    solution = fista(Goal(A, d, penalty=L1()), max_iterations=5000)
    assert solution.converged and abs(A @ solution.model - d).sum() == pytest.approx(best.fun, rel=3e-3)


@both
def test_complex_values_and_groups_shrink_by_their_magnitude(solver, rng):
    d = rng.standard_normal((4, 6)) + 1j * rng.standard_normal((4, 6))
    same = pylops.Identity(d.shape, dtype=complex)
    for axis, size in ((None, abs(d)), (1, np.sqrt(np.mean(abs(d) ** 2, axis=1, keepdims=True)))):
        model = solver(Problem(Goal(same, d), Goal(same, weight=1.2, penalty=L1(shared_axis=axis))), **CLOSE).model
        np.testing.assert_allclose(model, d * np.maximum(1 - 1.2 / size, 0), atol=1e-4)


@both
def test_a_robust_misfit_within_bounds(solver, system):
    (A, d), huber = system, Huber(0.5)
    best = minimize(lambda m: huber.total(A @ m - d), np.zeros(12), bounds=[(0, 1)] * 12, tol=1e-13)
    solution = solver(Goal(A, d, penalty=huber), bounds=(0, 1), **CLOSE)
    assert solution.converged and error(solution.model, best.x) < 1e-3


def test_a_smooth_penalty_takes_its_scale_as_in_irls(system):
    goal = Goal(*system, penalty=Huber())
    assert error(fista(goal, **CLOSE).model, irls(goal, tolerance=1e-8, max_iterations=500).model) < 1e-3


def test_a_constraint_of_pyproximal_that_is_not_separable_meets_bounds_by_admm(system):
    A, d = system
    ball = Goal(pylops.Identity(12), penalty=pyproximal.EuclideanBall(np.zeros(12), 0.5))
    inside = {"type": "ineq", "fun": lambda m: 0.25 - m @ m}
    best = minimize(
        lambda m: np.sum((A @ m - d) ** 2) / 100, np.zeros(12), bounds=[(0, None)] * 12, constraints=inside, tol=1e-12
    )
    solution = fista(Problem(Goal(A, d), ball), bounds=(0, None), **CLOSE)
    assert solution.solver == "admm" and error(solution.model, best.x) < 1e-3


@both
def test_a_denoiser_that_is_a_proximal_operator_gives_its_goals_answer(solver, system):
    same = pylops.Identity(12)
    wiener = Denoiser(lambda x, sigma: x / (1 + sigma**2))
    solution = solver(Problem(Goal(*system), Goal(same, weight=3, penalty=wiener)), **CLOSE)
    assert solution.converged and error(solution.model, cg(Problem(Goal(*system), Goal(same, weight=3))).model) < 1e-4


def test_a_denoiser_sees_the_models_shape_and_fills_gaps(rng):
    truth, known = np.tile(np.sin(np.arange(80) / 8), (3, 1)), rng.random((3, 80)) > 0.5
    smooth = Denoiser(lambda x, sigma: gaussian_filter1d(x, 1.0, axis=1))
    solution = fista(Problem(Goal(Weight(1.0 * known), known * truth), Goal(pylops.Identity((3, 80)), penalty=smooth)))
    assert solution.converged and error(solution.model, truth) < 0.1


@both
def test_converged_is_not_said_of_a_weak_penalty_that_has_not_acted(solver, rng):
    A, truth = rng.standard_normal((60, 200)) / 8, np.where(np.arange(200) % 25, 0, 1.0)
    problem = Problem(Goal(A, A @ truth), Goal(pylops.Identity(200), weight=1e-4, penalty=L1()))
    for steps in (30, 3000):
        solution = solver(problem, max_iterations=steps)
        assert not solution.converged or error(solution.model, truth) < 0.02
    assert solution.converged


@both
def test_statuses(solver, system):
    A, d = system
    assert solver(A, d, bounds=(0, 1), max_iterations=2).status is Status.ITERATION_LIMIT
    stopped = solver(A, d, bounds=(0, 1), callback=lambda iteration, model: iteration == 3)
    assert (stopped.status, stopped.iterations, len(stopped.history["goal 0"])) == (Status.STOPPED, 3, 4)
    wrong = pylops.FunctionOperator(lambda x: A @ x, lambda y: A[::-1].T @ y, 30, 12)
    assert solver(wrong, d, bounds=(0, 1)).status is Status.BREAKDOWN
    nothing = solver(Problem(Goal(A, d), Goal(pylops.Identity(12), weight=1e3, penalty=L1())))
    assert nothing.converged and abs(nothing.model).max() < 1e-4
    assert solver(A, 0 * d, bounds=(0, 1)).converged


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ((1, 0), "leave no value"),
        ((np.nan, 1), "NaN"),
        (3, "must be a pair"),
        ({"m": (0, 1)}, "the unknowns are"),
        ((np.zeros(5), 1), "does not broadcast"),
    ],
)
def test_bad_bounds(system, bounds, message):
    with pytest.raises(InputError, match=message):
        fista(*system, bounds=bounds)


def test_irls_does_not_stop_where_its_inner_solver_only_stalls(rng):
    A, truth = rng.standard_normal((60, 200)) / 8, np.where(np.arange(200) % 25, 0, 1.0)
    problem = Problem(Goal(A, A @ truth), Goal(pylops.Identity(200), weight=1e-4, penalty=L1()))
    for inner in (1e-2, 1e-3, 1e-5):
        solution = irls(problem, solver=lambda p, start, t=inner: cg(p, start=start, tolerance=t), max_iterations=100)
        assert not solution.converged or error(solution.model, truth) < 0.02


def test_irls_tells_a_cost_from_a_weight_function(system):
    for penalty, message in [
        (pyproximal.L1(), "use fista"),
        (np.linalg.norm, "as a cost does"),
        (lambda r: None, "returned NoneType"),
    ]:
        with pytest.raises(InputError, match=message):
            irls(Goal(*system, penalty=penalty))
    with pytest.warns(OpsepWarning, match="may be a cost"):
        irls(Goal(*system, penalty=np.abs), max_iterations=2)
    assert error(irls(Goal(*system, penalty=lambda r: 2.0)).model, cg(*system).model) < 1e-6


def test_a_misspelt_unknown_with_a_target_is_named_but_numbered_ones_are_not(recwarn):
    one, d = pylops.Identity(5), np.ones(5)
    Problem(Goal({"shot1": one}, d), Goal({"shot2": one}, d), Goal({"gain": one}, d))
    assert not recwarn
    with pytest.warns(OpsepWarning, match="'nosie'.*did you mean 'noise'"):
        Problem(Goal({"noise": one, "signal": one}, d), Goal({"nosie": one}, d))
