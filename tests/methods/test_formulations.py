"""Each paper's goals give the solution that its equations do, written out as dense matrices."""

import numpy as np
import pylops
import pytest

from opsep import methods
from opsep.filters import Micropatches, box_lags, pef_lags
from opsep.filters.lags import with_leading
from opsep.inversion import SharedCauchy, cg, irls, minimum_norm
from opsep.operators import (
    AngleMute,
    AVAModelling,
    CoefficientMask,
    CombinationMatrix,
    DepthDerivative,
    ParabolicRadon,
    ParabolicTransform,
    PatchLaplacian,
)

inv, solve = np.linalg.inv, np.linalg.solve


def model_of(problem):
    return problem.join(cg(problem, max_iterations=5000).model)


def close(ours, theirs, tolerance=1e-5):
    np.testing.assert_allclose(np.ravel(ours), np.ravel(theirs), atol=tolerance * abs(theirs).max())


def test_every_formulation_cites_its_paper_and_equation():
    names = [name for name in methods.__all__ if name.endswith("_goals")]
    ours = {"direct_wave_goals", "polarity_goals", "trend_goals"}  # no paper states these
    after_a_method = {"missing_shot_goals", "near_offset_goals", "surface_consistent_goals"}  # not one equation of it
    text = {name: getattr(methods, name).__doc__ for name in names}
    assert len(names) == 16 and all("0 ≈" in text[name] for name in names)
    assert all("References\n" in text[name] for name in text.keys() - ours)
    assert all("equation" in text[name] for name in text.keys() - ours - after_a_method)


def test_pef(rng):
    y, lags, patches = rng.standard_normal((8, 30)), with_leading(pef_lags((2, 3))), Micropatches((8, 30), (4, 10))
    Y, K, w = CombinationMatrix(y, lags, patches), CoefficientMask(lags, patches), rng.random(y.shape)
    R = PatchLaplacian(Y.dims)
    A, RK, k = w.reshape(-1, 1) * (Y @ K).todense(), (R @ K).todense(), K.todense()
    expected = -np.linalg.pinv(A.T @ A + 0.09 * k + 4 * RK.T @ RK) @ A.T @ (w * y).ravel()
    close(model_of(methods.pef_goals(y, Y, K, R, epsilon=2, weight=w, prewhitening=0.3)), expected)
    assert methods.pef_goals(y, Y, K, R, epsilon=2).names == ("prediction", "smoothness")


@pytest.fixture
def filters(rng):
    """Data, and matrices N and S that can be inverted."""
    return rng.standard_normal(12), *(np.eye(12) + 0.2 * np.tril(rng.standard_normal((12, 12)), -1) for _ in "NS")


def test_wiener_is_equation_3_of_guitton_et_al(filters):
    d, N, S = filters
    signal = solve(N.T @ N + 0.25 * S.T @ S, N.T @ N @ d)
    close(d - model_of(methods.wiener_goals(d, N, S, epsilon=0.5)), signal)


def test_subtraction_damped_and_constrained(filters):
    d, N, S = filters
    L = np.hstack([inv(N), inv(S)])
    close(
        model_of(methods.subtraction_goals(d, inv(N), inv(S), damping=0.7)), solve(L.T @ L + 0.49 * np.eye(24), L.T @ d)
    )

    m = model_of(methods.constrained_subtraction_goals(d, inv(N), inv(S), epsilon=0.5))
    close(L @ m, d, 1e-4)
    close(inv(N) @ m[:12], model_of(methods.wiener_goals(d, N, S, epsilon=0.5)), 1e-4)


def test_interpolation(filters):
    (d, A, _), known = filters, np.arange(12) % 3 > 0
    expected = np.linalg.lstsq(A[:, ~known], -A[:, known] @ d[known])[0]
    close(model_of(methods.interpolation_goals(d, pylops.MatrixMult(A), known=known))[~known], expected)


def test_matching(rng):
    model, d = rng.standard_normal((2, 6, 30))
    Y = CombinationMatrix(model, box_lags((1, 3)), Micropatches(d.shape, (3, 10)))
    A, R = Y.todense(), PatchLaplacian(Y.dims)
    expected = solve(A.T @ A + 0.01 * np.eye(18) + 9 * (R.H @ R).todense(), A.T @ d.ravel())
    close(model_of(methods.matching_goals(d, Y, damping=0.1, R=R, epsilon=3)), expected)
    close(
        model_of(methods.matching_goals(d.ravel(), A, damping=0.1)), solve(A.T @ A + 0.01 * np.eye(18), A.T @ d.ravel())
    )


def test_ava_in_both_forms(rng):
    angles, d = np.linspace(0, 50, 9), rng.standard_normal((9, 10))
    L, M, D = AVAModelling(angles, 10), AngleMute(angles, 10, inner=8), DepthDerivative((3, 10))
    A = (M @ L).todense()
    expected = solve(A.T @ A + 0.04 * (D.H @ D).todense(), A.T @ d.ravel())
    close(model_of(methods.ava_goals(d, L, M, D, epsilon=0.2)), expected)
    close(D.inverse @ model_of(methods.preconditioned_ava_goals(d, L, M, D.inverse, epsilon=0.2)), expected)


def test_radon_is_equation_12_of_hokstad_and_sollie(rng):
    L, d = ParabolicRadon(20, [0, 100, 200, 300], [0, 2e-7, 4e-7], dt=0.004), rng.standard_normal((4, 20))
    A, Q = L.todense(), 0.1 + rng.random(L.dims)
    expected = solve(A.T @ A + np.diag(0.25 / Q.ravel()), A.T @ d.ravel())
    close(model_of(methods.radon_goals(d, L, epsilon=0.5, variance=Q)), expected)


def test_crossline_is_equations_16_to_19(rng):
    L = ParabolicTransform([10, 20, 30], [-100, 0, 100], [2e-7, 4e-7], apexes=[-50, 0, 50])
    d, Q = rng.standard_normal((3, 3)) + 1j * rng.standard_normal((3, 3)), np.ones(6)
    for _ in range(3):
        m = np.array(
            [
                Q * (A.conj().T @ solve(A * Q @ A.conj().T + 0.03 * np.eye(3), d[:, i]))
                for i, A in enumerate(L.matrices())
            ]
        )
        power = np.square(abs(m)).sum(axis=0)
        Q = 1 + power**2 / (2 * 0.1 * power.max() ** 2)
    problem = methods.crossline_goals(d, L, damping=0.03, prior=SharedCauchy(0.1, exponent=2, normalise=False))
    close(irls(problem, solver=minimum_norm, max_iterations=3).model, m.T)
