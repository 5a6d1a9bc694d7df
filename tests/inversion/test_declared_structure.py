"""Fast paths go by what an operator declares, so they serve anybody's."""

import numpy as np
import pylops
import pytest

from opsep.errors import StructureError
from opsep.inversion import Goal, Problem, minimum_norm, solve_directly, solve_patches
from opsep.inversion.preconditioners.field_band import field_preconditioner
from opsep.operators import FieldRoughness, PatchLaplacian, Weight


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


def test_the_field_preconditioner_is_exact_if_the_precision_is_the_same_along_the_first_axis(rng):
    R, precision = FieldRoughness((3, 4, 5), (1, 2, 0.5)), np.tile(rng.random((4, 5)), (3, 1, 1))
    normal = np.diag(precision.ravel()) + (R @ R).todense()
    np.testing.assert_allclose(
        field_preconditioner(precision, R.laplacian_weights()).todense() @ normal, np.eye(60), atol=1e-8
    )
