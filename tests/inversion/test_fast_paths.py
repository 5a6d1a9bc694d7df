"""Preconditioners and structured solves, held equal to dense ones."""

from functools import partial

import numpy as np
import pylops
import pytest

from opsep import operators as op
from opsep.errors import InputError
from opsep.filters import FilterBank, HelixFilter, Micropatches, box_lags, pef_lags
from opsep.inversion import (
    Goal,
    Huber,
    Problem,
    Resolution,
    cg,
    helical_preconditioner,
    irls,
    patch_preconditioner,
    solve_patches,
)
from opsep.testing import check_operator, dottest


def dense_solve(problem, free=slice(None)):
    model = np.zeros(problem.operator.shape[1])
    model[free] = np.linalg.lstsq(problem.operator.todense()[:, free].astype(float), problem.target)[0]
    return problem.split(model)


def matching(rng, dtype, epsilon, penalty=None):
    model, data = rng.standard_normal((2, 9, 60)).astype(dtype)
    model[:, :20] = 0
    lags, patches = box_lags((1, 5)), Micropatches(data.shape, (3, 20))
    Y, W = op.CombinationMatrix(model, lags, patches), op.Weight(rng.uniform(0.5, 2, data.shape), dtype=dtype)
    K = op.CoefficientMask(lags, patches, dtype=dtype)
    return Problem(
        Goal(W @ Y @ K, W @ data, weight=0.7, penalty=penalty, name="fit"),
        Goal(pylops.Identity(Y.dims, dtype=dtype), weight=0.1),
        Goal(epsilon * op.PatchLaplacian(Y.dims, dtype=dtype)),
    )


def test_patch_preconditioner_is_exact_without_coupling(rng, dtype):
    problem = matching(rng, dtype, 0)
    P = patch_preconditioner(problem)
    assert check_operator(P)
    np.testing.assert_allclose(cg(problem, preconditioner=P, max_iterations=1).model, dense_solve(problem), atol=1e-5)


def test_solve_patches_equals_the_plain_solve(rng, dtype):
    problem = matching(rng, dtype, 3)
    fast, plain = solve_patches(problem, tolerance=1e-6), cg(problem, max_iterations=1000)
    np.testing.assert_allclose(fast.model, dense_solve(problem), atol=2e-5)
    np.testing.assert_allclose(fast.history["fit"][[0, -1]], plain.history["fit"][[0, -1]], rtol=1e-4)


def test_solve_patches_serves_irls(rng):
    problem = matching(rng, np.float64, 3, Huber(0.3))
    fast = irls(problem, solver=partial(solve_patches, tolerance=1e-10), tolerance=1e-7)
    np.testing.assert_allclose(fast.model, irls(problem, tolerance=1e-7).model, atol=1e-6)


def filters(rng, dims, shape, dtype):
    lags, patches = pef_lags(shape), Micropatches(dims, [3] * len(dims))
    bank = FilterBank(lags, rng.standard_normal((*patches.shape, len(lags))) / len(lags), patches)
    S = op.HelixConvolution(HelixFilter(lags[:2], [-1.2, 0.5]), dims, dtype=dtype)
    return Problem(
        Goal(op.NonstationaryConvolution(bank, dtype=dtype), weight=10 ** rng.uniform(-1, 1, dims)),
        Goal(op.Mask(rng.random(dims) > 0.1, dtype=dtype) @ S, rng.standard_normal(dims).astype(dtype), weight=3),
    )


@pytest.mark.parametrize(
    ("dims", "shape"), [((80,), (5,)), ((8, 20), (3, 5)), ((3, 5, 12), (2, 3, 3)), ((2, 2), (3, 5))]
)
@pytest.mark.parametrize("masked", [False, True])
def test_helical_preconditioner_reaches_the_dense_answer_quickly(rng, dims, shape, masked, dtype):
    problem, support = filters(rng, dims, shape, dtype), rng.random(dims) > 0.2 * masked
    P = helical_preconditioner(problem, support=support)
    assert check_operator(P)
    model = cg(problem, preconditioner=P, max_iterations=15).model
    np.testing.assert_allclose(model, dense_solve(problem, support.ravel()), atol=1e-4)


def test_in_one_dimension_the_helical_factor_is_complete(rng):
    problem = filters(rng, (60,), (5,), np.float64)
    A = problem.operator.todense()
    normal = A.T @ A
    shifted = normal + 2e-4 * np.diag(np.diag(normal))
    np.testing.assert_allclose(helical_preconditioner(problem).todense() @ shifted, np.eye(60), atol=1e-9)


def test_goals_without_the_structure_are_named():
    problem = Problem(Goal(pylops.FirstDerivative(9), np.ones(9), name="rough"))
    for build in (helical_preconditioner, patch_preconditioner):
        with pytest.raises(InputError, match="'rough'"):
            build(problem)


def test_resolution_operators_are_complementary_orthogonal_projectors(rng):
    """Equations 29 to 38 of Guitton et al. (2001), for division on a subset of the model."""
    division = op.HelixDeconvolution(HelixFilter([1, 2], [-1.2, 0.6]), 40)
    L = division @ pylops.Restriction(40, np.arange(0, 40, 3)).H
    R, d = Resolution(L, tolerance=1e-13), rng.standard_normal(40)
    assert dottest(R) and dottest(R.complement)
    np.testing.assert_allclose(R @ d, L.todense() @ np.linalg.pinv(L.todense()) @ d, atol=1e-9)
    np.testing.assert_allclose(R @ R @ d, R @ d, atol=1e-9)
    np.testing.assert_allclose(R.complement @ R.complement @ d, R.complement @ d, atol=1e-9)
    np.testing.assert_allclose(R.complement @ R @ d, 0, atol=1e-9)
    assert np.sum((R @ d) ** 2) + np.sum((R.complement @ d) ** 2) == pytest.approx(d @ d)


def test_damped_resolution_measures_crosstalk(dtype):
    t = np.arange(300, dtype=dtype)
    resonance = HelixFilter([1, 2], [-2 * 0.98 * np.cos(0.5), 0.98**2])
    R = Resolution(op.HelixDeconvolution(resonance, 300, dtype=dtype), epsilon=5)
    assert dottest(R, tolerance=1e-4) and (R @ t).dtype == dtype
    like, unlike = (np.linalg.norm(R @ np.sin(w * t)) / np.sqrt(150) for w in (0.5, 2.0))
    assert like > 0.9 and unlike < 0.1
