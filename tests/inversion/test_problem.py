import pickle

import numpy as np
import pylops
import pytest
from scipy.sparse.linalg import lsqr

from opsep.errors import InputError
from opsep.inversion import L1, Goal, Problem, cg
from opsep.operators import Weight
from opsep.testing import check_operator


@pytest.fixture
def blocks(rng, dtype):
    A, B = rng.standard_normal((12, 6)).astype(dtype), rng.standard_normal((12, 4)).astype(dtype)
    d, w = rng.standard_normal((3, 4)).astype(dtype), rng.uniform(1, 2, (3, 1))
    problem = Problem(
        Goal({"a": pylops.LinearOperator(pylops.MatrixMult(A), dims=(2, 3)), "b": B}, d, weight=w, name="fit"),
        Goal({"b": pylops.Identity(4)}, weight=0.5),
    )
    rows = np.repeat(w, 4)
    dense = np.block([[rows[:, None] * A, rows[:, None] * B], [np.zeros((4, 6)), 0.5 * np.eye(4)]])
    return problem, dense, np.r_[rows * d.ravel(), np.zeros(4)]


def test_the_stack_is_the_block_matrix(blocks, dtype):
    problem, dense, target = blocks
    assert problem.operator.dtype == dtype
    assert check_operator(pickle.loads(pickle.dumps(problem.operator)))
    np.testing.assert_allclose(problem.operator.todense(), dense, atol=1e-6)
    np.testing.assert_allclose(problem.target, target, atol=1e-6)


def test_results_keep_their_shapes(blocks):
    problem, dense, target = blocks
    model, exact = cg(problem).model, np.linalg.lstsq(dense, target)[0]
    assert {name: part.shape for name, part in model.items()} == {"a": (2, 3), "b": (4,)}
    np.testing.assert_allclose(problem.join(model), exact, atol=1e-4)
    np.testing.assert_allclose(problem.residuals(model)["fit"], (dense @ exact - target)[:12].reshape(3, 4), atol=1e-4)
    np.testing.assert_allclose(lsqr(problem.operator, problem.target, atol=1e-9, btol=1e-9)[0], exact, atol=1e-4)


def test_display_shows_the_blocks():
    D = pylops.FirstDerivative(5, name="D")
    problem = Problem(Goal({"a": D.H @ D, "b": 2 * D}, np.ones(5), name="<fit>"), Goal({"b": D}, penalty=L1()))
    assert "Dᴴ D" in repr(problem) and "2 D" in repr(problem) and "L1" in repr(problem)
    assert problem._repr_html_().count("<tr>") == 3 and "&lt;fit&gt;" in problem._repr_html_()


I34, I43 = pylops.Identity((3, 4)), pylops.Identity((4, 3))


@pytest.mark.parametrize(
    ("goals", "message"),
    [
        ([Goal(I34, np.ones((4, 3)), name="fit")], r"'fit'.*\(4, 3\).*\(3, 4\)"),
        ([Goal(I34, name="one"), Goal(I43, name="two")], r"'two'.*\(4, 3\).*'one'.*\(3, 4\)"),
        ([Goal({"a": I34, "b": I43})], r"'goal 0'.*'a' gives \(3, 4\), 'b' gives \(4, 3\)"),
        ([Goal(I34, weight=np.ones(5))], r"'goal 0' has shape \(5,\).*\(3, 4\)"),
        ([Goal({"a": I34, "b": I34}), Goal(I34)], "'goal 1' does not say which"),
        ([Goal(I34, np.full(12, np.nan))], "target.*NaN"),
        ([Goal(I34, weight="heavy")], "weight.*number or an array"),
        ([Goal(I34, penalty=L1)], "instance"),
        ([Goal("A")], "linear operator"),
        ([Goal(I34, name="x"), Goal(I34, name="x")], "name of its own"),
        ([], "one or more Goals"),
    ],
)
def test_errors_name_the_goal_and_the_shapes(goals, message):
    with pytest.raises(InputError, match=message):
        Problem(*goals)


def test_a_weight_may_be_a_diagonal_operator(rng):
    values, d = rng.uniform(1, 2, (3, 4)), rng.standard_normal((3, 4))
    identity, W = pylops.Identity((3, 4)), Weight(values)
    for weight, expected in [(W, values), (2 * W @ W, 2 * values**2), (pylops.Diagonal(values.ravel()), values)]:
        np.testing.assert_allclose(Problem(Goal(identity, d, weight=weight)).target, (expected * d).ravel())


def test_goals_are_changed_by_name():
    problem = Problem(Goal(np.eye(2), np.ones(2), weight=2, name="fit"), Goal(np.eye(2)), Goal(np.eye(2)))
    assert problem.reweighted("fit", [1, 3]).target.tolist() == [2, 6, 0, 0, 0, 0]
    assert problem.with_goal(Goal(np.eye(2), -np.ones(2), name="goal 2")).target.tolist() == [2, 2, 0, 0, -1, -1]
    assert problem.without("goal 1").with_goal(Goal(np.eye(2), name="new")).names == ("fit", "goal 2", "new")
    assert problem["fit"].weight == 2 and len(problem.goals) == 3


def test_display_tells_namesakes_apart():
    N, S = Weight(np.ones(3), name="A"), Weight(np.ones(3), name="A")
    assert [line.split()[3] for line in repr(Problem(Goal(N), Goal(S), Goal(N))).splitlines()[1:]] == ["A", "A₂", "A"]
