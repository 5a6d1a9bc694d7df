"""`solve` chooses from the goals, and the solvers' options have one meaning."""

from functools import partial

import numpy as np
import pylops
import pyproximal
import pytest

import opsep
from opsep import Goal, Problem, solve
from opsep.errors import InputError
from opsep.filters import HelixFilter
from opsep.inversion import (
    L1,
    Huber,
    Nonlinear,
    Status,
    admm,
    cg,
    choose_weight,
    fista,
    gauss_newton,
    irls,
    solve_patches,
)
from opsep.operators import HelixConvolution, Weight
from opsep.testing import check_operator

N = 12
RNG = np.random.default_rng(0)
A, DATA = RNG.standard_normal((30, N)), RNG.standard_normal(30)
FIT, SAME, D = Goal(A, DATA), pylops.Identity(N), pylops.FirstDerivative(N, kind="forward")
FILTER = HelixConvolution(HelixFilter([[1]], [-0.8]), (N,), dtype=float)
NONLINEAR = Goal(Nonlinear(lambda m: A @ m, lambda m: A), DATA)


@pytest.mark.parametrize(
    "goals, options, expected",
    [
        ([FIT], {}, "cg"),
        ([Goal(Weight(np.arange(1.0, N + 1)), DATA[:N]), Goal(SAME)], {}, "solve_directly"),
        ([Goal(SAME, DATA[:N]), Goal(FILTER)], {}, "cg with helical_preconditioner"),
        ([Goal(SAME, DATA[:N]), Goal(FILTER)], {"preconditioner": SAME}, "cg"),
        ([Goal(A, DATA, penalty=Huber(0.5))], {}, "irls with cg"),
        ([FIT, Goal(SAME, penalty=L1(0.1))], {}, "irls with cg"),
        ([FIT, Goal(SAME, penalty=L1())], {}, "fista"),
        ([FIT], {"bounds": (0, None)}, "fista"),
        ([FIT, Goal(D, penalty=L1())], {}, "admm"),
        ([FIT, Goal(D, penalty=pyproximal.Euclidean())], {}, "admm"),
        ([NONLINEAR], {"start": np.zeros(N)}, "gauss_newton with cg"),
        ([NONLINEAR, Goal(SAME, penalty=pyproximal.L1())], {"start": np.zeros(N)}, "gauss_newton with admm"),
    ],
)
def test_the_solver_follows_from_the_goals(goals, options, expected):
    solution = solve(Problem(*goals), **options)
    assert (solution.solver, solution.status) == (expected, Status.CONVERGED)


def test_declared_structure_changes_the_speed_and_not_the_answer():
    for other in (Goal(FILTER, weight=3.0), Goal(Weight(np.arange(N, dtype=float)))):
        problem = Problem(Goal(SAME, DATA[:N]), other)
        exact = np.linalg.lstsq(problem.operator.todense(), problem.target)[0]
        for start in (None, np.ones(N)):
            np.testing.assert_allclose(solve(problem, start=start).model, exact, atol=1e-7)


def test_nonlinear_goals_need_a_start():
    with pytest.raises(InputError, match="give a `start`"):
        solve(NONLINEAR)


every_solver = pytest.mark.parametrize(
    "solver",
    [
        *(partial(solver, FIT) for solver in (solve, cg, fista, admm)),
        partial(irls, Goal(A, DATA, penalty=Huber(1e3))),  # which is least squares for these residuals
        partial(gauss_newton, NONLINEAR),
        partial(solve_patches, Problem(FIT), preconditioner=None, change=SAME),
    ],
    ids=lambda solver: solver.func.__name__,
)


