from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pylops import Identity

from opsep.errors import InputError
from opsep.inversion import Goal, Problem, SharedCauchy, cg, irls, minimum_norm
from opsep.inversion.solvers.shared_weights import shared_irls
from opsep.operators import ParabolicTransform

Y = [-300, -190, -100, 0, 120, 200, 300]


def complex_noise(rng, shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def sparse_problem(rng, penalty, dtype=np.complex128, y=Y):
    q, apexes = 1e-7 * np.arange(1, 7), np.linspace(-200, 200, 5)
    L = ParabolicTransform(np.linspace(5, 50, 12), y, q, apexes=apexes, batch=(3,), dtype=dtype)
    d = L @ (complex_noise(rng, L.dims) * (rng.random((*L.dims[:-1], 1)) < 0.12))
    d += 0.01 * complex_noise(rng, d.shape)
    return Problem(Goal(L, d), Goal(Identity(L.dims, dtype=dtype), weight=0.5, penalty=penalty))


def test_identity_14_the_minimum_norm_form_equals_weighted_least_squares(rng):
    L, d, Q, damping = complex_noise(rng, (5, 40)), complex_noise(rng, 5), rng.uniform(1, 50, 40), 0.03
    problem = Problem(Goal(L, d), Goal(Identity(40), weight=np.sqrt(damping / Q)))
    solution = minimum_norm(problem)
    assert_allclose(solution.model, np.linalg.solve(L.conj().T @ L + np.diag(damping / Q), L.conj().T @ d))
    assert solution.converged
    assert_allclose(solution.history["goal 0"], [np.linalg.norm(d), np.linalg.norm(L @ solution.model - d)])


def test_weights_on_both_goals_give_what_cg_gives(rng):
    fit, prior = sparse_problem(rng, None).goals
    problem = Problem(
        Goal(fit.operator, fit.target, weight=rng.uniform(0, 1, fit.operator.dimsd)),
        Goal(prior.operator, weight=rng.uniform(0.5, 2, fit.operator.dims)),
    )
    assert_allclose(minimum_norm(problem).model, cg(problem, max_iterations=1000).model, atol=1e-7)


@pytest.mark.parametrize(
    "penalty",
    [SharedCauchy(1e-3, batch_axes=1), SharedCauchy(0.1, exponent=2, normalise=False, batch_axes=1)],
    ids=["cauchy", "equations 18-19"],
)
def test_irls_by_cg_by_cholesky_and_by_outer_products_agree(rng, penalty):
    problem = sparse_problem(rng, penalty)
    solve = partial(irls, problem, max_iterations=4, tolerance=0)
    model = solve(solver=minimum_norm).model
    assert_allclose(solve(solver=partial(cg, max_iterations=3000)).model, model, atol=1e-5)
    outputs = complex_noise(rng, (12, 2, 30))
    sums = np.einsum("foj,bjf->bof", outputs, model.reshape(3, 30, 12))
    assert_allclose(shared_irls(problem, outputs, iterations=4), sums, atol=1e-8)


@pytest.mark.parametrize("y", [Y, [40]], ids=["seven lines", "one line"])
def test_single_precision_follows_double(y):
    problems = [
        sparse_problem(np.random.default_rng(0), SharedCauchy(batch_axes=1), dtype, y)
        for dtype in (np.complex64, np.complex128)
    ]
    single, double = (shared_irls(problem, np.ones((12, 1, 30)), iterations=5) for problem in problems)
    assert single.dtype == np.complex64
    assert_allclose(single, double, atol=2e-3 * abs(double).max())


def test_the_papers_weights_are_equations_18_and_19(rng):
    m, mu = complex_noise(rng, (30, 12)), 0.1
    power = np.square(abs(m)).sum(axis=1)
    variance = mu * np.square(power / 12).max()
    Q = 1 + power**2 / (2 * 12**2 * variance)
    assert_allclose(1 / SharedCauchy(mu, exponent=2, normalise=False)(m).ravel(), Q)


def test_other_problems_are_refused():
    fit = Goal(np.ones((2, 3)), np.ones(2))
    with pytest.raises(InputError, match="use cg"):
        minimum_norm(Problem(fit, Goal(np.ones((3, 3)))))
    with pytest.raises(InputError, match="weights of zero"):
        minimum_norm(Problem(fit, Goal(Identity(3), weight=[1, 0, 1])))
    with pytest.raises(InputError, match="sparseness"):
        SharedCauchy(0)


def test_a_stride_takes_the_weights_from_some_frequencies_and_solves_for_all(rng):
    penalty = SharedCauchy(1e-3, batch_axes=1)
    problem = sparse_problem(rng, lambda m: penalty(m[..., ::3]))
    model = irls(problem, solver=minimum_norm, max_iterations=3, tolerance=0).model
    problem = Problem(problem.goals[0], replace(problem.goals[1], penalty=penalty))
    sums = shared_irls(problem, np.ones((12, 1, 30)), iterations=3, stride=3)
    assert_allclose(sums[:, 0], model.sum(axis=(1, 2)), atol=1e-8)
