"""The default separation: match what can be matched, and take what is left by its pattern."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.filters import FilterBank
from opsep.gathers.inputs import as_model, as_samples
from opsep.gathers.sampling import resample
from opsep.methods.blocks import Block, noise_in_blocks
from opsep.methods.matching import Aligner, Analytic, is_filtered_copy, ratio
from opsep.methods.patterns import PatternDesign, Patterns, PEFDesign, by_pattern
from opsep.methods.separation import Separation
from opsep.methods.workings import Edit, Workings
from opsep.operators.smoothing import local_mean

# Filters that adapt too closely would take the noise left in the residual for signal.
_WHILE_FITTING = PEFDesign((1, 3, 5), (2, 4, 8), prewhitening=0.03, smoothness=1.7)
_AT_THE_END = PEFDesign(prewhitening=0.04, smoothness=1.4)
_FINER = 6
"""The model is shifted by linear interpolation on a grid this much finer."""


class _Plan(NamedTuple):
    catching: float
    """How many plain fits, from wide windows down, are spent on catching the phase."""
    shyness: float
    """The power of `Aligner.calm` that weights their squared errors."""
    refining: float
    """How many fits are then weighted by the signal's pattern."""
    finest: float
    """The scale of the last fits."""
    prior: float
    """Draws the gain to 1 and the shift to 0 where the model is weak."""
    stiffness: float
    """Shortens every step in phase."""
    missed: float
    """The strength of the noise left to the patterns, over the error that small windows can see."""


_ACCURATE = _Plan(catching=1, shyness=2, refining=3, finest=3, prior=0.15, stiffness=3, missed=1.3)
_POOR = _Plan(catching=4, shyness=1.3, refining=6, finest=2.3, prior=0.04, stiffness=0, missed=2.7)


def separate(
    data: ArrayLike,
    noise_model: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    keep: bool = False,
    edit: Edit | None = None,
) -> Separation:
    """Remove the noise that a model predicts, with every setting chosen from the data.

    Parameters
    ----------
    data : array_like
        (time,), (trace, time) or (shot, trace, time). Adjacent shots help one another.
    noise_model : array_like
        Of the data's shape. Its wavelet, scale and sign may be wrong, and its times and amplitudes may
        be off by smoothly varying amounts.
    mask : array_like of bool, optional
        Where noise may be taken out.
    keep : bool
        Return what was estimated and solved, as ``result.pieces``.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    Separation

    Notes
    -----
    The model is fitted by a wavelet filter, a gain and a time shift, from wide windows to narrow ones.
    The last fits are weighted by the signal's prediction-error filter, so that primaries do not draw
    them. What the fit misses is then taken by the Wiener-like method of `pattern_separate`.

    Measurements steer this. The further the model's phase wanders, the more fits are spent on catching
    it. The more error remains, the more is left to the patterns. And if the model resembles the data no more than
    it does when moved in time, only a robust stationary match is subtracted, which leaves data
    without multiples as they are. A model that is only a filtered copy of the data cannot be matched, and
    goes straight to the patterns.

    Examples
    --------
    >>> import opsep
    >>> line = opsep.synthetics.marine_line()
    >>> result = opsep.separate(line.data[30], line.model[30])
    >>> opsep.synthetics.snr(line.primaries[30], result.signal) > 18
    True
    """
    data, workings = as_samples(data), Workings(keep, edit)
    return workings.separation(
        data, noise_in_blocks(_find_noise, workings, data, as_model(noise_model, data), mask=mask)
    )


