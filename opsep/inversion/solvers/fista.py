"""Bounds and sparsity by the accelerated proximal gradient method, with a step size that it finds itself."""

from __future__ import annotations

from collections.abc import Mapping
from math import isfinite, sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.inversion.problems.problem import as_problem
from opsep.inversion.problems.structure import factor_goal
from opsep.inversion.solvers.admm import AlternatingDirections
from opsep.inversion.solvers.conjugate_gradients import Callback
from opsep.inversion.solvers.dense_normal import is_small
from opsep.inversion.solvers.residual import concatenate
from opsep.inversion.solvers.solution import Solution
from opsep.inversion.solvers.splitting import Method, Setting, minimise
from opsep.inversion.solvers.terms import Term, curvatures, gradient_of
from opsep.inversion.solvers.vectors import inner

_LONGER, _SHORTER = 1.05, 1.3  # factors by which the step grows each time, and is cut below one that was too long
_PATIENCE = 300  # steps, after which a small problem has shown itself so ill-conditioned that exact steps are cheaper


def fista(
    problem: Any,
    target: ArrayLike | None = None,
    *,
    bounds: Any = None,
    start: ArrayLike | Mapping[str, ArrayLike] | None = None,
    change: Any = None,
    preconditioner: Any = None,
    tolerance: float | None = None,
    max_iterations: int = 1000,
    callback: Callback | None = None,
) -> Solution:
    """Minimise the sum of the goals' penalties, within bounds. A goal without a penalty costs r²/2.

    The parameters are those of `solve`. A penalty may be `L1`, any pyproximal operator or a `Denoiser`, besides those
    that `irls` takes. Each iteration takes a forward and an adjoint, and now and then one more forward.

    The problem goes to `admm` if one of those three penalties is not on an unknown itself, as with total variation, or
    if there is a `change` or a `preconditioner`, with which a proximal step would have no closed form. A problem of up
    to a thousand unknowns that has not converged after 300 steps is finished by its exact steps, and the solution
    still names `fista`.

    Returns
    -------
    Solution
        Its history also holds the ``"objective"``.

    Notes
    -----
    FISTA (Beck and Teboulle, 2009), with backtracking, a step of its own for each unknown, and a restart of the
    momentum when it points uphill (O'Donoghue and Candès, 2015). `L1` is exact here, whatever its `scale`.

    Examples
    --------
    >>> import numpy as np, pylops
    >>> from opsep.inversion import L1, Goal, Problem, fista
    >>> problem = Problem(Goal(np.eye(3), [-3.0, 0.5, 9.0]), Goal(pylops.Identity(3), penalty=L1()))
    >>> fista(problem, bounds=(None, 5)).model.round(2)
    array([-2.,  0.,  5.])
    """
    return minimise(
        as_problem(problem, target),
        _begin,
        bounds=bounds,
        start=start,
        change=change,
        preconditioner=preconditioner,
        tolerance=tolerance,
        max_iterations=max_iterations,
        callback=callback,
    )


def _begin(setting: Setting, x: NDArray) -> Method:
    priors = _priors(setting)
    if priors is not None and setting.change is None and setting.preconditioner is None:
        curvature = curvatures(setting.problem, [term for term in setting.terms if not term.proximal])
        if all(curvature.values()):
            return _ProximalGradient(setting, x, priors, curvature)
    return AlternatingDirections(setting, x)


