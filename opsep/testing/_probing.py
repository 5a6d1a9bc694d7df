"""Random products with an operator, and how far their own rounding can set the two sides of a dot test apart."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.operators.anatomy import coarsest, is_real_linear, parts_of, quietly, real_sides

_NUDGE = 1.00137  # an input times this rounds afresh, but is too near to show any nonlinearity
_SIGMAS = 10  # of the rounding that is measured


class Side(NamedTuple):
    """An input, its output, and a sample of that output's rounding."""

    given: NDArray
    output: NDArray
    rounding: NDArray


class Prober:
    """Applies an operator to flat vectors. `adjoint` picks the direction throughout."""

    def __init__(self, operator: Any, seed: int) -> None:
        self.operator, self.rng = operator, np.random.default_rng(seed)
        self.dtype = np.result_type(operator.dtype, np.float32)
        self.real_linear = is_real_linear(operator)
        self._real = real_sides(operator) if self.real_linear else (self.dtype.kind != "c",) * 2
        self.accuracy = max(getattr(part, "accuracy", 0.0) for part in parts_of(operator))
        self.single = coarsest(operator) == np.float32

    def shape(self, adjoint: bool) -> tuple[int, ...]:
        """Of the input."""
        size = self.operator.shape[0 if adjoint else 1]
        dims = tuple(map(int, np.atleast_1d(getattr(self.operator, "dimsd" if adjoint else "dims", size))))
        return dims if np.prod(dims) == size else (size,)

    def draw(self, adjoint: bool) -> NDArray:
        """A random input."""
        real, imaginary = self.rng.standard_normal((2, self.operator.shape[0 if adjoint else 1]))
        if self._real[adjoint]:
            return real.astype(np.finfo(self.dtype).dtype)
        return (real + 1j * imaginary).astype(np.result_type(self.dtype, np.complex64))

    def raw(self, x: NDArray, adjoint: bool) -> Any:
        """The product, as the operator returns it."""
        apply = self.operator.rmatvec if adjoint else self.operator.matvec
        return quietly(apply, x) if self.real_linear else apply(x)

    def apply(self, x: NDArray, adjoint: bool) -> NDArray:
        """The product with a copy of x, in double precision."""
        output = np.asarray(self.raw(x.copy(), adjoint)).ravel()
        return output.astype(np.result_type(output.dtype, float))

    def side(self, x: NDArray, adjoint: bool) -> Side:
        """The product, and by how much a slightly scaled one differs from it."""
        output = self.apply(x, adjoint)
        return Side(x, output, abs(self.apply(x * _NUDGE, adjoint) / _NUDGE - output))

    def unrepeatable(self, least: float) -> str | None:
        """How the operator fails to give the same output for the same input, if it does."""
        for adjoint in (False, True):
            x = self.draw(adjoint)
            first, at_once = self.apply(x, adjoint), self.apply(x, adjoint)
            for side in (adjoint, not adjoint):
                self.apply(self.draw(side), side)
            change = max(_norm(again - first) for again in (at_once, self.apply(x, adjoint))) / (_norm(first) or 1.0)
            if change > max(least, 10 * self.accuracy):
                return (
                    f"the {'adjoint' if adjoint else 'forward'} gives outputs that differ by {change:.1e} for the same "
                    "input: reset any state on each call, and draw random numbers once, when the operator is made"
                )
        return None

    def products_of(self, forward: Side, backward: Side) -> tuple[complex, complex]:
        """``<y, A x>`` and ``<Aᴴ y, x>``."""
        p, q = complex(np.vdot(backward.given, forward.output)), complex(np.vdot(backward.output, forward.given))
        return (complex(p.real), complex(q.real)) if self.real_linear else (p, q)

    def size(self, forward: Side, backward: Side) -> float:
        """How large such products typically are. One by itself can be near zero by chance."""
        return max(_norm(backward.given * forward.output), _norm(forward.given * backward.output))

    def allowed(self, forward: Side, backward: Side, least: float) -> float:
        """By how much rounding can make them differ, and at least this fraction of their size."""
        rounding = np.hypot(_norm(backward.given * forward.rounding), _norm(forward.given * backward.rounding))
        return max(_SIGMAS * float(rounding), max(least, 10 * self.accuracy) * self.size(forward, backward))


def _norm(values: NDArray) -> float:
    return float(np.linalg.norm(values))
