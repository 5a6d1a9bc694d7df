"""Stationary convolution on the helix."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from math import prod

import numpy as np
from numpy.typing import DTypeLike, NDArray

from opsep.filters import FilterBank, Micropatches
from opsep.filters.helix_filter import HelixFilter
from opsep.filters.lags import as_dims, with_leading
from opsep.kernels.jit import kernel
from opsep.kernels.lanes import LANES, add_product, item, load, splat, store, zeros
from opsep.operators.base import Operator
from opsep.operators.complex_filtering import SplitCoefficients
from opsep.operators.helix import SLACK, Chains, Helix
from opsep.operators.helix_deconvolution import HelixDeconvolution, stationary_dtype


class HelixConvolution(Operator):
    r"""A, convolution with a filter of one to five axes, such as a prediction-error filter.

    Unlike pylops' ``ConvolveND``, it takes any list of lags, can run on a helix, and has an inverse.

    Parameters
    ----------
    filter : HelixFilter
    dims : int or tuple of int
        The array's shape, with one axis for each column of the lags.
    dtype : float32, float64, complex64 or complex128, optional
        By default float64 for a real filter, and the dtype of a complex one. A complex filter makes the operator
        complex, in the precision given.
    boundary : {"zero", "helix"}
        What lies beyond an edge: zeros, or the neighbouring trace, as in Claerbout (1998).
    name : str

    See Also
    --------
    HelixDeconvolution : Its inverse.
    NonstationaryConvolution : With a filter that changes from place to place.
    pylops.signalprocessing.ConvolveND

    Notes
    -----
    With the filter's coefficients :math:`a_k` at the lags :math:`\ell_k`, and its leading 1:

    .. math:: y[i] = x[i] + \sum_k a_k\, x[i - \ell_k]

    References
    ----------
    Claerbout, J., 1998. Multidimensional recursive filters via a helix. *Geophysics*, 63(5), 1532–1541.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.filters import HelixFilter
    >>> from opsep.operators import HelixConvolution
    >>> A = HelixConvolution(HelixFilter([[1]], [-1.0]), 4)
    >>> A @ np.array([1.0, 2, 4, 8])
    array([1., 1., 2., 4.])
    >>> A.inverse @ _
    array([1., 2., 4., 8.])
    """

    def __init__(
        self,
        filter: HelixFilter,
        dims: int | Sequence[int],
        *,
        dtype: DTypeLike | None = None,
        boundary: str = "zero",
        name: str = "A",
    ) -> None:
        dims = as_dims(dims)
        super().__init__(dims, dims, stationary_dtype(filter, dtype), name)
        self.filter, self.boundary = filter, boundary
        self._helix = Helix(dims, with_leading(filter.lags), boundary)
        self._coefficients = SplitCoefficients(filter.coefficients, self.dtype)

    @property
    def inverse(self) -> HelixDeconvolution:
        """Division by the same filter."""
        return HelixDeconvolution(
            self.filter, self.dims, dtype=self.dtype, boundary=self.boundary, name=f"{self.name}⁻¹"
        )

    def as_filter_bank(self) -> FilterBank | None:
        """The filter as a bank of one patch, if the boundaries are zero."""
        whole = Micropatches(self.dims)
        bank = FilterBank(self.filter.lags, self.filter.coefficients.reshape(*whole.shape, -1), whole)
        return bank if self.boundary == "zero" else None

    def _forward(self, x: NDArray) -> NDArray:
        return self._coefficients.filter(partial(self._filter, self._helix.chains(False)), x, conjugate=False)

    def _backward(self, y: NDArray) -> NDArray:
        return self._coefficients.filter(partial(self._filter, self._helix.chains(True)), y, conjugate=True)

    def _filter(self, chains: Chains, a: NDArray, leading: float, x: NDArray) -> NDArray:
        a, y = np.concatenate([[leading], a], dtype=x.dtype), np.empty(prod(self.dims) + SLACK, x.dtype)
        _convolve(self._helix.wind(x), self._helix.starts, chains, a[chains.lag], self.dims[-1], y)
        return y[:-SLACK]


@kernel
def _convolve(x: NDArray, starts: NDArray, chains: Chains, a: NDArray, nt: int, y: NDArray) -> None:
    """Four vectors of two traces, s and u, stay in registers while all the lags pass."""
    (offsets, _, edges, stride), second, trace = chains, np.empty(nt + SLACK, y.dtype), 0
    while trace < starts.size:
        is_pair = trace + 1 < starts.size and starts[trace + 1] - starts[trace] == stride
        for t in range(0, nt, 4 * LANES):
            at = item(starts, trace) + t
            s0 = s1 = s2 = s3 = u0 = u1 = u2 = u3 = zeros(x)
            for chain in range(edges.size - 1):
                i = at + stride * is_pair - item(offsets, item(edges, chain))
                x0, x1, x2, x3 = load(x, i), load(x, i + LANES), load(x, i + 2 * LANES), load(x, i + 3 * LANES)
                for k in range(item(edges, chain), item(edges, chain + 1)):
                    i, c = at - item(offsets, k), splat(item(a, k))
                    u0, u1 = add_product(u0, c, x0), add_product(u1, c, x1)
                    u2, u3 = add_product(u2, c, x2), add_product(u3, c, x3)
                    x0, x1, x2, x3 = load(x, i), load(x, i + LANES), load(x, i + 2 * LANES), load(x, i + 3 * LANES)
                    s0, s1 = add_product(s0, c, x0), add_product(s1, c, x1)
                    s2, s3 = add_product(s2, c, x2), add_product(s3, c, x3)
            for j, s, u in ((t, s0, u0), (t + LANES, s1, u1), (t + 2 * LANES, s2, u2), (t + 3 * LANES, s3, u3)):
                store(y, trace * nt + j, s)  # what runs over the end of a trace is overwritten by the next
                store(second, j, u)
        for t in range(0, nt * is_pair, LANES):
            store(y, (trace + 1) * nt + t, load(second, t))
        trace += 1 + is_pair
