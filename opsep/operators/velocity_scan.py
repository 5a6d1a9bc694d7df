"""Normal moveout at each of several constant velocities."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import as_axis, positive
from opsep.kernels.jit import kernel
from opsep.kernels.lanes import LANES, add_product, lane_sum, load, splat, store, times
from opsep.operators.base import Operator, as_dims, real_dtype
from opsep.operators.resampling import LEAD, PHASES, sinc_weights

_ROUNDING = 1e-6  # samples by which a time may pass the last one, so that rounding does not mute it at zero offset


class VelocityScan(Operator):
    r"""Flatten a midpoint gather at each of several constant velocities. pylops has no such operator.

    Each panel is what `NormalMoveout` gives at that velocity. That operator builds a table of times, which takes
    several times as long as to apply it. This one keeps none, since a scan uses each velocity only once or twice.

    Parameters
    ----------
    samples : int
        Of each trace.
    offsets : array_like
        In metres.
    velocities : array_like
        In m/s, one for each panel.
    dt, t0 : float
        The sample interval and the time of the first sample, in seconds.
    max_stretch : float, optional
        Mute where a wavelet would lengthen by more than this fraction.
    dtype : float32 or float64

    See Also
    --------
    NormalMoveout : At one velocity function.
    opsep.gathers.velocity_spectrum : The semblance of these panels.

    Notes
    -----
    From ``(offset, time)`` to ``(velocity, offset, time)``, by eight-point sinc interpolation:

    .. math:: y(v, h, \tau) = x(h, t), \qquad t = \sqrt{\tau^2 + h^2 / v^2}

    The stretch is :math:`t / \tau - 1`. The sum over offsets is the velocity stack, or hyperbolic Radon transform.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.operators import VelocityScan
    >>> gather = np.zeros((2, 200))
    >>> gather[0, 100] = gather[1, 125] = 1
    >>> (VelocityScan(200, [0, 600], [1500, 2000], dt=0.004) @ gather).argmax(axis=2)
    array([[100,  75],
           [100, 100]])
    """

    def __init__(
        self,
        samples: int,
        offsets: ArrayLike,
        velocities: ArrayLike,
        *,
        dt: float,
        t0: float = 0.0,
        max_stretch: float | None = None,
        dtype: DTypeLike = np.float64,
    ) -> None:
        (samples,), dt = as_dims(samples, "samples"), positive(dt, "dt")
        offsets, velocities = as_axis(offsets, "offsets"), as_axis(velocities, "velocities")
        if velocities.min() <= 0:
            raise InputError(f"velocities must be above zero, and the least is {velocities.min():g}")
        dims = (len(offsets), samples)
        super().__init__(dims, (len(velocities), *dims), real_dtype(dtype), "Scan")
        # All times are in samples. The lag is h / v, the time of the hyperbola's asymptote.
        self._start = as_axis(t0, "t0").item() / dt
        self._lags = abs(offsets) / velocities[:, None] / dt
        earliest = np.zeros_like(self._lags)
        if max_stretch is not None:
            earliest = self._lags / np.sqrt((1 + positive(max_stretch, "max_stretch")) ** 2 - 1)
        # Below its latest time, a hyperbola has left the record.
        room = np.square(max(self._start + samples - 1 + _ROUNDING, 0)) - np.square(self._lags)
        latest = np.where(room > 0, np.sqrt(abs(room)), -1)
        spans = np.stack([np.ceil(earliest - self._start), np.floor(latest - self._start) + 1], axis=-1)
        self._spans = spans.clip(0, samples).astype(np.int64)

    def _forward(self, x: NDArray) -> NDArray:
        panels = np.zeros(self.dimsd, self.dtype)
        _scan(x, panels, self._lags, self._spans, self._start, sinc_weights(self.dtype), False)
        return panels

    def _backward(self, y: NDArray) -> NDArray:
        gather = np.zeros(self.dims, self.dtype)
        _scan(gather, y, self._lags, self._spans, self._start, sinc_weights(self.dtype), True)
        return gather


@kernel
def _scan(
    gather: NDArray, panels: NDArray, lags: NDArray, spans: NDArray, start: float, weights: NDArray, adjoint: bool
) -> None:
    """Fill the `panels` from the `gather`, or the reverse for the adjoint, within the `spans` that are not muted."""
    samples = gather.shape[1]
    padded = np.zeros(samples + LANES, gather.dtype)
    whole, phase = np.zeros(samples, np.int32), np.zeros(samples, np.int32)
    for trace in range(gather.shape[0]):
        for t in range(samples):
            padded[LEAD + t] = 0 if adjoint else gather[trace, t]
        for panel in range(panels.shape[0]):
            begin, end = spans[panel, trace]
            flat, lag, top = panels[panel, trace, begin:end], lags[panel, trace], start + begin
            for t in range(len(flat)):  # a loop of its own, so that the roots are taken several at a time
                source = np.sqrt((top + np.int32(t)) ** 2 + lag**2) - start
                source = min(max(source, 0.0), samples - 1.0) + 0.5 / PHASES
                whole[t], phase[t] = np.int32(source), np.int32((source - np.floor(source)) * PHASES)
            for t in range(len(flat)):
                at, taps = np.int64(whole[t]), load(weights, np.int64(phase[t]) * LANES)
                if adjoint:
                    store(padded, at, add_product(load(padded, at), taps, splat(flat[t])))
                else:
                    flat[t] = lane_sum(times(taps, load(padded, at)))
        if adjoint:
            for t in range(samples):
                gather[trace, t] = padded[LEAD + t]
