"""Least squares by preconditioned conjugate gradients."""

from collections.abc import Callable, Mapping
from math import isfinite, prod, sqrt
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.inversion import _vectors as vectors
from opsep.inversion._row import as_operator
from opsep.inversion.problem import Problem, as_problem, require_least_squares
from opsep.inversion.solution import Solution, Status

Callback = Callable[[int, Any], bool | None]


def cg(
    problem: Any,
    target: ArrayLike | None = None,
    *,
    start: ArrayLike | Mapping[str, ArrayLike] | None = None,
    change: Any = None,
    preconditioner: Any = None,
    tolerance: float | None = None,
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
        at the zero model or at `start`, whichever is larger. By default 1e-6 in single precision and 1e-10 in double.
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
    if tolerance is None:
        tolerance = 1e-6 if real is np.float32 else 1e-10
    check_stopping(tolerance, max_iterations)
    precondition = _preconditioning(problem, change, preconditioner)

    residual = _Residual(problem)
    lost_in_rounding = float(np.finfo(real).eps) ** 2 * residual.energy / 16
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
    history = [residual.energies]

    # Directions are kept near unit size, so that A p stays in range whatever the operator's scale.
    scale = 1 / (sqrt(vectors.dot(z, z)) or 1.0)
    direction, beta, status = np.zeros_like(model), 0.0, None
    while status is None:
        if not (isfinite(gamma) and gamma >= 0):
            status = Status.BREAKDOWN
        elif gamma <= tolerance**2 * reference:
            status = Status.CONVERGED
        elif len(history) > max_iterations:
            status = Status.ITERATION_LIMIT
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
            if callback and callback(len(history) - 1, problem.split(model.view(problem.dtype).copy())):
                status = Status.STOPPED
            elif step * slope <= lost_in_rounding:
                status = Status.CONVERGED
            else:
                gradient = residual.gradient()
                z = precondition(gradient)
                gamma, previous = vectors.dot(gradient, z), gamma
                beta = gamma / previous

    norms = dict(zip((row.name for row in problem._rows), np.sqrt(history).T, strict=True))
    return Solution(status, len(history) - 1, norms, problem.split(model.view(problem.dtype)))


def check_stopping(tolerance: float, max_iterations: int) -> None:
    """Refuse a stopping rule that makes no sense."""
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance is relative, so it must be at least 0 and below 1, not {tolerance!r}")
    if not isinstance(max_iterations, Integral) or max_iterations < 0:
        raise InputError(f"max_iterations must be a whole number, 0 or more, not {max_iterations!r}")


class _Residual:
    """Each goal's pull on the model, weight² (target - A m), kept up to date as the model moves from zero."""

    def __init__(self, problem: Problem) -> None:
        self.problem, dtype = problem, problem.dtype
        self.real = np.finfo(dtype).dtype.type
        self.weights = [np.require(row.weight, self.real, ["C", "W"]).reshape(-1) for row in problem._rows]
        if dtype.kind == "c":
            self.weights = [np.repeat(w, 2) if w.size > 1 else w for w in self.weights]
        self.pulls = [vectors.as_reals(np.zeros(prod(row.shape), dtype), dtype) for row in problem._rows]
        targets = [p if r.target is None else vectors.as_reals(r.target, dtype) for r, p in self._by_row()]
        self.update(targets, -1.0)

    def _by_row(self) -> Any:
        return zip(self.problem._rows, self.pulls, strict=True)

    @property
    def energy(self) -> float:
        return sum(self.energies)

    def predict(self, model: NDArray) -> list[NDArray]:
        parts = self.problem._parts(model.view(self.problem.dtype))
        return [vectors.as_reals(row.predict(parts), self.problem.dtype) for row in self.problem._rows]

    def weighted_energy(self, predicted: list[NDArray]) -> float:
        return sum(map(vectors.weighted_energy, self.weights, predicted))

    def update(self, predicted: list[NDArray], step: float) -> None:
        rows = zip(self.pulls, self.weights, predicted, strict=True)
        self.energies: list[float] = [vectors.update_pull(*row, self.real(step)) for row in rows]

    def gradient(self) -> NDArray:
        sums: dict[str, NDArray] = {}
        for row, pull in self._by_row():
            for name, block in row.blocks.items():
                part = block.rmatvec(pull.view(self.problem.dtype))
                sums[name] = sums[name] + part if name in sums else part
        return vectors.as_reals(_concatenate([sums[name] for name in self.problem.unknowns]), self.problem.dtype)


def _concatenate(parts: list[NDArray]) -> NDArray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _preconditioning(problem: Problem, change: Any, preconditioner: Any) -> Callable[[NDArray], NDArray]:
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
            z = gradient.view(problem.dtype)[part]
            for apply in chain:
                z = apply(z)
            results.append(z)
        return vectors.as_reals(_concatenate(results), problem.dtype)

    return precondition


def _chain(size: int, C: Any, P: Any) -> list[Callable[[NDArray], NDArray]]:
    chain = []
    if C is not None:
        C = as_operator(C, "change")
        if C.shape[0] != size:
            raise InputError(f"change has shape {C.shape}: it needs {size} rows, one for each model value")
        size = C.shape[1]
    if P is not None:
        P = as_operator(P, "preconditioner")
        if P.shape != (size, size):
            raise InputError(f"preconditioner has shape {P.shape}: it must be {(size, size)}")
        chain.append(P.matvec)
    return chain if C is None else [C.rmatvec, *chain, C.matvec]
