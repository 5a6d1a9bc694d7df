"""Ground roll: a first estimate by its speed or by its band, refined by patterns (Guitton et al., 2001).

::

    n = modes + what is too steep             where it shares the reflections' band, from `models`
    0 ≈ c / σₙ,    0 ≈ (c − T d) / σₛ         where it is lower: n = Tᵀ c, with the variances of `spectra`
    0 ≈ N n / σₙ,  0 ≈ S (d − n) / σₛ         with the prediction-error filters of n and of d − n, in turn
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import at_least_one, one_of, positive
from opsep.errors.warning import warn
from opsep.filters import FilterBank
from opsep.gathers import measure_band
from opsep.gathers.inputs import as_mask, as_samples, peak
from opsep.gathers.sampling import Sampling, low_pass, measure_sampling
from opsep.methods.blocks import Block, noise_in_blocks
from opsep.methods.ground_roll.band import above_roll, measure_roll, on_the_scale
from opsep.methods.ground_roll.first_breaks import ahead_of_roll
from opsep.methods.ground_roll.models import FASTEST, modes, too_steep_for_reflections
from opsep.methods.ground_roll.spectra import fit_roll_spectra
from opsep.methods.ground_roll.speeds import SurfaceWaves, measure_surface_waves
from opsep.methods.patterns import METHODS, PatternDesign, Patterns, PEFDesign, by_local_spectra
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation
from opsep.operators import AGCWeight
from opsep.operators.smoothing import local_mean

_DOMINANT = 0.7  # cutoffs: the ground roll's dominant frequency
_HINT = 1.5  # the factor by which the frequency found may differ from that of a given cutoff
_TOP = 6.25  # dominant frequencies: the top of the band worked on
_HOP = 0.1  # seconds between the windows in which ground roll is sought, unless there is a cutoff to go by
_SHARED = (
    0.55,
    0.75,
)  # its dominant frequency over the reflections': from where its band tells them apart, to not at all


class _Form(NamedTuple):
    signal: PEFDesign
    dither: float  # of the noise: keeps its filters from being perfect where it has one dip
    tolerance: float


# Ground roll is steep and changes quickly. Reflections are gentle, and are learnt from far around.
_NOISE = PEFDesign((3, 7), prewhitening=0.003, smoothing="window", smoothness=1.3)
# At twice this tolerance, one step more or less changes the result by more than a weak reflection.
_REFINED = _Form(PEFDesign((4, 7), (8, 16), prewhitening=0.2, smoothing="window", smoothness=28), 0.04, 0.015)
# A low-pass lacks the top of the ground roll's band and leaves it in the signal, where longer filters would learn it.
_ONE_PASS = _Form(PEFDesign((4, 5), (8, 16), prewhitening=0.2, smoothing="window", smoothness=14), 0.1, 0.03)


class _Shot(NamedTuple):
    """One gather, where noise may be taken from it, and the caller's settings."""

    recorder: Recorder
    data: NDArray
    mask: NDArray
    dt: float
    t0: float
    method: str
    iterations: int
    seed: int


@dataclass(frozen=True, eq=False)
class Cone:
    """The part of a gather that ground roll can reach: times from ``|offset| / velocity`` on.

    Parameters
    ----------
    offsets : array_like
        Of each trace, in metres.
    velocity : float
        Of the fastest ground roll, in metres a second.
    t0 : float
        The time of the first sample, in seconds.
    """

    offsets: ArrayLike
    velocity: float
    t0: float = 0.0

    def _mask(self, shape: tuple[int, ...], dt: float) -> NDArray:
        offsets = np.asarray(self.offsets, float)
        if offsets.shape not in (shape[:-1], shape[-2:-1]) or not np.isfinite(offsets).all():
            raise InputError(f"the cone needs a finite offset for each trace, {shape[:-1]}, not shape {offsets.shape}")
        if not offsets.any():
            raise InputError("every offset is zero, so there is no cone: give the true offsets, or leave the cone out")
        return self.t0 + dt * np.arange(shape[-1]) >= np.abs(offsets)[..., None] / positive(self.velocity, "velocity")


