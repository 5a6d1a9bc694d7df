"""One fitting goal."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class Goal:
    """The wish ``0 ≈ weight * (operator @ model - target)``.

    Parameters
    ----------
    operator : LinearOperator, matrix, or dict of str to either
        Any pylops or SciPy operator. A dict names the unknowns, ``{"a": A, "b": B}`` standing for
        ``A @ a + B @ b``. A `Nonlinear` may stand for an operator.
    target : array_like, optional
        What the operator should predict, in the shape of its output or flat. Zero if left out.
    weight : float, array_like or diagonal operator
        Multiplies the residual: a trade-off ε, real values that broadcast to the residual's shape, or an
        operator such as `opsep.operators.Weight` or pylops' ``Diagonal``. Products and multiples of those serve too.
    penalty : Penalty, callable, pyproximal operator or Denoiser, optional
        Measures the weighted residual in place of least squares. The first two call for `irls` or `fista`, and the
        others for `fista`.
    name : str, optional
        Labels the goal in errors and residual histories.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.inversion import Goal, Problem, cg
    >>> fit, small = Goal(np.eye(2), np.array([5.0, 10.0])), Goal(np.eye(2), weight=2.0)
    >>> cg(Problem(fit, small)).model.round(6)
    array([1., 2.])
    """

    operator: Any | Mapping[str, Any]
    target: ArrayLike | None = None
    _: KW_ONLY
    weight: Any = 1.0
    penalty: Callable[[NDArray], Any] | None = None
    name: str | None = None
