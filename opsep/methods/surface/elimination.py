"""Surface-related multiple elimination."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import at_least_one, one_of
from opsep.gathers import edit_traces
from opsep.gathers.inputs import as_samples
from opsep.methods.combined import separate
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation
from opsep.methods.surface.crossline import WATER_VELOCITY
from opsep.methods.surface.iteration import InverseSource, estimate_primaries, gain_from_spreading
from opsep.methods.surface.prediction import FixedSpread, MovingSpread
from opsep.methods.surface.settings import Prediction
from opsep.methods.surface.spreads import Stretch, stretches
from opsep.methods.surface.subtraction import SUBTRACTIONS, Subtraction, reverberations, ringing, subtracted
from opsep.methods.surface.towed import TowedSpread
from opsep.methods.surface.water import water_depth

_SHALLOW = 0.15  # of the far offset. In water less deep, most bounces are at wide angles
_WIDE_GAP = 0.5  # of the water's depth. With a wider near gap, much of the prediction rests on extrapolated traces
_PLAINLY = 0.02  # in the logarithm of the power left. Real sources are points, so lines must do plainly better


def srme(
    data: ArrayLike,
    *,
    dt: float,
    dx: float | None = None,
    sources: ArrayLike | None = None,
    receivers: ArrayLike | None = None,
    t0: float = 0.0,
    iterations: int | None = None,
    subtract: Literal["adaptive", "pattern", "separate"] | Subtraction = "separate",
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
        axis, x and y. Several cables a shot make it 3-D. With one, there may be several lines.
    iterations : int, optional
        Predictions and subtractions. By default 3, or 1 in 3-D. Towed 3-D data get one at most.
    subtract : {"separate", "adaptive", "pattern"} or callable
        How the last prediction is subtracted: by `separate`, `adaptive_subtract`, `pattern_separate`,
        or ``subtract(data, noise_model)``. It gets A M, on (shot, receiver, time) with recorded traces only.
    prediction : Prediction, optional
    only : array_like of bool, optional
        The traces to process. The others serve the prediction, and come back unchanged.
    keep : bool
        Return what was estimated and solved, as ``result.pieces``.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    Separation
        Its ``found`` has the water's depth, the near gap, the kind of source and how uneven the recording is.

    Warns
    -----
    OpsepWarning
        If the prediction does not explain the data. `separate` then removes nothing.

    Raises
    ------
    GeometryError
        If the positions cannot support the sum over the surface.

    Notes
    -----
    Starting from :math:`P_0 = P`, equations 2 and 3 of Hokstad and Sollie (2006):

    .. math:: M = \sum_y \sum_x P_0(s, x)\, P(x, g)\, \Delta x\, \Delta y, \qquad P_0 \leftarrow P - A M

    The direct wave is modelled and left out of P, but stays in the output.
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
    data, recorder = as_samples(data, ndim=None), Recorder(keep, edit)
    noise = surface_noise(
        recorder,
        data,
        dt=dt,
        t0=t0,
        dx=dx,
        sources=sources,
        receivers=receivers,
        only=only,
        iterations=iterations,
        subtract=subtract,
        prediction=prediction,
    )
    return recorder.separation(data, noise)


def surface_noise(
    recorder: Recorder,
    data: NDArray,
    *,
    dt: float,
    t0: float,
    sources: ArrayLike | None,
    receivers: ArrayLike | None,
    only: ArrayLike | None,
    dx: float | None = None,
    iterations: int | None = None,
    subtract: str | Subtraction = "separate",
    prediction: Prediction | None = None,
) -> NDArray:
    """The noise of `srme`. Traces that are not wanted take no memory in it, as they would in a signal."""
    last, settings = _subtraction(subtract), prediction or Prediction()
    _check_iterations(iterations)
    data = recorder.edited(data)
    noise, findings = np.zeros(data.shape, data.dtype), []
    for stretch in stretches(recorder, data, dt, t0, dx, sources, receivers, only, settings):
        findings.append(_eliminate(recorder.within(unit=stretch.raw.unit), stretch, settings, iterations, last, noise))
        del stretch  # before the next is built
    for name in dict.fromkeys(name for found in findings for name in found):
        recorder.found[name] = float(np.mean([found[name] for found in findings if name in found]))
    return noise


def _eliminate(
    recorder: Recorder,
    stretch: Stretch,
    settings: Prediction,
    iterations: int | None,
    last: Subtraction,
    noise: NDArray,
) -> dict[str, float]:
    """Put the multiples of one stretch in `noise`, and return what was found."""
    spread, raw = stretch.spread, stretch.raw
    primaries, found = _prepare(recorder, stretch, settings, iterations or (1 if spread.is_3d else 3))
    depth = found["water depth (m)"]
    # A streamer's prediction is rough, so `separate` fits each of its terms by itself.
    by_terms = last is separate and not isinstance(spread, FixedSpread)
    shallow = last is separate and depth < _SHALLOW * raw.reach
    guessed = by_terms and not (spread.is_3d or settings.layered)
    takes_water, wide_gap = last is separate and not spread.is_3d, found["near gap (m)"] > _WIDE_GAP * depth
    in_reserve = takes_water and by_terms and wide_gap and settings.water_layer is None
    water = in_reserve or (takes_water and settings.water_layer)
    oblique = not (spread.is_3d or by_terms)
    for rows, M in spread.recorded_multiples(primaries, oblique, depth if water else None, guessed):
        if not spread.is_3d:  # this is its only cable
            primaries.clear()
            spread.gathers.clear()
        P, view = raw.recorded(rows), recorder.within(f"from trace {stretch.first(rows)}")
        P /= raw.gain[rows, None]
        others = [M.pop()] if water else []
        if matched := not (by_terms or shallow):
            M[:] = [InverseSource.fitted(view.within(stage="source"), P, M, spread.period, "hybrid")(M)]
        view.keep_traces("prediction", M[0], "the multiples, as (shot, channel, time) from time zero")
        removed = subtracted(view, last, P, M if in_reserve else M + others, matched and not others)
        if in_reserve:
            found["by water layer and patterns (%)"] = 100 * (share := ringing(P, removed, spread.period))
            if share:
                removed += share * (reverberations(view, P, M, others[0]) - removed)
        removed *= (raw.unit * raw.gain[rows])[..., None]
        stretch.store(removed, rows, noise)
    return found


def _prepare(
    recorder: Recorder, stretch: Stretch, settings: Prediction, iterations: int
) -> tuple[dict[int, NDArray], dict[str, float]]:
    """The primaries for the last prediction, and what was found on the way to them."""
    spread, raw = stretch.spread, stretch.raw
    found = {"water depth (m)": WATER_VELOCITY * raw.sea_floor / 2, **raw.found}
    if isinstance(spread, TowedSpread):
        return {}, found
    closed_loop = False
    if not spread.is_3d:
        found["water depth (m)"] = water_depth(spread.gathers[0], spread.dt, spread.dx, spread.period, raw.sea_floor)
        spread.spreading = points = bool(settings.spreading)
        if settings.spreading is None:  # √t is rough at wide angles, so it may not pay even for point sources
            gain = gain_from_spreading(recorder, spread)
            spread.spreading, points = gain > 0, raw.shows_point_sources or gain > -_PLAINLY
        found["point sources (1 yes, 0 no)"] = float(points)
        closed_loop = settings.closed_loop and isinstance(spread, MovingSpread) and bool(spread.gap.any())
    return dict(estimate_primaries(recorder, spread, iterations - 1, closed_loop)[0]), found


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
    them with estimated primaries, which gives the higher orders their right strength. `spreading` is off
    unless it is asked for: a choice made stretch by stretch would leave steps in the model's strength.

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
    data = edit_traces(data).data
    _check_iterations(iterations)
    multiples, settings = np.zeros(data.shape, data.dtype), prediction or Prediction()
    settings = replace(settings, spreading=bool(settings.spreading))
    for stretch in stretches(Recorder(), data, dt, t0, dx, sources, receivers, only, settings):
        limits, raw = np.finfo(data.dtype), stretch.raw
        if not 1e3 * float(limits.tiny) ** 0.5 < raw.unit < 1e-3 * float(limits.max) ** 0.5:
            raise InputError(f"the square of amplitudes of {raw.unit:.0e} does not fit in {data.dtype}: rescale them")
        primaries, _ = _prepare(Recorder(), stretch, settings, iterations or 1)
        for rows, (M,) in stretch.spread.recorded_multiples(primaries, oblique=False):
            stretch.store(M * (raw.unit**2 * raw.gain[rows, None]), rows, multiples)
        del stretch, primaries
    return multiples


def _subtraction(subtract: str | Subtraction) -> Subtraction:
    if callable(subtract):
        return subtract
    one_of(subtract, tuple(SUBTRACTIONS), "subtract")
    return SUBTRACTIONS[subtract]


def _check_iterations(iterations: int | None) -> None:
    if iterations is not None:
        at_least_one(iterations, "iterations")
