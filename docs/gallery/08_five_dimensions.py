r"""
5-D interpolation
=================

A 3-D survey has five axes: two of midpoint, two of offset, and time. Most of the bins on such a grid are empty. A gap
that is too wide to cross along one axis often has recorded neighbours along another, so it pays to fill along all of
them at once.

First we fit a prediction-error filter :math:`a_i` in the plane of time and each spatial axis :math:`i`, wherever all
its inputs were recorded. Then the missing traces :math:`m` must satisfy the four filters together:

.. math::

   0 &\approx W_i \, (Y_i \, a_i + d) \\
   0 &\approx A_i \, (J m + d), \qquad i = 1, \dots, 4 \\
   0 &\approx \varepsilon m

:math:`Y a` and :math:`A d` are the same convolution, written as linear in the filter and as linear in the data.
:math:`W` keeps the outputs whose inputs are all known, and :math:`J` keeps the missing traces.
`~opsep.methods.interpolate` does the same with filters that vary over the survey.

Claerbout, J. and Fomel, S., 2014. *Geophysical Image Estimation by Example*, for the two stages.

Trad, D., 2009. Five-dimensional interpolation: recovering from acquisition constraints. *Geophysics*, 74(6),
V123–V132, for the problem, which he solves with Fourier transforms.
"""

# %%
# Two plane waves cross a grid of 16 × 5 × 5 × 5 bins. About 75 % of the bins are empty.
import numpy as np
from _earth import ricker
from _panels import panels

from opsep import Goal, Problem, solve
from opsep.filters import HelixFilter, pef_lags
from opsep.operators import CombinationMatrix, HelixConvolution, Mask
from opsep.synthetics import snr

rng, dt, grid = np.random.default_rng(0), 0.004, (16, 5, 5, 5)
bins, time = np.moveaxis(np.indices(grid), 0, -1) - np.array(grid) // 2, dt * np.arange(64)
events = (0.09, [4e-3, -2e-3, 3e-3, 1e-3]), (0.17, [-2e-3, 4e-3, 1e-3, -4e-3])  # seconds, and seconds a bin
truth = sum(ricker(time - start - (bins @ dips)[..., None], 25) for start, dips in events)
known = np.broadcast_to(rng.random((*grid, 1)) < 0.25, truth.shape)
data = known * (truth + 0.02 * truth.std() * rng.standard_normal(truth.shape))

# %%
# A filter that spans three traces can annihilate two dips. The damping ε is the ratio of the prediction error to the
# data. It keeps noise from growing where the filters say little.
J, goals, errors = Mask(~known), [], []
for axis in range(4):
    lags = pef_lags([3 if i == axis else 1 for i in range(4)] + [5])
    Y = CombinationMatrix(data, lags)
    W = Y.inside(known)
    a = solve(Goal(Y, -data, weight=W)).model
    A = HelixConvolution(HelixFilter(lags, a.ravel()), data.shape)
    goals.append(Goal(A @ J, -(A @ data), weight=Y.inside()))
    errors.append((A @ data)[W].std())

damping = Goal(J, weight=np.mean(errors) / data[known].std())
filled = data + J @ solve(Problem(*goals, damping), max_iterations=150).model
along_one = data + J @ solve(Problem(goals[0], damping), max_iterations=150).model

# %%
# We score only the empty bins, and compare with filling along the first axis alone. The picture shows a line of
# midpoints that has only one recorded trace. By itself it cannot tell which event has which dip, so the event at
# the arrow is split in two. The other three axes settle that.
before, after = snr(truth[~known], along_one[~known]), snr(truth[~known], filled[~known])
print(f"along one axis {before:.1f} dB, along all four {after:.1f} dB")
assert after > before + 10

volumes = {"Recorded": data, "Along one axis": along_one, "Along all four": filled, "Error": filled - truth}
j, k, n = np.argwhere(known[..., 0].sum(axis=0) == 1)[0]
lines = {title: volume[:, j, k, n] for title, volume in volumes.items()}
panels(lines, dt=dt, x=25 * np.arange(grid[0]), across="Midpoint (m)", arrow=(100, 0.173), clip=1.2, pixels="nearest")
