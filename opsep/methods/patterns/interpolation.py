"""Filling dead and missing traces with prediction-error filters."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import at_least_one
from opsep.errors.warning import warn
from opsep.gathers import WorkingForm, live_samples
from opsep.gathers.inputs import as_cube, as_samples
from opsep.inversion import Goal, Problem, Solution, cg, helical_preconditioner
from opsep.methods.patterns.formulations import interpolation_goals
from opsep.methods.patterns.pef import PEFDesign, PEFEstimator
from opsep.methods.recorder import Edit, Recorder
from opsep.operators import AGCWeight, NonstationaryConvolution

_TRACES = (2, 3)  # of the first filters and of later ones. Pairs of live traces are far more common than triples
_PATCH, _WINDOW = (4, 16), 1.5  # traces and working samples; and the fitting window, as `PEFDesign.smoothness`
_PREWHITENING = 1e-4  # which bounds the accuracy at about 40 dB
_EDGE = 0.1  # the weight of outputs that read past the first trace: enough to determine a missing trace there
_FEWEST = 3  # known traces, from which a gather can be filled


def interpolate(
    data: ArrayLike,
    known: ArrayLike | None = None,
    *,
    filters: PEFDesign | None = None,
    iterations: int = 3,
    edit: Edit | None = None,
) -> NDArray:
    """Fill dead or missing traces along the data's own dips, also where they are regularly missing and aliased.

    Parameters
    ----------
    data : array_like
        (trace, time) or (shot, trace, time), on a regular grid that has a place for each missing trace. Shots are
        filled one by one, and then missing shots from their neighbours, channel by channel.
    known : array_like of bool, optional
        For each trace, whether it was recorded. By default those that are not all zeros.
    filters : PEFDesign, optional
        With two axes. Its sizes count the input's samples.
    iterations : int
        How many times the filters are estimated, each time from the last result, and the traces filled.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    ndarray
        The data, with the known traces unchanged.

    Warns
    -----
    OpsepWarning
        If too few traces are known to learn filters from. The others are then left as zeros.

    Notes
    -----
    The filters are first fitted where all their inputs are known. If every k-th trace is, their lags are stretched k
    times along both axes, so that low frequencies give the dips of aliased high ones. The missing traces then meet
    `interpolation_goals`. That is done from both ends of the gather, and the two results are averaged.

    Examples
    --------
    >>> import numpy as np, opsep
    >>> shot = opsep.synthetics.marine_line().data[32]
    >>> sparse = shot * (np.arange(64) % 2 == 0)[:, None]
    >>> opsep.synthetics.snr(shot, opsep.interpolate(sparse)) > 30
    True
    """
    data, recorder = as_samples(data, ndim=(2, 3)), Recorder(edit=edit)
    at_least_one(iterations, "iterations")
    if filters is not None:
        filters._check_fits(data.shape[-2:])
    have: NDArray = np.asarray(data.any(axis=-1)) if known is None else _as_known(known, data.shape[:-1])
    filled, have = as_cube(data * have[..., None]), np.array(have, ndmin=2)
    for gathers, flags in ((filled, have), (filled.swapaxes(0, 1), have.T)):
        for gather, own in zip(gathers, flags, strict=True):
            if (
                _FEWEST <= own.sum() < len(own)
                and (result := _fill(recorder, gather, own, filters, iterations)) is not None
            ):
                gather[~own], own[:] = result[~own], True
    if not have.all():
        warn(
            f"{np.sum(~have):,} missing trace(s) are left as zeros: "
            "too few known ones lie near one another to give their dips"
        )
    return filled.reshape(data.shape)


def _fill(
    recorder: Recorder, gather: NDArray, known: NDArray, design: PEFDesign | None, iterations: int
) -> NDArray | None:
    """One gather with its other traces filled, or None if the `known` ones do not give filters."""
    if not gather.any():
        return gather
    form = WorkingForm(gather, balanced=False, resampled=not (design and design._in_samples))
    m, fixed = form.convert(gather), form.select(np.broadcast_to(known[:, None], gather.shape))
    live = form.select(live_samples(gather))
    share = np.full((len(m), 1), 0.5, m.dtype)  # of the forward result. Each filter predicts poorly where it starts
    share[:2], share[-2:] = 0, 1
    for i in range(iterations):
        shape = (_TRACES[i > 0], min(2 * round(form.period) + 1, m.shape[1]))  # it follows dips of a period a trace
        own = design or PEFDesign(shape, _PATCH, prewhitening=_PREWHITENING, smoothing="window", smoothness=_WINDOW)
        results = []
        for order in (np.s_[:, :], np.s_[::-1, ::-1]):  # turning a gather over keeps its dips
            estimator = PEFEstimator(recorder, own, np.ascontiguousarray(live[order]), form.period)
            if not estimator.has_enough:
                return None
            results.append(
                _one_way(recorder, estimator, np.ascontiguousarray(m[order]), fixed[order], form.period)[order]
            )
        m, live = share * results[0] + (1 - share) * results[1], live | ~fixed
    return form.restore(m)


def _one_way(recorder: Recorder, estimator: PEFEstimator, m: NDArray, fixed: NDArray, period: float) -> NDArray:
    A = NonstationaryConvolution(estimator.filters(m, "PEF"), dtype=m.dtype, name="A")
    weight = AGCWeight(m, (3, period), floor=0.03).values.copy()
    weight[: A.bank.lags[:, 0].max()] *= _EDGE
    problem = interpolation_goals(m, A, known=fixed, weight=weight)
    # The same filter on all samples has the structure that the preconditioner needs, and `support` stands for the mask.
    P = helical_preconditioner(Problem(Goal(A, weight=weight)), support=~fixed)
    return np.where(fixed, m, recorder.solve("interpolation", problem, partial(_solve_from, m, P)).model)


def _solve_from(m: NDArray, P: object, problem: Problem, start: NDArray | None) -> Solution:
    return cg(problem, start=m if start is None else start, preconditioner=P, tolerance=1e-4)


def _as_known(known: ArrayLike, traces: tuple[int, ...]) -> NDArray:
    flags = np.asarray(known)
    if flags.dtype != bool and not np.isin(flags, (0, 1)).all():
        raise InputError("known must be true or false for each trace, and not a list of trace numbers")
    if flags.ndim > len(traces) and (flags == flags[..., :1]).all():  # a mask of whole traces, sample by sample
        flags = flags[..., 0]
    try:
        return np.broadcast_to(flags.astype(bool), traces)
    except ValueError:
        raise InputError(f"known has shape {np.shape(known)}: give one value for each trace, {traces}") from None
