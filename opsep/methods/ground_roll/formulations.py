"""The model of a land shot's local f-k power spectrum, from which the ground roll's first estimate follows.

In each window i, the coefficient at wavenumber k and frequency f is Gaussian, and its variance has three parts::

    reflections    w(f, t) hᵢ(f) Σ aᵢ(p) G(k + p f)    p: the gentle dips that moveout and structure allow there
    ground roll    gᵢ(f) Σ bᵢ(p) G(k + p f)            p: the dips of slow waves, or none for what is scattered
    ambient noise  u(f) cᵢ                             no dip

G is the spectrum that a window gives a plane wave. A dip has one strength at all frequencies, so it is known from
where it is plain, and carried to where it is aliased or hidden. The reflections' spectrum w is the same along the
spread, and changes slowly with time t as the earth absorbs them. Four more things are known beforehand:

- A window's reflections depart little from that spectrum, so ``hᵢ − log hᵢ`` is penalised.
- Ground roll has one band: above its dominant frequency, log gᵢ falls and is nearly concave (`with_one_band`).
- Most windows and frequencies have none of it, so log gᵢ is penalised (`sparsity_penalty_slope`).
- Reflections are seldom far stronger in one window than on the rest of the spread (`excess_penalty_slope`).

Arrays are (wavenumber, frequency, window), or lack some of those axes. `spectra.py` fits the model. With its
variances, the ground roll's coefficients c are the solution of `wiener_goals`::

    0 ≈ c / σₙ
    0 ≈ (c − T d) / σₛ
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from opsep.operators import LocalFourier

TINY = 1e-15
"""The least value of a spectrum. Its square can still be held in single precision."""


@dataclass
class Part:
    """One part of the variance: plane waves that share a spectrum.

    Attributes
    ----------
    waves : ndarray
        (wavenumber, frequency, dip): G, from `plane_waves`.
    strengths : ndarray
        (dip, window). A zero is a dip that this part cannot have in that window.
    spectrum : ndarray
        (frequency, window), or (frequency, 1) if all windows have the same.
    departure : ndarray or float
        The factor h by which each window's own spectrum differs from that.
    """

    waves: NDArray
    strengths: NDArray
    spectrum: NDArray
    departure: NDArray | float = 1.0

    @cached_property
    def of_dips(self) -> NDArray:
        """Σ a(p) G(k + p f): the variance but for the spectrum."""
        wavenumbers, frequencies, dips = self.waves.shape
        return (self.waves.reshape(-1, dips) @ self.strengths).reshape(wavenumbers, frequencies, -1)

    @property
    def own_spectrum(self) -> NDArray:
        """The spectrum in each window."""
        return self.spectrum * self.departure

    def variance(self) -> NDArray:
        """The variance of each coefficient."""
        return self.of_dips * self.own_spectrum

    def scale_strengths(self, factors: NDArray) -> None:
        """Multiply the strengths, in place."""
        self.strengths *= factors
        vars(self).pop("of_dips", None)


def plane_waves(T: LocalFourier, dips: NDArray, *, blur: float, leak: float) -> NDArray:
    """G for `dips` in samples a trace: (wavenumber, frequency, dip), with a mean of 1 over the wavenumbers.

    It is a Gaussian of `blur` coefficients about ``k = −p f``, wrapped where the wave is aliased. A fraction `leak`
    more is spread over all wavenumbers.
    """
    k, f = T.wavenumbers, T.frequencies
    apart = len(k) * ((k[:, None, None] + f[:, None] * dips + 0.5) % 1 - 0.5)
    width = blur * np.hypot(1, dips * len(k) / (2 * len(f)))  # a steep wave is blurred along frequency too
    G = np.exp(-0.5 * np.square(apart / width))
    return ((G / G.mean(axis=0) + leak) / (1 + leak)).astype(T.dtype)


def with_one_band(spectrum: NDArray, f: NDArray, *, past_the_peak: float, fall: float, slack: float) -> NDArray:
    """The `spectrum`, lowered so that at frequencies `past_the_peak` it falls, and goes on falling as fast.

    There it falls at least as ``f ** -fall`` does, and the ratio of each sample to the one before is at most `slack`
    times the previous ratio. With a slack of 1 the logarithm is concave.
    """
    spectrum, ratio = spectrum.copy(), np.full(spectrum.shape[1], np.inf, spectrum.dtype)
    for i in range(int(np.searchsorted(f, past_the_peak)) + 1, len(f)):
        ratio = np.minimum(slack * ratio, spectrum[i] / spectrum[i - 1]).clip(max=(f[i] / f[i - 1]) ** -fall)
        spectrum[i] = np.maximum(ratio * spectrum[i - 1], TINY)
    return spectrum


def sparsity_penalty_slope(spectrum: NDArray) -> NDArray:
    """The derivative of ``log(spectrum)``, a penalty under which what explains little fades away."""
    return 1 / spectrum


def excess_penalty_slope(strength: NDArray, usual: NDArray) -> NDArray:
    """The derivative of ``s / usual − log(s / usual)`` where a `strength` s exceeds the `usual`, and else zero.

    That penalty is the upper tail of a gamma prior.
    """
    return np.maximum(1 / usual - 1 / strength, 0)