def remove_ground_roll(
    data: ArrayLike,
    *,
    dt: float,
    offsets: ArrayLike | None = None,
    t0: float = 0.0,
    cutoff: float | None = None,
    method: str = "wiener",
    cone: Cone | None = None,
    iterations: int = 2,
    seed: int = 0,
    keep: bool = False,
    edit: Edit | None = None,
) -> Separation:
    """Remove ground roll, also where it is aliased or shares its band with the reflections.

    Parameters
    ----------
    data : array_like
        (trace, time), or (shot, trace, time) to be taken shot by shot.
    dt : float
        Seconds between samples.
    offsets : array_like, optional
        The distance of each trace from the source, in metres. With them ground roll is known by its speed, and nothing
        ahead of it is removed. Without them it is known only by its band. Give a 3-D shot as (cable, trace, time).
    t0 : float
        The time of the first sample, in seconds.
    cutoff : float, optional
        A hint, in hertz: below it the data are mostly ground roll. The band is found from the data, within half
        as much again of this.
    method : {"wiener", "subtraction"}
        As for `pattern_separate`.
    cone : Cone, optional
        Leave everything outside it alone. By default that is done with first breaks, if the shot shows any.
    iterations : int
        How many times to separate by patterns. 1 is the paper's form: the data below `cutoff` are the noise's
        model, and nothing checks that there is any ground roll.
    seed : int
        Of the little random noise that is added to the model to steady its filters.
    keep : bool
        Return what was estimated and solved, as ``result.pieces``.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    Separation
        Its ``found`` has the ground roll's dominant frequency, the cutoff that stands for it, and how much of the
        record was left to first breaks. With offsets it also has the speeds and the band.

    Warns
    -----
    OpsepWarning
        If a shot shows no ground roll. Nothing is then removed from it, or only a part if that is in doubt.

    Notes
    -----
    Reflections have the same gentle dips at every frequency, so the high frequencies say how strong they can be
    among the low ones. What exceeds that, within one band, is the first estimate of the ground roll. If it shares the
    reflections' band, that is `predict_surface_waves` and what is then `too_steep_for_reflections`. The patterns of
    both are learnt from it.

    Examples
    --------
    >>> import opsep
    >>> shot = opsep.synthetics.land_shot()
    >>> result = opsep.remove_ground_roll(shot.data, dt=shot.dt, offsets=shot.positions)
    >>> opsep.synthetics.snr(shot.primaries, result.signal) > 12
    True
    """
    raw, dt, recorder = as_samples(data, ndim=(2, 3)), positive(dt, "dt"), Recorder(keep, edit)
    data = recorder.edited(raw)
    corner = None if cutoff is None else positive(cutoff, "cutoff") * dt  # cycles a sample
    if corner is not None and not 1 / data.shape[-1] <= corner < 0.5:
        raise InputError(
            f"cutoff is {cutoff:g} Hz, but {data.shape[-1]} samples of {dt:g} s hold {1 / (data.shape[-1] * dt):.3g} "
            f"to {0.5 / dt:.3g} Hz: give dt in seconds and cutoff in hertz"
        )
    if corner is None and dt > _HOP / 4:
        raise InputError(f"dt is {dt:g} s, which is too coarse for ground roll: give it in seconds")
    one_of(method, tuple(METHODS), "method")
    at_least_one(iterations, "iterations")
    mask = as_mask(None if cone is None else cone._mask(data.shape, dt), data)

    if offsets is not None and np.shape(offsets) not in (data.shape[:-1], data.shape[-2:-1]):
        raise InputError(f"offsets has shape {np.shape(offsets)}: give one for each trace, {data.shape[:-1]}")

    noise, found, quiet, faint = np.zeros_like(data), list[dict[str, float]](), list[int](), list[int]()
    for i in np.ndindex(data.shape[:-2]):
        if not data[i].any():
            continue
        x = None if offsets is None or iterations == 1 else np.broadcast_to(offsets, data.shape[:-1])[i]
        shot = _Shot(recorder.within(f"shot {i[0]}" if i else ""), data[i], mask[i], dt, t0, method, iterations, seed)
        if x is not None and (waves := measure_surface_waves(data[i], dt=dt, offsets=x, t0=t0)):
            noise[i], own = _with_speeds(shot, abs(x).astype(float), waves, corner, has_cone=cone is not None)
            found.append(own)
            continue
        # If nothing slow travels from the source, only the user's word can say that a low band is ground roll.
        dominant, sure = _band(data[i], dt, corner, trusting=iterations == 1) if x is None or corner else (0.0, 0.0)
        if sure < 1:
            (faint if sure else quiet).extend(i or [0])
        if sure:
            part, spared = _by_band(shot, dominant, exactly=bool(corner) and iterations == 1, guard=cone is None)
            noise[i] = sure * part
            found.append(_findings(dominant / dt, spared))
    for shots, text in (
        (
            quiet,
            "no ground roll stands out from the reflections{}, so nothing was removed there: give a cutoff if there is",
        ),
        (faint, "ground roll barely stands out from the reflections{}, so only a part of it was removed there"),
    ):
        if shots:
            warn(text.format(f" in shots {', '.join(map(str, shots))}" * (data.ndim == 3)))
    for name in dict.fromkeys(name for own in found for name in own):
        recorder.found[name] = float(np.median([own[name] for own in found if name in own]))
    return recorder.separation(raw, noise)


