r"""
Finding the bug in an adjoint
=============================

A solver trusts that an operator's adjoint is its exact transpose. If it is not, the solver steps the wrong way and the
result is poor, with little to show why. The dot test, :math:`y \cdot (L x) = (L^\top y) \cdot x`, tells you that
there is a bug. `~opsep.testing.check_operator` also tells you where it is.

Our example puts irregularly spaced traces :math:`d` on a regular grid :math:`m`. :math:`L` gives each receiver the
trace of its bin, and the second derivative :math:`D` across the traces fills any empty bins:

.. math::

   d &\approx L m \\
   0 &\approx \varepsilon D m

Claerbout, J. F., 1992. *Earth Soundings Analysis: Processing Versus Inversion*. Blackwell.
"""

# %%
# Here is :math:`L` as one might first write it. Can you see the mistake?
import numpy as np
import pylops
from _earth import ricker
from _panels import panels

from opsep import Goal, Problem, solve
from opsep.synthetics import snr
from opsep.testing import check_operator


class Binning(pylops.LinearOperator):
    def __init__(self, dims, bins):
        super().__init__(dtype=np.dtype(float), dims=dims, dimsd=(len(bins), dims[1]), name="L")
        self.bins = bins

    def _matvec(self, m):
        return m.reshape(self.dims)[self.bins].ravel()

    def _rmatvec(self, d):
        m = np.zeros(self.dims)
        m[self.bins] += d.reshape(self.dimsd)
        return m.ravel()


# %%
# There are 900 noisy traces at random places, for 60 bins. With ε = 1 the smoothing counts for as much as one trace, so
# it matters only where a bin has few. The first sign of trouble is that the solve does not converge.
rng, dt, dx = np.random.default_rng(0), 0.004, 10.0
x, receivers, time = dx * np.arange(60), rng.uniform(0, 59 * dx, 900), dt * np.arange(150)
bins = np.rint(receivers / dx).astype(int)


def shot(offsets):
    return sum(ricker(time - np.hypot(t0, offsets[:, None] / 2500), 20) for t0 in (0.2, 0.35, 0.48))


truth, data = shot(x), shot(receivers) + 0.3 * rng.standard_normal((len(receivers), len(time)))


def gridding(L):
    D = pylops.SecondDerivative(truth.shape, axis=0)
    return Problem(Goal(L, data, name="fit"), Goal(D, weight=1, name="smooth"))


problem = gridding(Binning(truth.shape, bins))
broken = solve(problem, max_iterations=100)
print(broken.status)

# %%
# Give `~opsep.testing.check_operator` the whole problem. It names the operator at fault, one wrong entry of its matrix,
# and the likely cause.
(fault,) = check_operator(problem, raises=False).faults
print(fault)
assert isinstance(fault.operator, Binning) and fault.cause == "overwriting"


# %%
# If an index is repeated, NumPy's ``m[index] += values`` adds only the last of its values. That happens here wherever
# receivers share a bin. `numpy.ufunc.at` adds them all.
class Mended(Binning):
    def _rmatvec(self, d):
        m = np.zeros(self.dims)
        np.add.at(m, self.bins, d.reshape(self.dimsd))
        return m.ravel()


problem = gridding(Mended(truth.shape, bins))
check_operator(problem)  # raises an error if it finds a fault
mended = solve(problem, max_iterations=100)

# %%
# The wrong adjoint gives a plausible picture, which is why such a bug can live long. But it has used only one trace of
# each bin, so the event at the arrow is much noisier than it need be.
before, after = snr(truth, broken.model), snr(truth, mended.model)
print(f"wrong adjoint {before:.1f} dB, mended {after:.1f} dB")
assert after > before + 5

gathers = {"Wrong adjoint": broken.model, "Its error": broken.model - truth}
gathers |= {"Mended adjoint": mended.model, "Error after mending": mended.model - truth}
panels(gathers, dt=dt, x=x, arrow=(250, 0.224), clip=1.2, pixels="nearest")
