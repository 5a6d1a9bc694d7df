"""A goal's penalty as weights on least squares, for the solvers that follow it from model to model."""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.errors.warning import warn
from opsep.inversion.problems.goal import Goal
from opsep.inversion.problems.rows import Row, fit_weight
from opsep.inversion.solvers import vectors
from opsep.inversion.weights.penalties import Penalty

_NO_WEIGHTS = "A penalty that is a function returns ρ′(r)/r for each residual r, such as 1 / abs(r) for the l1 norm"


class Reweighting:
    """One goal's part of the objective, and the `weights` that its penalty gave at the last model."""

    def __init__(self, row: Row) -> None:
        if hasattr(row.penalty, "prox"):
            raise InputError(
                f"the penalty of goal {row.name!r} is a proximal operator, which has no weights: use fista or solve"
            )
        self._row, self._penalty, self._value = row, row.penalty, 0.0
        self.weights: NDArray | None = None
        self._squares: NDArray | float = 0.0

    def at(self, residual: NDArray) -> float:
        """Move to this weighted residual, and return the cost there."""
        before = self.weights
        if self._penalty is None:
            return vectors.norm(residual) ** 2 / 2
        if isinstance(self._penalty, Penalty):
            self._penalty = self._penalty.scaled_to(residual)
        self.weights = weights = self._checked(self._penalty(residual), residual)
        self._real = residual.real.dtype
        if isinstance(self._penalty, Penalty) and (total := self._penalty.total(residual)) is not None:
            return total
        # The weights are dρ / d(r²/2), so the trapezoidal rule follows the cost from model to model.
        squares = np.square(abs(residual), dtype=float)
        slope = fit_weight(weights if before is None else (weights + before) / 2, self._row.shape, "")
        self._value, self._squares = self._value + float(np.vdot(slope, squares - self._squares)) / 2, squares
        return abs(self._value)

    def least_squares(self, goal: Goal) -> Goal:
        """The goal without its penalty, with its own weight times the root of the penalty's."""
        if self.weights is None:
            return replace(goal, penalty=None)
        root = fit_weight(np.sqrt(self.weights), self._row.shape, "")
        return replace(goal, weight=np.multiply(self._row.weight, root, dtype=self._real), penalty=None)

    def _checked(self, given: Any, residual: NDArray) -> NDArray:
        weights, where = np.asarray(given), f"the penalty of goal {self._row.name!r}"
        if weights.dtype.kind not in "fiubc":
            raise InputError(f"{where} returned {type(given).__name__}. {_NO_WEIGHTS}")
        if weights.dtype.kind == "c" or not 0 <= weights.min() <= weights.max() < inf:
            raise InputError(
                f"{where} gave negative, complex or non-finite weights: bound them where the residual is zero"
            )
        fit_weight(weights, self._row.shape, f"the penalty's weight for goal {self._row.name!r}")
        if self.weights is None and not isinstance(self._penalty, Penalty) and residual.size > 1:
            assert self._penalty is not None
            if weights.ndim == 0 and self._penalty(2 * residual) > weights:
                raise InputError(
                    f"{where} returns one number that grows with the residual, as a cost does. {_NO_WEIGHTS}"
                )
            if weights.size == residual.size and _rises(abs(residual).ravel(), weights.ravel()):
                warn(f"{where} gives the largest residuals the most weight, so it may be a cost. {_NO_WEIGHTS}")
        return weights


def _rises(size: NDArray, weights: NDArray) -> bool:
    """Whether the weights only grow with the residual's size."""
    if weights[size.argmax()] <= weights[size.argmin()]:
        return False
    return bool(np.all(np.diff(weights[np.argsort(size)].astype(float)) >= 0))
