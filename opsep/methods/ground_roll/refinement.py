"""Separating ground roll by the patterns of a model of it and of the rest (Guitton et al., 2001)."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from opsep.filters import FilterBank
from opsep.gathers.sampling import low_pass
from opsep.gathers.variances import frame_for, power, smoothed
from opsep.methods.blocks import Block
from opsep.methods.ground_roll.band import CUTOFF
from opsep.methods.patterns import PatternDesign, Patterns, PEFDesign
from opsep.operators import Weight
from opsep.operators.smoothing import local_mean

# Ground roll is steep and changes quickly. Reflections are gentle, and are learnt from far around. Their filter is
# longer in time, to follow their spectrum down into the ground roll's band.
_NOISE = PEFDesign((3, 5), prewhitening=0.003, smoothing="window", smoothness=2.0)
_SIGNAL = PEFDesign((2, 7), (8, 16), prewhitening=0.08, smoothing="window", smoothness=14)
_SOLVE = PatternDesign(tolerance=0.03)  # a closer solve separates no better
_BAND_WINDOW = (2.5, 4)  # periods and traces from one window to the next: long enough to show where the band ends
_BESIDE = 16  # traces over which the signal's strength is carried: about the width of a train of ground roll
_NOTHING = 1e-6  # of the data's peak: a model as weak has no pattern to learn

# The paper's form works on the whole band, so its filters are larger.
_ONE_PASS_NOISE = replace(_NOISE, shape=(3, 7), smoothness=1.3)
_ONE_PASS_SIGNAL = replace(_SIGNAL, shape=(4, 5), prewhitening=0.2)
_DITHER = 0.1  # of the low-passed data: random noise that gives their filters the rest of the ground roll's band
_CLEAR = 3.0  # dominant frequencies: above this there is little ground roll


def correction(block: Block, model: NDArray, *, strength: float, method: str, passes: int) -> NDArray:
    """What the patterns add to a first estimate, ``strength * model``.

    Short filters cannot follow the steep end of the ground roll's spectrum, and would take the signal above it. So
    they correct the estimate only at the times and frequencies at which it outweighs the signal.
    """
    d, first = block.data, strength * model
    if np.abs(first).max() < _NOTHING:
        return np.zeros_like(d)
    T = frame_for(d, block.period, *_BAND_WINDOW)
    N, S = (smoothed(power(T.spectra(a)).mean(axis=2, keepdims=True), (0, 0.5, 0, 0.5, 0)) for a in (first, d - first))
    B = T.H @ Weight((N / (N + S + 1e-30))[..., None], T.dimsd) @ T
    of_noise, of_signal, noise = Patterns(block, method, _NOISE, _SOLVE), Patterns(block, method, _SIGNAL), first
    for _ in range(passes):
        filters = of_noise.of(noise, "noise"), _without_holes(of_signal.of(d - noise, "signal", rival=noise))
        noise = first + block.mask * (B @ (of_noise.noise_in(d, *filters, block.mask) - first))
    return noise - first


def _without_holes(S: FilterBank) -> FilterBank:
    """Reflections run on beneath the ground roll, although an estimate of them is weak there."""
    assert S.sigma is not None
    return replace(S, sigma=np.maximum(S.sigma, np.sqrt(local_mean(np.square(S.sigma), (0, _BESIDE, 0)))))


def one_pass(block: Block, *, method: str, seed: int) -> NDArray:
    """The paper's form: one separation, with a low-pass of the data as the noise's model."""
    d, model = block.data, low_pass(block.data, CUTOFF / block.period, order=4) * block.mask
    if np.abs(model).max() < _NOTHING:
        return model
    of_noise = Patterns(block, method, _ONE_PASS_NOISE, _SOLVE)
    white = _DITHER * np.random.default_rng(seed).standard_normal(d.shape).astype(d.dtype)
    N = of_noise.of(model + _size(model) * white, "noise")
    S = Patterns(block, method, _ONE_PASS_SIGNAL).of(d - model, "signal", rival=model)
    return of_noise.noise_in(d, N, _no_stronger_than_its_top(S, block), block.mask)


def _size(traces: NDArray) -> NDArray:
    return np.sqrt(local_mean(np.square(traces), (0, 2, 4)))


def _no_stronger_than_its_top(S: FilterBank, block: Block) -> FilterBank:
    """What a low-pass leaves of the ground roll passes for strong signal. The high band shows its true strength."""
    size = _size(block.data - low_pass(block.data, min(_CLEAR / block.period, 0.4), order=6))
    loud = block.live & (size > np.quantile(size[block.live], 0.6))
    if S.sigma is None or not loud.any():
        return S
    return replace(S, sigma=np.minimum(S.sigma, np.median(S.sigma[loud] / size[loud]) * size + S.sigma.min()))
