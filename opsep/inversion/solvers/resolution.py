"""How much of the data an operator can explain (Guitton et al., 2001, appendix B)."""

from typing import Any

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.inversion.problems.goal import Goal
from opsep.inversion.problems.problem import Problem
from opsep.inversion.problems.rows import as_operator, shape_of
from opsep.inversion.solvers.conjugate_gradients import ACCURACY, cg, check_stopping
from opsep.operators.anatomy import coarsest
from opsep.operators.base import Operator


class Resolution(Operator):
    """The data resolution operator ``R = L (LᴴL + ε²I)⁻¹ Lᴴ``, applied by a solve.

    With L the modelling operator of the noise, ``R @ signal`` is the crosstalk: the part of the signal
    that could pass for noise. pylops has no such operator.

    Parameters
    ----------
    operator : LinearOperator
        L.
    epsilon : float
        Without damping, R projects on the range of L. Division by a filter is invertible, so its range
        is everything: give it some damping, and R passes what L amplifies by more than `epsilon`.
    tolerance, max_iterations
        As for `cg`. R is linear only as far as each solve converges.
    name : str

    Attributes
    ----------
    accuracy : float
        The relative error that its solves may leave. `opsep.testing` allows for it.
    """

    def __init__(
        self,
        operator: Any,
        *,
        epsilon: float = 0.0,
        tolerance: float | None = None,
        max_iterations: int = 1000,
        name: str = "R",
    ) -> None:
        self._L = as_operator(operator, "Resolution")
        dims = shape_of(self._L.dimsd)
        super().__init__(dims, dims, self._L.dtype, name)
        if not 0 <= epsilon < np.inf:
            raise InputError(f"epsilon must be a finite number, 0 or more, not {epsilon!r}")
        check_stopping(tolerance or 0, max_iterations)
        self._epsilon, self._tolerance, self._max_iterations = epsilon, tolerance, max_iterations
        self.accuracy = ACCURACY[coarsest(self._L).itemsize] if tolerance is None else tolerance**0.5

    @property
    def complement(self) -> pylops.LinearOperator:
        """``I − R``, which filters out all that L can explain."""
        return pylops.Identity(self.dims, dtype=self.dtype) - self

    def _forward(self, x: NDArray) -> NDArray:
        small = Goal(pylops.Identity(self._L.shape[1], dtype=self.dtype), weight=self._epsilon)
        solution = cg(Problem(Goal(self._L, x), small), tolerance=self._tolerance, max_iterations=self._max_iterations)
        return np.array(self._L.matvec(solution.model.ravel()), self.dtype)

    _backward = _forward
