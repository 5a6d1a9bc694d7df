"""Statuses that are true, mixed kinds and precisions, weights chosen from the data, and other people's solvers."""

import matplotlib.pyplot as plt
import numpy as np
import pylops
import pyproximal
import pytest
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import aslinearoperator

import opsep
from opsep.errors import InputError, OpsepWarning
from opsep.filters import HelixFilter
from opsep.inversion import L1, Cauchy, FlatProblem, Goal, Huber, Hybrid, Problem, Status, cg, choose_weight, irls
from opsep.operators import HelixConvolution, HelixDeconvolution, Mask, Weight
from opsep.synthetics import snr


def error(model, exact):
    return np.linalg.norm(np.ravel(model) - exact) / np.linalg.norm(exact)


def dense(problem):
    return np.linalg.lstsq(problem.operator.todense().astype(float), problem.target.astype(float), rcond=1e-15)[0]


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("condition", 10.0 ** np.arange(1, 9))
def test_converged_is_true_at_every_condition(condition, noise, dtype):
    single = dtype == np.float32
    for seed in range(4):
        rng = np.random.default_rng(seed)
        U, V = (np.linalg.qr(rng.standard_normal((n, 16)))[0] for n in (50, 16))
        A = (U * np.geomspace(1, 1 / condition, 16) @ V.T).astype(dtype)
        d = (A @ rng.standard_normal(16) + noise * rng.standard_normal(50)).astype(dtype)
        solution = cg(A, d, max_iterations=3000)
        wrong = error(solution.model, np.linalg.lstsq(A.astype(float), d.astype(float), rcond=1e-15)[0])
        if solution.converged:
            assert wrong < (2e-3 if single else 2e-7) and solution.gradient < 1e-4
            assert condition / 3 < solution.condition < 2 * condition
        else:
            assert condition >= (1e3 if single else 1e5) and solution.status is Status.PRECISION


@pytest.mark.parametrize("weight", [0.01, 1e-3])
def test_interpolation_in_single_precision_is_carried_through(weight):
    t, known = np.sin(np.arange(200) / 10).astype("f4"), np.arange(200) % 10 == 0
    problem = Problem(Goal(Mask(known), t * known), Goal(pylops.SecondDerivative(200), weight=weight))
    solution = cg(problem, max_iterations=3000)
    assert error(solution.model, dense(problem)) < (2e-3 if solution.converged else 0.05)
    rough = cg(problem, tolerance=1e-3)
    assert rough.converged and rough.gradient <= 1e-3 and rough.iterations < 5


def test_a_single_precision_filter_ends_a_double_precision_solve(rng):
    A = HelixConvolution(HelixFilter([[1]], [-0.5]), 300, dtype=np.float32)
    problem = Problem(Goal(pylops.FirstDerivative(300) @ A, rng.standard_normal(300)), Goal(np.eye(300), weight=0.5))
    solution = cg(problem)
    assert solution.converged and error(solution.model, dense(problem)) < 1e-4
    assert cg(problem, tolerance=1e-13, max_iterations=5000).status is Status.PRECISION


def test_irls_does_not_take_a_small_step_for_convergence():
    d = np.r_[1e4, np.ones(20)]
    problem = Problem(Goal(np.eye(21), d), Goal(np.diag(np.r_[0, np.ones(20)]), weight=0.5, penalty=L1(1e-9)))
    solution = irls(problem, start=np.r_[1e4, np.full(20, 1e-8)], max_iterations=200)
    objective = solution.history["objective"]
    assert (
        solution.converged
        and objective[-1] == pytest.approx(20 * 0.375, rel=1e-3)
        and np.all(np.diff(objective) <= 1e-9)
    )


@pytest.mark.parametrize("penalty", [L1(0.3), Huber(0.3), Hybrid(0.3), Cauchy(0.3)])
def test_a_cost_is_the_integral_of_its_weights(penalty):
    r = np.linspace(0, 2, 20001)
    assert penalty.total(np.array([2.0])) == pytest.approx(np.trapezoid(penalty(r) * r, r), rel=1e-5)


@pytest.mark.parametrize("form", ["synthesis", "analysis"])
def test_sparse_fk_interpolation(form):
    x, t = np.arange(24)[:, None], np.arange(32)
    true = np.sin(2 * np.pi * (5 * t / 32 - 2 * x / 24)) + np.sin(2 * np.pi * (9 * t / 32 + 3 * x / 24))
    R = pylops.Restriction(true.shape, np.sort(np.random.default_rng(0).choice(24, 14, replace=False)), axis=0)
    F = pylops.signalprocessing.FFT2D(true.shape, real=True)
    A, B = (R @ F.H, pylops.Identity(F.dimsd)) if form == "synthesis" else (R, F)
    problem = Problem(Goal(A, R @ true, name="fit"), Goal(B, weight=0.01, penalty=L1()))
    model = irls(problem).model
    assert model.dtype == (complex if form == "synthesis" else float) and problem.residuals(model)["fit"].dtype == float
    assert snr(true, F.H @ model if form == "synthesis" else model) > 40


