"""Least squares by preconditioned conjugate gradients."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import hypot, inf, isfinite, sqrt
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import one_of
from opsep.inversion.preconditioners.unit_scaling import largest_eigenvalues
from opsep.inversion.problems.kinds import warn_of_huge_gain
from opsep.inversion.problems.problem import Problem, as_problem, require_least_squares
from opsep.inversion.problems.rows import as_operator
from opsep.inversion.solvers import vectors
from opsep.inversion.solvers.lanczos import Lanczos
from opsep.inversion.solvers.residual import Residual, concatenate
from opsep.inversion.solvers.solution import Solution, Status

Callback = Callable[[int, Any], bool | None]

ACCURACY = {4: 1e-3, 8: 1e-7}
"""By bytes of precision: the estimated relative error of a model that counts as converged."""

_AIM = 0.01  # of that: where the solve stops, if rounding lets it
_PATIENCE = 40  # steps
_SEEN = {4: 2e-6, 8: 1e-11}  # of |A||r|: until the gradient is below it, a weak part of the problem may not have shown


def cg(
    problem: Any,
    target: ArrayLike | None = None,
    *,
    start: ArrayLike | Mapping[str, ArrayLike] | None = None,
    change: Any = None,
    preconditioner: Any = None,
    tolerance: float | None = None,
    relative_to: Literal["start", "misfit", "model"] = "start",
    max_iterations: int = 200,
    callback: Callback | None = None,
) -> Solution:
    """Minimise the sum of the goals' squared residuals, real or complex.

    pylops' ``cgls`` stops on an absolute gradient, so its answer depends on the data's unit, and it
    is not thread-safe.

    Parameters
    ----------
    problem : Problem, Goal or operator
        A bare operator needs `target`.
    target : array_like, optional
        What a bare operator should predict.
    start : array_like or dict, optional
        The first model. Zero if left out.
    change : operator or dict of operators, optional
        C in the change of variables ``m = start + C p``, for the whole model or by unknown. The goals
        stay written on m, and m is returned.
    preconditioner : operator or dict of operators, optional
        A Hermitian positive approximation to the inverse of ``AᴴA`` (of ``CᴴAᴴAC`` with `change`). It
        alters how fast the solve goes, not where a unique solution lies.
    tolerance : float, optional
        Stop when the gradient, measured through the preconditioner, is this fraction of the gradient
        at the zero model or at `start`, whichever is larger.
        That says little of the model's error unless the problem is well conditioned. By default the solve stops on
        an estimate of that error instead, and is converged if it is under 1e-3 in single precision or 1e-7 in double.
    relative_to : {"start", "misfit", "model"}
        With ``"model"``, the `tolerance` is on the estimate of the model's error, as in `solve` and the other solvers.
        With ``"misfit"``, the `tolerance` shrinks as the norm of the goals' residual does, from that at the zero model.
        Data that can be fitted closely are then solved closely, and noisy ones no further than their noise warrants.
    max_iterations : int
        Stop after this many steps.
    callback : callable, optional
        Called as ``callback(iteration, model)`` after each step, with a copy. Return True to stop.

    Returns
    -------
    Solution

    Notes
    -----
    ``AᴴA`` is never formed, and each step is an exact line search, so the objective cannot rise
    however long the solve runs past the limit of its precision. If it does rise, the solve ends with
    `Status.BREAKDOWN`: look for a wrong adjoint with `opsep.testing.check_operator`.
    """
    problem = as_problem(problem, target)
    require_least_squares(problem)
    real = np.finfo(problem.dtype).dtype.type
    check_stopping(tolerance or 0, max_iterations)
    one_of(relative_to, ("start", "misfit", "model"), "relative_to")
    precision, is_plain = problem._precision, change is None and preconditioner is None
    eps, accuracy = float(np.finfo(precision).eps), ACCURACY[precision.itemsize]
    if relative_to == "model" and tolerance is not None:
        accuracy, tolerance = tolerance, None
    # An unknown in a much larger unit than the others may never show in the gradient.
    is_mixed = is_plain and tolerance is None and len(problem.unknowns) > 1
    lanczos = Lanczos(min(filter(None, largest_eigenvalues(problem).values()), default=inf) if is_mixed else inf)
    shaping = preconditioning(problem, change, preconditioner)

    def precondition(gradient: NDArray) -> NDArray:
        return vectors.as_reals(shaping(gradient.view(problem.dtype)), problem.dtype)

    residual = Residual(problem)
    at_zero, of_targets = residual.energy, residual.energies
    model = vectors.as_reals(problem.join({} if start is None else start), problem.dtype)
    gradient = residual.gradient()
    z = precondition(gradient)
    gamma = reference = vectors.dot(gradient, z)
    if start is not None:
        residual.update(residual.predict(model), 1.0)
        gradient = residual.gradient()
        z = precondition(gradient)
        gamma = vectors.dot(gradient, z)
        reference = max(reference, gamma)
    history, lost_in_rounding = [residual.energies], eps**2 * max(at_zero, residual.energy) / 16

    def assess() -> tuple[float, float, float]:
        size = whole = sqrt(vectors.dot(model, model))
        if not is_plain:
            size = max(lanczos.travel, sqrt(max(at_zero - residual.energy, 0) / (lanczos.largest or np.inf)))
        condition, stopping, rounding = lanczos.assess(sqrt(max(gamma, 0)), sqrt(residual.energy), size, eps)
        # The errors are fractions of how the model varies, which a distant origin does not make larger.
        parts = problem._parts(model.view(problem.dtype)).values()
        factor = whole / (hypot(*(vectors.variation(part, vectors.norm(part)) for part in parts)) or 1.0) or 1.0
        return condition, factor * stopping, factor * rounding

    def is_exact() -> bool:
        """Whether the residual is no more than the rounding of the targets."""
        return residual.energy <= 1024 * lost_in_rounding

    def is_hidden() -> bool:
        """Whether a light goal is still unmet, within the rounding of a heavy one."""
        each = zip(residual.energies, of_targets, strict=True)
        return is_exact() and any(now > (_AIM * ACCURACY[precision.itemsize]) ** 2 * d > 0 for now, d in each)

    def verdict(stalled: bool) -> Status | None:
        """Why to stop here, if at all."""
        if tolerance is not None:
            left = max(residual.energy / at_zero, eps) if relative_to == "misfit" and at_zero else 1.0
            met = gamma <= tolerance**2 * reference * min(left, 1.0)
            return Status.CONVERGED if met else Status.PRECISION if stalled else None
        size = lanczos.largest * residual.energy  # of the gradient, squared, if A and r were unrelated
        stalled = stalled or gamma <= (4 * eps) ** 2 * size or (is_exact() and not is_hidden())
        if len(history) % _PATIENCE == 1 < len(history) and sum(history[-_PATIENCE]) < 1.0001 * residual.energy:
            stalled = stalled or assess()[2] > 0.3  # the fit is made, and rounding leaves the model open
        if not (stalled or gamma <= _SEEN[precision.itemsize] ** 2 * size):
            return None
        _, stopping, rounding = assess()
        if not stalled and stopping > max(_AIM * accuracy, rounding / 10):
            return None
        return Status.PRECISION if is_hidden() or stopping + rounding > accuracy else Status.CONVERGED

    # Directions are kept near unit size, so that A p stays in range whatever the operator's scale.
    scale = 1 / (sqrt(vectors.dot(z, z)) or 1.0)
    direction, beta, stalled = np.zeros_like(model), 0.0, False
    status: Status | None = None
    while status is None:
        if not (isfinite(gamma) and gamma >= 0):
            status = Status.BREAKDOWN
        elif status := verdict(stalled):
            break
        elif len(history) > max_iterations:
            # Without rounding, there would be no more steps than unknowns.
            spent = tolerance is None and len(history) > 20 * model.size
            status = Status.PRECISION if spent else Status.ITERATION_LIMIT
        else:
            slope = vectors.update_direction(direction, z, gradient, real(beta), real(scale))
            predicted = residual.predict(direction)
            curvature = residual.weighted_energy(predicted)
            if not (isfinite(curvature) and curvature > 0):
                status = Status.BREAKDOWN
                break
            step = slope / curvature
            before = residual.energy
            residual.update(predicted, step)
            if residual.energy > 1.001 * before + 1e4 * lost_in_rounding:  # only a wrong adjoint can do this
                status = Status.BREAKDOWN
                break
            vectors.add_scaled(model, direction, real(step))
            history.append(residual.energies)
            if step > 0:
                lanczos.step(step * scale, beta, gamma)
            if callback and callback(len(history) - 1, problem.split(model.view(problem.dtype).copy())):
                status = Status.STOPPED
            else:
                stalled = step <= 0 or step * slope <= eps**2 * residual.energy / 16 + 1e-4 * lost_in_rounding
                gradient = residual.gradient()
                z = precondition(gradient)
                gamma, previous = vectors.dot(gradient, z), gamma
                beta = gamma / previous

    norms = dict(zip((row.name for row in problem._rows), np.sqrt(history).T, strict=True))
    condition, stopping, rounding = assess()
    evidence = {
        "gradient": sqrt(abs(gamma) / (abs(reference) or 1)),
        "condition": condition,
        "error": inf if is_hidden() else stopping + rounding,
    }
    return Solution(status, len(history) - 1, norms, problem.split(model.view(problem.dtype)), solver="cg", **evidence)


def check_stopping(tolerance: float, max_iterations: int) -> None:
    """Refuse a stopping rule that makes no sense."""
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance is relative, so it must be at least 0 and below 1, not {tolerance!r}")
    if not isinstance(max_iterations, Integral) or max_iterations < 0:
        raise InputError(f"max_iterations must be a whole number, 0 or more, not {max_iterations!r}")


def preconditioning(problem: Problem, change: Any, preconditioner: Any) -> Callable[[NDArray], NDArray]:
    """The map g -> C P Cᴴ g. Iterating with it on m is the same as iterating on p."""
    given = {"change": change, "preconditioner": preconditioner}
    if any(isinstance(operators, Mapping) for operators in given.values()):
        for what, operators in given.items():
            if not (
                operators is None or (isinstance(operators, Mapping) and operators.keys() <= problem.unknowns.keys())
            ):
                raise InputError(f"{what} must be a dict with keys among the unknowns {list(problem.unknowns)}")
        columns = [(c, (change or {}).get(u), (preconditioner or {}).get(u)) for u, c in problem._columns.items()]
    else:
        columns = [(slice(0, problem._size), change, preconditioner)]
    chains = [(part, _chain(part.stop - part.start, C, P)) for part, C, P in columns]

    def precondition(gradient: NDArray) -> NDArray:
        results = []
        for part, chain in chains:
            z = gradient[part]
            for apply in chain:
                z = apply(z)
            results.append(z)
        return concatenate(results).astype(problem.dtype, copy=False)

    return precondition


def _chain(size: int, C: Any, P: Any) -> list[Callable[[NDArray], NDArray]]:
    chain = []
    if C is not None:
        C = as_operator(C, "change")
        warn_of_huge_gain(C, "change")
        if C.shape[0] != size:
            raise InputError(f"change has shape {C.shape}: it needs {size} rows, one for each model value")
        size = C.shape[1]
    if P is not None:
        P = as_operator(P, "preconditioner")
        if P.shape != (size, size):
            raise InputError(f"preconditioner has shape {P.shape}: it must be {(size, size)}")
        chain.append(P.matvec)
    return chain if C is None else [C.rmatvec, *chain, C.matvec]
