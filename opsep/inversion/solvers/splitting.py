"""The loop that `fista` and `admm` share: take steps, keep the history, and decide when the model is the minimum."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pylops
import pyproximal
from numpy.typing import NDArray

from opsep.inversion.problems.goal import Goal
from opsep.inversion.problems.problem import Problem
from opsep.inversion.solvers.balance import Balance
from opsep.inversion.solvers.bounds import Limits, as_bounds, clipped
from opsep.inversion.solvers.conjugate_gradients import Callback, check_stopping
from opsep.inversion.solvers.progress import ACCURACY, Progress
from opsep.inversion.solvers.solution import Solution, Status
from opsep.inversion.solvers.terms import Term, adjoints_are_wrong, solution_of, terms_of
from opsep.inversion.solvers.vectors import norm

_FIRST_KEPT = 6  # the iteration from which the model's movement counts: before it, the step sizes are still being found


@dataclass(frozen=True)
class Setting:
    """What a method works on. The `problem` and its `terms` end with a goal for each unknown that has `limits`."""

    problem: Problem
    terms: list[Term]
    limits: Limits
    change: Any
    preconditioner: Any


class Method(Protocol):
    """The state of an iteration."""

    name: str
    x: NDArray

    @property
    def residuals(self) -> list[NDArray]:
        """Of each term, at x."""

    def step(self) -> bool:
        """Move on. Return False, and stay, if the step is not finite."""

    def slopes(self) -> list[NDArray]:
        """For each term, the derivative of its penalty that the last step found."""

    def gaps(self) -> list[float]:
        """For each term, how far the residual is from where that derivative was taken."""

    def successor(self, iteration: int, is_stuck: bool) -> "Method":
        """The method that takes the next step."""


def minimise(
    given: Problem,
    begin: Callable[[Setting, NDArray], Method],
    *,
    bounds: Any,
    start: Any,
    change: Any,
    preconditioner: Any,
    tolerance: float | None,
    max_iterations: int,
    callback: Callback | None,
) -> Solution:
    """Run the method that `begin` sets up. The options are those of `opsep.inversion.solve`."""
    tolerance = ACCURACY if tolerance is None else tolerance
    check_stopping(tolerance, max_iterations)
    limits, count = as_bounds(given, bounds), len(given.goals)
    problem = Problem(*given._plain_goals(), *_bounds_as_goals(given, limits)) if limits else given
    terms, x = terms_of(problem, start), clipped(problem, problem.join({} if start is None else start), limits)
    for term in terms[count:]:
        term.is_bounds = True
    method = begin(Setting(problem, terms, limits, change, preconditioner), x)
    progress, balance = Progress(problem, terms, x, _FIRST_KEPT), Balance(problem, terms, change, tolerance)

    def record() -> list[float]:
        residuals = method.residuals[:count]
        return [*map(norm, residuals), sum(term.cost(r) for term, r in zip(terms, residuals, strict=False))]

    def verdict(iteration: int) -> Status:
        allowed = [tolerance * sum(gains[u] * progress.lengths[u] for u in gains) for gains in progress.gains]
        if not all(gap <= most for gap, most in zip(method.gaps(), allowed, strict=True)):
            return Status.PRECISION if progress.is_stalled and progress.error > tolerance else Status.ITERATION_LIMIT
        if progress.error <= tolerance and balance.holds(method.x, method.residuals, method.slopes(), iteration):
            return Status.CONVERGED
        return Status.PRECISION if progress.is_stalled else Status.ITERATION_LIMIT

    history, name = [record()], method.name
    status = Status.BREAKDOWN if adjoints_are_wrong(problem, terms) else Status.ITERATION_LIMIT
    while status is Status.ITERATION_LIMIT and (iteration := len(history)) <= max_iterations:
        if not method.step():
            status = Status.BREAKDOWN
            break
        history.append(record())
        if progress.renew(iteration, method.x, history[-1][:count]):
            status = verdict(iteration)
        if callback and callback(iteration, given.split(clipped(problem, method.x, limits))):
            status = Status.STOPPED
        elif status is not Status.CONVERGED and iteration < max_iterations:
            successor = method.successor(iteration, is_stuck=status is Status.PRECISION)
            if successor is not method:
                method, status = successor, Status.ITERATION_LIMIT
                progress.restart(iteration, method.x)
    evidence = {"gradient": balance.gradient, "error": progress.error}
    return solution_of(given, clipped(problem, method.x, limits), status, history, name, **evidence)


def _bounds_as_goals(problem: Problem, limits: Mapping[str, tuple[NDArray, NDArray]]) -> list[Goal]:
    goals = []
    for name, (low, high) in limits.items():
        identity = pylops.Identity(problem.unknowns[name], dtype=np.finfo(problem.dtype).dtype)
        operator = {name: identity} if problem._named else identity
        goals.append(Goal(operator, penalty=pyproximal.Box(low, high), name=f"the bounds of {name}"))
    return goals
