"""`opsep.solve` at its defaults, beside pyproximal and pylops run to the same objective.

Theirs are given the usual step sizes, and are told beforehand how many steps they need.
"""

from collections.abc import Callable

import numpy as np
import pylops
import pyproximal
from numpy.typing import NDArray
from pylops.optimization.sparsity import fista
from pyproximal.optimization.primaldual import PrimalDual
from timing import least_of_each, row

import opsep
from opsep import Goal, Problem
from opsep.inversion import L1

MOST_STEPS = 3000


def compare(title: str, problem: Problem, theirs: Callable[..., object]) -> None:
    """`theirs` is called with the number of steps and a callback. The problem is a fit and an l1 goal."""

    def objective(model: NDArray) -> float:
        fit, prior = problem.residuals(model).values()
        return float(np.square(fit).sum() / 2 + abs(prior).sum())

    ours, reached = opsep.solve(problem), []
    theirs(MOST_STEPS, lambda model: reached.append(objective(model)))
    enough = np.flatnonzero(np.array(reached) <= objective(ours.model) * (1 + 1e-12))
    steps = int(enough[0]) + 1 if enough.size else MOST_STEPS
    seconds = least_of_each([lambda: opsep.solve(problem), lambda: theirs(steps, None)], repeats=2)
    print(title)
    excess = objective(ours.model) / min(reached) - 1
    row(f"{ours.solver}, {ours.status}", f"{ours.iterations} steps", f"{excess:.0e} above their least objective")
    row("theirs, to the same objective", f"{'' if enough.size else 'over '}{steps} steps")
    row("our time over theirs", f"{seconds[0] / seconds[1]:.2f}")


def total_variation(rng: np.random.Generator, size: int = 128, weight: float = 0.2) -> None:
    x, z = np.mgrid[:size, :size] / size
    layers = np.floor(5 * (z + 0.1 * np.sin(6 * x) + 0.1 * (x > 0.6))) / 2
    noisy = layers + 0.2 * rng.standard_normal(layers.shape)
    D = pylops.Gradient(layers.shape, kind="forward")
    fit, prior, step = pyproximal.L2(b=noisy.ravel()), pyproximal.L1(weight), 0.99 / 8**0.5

    def theirs(steps: int, callback: Callable[[NDArray], None] | None) -> object:
        return PrimalDual(fit, prior, D, np.zeros(noisy.size), step, step, niter=steps, callback=callback)

    problem = Problem(Goal(pylops.Identity(layers.shape), noisy), Goal(D, weight=weight, penalty=L1()))
    compare(f"Total-variation denoising of {size} × {size}, beside pyproximal's PrimalDual", problem, theirs)


def fk_interpolation(rng: np.random.Generator, traces: int = 64, samples: int = 256, weight: float = 0.05) -> None:
    x, t = np.ogrid[:traces, :samples]
    phases = [np.square(0.35 * (t - first - dip * x)) for first, dip in ((40, 1.5), (120, 0.4), (200, -1.0))]
    gather = sum((1 - 2 * phase) * np.exp(-phase) for phase in phases)
    R = pylops.Restriction(gather.shape, np.sort(rng.choice(traces, traces // 2, replace=False)), axis=0)
    A, d = R @ pylops.signalprocessing.FFT2D(gather.shape, real=True).H, R @ gather

    def theirs(steps: int, callback: Callable[[NDArray], None] | None) -> object:
        return fista(A, d.ravel(), niter=steps, eps=2 * weight, alpha=1.0, tol=0, callback=callback)

    problem = Problem(Goal(A, d), Goal(pylops.Identity(A.dims, dtype=complex), weight=weight, penalty=L1()))
    compare(f"f-k interpolation of half of {traces} × {samples}, beside pylops' fista", problem, theirs)


if __name__ == "__main__":
    total_variation(np.random.default_rng(0))
    fk_interpolation(np.random.default_rng(0))
