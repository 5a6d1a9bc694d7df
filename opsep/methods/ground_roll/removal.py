"""Ground roll: a first estimate from fitted local spectra, refined by patterns (Guitton et al., 2001).

::

    0 ≈ c / σₙ,    0 ≈ (c − T d) / σₛ      n = Tᵀ c, with the variances of `roll_spectra`
    0 ≈ N n / σₙ,  0 ≈ S (d − n) / σₛ      with the prediction-error filters of n and of d − n, twice
    n ← Tᵀ B T n                           after each, n is held to the ground roll's local band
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
from opsep.gathers.inputs import as_mask, as_samples
from opsep.gathers.sampling import Sampling, low_pass
from opsep.methods.blocks import Block, noise_in_blocks
from opsep.methods.ground_roll.band import above_roll, measure_roll, on_the_scale
from opsep.methods.ground_roll.first_breaks import ahead_of_roll
from opsep.methods.ground_roll.spectra import fit_roll_spectra
from opsep.methods.patterns import METHODS, PatternDesign, Patterns, PEFDesign, by_local_spectra
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation
from opsep.operators.smoothing import local_mean

_DOMINANT = 0.7  # cutoffs: the ground roll's dominant frequency
_HINT = 1.5  # the factor by which the frequency found may differ from that of a given cutoff
_TOP = 6.25  # dominant frequencies: the top of the band worked on
_HOP = 0.1  # seconds between the windows in which ground roll is sought, unless there is a cutoff to go by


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
        record was left to first breaks.

    Warns
    -----
    OpsepWarning
        If a shot shows no ground roll. Nothing is then removed from it, or only a part if that is in doubt.

    Notes
    -----
    Reflections have the same gentle dips at every frequency, so the high frequencies say how strong they can be
    among the low ones. What exceeds that, within one band, is the first estimate of the ground roll. The patterns of
    both are then learnt from it.

    Examples
    --------
    >>> import opsep
    >>> shot = opsep.synthetics.land_shot()
    >>> result = opsep.remove_ground_roll(shot.data, dt=shot.dt)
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

    noise, found = np.zeros_like(data), []
    quiet, faint, spared = list[int](), list[int](), list[float]()
    find_noise = partial(_find_noise, method=method, iterations=iterations, seed=seed)
    for i in np.ndindex(data.shape[:-2]):
        if not data[i].any():
            continue
        dominant, sure = _band(data[i], dt, corner, trusting=iterations == 1)
        if sure < 1:
            (faint if sure else quiet).extend(i or [0])
        if not sure:
            continue
        found.append(dominant / dt)
        view = recorder.within(f"shot {i[0]}") if i else recorder
        spared.append(0.0)
        for frequency, share in [(dominant, 1.0)] if corner and iterations == 1 else on_the_scale(dominant):
            sampling = Sampling(1 / frequency, min(2 * _TOP * frequency, 1.0))
            part = sure * share * noise_in_blocks(find_noise, view, data[i], mask=mask[i], sampling=sampling)
            ahead = ahead_of_roll(data[i], sampling.period) if cone is None and iterations > 1 else 0.0
            noise[i] += (1 - ahead) * part
            spared[-1] += share * float(np.mean(ahead))
    for shots, text in (
        (quiet, "no ground roll stands out from the reflections{}, so nothing was removed there"),
        (faint, "ground roll barely stands out from the reflections{}, so only a part of it was removed there"),
    ):
        if shots:
            warn(text.format(f" in shots {', '.join(map(str, shots))}" * (data.ndim == 3)))
    if found:
        recorder.found["dominant frequency (Hz)"] = float(np.median(found))
        recorder.found["cutoff (Hz)"] = float(np.median(found)) / _DOMINANT
        recorder.found["left for first breaks (%)"] = 100 * float(np.mean(spared))
    return recorder.separation(raw, noise)


def _band(gather: NDArray, dt: float, corner: float | None, trusting: bool) -> tuple[float, float]:
    """The dominant frequency to work at, in cycles a sample, and how sure it is that there is ground roll."""
    if trusting and corner is not None:
        return _DOMINANT * corner, 1.0
    dominant, sure = measure_roll(gather, _HOP / dt if corner is None else np.clip(_HOP / dt, 1 / corner, 2.5 / corner))
    if corner is not None:
        dominant = float(np.clip(dominant, _DOMINANT * corner / _HINT, _DOMINANT * corner * _HINT))
    return dominant, 1.0 if trusting else sure


def _find_noise(block: Block, *, method: str, iterations: int, seed: int) -> NDArray:
    d, recorder, form = block.data, block.recorder, _REFINED if iterations > 1 else _ONE_PASS
    of_noise = Patterns(block, method, _NOISE, PatternDesign(tolerance=form.tolerance))
    of_signal = Patterns(block, method, form.signal)
    white = form.dither * np.random.default_rng(seed).standard_normal(d.shape).astype(d.dtype)

    def by_pattern(model: NDArray) -> NDArray:
        if np.abs(model).max() < 1e-6:  # of the data's peak: nothing is left to learn a pattern from
            return model
        dither = np.sqrt(local_mean(np.square(model), (0, 2, 4))) * white
        N, S = of_noise.of(model + dither, "noise"), of_signal.of(d - model, "signal", rival=model)
        return of_noise.noise_in(d, N, S if iterations > 1 else _no_stronger_than_its_top(S, block), block.mask)

    if iterations == 1:
        return by_pattern(low_pass(d, 1 / (_DOMINANT * block.period), order=4) * block.mask)
    T, spectra, of_roll, of_reflections, band = fit_roll_spectra(d, block.period)
    noise = block.mask * by_local_spectra(recorder, "first estimate", T, spectra, of_roll, of_reflections)
    recorder.keep_traces("first noise", noise, "the ground roll by local spectra alone")
    for _ in range(iterations):
        noise = block.mask * T.traces(band * T.spectra(by_pattern(noise)))
    return noise


def _no_stronger_than_its_top(S: FilterBank, block: Block) -> FilterBank:
    """What a low-pass leaves of the ground roll passes for strong signal. The high band shows its true strength."""
    high = above_roll(block.data, block.period, order=6)
    size = np.sqrt(local_mean(np.square(high), (0, 2, 4)))
    loud = block.live & (size > np.quantile(size[block.live], 0.6))
    if S.sigma is None or not loud.any():
        return S
    return replace(S, sigma=np.minimum(S.sigma, np.median(S.sigma[loud] / size[loud]) * size + S.sigma.min()))
