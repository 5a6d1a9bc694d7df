"""Division by a bank of filters."""

from __future__ import annotations

import numpy as np
from numpy.typing import DTypeLike, NDArray

from opsep.errors import InputError, UnstableFilterError
from opsep.filters.bank import FilterBank
from opsep.operators.base import Operator, dtype_for
from opsep.operators.division import Division


class NonstationaryDeconvolution(Operator):
    r"""The exact inverse of `NonstationaryConvolution`, by recursion. pylops has no recursive filter.

    A bank of filters that are each stable can still blow up where they change (Rickett, 2001). Measure
    that with `gain`, and mend it with `opsep.methods.stabilise`. A result that overflows raises
    `UnstableFilterError`.

    Parameters
    ----------
    bank : FilterBank
        Every lag must point back along the helix.
    form : {"combination", "convolution"}
        The form to be undone.
    dtype : float32, float64, complex64 or complex128, optional
        By default that of the coefficients. Complex ones make the operator complex, in the precision given.
    boundary : {"zero", "helix"}
    name : str

    See Also
    --------
    NonstationaryConvolution : Its inverse.
    HelixDeconvolution : With one filter everywhere.

    Notes
    -----
    With :math:`\ell_k` the lags and p(i) the patch that holds sample i, a combination is undone by

    .. math:: y[i] = x[i] - \sum_k a[p(i), k]\; y[i - \ell_k]

    To undo a convolution, the patch is that of sample :math:`i - \ell_k`.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.filters import FilterBank, Micropatches
    >>> from opsep.operators import NonstationaryDeconvolution
    >>> bank = FilterBank([[1]], [[-1.0], [1.0]], Micropatches(6, 3))  # a difference, and then a sum
    >>> NonstationaryDeconvolution(bank) @ np.array([1.0, 0, 0, 2, 2, 2])
    array([1., 1., 1., 1., 1., 1.])
    """

    def __init__(
        self,
        bank: FilterBank,
        *,
        form: str = "combination",
        dtype: DTypeLike | None = None,
        boundary: str = "zero",
        name: str = "A⁻¹",
    ) -> None:
        dims = bank.patches.dims
        super().__init__(dims, dims, dtype_for(bank.coefficients, dtype), name)
        self.bank, self.form, self.boundary = bank, check_form(form), boundary
        self._division = Division(bank.lags, bank.coefficients, bank.patches, boundary, self.dtype)

    def gain(self) -> float:
        """The root mean square of the output for seeded white noise of unit size; infinite if it overflows."""
        return white_noise_gain(self)

    def _forward(self, x: NDArray) -> NDArray:
        return self._divide(x, adjoint=False)

    def _backward(self, y: NDArray) -> NDArray:
        return self._divide(y, adjoint=True)

    def _divide(self, x: NDArray, adjoint: bool) -> NDArray:
        y = np.ascontiguousarray(
            self._division(x, gathering=(self.form == "combination") != adjoint, backwards=adjoint)
        )
        if not np.isfinite(y).all() and np.isfinite(x).all():
            raise UnstableFilterError(
                "division by the filter bank overflowed: damp it with opsep.methods.stabilise, "
                "or estimate it with more prewhitening or smoothing"
            )
        return y


def check_form(form: str) -> str:
    """`form`, which must be one of Margrave's two."""
    if form not in ("combination", "convolution"):
        raise InputError(f"form must be 'combination' or 'convolution', not {form!r}")
    return form


def white_noise_gain(division: Operator) -> float:
    """The root mean square of a division's output for seeded white noise of unit size; infinite if it overflows."""
    try:
        output = division._forward(np.asarray(np.random.default_rng(0).standard_normal(division.dims), division.dtype))
    except UnstableFilterError:
        return np.inf
    output = np.abs(output)
    largest = float(output.max())
    return largest * float(np.sqrt(np.mean(np.square(output / largest)))) if np.isfinite(largest) else np.inf
