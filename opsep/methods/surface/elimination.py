"""Surface-related multiple elimination."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.arguments import at_least_one, one_of
from opsep.errors import InputError
from opsep.gathers.inputs import as_samples
from opsep.methods.combined import separate
from opsep.methods.matching import MatchDesign, adaptive_subtract
from opsep.methods.patterns import pattern_separate
from opsep.methods.separation import Separation
from opsep.methods.surface.prediction import FixedSpread, MovingSpread, Prediction
from opsep.methods.surface.spreads import stretches
from opsep.methods.workings import Edit, Workings

Subtraction = Callable[[NDArray, NDArray], Separation]
_SUBTRACTIONS: dict[str, Subtraction] = {
    "adaptive": adaptive_subtract,
    "pattern": pattern_separate,
    "separate": separate,
}


def srme(
    data: ArrayLike,
    *,
    dt: float,
    dx: float | None = None,
    sources: ArrayLike | None = None,
    receivers: ArrayLike | None = None,
    t0: float = 0.0,
    iterations: int | None = None,
    subtract: Literal["adaptive", "pattern", "separate"] | Subtraction = "adaptive",
    prediction: Prediction | None = None,
    only: ArrayLike | None = None,
    keep: bool = False,
    edit: Edit | None = None,
) -> Separation:
    r"""Remove surface multiples from marine shots, in 2-D or 3-D, with no knowledge of the earth.

    Parameters
    ----------
    data : array_like
        With `dx`, a fixed spread (shot, receiver, time) that has a shot at every receiver. With
        `sources` and `receivers`, traces (..., time) in any order. Traces of zeros are dead.
    dt, t0 : float
        The sample interval, and the time of the first sample after the shot, in seconds.
    dx : float, optional
        The station interval of a fixed spread, in metres.
    sources, receivers : array_like, optional
        Positions in metres that broadcast to one for each trace: along the line or, on an extra last
        axis, x and y. Several cables a shot make it 3-D, and need source lines along them.
    iterations : int, optional
        Predictions and subtractions. By default 3, or 1 in 3-D.
    subtract : {"adaptive", "pattern", "separate"} or callable
        How the last prediction is subtracted: by `adaptive_subtract`, `pattern_separate`, `separate`,
        or ``subtract(data, noise_model)``. It gets A M, on (shot, receiver, time) with recorded traces only.
    prediction : Prediction, optional
    only : array_like of bool, optional
        The traces to process. The others serve the prediction, and come back unchanged.
    keep : bool
        Return what was estimated and solved, as ``result.stretchs``.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    Separation

    Raises
    ------
    GeometryError
        If the positions cannot support the sum over the surface.

    Notes
    -----
    Starting from :math:`P_0 = P`, equations 2 and 3 of Hokstad and Sollie (2006):

    .. math:: M = \sum_y \sum_x P_0(s, x)\, P(x, g)\, \Delta x\, \Delta y, \qquad P_0 \leftarrow P - A M

    A is one matching filter. What a streamer did not record comes from reciprocity, from neighbouring
    shots and, at near offsets, from parabolic extrapolation. The sum over y is `crossline_sum`.

    Examples
    --------
    >>> import opsep
    >>> line = opsep.synthetics.marine_line(stations=32, duration=1.2)
    >>> result = opsep.srme(line.data, dt=line.dt, dx=line.dx)
    >>> snr = opsep.synthetics.snr
    >>> snr(line.primaries, result.signal) > snr(line.primaries, line.data) + 8
    True
    """
    data, last = as_samples(data, ndim=None), _subtraction(subtract)
    _check_iterations(iterations)
    noise = np.zeros_like(data)
    workings = Workings(keep, edit)
    for stretch in stretches(workings, data, dt, t0, dx, sources, receivers, only, prediction or Prediction()):
        scaled = workings.within(unit=stretch.unit)
        primaries = _primaries(scaled, stretch.spread, iterations or (1 if stretch.spread.is_3d else 3))
        for rows, M in stretch.spread.recorded_multiples(primaries, oblique=not stretch.spread.is_3d):
            P, view = stretch.recorded(rows), scaled.within(f"from trace {stretch.first(rows)}")
            model = _inverse_source(view.within(stage="source"), P, M, stretch.spread.period, "hybrid").noise
            view.keep_traces("prediction", model, "A M, as (shot, channel, time) from time zero")
            result = last(P, model) if callable(subtract) else view.run(last, P, model)
            stretch.store(result.noise * stretch.unit, rows, noise)
            if callable(subtract):
                for name, report in result.solves.items():
                    view.record(name, report)
        del stretch, primaries  # before the next is built
    return workings.separation(data, noise)


def predict_multiples(
    data: ArrayLike,
    *,
    dt: float,
    dx: float | None = None,
    sources: ArrayLike | None = None,
    receivers: ArrayLike | None = None,
    t0: float = 0.0,
    iterations: int = 1,
    prediction: Prediction | None = None,
    only: ArrayLike | None = None,
) -> NDArray:
    """The surface multiples M that `srme` would subtract: a noise model for any separation.

    The parameters are those of `srme`. One iteration convolves the data with themselves. More convolve
    them with estimated primaries, which gives the higher orders their right strength.

    Returns
    -------
    ndarray
        Shaped like the data. It has the wavelet twice, and the square of the data's unit.

    Examples
    --------
    >>> import opsep
    >>> line = opsep.synthetics.marine_line(stations=32, duration=1.2)
    >>> opsep.predict_multiples(line.data, dt=line.dt, dx=line.dx).shape
    (32, 32, 300)
    """
    data = as_samples(data, ndim=None)
    _check_iterations(iterations)
    multiples = np.zeros_like(data)
    for stretch in stretches(Workings(), data, dt, t0, dx, sources, receivers, only, prediction or Prediction()):
        limits = np.finfo(data.dtype)
        if not 1e3 * float(limits.tiny) ** 0.5 < stretch.unit < 1e-3 * float(limits.max) ** 0.5:
            raise InputError(
                f"the square of amplitudes of {stretch.unit:.0e} does not fit in {data.dtype}: rescale them"
            )
        primaries = _primaries(Workings(), stretch.spread, iterations or 1)
        for rows, (M,) in stretch.spread.recorded_multiples(primaries, oblique=False):
            stretch.store(M * stretch.unit**2, rows, multiples)
        del stretch, primaries
    return multiples


def _primaries(workings: Workings, spread: FixedSpread | MovingSpread, iterations: int) -> dict[int, NDArray]:
    """P₀ on each line, as the last iteration needs it: at every offset, recorded or not."""
    primaries = spread.gathers
    for i in range(1, iterations):
        view = workings.within(stage=f"source {i}")
        primaries = {
            line: _inverse_source(
                view, P, spread.multiples(primaries, line, not spread.is_3d), spread.period, "l2"
            ).signal
            for line, P in spread.gathers.items()
        }
    return primaries


def _inverse_source(workings: Workings, P: NDArray, M: list[NDArray], period: float, norm: str) -> Separation:
    """P − A M for one filter A(ω) a term, which has too little freedom to fit primaries."""
    length = min(2 * round(1.25 * period) + 1, P.shape[-1])
    return workings.run(adaptive_subtract, P, M, norm=norm, design=MatchDesign((length,), damping=1e-5))


def _subtraction(subtract: str | Subtraction) -> Subtraction:
    if callable(subtract):
        return subtract
    one_of(subtract, tuple(_SUBTRACTIONS), "subtract")
    return _SUBTRACTIONS[subtract]


def _check_iterations(iterations: int | None) -> None:
    if iterations is not None:
        at_least_one(iterations, "iterations")
