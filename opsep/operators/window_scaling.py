"""A factor for each window of some local spectra as the unknown."""

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.kernels.jit import kernel
from opsep.kernels.lanes import item, put
from opsep.operators.base import Operator, real_dtype


class WindowScaling(Operator):
    r"""J: fixed local spectra, with each window multiplied by an unknown real factor.

    A smooth gain is nearly constant within a window of a `LocalFourier` transform T. So with the spectra ``T n``, this
    is the change of ``T n`` with that gain, and with the spectra of n's time derivative, its change with a time shift.
    No two factors share an output, so the normal matrix is diagonal under any weight.

    Parameters
    ----------
    spectra : ndarray
        Complex, as `LocalFourier.spectra` gives them. They are not copied.
    span : int
        How many windows that follow one another in time share a factor.
    name : str

    See Also
    --------
    LocalFourier : Makes the spectra.
    opsep.methods.separate : The method that uses it.

    Notes
    -----
    With :math:`s_w` the spectrum of window w, and :math:`a_w` its factor:

    .. math:: y_w(k, f) = a_w\, s_w(k, f)

    The unknown is (..., window along traces, group of windows along time). The output has the shape of T's.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import LocalFourier, WindowScaling
    >>> T, gather = LocalFourier((8, 12)), np.eye(8, 12)
    >>> J = WindowScaling(T.spectra(gather))
    >>> J.dims, np.allclose(T.H @ (J @ np.full(J.dims, 2.0)), 2 * gather)
    ((2, 3), True)
    """

    def __init__(self, spectra: NDArray, span: int = 1, *, name: str = "J") -> None:
        if np.ndim(spectra) < 4 or not np.iscomplexobj(spectra) or span < 1:
            raise InputError("spectra must be complex, as LocalFourier.spectra gives them, and span must be 1 or more")
        *rows, wavenumbers, windows, frequencies = spectra.shape
        dtype = real_dtype(spectra.real.dtype)
        self._lines = np.ascontiguousarray(spectra).view(dtype).reshape(-1, wavenumbers, windows * frequencies * 2)
        self._run = span * frequencies * 2
        super().__init__((*rows, -(-windows // span)), (*spectra.shape, 2), dtype, name)

    def column_energies(self, weight: NDArray) -> NDArray:
        """The diagonal of ``JᵀW²J``, which has nothing else."""
        weight = np.ascontiguousarray(np.broadcast_to(weight, self.dimsd), self.dtype)
        return self._sums(weight, squared=True)

    def _forward(self, x: NDArray) -> NDArray:
        y = np.empty_like(self._lines)
        _scale(self._lines, x.reshape(len(y), -1), self._run, y)
        return y

    def _backward(self, y: NDArray) -> NDArray:
        return self._sums(y, squared=False)

    def _sums(self, y: NDArray, squared: bool) -> NDArray:
        x = np.empty(self.dims, self.dtype)
        _sum_products(self._lines, y.reshape(self._lines.shape), self._run, squared, x.reshape(len(self._lines), -1))
        return x


@kernel
def _scale(lines: NDArray, x: NDArray, run: int, y: NDArray) -> None:
    """Each factor multiplies a `run` of values in the line of every wavenumber."""
    factors = np.empty(x.shape[1] * run, x.dtype)
    for row in range(len(lines)):
        for node in range(x.shape[1]):
            for t in range(run):
                put(factors, node * run + t, x[row, node])
        for k in range(lines.shape[1]):
            line, out = lines[row, k], y[row, k]
            for t in range(len(line)):
                out[t] = factors[t] * line[t]


@kernel
def _sum_products(lines: NDArray, y: NDArray, run: int, squared: bool, x: NDArray) -> None:
    """For each factor, the sum of the products of its values with `y`, or of their squares."""
    sums = np.empty(x.shape[1] * run, x.dtype)
    for row in range(len(lines)):
        sums[:] = 0
        for k in range(lines.shape[1]):
            line, other = lines[row, k], y[row, k]
            for t in range(len(line)):
                product = line[t] * other[t]
                sums[t] += product * product if squared else product
        for node in range(x.shape[1]):
            total = x.dtype.type(0)
            for t in range(run):
                total += item(sums, node * run + t)
            x[row, node] = total
