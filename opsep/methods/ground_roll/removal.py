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
from opsep.filters import FilterBank
from opsep.gathers import WorkingForm, measure_band
from opsep.gathers.inputs import as_mask, as_samples, peak
from opsep.gathers.sampling import Sampling, low_pass, measure_sampling
from opsep.methods.blocks import Block, noise_in_blocks
from opsep.methods.checks import check_flat_noise
from opsep.methods.ground_roll.band import CUTOFF, above_roll, on_the_scale
from opsep.methods.ground_roll.first_breaks import first_breaks, nominal_distances, speed_limit
from opsep.methods.ground_roll.models import FASTEST, gentle_dip, modes, too_steep_for_reflections
from opsep.methods.ground_roll.spectra import fit_roll_spectra, measure_low_band
from opsep.methods.ground_roll.speeds import SurfaceWaves, as_distances, measure_surface_waves
from opsep.methods.patterns import METHODS, PatternDesign, Patterns, PEFDesign, by_local_spectra
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation
from opsep.operators import AGCWeight
from opsep.operators.smoothing import local_mean

_HINT = 1.5  # the factor by which the frequency found may differ from that of a given cutoff
_TOP = 6.25  # dominant frequencies: the top of the band worked on
_COARSEST = 0.025  # seconds between samples. A greater dt was given in milliseconds
# The ground roll's dominant frequency over the reflections': from where its band tells them apart, to not at all.
_SHARED = (0.55, 0.75)
# The power of scattered ground roll over the reflections', in its band: from none to surely some. Reflections alone
# reach 0.15 in modelled land shots, and 0.25 in a marine field shot.
_PRESENT = (0.25, 0.5)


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
        ahead of it is removed. Without them the traces are taken to be evenly spaced, with the source at the apex of
        the first breaks. Give a 3-D shot as (cable, trace, time).
    t0 : float
        The time of the first sample, in seconds.
    cutoff : float, optional
        A hint, in hertz: below it the data are mostly ground roll. The band is found from the data, within half
        as much again of this. It is needed where the ground roll is all scattered, and so shows no speed.
    method : {"wiener", "subtraction"}
        As for `pattern_separate`.
    cone : Cone, optional
        Leave everything outside it alone. By default that is done with what is ahead of the ground roll.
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
    if corner is None and dt > _COARSEST:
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
        shot = _Shot(recorder.within(f"shot {i[0]}" if i else ""), data[i], mask[i], dt, t0, method, iterations, seed)
        x = None if offsets is None else as_distances(np.broadcast_to(offsets, data.shape[:-1])[i], data.shape[-2])
        noise[i], own, sure = _in_shot(shot, x, corner, has_cone=cone is not None)
        found.append(own)
        if sure < 1:
            (faint if sure else quiet).extend(i or [0])
    for shots, text in (
        (
            quiet,
            "no ground roll stands out from the reflections{}, so nothing was removed there: give a cutoff if there is",
        ),
        (faint, "ground roll barely stands out from the reflections{}, so only a part of it was removed there"),
    ):
        if shots:
            advice = text.format(f" in shots {', '.join(map(str, shots))}" * (data.ndim == 3))
            recorder.doubt("shots in which ground roll hardly stands out", len(quiet + faint), advice)
    for name in dict.fromkeys(name for own in found for name in own):
        recorder.found[name] = float(np.median([own[name] for own in found if name in own]))
    advice = "the slow energy that was found is faint. Give a cutoff if there is ground roll in a higher band"
    return recorder.separation(raw, noise, check_flat_noise, if_nothing=advice)