def _findings(dominant: float, spared: float) -> dict[str, float]:
    return {
        "dominant frequency (Hz)": dominant,
        "cutoff (Hz)": dominant / _DOMINANT,
        "left for first breaks (%)": 100 * spared,
    }


def _with_speeds(
    shot: _Shot, distance: NDArray, waves: SurfaceWaves, corner: float | None, has_cone: bool
) -> tuple[NDArray, dict[str, float]]:
    """The noise in a shot whose surface `waves` were measured, and what was found."""
    d, dt, dominant = shot.data, shot.dt, _near_hint(waves.dominant * shot.dt, corner)
    reached = has_cone | (shot.t0 + dt * np.arange(d.shape[1]) >= distance[:, None] / (FASTEST * waves.speeds[1]))
    shot = shot._replace(mask=shot.mask & reached)
    first = modes(shot.recorder, d, waves, dt, distance, shot.t0)
    first += too_steep_for_reflections(d - first, dt=dt, offsets=distance, t0=shot.t0)
    shot.recorder.keep_traces("slow noise", first, "the surface-wave modes, and what is too steep for a reflection")
    rest = (d - first) * AGCWeight(d - first, (0, 2 / dominant)).values
    shared, noise = float(np.interp(dominant / measure_band(rest).dominant, _SHARED, (0, 1))), np.zeros_like(d)
    if shared > 0:
        by_speed = partial(_by_speed, shot=shot, strength=peak(first) / peak(d))
        noise += shared * noise_in_blocks(
            by_speed, shot.recorder, d, first, mask=shot.mask, sampling=measure_sampling(d)
        )
    if shared < 1:
        noise += (1 - shared) * _by_band(shot, dominant, exactly=False, guard=False)[0]
    return noise, _findings(dominant / dt, 1 - float(np.mean(reached))) | {
        "least speed (m/s)": waves.speeds[0],
        "greatest speed (m/s)": waves.speeds[1],
        "lowest frequency (Hz)": waves.band[0],
        "highest frequency (Hz)": waves.band[1],
        "taken by speed (%)": 100 * shared,
    }