def _find_noise(block: Block, model: NDArray) -> NDArray:
    d, aligner = block.data, Aligner(block.data, block.live, block.period)
    if is_filtered_copy(block.workings, model, d, block.live, block.period):
        return by_pattern(block, model, None)
    shaped = cautious = aligner.wavelet(block.workings, model)
    trust = float(np.interp(aligner.resemblance(model), (0.06, 0.16), (0, 1)))
    if trust < 1:
        for _ in range(4):
            cautious = aligner.wavelet(block.workings, model, aligner.calm(d - cautious))
    if trust == 0:
        return cautious

    first = aligner.fit(Analytic.of(shaped), 3, aligner.calm(d))
    wandering = np.interp(ratio(first.in_phase, first.size), (0.8, 0.93), (1, 0))
    plan = _Plan(*(float(a + wandering * (b - a)) for a, b in zip(_ACCURATE, _POOR, strict=True)))

    fit = _WarpedModel(block.workings, aligner, model, shaped, plan)
    for scale in (6, 5, 4.5, 4)[: round(plan.catching)]:
        fit.improve(scale, aligner.calm(d - fit.noise) ** plan.shyness)
    coarse = Patterns(block, filters=_WHILE_FITTING)
    for wider in (0.8, 0.3, 0, 0, 0, 0)[: round(plan.refining)]:
        fit.improve_against(plan.finest + wider, coarse.of(d - fit.noise, "signal"))

    # What the fit misses has the noise's pattern, and a fraction of its strength.
    patterns, residual = Patterns(block, filters=_AT_THE_END, design=PatternDesign(tolerance=0.05)), d - fit.noise
    N = patterns.of(min(plan.missed * fit.remaining_error(), 0.6) * fit.noise, "noise")
    noise = fit.noise + patterns.noise_in(residual, N, patterns.spitz(N, residual), block.mask)
    return trust * noise + (1 - trust) * cautious


class _WarpedModel:
    """``noise = wavelet * (gain × model(t + shift))``, refitted a step at a time."""

    def __init__(self, workings: Workings, aligner: Aligner, model: NDArray, shaped: NDArray, plan: _Plan) -> None:
        self.aligner, self.noise, self._ungained, self._plan = aligner, shaped, shaped, plan
        self._fine = resample(model, _FINER * model.shape[-1])
        self._shift, self._workings = np.zeros_like(model), workings

    def improve_against(self, scale: float, signal: FilterBank) -> None:
        """Improve with the misfit measured by the signal's pattern: the joint inversion's step for the match."""
        assert signal.sigma is not None
        variance = np.square(signal.sigma)
        self.improve(scale, 1 / (variance + 2e-3 * self.aligner.regional(variance)), signal)

    def improve(self, scale: float, weight: NDArray, bank: FilterBank | None = None) -> None:
        """Fit a complex gain in windows, and turn its phase into a time shift."""
        aligner, plan = self.aligner, self._plan
        a, b, energy = aligner.fit(Analytic.of(self._ungained), scale, weight, bank)
        prior = plan.prior * aligner.regional(energy)
        phase = np.arctan2(b, a + 2 * prior + plan.stiffness * energy)
        self._shift -= local_mean(phase, aligner.window(0.4 * scale)) * (aligner.period / (2 * np.pi))
        gain = np.maximum(np.sqrt(np.square(a + prior) + np.square(b)) / (energy + prior), 1e-3)
        calm = aligner.calm(aligner.data.real - self.noise) ** 0.65
        self.noise = aligner.wavelet(self._workings, gain * self._warped(), calm)
        self._ungained = self.noise / gain

    def remaining_error(self) -> float:
        """By what fraction small windows would still correct the noise, where primaries let that be seen."""
        weight = np.square(self.aligner.calm(self.aligner.data.real - self.noise))
        a, b, energy = self.aligner.fit(Analytic.of(self.noise), 1.5, weight)
        return ratio(np.sqrt(np.square(a - energy) + np.square(b)), energy)

    def _warped(self) -> NDArray:
        fine, samples = self._fine, self._shift.shape[-1]
        position = np.clip(
            (np.arange(samples, dtype=fine.dtype) + 0.5 + self._shift) * _FINER - 0.5, 0, fine.shape[-1] - 1
        )
        below = np.minimum(position.astype(np.intp), fine.shape[-1] - 2)
        fraction = position - below.astype(fine.dtype)
        below += np.arange(0, fine.size, fine.shape[-1]).reshape(*fine.shape[:-1], 1)
        lower = fine.take(below)
        return lower + fraction * (fine.take(below + 1) - lower)
