r"""
Ocean-bottom multidimensional deconvolution
===========================================

Receivers on the sea floor record both pressure and particle velocity, so their data can be split into a downgoing
wavefield :math:`D` and an upgoing one :math:`U`. Everything that comes up is the earth's reflection :math:`R` of
something that went down. Solving for :math:`R` removes every multiple of the sea surface, and needs neither the
source's wavelet nor the depth of the water. For one receiver the goals are

.. math::

   U(s, \omega) &\approx \sum_x R(x, \omega) \, D(x, s, \omega) \\
   0 &\approx \varepsilon R

where :math:`s` is the shot and :math:`x` runs over the receivers. That sum is a `~opsep.operators.SurfaceConvolution`.

Amundsen, L., 2001. Elimination of free-surface related multiples without need of the source wavelet. *Geophysics*,
66(1), 327–341.
"""

# %%
# There are 81 shots over 81 receivers, in 150 m of water. The layers are flat so that the answer is known exactly, but
# the solve makes no use of that.
import numpy as np
import pylops
from _earth import FlatEarth, ricker
from _panels import panels

from opsep import Goal, Problem, solve
from opsep.operators import SurfaceConvolution
from opsep.synthetics import snr

rng, dt, dx, reach = np.random.default_rng(0), 0.008, 15.0, 40
earth = FlatEarth(reach=2 * reach, dx=dx, samples=150, dt=dt, frequency=15)
response = earth.reflection([90, 270, 480], [0.4, -0.2, 0.25])  # depths are from the sea floor
down = earth.travel(150) / (1 + response * earth.travel(300))
stations, spread = np.arange(2 * reach + 1), slice(reach, 3 * reach + 1)
D = earth.gather(down)[stations - stations[:, None] + 2 * reach]  # (receiver, shot, time)
U = earth.gather(response * down)[None, spread]  # at the middle receiver
D, U = (x + 0.02 * x.std() * rng.standard_normal(x.shape) for x in (D, U))

# %%
# The damping holds back the frequencies and dips at which the downgoing waves are too weak to be divided by. We take
# the 1 % of prewhitening that is usual in deconvolution. So ε² is 1 % of the operator's mean power, which a random
# model measures.
A = SurfaceConvolution(D / (dx * dt), dt=dt, dx=dx, shots=1)
gain = (A @ rng.standard_normal(A.dims)).std()
problem = Problem(Goal(A, U), Goal(pylops.Identity(A.dims), weight=0.1 * gain))
R = solve(problem, tolerance=0.01).model[0]

# %%
# The result is a shot fired on the sea floor. We give it the wavelet, to compare it with the true one. Correlating
# :math:`U` with :math:`D` is the adjoint in place of the inverse. Even at its best scale it keeps events that are not
# in the earth, such as the one at the arrow.
wavelet = pylops.signalprocessing.Convolve1D(R.shape, ricker(dt * np.arange(-15, 16), 15), offset=15)
truth, deconvolved, correlated = earth.gather(response)[spread], wavelet @ R, (A.H @ U)[0]
correlated *= np.vdot(correlated, truth) / np.vdot(correlated, correlated)

before, after = snr(truth, correlated), snr(truth, deconvolved)
print(f"correlation {before:.1f} dB, deconvolution {after:.1f} dB")
assert after > before + 6

gathers = {"Correlation": correlated, "True response": truth, "Deconvolution": deconvolved}
panels(gathers | {"Error": deconvolved - truth}, dt=dt, x=earth.offsets[spread], arrow=(0, 0.45))
