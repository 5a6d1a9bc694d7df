"""One-way modelling of shots from a depth image. Its adjoint is shot-profile migration."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy import fft

from opsep.errors import GeometryError, InputError
from opsep.errors.arguments import at_least_one, positive
from opsep.kernels.jit import kernel
from opsep.operators._extrapolation import BORDER, SplitStep
from opsep.operators.base import Operator, real_array, real_dtype
from opsep.resources.memory import require_memory


class OneWayModelling(Operator):
    r"""B: shots from a depth image, by split-step extrapolation. Its adjoint is prestack depth migration.

    pylops' ``PhaseShift`` has one velocity, and its ``Kirchhoff`` one path to a point, where salt has several.

    Parameters
    ----------
    velocity : array_like
        (x, depth) in m/s, from x = 0 and the surface. Its grid is the image's.
    sources, receivers : array_like
        Metres along the line, at the surface: (shot, receiver), or what broadcasts to that. A shot has one source.
    samples : int
        Of a trace, from time zero.
    dt, dx, dz : float
        The sample interval in seconds, and the grid's spacing in metres.
    band : (float, float)
        The least and greatest frequency in hertz. The cost grows with its width.
    max_offset : float
        The greatest subsurface half-offset h, in metres. With 0 there is only the image.
    aperture : float
        How far beyond each end of its spread a shot is imaged, in metres.
    references : int
        The most reference velocities at one depth. Salt beside sediments needs two or more.
    dtype : float32 or float64
    name : str

    Attributes
    ----------
    dims, dimsd : tuple
        (x, h, depth) and (shot, receiver, time).
    half_offsets : ndarray
        h in metres, from −`max_offset` to `max_offset` in steps of `dx`. `OffsetToAngle` turns them into angles.

    See Also
    --------
    OffsetToAngle : Makes angle gathers from its images.
    pylops.waveeqprocessing.PhaseShift
    pylops.waveeqprocessing.Kirchhoff

    Notes
    -----
    The source's wavefield S starts as a spike, and is continued down. So are the recorded traces R, backwards in time.
    The adjoint is their correlation at subsurface offsets:

    .. math:: I(x, h, z) = \sum_{\text{shots}} \sum_\omega \bar S(x - h, z, \omega)\, R(x + h, z, \omega)

    A step of depth shifts the phase by :math:`\Delta z \sqrt{\omega^2 s_0^2 - k^2}` with a reference slowness
    :math:`s_0`, and then by :math:`\omega \Delta z (s - s_0)`. Nothing is lost in transmission.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import OneWayModelling
    >>> velocity, receivers = np.full((60, 40), 2000.0), 20.0 * np.arange(60)
    >>> B = OneWayModelling(velocity, [[600]], receivers, 100, dt=0.008, dx=20, dz=10, band=(5, 40))
    >>> reflector = np.zeros(B.dims)
    >>> reflector[..., 30] = 1
    >>> int((B.H @ (B @ reflector))[30, 0].argmax())
    30
    """

    def __init__(
        self,
        velocity: ArrayLike,
        sources: ArrayLike,
        receivers: ArrayLike,
        samples: int,
        *,
        dt: float,
        dx: float,
        dz: float,
        band: tuple[float, float],
        max_offset: float = 0.0,
        aperture: float = 300.0,
        references: int = 3,
        dtype: DTypeLike = np.float64,
        name: str = "B",
    ) -> None:
        speed, dt, dx, dz = _as_velocity(velocity), positive(dt, "dt"), positive(dx, "dx"), positive(dz, "dz")
        at_least_one(samples, "samples")
        at_least_one(references, "references")
        columns = _as_columns(sources, receivers, dx, len(speed))
        lags = round(positive(max_offset, "max_offset, unless it is 0,") / dx) if max_offset else 0
        dims = (len(speed), 2 * lags + 1, speed.shape[1])
        super().__init__(dims, (len(columns), columns.shape[1] - 1, samples), real_dtype(dtype), name)
        self.half_offsets = dx * np.arange(-lags, lags + 1)

        # Each shot has a window of the grid, centred on its spread. Beyond its edges the earth goes on unchanged.
        spread, beyond = np.ptp(columns, axis=1).max(), positive(aperture, "aperture") / dx + BORDER
        width = fft.next_fast_len(int(spread + 2 * beyond) + 1)
        first = np.rint((columns.min(axis=1) + columns.max(axis=1) - width + 1) / 2).astype(int)
        self._padding = (max(-first.min(), 0), max(first.max() + width - len(speed), 0))
        self._starts, self._columns = first + self._padding[0], columns - first[:, None]
        slowness = np.pad(1 / speed, (self._padding, (0, 0)), "edge")

        # The transform outlasts the reflection from the deepest point at the farthest offset, lest that wrap round.
        latest = np.hypot(2 * dz * slowness.sum(axis=1).max(), (dx * spread + aperture) * slowness.max())
        tables = 16 * max(samples, latest / dt) * dims[2] * (len(slowness) + (references + 1) * width)
        require_memory(tables / 2, "the extrapolation", "use a coarser grid, with velocities in m/s and dt in seconds")
        self._length = fft.next_fast_len(max(samples, int(latest / dt)), real=True)
        self._bins = _bins(band, self._length, dt)
        omega = 2 * np.pi * self._bins / (self._length * dt)
        self._complex = np.result_type(self.dtype, np.complex64)
        self._step = SplitStep(slowness, omega, width, (dx, dz), references, self._complex)

    def _shots(self) -> Iterator[tuple[int, NDArray, NDArray]]:
        """Each shot's first column, its source's wavefield (x, frequency), and its receivers' spikes (x, receiver)."""
        for start, columns in zip(self._starts, self._columns, strict=True):
            spikes = np.sinc(np.arange(self._step.width)[:, None] - columns).astype(self.dtype)
            yield start, spikes[:, :1] * np.ones(len(self._bins), self._complex), spikes[:, 1:]

    def _forward(self, x: NDArray) -> NDArray:
        image = np.pad(x, (self._padding, (0, 0), (0, 0))).transpose(2, 0, 1).copy()
        data: NDArray = np.empty(self.dimsd, self.dtype)
        spectra = np.zeros((self.dimsd[1], self._length // 2 + 1), self._complex)
        for gather, (start, source, spikes) in zip(data, self._shots(), strict=True):
            sources, upgoing = [source], np.zeros_like(source)
            for z in range(len(image) - 1):
                sources.append(self._step.down(sources[-1], z, start))
            for z in reversed(range(len(image))):
                _scatter(sources[z].view(self.dtype), image[z, start:], upgoing.view(self.dtype))
                if z:
                    upgoing = self._step.up(upgoing, z - 1, start)
            spectra[:, self._bins] = spikes.T @ upgoing
            gather[:] = fft.irfft(spectra, self._length)[:, : self.dimsd[2]]
        return data

    def _backward(self, y: NDArray) -> NDArray:
        image = np.zeros((self.dims[2], self.dims[0] + sum(self._padding), self.dims[1]), self.dtype)
        for gather, (start, source, spikes) in zip(y, self._shots(), strict=True):
            recorded = spikes @ fft.rfft(gather, self._length)[:, self._bins] * (2 / self._length)
            fields = np.stack([source, recorded.conj()])  # reversed in time, the traces go down as the source does
            for z in range(len(image)):
                if z:
                    fields = self._step.down(fields, z - 1, start)
                _correlate(fields[0].view(self.dtype), fields[1].conj().view(self.dtype), image[z, start:])
        return image[:, self._padding[0] :][:, : self.dims[0]].transpose(1, 2, 0).copy()


@kernel
def _correlate(source: NDArray, receiver: NDArray, image: NDArray) -> None:
    """Add S(x − h) · R(x + h) to `image` (x, h). The wavefields are (x, real and imaginary parts)."""
    lags = image.shape[1] // 2
    for h in range(-lags, lags + 1):
        for x in range(abs(h), len(source) - abs(h)):
            s, r, total = source[x - h], receiver[x + h], image.dtype.type(0)
            for k in range(len(s)):
                total += s[k] * r[k]
            image[x, lags + h] += total


@kernel
def _scatter(source: NDArray, image: NDArray, receiver: NDArray) -> None:
    """Add I(x, h) S(x − h) to R(x + h): the adjoint of `_correlate`."""
    lags = image.shape[1] // 2
    for h in range(-lags, lags + 1):
        for x in range(abs(h), len(source) - abs(h)):
            s, r, strength = source[x - h], receiver[x + h], image[x, lags + h]
            for k in range(len(s)):
                r[k] += strength * s[k]


def _as_velocity(velocity: ArrayLike) -> NDArray:
    speed = real_array(velocity, np.float64, "velocity")
    if speed.ndim != 2 or speed.min() <= 0:
        raise InputError(
            f"velocity has shape {speed.shape} and a least value of {speed.min():g}: it must be (x, depth), above zero"
        )
    return speed


def _as_columns(sources: ArrayLike, receivers: ArrayLike, dx: float, count: int) -> NDArray:
    """(shot, 1 + receiver): the source's place on a grid of `count` columns, and then the receivers'."""
    s, g = real_array(sources, np.float64, "sources"), real_array(receivers, np.float64, "receivers")
    try:
        s, g = np.broadcast_arrays(s, g)
    except ValueError:
        raise GeometryError(
            f"sources of shape {s.shape} and receivers of shape {g.shape} do not match: give sources as (shot, 1)"
        ) from None
    if s.ndim != 2 or np.ptp(s, axis=1).any():
        raise GeometryError("positions must be (shot, receiver), with one source a shot: give sources as (shot, 1)")
    columns = np.column_stack([s[:, 0], g]) / dx
    if columns.min() < -0.5 or columns.max() > count - 0.5:
        raise GeometryError(
            f"positions run from {dx * columns.min():g} to {dx * columns.max():g} m, but the velocities from 0 to "
            f"{dx * (count - 1):g} m: measure positions from their first column, or extend them"
        )
    return columns


def _bins(band: tuple[float, float], length: int, dt: float) -> NDArray:
    """The frequencies of a real transform that lie in `band`, short of zero and Nyquist."""
    if np.shape(band) != (2,):
        raise InputError(f"band must be a pair of frequencies in hertz, not {band!r}")
    bins = np.arange(1, (length + 1) // 2)
    bins = bins[(bins >= band[0] * length * dt) & (bins <= band[1] * length * dt)]
    if not bins.size:
        raise InputError(f"the band {band} holds no frequency: give (low, high) between 0 and {0.5 / dt:g} Hz")
    return bins
