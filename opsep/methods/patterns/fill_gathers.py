"""Filling the missing traces of one gather at a time, with filters along its trace and time axes."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from opsep.gathers import WorkingForm, live_samples
from opsep.gathers.inputs import as_cube
from opsep.inversion import Goal, Problem, Solution, cg, helical_preconditioner
from opsep.methods.patterns.formulations import interpolation_goals
from opsep.methods.patterns.pef import PEFDesign, PEFEstimator
from opsep.methods.recorder import Recorder
from opsep.operators import AGCWeight, Mask, NonstationaryConvolution

_TRACES = (2, 3)  # of the first filters and of later ones. Pairs of live traces are far more common than triples
_PATCH, _WINDOW = (4, 16), 1.5  # traces and working samples; and the fitting window, as `PEFDesign.smoothness`
_PREWHITENING = 1e-4  # which bounds the accuracy at about 40 dB
_EDGE = 0.1  # the weight of outputs that read past the first trace: enough to determine a missing trace there
_FEWEST = 3  # known traces, from which a gather can be filled


def fill_gathers(
    recorder: Recorder, data: NDArray, known: NDArray, design: PEFDesign | None, iterations: int, *, find_mutes: bool
) -> tuple[NDArray, NDArray]:
    """The data with each shot filled and then each channel, and the traces that are now known.

    With `find_mutes`, filters are not fitted to runs of zeros in the known traces.
    """
    if design is not None:
        design._check_fits(data.shape[-2:])
    filled, have = as_cube(data * known[..., None]), np.array(known, ndmin=2)
    for gathers, flags in ((filled, have), (filled.swapaxes(0, 1), have.T)):
        for gather, own in zip(gathers, flags, strict=True):
            if not _FEWEST <= own.sum() < len(own):
                continue
            fill = partial(_fill, recorder, gather, own, design, iterations)
            result = fill(find_mutes)
            if result is None and find_mutes:  # the zeros may be the silence between the events of a synthetic
                result = fill(False)
            if result is not None:
                gather[~own], own[:] = result[~own], True
    return filled.reshape(data.shape), have.reshape(known.shape)


def _fill(
    recorder: Recorder, gather: NDArray, known: NDArray, design: PEFDesign | None, iterations: int, find_mutes: bool
) -> NDArray | None:
    """One gather with its other traces filled, or None if the `known` ones do not give filters."""
    if not gather.any():
        return gather
    form = WorkingForm(gather, balanced=False, resampled=not (design and design._in_samples))
    m, fixed = form.convert(gather), form.select(np.broadcast_to(known[:, None], gather.shape))
    live = form.select(live_samples(gather)) if find_mutes else fixed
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
    solver, missing = partial(_solve_from, m, P), partial(Mask, ~fixed, dtype=m.dtype)
    return np.where(fixed, m, recorder.solve("interpolation", problem, solver, change=missing).model)


def _solve_from(m: NDArray, P: object, problem: Problem, start: NDArray | None) -> Solution:
    return cg(problem, start=m if start is None else start, preconditioner=P, tolerance=1e-4)
