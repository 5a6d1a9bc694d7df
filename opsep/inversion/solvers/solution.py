"""What a solver returns."""

from dataclasses import KW_ONLY, dataclass, field, fields
from enum import StrEnum
from math import nan
from typing import Any

from numpy.typing import NDArray


class Status(StrEnum):
    """Why a solver stopped."""

    CONVERGED = "converged"
    """The model is near the minimum, or a stopping rule that the caller chose was met."""
    ITERATION_LIMIT = "iteration limit"
    """The iterations ran out first."""
    PRECISION = "out of precision"
    """Rounding stopped the solve, or spoils its answer, before the rule was met. Use float64, or precondition."""
    STOPPED = "stopped"
    """The callback asked to stop."""
    BREAKDOWN = "breakdown"
    """A step was not finite, or did not descend. The model is the last good one."""


@dataclass(frozen=True, eq=False)
class Report:
    """How a solve went.

    Attributes
    ----------
    status : Status
        Why it stopped.
    iterations : int
        Steps taken; for IRLS, the number of weighted solves.
    history : dict of str to ndarray
        For each goal, the norm of its weighted residual at the start and after every iteration. Solvers that take
        penalties add the penalised cost, as ``"objective"``.
    gradient : float
        The norm of the last gradient, through the preconditioner, over that at the zero model. From `fista` and `admm`,
        what is left of the goals' gradients, over the largest of them.
    condition : float
        An estimate from below of the operator's condition number, with its preconditioner.
    error : float
        An estimate of the model's relative error. These three are NaN where a solver does not give them.
    solver : str
        The name of the solver that ran, such as ``"cg"`` or ``"irls with solve_patches"``.
    """

    status: Status
    iterations: int
    history: dict[str, NDArray] = field(repr=False)
    _: KW_ONLY
    gradient: float = nan
    condition: float = nan
    error: float = nan
    solver: str = ""

    @property
    def converged(self) -> bool:
        """Whether the stopping rule was met."""
        return self.status is Status.CONVERGED


@dataclass(frozen=True, eq=False)
class Solution(Report):
    """A model, and the `Report` of the solve that found it.

    Attributes
    ----------
    model : ndarray or dict of str to ndarray
        The unknown in its own shape, or each named unknown in its own.
    """

    model: Any = field(repr=False)

    @property
    def report(self) -> Report:
        """The same without the model, for keeping."""
        return Report(**{one.name: getattr(self, one.name) for one in fields(Report)})
