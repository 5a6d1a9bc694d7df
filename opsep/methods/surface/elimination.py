"""Surface-related multiple elimination."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import at_least_one
from opsep.gathers import edit_traces
from opsep.gathers.inputs import as_samples
from opsep.methods.checks import Check, Gained, check_first_arrival, check_water_speed
from opsep.methods.recorder import Checks, Edit, Recorder
from opsep.methods.separation import Separation
from opsep.methods.surface.balance import polarity_of
from opsep.methods.surface.prediction import cable_models, filled
from opsep.methods.surface.runs import Survey, as_survey, as_wanted, runs_of_shots
from opsep.methods.surface.settings import Prediction
from opsep.methods.surface.subtraction import NOT_PREDICTED, Subtraction, as_subtraction, subtracted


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
    r"""Remove surface multiples from marine shots in 2-D or 3-D, or from a section, with no knowledge of the earth.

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
        axis, x and y. Several cables a shot make it 3-D. With one, there may be several lines. Traces that each
        have their own source and all one offset, such as zero, are a section, and must be in their order along it.
    iterations : int, optional
        Predictions and subtractions. By default 3, or 1 in 3-D. In a towed survey each further one costs several times
        the first, since it is made for all the traces that the next one reads.
    subtract : {"separate", "adaptive", "pattern"} or callable
        How the last prediction is subtracted: by `separate`, `adaptive_subtract`, `pattern_separate`,
        or ``subtract(data, noise_model)``, on (shot, receiver, time) with recorded traces only. `separate` is given M,
        and fits its wavelet itself. The others are given A M.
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
        Its ``found`` has the water's depth, the near gap, the direct wave's speed, how uneven the recording is, and
        any shots or channels of reversed polarity. What was given in `prediction` is not measured, and is not there.

    Warns
    -----
    OpsepWarning
        If the prediction does not explain the data. `separate` then removes nothing. Also if shots or channels have
        reversed polarity, which the prediction allows for and the output keeps.

    Raises
    ------
    GeometryError
        If the positions cannot support the sum over the surface.

    Notes
    -----
    Starting from :math:`P_0 = P`, equations 2 and 3 of Hokstad and Sollie (2006):

    .. math:: M = \sum_y \sum_x P_0(s, x)\, P(x, g)\, \Delta x\, \Delta y, \qquad P_0 \leftarrow P - A M

    The direct wave is modelled and left out of P, but stays in the output.
    A is one matching filter. The sum over y is `crossline_sum`.

    On each run of shots it takes four steps, which `opsep.methods` has as `measure_shots`, `fill_wavefield`,
    `predict_models` and `subtract_models`.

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
    _check_iterations(iterations)
    as_subtraction(subtract)
    survey = as_survey(recorder.edited(data), dt, t0, dx, sources, receivers)
    noise, checks = eliminate(recorder, survey, only, iterations=iterations, subtract=subtract, prediction=prediction)
    judged = as_wanted(only, survey.record)
    return recorder.separation(
        data, noise.reshape(data.shape), checks, if_nothing=NOT_PREDICTED, judged=judged, dt=dt, t0=t0
    )


def eliminate(
    recorder: Recorder,
    survey: Survey,
    only: ArrayLike | None,
    *,
    iterations: int | None = None,
    subtract: str | Subtraction = "separate",
    prediction: Prediction | None = None,
    returned: slice = slice(None),
) -> tuple[NDArray, Checks]:
    """What `srme` removes from the `returned` traces of a survey, as (trace, time), and its checks of that."""
    method, (noise, first) = as_subtraction(subtract), survey.record.zeros(returned)
    findings, speeds = list[dict[str, float]](), list[Check]()
    for shots, wanted in runs_of_shots(recorder, survey, only, prediction or Prediction()):
        view = recorder.within(unit=shots.unit)
        if not shots.stations.is_section:
            speeds += check_water_speed(shots.sampled(), shots.record.dt, shots.speed)
        for field in filled(view, shots, wanted):
            findings.append(field.found)
            cables = list(cable_models(view, field, iterations))
            del field  # which is far larger than the models
            while cables:
                numbers, predicted = cables.pop(0)
                place = view.within(f"from trace {shots.rows[numbers[numbers >= 0]].min()}")
                # The subtraction compares neighbouring traces, so it sees them all in their normal polarity.
                polarity, P = np.sign(shots.gain[numbers, None]), shots.recorded(numbers)
                for array in (P, *predicted.models, predicted.uncertainty):
                    array *= polarity
                removed = subtracted(place, method, P, predicted, shots.period)
                removed *= shots.unit * polarity
                shots.store(removed, np.where(np.isin(numbers, wanted), numbers, -1), noise, first)
                del P, array, predicted, removed
    for name in dict.fromkeys(name for found in findings for name in found):
        recorder.found[name] = float(np.mean([found[name] for found in findings if name in found]))
    for kind in ("shots", "channels"):  # runs overlap, so these are counted by their names
        if f"reversed {kind}" in recorder.found:
            recorder.found[f"reversed {kind}"] = sum(name.startswith(polarity_of(kind)) for name in recorder.found)

    def checks(gained: Gained) -> list[Check]:
        usual = sorted(speeds, key=lambda check: check.figure)[len(speeds) // 2 :][:1]
        return check_first_arrival(gained, of_multiples=True) + usual

    return noise, checks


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
    data = edit_traces(data).data
    _check_iterations(iterations)
    survey = as_survey(data, dt, t0, dx, sources, receivers)
    return predict_in_survey(survey, only, iterations=iterations, prediction=prediction).reshape(data.shape)


def predict_in_survey(
    survey: Survey,
    only: ArrayLike | None,
    *,
    iterations: int = 1,
    prediction: Prediction | None = None,
    returned: slice = slice(None),
) -> NDArray:
    """`predict_multiples` for the `returned` traces of a survey, as (trace, time)."""
    multiples, first = survey.record.zeros(returned)
    limits = np.finfo(multiples.dtype)
    for shots, wanted in runs_of_shots(Recorder(), survey, only, prediction or Prediction()):
        if not 1e3 * float(limits.tiny) ** 0.5 < shots.unit < 1e-3 * float(limits.max) ** 0.5:
            raise InputError(
                f"the square of amplitudes of {shots.unit:.0e} does not fit in {multiples.dtype}: rescale them"
            )
        for field in filled(Recorder(), shots, wanted):
            primaries = field.primaries(iterations or 1)
            for numbers in field.cables():
                M = field.on_traces(primaries, numbers) * (shots.unit**2 * shots.gain[numbers, None])
                shots.store(M, np.where(np.isin(numbers, wanted), numbers, -1), multiples, first)
            del field, primaries  # before the next are built
    return multiples


def _check_iterations(iterations: int | None) -> None:
    if iterations is not None:
        at_least_one(iterations, "iterations")