def test_each_unknown_is_real_or_complex_by_itself(rng):
    C, d = np.exp(1j * rng.random((9, 4))), rng.standard_normal(9) + 1j * rng.standard_normal(9)
    D, e = pylops.FirstDerivative(4), rng.standard_normal(5)
    problem = Problem(Goal({"z": C}, d), Goal({"z": D}), Goal({"x": 2 * np.eye(5)}, e))
    expected = np.linalg.lstsq(np.vstack([C, D.todense()]), np.r_[d, np.zeros(4)])[0]
    flat = FlatProblem(problem)
    for model in (cg(problem).model, flat.split(np.linalg.lstsq(flat.operator.todense(), flat.target)[0])):
        assert model["x"].dtype == float and error(model["x"], e / 2) < 1e-8 and error(model["z"], expected) < 1e-8
    assert flat.operator.shape == (31, 13)
    with pytest.raises(InputError, match="'x' is complex"):
        cg(problem, start={"x": 1j * e})


def test_doubtful_problems_get_a_warning():
    one, d = pylops.Identity(60), np.ones(60)
    with pytest.warns(OpsepWarning, match="'nosie'.*did you mean 'noise'"):
        Problem(Goal({"noise": one, "signal": one}, d), Goal({"nosie": one}))
    wild = HelixDeconvolution(HelixFilter([[1]], [-1.5]), 60)
    with pytest.warns(OpsepWarning, match=r"goal 'goal 0' divides .* \de\+\d\d times"):
        Problem(Goal(2 * wild, d))
    with pytest.warns(OpsepWarning, match="change divides"):
        cg(one, d, change=wild, max_iterations=1)


def test_axes_of_length_one_do_not_count():
    model = cg(Problem(Goal(Weight(2.0, (1, 3, 4)), np.ones((3, 4))), Goal(Weight(0.0, (3, 1, 4))))).model
    np.testing.assert_allclose(model.squeeze(), np.full((3, 4), 0.5))


@pytest.mark.parametrize(
    "call",
    [
        lambda z: Weight(z),
        lambda z: opsep.pattern_separate(z, z),
        lambda z: snr(z, z),
        lambda z: opsep.radon_demultiple(z.real, dt=0.004, offsets=z[0]),
        lambda z: opsep.operators.SurfaceConvolution(z[None], dt=1, dx=1),
    ],
)
def test_complex_input_to_what_is_real_is_told_so(call):
    with pytest.raises(InputError, match="complex"):
        call(np.ones((4, 4)) * 1j)


class TestChoosingAWeight:
    @pytest.fixture
    def smoothing(self, rng):
        true, D = np.sin(np.arange(120) / 9), np.diff(np.eye(120), 2, axis=0)
        d = true + 0.2 * rng.standard_normal(120)
        return true, d, D, Problem(Goal(np.eye(120), d, name="fit"), Goal(D, name="smooth"))

    def test_cross_validation_agrees_with_the_dense_formula(self, smoothing):
        _, d, D, problem = smoothing
        weights = np.geomspace(1, 100, 80)
        rests = [np.eye(120) - np.linalg.inv(np.eye(120) + e**2 * D.T @ D) for e in weights]
        best = weights[np.argmin([np.linalg.norm(rest @ d) / np.trace(rest) for rest in rests])]
        assert choose_weight(problem, "smooth", weights=weights[::16]).weight == pytest.approx(best, rel=0.3)

    def test_the_discrepancy_is_met_whichever_goal_is_weighted(self, smoothing):
        _, d, _, problem = smoothing
        smooth, fit = (choose_weight(problem, goal, "discrepancy", noise=0.2) for goal in ("smooth", "fit"))
        assert np.sqrt(np.mean((smooth.solution.model - d) ** 2)) == pytest.approx(0.2, rel=1e-3)
        assert smooth.weight * fit.weight == pytest.approx(1, rel=0.02)
        with pytest.warns(OpsepWarning, match="at an end"):
            choose_weight(problem, "smooth", "discrepancy", noise=50, weights=[1, 2, 4])

    def test_the_l_curves_corner_is_a_good_weight_and_is_drawn(self, smoothing):
        true, d, _, problem = smoothing
        choice = choose_weight(problem, "smooth", "l-curve")
        assert snr(true, choice.solution.model) > snr(true, d) + 5
        figure = opsep.plot.l_curve(choice)
        np.testing.assert_array_equal(figure.axes[0].lines[0].get_xdata(), choice.misfits)
        plt.close(figure)


def test_other_solvers_take_a_flat_problem(rng):
    A, d = Weight(rng.uniform(1, 2, (3, 5))), rng.standard_normal((3, 5))
    flat, exact = FlatProblem(Problem(Goal(A, d))), d / A.values
    shrunk = np.sign(exact) * np.maximum(abs(exact) - 0.5 / A.values**2, 0)
    f, g = pyproximal.L2(Op=flat.operator, b=flat.target), pyproximal.L1(sigma=0.5)
    answers = [
        (pylops.lsqr(flat.operator, flat.target, niter=50)[0], exact),
        (pylops.fista(flat.operator, flat.target, eps=1.0, niter=300)[0], shrunk),
        (lsq_linear(aslinearoperator(flat.operator), flat.target, (0, np.inf), tol=1e-14).x, exact.clip(0)),
        (pyproximal.optimization.primal.ProximalGradient(f, g, flat.join({}), tau=0.2, niter=300), shrunk),
    ]
    for x, expected in answers:
        np.testing.assert_allclose(flat.split(x), expected, atol=1e-4)
    with pytest.raises(InputError, match="without"):
        FlatProblem(Problem(Goal(A, d, penalty=L1())))
