"""Residual multiples in angle gathers, found by modelling the primaries' amplitudes (Guerra)."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import LinearOperator, Transpose

from opsep.errors import InputError
from opsep.errors.arguments import as_axis, one_of, positive
from opsep.gathers import live_samples, measure_sampling
from opsep.gathers.editing import without_faint_mutes
from opsep.gathers.inputs import as_samples, peak
from opsep.inversion import Hybrid, Solution, cg, solve_directly
from opsep.inversion.preconditioners.block_inverse import BlockInverse
from opsep.methods.blocks import noise_in_blocks
from opsep.methods.checks import Check, Gained, check_first_arrival, check_flatness
from opsep.methods.matching import Norm, as_norm, ratio
from opsep.methods.moveout.aperture import check_aperture, trust_in_fit
from opsep.methods.moveout.ava_misfit import noise_in_misfit
from opsep.methods.moveout.formulations import ava_goals, preconditioned_ava_goals
from opsep.methods.moveout.radon import NOTHING_CURVES, radon_demultiple
from opsep.methods.patterns import METHODS
from opsep.methods.recorder import Edit, Recorder, Solver
from opsep.methods.separation import Separation
from opsep.operators import AngleMute, AVAModelling, DepthDerivative, Mask
from opsep.operators.smoothing import local_mean

Mute = tuple[ArrayLike, ArrayLike]

_INNER = 0.5
"""The default inner mute, as a fraction of the largest angle. Nearer than this, multiples are still flat."""

# ε of the simulation, for each sample of a period and root of a trace: after Radon, and with all the multiples there.
_SMOOTHNESS = (0.0015, 0.005)
# Periods of moveout at the widest angle that the Radon step models: upwards, and downwards on a short and a long
# record. A steeper multiple is far from any AVA curve, so the later steps find it.
_RISING, _FALLING = 4, (12, 30)
_LEFT = 0.002  # of the removed multiples' power: about what stays, flat enough to be fitted


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AVASeparation(Separation):
    """A `Separation`, and the fit ``A + B sin²θ + C tan²θ`` of its primaries.

    Attributes
    ----------
    A, B, C : ndarray
        One value for each sample of a trace.
    errors : ndarray
        (3, samples): roughly the standard errors of A, B and C. They are large where multiples were, and infinite
        where fewer than three angles are live.
    angles : ndarray
        Of the traces, in degrees.
    """

    A: NDArray
    B: NDArray
    C: NDArray
    errors: NDArray = field(default_factory=lambda: np.zeros((3, 0)))
    angles: NDArray | None = None


def fit_ava(
    gather: ArrayLike,
    *,
    angles: ArrayLike,
    mute: Mute | None = None,
    epsilon: float = 0.01,
    preconditioned: bool = False,
    norm: Norm = "l2",
    max_iterations: int = 2000,
) -> Solution:
    """Fit ``A + B sin²θ + C tan²θ`` at every depth of a flattened gather.

    Parameters
    ----------
    gather : array_like
        (angle, depth or time). Dead traces and muted samples are left out of the fit.
    angles : array_like
        Of the traces, in degrees.
    mute : (inner, outer), optional
        The angles to fit, as for `AngleMute`.
    epsilon : float
        The weight of the smoothness of A, B and C with depth.
    preconditioned : bool
        Solve Guerra's equation 6 by conjugate gradients. The answer is the same as that of equations 4 and 5, which
        are banded, and are solved directly and far sooner.
    norm : {"l2", "hybrid"} or penalty
        The hybrid norm gives less weight to events that cross the flat ones. A penalty's scale is in the data's unit.
    max_iterations : int
        Of each solve by conjugate gradients.

    Returns
    -------
    Solution
        Its model is (3, samples): A, B and C.
    """
    gather = as_samples(gather, "gather", ndim=(2,))
    return _fit(
        Recorder(), "AVA", gather, angles, mute, positive(epsilon, "epsilon"), norm, preconditioned, max_iterations
    )


def _fit(
    recorder: Recorder,
    name: str,
    gather: NDArray,
    angles: ArrayLike,
    mute: Mute | None,
    epsilon: float,
    norm: Norm = "l2",
    preconditioned: bool = False,
    max_iterations: int = 2000,
) -> Solution:
    unit = peak(gather)
    norm = as_norm(norm, unit, ("l2", "hybrid"))
    d = gather / unit
    L, M = _operators(gather, angles, mute)
    D = DepthDerivative(L.dims, dtype=d.dtype)
    size = float(np.sqrt(np.square(d).sum() / max(np.count_nonzero(d), 1))) or 1.0
    penalty = norm if callable(norm) else Hybrid(0.05 * size) if norm == "hybrid" else None

    def balance() -> LinearOperator:
        """For conjugate gradients. sin² and tan² are nearly the same curve, so the three are balanced at each depth."""
        normal = np.einsum("az,ai,aj->zij", M.values, L.curves, L.curves)
        by_depth = Transpose(L.dims, (1, 0), dtype=d.dtype)
        return by_depth.H @ BlockInverse(np.ascontiguousarray(normal), epsilon**2) @ by_depth

    solver: Solver = solve_directly
    if preconditioned:
        problem = preconditioned_ava_goals(d, L, M, D.inverse, epsilon=epsilon, penalty=penalty)
        solver = partial(
            cg, preconditioner=balance(), tolerance=1e-3 if penalty else None, max_iterations=max_iterations
        )
    else:
        problem = ava_goals(d, L, M, D, epsilon=epsilon, penalty=penalty)
    solution = recorder.within(unit=unit).solve(name, problem, solver, preconditioner=balance, tolerance=5e-3)
    model = solution.model.reshape(L.dims)
    return replace(solution, model=unit * (D.inverse @ model if preconditioned else model))


def ava_demultiple(
    gather: ArrayLike,
    *,
    angles: ArrayLike,
    mute: Mute | None = None,
    method: str = "subtraction",
    curved_only: bool = True,
    start: float | None = None,
    dt: float | None = None,
    t0: float = 0.0,
    keep: bool = False,
    edit: Edit | None = None,
) -> AVASeparation:
    """Remove residual multiples from an angle gather, keeping the primaries' amplitude against angle.

    Parameters
    ----------
    gather : array_like
        (angle, depth or time), with the primaries flat.
    angles : array_like
        Of the traces, in degrees, in any order.
    mute : (inner, outer), optional
        The angles from which primaries are simulated, each one value or one a sample. Multiples are
        removed at all angles. By default the inner half of the angles live at each depth are left out, and where the
        gather is lit to under 30°, less is removed of what the fit leaves: none under 20°.
    method : {"subtraction", "wiener"}
        As for `pattern_separate`.
    curved_only : bool
        Take for multiples only what curves down by more than about a period, as `radon_demultiple` finds it,
        and what the fit then leaves beyond the primaries' own misfit. Without this, as in the paper, they are all
        that the fit leaves, and primaries that are not quite flat are taken for noise.
    start : float, optional
        Nothing earlier is removed. By default it is found as by `radon_demultiple`, if `curved_only`.
    dt, t0 : float, optional
        The sample interval and the time of the first sample, in seconds. Without `dt`, times count samples.
    keep : bool
        Return what was estimated and solved, as ``result.pieces``.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    AVASeparation
        With A, B and C of the separated primaries, and their errors. Its ``found`` has the start that was chosen.

    Notes
    -----
    `fit_ava` simulates the primaries, and they are matched to the data. They and the multiples are then the
    patterns for a separation.

    Examples
    --------
    >>> import opsep
    >>> case = opsep.synthetics.angle_gather()
    >>> result = opsep.ava_demultiple(case.data, angles=case.positions)
    >>> opsep.synthetics.snr(case.primaries, result.signal) > 14, result.A.shape
    (True, (400,))
    """
    raw, recorder = as_samples(gather, "gather", ndim=(2,)), Recorder(keep, edit)
    gather = without_faint_mutes(recorder.edited(raw))
    one_of(method, tuple(METHODS), "method")
    L, _ = _operators(gather, angles, mute)
    degrees = np.asarray(angles, float)
    if len(np.unique(np.abs(degrees))) < 4:
        raise InputError("three curves fit any three angles exactly: the gather needs at least four different angles")
    reach = (np.abs(degrees)[:, None] * live_samples(gather)).max(axis=0)
    sampling, unit = measure_sampling(gather), peak(gather)
    smoothness = _SMOOTHNESS[not curved_only] * np.sqrt(len(gather)) * sampling.period
    order = np.argsort(degrees, kind="stable")  # filters need neighbouring traces to be neighbours in angle
    interval, curved, period = 1.0 if dt is None else positive(dt, "dt"), np.zeros_like(gather), sampling.period
    if curved_only:
        radon = recorder.run(
            radon_demultiple,
            gather,
            dt=1,
            t0=t0 / interval,
            offsets=np.tan(np.radians(degrees)),
            moveouts=(-_RISING * period, np.clip(gather.shape[1] / 4, *np.multiply(_FALLING, period))),
            start=None if start is None else as_axis(start, "start")[0] / interval,
        )
        curved = radon.noise
        if start is None:
            start = interval * radon.found["multiples start (s)"]
            recorder.found[f"multiples start ({'samples' if dt is None else 's'})"] = start
    late = t0 + interval * np.arange(gather.shape[1]) >= (-np.inf if start is None else as_axis(start, "start")[0])

    limits = mute or (_INNER * reach, 90)
    fitted = _operators(gather, degrees, limits)[1].values

    def simulation(d: NDArray) -> NDArray:
        return L @ _fit(recorder, "simulation", d, degrees, limits, smoothness, "hybrid").model

    simulated = simulation(gather)
    if curved_only:
        # Radon carries a multiple on to all angles. Where the far ones fit as well without its help, it is not there.
        helped = simulation(gather - curved)
        misfits = (fitted * misfit / unit for misfit in (gather - simulated, gather - curved - helped))
        before, after = (local_mean(np.square(misfit).sum(axis=0), (period,)) for misfit in misfits)
        share = before / (before + after + 1e-30)
        curved, simulated = share * curved, simulated + share * (helped - simulated)
    simulated = simulated[order]
    find_noise = partial(noise_in_misfit, strengths=(peak(simulated) / unit, peak(curved) / unit), method=method)
    models = simulated, curved[order] if curved_only else None
    noise = noise_in_blocks(find_noise, recorder, gather[order], *models, mask=late, whole=True, sampling=sampling)
    noise = noise[np.argsort(order)]
    if curved_only and mute is None:
        trust = trust_in_fit(gather / unit, degrees, period)
        noise = trust * noise + (1 - trust) * late * curved

    outer = mute and (0, mute[1])
    A, B, C = model = _fit(recorder, "AVA", gather - noise, degrees, outer, smoothness / 10).model
    fitted = _operators(gather, degrees, outer)[1].values
    errors = _errors(L, fitted[order], (gather - noise - L @ model)[order], noise[order], order, sampling.period)

    def checks(gained: Gained) -> list[Check]:
        flatness = check_flatness(gather, gather - noise, np.tan(np.radians(degrees)))
        return check_first_arrival(gained) + flatness + check_aperture(gather / unit, degrees, period, late)

    result = recorder.separation(raw, noise, checks, if_nothing=NOTHING_CURVES, dt=dt, t0=t0)
    return AVASeparation(**vars(result), A=A, B=B, C=C, errors=errors, angles=degrees)


def _errors(
    L: AVAModelling, fitted: NDArray, misfit: NDArray, noise: NDArray, order: NDArray, period: float
) -> NDArray:
    """Standard errors by least squares, with the misfit and a part of the noise as error. Rows are in angle's order."""
    unit, count = max(peak(misfit), peak(noise)), fitted.sum(axis=0)
    misfit, noise, curves = fitted * (misfit / unit), fitted * (noise / unit), L.curves[order].astype(float)
    alike = float(np.clip(ratio(misfit[1:] * misfit[:-1], misfit * misfit), 0, 0.9))  # neighbours' errors are shared
    power = (1 + alike) / (1 - alike) * np.square(misfit) + _LEFT * count * np.square(noise)
    variance = local_mean(power.sum(axis=0, dtype=float) / np.maximum(count - 3, 1), (period / 2,))
    normal = np.einsum("az,ai,aj->zij", fitted.astype(float), curves, curves)
    spread = np.einsum("zii->iz", np.linalg.pinv(normal, 1e-12, hermitian=True))
    return np.where(count >= 3, unit * np.sqrt(variance * spread), np.inf).astype(noise.dtype)


def _operators(gather: NDArray, angles: ArrayLike, mute: Mute | None) -> tuple[AVAModelling, Mask]:
    """L, and M with the gather's own mutes."""
    L = AVAModelling(angles, gather.shape[1], dtype=gather.dtype)
    if L.dimsd != gather.shape:
        raise InputError(f"the gather has {len(gather)} traces but there are {L.dimsd[0]} angles: give one for each")
    if mute is not None and not (isinstance(mute, tuple | list) and len(mute) == 2):
        raise InputError(f"mute must be a pair (inner, outer) of angles in degrees, not {mute!r}")
    kept = AngleMute(angles, gather.shape[1], *(mute or ())).values > 0
    if not kept.any():
        raise InputError("the mute leaves no angle to fit: lower the inner one or raise the outer one")
    return L, Mask(kept & live_samples(gather), dtype=gather.dtype)
