"""Fast paths go by what an operator declares, so they serve anybody's."""

import numpy as np
import pylops
import pytest

from opsep.errors import StructureError
from opsep.inversion import Goal, Problem, minimum_norm, solve_directly, solve_patches
from opsep.operators import FieldRoughness, LocalFourier, PatchLaplacian, Weight, WindowScaling


def opaque(matrix, dims=None, **declared):
    operator = pylops.FunctionOperator(lambda x: matrix @ x, lambda y: matrix.T @ y, *matrix.shape)
    operator.dims = dims or operator.dims
    vars(operator).update(declared)
    return operator


def dense_solution(problem):
    return np.linalg.lstsq(problem.operator.todense(), problem.target)[0]


def test_a_foreign_operator_gets_the_fast_path_that_it_declares(rng):
    A, d, w, values = rng.standard_normal((20, 6)), rng.standard_normal(20), rng.random(20), 1 + rng.random(6)
    small = Goal(0.5 * opaque(np.diag(values), diagonal_values=lambda: values))

    def normal(weight):
        return (A.T * np.square(weight)) @ A

    for solver, operator in [
        (solve_directly, opaque(A, normal_matrix=normal)),
        (solve_patches, opaque(A, normal_blocks=normal)),
        (minimum_norm, opaque(A)),
    ]:
        problem = Problem(Goal(operator, d, weight=w), small)
        solution = solver(problem)
        assert solution.solver == solution.report.solver == solver.__name__
        np.testing.assert_allclose(solution.model, dense_solution(problem), atol=1e-6)
    with pytest.raises(StructureError, match="declares no structure"):
        solve_directly(Problem(Goal(opaque(A), d), small))


@pytest.mark.parametrize("R", [FieldRoughness((3, 4, 5), (1, 2, 0.5)), PatchLaplacian((3, 4, 5), weights=(2, 0.5))])
def test_any_laplacian_is_solved_as_a_band(rng, R):
    problem = Problem(Goal(Weight(0.5 + rng.random(R.dims)), rng.standard_normal(R.dims)), Goal(R, weight=3))
    np.testing.assert_allclose(solve_directly(problem).model.ravel(), dense_solution(problem), atol=1e-9)


@pytest.mark.parametrize("traces", [1, 5, 40])
def test_a_field_seen_through_disjoint_columns_is_solved_as_a_band(rng, traces):
    J = WindowScaling(LocalFourier((traces, 60), (2, 2)).spectra(rng.standard_normal((traces, 60))), 2)
    match = Goal(J @ Weight(1 + rng.random(J.dims)), rng.standard_normal(J.dimsd), weight=rng.random(J.dimsd))
    problem = Problem(match, Goal(FieldRoughness(J.dims, (2, 1)), weight=0.5))
    solution = solve_directly(problem)
    np.testing.assert_allclose(solution.model.ravel(), dense_solution(problem), atol=1e-9)
    for model, step in ((np.zeros(J.dims), 0), (solution.model, 1)):
        for name, residual in problem.residuals(model).items():
            assert solution.history[name][step] == pytest.approx(np.linalg.norm(residual))