def _by_band(shot: _Shot, dominant: float, exactly: bool, guard: bool) -> tuple[NDArray, float]:
    """The noise of this `dominant` frequency, and the share of the record that a `guard` left to first breaks."""
    noise, spared = np.zeros_like(shot.data), 0.0
    find_noise = partial(_by_spectra if shot.iterations > 1 else _by_low_pass, shot=shot)
    for frequency, share in [(dominant, 1.0)] if exactly else on_the_scale(dominant):
        sampling = Sampling(1 / frequency, min(2 * _TOP * frequency, 1.0))
        part = share * noise_in_blocks(find_noise, shot.recorder, shot.data, mask=shot.mask, sampling=sampling)
        ahead = ahead_of_roll(shot.data, sampling.period) if guard and shot.iterations > 1 else 0.0
        noise += (1 - ahead) * part
        spared += share * float(np.mean(ahead))
    return noise, spared


def _band(gather: NDArray, dt: float, corner: float | None, trusting: bool) -> tuple[float, float]:
    """The dominant frequency to work at, in cycles a sample, and how sure it is that there is ground roll."""
    if trusting and corner is not None:
        return _DOMINANT * corner, 1.0
    dominant, sure = measure_roll(gather, _HOP / dt if corner is None else np.clip(_HOP / dt, 1 / corner, 2.5 / corner))
    return _near_hint(dominant, corner), 1.0 if trusting else sure


def _near_hint(dominant: float, corner: float | None) -> float:
    return float(np.clip(dominant, _DOMINANT * corner / _HINT, _DOMINANT * corner * _HINT)) if corner else dominant


def _by_low_pass(block: Block, *, shot: _Shot) -> NDArray:
    """The paper's form: one separation, with a low-pass of the data as the noise's model."""
    return _by_pattern(
        block, shot, low_pass(block.data, 1 / (_DOMINANT * block.period), order=4) * block.mask, _ONE_PASS
    )


def _by_spectra(block: Block, *, shot: _Shot) -> NDArray:
    T, spectra, of_roll, of_reflections, band = fit_roll_spectra(block.data, block.period)
    noise = block.mask * by_local_spectra(block.recorder, "first estimate", T, spectra, of_roll, of_reflections)
    block.recorder.keep_traces("first noise", noise, "the ground roll by local spectra alone")
    for _ in range(shot.iterations):  # after each, the noise is held to the ground roll's local band
        noise = block.mask * T.traces(band * T.spectra(_by_pattern(block, shot, noise, _REFINED)))
    return noise


def _by_speed(block: Block, model: NDArray, *, shot: _Shot, strength: float) -> NDArray:
    noise = strength * model * block.mask
    for _ in range(shot.iterations + 1):  # the modes leave out what is scattered, which takes a pass to learn
        noise = _by_pattern(block, shot, noise, _REFINED)
    return noise


def _by_pattern(block: Block, shot: _Shot, model: NDArray, form: _Form) -> NDArray:
    """The noise, by the filters of a `model` of it and of the rest."""
    if np.abs(model).max() < 1e-6:  # of the data's peak: nothing is left to learn a pattern from
        return model
    d, of_noise = block.data, Patterns(block, shot.method, _NOISE, PatternDesign(tolerance=form.tolerance))
    white = form.dither * np.random.default_rng(shot.seed).standard_normal(d.shape).astype(d.dtype)
    N = of_noise.of(model + np.sqrt(local_mean(np.square(model), (0, 2, 4))) * white, "noise")
    S = Patterns(block, shot.method, form.signal).of(d - model, "signal", rival=model)
    return of_noise.noise_in(d, N, _no_stronger_than_its_top(S, block) if shot.iterations == 1 else S, block.mask)


def _no_stronger_than_its_top(S: FilterBank, block: Block) -> FilterBank:
    """What a low-pass leaves of the ground roll passes for strong signal. The high band shows its true strength."""
    high = above_roll(block.data, block.period, order=6)
    size = np.sqrt(local_mean(np.square(high), (0, 2, 4)))
    loud = block.live & (size > np.quantile(size[block.live], 0.6))
    if S.sigma is None or not loud.any():
        return S
    return replace(S, sigma=np.minimum(S.sigma, np.median(S.sigma[loud] / size[loud]) * size + S.sigma.min()))
