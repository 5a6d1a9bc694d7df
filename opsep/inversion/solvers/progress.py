"""How far a model still is from its limit, judged by how it has moved.

The verdict must not depend on the unit of an unknown, on the model's origin or on the goals' weights. So each unknown
is judged by itself, and against the model change that would account for a goal's residual, which none of those alters.
"""

from collections import deque
from collections.abc import Sequence
from math import ceil, inf

import numpy as np
from numpy.typing import NDArray

from opsep.inversion.problems.problem import Problem
from opsep.inversion.solvers.terms import Term, curvatures
from opsep.inversion.solvers.vectors import norm, variation

ACCURACY = 1e-2
"""The default tolerance. Where convergence is linear, the true error is smaller by about this factor again."""

_SPACING = 2 ** (1 / 3)  # of the iterations at which the model is kept, so that three stretches are half of the solve
_KEPT = 4


class Progress:
    """An estimate of the model's error, renewed at iterations that are ever further apart.

    The error is taken as the distance that the model has moved in the second half of the solve, which is exact if it
    falls as one over the iteration. If the last stretches shrink more slowly than that, it is their geometric sum. A
    weak part of the problem, which creeps on when the rest has settled, thus shows as an infinite error.

    Attributes
    ----------
    error : float
        The largest relative error of any unknown.
    is_stalled : bool
        Whether the model moves by no more than rounding.
    lengths : dict of str to float
        By unknown, what its error is a fraction of.
    """

    def __init__(self, problem: Problem, terms: Sequence[Term], start: NDArray, first: int) -> None:
        self._problem, self._first, self._eps = problem, first, float(np.finfo(problem._precision).eps)
        self.gains = [{u: c**0.5 for u, c in curvatures(problem, [term], weighted=False).items()} for term in terms]
        self._largest = {name: norm(part) for name, part in problem._parts(start).items()}
        self.restart(0, start)

    def restart(self, iteration: int, x: NDArray) -> None:
        """Forget how the model came to x, since another method takes over."""
        self._began, self._next, self._models = iteration, self._first, deque([self._problem._parts(x.copy())], _KEPT)
        self.error, self.is_stalled, self.lengths = inf, False, dict.fromkeys(self._problem.unknowns, 0.0)

    def renew(self, iteration: int, x: NDArray, misfits: Sequence[float]) -> bool:
        """Take the model and the norms of the goals' residuals after a step. Return whether the estimate is new."""
        iteration -= self._began
        if iteration < self._next:
            return False
        self._next = ceil(iteration * _SPACING)
        self._models.append(self._problem._parts(x.copy()))
        if len(self._models) < _KEPT:
            return False
        errors, stalled = zip(*(self._of(name, iteration, misfits) for name in self._problem.unknowns), strict=True)
        self.error, self.is_stalled = max(errors), all(stalled)
        return True

    def _of(self, name: str, iteration: int, misfits: Sequence[float]) -> tuple[float, bool]:
        """The relative error of one unknown, and whether it has stalled."""
        first, second, third, now = (model[name] for model in self._models)
        largest = self._largest[name] = max(self._largest[name], *map(norm, (first, second, third, now)))
        to_goals = [misfit / gains[name] for misfit, gains in zip(misfits, self.gains, strict=False) if gains[name]]
        length, rounding = max(to_goals, default=0.0), self._eps * iteration * largest
        left, before, last = norm(now - first), norm(third - second), norm(now - third)
        if is_stalled := left <= rounding:
            # The residuals may be zero by now, and the model is as good as its precision allows.
            left, length = rounding, max(length, variation(now, largest))
        elif last > rounding:
            left = max(left, last**2 / (before - last)) if last < before else inf
        self.lengths[name] = length = min(length, largest)
        return (left / length if length else inf if left else 0.0), is_stalled
