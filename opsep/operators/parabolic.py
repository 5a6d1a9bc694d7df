"""The apex-shifted parabolic transform, one frequency at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import as_axis
from opsep.kernels.lanes import LANES
from opsep.operators._parabolic import POSITIONS, spread, stack
from opsep.operators.base import Operator
from opsep.resources.memory import require_memory


class ParabolicTransform(Operator):
    r"""Sum parabolas of many curvatures and apexes, in the frequency domain.

    Unlike pylops' ``FourierRadon2D``, it allows shifted apexes, and does not evaluate every exponential at every call.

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

    See Also
    --------
    ParabolicRadon : The same on traces.
    pylops.signalprocessing.FourierRadon2D

    Notes
    -----
    From a model ``(*batch, apex, curvature, frequency)`` to data ``(*batch, position, frequency)``:

    .. math:: d(y_k, \omega) = \sum_{ij} m(y^0_j, q_i, \omega)\, e^{-i \omega q_i (y_k - y^0_j)^2}

    With NumPy's sign for the FFT this delays each model trace, so it is the **L** of Hokstad and Sollie
    (2006, equations 7-9). Evenly spaced curvatures make the sum over them a polynomial in
    :math:`e^{-i \omega \Delta q (y_k - y^0_j)^2}`, which needs no table of exponentials.

    References
    ----------
    Hokstad, K. and Sollie, R., 2006. 3D surface-related multiple elimination using parabolic sparse inversion.
    *Geophysics*.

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
        """The first curvature's phase factor and the step's, laid out as the kernels read them."""
        frequencies = np.pad(self.frequencies, (0, -len(self.frequencies) % LANES)).reshape(-1, 1, 1, LANES)
        positions = len(self.positions)
        shape = (len(frequencies), len(self.apexes), positions + -positions % POSITIONS, 4, LANES)
        self._require(math.prod(shape))
        cycles, factors = self._squares.T[..., None] * frequencies, np.zeros(shape, np.finfo(self.dtype).dtype)
        for part, curvature in ((0, self.curvatures[0]), (2, self._step)):
            phases = self._phases(curvature * cycles)
            factors[:, :, :positions, part], factors[:, :, :positions, part + 1] = np.cos(phases), np.sin(phases)
        return factors

    def _as_reals(self, spectra: NDArray) -> NDArray:
        return spectra.view(self._factors.dtype).reshape(self._gathers, -1, 2 * spectra.shape[-1])

    def _room(self, shape: tuple[int, ...], given: NDArray) -> NDArray:
        """For the output. `ParabolicRadon` gives whole spectra, whose frequencies beyond these come out as zeros."""
        spectra = np.empty((*shape[:-1], given.shape[-1]), self.dtype)
        spectra[..., shape[-1] :] = 0
        return spectra

    def _forward(self, x: NDArray) -> NDArray:
        data = self._room(self.dimsd, x)
        spread(self._as_reals(x), self._factors, len(self.frequencies), self._as_reals(data))
        return data

    def _backward(self, y: NDArray) -> NDArray:
        model = self._room(self.dims, y)
        stack(self._as_reals(model), self._factors, len(self.frequencies), self._as_reals(y))
        return model
