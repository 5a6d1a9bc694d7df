"""The Wiener-like goals, with local spectra (a short-time Fourier transform) in place of prediction-error filters."""

import numpy as np
from numpy.typing import NDArray
from pylops import Identity

from opsep.methods.patterns.formulations import wiener_goals
from opsep.methods.recorder import Recorder
from opsep.operators import LocalFourier
from opsep.operators.coefficients import as_weight


def by_local_spectra(
    recorder: Recorder, name: str, T: LocalFourier, spectra: NDArray, of_noise: NDArray, of_signal: NDArray
) -> NDArray:
    """The noise ``Tᵀ c`` in traces with these `spectra`, given the variance of each coefficient of noise and signal.

    The goals are ``0 ≈ c / σₙ`` and ``0 ≈ (c − T d) / σₛ``.
    """
    least = max(1e-12 * (float(np.mean(of_noise)) + float(np.mean(of_signal))), 1e-30)
    noise, signal = (as_weight(variance, least).reshape(T.dimsd) for variance in (of_noise, of_signal))
    white, d = Identity(T.dimsd, dtype=T.dtype), spectra.view(T.dtype).reshape(T.dimsd)
    return T.H @ recorder.solve_directly(name, wiener_goals(d, white, white, noise_weight=noise, signal_weight=signal))
