"""The apex-shifted parabolic transform, one frequency at a time."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import as_axis
from opsep.kernels.jit import kernel
from opsep.operators.base import Operator
from opsep.resources.memory import require_memory

_BLOCK = 256  # frequencies a pass, so that the running sums stay in the first-level cache
_UNROLL = 4  # curvatures a pass


class ParabolicTransform(Operator):
    r"""Sum parabolas of many curvatures and apexes, in the frequency domain.

    pylops' `FourierRadon2D` has no apexes, and evaluates every exponential at every call.

    Parameters
    ----------
    frequencies : array_like
        In hertz.
    positions : array_like
        Of the traces, in metres, in any order and at any spacing.
    curvatures : array_like
        Evenly spaced, in s/m².
    apexes : array_like, optional
        In metres. Without them every apex is at zero, and the model has no apex axis.
    batch : tuple of int
        Leading axes, for gathers that share their positions.
    dtype : complex64 or complex128
    name : str

    Notes
    -----
    From a model ``(*batch, apex, curvature, frequency)`` to data ``(*batch, position, frequency)``:

    .. math:: d(y_k, \omega) = \sum_{ij} m(y^0_j, q_i, \omega)\, e^{-i \omega q_i (y_k - y^0_j)^2}

    With NumPy's sign for the FFT this delays each model trace, so it is the **L** of Hokstad and Sollie
    (2006, equations 7-9). Evenly spaced curvatures make the sum over them a polynomial in
    :math:`e^{-i \omega \Delta q (y_k - y^0_j)^2}`, which needs no table of exponentials.

    Examples
    --------
    >>> from opsep.operators import ParabolicTransform
    >>> L = ParabolicTransform([10, 20], [-100, 0, 150], [1e-7, 2e-7, 3e-7, 4e-7], apexes=[0, 25])
    >>> L.dims, L.dimsd
    ((2, 4, 2), (3, 2))
    """

    def __init__(
        self,
        frequencies: ArrayLike,
        positions: ArrayLike,
        curvatures: ArrayLike,
        *,
        apexes: ArrayLike | None = None,
        batch: Sequence[int] = (),
        dtype: DTypeLike = np.complex128,
        name: str = "L",
    ) -> None:
        if np.dtype(dtype) not in (np.complex64, np.complex128):
            raise InputError(f"dtype must be complex64 or complex128, not {np.dtype(dtype)}")
        self.frequencies = as_axis(frequencies, "frequencies")
        self.positions = as_axis(positions, "positions")
        self.curvatures = as_axis(curvatures, "curvatures")
        self.apexes = as_axis(0 if apexes is None else apexes, "apexes")
        self._step = float(np.ptp(self.curvatures) and np.diff(self.curvatures).mean())
        if np.any(abs(np.diff(self.curvatures) - self._step) > 1e-3 * abs(self._step)):
            raise InputError("curvatures must be evenly spaced: make them with numpy.linspace")
        count = len(self.frequencies)
        model = (len(self.curvatures), count)
        super().__init__(
            (*batch, *model) if apexes is None else (*batch, len(self.apexes), *model),
            (*batch, len(self.positions), count),
            dtype,
            name,
        )
        self._gathers = math.prod(batch)

    @property
    def delays(self) -> NDArray:
        """The moveout in seconds of each parabola on each trace: (position, apex × curvature)."""
        return (self._squares[..., None] * self.curvatures).reshape(len(self.positions), -1)

    def matrices(self, which: slice = slice(None)) -> NDArray:
        """The transform of one gather as (frequency, position, apex × curvature), for direct solvers."""
        frequencies, delays = self.frequencies[which], self.delays
        self._require(3 * len(frequencies) * delays.size)
        phases = self._phases(frequencies[:, None, None] * delays)
        matrices = np.empty(phases.shape, self.dtype)
        matrices.real, matrices.imag = np.cos(phases), np.sin(phases)
        return matrices

    @property
    def _squares(self) -> NDArray:
        return np.square(self.positions[:, None] - self.apexes)

    def _phases(self, cycles: NDArray) -> NDArray:
        """Whole cycles go before the cast, so that single precision loses nothing to them."""
        return (2 * np.pi * (np.rint(cycles) - cycles)).astype(np.finfo(self.dtype).dtype)

    def _require(self, count: int) -> None:
        require_memory(count * self.dtype.itemsize, "the parabolic transform", "use fewer curvatures, apexes or traces")

    @cached_property
    def _factors(self) -> NDArray:
        """The first curvature's phase factor and the step's: (position, apex, 4 parts, frequency)."""
        self._require(4 * self._squares.size * len(self.frequencies))
        cycles = self._squares[..., None] * self.frequencies
        first, step = self._phases(self.curvatures[0] * cycles), self._phases(self._step * cycles)
        return np.stack([np.cos(first), np.sin(first), np.cos(step), np.sin(step)], axis=2)

    def _parts(self) -> NDArray:
        """Room for a model, real and imaginary parts apart, with curvatures padded to whole passes."""
        count = -(-len(self.curvatures) // _UNROLL) * _UNROLL
        shape = (self._gathers, len(self.apexes), count, 2, len(self.frequencies))
        self._require(math.prod(shape))
        return np.zeros(shape, self._factors.dtype)

    def _forward(self, x: NDArray) -> NDArray:
        model, count = self._parts(), len(self.curvatures)
        x = x.reshape(*model.shape[:2], count, -1)
        model[:, :, :count, 0], model[:, :, :count, 1] = x.real, x.imag
        data = np.zeros((self._gathers, *self.dimsd[-2:]), self.dtype)
        _spread(model, self._factors, data)
        return data

    def _backward(self, y: NDArray) -> NDArray:
        model, count = self._parts(), len(self.curvatures)
        _stack(model, self._factors, y.reshape(self._gathers, *self.dimsd[-2:]))
        x = np.empty(model[:, :, :count, 0].shape, self.dtype)
        x.real, x.imag = model[:, :, :count, 0], model[:, :, :count, 1]
        return x


@kernel
def _spread(model: NDArray, factors: NDArray, data: NDArray) -> None:
    """Horner's rule, from the last curvature to the first."""
    re, im = np.empty(_BLOCK, model.dtype), np.empty(_BLOCK, model.dtype)
    for gather, apex in np.ndindex(model.shape[:2]):
        m = model[gather, apex]
        for start in range(0, m.shape[2], _BLOCK):
            stop = min(start + _BLOCK, m.shape[2])
            for position in range(len(factors)):
                z = factors[position, apex]
                zr, zi = z[2, start:stop], z[3, start:stop]
                re[:], im[:] = 0, 0
                for q in range(len(m) - _UNROLL, -1, -_UNROLL):
                    r0, i0 = m[q, 0, start:stop], m[q, 1, start:stop]
                    r1, i1 = m[q + 1, 0, start:stop], m[q + 1, 1, start:stop]
                    r2, i2 = m[q + 2, 0, start:stop], m[q + 2, 1, start:stop]
                    r3, i3 = m[q + 3, 0, start:stop], m[q + 3, 1, start:stop]
                    for f in range(stop - start):
                        a, b, c, s = re[f], im[f], zr[f], zi[f]
                        a, b = r3[f] + a * c - b * s, i3[f] + a * s + b * c
                        a, b = r2[f] + a * c - b * s, i2[f] + a * s + b * c
                        a, b = r1[f] + a * c - b * s, i1[f] + a * s + b * c
                        re[f], im[f] = r0[f] + a * c - b * s, i0[f] + a * s + b * c
                zr, zi, out = z[0, start:stop], z[1, start:stop], data[gather, position, start:stop]
                for f in range(stop - start):
                    out[f] += complex(re[f] * zr[f] - im[f] * zi[f], re[f] * zi[f] + im[f] * zr[f])


