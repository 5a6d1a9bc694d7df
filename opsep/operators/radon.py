"""The apex-shifted parabolic transform in time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy import fft

from opsep.errors.arguments import positive
from opsep.operators.base import Operator, as_dims, real_dtype
from opsep.operators.parabolic import ParabolicTransform
from opsep.resources.memory import require_memory


class ParabolicRadon(Operator):
    r"""Sum parabolas of many curvatures and apexes: `ParabolicTransform` between two padded FFTs.

    Parameters
    ----------
    samples : int
        Of each trace, in the model and the data.
    positions, curvatures, apexes, batch
        As for `ParabolicTransform`.
    dt : float
        The sample interval, in seconds.
    max_frequency : float, optional
        Higher frequencies are dropped, which saves their cost.
    dtype : float32 or float64
    name : str

    Notes
    -----
    From a model ``(*batch, apex, curvature, time)`` to data ``(*batch, position, time)``:

    .. math:: d(y_k, t) = \sum_{ij} m\left(y^0_j, q_i, t - q_i (y_k - y^0_j)^2\right)

    Whatever is shifted past either end of a trace is lost: it does not wrap round.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import ParabolicRadon
    >>> L = ParabolicRadon(50, [0, 100, 200], [0, 2e-6], dt=0.004)
    >>> model = np.zeros(L.dims)
    >>> model[1, 10] = 1
    >>> (L @ model).argmax(axis=1)
    array([10, 15, 30])
    """

    def __init__(
        self,
        samples: int,
        positions: ArrayLike,
        curvatures: ArrayLike,
        *,
        dt: float,
        apexes: ArrayLike | None = None,
        max_frequency: float | None = None,
        batch: Sequence[int] = (),
        dtype: DTypeLike = np.float64,
        name: str = "L",
    ) -> None:
        (samples,), dt, dtype = as_dims(samples, "samples"), positive(dt, "dt"), real_dtype(dtype)
        shape = ParabolicTransform(0, positions, curvatures, apexes=apexes, batch=batch)
        moveout = abs(shape.delays).max()
        require_memory(
            4 * (samples + moveout / dt) * sum(shape.shape) * dtype.itemsize,
            f"a parabolic transform with moveouts of up to {moveout:.3g} s",
            "use fewer or smaller curvatures (their unit is s/m²)",
        )
        self._length = fft.next_fast_len(samples + int(np.ceil(moveout / dt)), real=True)
        frequencies = fft.rfftfreq(self._length, dt)
        if max_frequency is not None:
            frequencies = frequencies[frequencies <= positive(max_frequency, "max_frequency")]
        self._transform = ParabolicTransform(
            frequencies, positions, curvatures, apexes=apexes, batch=batch, dtype=np.result_type(dtype, 1j)
        )
        super().__init__((*shape.dims[:-1], samples), (*shape.dimsd[:-1], samples), dtype, name)

    def _spectra(self, traces: NDArray) -> NDArray:
        return fft.rfft(traces, self._length)[..., : self._transform.dims[-1]]

    def _traces(self, spectra: NDArray) -> NDArray:
        return fft.irfft(spectra.reshape(-1, self._transform.dims[-1]), self._length)[:, : self.dims[-1]]

    def _forward(self, x: NDArray) -> NDArray:
        return self._traces(self._transform._forward(self._spectra(x)))

    def _backward(self, y: NDArray) -> NDArray:
        return self._traces(self._transform._backward(np.ascontiguousarray(self._spectra(y))))
