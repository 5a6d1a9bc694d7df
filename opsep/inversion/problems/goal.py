"""One fitting goal."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Number
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike, NDArray

from opsep.inversion.problems.formulas import Formulas


@dataclass(frozen=True, eq=False, repr=False)
class Goal:
    """The wish ``0 ≈ weight * (operator @ model - target)``.

    Parameters
    ----------
    operator : LinearOperator, matrix, or dict of str to either
        Any pylops or SciPy operator. A dict names the unknowns, ``{"a": A, "b": B}`` standing for
        ``A @ a + B @ b``. A `Nonlinear` may stand for an operator.
    target : array_like, optional
        What the operator should predict, in the shape of its output or flat. Zero if left out.
    weight : float, array_like or linear operator
        Multiplies the residual: a trade-off ε, real values that broadcast to the residual's shape, or any operator
        that takes the residual, such as a mask or a noise PEF. A dense array is values, and never a matrix.
    penalty : Penalty, callable, pyproximal operator or Denoiser, optional
        Measures the weighted residual in place of least squares.
    name : str, optional
        Labels the goal in errors and residual histories.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep import Goal, Problem, solve
    >>> fit, small = Goal(np.eye(2), np.array([5.0, 10.0])), Goal(np.eye(2), weight=2.0)
    >>> fit
    Goal(float64 (2, 2), float64 (2,))
    >>> solve(Problem(fit, small)).model.round(6)
    array([1., 2.])
    """

    operator: Any | Mapping[str, Any]
    target: ArrayLike | None = None
    _: KW_ONLY
    weight: Any = 1.0
    penalty: Callable[[NDArray], Any] | None = None
    name: str | None = None

    def __repr__(self) -> str:
        words = [_brief(self.operator)] + [_brief(self.target)] * (self.target is not None)
        words += [f"weight={_brief(self.weight)}"] * (not np.isscalar(self.weight) or self.weight != 1)
        words += [f"penalty={_brief(self.penalty)}"] * (self.penalty is not None)
        words += [f"name={self.name!r}"] * (self.name is not None)
        return f"Goal({', '.join(words)})"


def _brief(value: Any) -> str:
    """An array or an operator by its kind and shape, and anything else by its name."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name!r}: {_brief(block)}" for name, block in value.items()) + "}"
    if isinstance(value, pylops.LinearOperator):
        return f"{Formulas()(value)} {tuple(map(int, value.dims))} → {tuple(map(int, value.dimsd))}"
    if isinstance(value, np.ndarray | list | tuple | Number):
        array = np.asarray(value)
        return f"{array.dtype} {array.shape}" if array.ndim else f"{array.item():g}"
    name = getattr(value, "__name__", type(value).__name__)
    return f"{name} {value.shape}" if hasattr(value, "shape") else name