@kernel
def _stack(model: NDArray, factors: NDArray, data: NDArray) -> None:
    """The adjoint: each trace is advanced by one more step for each curvature."""
    re, im = np.empty(_BLOCK, model.dtype), np.empty(_BLOCK, model.dtype)
    for gather, apex in np.ndindex(model.shape[:2]):
        m = model[gather, apex]
        for start in range(0, m.shape[2], _BLOCK):
            stop = min(start + _BLOCK, m.shape[2])
            for position in range(len(factors)):
                z = factors[position, apex]
                zr, zi, d = z[0, start:stop], z[1, start:stop], data[gather, position, start:stop]
                for f in range(stop - start):
                    re[f] = d[f].real * zr[f] + d[f].imag * zi[f]
                    im[f] = d[f].imag * zr[f] - d[f].real * zi[f]
                zr, zi = z[2, start:stop], z[3, start:stop]
                for q in range(0, len(m), 2):
                    r0, i0 = m[q, 0, start:stop], m[q, 1, start:stop]
                    r1, i1 = m[q + 1, 0, start:stop], m[q + 1, 1, start:stop]
                    for f in range(stop - start):
                        a, b, c, s = re[f], im[f], zr[f], zi[f]
                        r0[f] += a
                        i0[f] += b
                        a, b = a * c + b * s, b * c - a * s
                        r1[f] += a
                        i1[f] += b
                        re[f], im[f] = a * c + b * s, b * c - a * s
