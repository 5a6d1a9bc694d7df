"""Choosing a goal's weight ε: by cross-validation, by the size of the noise, or at the corner of the L-curve."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq, minimize_scalar

from opsep.errors import InputError
from opsep.errors.arguments import as_axis, one_of, positive
from opsep.errors.warning import warn
from opsep.inversion.problems.problem import Problem
from opsep.inversion.solvers.choice import solver_for
from opsep.inversion.solvers.conjugate_gradients import cg
from opsep.inversion.solvers.solution import Solution, Status

_PROBES = 3  # random targets, whose solves estimate the trace of the influence matrix
_FACTORS = np.geomspace(1e-3, 1e3, 19)  # of the weight at which the goal is as strong as the others


@dataclass(frozen=True, eq=False, kw_only=True)
class TradeOff:
    """The weight that `choose_weight` chose, and the curve that it came from. `opsep.plot.l_curve` draws it.

    Attributes
    ----------
    goal : str
    weight : float
        The factor on that goal's own weight.
    problem : Problem
        With that factor.
    solution : Solution
    weights, misfits, sizes : ndarray
        The factors tried, and at each the norm of the data's residuals and of the other side's, without the factor.
    misfit, size : float
        The same at `weight`.
    """

    goal: str
    weight: float
    problem: Problem = field(repr=False)
    solution: Solution = field(repr=False)
    weights: NDArray = field(repr=False)
    misfits: NDArray = field(repr=False)
    sizes: NDArray = field(repr=False)
    misfit: float
    size: float


def choose_weight(
    problem: Problem,
    goal: str,
    rule: Literal["gcv", "discrepancy", "l-curve"] = "gcv",
    *,
    noise: float | None = None,
    weights: ArrayLike | None = None,
    solver: Callable[..., Solution] | None = None,
    seed: int = 0,
) -> TradeOff:
    """Solve a problem for a range of factors on one goal's weight, and choose among them.

    Parameters
    ----------
    problem : Problem
        The data are its other goals that have targets or, if there are none, this one.
    goal : str
        Its name.
    rule : {"gcv", "discrepancy", "l-curve"}
        Generalised cross-validation (Golub, Heath and Wahba, 1979), for white noise of unknown size and least
        squares; the factor at which the data's residual is as large as `noise`; or where the L-curve bends most.
    noise : float, optional
        For the discrepancy principle: the root mean square of the data's errors, after their goals' weights.
    weights : array_like, optional
        The factors to try. By default 19, over six decades around where the goals balance.
    solver : callable, optional
        Called as ``solver(problem)``. By default `cg` with 2,000 steps, or with penalties what `solve` chooses.
    seed : int
        Of the random targets for cross-validation, which make it four times as costly.

    Returns
    -------
    TradeOff

    Warns
    -----
    OpsepWarning
        If the choice lies at an end of the range, or its solve did not finish.

    Examples
    --------
    >>> import numpy as np, pylops
    >>> from opsep.inversion import Goal, Problem, choose_weight
    >>> d = np.sin(np.arange(200) / 20) + 0.1 * np.random.default_rng(0).standard_normal(200)
    >>> problem = Problem(Goal(np.eye(200), d), Goal(pylops.SecondDerivative(200), name="smooth"))
    >>> 10 < choose_weight(problem, "smooth").weight < 100
    True
    """
    one_of(rule, ("gcv", "discrepancy", "l-curve"), "rule")
    problem._index(goal)
    robust = any(one.penalty is not None for one in problem.goals)
    data = [row for row in problem._rows if row.target is not None]
    data = [row for row in data if row.name != goal] or data
    names = [row.name for row in data]
    others = [goal] if goal not in names else [name for name in problem.names if name != goal]
    if not (data and others):
        raise InputError("a weight trades one goal against another: the problem needs two or more, and a target")
    if (rule == "discrepancy") != (noise is not None):
        raise InputError("give `noise`, the size of the data's errors, with rule='discrepancy' and only with that")
    if rule == "gcv" and robust:
        raise InputError("cross-validation is for least squares: with penalties, use 'discrepancy' or 'l-curve'")
    solve = solver or (solver_for(problem) if robust else partial(cg, max_iterations=2000))
    rng, count = np.random.default_rng(seed), sum(np.count_nonzero(np.broadcast_to(r.weight, r.shape)) for r in data)
    factors = _FACTORS * _balance(problem, goal, rng) if weights is None else np.unique(as_axis(weights, "weights"))
    if len(factors) < 3 or factors[0] <= 0:
        raise InputError("give three or more different weights, all above zero")

    @cache
    def norms(log: float) -> tuple[float, float]:
        residuals = problem.residuals(solve(problem.reweighted(goal, np.exp(log))).model)
        misfit, size = (sum(np.linalg.norm(residuals[name].ravel()) ** 2 for name in side) for side in (names, others))
        return float(np.sqrt(misfit)), float(np.sqrt(size))

    logs = np.log(factors)
    misfits, sizes = np.transpose([norms(log) for log in logs])
    if noise is not None:
        excess = misfits - (wanted := positive(noise, "noise") * np.sqrt(count))
        crossings = np.flatnonzero(excess[:-1] * excess[1:] <= 0)
        best = logs[abs(excess).argmin()]
        if crossings.size:
            best = brentq(lambda log: norms(log)[0] - wanted, *logs[crossings[0] :][:2], xtol=1e-3)
    elif rule == "gcv":
        freedom = _freedom(problem, names, solve, rng)

        def score(log: float) -> float:
            return norms(log)[0] / max(freedom(goal, np.exp(log)), 1e-12)

        i = int(np.argmin([score(log) for log in logs]))
        best = logs[i]
        if 0 < i < len(logs) - 1:
            best = minimize_scalar(score, bounds=logs[[i - 1, i + 1]], options={"xatol": 0.05}).x
    else:
        x, y = (np.gradient(np.log(np.maximum(v, 1e-300)), logs) for v in (misfits, sizes))
        speed = np.hypot(x, y)  # where the curve hardly moves, its bends are rounding
        bend = (x * np.gradient(y, logs) - y * np.gradient(x, logs)) / (speed + 0.1 * speed.max() + 1e-300) ** 3
        best = logs[np.argmax(bend if goal not in names else -bend)]

    weight = float(np.exp(best))
    solution = solve(chosen := problem.reweighted(goal, weight))
    if best in (logs[0], logs[-1]):
        warn(f"the best weight for {goal!r}, {weight:.3g}, is at an end of those tried: give `weights` beyond it")
    if solution.status in (Status.ITERATION_LIMIT, Status.BREAKDOWN):
        warn(f"the solve at that weight ended with {solution.status}, so the choice is rough: pass a `solver`")
    misfit, size = norms(best)
    return TradeOff(
        goal=goal,
        weight=weight,
        problem=chosen,
        solution=solution,
        weights=factors,
        misfits=misfits,
        sizes=sizes,
        misfit=misfit,
        size=size,
    )


def _balance(problem: Problem, goal: str, rng: np.random.Generator) -> float:
    """The factor that makes the goal's rows as large as the others' together."""
    x = problem.split(rng.standard_normal(problem._size).astype(problem.dtype))
    plain = Problem(*(replace(one, target=None) for one in problem._plain_goals()))
    sizes = {name: float(np.linalg.norm(r.ravel())) for name, r in plain.residuals(x).items()}
    return (float(np.linalg.norm([size for name, size in sizes.items() if name != goal])) or 1) / (sizes[goal] or 1)


def _freedom(
    problem: Problem, names: list[str], solve: Callable[..., Solution], rng: np.random.Generator
) -> Callable[[str, float], float]:
    """A function that gives the trace of ``I − H``, with H the map from the data to their fit (Hutchinson, 1989)."""
    probes = []
    for _ in range(_PROBES):
        goals, signs = [], {}
        for one, row in zip(problem._plain_goals(), problem._rows, strict=True):
            target = None
            if row.name in names:
                signs[row.name] = z = rng.choice([-1, 1], row.shape) * (row.weight != 0)
                target = (z / np.where(row.weight != 0, row.weight, 1)).astype(
                    row.target.dtype if row.target is not None and row.target.dtype.kind in "fc" else float
                )
            goals.append(replace(one, target=target))
        probes.append((Problem(*goals), signs))

    def freedom(goal: str, factor: float) -> float:
        total = 0.0
        for probe, signs in probes:
            residuals = probe.residuals(solve(probe.reweighted(goal, factor)).model)
            total -= sum(float(np.vdot(z, residuals[name]).real) for name, z in signs.items())
        return total / _PROBES

    return freedom
