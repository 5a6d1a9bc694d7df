"""The filter kernels and the solver's overhead, beside pylops, SciPy and the core's matrix-product rate.

usage: python benchmarks/kernels.py
"""

from collections.abc import Callable

import numpy as np
import pylops
import scipy.sparse as sp
from scipy import fft
from scipy.sparse.linalg import spsolve_triangular
from timing import beside_sgemm, least_of_each, peak_bytes, row

from opsep.filters import FilterBank, HelixFilter, Micropatches, pef_lags
from opsep.inversion import Goal, Problem, cg
from opsep.operators import HelixConvolution, NonstationaryConvolution, SurfaceConvolution

DIMS, LAGS = (500, 2000), pef_lags((5, 9))
RNG = np.random.default_rng(0)
X = RNG.standard_normal(DIMS, np.float32).ravel()


def both_ways(operator: pylops.LinearOperator, x: np.ndarray = X) -> Callable[[], object]:
    return lambda: (operator.matvec(x), operator.rmatvec(x))


def a_bank(size: tuple[int, int] = (2, 8)) -> FilterBank:
    patches = Micropatches(DIMS, size)
    return FilterBank(LAGS, 0.02 * RNG.standard_normal((*patches.shape, len(LAGS)), np.float32), patches)


def rate(name: str, work: Callable[[], object], target: str = "", repeats: int = 40) -> None:
    seconds, limit = beside_sgemm(work, repeats)
    fraction = 2 * X.size * len(LAGS) / seconds / limit
    row(name, f"{fraction:.3f} of sgemm", f"{1e3 * seconds:7.1f} ms {peak_bytes(work) / 1e6:5.0f} MB  {target}")


def filters() -> None:
    print(f"Forward and adjoint, {DIMS[0]} × {DIMS[1]} samples, {len(LAGS)} coefficients")
    one = HelixFilter(LAGS, 0.02 * RNG.standard_normal(len(LAGS)))
    A, B = HelixConvolution(one, DIMS, dtype=np.float32), NonstationaryConvolution(a_bank())
    offsets = [0, *-(LAGS @ (DIMS[1], 1))]
    matrix = sp.diags_array([1, *one.coefficients], offsets=offsets, shape=A.shape, format="csr", dtype=np.float32)
    upper = matrix.T.tocsr()
    boxes = RNG.standard_normal((250, 250, 5, 9), np.float32)
    peer = pylops.signalprocessing.NonStationaryConvolve2D(
        DIMS, boxes, np.arange(0, 500, 2), np.arange(0, 2000, 8), engine="numba", dtype="float32"
    )

    def triangular() -> None:
        spsolve_triangular(matrix, X, unit_diagonal=True)
        spsolve_triangular(upper, X, lower=False, unit_diagonal=True)

    rate("HelixConvolution", both_ways(A), "target 0.45")
    rate("NonstationaryConvolution, 2 × 8 patches", both_ways(B), "target 0.28")
    rate("  SciPy sparse product", lambda: (matrix @ X, upper @ X), repeats=3)
    rate("  pylops NonStationaryConvolve2D (numba)", both_ways(peer), repeats=1)
    rate("HelixDeconvolution", both_ways(A.inverse), "target 0.12")
    rate("NonstationaryDeconvolution", both_ways(B.inverse), "target 0.08")
    rate("  SciPy triangular solve", triangular, repeats=1)
    muted = (X.reshape(DIMS) * (np.arange(DIMS[1]) < 100)).ravel()
    rate("NonstationaryDeconvolution, 95 % muted", both_ways(B.inverse, muted))


def stacked_iteration(steps: int = 10) -> None:
    print("One iteration on two goals, over its four bare kernels")
    N, S = NonstationaryConvolution(a_bank()), NonstationaryConvolution(a_bank())
    weights = 10 ** RNG.uniform(-1, 1, (2, *DIMS)).astype(np.float32)
    problem = Problem(Goal(N, X, weight=weights[0]), Goal(S, weight=weights[1]))
    stack = pylops.VStack(
        [pylops.Diagonal(w.ravel(), dtype="float32") @ A for w, A in zip(weights, (N, S), strict=True)]
    )
    target = problem.target

    def kernels() -> None:
        for A in (N, S) * steps:
            both_ways(A)()

    plain = Problem(Goal(N, X), Goal(S, weight=0.5))
    solvers = {
        "opsep cg, a number as each weight": lambda n: cg(plain, tolerance=0, max_iterations=n),
        "opsep cg, a weight for every sample": lambda n: cg(problem, tolerance=0, max_iterations=n),
        "  pylops cgls on a VStack": lambda n: pylops.optimization.basic.cgls(stack, target, niter=n, tol=0),
    }
    for name, solve in solvers.items():
        bare, short, long = least_of_each(
            [
                kernels,
                lambda solve=solve: solve(1),
                lambda solve=solve: solve(1 + steps),
            ],
            8,
        )
        row(name, f"{(long - short) / bare - 1:+.0%}", "target under 15 %" * name.startswith("opsep"))


def prediction() -> None:
    print("Surface integral, forward and adjoint, 96 × 96 × 512")
    data = RNG.standard_normal((96, 96, 512), np.float32)
    ours = SurfaceConvolution(data, dt=0.004, dx=20)
    kernel = np.ascontiguousarray(fft.rfft(data, 1023).transpose(2, 1, 0))
    peer = pylops.waveeqprocessing.MDC(
        kernel, nt=1023, nv=96, dt=0.004, dr=20, twosided=False, usematmul=True, fftengine="scipy"
    )
    padded = np.pad(data, ((0, 0), (0, 0), (0, 511))).T.ravel()
    works = {"SurfaceConvolution": both_ways(ours, data.ravel()), "  pylops MDC": both_ways(peer, padded)}
    for (name, work), seconds in zip(works.items(), least_of_each(list(works.values()), 2), strict=True):
        row(name, f"{1e3 * seconds:.0f} ms", f"{peak_bytes(work) / 1e6:16.0f} MB")


def main() -> None:
    filters()
    stacked_iteration()
    prediction()


if __name__ == "__main__":
    main()