class _ProximalGradient:
    """The state of FISTA, as a `Method`. The gradient is taken at a point y that lies ahead of the model x."""

    name = "fista"

    def __init__(self, setting: Setting, x: NDArray, priors: list[_Prior], curvature: dict[str, float]) -> None:
        self._setting, self._priors, self._curvature = setting, priors, curvature
        self._smooth = [term for term in setting.terms if not term.proximal]
        self._has_denoiser = any(prior.proximal.is_denoiser for prior in priors)
        self.x, self._at_x = x, [term.residual(x) for term in self._smooth]
        self._y, self._at_y, self._momentum, self._length = x, self._at_x, 1.0, 1.0
        self._eps = float(np.finfo(setting.problem._precision).eps)
        self._rounding = 100 * self._eps**2 * self._energy([term.residual(0 * x) for term in self._smooth])

    @property
    def residuals(self) -> list[NDArray]:
        known = iter(self._at_x)
        return [term.residual(self.x) if term.proximal else next(known) for term in self._setting.terms]

    def step(self) -> bool:
        for term, r in self._at(self._at_y):
            if term.row.penalty is not None:
                term.cost(r)  # which takes its weights from here
        gradient = gradient_of(self._smooth, [term.weighted(r) for term, r in self._at(self._at_y)])
        while True:  # the step must be no longer than the curvature along it allows
            new = self._advanced(gradient)
            at_new, moved = [term.residual(new) for term in self._smooth], new - self._y
            bend = self._energy([a - b for a, b in zip(at_new, self._at_y, strict=True)])
            square = self._inner(moved, moved)
            if not (self._length * (bend - self._rounding) > square > 0):
                break
            self._length = square / bend / _SHORTER
        if not isfinite(bend + square):
            return False
        taken, last = new - self.x, self._momentum
        is_uphill = self._inner(moved, taken) < 0
        self._momentum = 1.0 if is_uphill else (1 + sqrt(1 + 4 * last**2)) / 2
        ahead = 0.0 if is_uphill else (last - 1) / self._momentum
        self._y = new + ahead * taken
        self._at_y = [after + ahead * (after - before) for after, before in zip(at_new, self._at_x, strict=True)]
        self.x, self._at_x = new, at_new
        if not self._has_denoiser and bend > self._rounding:  # a denoiser's strength would change with the step
            self._length *= _LONGER
        return True

    def slopes(self) -> list[NDArray]:
        known = {term: term.weighted(r) for term, r in self._at(self._at_x)}
        known |= {prior.term: prior.slope() for prior in self._priors}
        return [known[term] for term in self._setting.terms]

    def gaps(self) -> list[float]:
        return [0.0] * len(self._setting.terms)

    def successor(self, iteration: int, is_stuck: bool) -> Method:
        if (is_stuck or iteration == _PATIENCE) and not self._has_denoiser and is_small(self._setting.problem):
            return AlternatingDirections(self._setting, self.x)
        return self

    def _at(self, residuals: list[NDArray]) -> zip[tuple[Term, NDArray]]:
        return zip(self._smooth, residuals, strict=True)

    def _energy(self, residuals: list[NDArray]) -> float:
        return sum(inner(term.weighted(r), r) for term, r in self._at(residuals))

    def _inner(self, a: NDArray, b: NDArray) -> float:
        """The product of two steps, with the unknowns scaled to one curvature."""
        return sum(self._curvature[name] * inner(a[c], b[c]) for name, c in self._setting.problem._columns.items())

    def _advanced(self, gradient: NDArray) -> NDArray:
        steps = {name: self._length / curvature for name, curvature in self._curvature.items()}
        parts = {name: self._y[c] - steps[name] * gradient[c] for name, c in self._setting.problem._columns.items()}
        for prior in self._priors:  # the bounds come last
            parts[prior.unknown] = prior.prox(parts[prior.unknown], steps[prior.unknown])
        return concatenate(list(parts.values()))


class _Prior:
    """A goal ``g(w m − t)`` with a diagonal w, whose proximal operator on m follows from that of g."""

    def __init__(self, term: Term, diagonal: NDArray) -> None:
        assert term.proximal
        self.term, self.proximal, (self.unknown,) = term, term.proximal, term.row.blocks
        self._w, self._divisor = diagonal, np.where(diagonal == 0, 1, diagonal)

    def prox(self, m: NDArray, step: float) -> NDArray:
        w, t = self._w, self.term.target
        is_plain = self.term.row.target is None and not w.ndim and (w == 1 or self.proximal.is_l1)
        self._tau = step * np.square(w, dtype=float)
        if is_plain and w:  # the l1 norm of w m is |w| times that of m
            z, self._rest = self.proximal.split(m, step * abs(float(w)))
            self._tau = step * w
            return z
        z, self._rest = self.proximal.split(w * m - t, self._tau if w.ndim else float(self._tau))
        return np.where(w == 0, m, (z + t) / self._divisor)

    def slope(self) -> NDArray:
        """The derivative of g that the last `prox` found."""
        return (self._rest / np.where(self._tau == 0, 1, self._tau)).astype(self._rest.dtype)


def _priors(setting: Setting) -> list[_Prior] | None:
    """The goals with proximal penalties, and the bounds. None if those have no joint proximal step."""
    priors: list[_Prior] = []
    for term in setting.terms:
        if not term.proximal:
            continue
        name, *others = term.row.blocks
        earlier = [prior for prior in priors if prior.unknown == name]
        if others or (earlier and not (term.is_bounds and earlier[0].proximal.is_separable)):
            return None
        _, diagonal, core, _ = factor_goal(term.row, setting.problem.unknowns[name], setting.problem.dtype)
        if core is not None or diagonal.imag.any() or (np.ptp(diagonal.real) and not term.proximal.is_l1):
            return None
        diagonal = diagonal.real.ravel()
        priors.append(_Prior(term, diagonal if np.ptp(diagonal) else diagonal[0]))
    return priors
