"""The Wiener-like goals, with local spectra in place of prediction-error filters."""

import numpy as np
from numpy.typing import NDArray

from opsep.inversion import Goal, Problem
from opsep.methods.workings import Workings
from opsep.operators import LocalFourier, Weight


def by_local_spectra(
    workings: Workings, name: str, T: LocalFourier, spectra: NDArray, of_noise: NDArray, of_signal: NDArray
) -> NDArray:
    """The noise ``Tᵀ c`` in traces with these `spectra`, given the variance of each coefficient of noise and signal."""
    least = max(1e-12 * float(np.mean(of_noise + of_signal)), 1e-30)
    N, S = (
        Weight(1 / np.sqrt(variance[..., None] + least), T.dimsd, dtype=T.dtype, name=letter)
        for letter, variance in (("N", of_noise), ("S", of_signal))
    )
    problem = Problem(
        Goal(N, name="noise"),  # 0 ≈ c / σₙ
        Goal(S, S.values * spectra.view(T.dtype).reshape(T.dimsd), name="signal"),  # 0 ≈ (c − T d) / σₛ
    )
    return T.H @ workings.solve_directly(name, problem)
