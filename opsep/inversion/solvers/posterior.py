"""Models drawn from the posterior distribution of a least-squares problem."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.errors.arguments import at_least_one
from opsep.errors.warning import warn
from opsep.inversion.problems.problem import Problem, as_problem
from opsep.inversion.solvers.conjugate_gradients import cg
from opsep.inversion.solvers.fista import fista
from opsep.inversion.solvers.solution import Solution, Status
from opsep.inversion.solvers.vectors import norm
from opsep.resources.memory import require_memory

_UNRESOLVED = 0.01  # of a random model: if a solve cannot recover so much of it, the goals leave some of it free


def sample_posterior(
    problem: Any,
    count: int,
    *,
    seed: int | None = 0,
    solver: Callable[..., Solution] | None = None,
    bounds: Any = None,
) -> Any:
    """Draw models from the Gaussian posterior of goals whose weights are one over their standard deviations.

    Parameters
    ----------
    problem : Problem or Goal
        Linear, and without penalties. Its goals must determine every part of the model, by data or by a prior. In a
        complex goal, the standard deviation is that of the real part and of the imaginary part.
    count : int
        How many models. Each takes a solve, and their standard deviation is right to about ``1 / √(2 count)``.
    seed : int, optional
    solver : callable, optional
        Called as ``solver(problem)``. By default `cg` with 2,000 steps.
    bounds : (low, high), or a dict of those by unknown, optional
        As for `solve`. Every model keeps within them. The `solver` is then also given ``bounds``, and is `fista` by
        default.

    Returns
    -------
    ndarray, or dict of str to ndarray
        The models along a first axis; with named unknowns, those of each.

    Warns
    -----
    OpsepWarning
        If a solve does not converge, or the goals leave part of the model free. The spread is then too small.

    Notes
    -----
    Each model is the solution for targets with random errors of their own standard deviations, which is exact for
    linear goals (randomise, then optimise). For nonlinear ones, sample ``problem.linearised(solution.model)`` and add
    that model: the Laplace approximation. With `bounds`, each model is the bounded solution for such targets. That is
    not the truncated Gaussian: some of the models lie exactly on a bound.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.inversion import Goal, sample_posterior
    >>> models = sample_posterior(Goal(np.ones((4, 1)), [1.0, 2.0, 3.0, 2.0], weight=1 / 0.6), 500)
    >>> models.shape, float(models.mean().round(1)), float(models.std().round(1))
    ((500, 1), 2.0, 0.3)
    """
    problem, rng, solve = (
        as_problem(problem, None),
        np.random.default_rng(seed),
        solver or (partial(cg, max_iterations=2000) if bounds is None else fista),
    )
    at_least_one(count, "count")
    if penalised := [row.name for row in problem._rows if row.penalty is not None]:
        raise InputError(f"goal {penalised[0]!r} has a penalty, so the posterior is not Gaussian: use least squares")
    require_memory(count * problem._size * problem.dtype.itemsize, f"{count:,} models", "draw fewer at a time")
    statuses, real, goals = [], np.finfo(problem.dtype).dtype, problem._plain_goals()

    def draw(shape: tuple[int, ...], is_complex: bool) -> NDArray:
        values = rng.standard_normal(shape, real)
        return values + 1j * rng.standard_normal(shape, real) if is_complex else values

    def solved(targets: list[Any], **options: Any) -> NDArray:
        solution = solve(Problem(*(replace(g, target=t) for g, t in zip(goals, targets, strict=True))), **options)
        statuses.append(solution.status)
        return problem.join(solution.model)

    def errors() -> list[NDArray]:
        drawn = [draw(row.shape, row.is_complex) for row in problem._rows]
        rows = zip(drawn, problem._rows, strict=True)
        return [
            np.divide(e, row.weight, out=np.zeros_like(e), where=row.weight != 0, casting="unsafe") for e, row in rows
        ]

    def with_errors() -> list[NDArray]:
        pairs = zip(goals, errors(), strict=True)
        return [e if goal.target is None else e + np.reshape(goal.target, e.shape) for goal, e in pairs]

    if bounds is None:
        # The mean is solved for apart from the errors, which would be lost beside it in the solver's tolerance.
        mean = solved([goal.target for goal in goals])
        models = np.stack([mean + solved(errors()) for _ in range(count)])
        if statuses[0] is Status.PRECISION and norm(mean) <= _UNRESOLVED * norm(models[0] - mean):
            statuses[0] = Status.CONVERGED  # a step from the minimum is all rounding, and nothing beside the spread
    else:  # the solution is no longer linear in the targets
        models = np.stack([solved(with_errors(), bounds=bounds) for _ in range(count)])
    if failed := [status for status in statuses if status != "converged"]:
        warn(
            f"{len(failed)} of {len(statuses)} solves ended with '{failed[0]}', so the models' spread may be too small"
        )
    else:
        test = problem.join({name: draw(shape, name in problem._complex) for name, shape in problem.unknowns.items()})
        predicted = [row.predict(problem._parts(test)).reshape(row.shape) for row in problem._rows]
        targets = [
            p.astype(problem.dtype) if r.is_complex else p.real.astype(real)
            for p, r in zip(predicted, problem._rows, strict=True)
        ]
        if norm(solved(targets) - test) > _UNRESOLVED * norm(test):
            warn("the goals leave part of the model free, and the models do not vary there: add a goal as its prior")
    parts = [problem.split(model) for model in models]
    return (
        {name: np.stack([part[name] for part in parts]) for name in problem.unknowns}
        if problem._named
        else np.stack(parts)
    )
