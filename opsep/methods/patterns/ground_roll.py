"""Ground roll, from a low-passed copy of the data (Guitton et al., 2001)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from opsep.arguments import at_least_one, one_of, positive
from opsep.errors import InputError
from opsep.gathers.inputs import as_mask, as_samples
from opsep.gathers.sampling import Sampling
from opsep.methods.blocks import Block, noise_in_blocks
from opsep.methods.patterns.goals import METHODS, PatternDesign
from opsep.methods.patterns.pef import PEFDesign
from opsep.methods.patterns.spitz import Patterns
from opsep.methods.separation import Separation
from opsep.methods.workings import Edit, Workings
from opsep.operators.smoothing import local_mean

# In cutoffs: the ground roll's dominant frequency, where it has all but died out, and the top of the band worked on.
_DOMINANT, _CLEAR, _TOP = 0.8, 2.3, 4.2

# Ground roll is steep and changes quickly. Reflections are gentle, and are learnt from far around.
_NOISE = PEFDesign((3, 11), prewhitening=0.008, smoothness=0.7)
_SIGNAL = PEFDesign((3, 5), (8, 16), prewhitening=0.2, smoothness=8)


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
    cutoff: float,
    method: str = "wiener",
    cone: Cone | None = None,
    iterations: int = 6,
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
    cutoff : float
        In hertz: below it the data are mostly ground roll. Nothing above 4.2 times this is removed.
    method : {"wiener", "subtraction"}
        As for `pattern_separate`.
    cone : Cone, optional
        Leave everything outside it alone.
    iterations : int
        How many times to separate.
    seed : int
        Of the little random noise that is added to the model to steady its filters.
    keep : bool
        Return what was estimated and solved, as ``result.pieces``.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    Separation

    Notes
    -----
    The first noise model is the data below `cutoff`. Both patterns are then estimated again from each
    separation, so the noise's reaches a little higher in frequency each time, and the signal's lower.

    Examples
    --------
    >>> import opsep
    >>> shot = opsep.synthetics.land_shot()
    >>> result = opsep.remove_ground_roll(shot.data, dt=shot.dt, cutoff=15)
    >>> opsep.synthetics.snr(shot.primaries, result.signal) > 12
    True
    """
    data, dt = as_samples(data, ndim=(2, 3)), positive(dt, "dt")
    corner = positive(cutoff, "cutoff") * dt  # cycles a sample
    if not 1 / data.shape[-1] <= corner < 0.5:
        raise InputError(
            f"cutoff is {cutoff:g} Hz, but {data.shape[-1]} samples of {dt:g} s hold {1 / (data.shape[-1] * dt):.3g} "
            f"to {0.5 / dt:.3g} Hz: give dt in seconds and cutoff in hertz"
        )
    one_of(method, tuple(METHODS), "method")
    at_least_one(iterations, "iterations")
    mask = as_mask(None if cone is None else cone._mask(data.shape, dt), data)
    sampling = Sampling(1 / (_DOMINANT * corner), min(2 * _TOP * corner, 1.0))

    def find_noise(block: Block) -> NDArray:
        return _find_noise(block, method, iterations, np.random.default_rng(seed))

    workings = Workings(keep, edit)
    if data.ndim == 2:
        return workings.separation(data, noise_in_blocks(find_noise, workings, data, mask=mask, sampling=sampling))
    shots = [
        noise_in_blocks(find_noise, workings.within(f"shot {i}"), shot, mask=mask[i], sampling=sampling)
        for i, shot in enumerate(data)
    ]
    return workings.separation(data, np.stack(shots))


def _find_noise(block: Block, method: str, iterations: int, rng: np.random.Generator) -> NDArray:
    d, corner, window = block.data, 1 / (_DOMINANT * block.period), (0, 2, 4)
    of_noise = Patterns(block, method, _NOISE, PatternDesign(tolerance=0.03))
    of_signal = Patterns(block, method, _SIGNAL)
    noise = _low_pass(d, corner, order=4) * block.mask
    white = rng.standard_normal(d.shape).astype(d.dtype)

    # Ground roll left in the signal would pass for strong signal, and so stay. Above the ground roll's
    # band the data show how strong the signal can be.
    clear = np.sqrt(local_mean(np.square(d - _low_pass(d, min(_CLEAR * corner, 0.4), order=6)), window))
    heard = block.live & (clear > 0.3 * np.median(clear[block.live]))
    heard &= clear >= np.median(clear[heard]) if heard.any() else False

    for _ in range(iterations):
        model = noise * _dominance(noise, d - noise, block.period)
        dither = 0.01 * np.sqrt(local_mean(np.square(model), window)) * white
        N, S = of_noise.of(model + dither, "noise"), of_signal.of(d - model, "signal", rival=model)
        if heard.any() and S.sigma is not None:
            ceiling = 1.5 * float(np.median(S.sigma[heard] / clear[heard])) * clear + S.sigma.min()
            S = replace(S, sigma=np.minimum(S.sigma, ceiling))
        noise = of_noise.noise_in(d, N, S, block.mask)
    return noise


def _dominance(noise: NDArray, signal: NDArray, period: float) -> NDArray:
    """Near 1 where the noise rivals the signal, and near 0 where it is only the signal's low frequencies."""
    n, s = (local_mean(np.square(part), (0, 4, 2 * period)) for part in (noise, signal))
    share = n / (n + 0.3 * s + 1e-30)
    return share**2 / (share**2 + (1 - share) ** 2)


def _low_pass(traces: NDArray, corner: float, order: int) -> NDArray:
    """A zero-phase Butterworth filter with its `corner` in cycles a sample."""
    frequencies = np.arange(traces.shape[-1]) / (2 * traces.shape[-1])
    return fft.idct(fft.dct(traces) / (1 + (frequencies / corner) ** (2 * order)).astype(traces.dtype))
