"""Normal moveout."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from opsep.errors import InputError
from opsep.errors.arguments import as_axis, positive
from opsep.operators.base import Operator, as_dims
from opsep.operators.resampling import Resampling
from opsep.resources.memory import require_memory

_BYTES_A_SAMPLE = 60  # while the operator is built: seven arrays of float64 and some masks


class NormalMoveout(Resampling):
    r"""Flatten the hyperbolas of a midpoint gather. pylops has no such operator.

    Parameters
    ----------
    samples : int
        Of each trace.
    offsets : array_like
        In metres.
    velocity : float or array_like
        The stacking velocity in m/s: one number, or one for each zero-offset time.
    dt, t0 : float
        The sample interval and the time of the first sample, in seconds.
    max_stretch : float, optional
        Mute where a wavelet would lengthen by more than this fraction. Where hyperbolas cross, the
        shallower one is always muted.
    batch : tuple of int
        Leading axes, for gathers that share their offsets.
    dtype : float32 or float64

    Attributes
    ----------
    live : ndarray of bool
        (offset, time): the output samples that are not muted.

    See Also
    --------
    VelocityScan : The same at several constant velocities.
    DifferentialMoveout : From one offset to another.

    Notes
    -----
    On ``(*batch, offset, time)``, by eight-point sinc interpolation:

    .. math:: y(h, \tau) = x\left(h, \sqrt{\tau^2 + h^2 / v(\tau)^2}\right)

    The adjoint puts the moveout back but also multiplies by the stretch; `inverse` does not.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import NormalMoveout
    >>> gather = np.zeros((2, 200))
    >>> gather[0, 100] = gather[1, 125] = 1
    >>> (NormalMoveout(200, [0, 600], 2000, dt=0.004) @ gather).argmax(axis=1)
    array([100, 100])
    """

    def __init__(
        self,
        samples: int,
        offsets: ArrayLike,
        velocity: ArrayLike,
        *,
        dt: float,
        t0: float = 0.0,
        max_stretch: float | None = None,
        batch: Sequence[int] = (),
        dtype: DTypeLike = np.float64,
    ) -> None:
        (samples,), dt = as_dims(samples, "samples"), positive(dt, "dt")
        offsets, velocity = as_axis(offsets, "offsets"), as_axis(velocity, "velocity")
        if velocity.size not in (1, samples) or velocity.min() <= 0:
            raise InputError(
                f"velocity must be above zero, and one number or one for each of the {samples} samples: "
                f"got {velocity.size}, the least of them {velocity.min():g}"
            )
        require_memory(
            _BYTES_A_SAMPLE * offsets.size * samples,
            f"normal moveout of {offsets.size:,} traces of {samples:,} samples",
            "take fewer traces at a time, or a --key that gives smaller gathers",
        )
        tau = as_axis(t0, "t0") + dt * np.arange(samples)
        self._source = (np.hypot(tau, offsets[:, None] / velocity) - t0) / dt
        earliest_below = np.minimum.accumulate(self._source[:, ::-1], axis=1)[:, ::-1]
        self.live = (tau >= 0) & (self._source <= earliest_below) & (self._source <= samples - 1 + 1e-6)
        if max_stretch is not None and samples > 1:
            compression = np.gradient(self._source, axis=1)
            self.live &= compression * (1 + positive(max_stretch, "max_stretch")) >= 1
        super().__init__(np.where(self.live, self._source, np.nan), batch, dtype, "NMO")

    @property
    def inverse(self) -> Operator:
        """Put the moveout back, by the reverse interpolation. What was muted stays zero."""
        samples = np.arange(self.dims[-1])
        where = np.full(self.live.shape, np.nan)
        for row, source, live in zip(where, self._source, self.live, strict=True):
            if live.any():
                row[:] = np.interp(samples, source[live], samples[live], left=np.nan, right=np.nan)
                row[~live[np.rint(np.nan_to_num(row)).astype(int)]] = np.nan
        return Resampling(where, self.dims[:-2], self.dtype, "NMO⁻¹")
