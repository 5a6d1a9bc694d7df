"""The Wiener-like goals, with local spectra in place of prediction-error filters."""

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.variances import power
from opsep.inversion import Goal, Problem, Report, Status
from opsep.methods.recorder import Recorder
from opsep.operators import LocalFourier, Weight


def by_local_spectra(
    recorder: Recorder, name: str, T: LocalFourier, spectra: NDArray, of_noise: NDArray, of_signal: NDArray
) -> NDArray:
    """The noise ``Tᵀ c`` in traces with these `spectra`, given the variance of each coefficient of noise and signal."""
    least = max(1e-12 * float(np.mean(of_noise + of_signal)), 1e-30)
    of_noise, of_signal = of_noise + least, of_signal + least
    if recorder.watched:
        N, S = (
            Weight(1 / np.sqrt(variance[..., None]), T.dimsd, dtype=T.dtype, name=letter)
            for letter, variance in (("N", of_noise), ("S", of_signal))
        )
        problem = Problem(
            Goal(N, name="noise"),  # 0 ≈ c / σₙ
            Goal(S, S.values * spectra.view(T.dtype).reshape(T.dimsd), name="signal"),  # 0 ≈ (c − T d) / σₛ
        )
        if (posed := recorder.pose(name, problem)) is not problem:
            return T.H @ recorder.solve_directly(name, problem, posed)
    # As they stand, the goals give each coefficient the noise's share of its variance.
    total, squares = of_noise + of_signal, power(spectra)
    share, misfit = of_noise / total, squares / total
    norms = {
        "noise": [0, np.sum(share * misfit)],
        "signal": [np.sum(squares / of_signal), np.sum((1 - share) * misfit)],
    }
    recorder.record(name, Report(Status.CONVERGED, 1, {goal: np.sqrt(values) for goal, values in norms.items()}))
    return T.traces(share * spectra)
