"""A verdict of "converged" means near the minimum, in any units, from any origin, and with any weights and bounds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pylops
import pytest
from scipy.linalg import block_diag
from scipy.optimize import least_squares, lsq_linear

from opsep import Goal, Problem, solve
from opsep.inversion import L1, Huber, Nonlinear, admm, cg, fista, gauss_newton, irls
from opsep.inversion.solvers import dense_normal

A, B, DATA = 14, 8, 40  # the sizes of the two unknowns, and of the data
LOW = -0.2  # the bound on b, which holds about half of its samples
KNEE = 0.3  # of Huber's penalty


@dataclass(frozen=True)
class Case:
    """A fit by a and b, a goal on the sum of a, and a prior on a or its differences. It is posed in other terms."""

    seed: int
    prior: str = "l2"
    is_bounded: bool = False
    unit: float = 1.0  # of b
    origin: float = 0.0
    factor: float = 1.0  # on the whole objective's residuals
    heavy: float = 1.0  # the weight of the goal on the sum
    strength: float = 2.0  # of the prior
    dtype: type = np.float64

    @cached_property
    def dense(self):
        rng = np.random.default_rng(self.seed)
        F = rng.standard_normal((DATA, A + B))
        d = F @ np.r_[np.repeat(rng.standard_normal(2), A // 2), rng.standard_normal(B)] + rng.standard_normal(DATA)
        return F, d, np.diff(np.eye(A), axis=0) if self.prior == "variation" else np.eye(A)

    def problem(self):
        F, d, D = self.dense
        penalty = {"l2": None, "huber": Huber(self.factor * KNEE)}.get(self.prior, L1())
        weight = self.strength * self.factor ** (2 if isinstance(penalty, L1) else 1)

        def goal(blocks, target, **options):
            shifted = target + sum(block.sum(axis=1) for block in blocks.values()) * self.origin
            scaled = {u: (block / (self.unit if u == "b" else 1)).astype(self.dtype) for u, block in blocks.items()}
            return Goal(scaled, shifted.astype(self.dtype), **options)

        prior = goal({"a": D}, 0, weight=weight, penalty=penalty)
        if self.prior != "variation":
            prior = replace(prior, operator={"a": pylops.Identity(A, dtype=self.dtype)})
        fit = goal({"a": F[:, :A], "b": F[:, A:]}, d, weight=self.factor)
        return Problem(fit, goal({"a": np.ones((1, A))}, 1.0, weight=self.heavy * self.factor), prior)

    def posed(self, m):
        m = np.broadcast_to(m, A + B) + self.origin
        return {"a": m[:A].astype(self.dtype), "b": (self.unit * m[A:]).astype(self.dtype)}

    def exact(self):
        F, d, D = self.dense
        M, t = np.vstack([F, self.heavy * (np.arange(A + B) < A)]), np.r_[d, self.heavy]
        G = block_diag(D, -np.eye(B))[: len(D) + B * self.is_bounded]
        low = np.r_[np.full(A, -np.inf), np.full(B, LOW if self.is_bounded else -np.inf)]
        if self.prior == "l2":
            both = np.vstack([M, self.strength * G[:A]])
            return lsq_linear(both, np.r_[t, np.zeros(A)], (low, np.inf), method="bvls", tol=1e-14).x
        if self.prior == "huber":  # which is the least, over z, of (r − z)²/2 + knee |z|

            def residuals(m):
                r = self.strength * m[:A]
                return np.r_[
                    M @ m - t, np.where(abs(r) < KNEE, r, np.sign(r) * (2 * KNEE * abs(r).clip(KNEE) - KNEE**2) ** 0.5)
                ]

            return least_squares(residuals, replace(self, prior="l2").exact(), ftol=1e-15, xtol=1e-15, gtol=1e-15).x
        # The dual problem is least squares within bounds.
        inverse, corner = np.linalg.pinv(M), np.where(np.isfinite(low), low, 0)
        is_prior = np.arange(len(G)) < len(D)
        limits = np.where(is_prior, -self.strength, 0), np.where(is_prior, self.strength, np.inf)
        y = lsq_linear((G @ inverse).T, t - M @ corner, limits, method="bvls", tol=1e-14).x
        return inverse @ (t - (G @ inverse).T @ y)

    def solved(self, solver, **options):
        """The solution, and the larger relative error of the two unknowns."""
        bounds = {"bounds": {"b": (self.posed(LOW)["b"], None)}} if self.is_bounded else {}
        solution, exact = solver(self.problem(), start=self.posed(0.0), **bounds, **options), self.exact()
        a, b = solution.model["a"] - self.origin, solution.model["b"] / self.unit - self.origin
        return solution, max(np.linalg.norm(x - y) / np.linalg.norm(y) for x, y in ((a, exact[:A]), (b, exact[A:])))


def as_nonlinear(problem, **options):
    fit = problem.goals[0]
    f = Nonlinear(lambda m: sum(block @ m[name] for name, block in fit.operator.items()), lambda m: fit.operator)
    return gauss_newton(Problem(replace(fit, operator=f), *problem.goals[1:]), **options)


SOLVES = {
    "cg": (cg, "l2", False),
    "solve": (solve, "l2", False),
    "irls": (irls, "huber", False),
    "solve, robust": (solve, "huber", False),
    "fista, bounded": (fista, "l2", True),
    "fista, sparse": (fista, "sparse", True),
    "admm, sparse": (admm, "sparse", False),
    "admm, blocky": (admm, "variation", True),
    "gauss_newton": (as_nonlinear, "l2", False),
    "gauss_newton, robust": (as_nonlinear, "huber", False),
    "gauss_newton, blocky": (as_nonlinear, "variation", True),
}
TERMS = {
    "plain": {},
    "small unit": {"unit": 1e4},
    "large unit": {"unit": 1e-4},
    "far origin": {"origin": 2e3},
    "light goals": {"factor": 1e-5},
    "heavy goals": {"factor": 1e5},
    "single precision": {"dtype": np.float32, "unit": 1e3, "origin": 10.0},
}
WEIGHTS = {"one heavy goal": {"heavy": 1e4}, "weak prior": {"strength": 1e-3}}


@pytest.fixture(params=["dense", "matrix-free"])
def path(request, monkeypatch):
    """Problems as small as these are otherwise given exact steps."""
    if request.param == "matrix-free":
        monkeypatch.setattr(dense_normal, "FEW", 0)
    return request.param


@pytest.mark.parametrize("seed, terms", list(enumerate(TERMS.values())), ids=TERMS)
@pytest.mark.parametrize("solver, prior, is_bounded", SOLVES.values(), ids=SOLVES)
def test_units_and_origin_change_neither_the_answer_nor_the_verdict(solver, prior, is_bounded, seed, terms, path):
    solution, error = Case(seed, prior, is_bounded, **terms).solved(solver)
    if solver in (cg, irls) and "unit" in terms:  # which scale the unknowns only if given a preconditioner
        assert error < 1e-2 or not solution.converged
    else:
        assert solution.converged and error < 1e-2


@pytest.mark.parametrize("weights", WEIGHTS.values(), ids=WEIGHTS)
@pytest.mark.parametrize("solver, prior, is_bounded", SOLVES.values(), ids=SOLVES)
def test_unequal_weights_may_slow_a_solve_but_do_not_deceive_it(solver, prior, is_bounded, weights, path):
    limit = {"max_iterations": 10 if solver is as_nonlinear else 300} if path == "matrix-free" else {}
    solution, error = Case(11, prior, is_bounded, **weights).solved(solver, **limit)
    assert error < 1e-2 if solution.converged else path == "matrix-free"


@pytest.mark.parametrize(
    "name, seed, terms",
    [
        ("solve", 802, {"unit": 1e-3, "heavy": 8e5, "strength": 1.0}),
        ("solve, robust", 143, {"unit": 4e3, "heavy": 7e5, "strength": 0.3}),
        ("gauss_newton", 129, {"factor": 0.3, "heavy": 4e5}),
    ],
)
def test_a_goal_lost_in_single_precision_is_not_called_met(name, seed, terms, path):
    solver, *kind = SOLVES[name]
    solution, error = Case(seed, *kind, dtype=np.float32, **terms).solved(solver)
    assert error < 2e-2 or not solution.converged


def test_a_light_goal_that_does_not_matter_is_no_hindrance():
    solution, error = Case(13, strength=1e-5, dtype=np.float32).solved(solve)
    assert solution.converged and error < 1e-3


@pytest.mark.parametrize("solver, prior, is_bounded", SOLVES.values(), ids=SOLVES)
def test_a_tighter_tolerance_gives_a_closer_answer(solver, prior, is_bounded):
    solution, error = Case(12, prior, is_bounded).solved(solver, tolerance=1e-7, max_iterations=3000)
    assert solution.converged and error < 1e-5
