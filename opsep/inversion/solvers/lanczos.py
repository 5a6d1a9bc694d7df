"""What the coefficients of conjugate gradients say of a problem's conditioning, and so of the model's error.

They are the entries of a tridiagonal matrix whose extreme eigenvalues approach those of the preconditioned normal
matrix (Golub and Van Loan, 2013, section 11.3). The error of least squares is then at most the gradient over the
least eigenvalue, and rounding adds ``ε (κ + κ² |r| / |A||m|)``.
"""

from math import inf, nan, sqrt

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

_EARLY = 100  # steps. They fix the greatest eigenvalue, which rounding in much later steps would inflate


class Lanczos:
    """Fed by `step`. Norms of models are those in the preconditioner's variables.

    The least eigenvalue is known to be no more than `ceiling`, whatever the steps show.
    """

    def __init__(self, ceiling: float = inf) -> None:
        self._ceiling = ceiling
        self._diagonal: list[float] = []
        self._beside: list[float] = []
        self._alpha = self._travel = self._along = self._length = 0.0
        self.largest = 0.0
        """Of the normal matrix's eigenvalues: a lower bound, within a factor of three."""

    def step(self, alpha: float, beta: float, gamma: float) -> None:
        """Note a step α along ``z + β p``, where γ is the gradient's product with z."""
        self._diagonal.append(1 / alpha + (beta / self._alpha if beta else 0))
        if len(self._diagonal) > 1:
            self._beside.append(sqrt(beta) / self._alpha)
        self._along, self._length = beta * (self._along + self._alpha * self._length), gamma + beta**2 * self._length
        self._travel += alpha * (2 * self._along + alpha * self._length)
        self._alpha, self.largest = alpha, max(self.largest, self._diagonal[-1])

    @property
    def travel(self) -> float:
        """How far the model has moved."""
        return sqrt(self._travel)

    def extremes(self) -> tuple[float, float]:
        """Estimates of the least and the greatest eigenvalue."""
        if not (0 < self.largest < inf and np.isfinite(self._beside).all()):
            return nan, nan
        diagonal, beside = (np.array(entries) / self.largest for entries in (self._diagonal, self._beside))
        steps, early = len(diagonal), min(len(diagonal), _EARLY)
        least, most = (
            eigvalsh_tridiagonal(
                diagonal[:n], beside[: n - 1], select="i", select_range=(i, i), tol=1e-300, lapack_driver="stebz"
            )[0]
            for n, i in ((steps, 0), (early, early - 1))
        )
        return min(max(least, 1e-16) * self.largest, self._ceiling), most * self.largest

    def assess(self, gradient: float, residual: float, model: float, eps: float) -> tuple[float, float, float]:
        """κ, and the model's relative errors from stopping here and from rounding, given these norms."""
        least, most = self.extremes()
        if not (model and least > 0):
            return sqrt(most / least), nan, nan
        condition = sqrt(most / least)
        # At κ² of 1e15 the least eigenvalue is itself lost in rounding.
        rounding = eps * condition * (1 + condition * residual / (sqrt(most) * model)) if condition < 3e7 else inf
        return condition, min(gradient / least, residual / sqrt(least)) / model, rounding