def _in_shot(
    shot: _Shot, offsets: NDArray | None, corner: float | None, has_cone: bool
) -> tuple[NDArray, dict[str, float], float]:
    """The noise, what was found, and how sure it is that there is any ground roll, from 0 to 1."""
    d, dt, t0 = shot.data, shot.dt, shot.t0
    if shot.iterations == 1 and corner:
        return _one_pass(shot, corner / CUTOFF), _findings(corner / CUTOFF / dt, 0), 1.0
    distance = nominal_distances(d, dt) if offsets is None else offsets
    waves = measure_surface_waves(d, dt=dt, offsets=distance, t0=t0)
    if waves:
        dominant, fastest, sure = waves.dominant * dt, FASTEST * waves.speeds[1], 1.0
    elif corner:  # nothing slow travels from the source, so only the user's word says that a low band is ground roll
        live, form = d.any(axis=1), WorkingForm(d, sampling=_sampling(corner / CUTOFF))
        excess, frequency = measure_low_band(form.convert(d)[None], form.period)
        dominant, fastest = frequency / form.step, speed_limit(distance[live], t0 + first_breaks(d[live], dt))
        sure = float(np.interp(excess, _PRESENT, (0, 1)))
    else:
        sure = 0.0
    if not sure:
        return np.zeros_like(d), {}, 0.0
    if corner:
        dominant = float(np.clip(dominant, corner / CUTOFF / _HINT, corner / CUTOFF * _HINT))
    if shot.iterations == 1:
        return _one_pass(shot, dominant), _findings(dominant / dt, 0), 1.0

    reached = has_cone | (t0 + dt * np.arange(d.shape[1]) >= distance[:, None] / fastest)
    shot, found = shot._replace(mask=shot.mask & reached), _findings(dominant / dt, 1 - float(np.mean(reached)))
    if waves is None or offsets is None:
        return sure * _by_band(shot, distance, dominant), found, sure
    noise, shared = _by_speed_or_band(shot, distance, waves, dominant)
    found["least speed (m/s)"], found["greatest speed (m/s)"] = waves.speeds
    found["lowest frequency (Hz)"], found["highest frequency (Hz)"] = waves.band
    return noise, found | {"taken by speed (%)": 100 * shared}, sure


def _findings(dominant: float, spared: float) -> dict[str, float]:
    return {
        "dominant frequency (Hz)": dominant,
        "cutoff (Hz)": dominant * CUTOFF,
        "left for first breaks (%)": 100 * spared,
    }


def _sampling(dominant: float) -> Sampling:
    return Sampling(1 / dominant, min(2 * _TOP * dominant, 1.0))


def _by_speed_or_band(shot: _Shot, distance: NDArray, waves: SurfaceWaves, dominant: float) -> tuple[NDArray, float]:
    """The noise, and the share of it that went by speed since it lies in the reflections' band."""
    d, dt = shot.data, shot.dt
    first = modes(shot.recorder, d, waves, dt, distance, shot.t0)
    first += too_steep_for_reflections(d - first, dt=dt, offsets=distance, t0=shot.t0)
    shot.recorder.keep_traces("slow noise", first, "the surface-wave modes, and what is too steep for a reflection")
    rest = (d - first) * AGCWeight(np.hypot(d, first), (0, 2 / dominant)).values  # what is left of it is faint
    shared, noise = float(np.interp(dominant / measure_band(rest).dominant, _SHARED, (0, 1))), np.zeros_like(d)
    if shared > 0:
        by_speed = partial(_by_speed, shot=shot, strength=peak(first) / peak(d))
        noise += shared * noise_in_blocks(
            by_speed, shot.recorder, d, first, mask=shot.mask, sampling=measure_sampling(d)
        )
    if shared < 1:
        noise += (1 - shared) * _by_band(shot, distance, dominant)
    return noise, shared


def _by_band(shot: _Shot, distance: NDArray, dominant: float) -> NDArray:
    """The noise of this `dominant` frequency, in cycles a sample."""
    noise, by_spectra = (
        np.zeros_like(shot.data),
        partial(_by_spectra, shot=shot, gentle=gentle_dip(distance) * dominant / shot.dt),
    )
    for frequency, share in on_the_scale(dominant):
        sampling = _sampling(frequency)
        noise += share * noise_in_blocks(by_spectra, shot.recorder, shot.data, mask=shot.mask, sampling=sampling)
    return noise


def _one_pass(shot: _Shot, dominant: float) -> NDArray:
    """The paper's form: one separation, with a low-pass of the data as the noise's model."""

    def in_block(block: Block) -> NDArray:
        return _by_pattern(block, shot, low_pass(block.data, CUTOFF / block.period, order=4) * block.mask, _ONE_PASS)

    return noise_in_blocks(in_block, shot.recorder, shot.data, mask=shot.mask, sampling=_sampling(dominant))


def _by_spectra(block: Block, *, shot: _Shot, gentle: float) -> NDArray:
    T, spectra, of_roll, of_reflections, band = fit_roll_spectra(block.data, block.period, gentle)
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
