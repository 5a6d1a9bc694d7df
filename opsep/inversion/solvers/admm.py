"""Penalties on any operator's output, such as total variation, by the alternating direction method of multipliers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import inf, isfinite, sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.inversion.preconditioners.unit_scaling import unit_preconditioner
from opsep.inversion.problems.problem import as_problem
from opsep.inversion.solvers.conjugate_gradients import Callback, preconditioning
from opsep.inversion.solvers.dense_normal import inverse_of, is_small, normal_matrix
from opsep.inversion.solvers.solution import Solution
from opsep.inversion.solvers.splitting import Setting, minimise
from opsep.inversion.solvers.terms import Term, curvatures, gradient_of
from opsep.inversion.solvers.vectors import inner, norm

_INNER_TOLERANCE = 0.2  # of its first gradient: where a least-squares step stops, since the next one corrects it
_INNER_STEPS = 30  # of conjugate gradients, at most
_RELAXATION = 1.6  # of each step of the copies: within the usual range of 1 to 1.8
_SPACING = 1.2  # of the iterations at which ρ is renewed: ever more seldom, so that it settles
_LARGEST_CHANGE = 10.0  # of ρ at one renewal


def admm(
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
    """Minimise the same objective as `fista`, with any number of penalties on any operators.

    The parameters are those of `solve`. An iteration takes a few steps of conjugate gradients, which the
    `preconditioner` serves. With up to a thousand unknowns it is by default the exact inverse, and otherwise it scales
    the unknowns alike.

    Returns
    -------
    Solution
        Its model is within the bounds. It meets a pyproximal constraint to within the tolerance.

    Notes
    -----
    Each goal with a proximal penalty g gets a copy z of its residual r, and a multiplier u (Boyd et al., 2011)::

        0 ≈ √ρ (r − z + u)      with the smooth goals, for the model
        z ← prox(g / ρ, r + u)
        u ← u + r − z

    ρ starts from the ratio of the goals' curvatures, and then follows the ratio of how far the multiplier and the copy
    have moved, which does not depend on the units or on the origin.

    Examples
    --------
    >>> import numpy as np, pylops
    >>> from opsep.inversion import L1, Goal, Problem, admm
    >>> D = pylops.FirstDerivative(4, kind="forward")
    >>> admm(Problem(Goal(np.eye(4), [0.9, 1.1, 5.1, 4.9]), Goal(D, penalty=L1()))).model.round(1)
    array([1.5, 1.5, 4.5, 4.5])
    """
    return minimise(
        as_problem(problem, target),
        AlternatingDirections,
        bounds=bounds,
        start=start,
        change=change,
        preconditioner=preconditioner,
        tolerance=tolerance,
        max_iterations=max_iterations,
        callback=callback,
    )


class AlternatingDirections:
    """The state of ADMM, as a `opsep.inversion.solvers.splitting.Method`."""

    name = "admm"

    def __init__(self, setting: Setting, x: NDArray) -> None:
        self._setting, self._terms, self.x = setting, setting.terms, x
        self.residuals = [term.residual(x) for term in self._terms]
        problem, smooth = setting.problem, [term for term in self._terms if not term.proximal]
        is_given = setting.change is not None or setting.preconditioner is not None
        self._normals = [normal_matrix(t) for t in self._terms] if is_small(problem) and not is_given else None
        self._given = preconditioning(problem, setting.change, setting.preconditioner) if is_given else None
        self._of_smooth = curvatures(problem, smooth)
        others = dict(self._of_smooth)
        self._splits = [
            _Split(t, r, others) if t.proximal else None for t, r in zip(self._terms, self.residuals, strict=True)
        ]
        if self._normals:
            self._spread_the_bounds(self._normals)
        self._precondition, self._steps, self._next = self._preconditioner(), 0, 1.0

    def step(self) -> bool:
        if not self._fit_the_copies():
            return False
        self._steps += 1
        if is_due := self._steps >= self._next:  # the residuals are also freed of the rounding of their updates
            self._next, self.residuals = _SPACING * self._steps + 1, [term.residual(self.x) for term in self._terms]
        for split, r in zip(self._splits, self.residuals, strict=True):
            if split:
                split.update(r)
        if is_due and sum(split.renew_rho() for split in self._splits if split):
            self._precondition = self._preconditioner()
        return True

    def slopes(self) -> list[NDArray]:
        return self._weighted([split.u if split else r for _, split, r in self._each(self.residuals)])

    def gaps(self) -> list[float]:
        return [norm(r - split.z) if split else 0.0 for _, split, r in self._each(self.residuals)]

    def successor(self, iteration: int, is_stuck: bool) -> AlternatingDirections:
        return self

    def _spread_the_bounds(self, normals: list[NDArray]) -> None:
        """Hold each sample to its bounds in proportion to its curvature, since a few may each have their own unit."""
        problem, each = self._setting.problem, list(self._each(normals))
        diagonal = sum((split.rho if split else 1) * np.diag(N) for term, split, N in each if not term.is_bounds)
        for term, split, N in each:
            if split and term.is_bounds:
                own = np.reshape(diagonal, (problem._size, -1))[problem._columns[next(iter(term.row.blocks))], 0]
                spread = np.where(own > 0, own, own.max() or 1.0) / (own.max() or 1.0)
                split.spread, held = spread.astype(self.x.real.dtype), np.flatnonzero(np.diag(N))
                N[held, held] = spread

    def _each(self, values: list[NDArray]) -> zip[tuple[Term, _Split | None, NDArray]]:
        return zip(self._terms, self._splits, values, strict=True)

    def _weighted(self, values: list[NDArray]) -> list[NDArray]:
        return [split.rho * split.spread * v if split else term.weighted(v) for term, split, v in self._each(values)]

    def _fit_the_copies(self) -> bool:
        """Move the model by conjugate gradients. `cg` would spend longer in setting up than these few steps take."""
        misfits = [r - split.z + split.u if split else r for _, split, r in self._each(self.residuals)]
        gradient = gradient_of(self._terms, self._weighted(misfits))
        direction = self._precondition(gradient)
        gamma = first = inner(gradient, direction)
        for _ in range(_INNER_STEPS):
            if not _INNER_TOLERANCE**2 * first < gamma < inf:
                break
            unit = direction / norm(direction)  # so that its products stay in range, whatever the operators' scale
            changes = [term.forward(unit) for term in self._terms]
            weighted = self._weighted(changes)
            if not 0 < (curvature := sum(map(inner, changes, weighted))) < inf:
                return curvature == 0
            length = inner(gradient, unit) / curvature
            self.x = self.x - length * unit
            self.residuals = [r - length * change for r, change in zip(self.residuals, changes, strict=True)]
            gradient = gradient - length * gradient_of(self._terms, weighted)
            z = self._precondition(gradient)
            gamma, previous = inner(gradient, z), gamma
            direction = z + gamma / previous * direction
        return isfinite(gamma) and first >= 0

    def _preconditioner(self) -> Callable[[NDArray], NDArray]:
        problem = self._setting.problem
        if self._given:
            return self._given
        if self._normals:
            return inverse_of([(split.rho if split else 1) * N for _, split, N in self._each(self._normals)], problem)
        total = {
            name: smooth + sum(split.rho * split.curvature[name] for split in self._splits if split)
            for name, smooth in self._of_smooth.items()
        }
        return preconditioning(problem, None, unit_preconditioner(problem, total) if len(total) > 1 else None)


class _Split:
    """The copy z of one goal's residual, its multiplier ρ u, and their weight ρ.

    ρ starts by matching the curvature of the `others`, by unknown. Where they have none, this goal's is entered.
    """

    def __init__(self, term: Term, r: NDArray, others: dict[str, float]) -> None:
        assert term.proximal
        self._proximal, self.curvature = term.proximal, curvatures(term.problem, [term])
        ratios = [others[name] / own for name, own in self.curvature.items() if own and others[name]]
        self.rho = min(ratios, default=sqrt(r.size) / (norm(r) or sqrt(r.size)))
        others |= {name: self.rho * own for name, own in self.curvature.items() if not others[name]}
        self.z, self.u = r, np.zeros_like(r)
        self.spread: Any = 1.0
        """A factor on ρ for each sample."""
        self._before, eps = (self.z, self.u), float(np.finfo(r.dtype).eps)
        self._range = (self.rho * eps, self.rho / eps)

    def update(self, r: NDArray) -> None:
        """Take the residual at a new model."""
        relaxed = r if self._proximal.is_denoiser else self.z + _RELAXATION * (r - self.z)
        self.z, self.u = self._proximal.split(relaxed + self.u, 1 / self.rho)

    def renew_rho(self) -> bool:
        """Go half way to the ρ at which z and u would have moved alike. Return whether ρ has changed."""
        of_z, of_u = (
            norm(self.spread**0.5 * (now - before)) for now, before in zip((self.z, self.u), self._before, strict=True)
        )
        factor = 1.0
        if (of_z or of_u) and not self._proximal.is_denoiser:  # whose strength would change with ρ
            factor = float(np.clip(sqrt(of_u / of_z) if of_z else inf, 1 / _LARGEST_CHANGE, _LARGEST_CHANGE))
            factor = factor if self._range[0] < self.rho * factor < self._range[1] else 1.0
        self.rho, self.u = self.rho * factor, self.u / factor
        self._before = self.z, self.u
        return factor != 1
