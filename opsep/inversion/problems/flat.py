"""A problem as one operator on flat vectors, for anybody's solver."""

from __future__ import annotations

from math import prod
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.inversion.problems.problem import Problem


class FlatProblem:
    """``operator @ x ≈ target``, with flat vectors both ways, and the means to turn x into the unknowns and back.

    Parameters
    ----------
    problem : Problem
        Without penalties: the other solver has its own. Take those goals out with `Problem.without`.
    real : bool
        Hold each complex value as two reals, side by side, so that a solver for real numbers serves. Without this
        x is complex if any unknown is, as thresholding by magnitude needs.

    Attributes
    ----------
    operator : LinearOperator
        A pylops operator, which SciPy's ``aslinearoperator`` also takes.
    target : ndarray

    Examples
    --------
    >>> import numpy as np, pylops
    >>> from opsep.inversion import FlatProblem, Goal, Problem
    >>> flat = FlatProblem(Problem(Goal(pylops.CausalIntegration((3, 4)), np.ones((3, 4)))))
    >>> flat.split(pylops.lsqr(flat.operator, flat.target)[0]).shape
    (3, 4)
    """

    def __init__(self, problem: Problem, *, real: bool = True) -> None:
        if penalised := [row.name for row in problem._rows if row.penalty is not None]:
            raise InputError(
                f"goal {penalised[0]!r} has a penalty, which another solver would not see: "
                f"pass problem.without({penalised[0]!r}), and give that solver its own"
            )
        self._problem, self._whole = problem, problem.operator
        self._packed = problem.dtype.kind == "c" and (real or not problem._complex)
        self._columns = _kept([(prod(shape), name in problem._complex) for name, shape in problem.unknowns.items()])
        self._rows = _kept([(prod(row.shape), row.is_complex) for row in problem._rows])
        self.target = self._pack(problem.target, self._rows)
        size, dtype = int(self._columns.sum()) if self._packed else problem._size, self.target.dtype
        self.operator = pylops.FunctionOperator(self._forward, self._backward, len(self.target), size, dtype=dtype)
        self.operator.clinear = self._packed or self._whole.clinear

    def split(self, x: ArrayLike) -> Any:
        """A solver's answer as the unknown in its own shape, or as a dict of the named unknowns in theirs."""
        if np.size(x) != self.operator.shape[1]:
            raise InputError(f"x has {np.size(x)} values, and this problem's vector has {self.operator.shape[1]}")
        return self._problem.split(self._unpack(np.ravel(x), self._columns))

    def join(self, model: Any) -> NDArray:
        """The reverse of `split`: a start for the solver, or its bounds."""
        return self._pack(self._problem.join(model), self._columns)

    def _forward(self, x: NDArray) -> NDArray:
        return self._pack(self._whole.matvec(self._unpack(x.ravel(), self._columns)), self._rows)

    def _backward(self, y: NDArray) -> NDArray:
        return self._pack(self._whole.rmatvec(self._unpack(y.ravel(), self._rows)), self._columns)

    def _pack(self, values: NDArray, kept: NDArray) -> NDArray:
        return values.view(values.real.dtype)[kept] if self._packed else values

    def _unpack(self, values: NDArray, kept: NDArray) -> NDArray:
        if not self._packed:
            return values
        pairs = np.zeros(len(kept), np.result_type(values.dtype, np.float32))
        pairs[kept] = values
        return pairs.view(np.result_type(pairs.dtype, np.complex64))


def _kept(parts: list[tuple[int, bool]]) -> NDArray:
    """Which of the real and imaginary parts of a vector can be other than zero."""
    return np.concatenate([np.tile([True, is_complex], size) for size, is_complex in parts])
