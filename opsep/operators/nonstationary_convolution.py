"""Filtering with a bank of filters."""

from __future__ import annotations

from functools import partial

from numpy.typing import DTypeLike, NDArray

from opsep.filters.bank import FilterBank
from opsep.operators._patch_filtering import gather, spread
from opsep.operators.base import Operator, dtype_for
from opsep.operators.complex_filtering import SplitCoefficients
from opsep.operators.helix import Helix, Runs
from opsep.operators.nonstationary_deconvolution import NonstationaryDeconvolution, check_form


class NonstationaryConvolution(Operator):
    """Filtering with coefficients that change from one micropatch to the next.

    pylops' ``NonStationaryConvolve2D`` interpolates dense boxes at every sample, and has only the
    convolution form and no inverse.

    Parameters
    ----------
    bank : FilterBank
        Its patches give the array's shape.
    form : {"combination", "convolution"}
        In the sense of Margrave (1998). Prediction-error filters are estimated as a combination.
    dtype : float32, float64, complex64 or complex128, optional
        By default that of the coefficients. Complex ones make the operator complex, in the precision given.
    boundary : {"zero", "helix"}
    name : str

    Notes
    -----
    In a combination each output has a filter, a row of the matrix::

        y[i] = x[i] + Σ a[patch(i), k] x[i − lags[k]]

    In a convolution each input has one, a column::

        y[i] = x[i] + Σ a[patch(i − lags[k]), k] x[i − lags[k]]
    """

    def __init__(
        self,
        bank: FilterBank,
        *,
        form: str = "combination",
        dtype: DTypeLike | None = None,
        boundary: str = "zero",
        name: str = "A",
    ) -> None:
        dims = bank.patches.dims
        super().__init__(dims, dims, dtype_for(bank.coefficients, dtype), name)
        self.bank, self.form, self.boundary = bank, check_form(form), boundary
        self._helix, self._runs = Helix(dims, bank.lags, boundary), Runs.of(bank.patches)
        self._coefficients = SplitCoefficients(bank.coefficients, self.dtype)

    @property
    def inverse(self) -> NonstationaryDeconvolution:
        """Division by the same bank. It may blow up: see `NonstationaryDeconvolution.gain`."""
        return NonstationaryDeconvolution(
            self.bank, form=self.form, dtype=self.dtype, boundary=self.boundary, name=f"{self.name}⁻¹"
        )

    def as_filter_bank(self) -> FilterBank | None:
        """The bank, if it is applied as a combination with zero boundaries."""
        return self.bank if (self.form, self.boundary) == ("combination", "zero") else None

    def _forward(self, x: NDArray) -> NDArray:
        return self._coefficients.filter(partial(self._filter, adjoint=False), x, conjugate=False)

    def _backward(self, y: NDArray) -> NDArray:
        return self._coefficients.filter(partial(self._filter, adjoint=True), y, conjugate=True)

    def _filter(self, a: NDArray, leading: float, x: NDArray, *, adjoint: bool) -> NDArray:
        if (self.form == "combination") == adjoint:
            return spread(self._helix, self._runs, a, x, leading=leading, adjoint=adjoint)
        return gather(self._helix, self._runs, a, self._helix.wind(x), leading=leading, adjoint=adjoint)
