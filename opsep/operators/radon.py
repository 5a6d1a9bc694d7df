"""The apex-shifted parabolic transform in time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy import fft

from opsep.errors import InputError
from opsep.errors.arguments import positive
from opsep.kernels.jit import kernel
from opsep.operators.base import Operator, as_dims, real_dtype
from opsep.operators.parabolic import ParabolicTransform
from opsep.operators.rho_filter import RhoFilter
from opsep.resources.memory import require_memory

_ALIKE = 2  # steps of moveout at the farthest trace: the rho filter's width. With 5, a solve is a fifth longer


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
    taper : float
        The fraction of the band, at its upper end, over which the response falls smoothly to zero. A band that ends
        abruptly gives each event long tails. They slow a solve greatly if its weight grows along the trace.
    dtype : float32 or float64
    name : str

    See Also
    --------
    ParabolicTransform : The same on spectra.
    opsep.methods.radon_demultiple : The method that uses it.
    pylops.signalprocessing.Radon2D

    Notes
    -----
    From a model ``(*batch, apex, curvature, time)`` to data ``(*batch, position, time)``:

    .. math:: d(y_k, t) = \sum_{ij} m\left(y^0_j, q_i, t - q_i (y_k - y^0_j)^2\right)

    Whatever is shifted past either end of a trace is lost: it does not wrap round.

    References
    ----------
    Hokstad, K. and Sollie, R., 2006. 3D surface-related multiple elimination using parabolic sparse inversion.
    *Geophysics*.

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
        taper: float = 0.0,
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
        if not 0 <= taper <= 1:
            raise InputError(f"taper is a fraction of the band, so it must lie from 0 to 1, not {taper!r}")
        tapered = round(taper * len(frequencies))
        self._tapered = slice(len(frequencies) - tapered, len(frequencies))
        self._taper = np.square(np.cos(np.pi / 2 * np.linspace(0, 1, tapered + 1)[1:])).astype(dtype)
        self._transform = ParabolicTransform(
            frequencies, positions, curvatures, apexes=apexes, batch=batch, dtype=np.result_type(dtype, 1j)
        )
        self._shifts = shape.delays / dt
        super().__init__((*shape.dims[:-1], samples), (*shape.dimsd[:-1], samples), dtype, name)

    def illumination(self, weight: NDArray) -> NDArray:
        """The sum of weight² along each parabola, at the nearest samples: the fold, if the weight is a mute."""
        squares = np.square(np.broadcast_to(weight, self.dimsd), dtype=self.dtype).reshape(-1, *self.dimsd[-2:])
        sums = np.zeros((len(squares), self._shifts.shape[1], self.dims[-1]), self.dtype)
        _sum_along_paths(np.ascontiguousarray(squares), np.rint(self._shifts).astype(np.int64), sums)
        return sums.reshape(self.dims)

    def rho_filter(self) -> Operator:
        """A `RhoFilter` for the panel, which weakens the frequencies at which neighbouring parabolas are alike."""
        step = np.ptp(self._shifts, axis=1).max() / max(len(self._transform.curvatures) - 1, 1)
        return RhoFilter(self.dims, _ALIKE * step, dtype=self.dtype)

    def _forward(self, x: NDArray) -> NDArray:
        spectra = self._transform._forward(fft.rfft(x, self._length))
        spectra[..., self._tapered] *= self._taper
        return self._traces(spectra)

    def _backward(self, y: NDArray) -> NDArray:
        spectra = fft.rfft(y, self._length)
        spectra[..., self._tapered] *= self._taper
        return self._traces(self._transform._backward(spectra))

    def _traces(self, spectra: NDArray) -> NDArray:
        return fft.irfft(spectra, self._length, overwrite_x=True)[..., : self.dims[-1]]


@kernel
def _sum_along_paths(values: NDArray, shifts: NDArray, sums: NDArray) -> None:
    """Add to `sums` (gather, path, time) the `values` (gather, trace, time), advanced by `shifts` (trace, path)."""
    for gather, path, trace in np.ndindex(len(sums), shifts.shape[1], shifts.shape[0]):
        shift = shifts[trace, path]
        source, target = values[gather, trace, max(shift, 0) :], sums[gather, path, max(-shift, 0) :]
        for t in range(min(len(source), len(target))):
            target[t] += source[t]
