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
    r"""Filtering with coefficients that change from one micropatch to the next.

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

    See Also
    --------
    NonstationaryDeconvolution : Its inverse.
    CombinationMatrix : The same sum, with the data fixed and the filters unknown.
    pylops.signalprocessing.NonStationaryConvolve2D

    Notes
    -----
    Let :math:`\ell_k` be the lags, and p(i) the patch that holds sample i. In a combination each output has a
    filter, a row of the matrix:

    .. math:: y[i] = x[i] + \sum_k a[p(i), k]\; x[i - \ell_k]

    In a convolution each input has one, a column:

    .. math:: y[i] = x[i] + \sum_k a[p(i - \ell_k), k]\; x[i - \ell_k]

    References
    ----------
    Guitton, A., 2005. Multiple attenuation in complex geology with a pattern-based approach. *Geophysics*.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.filters import FilterBank, Micropatches
    >>> from opsep.operators import NonstationaryConvolution
    >>> bank = FilterBank([[1]], [[-1.0], [1.0]], Micropatches(6, 3))  # a difference, and then a sum
    >>> NonstationaryConvolution(bank) @ np.ones(6)
    array([1., 0., 0., 2., 2., 2.])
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
