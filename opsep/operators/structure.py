"""What an operator can declare of its structure. Fast paths ask for these, and never for a class.

Any operator, yours too, declares a structure by having the members of its protocol. pylops' own operators have none
of them, so the functions here speak for its diagonals, matrices, products and multiples.
"""

from typing import Any, Protocol, runtime_checkable

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.filters import FilterBank

_ONE = pylops.Identity(1)
Product, Multiple, Sum, Adjoint = type(_ONE @ _ONE), type(2 * _ONE), type(_ONE + _ONE), type(_ONE.H)
"""The classes of pylops' composites, which it does not export."""


@runtime_checkable
class Diagonal(Protocol):
    """It multiplies each sample by a real value."""

    def diagonal_values(self) -> NDArray:
        """Those values, in the shape `dims`."""


@runtime_checkable
class FewUnknowns(Protocol):
    """It has so few columns that its normal matrix can be formed."""

    def normal_matrix(self, weight: NDArray) -> NDArray:
        """``AᵀW²A``, for a weight that broadcasts to `dimsd`."""


@runtime_checkable
class DisjointColumns(Protocol):
    """Each output depends on one unknown, so its normal matrix is diagonal under any weight."""

    def column_energies(self, weight: NDArray) -> NDArray:
        """The diagonal of ``AᵀW²A`` in the shape `dims`, for a weight that broadcasts to `dimsd`."""


@runtime_checkable
class Banded(Protocol):
    """It ties together only unknowns that lie close along the last axis, so its normal matrix is banded."""

    def normal_band(self, weight: NDArray) -> NDArray:
        """The lower band of ``AᵀW²A`` as (distance below the diagonal, column).

        The weight broadcasts to `dimsd`. The unknowns are numbered in Fortran's order, with the last axis slowest.
        """


@runtime_checkable
class Stacking(Protocol):
    """Its adjoint stacks the data along paths, as a Radon transform's does, which favours the low frequencies."""

    def illumination(self, weight: NDArray) -> NDArray:
        """The sum of weight² along each path, in the shape `dims`. It is about the diagonal of ``AᵀW²A``."""

    def rho_filter(self) -> pylops.LinearOperator:
        """A symmetric, positive filter on the unknown that restores the balance of its frequencies."""


@runtime_checkable
class Patchwise(Protocol):
    """Its unknown is a filter bank, and each output depends on one patch's filter."""

    def normal_blocks(self, weight: NDArray) -> NDArray:
        """The diagonal blocks of ``AᵀW²A``, which has no others: (patches along each axis..., n, n)."""


@runtime_checkable
class KnownNormalDiagonal(Protocol):
    """It couples neighbouring patches, and a preconditioner can do with the diagonal of its normal matrix."""

    def normal_diagonal(self) -> NDArray:
        """The diagonal of ``AᵀA``, in a shape that broadcasts to `dims`."""


@runtime_checkable
class Laplacian(Protocol):
    """It is ``c₀ I + Σ cᵢ DᵢᵀDᵢ``, with Dᵢ the first difference along axis i."""

    def laplacian_weights(self) -> NDArray:
        """c₀, and then one c for each axis."""


@runtime_checkable
class FrequencyWise(Protocol):
    """It is one matrix at each frequency, which is the last axis."""

    def matrices(self) -> NDArray:
        """(frequency, row, column)."""


@runtime_checkable
class Filtering(Protocol):
    """It applies causal filters with a leading 1."""

    def as_filter_bank(self) -> FilterBank | None:
        """The filters, if each output has its own patch's and the boundaries are zero; otherwise None."""


def factors_of(operator: Any) -> list[Any]:
    """A product's factors from left to right, a multiple's number among them. Any other operator is its only one."""
    if isinstance(operator, Product):
        return [factor for part in operator.args for factor in factors_of(part)]
    if isinstance(operator, Multiple):
        return [operator.args[1], *factors_of(operator.args[0])]
    return [operator]


def diagonal_of(factor: Any, shape: tuple[int, ...]) -> NDArray | None:
    """The values by which a factor multiplies an array of this shape, or None if it is not diagonal."""
    if np.isscalar(factor):
        return np.asarray(factor)
    if hasattr(factor, "diagonal_values"):  # it is `Diagonal`, but asking a protocol takes far longer
        return factor.diagonal_values().reshape(shape)
    if isinstance(factor, pylops.Identity) and factor.shape[0] == factor.shape[1]:
        return np.ones(())
    if isinstance(factor, pylops.Diagonal):
        return factor.matvec(np.ones(factor.shape[1])).reshape(shape)
    return None


def normal_matrix_of(operator: Any, weight: NDArray) -> NDArray | None:
    """``AᵀW²A`` if the operator declares it or is a dense matrix, and otherwise None."""
    if isinstance(operator, FewUnknowns):
        return operator.normal_matrix(weight)
    if operator.explicit and isinstance(A := getattr(operator, "A", None), np.ndarray) and A.shape == operator.shape:
        weighted = A * weight.reshape(-1, 1)
        return weighted.T @ weighted
    return None