@every_solver
def test_a_change_of_variables_moves_the_model_from_its_start_along_its_columns(solver):
    start, C = np.linspace(-1, 1, N), np.repeat(np.eye(N // 3), 3, axis=0)
    solution = solver(start=start, change=C, preconditioner=np.diag([1.0, 2, 3, 4]), tolerance=None)
    assert solution.converged
    np.testing.assert_allclose(solution.model, start + C @ np.linalg.lstsq(A @ C, DATA - A @ start)[0], atol=1e-4)


@every_solver
def test_a_preconditioner_leaves_the_answer(solver):
    solution = solver(start=np.ones(N), preconditioner=np.diag(np.linspace(1, 9, N)), tolerance=None)
    assert solution.converged
    np.testing.assert_allclose(solution.model, np.linalg.lstsq(A, DATA)[0], atol=1e-4)


@every_solver
def test_the_callback_and_the_limit_count_the_same_steps(solver):
    seen = []
    stopped = solver(start=np.ones(N), callback=lambda step, model: seen.append((step, model)) or step == 2)
    limited = solver(start=np.ones(N), max_iterations=2)
    assert [step for step, _ in seen] == [1, 2] and (stopped.iterations, limited.iterations) == (2, 2)
    assert (stopped.status, limited.status) == (Status.STOPPED, Status.ITERATION_LIMIT)
    np.testing.assert_array_equal(seen[-1][1], stopped.model)
    np.testing.assert_array_equal(limited.model, stopped.model)


@pytest.mark.parametrize("solver", [irls, gauss_newton])
def test_an_option_that_cannot_apply_says_why(solver):
    with pytest.raises(InputError, match="your own `solver` makes those"):
        solver(FIT, start=np.zeros(N), solver=partial(cg), preconditioner=SAME)


def test_a_light_goal_within_the_rounding_of_a_heavy_one_is_not_called_met():
    single, origin = A.astype(np.float32), np.full(N, 1000, np.float32)
    total = Goal(np.ones((1, N), np.float32), origin.sum(keepdims=True), weight=3e5)
    problem = Problem(Goal(single, single @ (origin + DATA[:N].astype(np.float32))), total)
    solution = solve(problem, start=origin + 1)
    assert not solution.converged or abs(solution.model - origin - DATA[:N] + DATA[:N].mean()).max() < 0.5


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("weight", [FILTER, D, pylops.MatrixMult(A[:20])], ids=["PEF", "derivative", "oblong"])
def test_a_weight_may_be_any_linear_operator(weight, kind):
    B = A[:N, :4] + (1j * A[:N, 4:8] if kind is complex else 0)
    d, W = DATA[:N] + (1j * DATA[-N:] if kind is complex else 0), weight.todense()
    exact, problem = np.linalg.lstsq(W @ B, W @ d)[0], Problem(Goal(B, d, weight=weight, name="fit"))
    check_operator(problem.operator)
    np.testing.assert_allclose(solve(problem).model, exact, atol=1e-6)
    np.testing.assert_allclose(problem.reweighted("fit", 2).residuals(exact)["fit"], 2 * W @ (B @ exact - d))
    curved = Goal(Nonlinear(lambda m: B @ m, lambda m: B), d, weight=weight)
    np.testing.assert_allclose(solve(curved, start=np.zeros(4, kind)).model, exact, atol=1e-5)


def test_a_weight_of_the_wrong_size_is_refused():
    with pytest.raises(InputError, match="takes 12 values, and the residual has 30"):
        Problem(Goal(A, DATA, weight=D))


def test_alternating_over_held_unknowns_reaches_the_joint_minimum():
    problem = Problem(Goal({"a": A[:, :7], "b": A[:, 7:]}, DATA), Goal({"b": np.eye(5)}, weight=2))
    model = {"b": 0.0}
    for _ in range(60):
        model |= solve(problem.fixed(b=model["b"])).model
        model |= solve(problem.fixed(a=model["a"])).model
    np.testing.assert_allclose(problem.join(model), np.linalg.lstsq(problem.operator.todense(), problem.target)[0])
    assert problem.fixed(b=0.0).names == ("goal 0",)
    for held, reason in [({"c": 0}, "no unknown 'c'"), ({"a": 0, "b": 0}, "no unknown is left")]:
        with pytest.raises(InputError, match=reason):
            problem.fixed(**held)


def test_an_unknown_of_a_nonlinear_goal_can_be_held():
    product = Nonlinear(lambda m: m["a"] * m["b"], lambda m: {"a": np.diag(m["b"]), "b": np.diag(m["a"])})
    held = Problem(Goal(product, [6.0, 8.0])).fixed(b=[2.0, 4.0])
    np.testing.assert_allclose(solve(held, start={"a": np.ones(2)}).model["a"], [3, 2], rtol=1e-6)


def test_a_goal_without_a_name_takes_a_free_one():
    assert Problem(FIT, FIT, FIT).without("goal 1").with_goal(FIT).names == ("goal 0", "goal 2", "goal 3")


def test_a_goal_is_shown_in_a_few_lines():
    text = repr(Goal({"a": np.ones((300, 200))}, np.ones(300), weight=np.ones(300), penalty=Huber(1), name="fit"))
    assert len(text) < 240 and all(word in text for word in ("fit", "300", "Huber"))


def test_a_group_shrinks_by_its_weight_times_the_root_of_its_size():
    d, same = np.full((9, 1), 10.0), pylops.Identity((9, 1))
    m = solve(Problem(Goal(same, d), Goal(same, weight=2, penalty=L1(shared_axis=0)))).model
    assert np.linalg.norm(d) - np.linalg.norm(m) == pytest.approx(2 * 3, rel=1e-3)


def test_an_operator_made_real_by_pylops_gives_a_real_model():
    B, d = A[:, :6] + 1j * A[:, 6:], DATA + 1j * DATA[::-1]
    operator = pylops.MatrixMult(B, dtype=complex).toreal(forw=False, adj=True)
    assert "adjoint" not in [fault.kind for fault in check_operator(operator, raises=False).faults]
    exact = np.linalg.lstsq(np.r_[B.real, B.imag], np.r_[d.real, d.imag])[0]
    np.testing.assert_allclose(solve(Goal(operator, d)).model, exact, atol=1e-6)


def test_a_weight_is_chosen_for_a_proximal_penalty():
    problem = Problem(Goal(SAME, DATA[:N]), Goal(SAME, penalty=pyproximal.L1(), name="sparse"))
    chosen = choose_weight(problem, "sparse", "discrepancy", noise=0.3)
    assert np.mean(np.minimum(abs(DATA[:N]), chosen.weight) ** 2) ** 0.5 == pytest.approx(0.3, rel=0.01)


def test_the_way_in_is_at_the_top_level():
    assert {"solve", "Goal", "Problem"} <= set(opsep.__all__)
