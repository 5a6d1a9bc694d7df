r"""
Primaries by sparse inversion
=============================

SRME predicts the surface multiples and then subtracts them, which can harm a primary that a multiple crosses.
Estimation of primaries by sparse inversion (EPSI) subtracts nothing. It looks for the primaries that, together with
their own multiples, explain all of the data.

The unknowns are the earth's impulse response without a free surface, :math:`X_0`, and the source wavelet :math:`S`.
The sea surface reflects the recorded data :math:`P` back down with a coefficient of −1. So the goals are

.. math::

   P &\approx X_0 S - X_0 P \\
   0 &\approx \lambda X_0 \quad \text{in the } \ell_1 \text{ norm}

where each product is a convolution. The first goal is linear in either unknown while the other is held, so we solve
for them in turn. The paper keeps :math:`X_0` sparse by picking its strongest events, and we use an :math:`\ell_1`
penalty, as Lin and Herrmann do.

van Groenestijn, G. J. A. and Verschuur, D. J., 2009. Estimating primaries by sparse inversion and application to
near-offset data reconstruction. *Geophysics*, 74(3), A23–A28.

Lin, T. T. Y. and Herrmann, F. J., 2013. Robust estimation of primaries by sparse inversion via one-norm
minimization. *Geophysics*.
"""

# %%
# The data are one shot over three flat reflectors, with a little random noise.
import numpy as np
import pylops
from _earth import FlatEarth
from _panels import panels

from opsep import Goal, Problem, solve
from opsep.filters import box_lags
from opsep.inversion import L1, Nonlinear
from opsep.operators import CombinationMatrix, LayeredConvolution, Mask
from opsep.synthetics import snr

rng, dt, dx, reach = np.random.default_rng(0), 0.008, 15.0, 40
earth = FlatEarth(reach=reach, dx=dx, samples=160, dt=dt, frequency=15)
response = earth.reflection([210, 390, 690], [0.45, -0.15, 0.2])
truth, data = earth.gather(response), earth.gather(response / (1 + response))
data += 0.02 * data.std() * rng.standard_normal(data.shape)

# %%
# Left free, a spike at time zero would explain all the data as their own multiple. So a mute M keeps :math:`X_0`
# zero until shortly before the sea floor. The wavelet is a filter of 21 samples.
lags = box_lags((1, 21))
M = Mask(dt * np.arange(data.shape[1]) > np.hypot(0.2, earth.offsets[:, None] / 1500))
P = LayeredConvolution(data / (dx * dt), dt=dt, dx=dx, origin=reach)  # a plain sum, without Δx Δt


def source(S):
    return pylops.signalprocessing.Convolve1D(data.shape, S.ravel(), offset=len(lags) // 2)


def jacobian(m):
    return {"X0": (source(m["S"]) - P) @ M, "S": CombinationMatrix(M @ m["X0"], lags)}


problem = Problem(Goal(Nonlinear(lambda m: jacobian(m)["X0"] @ m["X0"], jacobian), data))

# %%
# Both unknowns start at zero. If λ were the largest value of the adjoint, no event would be picked. It starts at half
# of that and falls slowly, so that the strongest events fix the wavelet before weak ones come in. With a small λ from
# the start, the multiples would be taken for primaries. The penalty also shrinks the events that it picks, so we fit
# their amplitudes again without it.
zero, S = np.zeros(data.shape), np.zeros((1, 1, len(lags)))
for fraction in np.geomspace(0.5, 0.02, 15):
    fit = problem.fixed(S=S).linearised({"X0": zero})  # exact, since it is linear in X0
    largest = abs(fit.operator.H @ fit.target).max()
    sparse = Goal({"X0": pylops.Identity(data.shape)}, weight=fraction * largest, penalty=L1())
    picked = solve(fit.with_goal(sparse), max_iterations=30).model
    X0 = solve(fit, start=picked, change=Mask(picked["X0"] != 0), max_iterations=15).model["X0"]
    S = solve(problem.fixed(X0=X0), start={"S": S}).model["S"]
primaries = source(S) @ X0

# %%
# The arrow marks the first multiple of the sea floor. It lies just under a weaker primary, which is kept.
before, after = snr(truth, data), snr(truth, primaries)
print(f"data {before:.1f} dB, estimated primaries {after:.1f} dB")
assert after > before + 10

gathers = {"Data": data, "True primaries": truth, "Estimated primaries": primaries, "Error": primaries - truth}
panels(gathers, dt=dt, x=earth.offsets, arrow=(0, 0.57))
