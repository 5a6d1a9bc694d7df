"""`gauss_newton` beside SciPy: on standard problems, far from the origin, within bounds, and with complex data."""

import numpy as np
import pylops
import pytest
from scipy.optimize import least_squares

from opsep import Goal, Problem
from opsep.errors import InputError
from opsep.inversion import Nonlinear, cg, gauss_newton

from .standard_problems import PROBLEMS, jacobian_of

EXACT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}


def as_goal(f):
    return Goal(Nonlinear(f, jacobian_of(f)))


@pytest.mark.parametrize("f, start", PROBLEMS.values(), ids=PROBLEMS)
def test_it_finds_the_minima_that_scipy_finds(f, start):
    solution = gauss_newton(as_goal(f), start=np.array(start, float))
    assert solution.converged
    assert np.sum(f(solution.model) ** 2) / 2 <= least_squares(f, start, jacobian_of(f)).cost * (1 + 1e-6) + 1e-14


def test_a_parameter_of_little_effect_does_not_leap_to_where_it_has_none():
    t = np.arange(1.0, 11)
    solution = gauss_newton(as_goal(lambda m: m[0] * np.expm1(-m[1] * t) - 200 * np.expm1(-t / 2)), start=[1.0, 1.0])
    np.testing.assert_allclose(solution.model, [200, 0.5])


@pytest.mark.parametrize("origin", [[0, 0, 0, 0], [5e5, 6.5e6, 0, 0], [5e5, 6.5e6, 0, 8e4]])
@pytest.mark.parametrize("noise", [0, 0.005])
def test_a_hypocentre_is_found_in_any_coordinates(origin, noise, rng):
    stations, errors = np.c_[rng.uniform(-2e3, 2e3, (12, 2)), np.zeros(12)], noise * rng.standard_normal(12)

    def times(m):
        return m[3] + np.sqrt(np.square(m[:3] - stations).sum(axis=1)) / 3000

    picks, start = times(np.array([300, -400, 1500, 0.2])) + errors, np.array([0, 0, 1200.0, 0])
    exact = least_squares(lambda m: times(m) - picks, start, x_scale="jac", **EXACT).x
    solution = gauss_newton(as_goal(lambda m: times(m - origin) - picks), start=start + origin)
    assert solution.converged and np.all(abs(solution.model - origin - exact) < [0.01, 0.01, 0.01, 1e-5])


def test_interval_velocities_within_bounds(rng):
    count = np.arange(1, 41)
    true = np.repeat([1400.0, 2100, 4600, 3000], 10)
    picks, D = (
        np.sqrt(np.cumsum(true**2) / count) + 3 * rng.standard_normal(40),
        pylops.FirstDerivative(40, kind="forward"),
    )

    def misfit(v):
        return np.sqrt(np.cumsum(v**2) / count) - picks

    start, bounds = np.full(40, 2000.0), (1500, 4000)
    exact = least_squares(lambda v: np.r_[misfit(v), 0.02 * (D @ v)], start, bounds=bounds, **EXACT).x
    solution = gauss_newton(Problem(as_goal(misfit), Goal(D, weight=0.02)), start=start, bounds=bounds)
    assert solution.converged and (solution.model.min(), solution.model.max()) == pytest.approx(bounds)
    np.testing.assert_allclose(solution.model, exact, atol=0.5)


def test_a_real_start_stays_real():
    w = np.linspace(0, 6, 60)
    delayed = Nonlinear(
        lambda m: m[0] * np.exp(-1j * w * m[1]), lambda m: np.exp(-1j * w * m[1])[:, None] * np.c_[w**0, -1j * w * m[0]]
    )
    d = 2 * np.exp(0.4j - 0.1 * w - 0.5j * w)
    exact = least_squares(lambda m: (delayed.f(m) - d).view(float), [1.0, 0.4], **EXACT).x
    model = gauss_newton(Goal(delayed, d), start=[1.0, 0.4]).model
    assert model.dtype == float and model == pytest.approx(exact, rel=1e-4)


def test_a_start_at_which_the_objective_overflows_is_refused():
    with pytest.raises(InputError, match="overflows"), np.errstate(over="ignore"):
        gauss_newton(as_goal(lambda m: np.exp(m) - 1), start=[400.0])


@pytest.mark.parametrize("solver", [None, cg])
@pytest.mark.parametrize("dtype, condition, noise", [(np.float32, 2e6, 1e-6), (np.float64, 1e14, 1e-14)])
def test_a_model_that_rounding_leaves_open_is_not_called_converged(dtype, condition, noise, solver, rng):
    for _ in range(4):
        U, V = (np.linalg.qr(rng.standard_normal((n, 8)))[0] for n in (30, 8))
        A = (U * np.geomspace(1, 1 / condition, 8) @ V).astype(dtype)
        d = (A @ rng.standard_normal(8) + noise * rng.standard_normal(30)).astype(dtype)
        exact = np.linalg.lstsq(A.astype(float), d.astype(float), rcond=0)[0]
        goal = Goal(Nonlinear(A.dot, lambda m, A=A: A), d)
        solution = gauss_newton(goal, start=np.zeros(8, dtype), solver=solver, max_iterations=60)
        assert not solution.converged or np.linalg.norm(solution.model - exact) < 0.02 * np.linalg.norm(exact)
