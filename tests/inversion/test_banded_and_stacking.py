"""The fast paths for banded goals and for stacks along paths, against dense answers and the generic solve."""

import numpy as np
import pylops
import pytest
from numpy.testing import assert_allclose

from opsep.errors import InputError, StructureError
from opsep.inversion import Goal, Huber, Problem, cg, irls, solve_directly, stacking_preconditioner
from opsep.methods import ava_goals, radon_goals
from opsep.operators import AVAModelling, DepthDerivative, Mask, ParabolicRadon, Weight
from opsep.synthetics import snr

ANGLES = np.linspace(0, 45, 9)


def dense_answer(problem):
    A = problem.operator.todense().astype(float)
    return problem.split(np.linalg.lstsq(A, problem.target.astype(float), rcond=1e-12)[0])


def test_banded_goals_between_any_diagonals_give_the_dense_answer(rng, dtype):
    L, D = AVAModelling(ANGLES, 14, dtype=dtype), DepthDerivative((3, 14), dtype=dtype)
    left, right, smooth = (rng.uniform(0.3, 2, shape).astype(dtype) for shape in (L.dimsd, L.dims, (3, 1)))
    problem = Problem(
        Goal(Weight(left) @ L @ Weight(right), rng.standard_normal(L.dimsd).astype(dtype), weight=left[:, :1]),
        Goal(0.5 * D, weight=smooth),
        Goal(pylops.Identity(L.dims, dtype=dtype), np.ones(L.dims, dtype), weight=0.1),
    )
    solution, generic = solve_directly(problem), cg(problem, max_iterations=999)
    assert solution.converged and solution.model.dtype == dtype
    assert snr(dense_answer(problem), solution.model) > 90 and snr(generic.model, solution.model) > 55
    for name, residual in problem.residuals(solution.model).items():
        assert_allclose(solution.history[name], [generic.history[name][0], np.linalg.norm(residual)], rtol=1e-4)


def test_an_operator_of_ones_own_declares_its_band(rng):
    class SecondDifference(pylops.LinearOperator):
        matrix = np.diff(np.eye(30), 2, axis=0)

        def _matvec(self, x):
            return self.matrix @ x

        def _rmatvec(self, y):
            return self.matrix.T @ y

        def normal_band(self, weight):
            normal = self.matrix.T * np.square(weight) @ self.matrix
            return np.array([np.pad(np.diagonal(normal, -k), (0, k)) for k in range(3)])

    known = Goal(pylops.Identity(30), rng.standard_normal(30), weight=rng.random(30) < 0.5)
    problem = Problem(known, Goal(SecondDifference(dtype=np.float64, shape=(28, 30)), weight=2.0))
    assert_allclose(solve_directly(problem).model, dense_answer(problem), atol=1e-9)


def test_flat_diagonals_of_pylops_serve_as_weights_in_both_paths(rng, muted_and_gained):
    L = AVAModelling(ANGLES, 14)
    problem = Problem(Goal(pylops.Diagonal(rng.uniform(1, 2, L.shape[0])) @ L, rng.standard_normal(L.shape[0])))
    assert_allclose(solve_directly(problem).model, dense_answer(problem), atol=1e-7)

    fit = muted_and_gained["fit"]
    flat = muted_and_gained.with_goal(Goal(pylops.Diagonal(fit.weight.ravel()) @ fit.operator, name="fit"))
    x = rng.standard_normal(fit.operator.dims)
    assert_allclose(stacking_preconditioner(flat) @ x, stacking_preconditioner(muted_and_gained) @ x)


def test_a_robust_banded_fit_is_that_of_the_generic_solver(rng):
    L, D = AVAModelling(ANGLES, 12), DepthDerivative((3, 12))
    problem = ava_goals(rng.standard_cauchy(L.dimsd), L, Mask(True, L.dimsd), D, epsilon=0.3, penalty=Huber(1.0))
    assert snr(irls(problem).model, irls(problem, solver=solve_directly).model) > 60


def test_single_precision_is_refined_where_few_angles_are_live(rng):
    """The first answer alone is wrong by more than its own size here."""
    angles, model = np.linspace(0, 15, 20), rng.standard_normal((3, 80))
    live, fits = np.arange(80) > 4 * angles[:, None], []
    for dtype in (np.float32, np.float64):
        L, M, D = AVAModelling(angles, 80, dtype=dtype), Mask(live, dtype=dtype), DepthDerivative((3, 80), dtype=dtype)
        fits.append(solve_directly(ava_goals(L @ model, L, M, D, epsilon=1e-5)).model)
    assert snr(fits[1], fits[0]) > 40


def test_banded_goals_that_leave_the_model_free_or_meet_another_structure_are_refused(rng):
    L = AVAModelling([10, 30], 6)
    fit = Goal(L, rng.standard_normal(L.dimsd))
    with pytest.raises(StructureError, match="free"):
        solve_directly(Problem(fit))
    with pytest.raises(StructureError, match="'rough' declares no band"):
        solve_directly(Problem(fit, Goal(pylops.SecondDerivative(L.dims), name="rough")))


@pytest.fixture
def muted_and_gained(rng):
    reach, gain = np.linspace(0.1, 1, 10), np.logspace(0, 2, 48)
    L = ParabolicRadon(48, reach, np.linspace(-0.02, 0.1, 13), dt=0.004, taper=0.2)
    weight, variance = gain * (np.arange(48) > 25 * reach[:, None]), rng.lognormal(0, 1, L.dims) / gain**2
    return radon_goals(rng.standard_normal(L.dimsd) / gain, L, epsilon=0.7, weight=weight, variance=variance)


def test_the_stacking_preconditioner_gives_the_dense_answer_in_far_fewer_steps(muted_and_gained):
    problem = muted_and_gained
    plain, fast = (cg(problem, preconditioner=P, max_iterations=5000) for P in (None, stacking_preconditioner(problem)))
    assert fast.converged and snr(dense_answer(problem), fast.model) > 100
    assert 5 * fast.iterations < plain.iterations


def test_it_allows_for_goals_that_declare_no_structure(muted_and_gained):
    dims = muted_and_gained.unknowns["model"]
    smooth = Goal(DepthDerivative(dims), weight=np.logspace(3, 0, 48), name="smooth")
    problem = muted_and_gained.with_goal(smooth)
    unaware, aware = (
        cg(problem, preconditioner=stacking_preconditioner(one), max_iterations=9000)
        for one in (muted_and_gained, problem)
    )
    assert snr(dense_answer(problem), aware.model) > 100 and 2 * aware.iterations < unaware.iterations
    with pytest.raises(StructureError, match="ParabolicRadon"):
        stacking_preconditioner(Problem(smooth))


def test_a_tolerance_relative_to_the_misfit_solves_clean_data_more_closely_than_noisy_ones(rng):
    A = rng.standard_normal((200, 60)) * np.logspace(0, -2, 60)
    clean, noise = A @ rng.standard_normal(60), rng.standard_normal(200)
    noisy, quiet = (cg(A, clean + size * noise, tolerance=0.02, relative_to="misfit") for size in (3, 0.03))
    assert noisy.converged and quiet.converged and quiet.gradient < noisy.gradient / 10
    for solution in (noisy, quiet):
        history = solution.history["goal 0"]
        assert solution.gradient <= 0.02 * history[-1] / history[0]
    with pytest.raises(InputError, match="relative_to"):
        cg(A, clean, relative_to="data")
